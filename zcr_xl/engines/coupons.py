"""A strip's coupons on a block of paths, from the forms that it observes."""

from collections.abc import Iterator

import numpy as np

from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.formula import Index, Observations, Positive, evaluate
from zcr_xl.trades.rates import Rates
from zcr_xl.trades.strips import Strip

# range() is smoothed over this many standard deviations of its margin, either side of the barrier.
_SMOOTHING = 0.35


class Coupons:
    """The smoothing of each comparison is set by the first block of paths, and then held."""

    def __init__(self, strip: Strip, path_weights: Floats | None = None) -> None:
        self._strip, self._path_weights = strip, path_weights
        self._widths: dict[Positive, Floats] = {}

    def _width(self, condition: Positive, margins: Floats) -> Floats:
        if condition not in self._widths:
            moves = margins - margins[:, :1]
            moves = moves - np.average(moves, 1, self._path_weights, keepdims=True)
            variance = np.average(moves**2, 1, self._path_weights, keepdims=True)
            self._widths[condition] = _SMOOTHING * np.sqrt(variance)
        return self._widths[condition]

    def values(self, forms: Iterator[Var]) -> Var:
        """Deflated payments, (periods, paths). Takes its forms in the order of `Strip.forms`."""

        def read(rates: dict[Index, Rates]) -> dict[Index, Var]:
            return {i: next(forms) / next(forms) + r.level[:, None] for i, r in rates.items()}

        strip, payment = self._strip, next(forms)
        seen = Observations(read(strip.coupon), read(strip.daily), strip.shares, self._width)
        return payment * evaluate(strip.formula, seen)
