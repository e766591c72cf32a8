"""When to exercise: a rule learnt by least squares, backwards from the last notice.

`state.py` says what the rule looks at. At each notice the regression is of the gain from
exercising, over waiting and following the rule later. The holder exercises where the fitted gain is
positive.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from zcr_xl.engines.monte_carlo.block import Block
from zcr_xl.engines.monte_carlo.exercise.boundary import Crossings
from zcr_xl.engines.monte_carlo.exercise.direction import Training
from zcr_xl.engines.monte_carlo.exercise.history import History
from zcr_xl.engines.monte_carlo.exercise.splines import (
    BINS,
    SplineRegression,
    Term,
    product,
    spline_sum,
)
from zcr_xl.engines.monte_carlo.exercise.state import BINS_PER_UNIT, Reading, State
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Bools, Floats, Ints
from zcr_xl.numerics.threads import in_parallel

_BAND = 0.7  # how far from the boundary a path is near it, in moves of a between two notices
_NARROWEST_MOVE = 0.05


class Followed(NamedTuple):
    """A block of paths under the policy."""

    stop: Ints  # each path's exercise; the number of exercises if none
    hedge: float  # the hedges' total gain
    crossings: Crossings | None
    regret: float = 0.0  # the total that the policy would gain over stops that were given


class Policy:
    def __init__(self, state: State, training: Training) -> None:
        self.state, self._count = state, len(training.payoffs)
        pieces, hedges = (*state.hedge_pieces, *state.gain_pieces), len(state.hedge_pieces)
        ridges = [state.hedge_ridge] * hedges + [0.0] * len(state.gain_pieces)
        self._regression = SplineRegression(pieces, ridges)
        self._tables = np.zeros((len(pieces), self._count, BINS))
        self._hedge_tables, self._gain_tables = self._tables[:hedges], self._tables[hedges:]
        # What each training path is worth under the policy, with its hedge.
        self.training_values = self._learn(training)

    def _learn(self, training: Training) -> Floats:
        def prepare(chunk: slice) -> tuple[slice, Reading, Floats]:
            pairs = zip(training.blocks, training.histories, strict=True)
            reading = _joined([self.state.read(block, chunk, history) for block, history in pairs])
            weights = product(reading.trust, reading.alive, reading.alive)
            terms = [*reading.hedge, *reading.gain]
            return chunk, reading, self._regression.normal_matrices(reading.bins, terms, weights)

        values = np.zeros(training.payoffs.shape[1])
        for chunk, reading, matrices in in_parallel(prepare, self.state.chunks[::-1]):
            for place in reversed(range(len(matrices))):
                exercise, now = chunk.start + place, _on_notice(reading, place)
                payoffs = training.payoffs[exercise]
                values = self._step_back(exercise, now, matrices[place], payoffs, values)
        return values

    def _step_back(
        self, exercise: int, now: Reading, matrix: Floats, payoffs: Floats, waiting: Floats
    ) -> Floats:
        """Fits one notice's tables, and gives the paths' values just before it."""
        targets = product((payoffs - waiting) / now.deflators, now.trust, now.alive)
        assert targets is not None
        terms = [*now.hedge, *now.gain]
        self._tables[:, exercise] = self._regression.fit(matrix, now.bins, terms, targets)
        gain = spline_sum(self._gain_tables[:, exercise], now.bins, now.gain)
        hedge = spline_sum(self._hedge_tables[:, exercise], now.bins, now.hedge)
        hedge *= now.deflators if now.alive is None else now.deflators * now.alive
        return np.where(gain > 0, payoffs, waiting + hedge)

    def gain_and_hedge(self, reading: Reading, chunk: slice) -> tuple[Floats, Floats]:
        """The fitted gain from exercising, and the deflated gain on the hedge of one who waits."""
        places = _places(reading.bins, chunk)
        hedge = spline_sum(self._hedge_tables, places, reading.hedge)
        hedge *= reading.deflators
        if reading.alive is not None:
            hedge *= reading.alive
        return spline_sum(self._gain_tables, places, reading.gain), hedge

    def follow(
        self, block: Block, history: History | None, given: Ints | None, *, with_crossings: bool
    ) -> Followed:
        """Crossings can be asked for where the exercise value is linear in bonds.

        Paths that are `given` their stops keep them. Where the policy differs, its fitted gain is
        counted in place of what the path goes on to pay, which has the same mean and no noise.
        """
        would_wait = np.empty((self._count, block.size), bool)
        waits = np.ones((1 + self._count, block.size), bool)  # before any notice, and past each
        total_hedge, regret, near = 0.0, 0.0, []
        for chunk in self.state.chunks:
            reading = self.state.read(block, chunk, history)
            gain, hedge = self.gain_and_hedge(reading, chunk)
            np.less_equal(gain, 0.0, out=would_wait[chunk])
            for exercise in range(chunk.start, chunk.stop):
                goes_on = would_wait[exercise] if given is None else given > exercise
                np.logical_and(waits[exercise], goes_on, out=waits[exercise + 1])
            if given is not None:
                differs = waits[chunk] & (waits[1:][chunk] != would_wait[chunk])
                alive = 1.0 if reading.alive is None else reading.alive
                regret += float(np.sum(np.abs(gain) * differs * reading.deflators * alive))
            total_hedge += float(np.vdot(hedge, waits[1:][chunk].astype(float)))
            if with_crossings:
                near.append(self._near_boundary(reading, chunk, gain, waits[chunk]))
        stop = waits[1:].sum(axis=0, dtype=np.int16).astype(np.intp)
        crossings = _crossings(near, stop, would_wait) if with_crossings else None
        return Followed(stop, total_hedge, crossings, regret)

    @cached_property
    def _slopes(self) -> Floats:
        """The derivatives in a of the gain's splines, which are flat past their ends."""
        slopes = np.gradient(self._gain_tables, 1 / BINS_PER_UNIT, axis=2)
        slopes[:, :, [0, -1]] = 0.0
        return np.asarray(slopes)

    @cached_property
    def _reach(self) -> Floats:
        """For each exercise and bin of a, the gain or loss of a path at the edge of the band."""
        in_a, (_, in_b, in_c) = self._slopes[0], self._gain_tables
        bands = _BAND * _moves_between(self.state.rows[0])
        return np.asarray(np.sqrt(in_a**2 + in_b**2 + in_c**2) * bands[:, None])

    def _near_boundary(
        self, reading: Reading, chunk: slice, gain: Floats, has_waited: Bools
    ) -> tuple[Ints, Ints, Floats]:
        """The path, the exercise and the push of each crossing on these notices."""
        places = _places(reading.bins, chunk)
        near = np.flatnonzero((np.abs(gain) < self._reach.take(places, mode="clip")) & has_waited)
        notice, path = np.divmod(near, gain.shape[1])
        places = places.take(near)
        terms = [None if term is None else term.take(near) for term in reading.gain]
        in_a = spline_sum(self._slopes, places, terms)
        in_b, in_c = (table.take(places) for table in self._gain_tables[1:])
        density = tape.step_slope(gain.take(near), self._reach.take(places))
        return path, chunk.start + notice, np.column_stack([in_a, in_b, in_c]) * density[:, None]


