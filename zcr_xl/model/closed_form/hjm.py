"""The closed form in the full model, with one, two or three factors.

Let L_i hold V(u, T_i) - V(u, T) at the quadrature points u, for the bond due at T_i and the expiry
T. An option's portfolio moves along g = -sum_i w_i L_i, and bond i loads on that direction by
b_i = L_i . g / |g|. What is left out, the bonds' moves across g, is of second order.

Options with one expiry share their quadrature points and most of their bonds, so they are worked
out together, in a few small matrix products.
"""

from collections.abc import Callable
from functools import cached_property, partial
from math import prod

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from zcr_xl.market.flows import Flows
from zcr_xl.model.closed_form.europeans import Bonds, ClosedForm, Options, Prices, outer_products
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.loadings import Turning
from zcr_xl.model.dynamics.quadrature import quadrature
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, Ints, hats, locate, spans
from zcr_xl.numerics.saddle import Bands

_CAPLET_LIFE, _CAPLET_CELL = 0.75, 0.25  # years
_MOST_IN_GROUP = 32  # options; more would no longer fit the processor's cache
_AT_ONCE = 1e-12  # years; an option that expires today still needs a quadrature point
_TINY = 1e-150  # keeps an option with no volatility from dividing by zero


def _rule(mesh: Mesh, first_due: float, expiry: float, is_caplet: bool) -> tuple[Floats, Floats]:
    """Quadrature points and weights. A caplet feels each bend of sigma, so its cells are short."""
    closer = np.arange(first_due if is_caplet else 0.0, 0, -_CAPLET_CELL)
    return quadrature(mesh, np.array([first_due, max(expiry, _AT_ONCE), *closer]))


