"""Exact simulation under the stochastic volatility.

With z the steps' normals and a the multiplier on each, log D = -V . (a z) - 1/2 V^2 . a^2. That is
still a matrix product. So a block hands the rest of the engine these rows in place of plain
normals: a one, each cell's a^2, and each step's a z.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.monte_carlo.block import Components, Exposures, SomePaths, add_with_signs
from zcr_xl.engines.monte_carlo.draws import Draws
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.model.diffusion import Diffusion
from zcr_xl.model.stochastic_vol import NUDGE, Cells, StochasticVol
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.projected import ProjectedTrade

_LOOK_AHEAD = 0.5  # years: the level at a notice is what is then known of X this much later
# In choosing the principal components: X beside the rates, and their factors' part in X.
_VOL_WEIGHT, _OWN_WEIGHT = 0.5, 0.7
_COMPONENT_VOL = StochasticVol((), (), 0.35)  # fixed, so that other parameters get the same paths


class _ScaledMoves:
    """The rows of some paths, (rows, paths). They can gather the gradient in each cell's log a."""

    def __init__(self, rows: Floats, powers: Floats, in_log_a: Floats | None) -> None:
        self._rows, self.in_log_a = rows, in_log_a
        self._powers = powers  # (cells, rows): the power of the cell's a that the row holds

    def evaluate(self, exposures: Exposures) -> Floats:
        return exposures.own @ self._rows[: exposures.own.shape[1]]

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        total.own[:] += gradient @ self._rows[: exposures.own.shape[1]].T
        if self.in_log_a is not None:
            self._gather(exposures.own.T @ gradient)

    def _gather(self, in_rows: Floats) -> None:
        raise NotImplementedError

    def _in_log_a(self, in_rows: Floats) -> Floats:
        in_rows *= self._rows[: len(in_rows)]
        return self._powers[:, : len(in_rows)] @ in_rows


class _Selection(_ScaledMoves):
    def __init__(self, rows: Floats, powers: Floats, in_log_a: Floats | None, paths: Ints) -> None:
        super().__init__(rows.take(paths, axis=1, mode="clip"), powers, in_log_a)
        self._paths = paths

    def _gather(self, in_rows: Floats) -> None:
        assert self.in_log_a is not None
        self.in_log_a[self._paths] += self._in_log_a(in_rows).T


class SmileBlock(_ScaledMoves):
    """For each notice, `levels` is what a is heading for and `vol_moves` is the next move of X."""

    def __init__(self, paths: "SmilePaths", draws: Draws) -> None:
        self._normals = normals = paths.components.block(draws.reshuffled())
        self.size, cells, steps = normals.size, paths.cells.count, paths.steps
        x = normals.evaluate(paths.drivers)
        x, self.vol_moves = np.split(x, [len(paths.mean_squares)])
        self._root = np.sqrt(x * x + 1.0)
        a = np.add(x, self._root, out=x)
        a *= paths.mean_squares[:, None] ** -0.5
        self.levels = a[cells:]

        rows = np.empty((1 + cells + steps, self.size))
        rows[0] = 1.0
        np.square(a[:cells], out=rows[1 : 1 + cells])
        z = np.matmul(paths.components.vectors[:steps], normals.own.T, out=rows[1 + cells :])
        add_with_signs(z, normals.shared.T[:steps])
        for own, multiplier in zip(paths.steps_of_cell, a, strict=False):
            z[own] *= multiplier
        super().__init__(rows, paths.powers, None)
        self._in_rows: Floats | None = None

    def select(self, paths: Ints, exposures: Exposures) -> SomePaths:
        rows = self._rows[: exposures.own.shape[1]]
        return _Selection(rows, self._powers, self.in_log_a, paths)

    def begin_gathering(self) -> None:
        """From here on, each sweep back adds to the gradient in log a."""
        self.in_log_a = np.zeros((self.size, len(self._powers)))

    def _gather(self, in_rows: Floats) -> None:
        if self._in_rows is None:
            self._in_rows = np.zeros(self._rows.shape)
        self._in_rows[: len(in_rows)] += in_rows

    def end_gathering(self, total: Exposures) -> None:
        """Adds the gradient in the exposures of each cell's X. The constant's is that in log a."""
        assert self.in_log_a is not None
        in_log_a = self.in_log_a.T.copy()
        if self._in_rows is not None:
            in_log_a += self._in_log_a(self._in_rows)
        in_x = in_log_a / self._root[: len(in_log_a)]
        before = total.own[:, 0].copy()
        self._normals.sweep_back(in_x, total, total)
        total.own[:, 0] = before + in_log_a.sum(axis=1)


