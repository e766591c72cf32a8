"""Exact simulation under the stochastic volatility.

With Z the steps' normals and a the multiplier on each, log D = -V . (a Z) - 1/2 V^2 . a^2. That is
still a matrix product, so a block of paths hands the rest of the engine these columns in place of
plain normals: a one, each step's a Z, each cell's a^2, and for each notice the level that a
is then heading for, and the standardised move of X before the next.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines import normals
from zcr_xl.engines.normals import Basis, Normals
from zcr_xl.engines.paths import Paths
from zcr_xl.model.diffusion import Diffusion
from zcr_xl.model.stochastic_vol import NUDGE, Cells, StochasticVol, multipliers
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.projected import ProjectedTrade

_LOOK_AHEAD = 0.5  # years: the state at a notice is what is then known of X this much later
# In choosing the principal components: X beside the rates, and their factors' part in X.
_VOL_WEIGHT, _OWN_WEIGHT = 0.5, 0.7
_BASIS_VOL = StochasticVol((), (), 0.35)  # fixed, so that other parameters get the same paths


class SmileBlock(Normals):
    """A block's columns. It can gather the gradient in log a as the engine sweeps back.

    A bond does not load on the steps after it is seen, so products stop at the last that counts.
    """

    def __init__(self, columns: Floats, z: Floats, x: Floats, to_cells: Floats) -> None:
        super().__init__(columns.T)
        self._columns, self._z, self._x, self._to_cells = columns, z, x, to_cells
        self._first = 1 + len(to_cells)  # the column of the first a^2
        self._squares = slice(self._first, self._first + len(x))
        self._in_columns = np.zeros(0)

    def begin_gathering(self) -> None:
        self._in_columns = np.zeros((self._squares.stop, self._z.shape[1]))

    def _known(self, loadings: Floats) -> slice:
        return slice(int(np.flatnonzero(loadings[:, : self._first].any(axis=0)).max(initial=0)) + 1)

    def times(self, loadings: Floats, out: Floats | None = None) -> Floats:
        known = self._known(loadings)
        product: Floats = np.matmul(loadings[:, known], self._columns[known], out=out)
        product += loadings[:, self._first :] @ self._columns[self._first :]
        return product

    def adjoint(self, gradient: Floats, loadings: Floats) -> Floats:
        in_loadings = np.zeros(loadings.shape)
        for part in (self._known(loadings), self._squares):
            in_loadings[:, part] = gradient @ self._columns[part].T
            if self._in_columns.size:
                self._in_columns[part] += loadings[:, part].T @ gradient
        return in_loadings

    def of(self, paths: Ints) -> Floats:
        return self._columns.take(paths, axis=1).T

    def gather(self, gradient: Floats, loadings: Floats, paths: Ints) -> None:
        for part in (self._known(loadings), self._squares) if self._in_columns.size else ():
            self._in_columns[part, paths] = loadings[:, part].T @ gradient

    def in_drivers(self) -> Floats:
        """For each cell, summed over the paths: the gradient in log a, then in X's loadings."""
        in_logs = self._in_columns
        in_logs *= self._columns[: self._squares.stop]
        in_log_a = self._to_cells.T @ in_logs[1 : self._first] + 2 * in_logs[self._squares]
        in_x = in_log_a / np.sqrt(1 + self._x**2)
        return np.column_stack([in_log_a.sum(axis=1), in_x @ self._z.T])


