"""How far either side of its barrier a comparison is smoothed, so that it has a derivative."""

import numpy as np

from zcr_xl.numerics.arrays import Floats
from zcr_xl.trades.formula.nodes import If, Positive, Previous, Total, is_cap_or_floor, walk

# Half-widths, in standard deviations of the margin. The kernel's second moment is zero, so a
# payment that is linear in the indicator can be smoothed widely. Any other payment is biased in
# proportion to the width.
WIDE, NARROW = 0.35, 0.05
UNDER_A_SMILE = 0.15  # at most: fat tails widen the deviation, and sharpen the density's peak
# A margin that many paths can share is far from normal, so its zone also holds at most this share
# of the paths.
_MOST_PATHS = 0.05
# A zone shrinks to avoid a shared margin, down to this share of its width. Then it moves aside.
_NARROWEST = 0.05
_DIGITS = 13  # margins that agree to so many decimals are the same


class Smoothing:
    """The zone over which each comparison is smoothed. The first block of paths sets it."""

    def __init__(self, deviations: float, path_weights: Floats | None = None) -> None:
        self._deviations, self._path_weights = deviations, path_weights
        self._zones: dict[Positive, tuple[Floats, Floats]] = {}

    def width(self, condition: Positive, margins: Floats) -> Floats:
        if condition not in self._zones:
            self._zones[condition] = self._zone(condition, np.atleast_2d(margins))
        return self._zones[condition][0]

    def centre(self, condition: Positive) -> Floats:
        return self._zones[condition][1]

    def _zone(self, condition: Positive, margins: Floats) -> tuple[Floats, Floats]:
        moves = margins - margins[:, :1]
        weights = self._path_weights if margins.shape[1] > 1 else None
        moves = moves - np.average(moves, 1, weights, keepdims=True)
        deviation = np.sqrt(np.average(moves**2, 1, weights, keepdims=True))
        width, centre = self._deviations * deviation, np.zeros_like(deviation)
        if _can_be_shared(condition):
            for row, own in enumerate(margins):
                width[row], centre[row] = _clear_of_repeats(own, width[row, 0])
        return width, centre


def _can_be_shared(condition: Positive) -> bool:
    """Whether many paths can share one margin, as they do on a floor or after a fixed coupon."""
    return not condition.daily and any(
        isinstance(node, If | Previous | Total) or is_cap_or_floor(node) for node in walk(condition)
    )


def _clear_of_repeats(margins: Floats, width: float) -> tuple[float, float]:
    """A width and a centre that leave outside the zone every margin that several paths share.

    Such paths are wholly on one side of the barrier. Inside the zone they would all count partly on
    the other.
    """
    values, counts = np.unique(margins.round(_DIGITS), return_counts=True)
    shared, distances = values[counts > 2], np.sort(np.abs(values[counts <= 2]))
    if (most := int(_MOST_PATHS * len(margins))) < len(distances):
        width = min(width, distances[most])
    below = -shared[shared <= 0].max(initial=-np.inf)
    above = shared[shared > 0].min(initial=np.inf)
    width = min(width, max(min(below, above), _NARROWEST * width), (below + above) / 2)
    return width, float(np.clip(0.0, width - below, above - width))
