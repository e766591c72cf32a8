"""What the holder looks at on each notice, to decide whether to exercise.

The curve is summed up by three independent standard normals: `a`, which explains the exercise value
best, and `b` and `c`, the two largest moves of the curve that are left. The gain from exercising is
fitted as a sum of splines in a, each times a term: 1, b, c and so on.

The same regression fits a hedge: splines in a, times the next move e of a and times e^2 - 1. Those
terms have mean zero whatever their coefficients. Taking them off the paths' values removes most of
the noise, from the policy and from the price alike.

Where coupons depend on the path, the trade's history joins the curve in explaining the exercise
value, so that `a` is no longer normal. Each memory and its square are then terms too.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zcr_xl.engines.monte_carlo.block import Block, Exposures
from zcr_xl.engines.monte_carlo.exercise.history import History, Standardiser
from zcr_xl.engines.monte_carlo.exercise.splines import BINS, Term
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.numerics.arrays import Floats, Ints

EDGE = 3.6  # the splines cover a from -EDGE to +EDGE, and are flat beyond
BINS_PER_UNIT = BINS / (2 * EDGE)
FINE, MEDIUM, COARSE = 14, 7, 2  # pieces in a spline
_NOTICES_AT_ONCE = 16  # at most, so that the arrays of a block of paths stay in cache


class Reading(NamedTuple):
    """The state on a few neighbouring notices. Each array is (notices, paths)."""

    bins: Ints  # of a
    deflators: Floats
    hedge: list[Term]
    gain: list[Term]  # it begins with 1, b and c
    alive: Floats | None = None  # 0 where the trade has ended itself
    trust: Floats | None = None  # each path's weight in the regression, if they are not all alike


class State:
    """`direction` is the V of the exercise value, (exercises, steps), or its best linear proxy.

    An exercise value that is not linear in bonds `is_curved`. It gets more terms in b and c, and
    the next move of b joins the hedge.
    """

    hedge_ridge = 0.0  # in paths

    def __init__(self, paths: Paths, times: Floats, direction: Floats, *, is_curved: bool) -> None:
        self._paths, self.times, self.is_curved = paths, times, is_curved
        self._memories: _Memories | None = None
        self.deflator, self._rates = paths.zero_rates(times, paths.sigma)
        a = unit_rows(direction)
        curve = [a, *_other_moves(a, self._rates)]
        moves = _next_moves(curve[: 1 + is_curved], paths.before(times))
        self.rows = np.array([*curve, *moves])  # a, b, c, e and any move of b, on the steps
        self._move_variance = np.sum(moves[0] ** 2, axis=1, keepdims=True)
        self.hedge_pieces: tuple[int, ...] = (MEDIUM,) * (1 + len(moves))
        self.gain_pieces: tuple[int, ...] = (FINE, MEDIUM, MEDIUM, *[COARSE] * 3 * is_curved)
        count = math.ceil(len(times) / _NOTICES_AT_ONCE)
        edges = [len(times) * place // count for place in range(count + 1)]
        self.chunks = [slice(first, last) for first, last in pairwise(edges)]
        self._exposures = {chunk.start: self._exposures_of(chunk) for chunk in self.chunks}

    def _exposures_of(self, chunk: slice) -> Exposures:
        """The rows of `_sums`, one after another. Those of a come out in bins."""
        on_steps, on_variances = self._sums(chunk)
        on_steps[0] *= BINS_PER_UNIT
        on_variances[0] *= BINS_PER_UNIT
        means = np.zeros(on_steps.shape[:2])
        means[:3] = -on_variances[:3].sum(axis=2)  # so that any drift has a mean of zero
        means[0] += BINS / 2
        steps = self._paths.steps_before(self.times[min(chunk.stop, len(self.times) - 1)])
        weights = (
            each[..., :steps].reshape(means.size, steps) for each in (on_steps, on_variances)
        )
        return self._paths.exposures(means.ravel(), *weights)

    def _sums(self, chunk: slice) -> tuple[Floats, Floats]:
        """The weights of `rows` and then of the deflator's log on the steps' moves and variances.

        Both are (sums, notices, steps).
        """
        on_steps = np.concatenate([self.rows[:, chunk], -self.deflator[None, chunk]])
        on_variances = np.zeros(on_steps.shape)
        on_variances[-1] = -0.5 * on_steps[-1] ** 2
        return on_steps, on_variances

    def _evaluate(self, block: Block, chunk: slice) -> Floats:
        values = block.evaluate(self._exposures[chunk.start])
        return values.reshape(-1, chunk.stop - chunk.start, block.size)

    def read(self, block: Block, chunk: slice, history: History | None) -> Reading:
        return self.reading(self._evaluate(block, chunk), chunk, history)

    def reading(self, sums: Floats, chunk: slice, history: History | None) -> Reading:
        a, b, c, move, *other_moves, log_deflator = sums[: len(self.rows) + 1]
        gain: list[Term] = [None, b, c]
        if self.is_curved:
            square = b * b
            gain += [square, b * c, square * b]
        alive = None
        if self._memories and history:
            a, scores = self._memories.blend(a, history, chunk)
            gain, alive = [*gain, *scores, *scores**2], history.alive[chunk]
        bins = a.clip(0, BINS - 1).astype(np.intp)
        hedge: list[Term] = [move, move * move - self._move_variance[chunk], *other_moves]
        return Reading(bins, np.exp(log_deflator), hedge, gain, alive)

    def remember(
        self, blocks: list[Block], history: History, in_curve: Floats, in_memories: Floats
    ) -> None:
        """Brings the history into the state, given the exercise value's slopes in a and in it."""
        a = np.block([[self._evaluate(each, chunk)[0] for each in blocks] for chunk in self.chunks])
        self._memories = _Memories(a, history, in_curve / BINS_PER_UNIT, in_memories)
        self.gain_pieces += (COARSE,) * 2 * len(history.values)


