"""Points and weights for integrals over time, such as that of V(u, T) . V(u, T')."""

import numpy as np

from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, spans

_GAUSS = 0.5 / np.sqrt(3.0)
_NEAR, _NEAR_CELL, _FAR_CELL = 10.1, 0.52, 1.02  # years: cells are longer after the tenth year
_SLIVER = 0.27  # of the mesh interval, or of half a year: such a cell needs only its midpoint


def quadrature(mesh: Mesh, stops: Floats) -> tuple[Floats, Floats]:
    """Rising points and their weights, from 0 to the last stop.

    No cell straddles a stop or a mesh time, so the points before a stop integrate up to it.
    """
    edges = np.unique(np.concatenate([mesh.times[mesh.times <= stops.max()], stops]))
    lengths = np.diff(edges)
    cuts = np.ceil(lengths / np.where(edges[1:] < _NEAR, _NEAR_CELL, _FAR_CELL)).astype(np.intp)
    width = np.repeat(lengths / cuts, cuts)
    middle = np.repeat(edges[:-1], cuts) + width * (spans(np.zeros_like(cuts), cuts) + 0.5)
    around = np.append(np.diff(mesh.times), np.inf)[np.searchsorted(mesh.times, middle) - 1]
    order = np.where(width < _SLIVER * np.minimum(around, _NEAR_CELL), 1, 2)
    side = 2 * spans(np.zeros_like(order), order) - np.repeat(order - 1, order)
    points = np.repeat(middle, order) + _GAUSS * side * np.repeat(width, order)
    return points, np.repeat(width / order, order)