def _places(bins: Ints, chunk: slice) -> Ints:
    """Where each bin of these notices lies in a flattened table of (exercises, bins)."""
    return np.asarray(bins + BINS * np.arange(chunk.start, chunk.stop)[:, None])


def _joined(readings: list[Reading]) -> Reading:
    """The readings of several blocks, side by side."""
    if len(readings) == 1:
        return readings[0]

    def join(parts: tuple[Term, ...]) -> Term:
        given = [part for part in parts if part is not None]
        return np.hstack(given) if given else None

    def join_each(lists: tuple[list[Term], ...]) -> list[Term]:
        return [join(parts) for parts in zip(*lists, strict=True)]

    bins, deflators, hedge, gain, alive, trust = zip(*readings, strict=True)
    terms = join_each(hedge), join_each(gain)
    return Reading(np.hstack(bins), np.hstack(deflators), *terms, join(alive), join(trust))


def _on_notice(reading: Reading, place: int) -> Reading:
    def row(term: Term) -> Term:
        return None if term is None else term[place]

    hedge, gain = list(map(row, reading.hedge)), list(map(row, reading.gain))
    bins, deflators = reading.bins[place], reading.deflators[place]
    return Reading(bins, deflators, hedge, gain, row(reading.alive), row(reading.trust))


def _crossings(near: list[tuple[Ints, Ints, Floats]], stop: Ints, would_wait: Bools) -> Crossings:
    """A path that stops at a crossing would otherwise stop on the next notice that suits it."""
    path, exercise, push = map(np.concatenate, zip(*near, strict=True))
    later, count = stop[path], len(would_wait)
    stopping = np.flatnonzero(later == exercise)
    suits = ~would_wait[:, path[stopping]] & (np.arange(count)[:, None] > exercise[stopping])
    later[stopping] = np.where(suits.any(axis=0), suits.argmax(axis=0), count)
    return Crossings(path, exercise, later, push)


def _moves_between(a: Floats) -> Floats:
    """How far a moves from each notice to the one before it or after it, whichever is less."""
    together = np.sum(a[1:] * a[:-1], axis=1).clip(-1.0, 1.0)
    moves = np.sqrt(1 - together**2)
    lesser: Floats = np.minimum(np.append(1.0, moves), np.append(moves, 1.0))
    return lesser.clip(_NARROWEST_MOVE)
