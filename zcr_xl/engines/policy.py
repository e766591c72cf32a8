"""When to exercise, learnt by least squares on paths that take no part in the price.

At each notice the curve is summed up by three independent standard normals: `a`, which explains the
exercise value best, and `b` and `c`, the main moves that are left. The gain from exercising is
fitted as a sum of splines in a, each times 1, b, c and so on.

The same regression fits a hedge: splines in a, times the next move e of a and times e^2 - 1. Those
terms have mean zero whatever their coefficients. Taking them off the paths' values removes most of
the noise, from the policy and from the price alike.

Where coupons depend on the path, what the holder recalls of it joins the curve in explaining the
exercise value, so that `a` is no longer normal; and each memory and its square multiply a spline.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.boundary import Crossings
from zcr_xl.engines.normals import Normals
from zcr_xl.engines.paths import Paths
from zcr_xl.engines.recall import Recall, Scale
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints

_EDGE, _BINS = 3.6, 1024  # the splines are tabulated at this many values of a, out to +-_EDGE
_FINE, HEDGE, COARSE = 14, 7, 2  # pieces in a spline
_STIFFNESS = 0.02  # a penalty on bends, in paths: it matters only where there are hardly any
_BAND = 0.7  # how far from the boundary a path is near it, in moves of a between two notices
_NARROWEST_MOVE = 0.05
_RUNGS = 12

Multipliers = list[Floats | None]  # what each spline multiplies; None for the one that stands alone


@cache
def _splines(pieces: int) -> Floats:
    """Cubic B-splines with equally spaced knots, (splines, bins)."""
    x = np.abs((np.arange(_BINS) + 0.5) * pieces / _BINS - np.arange(-1, pieces + 2)[:, None])
    return np.asarray(((2 - x).clip(0) ** 3 - 4 * (1 - x).clip(0) ** 3) / 6)


@cache
def _penalty(pieces: tuple[int, ...]) -> Floats:
    bends = block_diag(*(np.diff(np.eye(count + 3), 2, axis=0) for count in pieces))
    return np.asarray(_STIFFNESS * bends.T @ bends + 1e-6 * np.eye(bends.shape[1]))


def _standardised(rows: Floats, floor: Floats | float = 0.0) -> Floats:
    return np.asarray(rows / np.sqrt(np.sum(rows * rows, axis=-1, keepdims=True) + floor + 1e-300))


class Followed(NamedTuple):
    """A block of paths under the policy."""

    stop: Ints  # each path's exercise; the number of exercises if none
    hedge: float  # the hedges' total gain
    crossings: Crossings | None


class _Memory:
    """Brings what the holder recalls into the state."""

    def __init__(self, training: Recall) -> None:
        self._scale = Scale(training.values, training.alive)

    def regressors(self, recall: Recall) -> Recall:
        return Recall(self._scale.scores(recall.values), recall.alive)

    def blend(self, a: Floats, in_curve: Floats, in_memories: Floats, training: Recall) -> None:
        """Take the exercise value's slopes in the curve's own `a`, and in each memory."""
        self._in_curve = in_curve[:, None] * 2 * _EDGE / _BINS
        self._in_memories = in_memories
        scores = self._scale.scores(training.values)
        self._predicted = Scale(self._prediction(a, scores), training.alive)

    def _prediction(self, a: Floats, scores: Floats) -> Floats:
        return np.asarray(self._in_curve * a + np.einsum("em,mep->ep", self._in_memories, scores))

    def state(self, a: Floats, recall: Recall) -> tuple[Floats, Floats]:
        """The blended `a` in bins, and the memories' standard scores."""
        scores = self._scale.scores(recall.values)
        blended = self._predicted.scores(self._prediction(a, scores))
        return _BINS / 2 * (1 + blended / _EDGE), scores


