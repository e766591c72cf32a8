"""The random numbers: scrambled Sobol points for the directions that matter most.

Every other direction takes pseudo-random normals. They carry little of the variance, so each draw
serves eight paths with alternating signs, which makes them an eighth of the cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain

import numpy as np
from scipy.special import ndtri

from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.cache import SizedCache

SOBOL_DIMENSIONS = 32
SIGNS = np.array([1.0, -1.0] * 4)
_BATCH = 8192  # Sobol points drawn at a time
_BITS = 30
_MIRROR = np.array([1.0] + [-1.0] * SOBOL_DIMENSIONS)
# Only a stream's first batch is kept, so that memory does not grow with the paths.
_DRAWN = SizedCache[Floats](40_000_000, lambda drawn: drawn.nbytes)


@dataclass(eq=False)
class Normals:
    """The normals of a block of paths. Loadings have a column for each of `own`, then `shared`."""

    own: Floats  # (paths, normals); the first is the constant one
    shared: Floats | None = None  # (paths / 8, normals)

    def times(self, loadings: Floats, out: Floats | None = None) -> Floats:
        """(rows, paths)."""
        split = self.own.shape[1]
        product: Floats = np.matmul(loadings[:, :split], self.own.T, out=out)
        if self.shared is not None:
            common = (loadings[:, split:] @ self.shared.T)[:, None]
            pairs = product.reshape(len(loadings), -1, 2, len(self.shared))
            pairs[:, :, 0] += common
            pairs[:, :, 1] -= common
        return product

    def adjoint(self, gradient: Floats, loadings: Floats) -> Floats:
        """From a gradient in the result of `times` to the gradient in the loadings."""
        if self.shared is None:
            return gradient @ self.own
        folded = SIGNS @ gradient.reshape(len(gradient), len(SIGNS), -1)
        return np.hstack([gradient @ self.own, folded @ self.shared])

    def of(self, paths: Ints) -> Floats:
        """All the normals of some paths, (paths, normals)."""
        assert self.shared is not None
        signed = np.concatenate([self.shared, -self.shared])
        return np.hstack([self.own[paths], signed[paths % len(signed)]])

    def gather(self, gradient: Floats, loadings: Floats, paths: Ints) -> None:
        """Takes a gradient in `times` on some paths. Plain normals have no use for it."""


def draw(seed: int, stream: int, count: int, size: int, steps: int) -> Iterator[Normals]:
    """At least `count` paths of a stream, in blocks. `size` is a power of two, up to 8192.

    Streams are independent. A column does not depend on how many are asked for, so nearby markets
    get the same paths.
    """
    for batch, own in zip(range(0, count, _BATCH), _batches(seed, stream), strict=False):
        for first in range(0, min(_BATCH, count - batch), size):
            key = seed, stream, batch + first, size, steps
            shared = _pseudo(*key) if batch else _DRAWN.get(key, partial(_pseudo, *key))
            yield Normals(own[first : first + size], shared)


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
    for own in chain([first], draws(_BATCH)):
        yield own
        yield own * _MIRROR


def _pseudo(seed: int, stream: int, first: int, size: int, steps: int) -> Floats:
    random = np.random.default_rng([seed, stream, 1 + first])
    return random.standard_normal((steps, size // len(SIGNS))).T.copy()


@lru_cache(maxsize=64)
def _shuffles(steps: int) -> tuple[Ints, Floats]:
    random, pairs = np.random.default_rng(0), len(SIGNS) // 2
    order = np.column_stack([random.permutation(steps) for _ in range(pairs)])
    return order, random.choice([-1.0, 1.0], (steps, pairs, 1))


class Basis:
    """Lays the Sobol points along the principal components of some rates' loadings on the steps."""

    def __init__(self, rates: Floats) -> None:
        variances, vectors = np.linalg.eigh(rates @ rates.T)
        top = np.flatnonzero(variances > 1e-10 * variances.max(initial=0))[::-1][:SOBOL_DIMENSIONS]
        leading = np.linalg.qr(rates.T @ vectors[:, top])[0]
        probe = np.exp(-np.linspace(0, 30, len(leading))) @ leading  # fixes each one's sign
        self._leading = np.zeros((len(leading), SOBOL_DIMENSIONS))
        self._leading[:, : len(top)] = leading * np.where(probe < 0, -1.0, 1.0)

    def loadings(self, mean: Floats, on_steps: Floats) -> Floats:
        """From loadings on the steps' own normals to loadings on `Normals`."""
        leading = on_steps @ self._leading
        return np.column_stack([mean, leading, on_steps - leading @ self._leading.T])

    def on_steps(self, normals: Normals) -> Floats:
        """Every step's own normal, (steps, paths), for where products of them matter.

        A change of sign leaves a product as it was. So each pair of paths that shares a draw takes
        its normals in a different order.
        """
        assert normals.shared is not None
        drawn = normals.shared.T
        order, signs = _shuffles(len(drawn))
        rest = (drawn[order] * signs).reshape(len(drawn), len(normals.own) // 2)
        rest -= self._leading @ (self._leading.T @ rest)
        z: Floats = self._leading @ normals.own[:, 1:].T
        z[:, : rest.shape[1]] += rest
        z[:, rest.shape[1] :] -= rest
        return z

    def adjoint(self, gradient: Floats) -> tuple[Floats, Floats]:
        """The gradients in the two arguments of `loadings`."""
        leading, rest = np.split(gradient[:, 1:], [SOBOL_DIMENSIONS], axis=1)
        return gradient[:, 0], rest + (leading - rest @ self._leading) @ self._leading.T
