"""The closed form in the lattice's model (section 4), which drops the state-dependent drift.

Every zero rate is then a multiple of one normal variable, and the bond of life s at time T has
b = s sqrt(int_0^T sigma(u, s)^2 du).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from zcr_xl.market.flows import Flows
from zcr_xl.model.closed_form.europeans import ClosedForm, Options, Prices, outer_products
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, hats, locate, total_by
from zcr_xl.numerics.saddle import Bands

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def masses(mesh: Mesh, whole: Floats, end: Floats) -> Floats:
    """Matrices M, (len(end), times, times), for which x' M x = int_0^end (f(u) x(u))^2 du.

    x is linear between the mesh times. f is 1 up to `whole` and then falls straight to 0 at `end`,
    as the exposure of a compounding overnight rate does.
    """
    edges = np.append(mesh.times, np.inf)
    parts = [0 * whole, whole, end] if np.any(end > whole) else [0 * whole, whole]
    bounds = np.stack(parts, axis=1)[:, :, None]
    low, high = bounds[:, :-1], bounds[:, 1:]
    left, right = edges[:-1].clip(low, high)[..., None], edges[1:].clip(low, high)[..., None]
    points = (left + right) / 2 + (right - left) / 2 * _POINTS  # (ends, parts, intervals, 3)
    fading = np.maximum(end - whole, 1e-12)[:, None, None, None]
    exposure = ((end[:, None, None, None] - points) / fading).clip(0, 1)
    weight = (right - left) / 2 * _WEIGHTS * exposure**2
    share = ((points - edges[:-1, None]) / np.diff(edges)[:, None]).clip(0, 1)
    on, off, next_on = (
        (weight * product).sum(axis=(1, 3))
        for product in ((1 - share) ** 2, share * (1 - share), share**2)
    )
    on[:, 1:] += next_on[:, :-1]
    matrices, nodes = (
        np.zeros((len(end), len(edges) - 1, len(edges) - 1)),
        np.arange(len(edges) - 1),
    )
    matrices[:, nodes, nodes] = on
    matrices[:, nodes[1:], nodes[:-1]] = matrices[:, nodes[:-1], nodes[1:]] = off[:, :-1]
    return matrices


class LatticeClosedForm(ClosedForm):
    """Options with the same expiry share their bonds, so each zero rate is worked out once.

    A zero rate is a life with a window, which is the span of time over which its variance accrues.
    `rate` gives each bond's zero rate. Pairs are packed into complex numbers to be made unique.
    """

    axis = 1

    def __init__(self, options: Options, mesh: Mesh) -> None:
        super().__init__(options)
        bonds, self.mesh = self.bonds, mesh
        # An overnight caplet is set against the bond due at its start, not at its expiry.
        origin = options.expiry.copy()
        np.minimum.at(origin, bonds.owner, bonds.due)
        windows, window = np.unique(origin + 1j * options.expiry, return_inverse=True)
        self.masses = masses(mesh, windows.real, windows.imag)
        life = bonds.due - origin[bonds.owner]
        rates, self.rate = np.unique(life + 1j * window[bonds.owner], return_inverse=True)
        self.life, self.window = rates.real, rates.imag.astype(np.intp)
        self.left, self.share = locate(mesh.lives, self.life)
        self.edges = np.searchsorted(self.left, np.arange(len(mesh.lives)))
        self.in_life = hats(mesh.lives, self.life)
        self.nbytes = self.masses.nbytes + self.in_life.nbytes + 40 * len(life)

    def pricer(self, flows: Flows) -> Callable[[Floats], Prices]:
        return partial(_LatticePrices, self, self.bonds.weights(flows))


class _LatticePrices(Prices):
    def __init__(self, closed_form: LatticeClosedForm, w: Floats, sigma: Floats) -> None:
        self._closed_form, self._sigma, bonds = closed_form, sigma, closed_form.bonds
        window, left, share = closed_form.window, closed_form.left, closed_form.share[:, None]
        weighted = sigma.T @ closed_form.masses  # (windows, lives, times)
        half_gradient = (1 - share) * weighted[window, left] + share * weighted[window, left + 1]
        variance = np.einsum("rt,rt->r", half_gradient, closed_form.in_life @ sigma.T)
        self._deviation = np.sqrt(variance) + 1e-150
        self._deviation_gradient = half_gradient / self._deviation[:, None]  # (rates, times)
        b = (closed_form.life * self._deviation)[closed_form.rate]
        self._sign = np.where(bonds.total(w * b) > 0, -1.0, 1.0)[bonds.owner]
        super().__init__(bonds, w, self._sign * b)

    def _in_deviations(self) -> Floats:
        """For each bond, the price's derivative in the deviation of its zero rate."""
        return np.asarray(self._in_b * self._sign * self._closed_form.life[self._closed_form.rate])

    def jacobian(self) -> Floats:
        closed_form, bonds = self._closed_form, self._bonds
        times, lives = closed_form.mesh.shape
        slope, share = self._in_deviations(), closed_form.share[closed_form.rate]
        node = bonds.owner * lives + closed_form.left[closed_form.rate]
        spread = sparse.coo_array(
            (
                np.concatenate([slope * (1 - share), slope * share]),
                (np.concatenate([node, node + 1]), np.tile(closed_form.rate, 2)),
            ),
            shape=(bonds.count * lives, len(closed_form.life)),
        )
        return (
            np.asarray(spread @ self._deviation_gradient).reshape(-1, lives, times).swapaxes(1, 2)
        )

    def curvature(self, weights: Floats) -> tuple[Bands, Floats]:
        closed_form = self._closed_form
        by_bond = weights[self._bonds.owner] * self._in_deviations()
        scale = total_by(closed_form.rate, by_bond, len(closed_form.life)) / self._deviation
        windows, lives, share = (
            len(closed_form.masses),
            len(closed_form.mesh.lives),
            closed_form.share,
        )
        place = closed_form.left * windows + closed_form.window

        def blocks(product: Floats) -> Floats:
            by_window = total_by(place, scale * product, (lives - 1) * windows)
            return np.tensordot(by_window.reshape(-1, windows), closed_form.masses, 1)

        diagonal = np.zeros((lives, *closed_form.masses.shape[1:]))
        diagonal[:-1] += blocks((1 - share) ** 2)
        diagonal[1:] += blocks(share**2)
        bands = Bands(diagonal, blocks(share * (1 - share)))
        _, second, inverse_square = self._scale_derivatives()
        squares = outer_products(self._deviation_gradient, share, -scale, closed_form.edges)
        return bands.plus(squares), weights * second * inverse_square

    def probabilities(self) -> Floats:
        """The chance of exercise, which on the lattice is under the expiry's forward measure."""
        return np.asarray(ndtr(-self.root))
