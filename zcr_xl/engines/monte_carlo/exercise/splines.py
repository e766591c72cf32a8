"""Least squares on a sum of splines in one variable, each of which multiplies a term of its own.

The variable is cut into fine bins, and a spline is a table with a value for each bin. The paths
enter the normal equations only through sums by bin, so the cost grows with the number of terms,
and hardly with the number of knots.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.numerics.arrays import Floats, Ints

BINS = 1024
_STIFFNESS = 0.02  # a penalty on bends, in paths: it matters only where there are hardly any
_RIDGE = 1e-6

Term = Floats | None  # its value on each path; None for the spline that stands alone


@cache
def _basis(pieces: int) -> Floats:
    """Cubic B-splines with equally spaced knots, (pieces + 3, bins)."""
    x = np.abs((np.arange(BINS) + 0.5) * pieces / BINS - np.arange(-1, pieces + 2)[:, None])
    return np.asarray(((2 - x).clip(0) ** 3 - 4 * (1 - x).clip(0) ** 3) / 6)


@cache
def _basis_products(first: int, second: int) -> Floats:
    """(bins, each pair of one B-spline from each basis)."""
    return (_basis(first).T[:, :, None] * _basis(second).T[:, None, :]).reshape(BINS, -1)


def product(*terms: Term) -> Term:
    """The product of the terms that are given, or None if none is."""
    given = [term for term in terms if term is not None]
    return reduce(np.multiply, given) if given else None


class SplineRegression:
    """Each spline has its own number of `pieces`, and `ridges` of its own, counted in paths."""

    def __init__(self, pieces: Sequence[int], ridges: Sequence[float]) -> None:
        self._pieces, sizes = pieces, [count + 3 for count in pieces]
        self._parts = [slice(*edges) for edges in pairwise(np.cumsum([0, *sizes]).tolist())]
        bends = block_diag(*(np.diff(np.eye(size), 2, axis=0) for size in sizes))
        self._penalty = _STIFFNESS * bends.T @ bends + np.diag(np.repeat(ridges, sizes) + _RIDGE)

    def normal_matrices(self, bins: Ints, terms: Sequence[Term], weights: Term) -> Floats:
        """One for each of several regressions. The arguments are (regressions, paths)."""
        count = len(bins)
        places = (bins + BINS * np.arange(count)[:, None]).ravel()
        weighted = [product(term, weights) for term in terms]
        matrices = np.empty((count, *self._penalty.shape))
        for first, second in combinations_with_replacement(range(len(terms)), 2):
            pair = product(weighted[first], terms[second])
            sums = np.bincount(places, None if pair is None else pair.ravel(), count * BINS)
            pieces = self._pieces[first], self._pieces[second]
            part = sums.reshape(count, BINS) @ _basis_products(*pieces)
            part = part.reshape(count, pieces[0] + 3, pieces[1] + 3)
            matrices[:, self._parts[first], self._parts[second]] = part
            matrices[:, self._parts[second], self._parts[first]] = part.swapaxes(1, 2)
        matrices += self._penalty
        return matrices

    def fit(self, matrix: Floats, bins: Ints, terms: Sequence[Term], targets: Floats) -> Floats:
        """One regression's tables, (splines, bins). `targets` are already times their weights."""
        sums = [
            _basis(count) @ np.bincount(bins, product(term, targets), BINS)
            for count, term in zip(self._pieces, terms, strict=True)
        ]
        fitted = np.linalg.solve(matrix, np.concatenate(sums))
        pairs = zip(self._pieces, self._parts, strict=True)
        return np.array([fitted[part] @ _basis(count) for count, part in pairs])


def spline_sum(tables: Sequence[Floats] | Floats, places: Ints, terms: Sequence[Term]) -> Floats:
    """The sum of each table, read at these places in its flattened form, times its term."""
    parts = []
    for table, term in zip(tables, terms, strict=True):
        parts.append(table.take(places, mode="clip"))
        if term is not None:
            parts[-1] *= term
        if len(parts) > 1:
            parts[0] += parts.pop()
    return np.asarray(parts[0])
