"""The fixed paths on which the smile's closed form is conditioned."""

from functools import cache, lru_cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from zcr_xl.numerics.arrays import Floats

_MOST_CELLS = 512  # more than the longest horizon has


@lru_cache(maxsize=128)
def driving_normals(edges: tuple[float, ...], paths: int) -> Floats:
    """One unit normal for each cell between these edges, (cells, paths).

    They are antithetic Sobol points on the principal components of their weighted running sum,
    and are adjusted to have exactly the right covariance.
    """
    widths = np.diff(edges)
    if not len(widths):
        return np.zeros((0, 1))
    while paths < 4 * len(widths):  # Fewer paths could not be given that covariance.
        paths *= 2
    half = _sobol_normals(paths // 2)[: len(widths)]
    half = solve_triangular(np.linalg.cholesky(half @ half.T / half.shape[1]), half, lower=True)
    half = _principal_components(np.array(edges)) @ half
    return np.hstack([half, -half])


def _principal_components(edges: Floats) -> Floats:
    """(cells, components), the largest first. A cell counts by the time that is left after it."""
    widths = np.diff(edges)
    left = edges[-1] - edges[:-1] - widths / 2 + edges[-1] / 2
    roots = np.sqrt(widths)
    vectors = np.linalg.eigh(np.minimum.outer(left, left) * np.outer(roots, roots))[1][:, ::-1]
    return np.asarray(vectors * np.where(vectors[0] < 0, -1.0, 1.0))


@cache
def _sobol_normals(count: int) -> Floats:
    from scipy.stats import qmc  # It is slow to import, and only a smile needs it here.

    points = qmc.Sobol(_MOST_CELLS, rng=np.random.default_rng(0)).random(count)
    return np.asarray(ndtri(points + 0.5**31).T)
