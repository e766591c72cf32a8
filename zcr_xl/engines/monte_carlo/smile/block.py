"""A block of paths under the stochastic volatility.

With z the steps' normals and a the multiplier on each, log D = -V . (a z) - 1/2 V^2 . a^2. That is
still a matrix product. So in place of plain normals, a block holds these rows: a one, each cell's
a^2, and each step's a z. No path shares any of them with another.

Sobol points keep the mean of z near zero, but not that of a z. So each step's a z is measured from
its mean over the block, which removes the noise of whatever is linear in the rates. On n paths that
lowers the volatility by at most one part in 2 n, so a small block is left as it is.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines.monte_carlo.block import Components, Exposures, SomePaths, add_with_signs
from zcr_xl.engines.monte_carlo.draws import Draws
from zcr_xl.model.dynamics.stochastic_vol import unscaled_multipliers
from zcr_xl.numerics.arrays import Floats, Ints

_FEWEST_TO_CENTRE = 1024  # paths in a block


@dataclass(frozen=True, eq=False)
class SmileDrivers:
    """What all the blocks of one trade share."""

    components: Components
    exposures: Exposures  # of X in each cell, X at each notice, and its move after each notice
    mean_squares: Floats  # of f(X), in each cell and at each notice
    steps_of_cell: list[slice]
    powers: Floats  # (cells, rows): the power of the cell's a in each row


@dataclass(eq=False)
class _Gathered:
    """The parts of the gradient in a that the sweeps back have brought so far."""

    in_log_a: Floats  # (paths, cells), from selections of the paths
    in_centres: Floats  # for each row
    in_rows: Floats | None = None  # from the whole block


class _Rows:
    """The rows on some paths, (rows, paths). Each is measured from its value in `centres`."""

    def __init__(
        self, rows: Floats, centres: Floats, drivers: SmileDrivers, gathered: _Gathered | None
    ) -> None:
        self._rows, self._centres, self._drivers, self._gathered = rows, centres, drivers, gathered

    def evaluate(self, exposures: Exposures) -> Floats:
        own, used = exposures.own.copy(), exposures.own.shape[1]
        own[:, 0] -= own @ self._centres[:used]
        return own @ self._rows[:used]

    def _add_gradient(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        used = exposures.own.shape[1]
        in_own = gradient @ self._rows[:used].T
        in_constant = in_own[:, 0]
        total.own[:] += in_own - np.outer(in_constant, self._centres[:used])
        if self._gathered:
            self._gathered.in_centres[:used] -= in_constant @ exposures.own

    def _to_log_a(self, in_rows: Floats) -> Floats:
        """From a gradient in the first rows, which it overwrites, to that in each cell's log a."""
        in_rows *= self._rows[: len(in_rows)]
        return self._drivers.powers[:, : len(in_rows)] @ in_rows


class _Selection(_Rows):
    def __init__(self, block: _Rows, used: int, paths: Ints) -> None:
        rows = block._rows[:used].take(paths, axis=1, mode="clip")
        super().__init__(rows, block._centres, block._drivers, block._gathered)
        self._paths = paths

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        self._add_gradient(gradient, exposures, total)
        if self._gathered:
            self._gathered.in_log_a[self._paths] += self._to_log_a(exposures.own.T @ gradient).T


class SmileBlock(_Rows):
    """For each notice, `levels` is what a is heading for, and `vol_moves` is the next move of X.

    Between `begin_gathering` and `end_gathering`, each sweep back also adds to the gradient in a.
    """

    def __init__(self, drivers: SmileDrivers, draws: Draws) -> None:
        self.size, cells = len(draws.sobol), len(drivers.steps_of_cell)
        self._normals = drivers.components.block(draws.reshuffled(len(drivers.components.drawn)))
        x = self._normals.evaluate(drivers.exposures)
        x, self.vol_moves = np.split(x, [len(drivers.mean_squares)])
        a, self._root = unscaled_multipliers(x)
        a *= drivers.mean_squares[:, None] ** -0.5
        self.levels = a[cells:]

        rows = self._scaled_moves(drivers, a[:cells])
        self._moves = slice(1 + cells, None)  # their rows
        self._share = 1 / self.size if self.size >= _FEWEST_TO_CENTRE else 0.0  # of a centre
        centres = np.zeros(len(rows))
        centres[self._moves] = rows[self._moves] @ np.full(self.size, self._share)
        super().__init__(rows, centres, drivers, None)

    def _scaled_moves(self, drivers: SmileDrivers, a: Floats) -> Floats:
        cells, steps = len(a), drivers.steps_of_cell[-1].stop
        rows = np.empty((1 + cells + steps, self.size))
        rows[0] = 1.0
        np.square(a, out=rows[1 : 1 + cells])
        z = rows[1 + cells :]
        np.matmul(drivers.components.vectors[:steps], self._normals.own.T, out=z)
        add_with_signs(z, self._normals.shared.T[:steps])
        for own, multiplier in zip(drivers.steps_of_cell, a, strict=True):
            z[own] *= multiplier
        return rows

    def select(self, paths: Ints, exposures: Exposures) -> SomePaths:
        return _Selection(self, exposures.own.shape[1], paths)

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        self._add_gradient(gradient, exposures, total)
        if gathered := self._gathered:
            if gathered.in_rows is None:
                gathered.in_rows = np.zeros(self._rows.shape)
            gathered.in_rows[: exposures.own.shape[1]] += exposures.own.T @ gradient

    def begin_gathering(self) -> None:
        cells, rows = self._drivers.powers.shape
        self._gathered = _Gathered(np.zeros((self.size, cells)), np.zeros(rows))

    def end_gathering(self, total: Exposures) -> None:
        """Adds the gradient in the exposures of each cell's X. The constant's is that in log a."""
        gathered = self._gathered
        assert gathered is not None
        in_log_a = self._through_centres(gathered.in_centres)
        in_log_a += gathered.in_log_a.T
        if gathered.in_rows is not None:
            in_log_a += self._to_log_a(gathered.in_rows)
        in_constant = total.own[:, 0] + in_log_a.sum(axis=1)
        self._normals.sweep_back(in_log_a / self._root[: len(in_log_a)], total, total)
        total.own[:, 0] = in_constant

    def _through_centres(self, in_centres: Floats) -> Floats:
        """From a gradient in the centres to that in each cell's log a, (cells, paths)."""
        in_moves, moves = self._share * in_centres[self._moves], self._rows[self._moves]
        return np.array([in_moves[own] @ moves[own] for own in self._drivers.steps_of_cell])
