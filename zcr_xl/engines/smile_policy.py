"""The exercise policy under the stochastic volatility.

The curve's states are made from a Z. They also carry their drift, which grows with the variance
that the path has had. The level of volatility is a further state. The hedge takes off the path's
own variance of e, and gains a term in the volatility's next move.
"""

import numpy as np

from zcr_xl.engines.normals import Normals
from zcr_xl.engines.paths import Paths
from zcr_xl.engines.policy import COARSE, HEDGE, Followed, Multipliers, Policy
from zcr_xl.engines.recall import Recall
from zcr_xl.engines.smile_paths import SmilePaths
from zcr_xl.numerics.arrays import Floats

_LEAST_LEVEL = 0.5  # gamma falls as the level rises, but is not endless as it falls


class SmilePolicy(Policy):
    _hedges = 3
    _hedge_ridge = 2.0  # the tails are long and thinly peopled, so a hedge there is kept small

    def _lay_out(self, paths: Paths, times: Floats, rows: Floats) -> None:
        assert isinstance(paths, SmilePaths)
        super()._lay_out(paths, times, rows)
        self._pieces = (HEDGE, *self._pieces, COARSE, COARSE)
        count, (deflator, rates) = len(times), paths.zero_rates(times, paths.sigma)
        bonds = deflator[:, None] + rates[:, -2:] * paths.lives(times)[:, -2:, None]
        curve, moves, middle = rows[: 3 * count], rows[3 * count :], bonds[:, 0]
        drifts = paths.drifts(curve, np.tile(middle, (3, 1)))
        drifts[:count] *= self._bins_per_unit
        self._loadings[: 3 * count] += drifts
        past = np.abs(rates[:, -1] * middle)
        past /= past.sum(axis=1, keepdims=True) + 1e-300
        of_vol = paths.variances(np.vstack([moves * moves, past])), paths.vol_states()
        self._loadings = np.concatenate([self._loadings, *of_vol])
        self._opening = paths.lognormal(np.vstack([deflator[0], bonds[0]]))

    def _factors(self, state: Floats) -> Multipliers:
        e, (variance, past, level, vol_move) = state[3], state[5:]
        gamma = (e * e - variance) / (level + _LEAST_LEVEL)
        return [e, gamma, level * vol_move, *super()._factors(state)[2:], level - 1, past - 1]

    def _trust(self, state: Floats) -> Floats:
        return np.asarray(2 / (1 + state[7] ** 2))

    def _learnt(self, blocks: list[Normals], values: Floats) -> None:
        """Three bonds hedge the time to the first notice, whose tails Sobol points do not tame."""
        bonds = np.hstack([np.expm1(block.times(self._opening)) for block in blocks])
        bonds -= bonds.mean(axis=1, keepdims=True)
        self._opening_hedge = np.linalg.lstsq(bonds.T, -values, 1e-3)[0] * (not self._is_curved)

    def follow(
        self, normals: Normals, recall: Recall | None = None, *, crossings: bool
    ) -> Followed:
        followed = super().follow(normals, recall, crossings=crossings)
        gain = self._opening_hedge @ np.expm1(normals.times(self._opening)).sum(axis=1)
        return followed._replace(hedge=followed.hedge + float(gain))