class Policy:
    """`payoffs` is the holder's deflated exercise value on the blocks, (exercises, paths).

    Where that value is linear in bonds, `linearised` is its V, (exercises, steps).
    """

    _hedges = 2  # how many of the splines are the hedge's
    _hedge_ridge = 0.0  # in paths
    _bins_per_unit = _BINS / (2 * _EDGE)

    def __init__(
        self,
        paths: Paths,
        times: Floats,
        blocks: list[Normals],
        payoffs: Floats,
        linearised: Floats | None,
        recall: Recall | None = None,
    ) -> None:
        self._count = len(times)
        self._is_curved = linearised is None
        self._pieces = (HEDGE, HEDGE, _FINE, *[COARSE] * (5 if self._is_curved else 2))
        self._deflator, rates = paths.zero_rates(times, paths.sigma)
        self._memory = _Memory(recall) if recall else None
        if linearised is None:
            known = self._memory.regressors(recall) if self._memory and recall else None
            linearised, in_memories = _best_direction(paths, times, blocks, payoffs, known)
        main = _standardised(linearised)
        move = np.zeros_like(main)
        move[:-1] = _standardised(main[1:] * (1 - paths.before(times[:-1])))
        self._move_variance = np.sum(move * move, axis=1, keepdims=True)
        self._bands = _BAND * _moves_between(main)
        self._lay_out(
            paths, times, np.concatenate([main, *_residual_components(main, rates), move])
        )
        state = np.concatenate([self._state(block) for block in blocks], axis=2)
        if self._memory and recall:
            self._memory.blend(state[0], np.linalg.norm(linearised, axis=1), in_memories, recall)
            self._pieces += (COARSE,) * 2 * len(recall.values)
        self._tables = np.zeros((len(self._pieces), self._count, _BINS))
        self._learnt(blocks, self._learn(state, payoffs, recall))

    def _lay_out(self, paths: Paths, times: Floats, rows: Floats) -> None:
        """The state's loadings: from the rows of a, b, c and e; then the log of the deflator."""
        normal = paths.normal(rows)
        normal[: len(times)] *= self._bins_per_unit  # so that a comes out as its bin
        normal[: len(times), 0] = _BINS / 2
        self._loadings = np.concatenate([normal, paths.lognormal(self._deflator)])

    def _state(self, normals: Normals) -> Floats:
        return normals.times(self._loadings).reshape(-1, self._count, len(normals.own))

    def _factors(self, state: Floats) -> Multipliers:
        b, c, e = state[1:4]
        terms: Multipliers = [e, e * e - self._move_variance, None, b, c]
        return [*terms, square := b * b, b * c, square * b] if self._is_curved else terms

    def _trust(self, state: Floats) -> Floats | None:
        """Each path's weight in the regression at each notice, if they are not all alike."""
        return None

    def _learnt(self, blocks: list[Normals], values: Floats) -> None:
        """Takes what the training paths are worth under the policy, with its hedge."""

    def _terms(self, state: Floats, recall: Recall | None) -> tuple[Ints, Floats, Multipliers]:
        """The bins of a, the deflators, and what each spline multiplies: the hedge's first."""
        a, log, terms = state[0], state[4], self._factors(state)
        if self._memory and recall:
            a, scores = self._memory.state(a, recall)
            terms += [*scores, *scores**2]
        return a.clip(0, _BINS - 1).astype(np.intp), np.exp(log), terms

    def _learn(self, state: Floats, payoffs: Floats, recall: Recall | None) -> Floats:
        bins, deflators, terms = self._terms(state, recall)
        edges = np.cumsum([0, *(count + 3 for count in self._pieces)])
        basis = np.empty((edges[-1], payoffs.shape[1]))
        held, split, trust = np.zeros(payoffs.shape[1]), edges[self._hedges], self._trust(state)
        penalty = _penalty(self._pieces) + np.diag(
            self._hedge_ridge * (np.arange(edges[-1]) < split)
        )
        for j in reversed(range(self._count)):
            for term, count, part in zip(
                terms, self._pieces, np.split(basis, edges[1:-1]), strict=True
            ):
                _splines(count).take(bins[j], axis=1, out=part, mode="clip")
                if term is not None:
                    part *= term[j]
            living = basis * recall.alive[j] if recall else basis
            weighted = living if trust is None else living * trust[j]
            gram = weighted @ living.T + penalty
            fitted = np.linalg.solve(gram, weighted @ ((payoffs[j] - held) / deflators[j]))
            for table, count, part in zip(
                self._tables, self._pieces, np.split(fitted, edges[1:-1]), strict=True
            ):
                table[j] = part @ _splines(count)
            hedge, gain = fitted[:split] @ living[:split], fitted[split:] @ basis[split:]
            held = np.where(gain > 0, payoffs[j], held + hedge * deflators[j])
        return held

    @property
    def states(self) -> Floats:
        """The loadings of a, b and c as standard normals, (3 x exercises, normals)."""
        rows = self._loadings[: 3 * self._count].copy()
        rows[: self._count] /= self._bins_per_unit
        return rows

    def follow(
        self, normals: Normals, recall: Recall | None = None, *, crossings: bool
    ) -> Followed:
        """`crossings` can be asked for where the exercise value is linear in bonds."""
        bins, deflators, terms = self._terms(self._state(normals), recall)
        bins += _BINS * np.arange(self._count)[:, None]
        parts = [table.take(bins, mode="clip") for table in self._tables]
        for part, term in zip(parts, terms, strict=True):
            if term is not None:
                part *= term
        (hedge, *other_hedges), (gain, *others) = parts[: self._hedges], parts[self._hedges :]
        for other in others:
            gain += other
        waiting = gain <= 0
        for j in range(1, self._count):
            waiting[j] &= waiting[j - 1]
        for other in other_hedges:
            hedge += other
        deflators *= waiting * recall.alive if recall else waiting
        stop = waiting.sum(axis=0, dtype=np.int16).astype(np.intp)
        near = self._crossings(stop, gain, bins, terms) if crossings else None
        return Followed(stop, float(np.vdot(hedge, deflators)), near)

    @cached_property
    def _slopes(self) -> Floats:
        """The derivatives in a of the gain's three splines, which are flat past their ends."""
        slopes = np.gradient(self._tables[2:], 2 * _EDGE / _BINS, axis=2)
        slopes[:, :, [0, -1]] = 0.0
        return np.asarray(slopes)

    @cached_property
    def _reach(self) -> Floats:
        """For each exercise and bin of a, the gain or loss of a path at the edge of the band."""
        steepness = np.sqrt(self._slopes[0] ** 2 + self._tables[3] ** 2 + self._tables[4] ** 2)
        return np.asarray(steepness * self._bands[:, None])

    def _crossings(self, stop: Ints, gain: Floats, bins: Ints, terms: Multipliers) -> Crossings:
        dates = np.arange(self._count)[:, None]
        is_near = (np.abs(gain) < self._reach.take(bins, mode="clip")) & (dates <= stop)
        near = np.flatnonzero(is_near)
        exercise, path = np.divmod(near, len(stop))
        bins, (b, c) = bins.take(near), (np.asarray(term).take(near) for term in terms[3:])
        level, with_b, with_c = (slopes.take(bins) for slopes in self._slopes)
        in_state = [level + with_b * b + with_c * c, *(t.take(bins) for t in self._tables[3:])]
        density = tape.step_slope(gain.take(near), self._reach.take(bins))

        later = stop[path]
        stopping = np.flatnonzero(later == exercise)
        would = (gain[:, path[stopping]] > 0) & (dates > exercise[stopping])
        later[stopping] = np.where(would.any(axis=0), would.argmax(axis=0), self._count)
        return Crossings(path, exercise, later, np.column_stack(in_state) * density[:, None])


