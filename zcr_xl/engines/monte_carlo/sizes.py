"""How many paths a simulation takes, and how many of them it works on at a time."""

import math
from dataclasses import dataclass

from zcr_xl.engines.monte_carlo.legs import SimulatedLegs

STREAMS = 8  # independent scramblings, whose spread gives the standard error
_PATHS, _FEWER_PATHS, _MANY_OBSERVATIONS = 65536, 16384, 600
_FEWEST_TRAINING, _MOST_TRAINING, _MANY_NOTICES = 4096, 16384, 24
# Paths at a time, unless bonds times paths would pass the last of these.
_BLOCK, _SMILE_BLOCK, _BLOCK_VALUES = 4096, 2048, 2_000_000
_SMALLEST_BLOCK, _SMALLEST_TRAINING_BLOCK = 32, 256


@dataclass(frozen=True)
class Sizes:
    """Each is a number of paths."""

    wanted: int
    stream: int
    block: int
    training: int
    training_block: int

    @classmethod
    def choose(
        cls, paths: int | None, notices: int, legs: SimulatedLegs | None, *, has_smile: bool
    ) -> "Sizes":
        """`paths` is the setting. By default, a trade that observes many bonds takes fewer."""
        is_heavy = legs is not None and legs.observations > _MANY_OBSERVATIONS
        paths = paths or (_FEWER_PATHS if is_heavy else _PATHS)
        bonds = legs.observer.bonds if legs else 1
        largest = min(_SMILE_BLOCK if has_smile else _BLOCK, _BLOCK_VALUES / bonds)
        block = _block_size(math.ceil(paths / STREAMS), largest)
        # The policy's errors add up over many notices. They are also larger where the volatility
        # is random, or coupons are not known at exercise.
        is_hard = legs is not None or has_smile or notices > _MANY_NOTICES
        fewest = _FEWEST_TRAINING * (2 if is_hard else 1)
        return cls(
            wanted=paths,
            stream=block * math.ceil(paths / (STREAMS * block)),
            block=block,
            training=min(max(paths // 16, fewest), _MOST_TRAINING),
            training_block=max(block, _SMALLEST_TRAINING_BLOCK),
        )


def _block_size(in_stream: int, largest: float) -> int:
    """A power of two, so that a block is a balanced set of Sobol points.

    A stream takes whole blocks. Unless one block is just what it needs, it takes at least two, so
    that the paths are not rounded up far.
    """
    is_power_of_two = in_stream.bit_count() == 1
    most = min(largest, in_stream if is_power_of_two else in_stream / 2)
    return int(2 ** int(math.log2(max(most, _SMALLEST_BLOCK))))
