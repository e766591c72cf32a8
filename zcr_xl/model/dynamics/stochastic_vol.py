"""The stochastic volatility: every V(u, T) is multiplied by one positive number, a(u).

Time is cut into cells with midpoints m_k, and a is constant on each. With dW_j the moves over cell
j of the rates' factors and of one extra factor,

    l_j = exp(-m_j) l_short + (1 - exp(-m_j)) l_long
    X_k = sum over j < k of (m_k - m_j + 0.05)^-gamma  l_j . dW_j
    a_k = f(X_k) / sqrt(E f(X_k)^2),   f(x) = x + sqrt(1 + x^2),   E f(X)^2 = 1 + 2 var X.

As a depends only on earlier moves, deflated bonds stay exact martingales. The loadings on the
rates' own factors give skew, and the extra factor gives curvature.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zcr_xl.model.dynamics.quadrature import quadrature
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, Ints, spans

_NEAR, _NEAR_CELL, _FAR_CELL = 10.1, 0.52, 1.02  # years: cells are longer after the tenth year
_LEAST_LAG = 0.05  # years
_SAME_TIME = 1e-9
NUDGE = 1e-6  # in a parameter, for a derivative


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that begin before some time, and a quadrature that straddles none of them."""

    edges: Floats
    points: Floats
    weights: Floats
    of_point: Ints

    @classmethod
    def up_to(cls, mesh: Mesh, stops: Floats) -> "Cells":
        """The edges depend on the mesh alone, so every trade sees the same model."""
        edges, end = _edges(mesh, float(stops.max())), stops.max()
        edges = edges[: max(int(np.count_nonzero(edges < end - _SAME_TIME)), 1) + 1]
        points, weights = quadrature(mesh, np.concatenate([stops, edges[:-1]]))
        of_point = np.searchsorted(edges[1:-1], points)
        return cls(edges, points, weights, of_point)

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def members(self) -> Floats:
        """(points, cells): 1 where the point lies in the cell."""
        return np.asarray(self.of_point[:, None] == np.arange(self.count), dtype=float)


def _edges(mesh: Mesh, end: float) -> Floats:
    lengths = np.diff(mesh.times)
    cuts = np.ceil(lengths / np.where(mesh.times[1:] < _NEAR, _NEAR_CELL, _FAR_CELL))
    counts = cuts.astype(np.intp)
    steps = spans(np.zeros_like(counts), counts) * np.repeat(lengths / cuts, counts)
    edges = [*(np.repeat(mesh.times[:-1], counts) + steps).tolist(), mesh.time_nodes[-1]]
    while edges[-1] < end:
        edges.append(edges[-1] + (0.5 if edges[-1] + 0.5 < _NEAR else 1.0))
    return np.array(edges)


@dataclass(frozen=True)
class StochasticVol:
    """`short` and `long` have a loading for each of the rates' factors, then for the extra one."""

    short: tuple[float, ...]
    long: tuple[float, ...]
    gamma: float

    @classmethod
    def of(cls, parameters: Sequence[float] | Floats) -> "StochasticVol":
        values, half = tuple(map(float, parameters)), len(parameters) // 2
        return cls(values[:half], values[half:-1], values[-1])

    @property
    def parameters(self) -> tuple[float, ...]:
        return (*self.short, *self.long, self.gamma)

    def nudged(self) -> list["StochasticVol"]:
        """With each parameter raised in turn."""
        steps = NUDGE * np.eye(len(self.parameters))
        return [self.of(self.parameters + step) for step in steps]

    def __str__(self) -> str:
        """As the setting `smile_parameters` takes them."""
        return ", ".join(f"{round(value, 4) + 0.0:g}" for value in self.parameters)

    def loadings(self, cells: Cells) -> Floats:
        """l, (cells, factors + 1)."""
        early = np.exp(-cells.middles)[:, None]
        return np.asarray(early * self.short + (1 - early) * self.long)

    def kernel(self, cells: Cells, times: Floats) -> Floats:
        """(times, cells): the weight in X, at each time, of each earlier cell's move."""
        lags = times[:, None] - cells.middles
        return np.where(lags > 0, (np.abs(lags) + _LEAST_LAG) ** -self.gamma, 0.0)


def unscaled_multipliers(x: Floats) -> tuple[Floats, Floats]:
    """f(X), and the root in it. The derivative of log f is one over that root."""
    root = np.sqrt(1 + x * x)
    return x + root, root