class _Memories:
    """Blends the curve's own `a` with the history, as the exercise value does."""

    def __init__(self, a: Floats, training: History, in_a: Floats, in_memories: Floats) -> None:
        self._in_a, self._in_memories = in_a[:, None], in_memories
        self._standardiser = Standardiser(training.values, training.alive)
        predicted = self._predicted(a, self._standardiser.scores(training.values), slice(None))
        self._predicted_standardiser = Standardiser(predicted, training.alive)

    def _predicted(self, a: Floats, scores: Floats, chunk: slice) -> Floats:
        by_memories = np.einsum("em,mep->ep", self._in_memories[chunk], scores)
        return np.asarray(self._in_a[chunk] * a + by_memories)

    def blend(self, a: Floats, history: History, chunk: slice) -> tuple[Floats, Floats]:
        """The blended `a` in bins, and the memories' standard scores."""
        scores = self._standardiser.scores(history.values[:, chunk], chunk)
        blended = self._predicted_standardiser.scores(self._predicted(a, scores, chunk), chunk)
        return BINS / 2 + BINS_PER_UNIT * blended, scores


def unit_rows(rows: Floats, floor: Floats | float = 0.0) -> Floats:
    """Each row over its length. One whose square is well under `floor` comes out near zero."""
    return np.asarray(rows / np.sqrt(np.sum(rows * rows, axis=-1, keepdims=True) + floor + 1e-300))


def _other_moves(a: Floats, rates: Floats) -> Floats:
    """The two largest moves of the rates that are independent of a: (2, exercises, steps)."""
    left = rates - (rates @ a[:, :, None]) * a[:, None]
    vectors = np.linalg.eigh(left @ left.swapaxes(1, 2))[1][:, :, :-3:-1]
    floor = 1e-9 * np.sum(rates * rates, axis=(1, 2))[:, None, None]
    return unit_rows(vectors.swapaxes(1, 2) @ left, floor).swapaxes(0, 1)


def _next_moves(states: list[Floats], is_before: Floats) -> list[Floats]:
    """What each state will learn between one notice and the next, as independent unit normals.

    After the last notice there is none, and the rows are zero. So is one that the others explain.
    """
    moves: list[Floats] = []
    for state in states:
        move = np.zeros(state.shape)
        move[:-1] = state[1:] * (1 - is_before[:-1])
        for earlier in moves:
            move -= earlier * np.sum(move * earlier, axis=1, keepdims=True)
        moves.append(unit_rows(move, 1e-12 if moves else 0.0))
    return moves
