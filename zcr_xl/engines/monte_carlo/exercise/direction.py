"""The move of the curve that best explains an exercise value which is not linear in bonds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zcr_xl.engines.monte_carlo.block import Block
from zcr_xl.engines.monte_carlo.exercise.history import History, Standardiser
from zcr_xl.engines.monte_carlo.exercise.state import unit_rows
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import in_parallel

_EXTRA_RATES = 12
_RIDGE = 1e-5  # for each path


@dataclass(frozen=True, eq=False)
class Training:
    """The paths on which the exercise policy is learnt. They take no part in the price."""

    blocks: list[Block]
    payoffs: Floats  # (exercises, paths): what the holder would get, deflated
    histories: list[History | None]  # for each block
    history: History | None  # of all the blocks, joined


class Direction(NamedTuple):
    on_steps: Floats  # (exercises, steps)
    in_memories: Floats  # (exercises, memories): the slope in each one's standard score


def best_direction(paths: Paths, times: Floats, training: Training) -> Direction:
    """A linear regression of each exercise value on zero rates, and on the trade's history.

    It takes the whole curve: a later CMS spread hangs on forwards that no rate fixed today shows.
    """
    deflator, rates = paths.zero_rates(times, paths.sigma, _EXTRA_RATES)
    rates, history = unit_rows(rates), training.history
    scores = Standardiser(history.values, history.alive).scores(history.values) if history else None

    def slopes(exercise: int) -> Floats:
        steps = paths.steps_before(times[exercise])
        on_steps = np.vstack([rates[exercise, :, :steps], -deflator[exercise, :steps]])
        on_variances = np.zeros(on_steps.shape)
        on_variances[-1] = -0.5 * on_steps[-1] ** 2
        exposures = paths.exposures(0.0, on_steps, on_variances)
        regressors = np.hstack([block.evaluate(exposures) for block in training.blocks])
        worth = training.payoffs[exercise] / np.exp(regressors[-1])
        regressors[-1] = 1.0
        if history and scores is not None:
            regressors = np.vstack([regressors, scores[:, exercise]]) * history.alive[exercise]
        normal = regressors @ regressors.T + _RIDGE * len(worth) * np.eye(len(regressors))
        return np.linalg.solve(normal, regressors @ worth)

    found, count = np.array(list(in_parallel(slopes, range(len(times))))), rates.shape[1]
    return Direction((found[:, :count, None] * rates).sum(axis=1), found[:, count + 1 :])
