"""The random numbers: scrambled Sobol points, laid along Brownian motion's principal components."""

import numpy as np
from scipy.special import ndtri

from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.cache import SizedCache

BLOCK = 1024  # paths drawn at a time
_SOBOL_DIMENSIONS = 32  # later components matter too little to gain from Sobol points
_BITS = 30
_KEPT_BLOCKS = 4  # of each stream: enough for the default paths, so memory does not grow with more
_DRAWN = SizedCache[Floats](48_000_000, lambda block: block.nbytes)


def draw(seed: int, stream: int, block: int, dimensions: int) -> Floats:
    """(dimensions, BLOCK) normals. Each stream is scrambled independently of the others.

    A row does not depend on how many are asked for, so nearby markets get the same paths.
    """
    rows = -(-dimensions // _SOBOL_DIMENSIONS) * _SOBOL_DIMENSIONS

    def make() -> Floats:
        from scipy.stats import qmc  # slow to import, and only a simulation needs it

        sobol = qmc.Sobol(_SOBOL_DIMENSIONS, bits=_BITS, rng=np.random.default_rng([seed, stream]))
        if block:
            sobol.fast_forward(block * BLOCK)
        leading = ndtri(sobol.random(BLOCK).T + 0.5 ** (_BITS + 1))
        rest = np.random.default_rng([seed, stream, block + 1])
        return np.vstack([leading, rest.standard_normal((rows - _SOBOL_DIMENSIONS, BLOCK))])

    drawn = _DRAWN.get((seed, stream, block, rows), make) if block < _KEPT_BLOCKS else make()
    return drawn[:dimensions]


def principal_components(weights: Floats) -> Floats:
    """A rotation from independent normals, most important first, to the steps' own normals.

    It depends on the time steps alone, so a price is a smooth function of the market.
    """
    left = np.cumsum(weights[::-1])[::-1] - weights / 2
    root = np.sqrt(weights)
    vectors = np.linalg.eigh(np.minimum.outer(left, left) * np.outer(root, root))[1][:, ::-1]
    return np.asarray(vectors * np.where(vectors[:1] < 0, -1.0, 1.0))
