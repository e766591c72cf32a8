"""The Newton system of a constrained fit on a mesh:

    | W   J' | | y |   | a |
    | J  -D  | | m | = | b |

W is block tridiagonal and D is diagonal. Eliminating block by block costs a small part of a dense
factorisation. The blocks go from last to first, because an option does not depend on sigma after
its expiry, so the late blocks involve few of the constraints. The first block is solved together
with J, because W alone is nearly singular.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from zcr_xl.numerics.arrays import Bools, Floats

_PANEL = 48  # constraints whose products are taken together


@dataclass(frozen=True, eq=False)
class Bands:
    """A symmetric block tridiagonal matrix."""

    diagonal: Floats  # (blocks, size, size)
    upper: Floats  # (blocks - 1, size, size)

    def plus(self, other: "Bands", scale: float = 1.0) -> "Bands":
        return Bands(self.diagonal + scale * other.diagonal, self.upper + scale * other.upper)


class _Symmetric:
    """A Bunch-Kaufman factorisation, which also counts the negative eigenvalues."""

    def __init__(self, matrix: Floats) -> None:
        self._factor, self._pivots, info = lapack.dsytrf(matrix, lower=1, lwork=32 * len(matrix))
        if info:
            raise np.linalg.LinAlgError("singular block")
        single = self._pivots > 0  # each 2 x 2 pivot has one negative eigenvalue
        negative = np.count_nonzero(single & (self._factor.diagonal() < 0))
        self.negatives = int(negative + np.count_nonzero(~single) // 2)

    def solve(self, right: Floats) -> Floats:
        return np.asarray(lapack.dsytrs(self._factor, self._pivots, right, lower=1)[0])

    def inverse(self) -> Floats:
        lower = lapack.dsytri(self._factor, self._pivots, lower=1)[0]
        return np.asarray(np.where(_lower_triangle(len(lower)), lower, lower.T))


@lru_cache(maxsize=8)
def _lower_triangle(size: int) -> Bools:
    return np.tri(size, dtype=bool)


class Saddle:
    """The factorised system. `rows` is J, shaped (constraints, blocks, size), and `diagonal` D."""

    def __init__(self, bands: Bands, rows: Floats, diagonal: Floats) -> None:
        count, blocks, size = rows.shape
        starts = _first_constraints(rows)
        # For each block after the first: the inverse of its pivot, and that inverse times the
        # block's coupling to the block before it, and times its coupling to the constraints.
        self._inverses = np.empty((blocks - 1, size, size))
        self._to_block = np.empty((blocks - 1, size, size))
        self._to_constraints = np.zeros((blocks - 1, size, count))
        couplings = rows.transpose(1, 2, 0).copy()  # (blocks, size, constraints)
        pivot, negatives = bands.diagonal[-1], 0
        for i in reversed(range(blocks - 1)):
            factor, upper, involved = _Symmetric(pivot), bands.upper[i], slice(starts[i + 1], None)
            negatives += factor.negatives
            inverse = self._inverses[i] = factor.inverse()
            self._to_block[i] = inverse @ upper.T
            solved = self._to_constraints[i, :, involved] = inverse @ couplings[i + 1, :, involved]
            pivot = bands.diagonal[i] - upper @ self._to_block[i]
            couplings[i, :, involved] -= upper @ solved
        # What is left couples the first block and the constraints. Only its lower half is read.
        corner = np.zeros((size + count, size + count))
        corner[:size, :size] = pivot
        corner[size:, :size] = couplings[0].T
        products = _lower_products(couplings[1:], self._to_constraints, starts[1:])
        corner[size:, size:] = -np.diag(diagonal) - products
        self._corner = _Symmetric(corner)
        # This holds when W + J' D^-1 J is positive definite, so that a step leads downhill.
        self.is_convex = negatives + self._corner.negatives == np.count_nonzero(diagonal >= 0)

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Returns y, shaped (blocks, size) like a, and m."""
        y, size = a.copy(), a.shape[1]
        to_constraints = self._to_constraints.reshape(-1, len(b))
        for i in reversed(range(len(self._to_block))):
            y[i] -= y[i + 1] @ self._to_block[i]
        right = np.concatenate([y[0], b - y[1:].ravel() @ to_constraints])
        y[0], m = np.split(self._corner.solve(right[:, None])[:, 0], [size])
        y[1:] = (self._inverses @ y[1:, :, None])[..., 0] - (to_constraints @ m).reshape(-1, size)
        for i, to_block in enumerate(self._to_block):
            y[i + 1] -= to_block @ y[i]
        return y, m

    def responses(self, b: Floats) -> Floats:
        """y for each column of b, with a = 0: (blocks, size, columns)."""
        size = self._to_block.shape[1]
        y = np.empty((len(self._to_block) + 1, size, b.shape[1]))
        y[0], m = np.split(self._corner.inverse()[:, size:] @ b, [size])
        for i, to_block in enumerate(self._to_block):
            y[i + 1] = -(self._to_constraints[i] @ m) - to_block @ y[i]
        return y


def _lower_products(left: Floats, right: Floats, starts: list[int]) -> Floats:
    """The lower triangle of the sum over blocks of left' right, a panel of columns at a time.

    Both are shaped (blocks, size, constraints), and each block is zero before its start.
    """
    _, size, count = left.shape
    products = np.zeros((count, count))
    left, right = left.reshape(-1, count), right.reshape(-1, count)
    for first in range(0, count, _PANEL):
        panel = slice(first, first + _PANEL)
        depth = size * bisect_left(starts, first + _PANEL)
        products[first:, panel] = left[:depth, first:].T @ right[:depth, panel]
    return products


def _first_constraints(rows: Floats) -> list[int]:
    """For each block, the first constraint that involves it or any later block."""
    involved = rows.any(axis=2)
    first = np.where(involved.any(axis=0), involved.argmax(axis=0), len(rows))
    return [int(start) for start in np.minimum.accumulate(first[::-1])[::-1]]
