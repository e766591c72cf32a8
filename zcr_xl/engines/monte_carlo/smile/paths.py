"""The time steps of one trade under the stochastic volatility, and the normals that drive it.

The normals are those of the rates' steps, and then the moves of the extra factor. That factor needs
only one move for each of the volatility's cells, or for each part of one between notices.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.monte_carlo.block import Components, Exposures
from zcr_xl.engines.monte_carlo.draws import Draws
from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.engines.monte_carlo.smile.block import SmileBlock, SmileDrivers
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.model.dynamics.stochastic_vol import NUDGE, Cells, StochasticVol
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats
from zcr_xl.trades.projection.projected import ProjectedTrade

_LOOK_AHEAD = 0.5  # years: the level at a notice is what is then known of X this much later
# In choosing the principal components: X beside the rates, and their factors' part in X.
_VOL_WEIGHT, _OWN_WEIGHT = 0.5, 0.7
_COMPONENT_VOL = StochasticVol((), (), 0.35)  # fixed, so that other parameters get the same paths


class SmilePaths(Paths):
    def __init__(
        self, model: Diffusion, trade: ProjectedTrade, seed: int, kept: Layout | None = None
    ) -> None:
        assert model.stochastic_vol is not None
        self._vol, self._notices = model.stochastic_vol, trade.option.times
        super().__init__(model, trade, seed, kept)
        cells, factors = self.cells, self.dynamics.factors.count
        self._cell_of_step = cells.of_point.repeat(factors)
        self._to_cells = cells.members.repeat(factors, axis=0)
        self._x, moves = self._levels_and_moves()
        edges = np.searchsorted(self._cell_of_step, np.arange(cells.count + 1)).tolist()
        self._drivers = SmileDrivers(
            components=self.components,
            exposures=self.components.exposures(0.0, np.vstack([self._x, moves])),
            mean_squares=1 + 2 * np.sum(self._x * self._x, axis=1),
            steps_of_cell=list(map(slice, edges, edges[1:])),
            powers=np.vstack([np.zeros(cells.count), 2 * np.eye(cells.count), self._to_cells]).T,
        )

    def _quadrature(self, mesh: Mesh, dates: Floats) -> tuple[Floats, Floats]:
        self.cells = cells = Cells.up_to(mesh, dates)
        part = cells.of_point + np.searchsorted(self._notices, cells.points)
        self._extra_points = np.flatnonzero(np.diff(part, prepend=-1))  # the first of each move
        self._extra_weights = np.add.reduceat(cells.weights, self._extra_points)
        return cells.points, cells.weights

    def _normals(self) -> tuple[tuple[Floats, ...], tuple[int, ...]]:
        return (self.weights, self._extra_weights), (self.dynamics.factors.count, 1)

    def _components(self, rates: Floats) -> Components:
        """The components of the rates, and of X as each factor alone would drive it."""
        cells, count = self.cells, self.dynamics.factors.count
        kernel = _COMPONENT_VOL.kernel(cells, cells.middles)[:, cells.of_point]
        kernel *= np.sqrt(cells.widths)[:, None]
        size = np.linalg.norm(kernel * np.sqrt(cells.weights)) + 1e-150
        kernel *= _VOL_WEIGHT * np.linalg.norm(rates) / size
        by_rates = np.kron(kernel * np.sqrt(cells.weights), _OWN_WEIGHT * np.eye(count))
        by_extra = kernel[:, self._extra_points] * np.sqrt(self._extra_weights)
        return Components.of(block_diag(np.vstack([rates, by_rates]), by_extra))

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
        return SmileBlock(self._drivers, draws)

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
        drivers, count = self._drivers.exposures, self.cells.count
        return Exposures(drivers.own[:count], drivers.shared[:count]).zeros()

    def in_parameters(self, in_drivers: Exposures) -> Floats:
        """From the gradient that the blocks gathered to that in the volatility's parameters."""
        count = self.cells.count
        in_log_a, in_x = self.components.adjoint(in_drivers)
        # Each a is divided by the root of its own mean square, which also moves with X's loadings.
        in_x -= 2 * self._x[:count] * (in_log_a / self._drivers.mean_squares[:count])[:, None]
        return np.tensordot(self._x_in_parameters, in_x, 2)

    @cached_property
    def _x_in_parameters(self) -> Floats:
        x = self._x[: self.cells.count]
        return np.array([self._x_in_cells(vol) - x for vol in self._vol.nudged()]) / NUDGE
