"""The closed form in the full model, with one, two or three factors.

Row L_i holds V(u, T_i) - V(u, T) at the quadrature points. The form moves along g = -sum_i w_i L_i,
and b_i = L_i . g / |g|. What is left out, the bonds' moves across g, is of second order.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from zcr_xl.market.flows import Flows
from zcr_xl.model.europeans import ClosedForm, Options, Prices, element_squares
from zcr_xl.model.factors import Factors
from zcr_xl.model.quadrature import quadrature
from zcr_xl.model.surface import Mesh
from zcr_xl.numerics.arrays import Floats, locate, spans, total_by
from zcr_xl.numerics.saddle import Bands

_CAPLET_LIFE, _CAPLET_CELL = 0.75, 0.25  # years


def _rule(mesh: Mesh, first_due: float, expiry: float, is_caplet: bool) -> tuple[Floats, Floats]:
    """A caplet feels each bend of sigma across lives, and needs shorter cells than a swaption."""
    closer = np.arange(first_due if is_caplet else 0.0, 0, -_CAPLET_CELL)
    return quadrature(mesh, np.array([first_due, expiry, *closer]))


class HjmClosedForm(ClosedForm):
    """A row is one option at one quadrature point. Rows are kept in order of time."""

    axis = 0

    def __init__(self, options: Options, mesh: Mesh, factors: Factors) -> None:
        super().__init__(options)
        bonds, (times, lives) = self.bonds, mesh.shape
        first_due, last_due = bonds.due[bonds.first], bonds.due[np.roll(bonds.first, -1) - 1]
        is_caplet = last_due - first_due < _CAPLET_LIFE
        keys = list(zip(first_due.tolist(), options.expiry.tolist(), is_caplet, strict=True))
        rules = {key: _rule(mesh, *key) for key in set(keys)}
        counts = np.array([len(rules[key][0]) for key in keys])
        points, weights = np.concatenate([rules[key] for key in keys], axis=1)
        order = np.argsort(points, kind="stable")
        self.row_owner = np.repeat(np.arange(bonds.count), counts)[order]
        self.shape = len(points), factors.count, lives

        # V of each bond at each row of its option, as a sparse map from sigma(u, life nodes).
        lengths = counts[bonds.owner]
        row = spans((np.cumsum(counts) - counts)[bonds.owner], lengths)
        life = np.maximum(np.repeat(bonds.due, lengths) - points[row], 0.0)
        left, share = locate(mesh.lives, life)
        scale = (life * np.sqrt(weights[row]))[:, None] * factors.directions(points[row], life)
        node = (np.argsort(order)[row, None] * factors.count + np.arange(factors.count)) * lives
        self.loadings = sparse.csr_array(
            (
                (scale[:, :, None] * np.stack([1 - share, share], axis=1)[:, None, :]).ravel(),
                ((node + left[:, None])[:, :, None] + np.arange(2)).ravel().astype(np.int32),
                (2 * factors.count * np.append(0, np.cumsum(lengths))).astype(np.int32),
            ),
            shape=(len(bonds.due), int(np.prod(self.shape))),
        )
        self.transposed = self.loadings.T

        interval, self.share = locate(mesh.times, points[order])
        self.edges = np.searchsorted(interval, np.arange(times))
        ends = np.stack([interval, interval + 1], axis=1)
        hat = np.stack([1 - self.share, self.share], axis=1).ravel(), 2 * np.arange(len(order) + 1)
        self.in_time = sparse.csr_array((hat[0], ends.ravel(), hat[1]), shape=(len(order), times))
        self.to_nodes = sparse.csr_array(
            (hat[0], (ends + times * self.row_owner[:, None]).ravel(), hat[1]),
            shape=(len(order), bonds.count * times),
        ).T
        self.nbytes = 12 * self.loadings.nnz

    def combine(self, by_bond: Floats) -> Floats:
        """sum_i c_i L_i for each option, as a map from sigma: (rows, factors, lives)."""
        balanced = by_bond.copy()
        balanced[self.bonds.at_expiry] -= self.bonds.total(by_bond)
        return np.asarray(self.transposed @ balanced).reshape(self.shape)

    def dot(self, a: Floats, b: Floats) -> Floats:
        """For each option, the product of two vectors laid out as (rows, factors)."""
        return total_by(self.row_owner, np.einsum("rf,rf->r", a, b), self.bonds.count)

    def pricer(self, flows: Flows) -> Callable[[Floats], Prices]:
        w = self.bonds.weights(flows)
        return partial(_HjmPrices, self, w, self.combine(-w))


class _HjmPrices(Prices):
    def __init__(self, closed_form: HjmClosedForm, w: Floats, to_g: Floats, sigma: Floats) -> None:
        self._closed_form, bonds = closed_form, closed_form.bonds
        self._sigma = np.asarray(closed_form.in_time @ sigma)
        self._map = to_g
        g = np.einsum("rfk,rk->rf", self._map, self._sigma)
        self._size = np.sqrt(closed_form.dot(g, g)) + 1e-150
        self._unit = g / self._size[closed_form.row_owner, None]
        along = closed_form.loadings @ (self._unit[:, :, None] * self._sigma[:, None, :]).ravel()
        self._deflator = along[bonds.at_expiry]
        super().__init__(bonds, w, along - self._deflator[bonds.owner])

    def jacobian(self) -> Floats:
        closed_form, owner = self._closed_form, self._closed_form.row_owner
        pulled = closed_form.combine(self._slope)
        h = np.einsum("rfk,rk->rf", pulled, self._sigma)
        across = (h - self._unit * closed_form.dot(h, self._unit)[owner, None]) / self._size[
            owner, None
        ]
        rows = np.einsum("rf,rfk->rk", self._unit, pulled)
        rows += np.einsum("rf,rfk->rk", across, self._map)
        return np.asarray(closed_form.to_nodes @ rows).reshape(self._bonds.count, -1, rows.shape[1])

    def curvature(self, weights: Floats) -> tuple[Bands, Floats]:
        closed_form = self._closed_form
        first, second, inverse_square = self._scaling()
        _, factors, lives = closed_form.shape
        bands = element_squares(
            self._map.reshape(-1, lives),
            np.repeat(closed_form.share, factors),
            np.repeat((weights * first / self._size**2)[closed_form.row_owner], factors),
            closed_form.edges * factors,
        )
        return bands, weights * (second - first) * inverse_square

    def probabilities(self) -> Floats:
        return np.asarray(ndtr(self._scales * self._deflator - self.root))