def _moves_between(main: Floats) -> Floats:
    """How far a moves from each notice to the one before it or after it, whichever is less."""
    together = np.sum(main[1:] * main[:-1], axis=1).clip(-1.0, 1.0)
    moves = np.sqrt(1 - together**2)
    lesser: Floats = np.minimum(np.append(1.0, moves), np.append(moves, 1.0))
    return lesser.clip(_NARROWEST_MOVE)


def _best_direction(
    paths: Paths, times: Floats, blocks: list[Normals], payoffs: Floats, known: Recall | None
) -> tuple[Floats, Floats]:
    """The mix of rates on which the exercise value regresses best, and its slopes in `known`.

    It takes the whole curve: a later CMS spread hangs on forwards that no rate fixed today shows.
    """
    deflator, rates = paths.zero_rates(times, paths.sigma, _RUNGS)
    count, size, steps = rates.shape
    rows = _standardised(rates)
    loadings = paths.normal(rows.reshape(-1, steps))
    loadings = np.concatenate([loadings, paths.lognormal(deflator)])
    width = size + (len(known.values) if known else 0)
    moments = np.zeros((count, width + 2, width + 2))
    for block, own in zip(blocks, np.split(np.arange(payoffs.shape[1]), len(blocks)), strict=True):
        seen = block.times(loadings)
        worth = (payoffs[:, own] / np.exp(seen[-count:]))[:, None]
        memories = [known.values[:, :, own].swapaxes(0, 1)] if known else []
        x = np.hstack(
            [seen[:-count].reshape(count, size, -1), *memories, np.ones_like(worth), worth]
        )
        if known:
            x[:, :-1] *= known.alive[:, None, own]
        moments += x @ x.swapaxes(1, 2)
    gram = moments[:, :-1, :-1] + 1e-5 * payoffs.shape[1] * np.eye(width + 1)
    slopes = np.linalg.solve(gram, moments[:, :-1, -1:])
    return (slopes[:, :size] * rows).sum(axis=1), slopes[:, size:width, 0]


def _residual_components(main: Floats, rates: Floats) -> Floats:
    """The two largest moves of the rates that are independent of `main`: (2, exercises, steps)."""
    left = rates - (rates @ main[:, :, None]) * main[:, None]
    vectors = np.linalg.eigh(left @ left.swapaxes(1, 2))[1][:, :, :-3:-1]
    floor = 1e-9 * np.sum(rates * rates, axis=(1, 2))[:, None, None]
    return _standardised(vectors.swapaxes(1, 2) @ left, floor).swapaxes(0, 1)