class SmilePaths(Paths):
    """The normals underneath are the rates' steps, and then the moves of the extra factor.

    That factor needs only one move for each cell, or for each part of a cell between notices.
    """

    def __init__(self, model: Diffusion, trade: ProjectedTrade, seed: int) -> None:
        assert model.stochastic_vol is not None
        self._vol, self._notices = model.stochastic_vol, trade.option.times
        super().__init__(model, trade, seed)
        cells, factors = self.cells, self.dynamics.factors.count
        self._cell_of_step = cells.of_point.repeat(factors)
        edges = np.searchsorted(self._cell_of_step, np.arange(cells.count + 1)).tolist()
        self.steps_of_cell = list(map(slice, edges, edges[1:]))
        self._to_cells = cells.members.repeat(factors, axis=0)
        self.powers = np.vstack([np.zeros(cells.count), 2 * np.eye(cells.count), self._to_cells]).T
        self._x, moves = self._levels_and_moves()
        self.drivers = self.components.exposures(0.0, np.vstack([self._x, moves]))
        self.mean_squares = 1 + 2 * np.sum(self._x * self._x, axis=1)  # of f(X)

    def _quadrature(self, dates: Floats) -> tuple[Floats, Floats]:
        self.cells = cells = Cells.up_to(self.dynamics.mesh, dates)
        part = cells.of_point + np.searchsorted(self._notices, cells.points)
        self._extra_points = np.flatnonzero(np.diff(part, prepend=-1))  # the first of each move
        self._extra_weights = np.add.reduceat(cells.weights, self._extra_points)
        return cells.points, cells.weights

    def _components(self, rates: Floats) -> Components:
        """The components of the rates, and of X as each factor alone would drive it."""
        cells, count = self.cells, self.dynamics.factors.count
        kernel = _COMPONENT_VOL.kernel(cells, cells.middles)[:, cells.of_point]
        kernel *= np.sqrt(cells.widths)[:, None]
        size = np.linalg.norm(kernel * np.sqrt(cells.weights)) + 1e-150
        kernel *= _VOL_WEIGHT * np.linalg.norm(rates) / size
        by_rates = np.kron(kernel * np.sqrt(cells.weights), _OWN_WEIGHT * np.eye(count))
        by_extra = kernel[:, self._extra_points] * np.sqrt(self._extra_weights)
        return Components(block_diag(np.vstack([rates, by_rates]), by_extra))

    def _on_normals(self, vol: StochasticVol, kernel: Floats) -> Floats:
        """From the weights of X on the points, (rows, points), to its loadings on the normals."""
        cells, extra = self.cells, self._extra_points
        loadings = vol.loadings(cells)[cells.of_point]
        on_rates = kernel[:, :, None] * (loadings[:, :-1] * np.sqrt(cells.weights)[:, None])
        on_extra = kernel[:, extra] * (loadings[extra, -1] * np.sqrt(self._extra_weights))
        return np.hstack([on_rates.reshape(len(kernel), self.steps), on_extra])

    def _x_in_cells(self, vol: StochasticVol) -> Floats:
        cells = self.cells
        return self._on_normals(vol, vol.kernel(cells, cells.middles)[:, cells.of_point])

    def _levels_and_moves(self) -> tuple[Floats, Floats]:
        """Loadings on the normals: of X in each cell and at each notice; and of its next moves."""
        cells, vol = self.cells, self._vol
        ahead = vol.kernel(cells, self._notices + _LOOK_AHEAD)[:, cells.of_point]
        is_known = cells.points < self._notices[:, None]
        next_move = np.zeros(ahead.shape)
        next_move[:-1] = ahead[1:] * (is_known[1:] & ~is_known[:-1])
        moves = self._on_normals(vol, next_move)
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-150
        return np.vstack([self._x_in_cells(vol), self._on_normals(vol, ahead * is_known)]), moves

    def block(self, draws: Draws) -> SmileBlock:
        return SmileBlock(self, draws)

    def exposures(self, mean: Floats | float, on_steps: Floats, on_variances: Floats) -> Exposures:
        """Here a step's move is a z, and its variance is a^2."""
        rows, steps = on_steps.shape
        on_squares = on_variances @ self._to_cells[:steps]
        own = np.column_stack([np.broadcast_to(mean, rows), on_squares, on_steps])
        return Exposures(own, np.zeros((rows, 0)))

    def in_v(self, gradient: Exposures, v: Floats) -> Floats:
        in_squares = gradient.own[:, 1 + self._cell_of_step[: v.shape[1]]]
        return -gradient.own[:, 1 + self.cells.count :] - in_squares * v

    def zero_driver_gradient(self) -> Exposures:
        """What `SmileBlock.end_gathering` adds to."""
        count = self.cells.count
        return Exposures(self.drivers.own[:count], self.drivers.shared[:count]).zeros()

    def in_parameters(self, in_drivers: Exposures) -> Floats:
        """From the gradient that the blocks gathered to that in the volatility's parameters."""
        count = self.cells.count
        in_log_a, in_x = self.components.adjoint(in_drivers)
        # Each a is divided by the root of its own mean square, which also moves with X's loadings.
        in_x -= 2 * self._x[:count] * (in_log_a / self.mean_squares[:count])[:, None]
        return np.tensordot(self._x_in_parameters, in_x, 2)

    @cached_property
    def _x_in_parameters(self) -> Floats:
        x = self._x[: self.cells.count]
        return np.array([self._x_in_cells(vol) - x for vol in self._vol.nudged()]) / NUDGE
