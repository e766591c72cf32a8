"""How vols move, and which few of the quoted points hedge a vega best under those moves."""

import numpy as np

from zcr_xl.model.calibration.instruments import caplet_tenor
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats

# From about 950 daily SOFR matrices of 2021-2024: a normal vol moves by 2.5 bp a day, times these
# powers of its expiry and its tenor in years.
_DAILY_BP, _EXPIRY_POWER, _TENOR_POWER = 2.5, -0.26, -0.15
# Two vols are correlated by exp(-distance / 5), with distance measured in log expiry and log tenor.
# 1Y x 10Y and 10Y x 10Y are then 0.63 correlated, and 4Y x 5Y and 5Y x 5Y 0.96.
_REACH = 5.0
_MOST_EXCHANGED = 12  # past so many points, each further one is just added
_NO_GAIN = 1e-12  # of the variance


def vol_covariance(model: Model) -> Floats:
    """The covariance of a day's moves in the quotes' normal vols, in bp squared."""
    caplet = caplet_tenor(model.curves.convention).years
    points = [(expiry.years, tenor.years) for expiry, tenor in model.vols.cells]
    points += [(cap.maturity.tenor.years / 2, caplet) for cap in model.caps]
    logs = np.log(points)
    sizes = _DAILY_BP * np.exp(logs @ [_EXPIRY_POWER, _TENOR_POWER])
    correlation = np.exp(-np.linalg.norm(logs[:, None] - logs, axis=2) / _REACH)
    return np.asarray(correlation * np.outer(sizes, sizes))


def best_trades(covariance: Floats, exposure: Floats, chosen: list[int]) -> Floats:
    """The vega to buy in the chosen points that leaves the least variance."""
    bought = np.zeros(len(exposure))
    among = covariance[np.ix_(chosen, chosen)]
    bought[chosen] = np.linalg.lstsq(among, -covariance[chosen] @ exposure)[0]
    return bought


def best_points(covariance: Floats, exposure: Floats, most: int) -> list[list[int]]:
    """The best one point, the best two, and so on. It ends early if no risk is left.

    Each set is the one before and the best further point. Then each point in turn is exchanged for
    a better one, until none is.
    """
    search, chosen, found = _Search(covariance, exposure), list[int](), []
    while len(chosen) < min(most, len(exposure)):
        gains = search.gains(chosen)
        if gains.max() <= search.least_gain:
            break
        chosen = [*chosen, int(gains.argmax())]
        if len(chosen) <= _MOST_EXCHANGED:
            chosen = search.exchanged(chosen)
        found.append(sorted(chosen))
    return found


class _Search:
    def __init__(self, covariance: Floats, exposure: Floats) -> None:
        self._covariance, self._with_book = covariance, covariance @ exposure
        self.least_gain = _NO_GAIN * float(exposure @ self._with_book)

    def gains(self, chosen: list[int]) -> Floats:
        """The variance that each point would take off, if it were added to the chosen ones."""
        rows, variances = self._covariance[chosen], self._covariance.diagonal()
        explained = np.linalg.solve(rows[:, chosen], rows)
        with_book = self._with_book - self._with_book[chosen] @ explained
        own = variances - np.sum(rows * explained, axis=0)
        return np.asarray(with_book**2 / np.where(own > 1e-9 * variances, own, np.inf))

    def exchanged(self, chosen: list[int]) -> list[int]:
        """The points after each in turn is swapped for a better one, until none can be."""
        settled = 0
        while settled < len(chosen):
            oldest, *others = chosen
            gains = self.gains(others)
            is_bettered = gains.max() > gains[oldest] + self.least_gain
            chosen = [*others, int(gains.argmax()) if is_bettered else oldest]
            settled = 1 if is_bettered else settled + 1
        return chosen