class SmilePaths(Paths):
    """The normals underneath are the rates' steps, then the extra factor's one at each point."""

    def __init__(self, model: Diffusion, trade: ProjectedTrade, seed: int) -> None:
        assert model.stochastic_vol is not None
        self._vol, self._notices = model.stochastic_vol, trade.option.times
        super().__init__(model, trade, seed)
        cells = self._cells
        self._step_cells = cells.of_point.repeat(self.dynamics.factors.count)
        self._to_cells = cells.members.repeat(self.dynamics.factors.count, axis=0)

    def _quadrature(self, stops: Floats) -> tuple[Floats, Floats]:
        self._cells = Cells.up_to(self.dynamics.mesh, stops)
        return self._cells.points, self._cells.weights

    def _basis(self, rates: Floats) -> Basis:
        """The components of the rates, and of X as each factor alone would drive it."""
        cells, count = self._cells, self.dynamics.factors.count
        x = _BASIS_VOL.kernel(cells, cells.middles)[:, cells.of_point] * np.sqrt(cells.weights)
        x *= np.sqrt(cells.widths)[:, None]
        x *= _VOL_WEIGHT * np.linalg.norm(rates) / (np.linalg.norm(x) + 1e-150)
        on_rates = np.vstack([rates, np.kron(x, _OWN_WEIGHT * np.eye(count))])
        return Basis(block_diag(on_rates, x))

    def _x(self, vol: StochasticVol, kernel: Floats) -> Floats:
        """From the weights of X on the points, (rows, points), to its loadings on the normals."""
        cells = self._cells
        moves = vol.loadings(cells)[cells.of_point] * np.sqrt(cells.weights)[:, None]
        on_rates = (kernel[:, :, None] * moves[:, :-1]).reshape(len(kernel), self.steps)
        return np.hstack([on_rates, kernel * moves[:, -1]])

    def _in_cells(self, vol: StochasticVol) -> Floats:
        cells = self._cells
        return self._x(vol, vol.kernel(cells, cells.middles)[:, cells.of_point])

    @cached_property
    def _drivers(self) -> tuple[Floats, Floats]:
        """Loadings on the normals: X in each cell and at each notice, then its moves. And var X."""
        cells, vol = self._cells, self._vol
        ahead = vol.kernel(cells, self._notices + _LOOK_AHEAD)[:, cells.of_point]
        known = cells.points < self._notices[:, None]
        later = np.zeros(ahead.shape)
        later[:-1] = ahead[1:] * (known[1:] & ~known[:-1])
        moves = self._x(vol, later)
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-150
        levels = np.vstack([self._in_cells(vol), self._x(vol, ahead * known)])
        return np.vstack([levels, moves]), np.sum(levels * levels, axis=1)

    def blocks(self, stream: int, count: int, size: int) -> Iterator[Normals]:
        loadings, variances = self._drivers
        first, cells = 1 + self.steps, self._cells.count
        for block in normals.draw(self._seed, stream, count, size, loadings.shape[1]):
            z = self.basis.on_steps(block)
            columns = np.empty((first + len(loadings), z.shape[1]))
            x = np.matmul(loadings, z, out=columns[first:])[: len(variances)]
            a, in_cells = multipliers(x, variances), x[:cells].copy()
            columns[0] = 1.0
            np.multiply(z[: self.steps], a[self._step_cells], out=columns[1:first])
            x[:] = a
            x[:cells] **= 2
            yield SmileBlock(columns, z, in_cells, self._to_cells)

    def in_parameters(self, in_drivers: Floats) -> Floats:
        """From the mean of `SmileBlock.in_drivers` to the gradient in the vol's parameters."""
        x = self._drivers[0][: self._cells.count]
        in_x = in_drivers[:, 1:] - 2 * x * in_drivers[:, :1] / (1 + 2 * np.sum(x * x, 1))[:, None]
        return np.tensordot(self._x_in_parameters, in_x, 2)

    @cached_property
    def _x_in_parameters(self) -> Floats:
        x = self._in_cells(self._vol)
        return np.array([self._in_cells(vol) - x for vol in self._vol.nudged()]) / NUDGE

    def _columns(self, on_steps: Floats, on_squares: Floats) -> Floats:
        count = len(on_steps)
        states = np.zeros((count, 2 * len(self._notices)))
        return np.hstack([np.zeros((count, 1)), on_steps, on_squares, states])

    def normal(self, rows: Floats) -> Floats:
        return self._columns(rows, np.zeros((len(rows), self._cells.count)))

    def lognormal(self, v: Floats) -> Floats:
        return self._columns(-v, -0.5 * (v * v) @ self._to_cells)

    def in_v(self, in_loadings: Floats, v: Floats) -> Floats:
        first = 1 + self.steps
        return -in_loadings[:, 1:first] - in_loadings[:, first + self._step_cells] * v

    def drifts(self, rows: Floats, v: Floats) -> Floats:
        """Loadings for the random part of these sums' drifts, against a bond with this V."""
        loadings = self.variances(rows * v)
        loadings[:, 0] = -np.sum(rows * v, axis=1)
        return loadings

    def variances(self, products: Floats) -> Floats:
        """Loadings for the sums over the steps of a^2 times these."""
        return self._columns(np.zeros(products.shape), products @ self._to_cells)

    def vol_states(self) -> Floats:
        """Loadings for the level at each notice, and then for the move of X after each."""
        count = 2 * len(self._notices)
        width = 1 + self.steps + self._cells.count + count
        return np.eye(count, width, width - count)
