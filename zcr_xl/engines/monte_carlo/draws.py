"""The random numbers: Sobol points for the directions that matter most, and pseudo-random normals.

The directions that Sobol points do not drive carry little of the variance. So one pseudo-random
draw serves eight paths, with alternating signs, and those directions cost an eighth as much.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.cache import SizedCache

SOBOL_DIMENSIONS = 32
PATHS_PER_DRAW = 8
_BATCH = 8192  # Sobol points drawn at a time
_BITS = 30
_WIDTH_STEP = 64  # steps are drawn in multiples of this, so that trades on other dates share them
_MIRROR = np.array([1.0] + [-1.0] * SOBOL_DIMENSIONS)
# Only a stream's first batch is kept, so that memory does not grow with the paths.
_DRAWN = SizedCache[Floats](64_000_000, lambda drawn: drawn.nbytes)


class Draws(NamedTuple):
    """The standard normals for one block of paths."""

    sobol: Floats  # (paths, 1 + SOBOL_DIMENSIONS); the first column is all ones
    pseudo: Floats  # (draws, steps); each row serves several paths

    def reshuffled(self, kept: int) -> "Draws":
        """With a row of `pseudo` for every two paths, for where products of normals matter.

        A change of sign leaves a product as it was. So each pair of paths that shares a draw takes
        its normals in a different order, and with different signs. The first `kept` normals are
        shuffled among themselves, so that they do not depend on how many follow.
        """
        by_step = self.pseudo.T.copy()
        order, signs = _shuffles(kept, len(by_step))
        shuffled = by_step[order]
        shuffled *= signs
        return Draws(self.sobol, shuffled.reshape(len(by_step), len(self.sobol) // 2).T)


def draw(seed: int, stream: int, count: int, size: int, steps: int) -> Iterator[Draws]:
    """At least `count` paths of a stream, in blocks. `size` is a power of two, up to 8192.

    Streams are independent. A column does not depend on how many are asked for, so nearby markets
    get the same paths.
    """
    width = _WIDTH_STEP * -(-steps // _WIDTH_STEP)
    for batch, sobol in zip(range(0, count, _BATCH), _batches(seed, stream), strict=False):
        for first in range(0, min(_BATCH, count - batch), size):
            key = seed, stream, batch + first, size, width
            pseudo = _pseudo(*key) if batch else _DRAWN.get(key, partial(_pseudo, *key))
            yield Draws(sobol[first : first + size], pseudo[:, :steps])


def _batches(seed: int, stream: int) -> Iterator[Floats]:
    """A stream's Sobol normals. Each batch is followed by its mirror image, which costs nothing."""

    def draws(skipped: int) -> Iterator[Floats]:
        from scipy.stats import qmc  # slow to import, and only a simulation needs it

        points = qmc.Sobol(SOBOL_DIMENSIONS, bits=_BITS, rng=np.random.default_rng([seed, stream]))
        if skipped:
            points.fast_forward(skipped)
        while True:
            normals = ndtri(points.random(_BATCH) + 0.5 ** (_BITS + 1))
            yield np.column_stack([np.ones(_BATCH), normals])

    first = _DRAWN.get((seed, stream), lambda: next(draws(0)))
    for sobol in chain([first], draws(_BATCH)):
        yield sobol
        yield sobol * _MIRROR


def _pseudo(seed: int, stream: int, first: int, size: int, steps: int) -> Floats:
    random = np.random.default_rng([seed, stream, 1 + first])
    return random.standard_normal((steps, size // PATHS_PER_DRAW)).T.copy()


@lru_cache(maxsize=64)
def _shuffles(kept: int, steps: int) -> tuple[Ints, Floats]:
    random, pairs = np.random.default_rng(0), PATHS_PER_DRAW // 2
    orders, signs = [], []
    for places in np.split(np.arange(steps), [kept]):
        orders.append(np.column_stack([random.permutation(places) for _ in range(pairs)]))
        signs.append(random.choice([-1.0, 1.0], (len(places), pairs, 1)))
    return np.vstack(orders), np.vstack(signs)
