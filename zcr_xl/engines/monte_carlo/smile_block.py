"""A block of paths under the stochastic volatility.

With z the steps' normals and a the multiplier on each, log D = -V . (a z) - 1/2 V^2 . a^2. That is
still a matrix product. So in place of plain normals, a block holds these rows: a one, each cell's
a^2, and each step's a z. No path shares any of them with another.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines.monte_carlo.block import Components, Exposures, SomePaths, add_with_signs
from zcr_xl.engines.monte_carlo.draws import Draws
from zcr_xl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SmileLayout:
    """What all the blocks of one trade share."""

    components: Components
    drivers: Exposures  # of X in each cell, X at each notice, and its move after each notice
    mean_squares: Floats  # of f(X), in each cell and at each notice
    steps_of_cell: list[slice]
    powers: Floats  # (cells, rows): the power of the cell's a in each row


class _Rows:
    """The rows on some paths, (rows, paths)."""

    def __init__(self, rows: Floats, layout: SmileLayout) -> None:
        self._rows, self._layout = rows, layout

    def evaluate(self, exposures: Exposures) -> Floats:
        return exposures.own @ self._rows[: exposures.own.shape[1]]

    def _add_gradient(self, gradient: Floats, total: Exposures) -> None:
        total.own[:] += gradient @ self._rows[: total.own.shape[1]].T

    def _to_log_a(self, in_rows: Floats) -> Floats:
        """From a gradient in the first rows, which it overwrites, to that in each cell's log a."""
        in_rows *= self._rows[: len(in_rows)]
        return self._layout.powers[:, : len(in_rows)] @ in_rows


class _Selection(_Rows):
    def __init__(
        self, rows: Floats, layout: SmileLayout, paths: Ints, in_log_a: Floats | None
    ) -> None:
        super().__init__(rows.take(paths, axis=1, mode="clip"), layout)
        self._paths, self._in_log_a = paths, in_log_a

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        self._add_gradient(gradient, total)
        if self._in_log_a is not None:
            self._in_log_a[self._paths] += self._to_log_a(exposures.own.T @ gradient).T


class SmileBlock(_Rows):
    """For each notice, `levels` is what a is heading for, and `vol_moves` is the next move of X.

    Between `begin_gathering` and `end_gathering`, each sweep back also adds to the gradient in a.
    """

    def __init__(self, layout: SmileLayout, draws: Draws) -> None:
        self.size, cells = len(draws.sobol), len(layout.steps_of_cell)
        self._normals = layout.components.block(draws.reshuffled())
        drivers = self._normals.evaluate(layout.drivers)
        x, self.vol_moves = np.split(drivers, [len(layout.mean_squares)])
        self._root = np.sqrt(x * x + 1.0)
        a = np.add(x, self._root, out=x)
        a *= layout.mean_squares[:, None] ** -0.5
        self.levels = a[cells:]
        super().__init__(self._scaled_moves(layout, a[:cells]), layout)
        self._in_log_a: Floats | None = None  # (paths, cells), from selections of the paths
        self._in_rows: Floats | None = None  # from the whole block

    def _scaled_moves(self, layout: SmileLayout, a: Floats) -> Floats:
        cells, steps = len(a), layout.steps_of_cell[-1].stop
        rows = np.empty((1 + cells + steps, self.size))
        rows[0] = 1.0
        np.square(a, out=rows[1 : 1 + cells])
        z = rows[1 + cells :]
        np.matmul(layout.components.vectors[:steps], self._normals.own.T, out=z)
        add_with_signs(z, self._normals.shared.T[:steps])
        for own, multiplier in zip(layout.steps_of_cell, a, strict=True):
            z[own] *= multiplier
        return rows

    def select(self, paths: Ints, exposures: Exposures) -> SomePaths:
        return _Selection(self._rows[: exposures.own.shape[1]], self._layout, paths, self._in_log_a)

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        self._add_gradient(gradient, total)
        if self._in_log_a is not None:
            if self._in_rows is None:
                self._in_rows = np.zeros(self._rows.shape)
            self._in_rows[: exposures.own.shape[1]] += exposures.own.T @ gradient

    def begin_gathering(self) -> None:
        self._in_log_a = np.zeros((self.size, len(self._layout.steps_of_cell)))

    def end_gathering(self, total: Exposures) -> None:
        """Adds the gradient in the exposures of each cell's X. The constant's is that in log a."""
        assert self._in_log_a is not None
        in_log_a = self._in_log_a.T.copy()
        if self._in_rows is not None:
            in_log_a += self._to_log_a(self._in_rows)
        in_constant = total.own[:, 0] + in_log_a.sum(axis=1)
        self._normals.sweep_back(in_log_a / self._root[: len(in_log_a)], total, total)
        total.own[:, 0] = in_constant