class _Group:
    """Options that share an expiry and a quadrature rule, and the map from sigma to their V.

    A "table" is shaped (dues, options): it has a row for each date on which any of the group's
    bonds is due, and zeros where an option has no such bond.
    """

    def __init__(
        self, bonds: Bonds, options: Ints, rule: tuple[Floats, Floats], mesh: Mesh, factors: Factors
    ) -> None:
        self.options, (self.points, weights) = options, rule
        counts = bonds.counts[options]
        self.bonds = spans(bonds.first[options], counts)
        dues, row = np.unique(bonds.due[self.bonds], return_inverse=True)
        self.dues = dues
        self.cells = row, np.repeat(np.arange(len(options)), counts)  # each bond's place in a table
        self.expiry_row = np.searchsorted(dues, bonds.expiry[options[0]])

        # The options depend on sigma at the first `times` of the mesh's times, and at no later one.
        self.times = min(int(np.searchsorted(mesh.times, self.points[-1])) + 1, len(mesh.times))
        self._in_time = hats(mesh.times[: self.times], self.points)
        self.shape = len(self.points), factors.count, len(mesh.lives)
        self._to_loadings = _loadings_map(mesh, factors, self.points, weights, dues)
        self._from_loadings = self._to_loadings.T
        # The same numbers, with one column for each due date.
        data, nodes = self._to_loadings.data, self._to_loadings.indices
        starts = np.arange(0, len(data) + 1, len(data) // len(dues), dtype=np.int32)
        self._from_dues = sparse.csc_array((data, nodes, starts), (prod(self.shape), len(dues)))
        self.nbytes = self._in_time.nbytes + 14 * len(data)

    def table(self, by_bond: Floats) -> Floats:
        """The coefficients of V(u, T_i) in sum_i c_i L_i, given c for every bond of the batch."""
        table = np.zeros((self._from_dues.shape[1], len(self.options)))
        table[self.cells] = by_bond[self.bonds]
        table[self.expiry_row] -= table.sum(axis=0)
        return table

    def loadings(self, sigma: Floats) -> Floats:
        """V times the roots of the weights, (dues, points x factors)."""
        at_points = self._in_time @ sigma[: self.times]
        loadings = self._to_loadings @ np.repeat(at_points, self.shape[1], axis=0).ravel()
        return np.asarray(loadings).reshape(self._from_dues.shape[1], -1)

    def adjoint(self, in_loadings: Floats) -> Floats:
        """From a gradient in `loadings` to the gradient in sigma, (times, lives)."""
        by_life = np.asarray(self._from_loadings @ in_loadings.ravel()).reshape(self.shape)
        return self.onto_times(by_life.sum(axis=1))

    def exposures(self, table: Floats) -> Floats:
        """How each option's sum of loadings depends on sigma at each point and life node.

        The table holds the sums' coefficients. The shape is (points, factors, lives, options).
        """
        return np.asarray(self._from_dues @ table).reshape(*self.shape, -1)

    def onto_times(self, by_point: Floats) -> Floats:
        """From gradients in sigma at the points, along the first axis, to the mesh's times."""
        by_time = self._in_time.T @ by_point.reshape(len(by_point), -1)
        return by_time.reshape(-1, *by_point.shape[1:])


def _loadings_map(
    mesh: Mesh, factors: Factors, points: Floats, weights: Floats, dues: Floats
) -> sparse.csr_array:
    """The map from sigma at (points, factors, life nodes) to V at (dues, points, factors).

    Both are flattened, and V is multiplied by the root of its point's weight.
    """
    lives = np.maximum(dues[:, None] - points, 0.0)
    per_sigma = (lives * np.sqrt(weights))[..., None] * factors.directions(points, lives)
    left, share = locate(mesh.lives, lives[..., None])
    rows = np.arange(len(points) * factors.count).reshape(len(points), -1)
    node = left + len(mesh.lives) * rows
    above = per_sigma * share
    data = np.stack([per_sigma - above, above], axis=-1).ravel()
    nodes = np.stack([node, node + 1], axis=-1, dtype=np.int32).ravel()
    starts = np.arange(0, len(data) + 1, 2, dtype=np.int32)
    return sparse.csr_array((data, nodes, starts), (node.size, rows.size * len(mesh.lives)))


class HjmClosedForm(ClosedForm):
    axis = 0

    def __init__(self, options: Options, mesh: Mesh, factors: Factors) -> None:
        super().__init__(options)
        bonds, self.mesh, self.factors = self.bonds, mesh, factors
        first_due, last_due = bonds.due[bonds.first], bonds.due[bonds.first + bonds.counts - 1]
        is_caplet = last_due - first_due < _CAPLET_LIFE
        by_rule: dict[tuple[float, float, bool], list[int]] = {}
        keys = zip(first_due.tolist(), options.expiry.tolist(), is_caplet.tolist(), strict=True)
        for option, key in enumerate(keys):
            by_rule.setdefault(key, []).append(option)
        self.groups = []
        for key, members in by_rule.items():
            rule = _rule(mesh, *key)
            for start in range(0, len(members), _MOST_IN_GROUP):
                some = np.array(members[start : start + _MOST_IN_GROUP])
                self.groups.append(_Group(bonds, some, rule, mesh, factors))
        self.nbytes = sum(group.nbytes + 3_000 for group in self.groups)

    def pricer(self, flows: Flows) -> Callable[[Floats], Prices]:
        return partial(_HjmPrices, _Portfolios(self, self.bonds.weights(flows)))


class _Portfolios:
    """The options' bonds with their values today: all of a price that does not depend on sigma."""

    def __init__(self, closed_form: HjmClosedForm, bond_values: Floats) -> None:
        self.closed_form, self.bond_values = closed_form, bond_values
        self.tables = [group.table(-bond_values) for group in closed_form.groups]

    @cached_property
    def exposures(self) -> list[Floats]:
        """How g depends on sigma, for each group: (points, factors, lives, options)."""
        groups = self.closed_form.groups
        return [group.exposures(table) for group, table in zip(groups, self.tables, strict=True)]

    @cached_property
    def exposures_by_time(self) -> tuple[Floats, Ints, Floats]:
        """The same, as one matrix for the whole batch.

        There is one row for each point, option and factor, in order of time. Returns the rows'
        times, their options, and the derivatives in sigma at the life nodes, (rows, lives).
        """
        times, options, rows = [], [], []
        for group, exposures in zip(self.closed_form.groups, self.exposures, strict=True):
            points, factors, lives = group.shape
            rows.append(exposures.swapaxes(2, 3).reshape(-1, lives))
            times.append(np.repeat(group.points, factors * len(group.options)))
            options.append(np.tile(group.options, points * factors))
        order = np.argsort(np.concatenate(times), kind="stable")
        return np.concatenate(times)[order], np.concatenate(options)[order], np.vstack(rows)[order]


class _GroupMoves:
    """How one group's bonds and portfolios move on one surface."""

    def __init__(self, group: _Group, table: Floats, sigma: Floats) -> None:
        self.group, self._table = group, table
        self._loadings = group.loadings(sigma)
        g = self._loadings.T @ table  # (points x factors, options)
        self.sizes = np.sqrt(np.einsum("ro,ro->o", g, g)) + _TINY  # |g| for each option
        self._directions = g / self.sizes
        self.along = self._loadings @ self._directions  # V . g / |g|, as a table

    def _turning(self, slopes: Floats) -> Floats:
        """The prices' gradients in g, which act by turning its direction: shaped like g."""
        in_direction = self._loadings.T @ slopes
        lengthwise = np.einsum("ro,ro->o", in_direction, self._directions)
        return np.asarray((in_direction - self._directions * lengthwise) / self.sizes)

    def jacobian(self, slopes: Floats, exposures: Floats) -> Floats:
        """Each price's gradient in sigma, (times, lives, options).

        `slopes` is a table of the prices' derivatives in b, and `exposures` are those of g.
        """
        shape = *self.group.shape[:2], -1
        directions, turning = self._directions.reshape(shape), self._turning(slopes).reshape(shape)
        by_point = np.einsum("qfko,qfo->qko", self.group.exposures(slopes), directions)
        by_point += np.einsum("qfko,qfo->qko", exposures, turning)
        return self.group.onto_times(by_point)

    def gradient(self, slopes: Floats) -> Floats:
        """The sum of `jacobian` over the options, at a small part of its cost."""
        return self.group.adjoint(self._in_loadings(slopes))

    def in_turns(self, slopes: Floats, factors: Factors) -> Floats:
        group = self.group
        shape = len(group.dues), len(group.points), factors.count
        turning = Turning(factors, group.points, group.dues, self._loadings.reshape(shape))
        return turning.adjoint(self._in_loadings(slopes).reshape(shape))

    def _in_loadings(self, slopes: Floats) -> Floats:
        return np.asarray(slopes @ self._directions.T + self._table @ self._turning(slopes).T)


class _HjmPrices(Prices):
    def __init__(self, portfolios: _Portfolios, sigma: Floats) -> None:
        closed_form = portfolios.closed_form
        self._portfolios, self._mesh, bonds = portfolios, closed_form.mesh, closed_form.bonds
        self._moves = [
            _GroupMoves(group, table, sigma)
            for group, table in zip(closed_form.groups, portfolios.tables, strict=True)
        ]
        along, self._sizes = np.empty(len(bonds.due)), np.empty(bonds.count)
        for moves in self._moves:
            along[moves.group.bonds] = moves.along[moves.group.cells]
            self._sizes[moves.group.options] = moves.sizes
        self._deflator = along[bonds.at_expiry]
        super().__init__(bonds, portfolios.bond_values, along - self._deflator[bonds.owner])

    def jacobian(self) -> Floats:
        jacobian = np.zeros((self._bonds.count, *self._mesh.shape))
        for moves, exposures in zip(self._moves, self._portfolios.exposures, strict=True):
            by_option = moves.jacobian(moves.group.table(self._in_b), exposures)
            jacobian[moves.group.options, : moves.group.times] = np.moveaxis(by_option, 2, 0)
        return jacobian

    def gradient(self, weights: Floats) -> Floats:
        slopes, total = self._in_b * weights[self._bonds.owner], np.zeros(self._mesh.shape)
        for moves in self._moves:
            total[: moves.group.times] += moves.gradient(moves.group.table(slopes))
        return total

    def in_turns(self, weights: Floats) -> Floats | None:
        factors, slopes = (
            self._portfolios.closed_form.factors,
            self._in_b * weights[self._bonds.owner],
        )
        if factors.turns is None:
            return None
        parts = [moves.in_turns(moves.group.table(slopes), factors) for moves in self._moves]
        return np.asarray(np.sum(parts, axis=0))

    def curvature(self, weights: Floats) -> tuple[Bands, Floats]:
        """A price is nearly a function of |g| alone, and this is the Hessian of that function."""
        first, second, inverse_square = self._scale_derivatives()
        times, options, rows = self._portfolios.exposures_by_time
        interval, share = locate(self._mesh.times, times)
        edges = np.searchsorted(interval, np.arange(len(self._mesh.times)))
        bands = outer_products(rows, share, (weights * first / self._sizes**2)[options], edges)
        return bands, weights * (second - first) * inverse_square

    def probabilities(self) -> Floats:
        return np.asarray(ndtr(self._scales * self._deflator - self.root))
