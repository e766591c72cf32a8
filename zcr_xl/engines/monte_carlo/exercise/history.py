"""What the holder of a path-dependent trade knows of its past at each notice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zcr_xl.numerics.arrays import Floats
from zcr_xl.trades.projection.memory import Ledger
from zcr_xl.trades.projection.projected import ProjectedTrade

_EDGE = 4.0  # standard deviations, past which a value is taken as no larger


@dataclass(frozen=True, eq=False)
class History:
    values: Floats  # (memories, exercises, paths): a previous coupon, a total or a balance
    alive: Floats  # (exercises, paths): 0 where the trade is known to have ended itself

    @classmethod
    def of(cls, trade: ProjectedTrade, ledger: Ledger, paths: int) -> "History":
        """The latest entries that are known by each notice, so that the holder has no foresight."""
        assert trade.memory is not None
        rights, recalled = trade.option, sorted(trade.memory.recalled)
        values = np.empty((len(recalled), len(rights.times), paths))
        alive = np.empty(values.shape[1:])
        for place, (time, exercise) in enumerate(zip(rights.times, rights.dates, strict=True)):
            for row, (side, memory) in enumerate(recalled):
                entry = next(e for e in reversed(ledger.entries[side]) if e.known <= time)
                values[row, place] = getattr(entry, memory).value
            tests = (test for test in reversed(ledger.tests) if test.end <= exercise.start)
            alive[place] = next(test for test in tests if test.known <= time).alive.value
        return cls(values, alive)

    @classmethod
    def join(cls, blocks: Sequence["History"]) -> "History":
        values = np.concatenate([block.values for block in blocks], axis=2)
        return cls(values, np.concatenate([block.alive for block in blocks], axis=1))


class Standardiser:
    """Makes standard scores, from the mean and spread on the training paths that are alive.

    The last two axes of the values are (exercises, paths).
    """

    def __init__(self, values: Floats, alive: Floats) -> None:
        weights = alive.clip(0, 1) + 1e-12
        weights /= weights.sum(axis=-1, keepdims=True)
        self._mean = np.sum(values * weights, axis=-1, keepdims=True)
        variance = np.sum((values - self._mean) ** 2 * weights, axis=-1, keepdims=True)
        self._spread = np.where(variance > 1e-20, np.sqrt(variance), np.inf)

    def scores(self, values: Floats, notices: slice = slice(None)) -> Floats:
        """`values` has just the exercises in `notices`."""
        scores = (values - self._mean[..., notices, :]) / self._spread[..., notices, :]
        return np.asarray(scores.clip(-_EDGE, _EDGE))
