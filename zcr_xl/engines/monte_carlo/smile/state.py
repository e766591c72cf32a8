"""The holder's state under the stochastic volatility, and a hedge up to the first notice.

The curve's states are made from the scaled moves a z. They also carry their drift, which grows with
the variance that the path has had. The level of volatility and that past variance are further
terms. The hedge takes off the path's own variance of e, and gains a term in the volatility's next
move.
"""

import numpy as np

from zcr_xl.engines.monte_carlo.block import Block, Exposures
from zcr_xl.engines.monte_carlo.exercise.history import History
from zcr_xl.engines.monte_carlo.exercise.splines import Term
from zcr_xl.engines.monte_carlo.exercise.state import COARSE, MEDIUM, Reading, State
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.engines.monte_carlo.smile.block import SmileBlock
from zcr_xl.numerics.arrays import Floats

_LEAST_LEVEL = 0.5  # gamma falls as the level rises, but is not endless as it falls


class SmileState(State):
    hedge_ridge = 2.0  # few paths reach the long tails, so a hedge there is kept small

    def __init__(self, paths: Paths, times: Floats, direction: Floats, *, is_curved: bool) -> None:
        super().__init__(paths, times, direction, is_curved=is_curved)
        self.hedge_pieces += (MEDIUM,)
        self.gain_pieces += (COARSE, COARSE)
        self._variances = {chunk.start: self._variances_of(chunk) for chunk in self.chunks}

    def bonds(self, chunk: slice) -> Floats:
        """V of the middle and the long bond on these notices, (notices, 2, steps)."""
        lives = self._paths.lives(self.times[chunk])[:, -2:, None]
        return np.asarray(self.deflator[chunk, None] + self._rates[chunk, -2:] * lives)

    def _sums(self, chunk: slice) -> tuple[Floats, Floats]:
        """Adds the drifts of a, b and c."""
        on_steps, on_variances = super()._sums(chunk)
        on_variances[:3] = on_steps[:3] * self.bonds(chunk)[:, 0]
        return on_steps, on_variances

    def _variances_of(self, chunk: slice) -> Exposures:
        """For each notice, the path's own variance of e; and then its mean a^2 so far."""
        move = self.rows[3, chunk]
        past = np.abs(self._rates[chunk, -1] * self.bonds(chunk)[:, 0])
        past /= past.sum(axis=1, keepdims=True) + 1e-300
        on_variances = np.vstack([move * move, past])
        exposures = self._paths.exposures(0.0, np.zeros(on_variances.shape), on_variances)
        used = np.flatnonzero(exposures.own.any(axis=0)).max(initial=0) + 1
        return Exposures(exposures.own[:, :used].copy(), exposures.shared)

    def read(self, block: Block, chunk: slice, history: History | None) -> Reading:
        assert isinstance(block, SmileBlock)
        reading, level = super().read(block, chunk, history), block.levels[chunk]
        variance, past = np.split(block.evaluate(self._variances[chunk.start]), 2)
        move, _, *other_moves = reading.hedge
        assert move is not None
        gamma = (move * move - variance) / (level + _LEAST_LEVEL)
        hedge: list[Term] = [move, gamma, *other_moves, level * block.vol_moves[chunk]]
        gain = [*reading.gain, level - 1, past - 1]
        return reading._replace(hedge=hedge, gain=gain, trust=2 / (1 + level * level))


class OpeningHedge:
    """Three bonds hedge the time to the first notice, whose tails Sobol points do not tame.

    `values` are those of the training paths under the policy.
    """

    def __init__(
        self, paths: Paths, state: SmileState, blocks: list[Block], values: Floats
    ) -> None:
        v = np.vstack([state.deflator[0], state.bonds(slice(1))[0]])
        self._logs = paths.log_bonds(v[:, : paths.steps_before(state.times[0])])
        bonds = np.hstack([np.expm1(block.evaluate(self._logs)) for block in blocks])
        bonds -= bonds.mean(axis=1, keepdims=True)
        self._amounts = np.linalg.lstsq(bonds.T, -values, 1e-3)[0]

    def total_gain(self, block: Block) -> float:
        return float(self._amounts @ np.expm1(block.evaluate(self._logs)).sum(axis=1))
