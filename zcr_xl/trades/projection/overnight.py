"""An overnight rate over a period, with a lookback or a lockout, or averaged.

Today's forecast is exact, day by day. From there the rate moves with the growth of a bank account
between its first and last unknown fixings. That leaves out a convexity: next to nothing for a
lookback or a lockout, and half the variance of the period's interest for an average.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import Calendar, accrual, times_of
from zcr_xl.numerics.arrays import Floats
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula.nodes import Index


@dataclass(frozen=True, eq=False)
class _Days:
    """For each business day of a period: the fixing that it takes, and for how long."""

    fixed_on: tuple[date, ...]
    fixed_until: tuple[date, ...]
    since: Floats  # those two dates, in years from the period's start
    until: Floats
    lengths: Floats  # of the fixing's own deposit
    weights: Floats  # of the day, in the period


def is_plain(index: Index, leg: Leg) -> bool:
    """Whether the index fixes in advance, or compounds over just the period's own days."""
    return index.tenor is not None or not (index.timing or leg.lookback or leg.lockout)


@lru_cache(maxsize=1024)
def _days(
    calendar: Calendar, day_count: str, start: date, end: date, lookback: int, lockout: int
) -> _Days:
    days = [start]
    while days[-1] < end:
        days.append(calendar.shift(days[-1], 1))
    last = max(len(days) - 2 - lockout, 0)
    on = tuple(calendar.shift(days[min(n, last)], -lookback) for n in range(len(days) - 1))
    until = tuple(calendar.shift(day, 1) for day in on)
    lengths = [accrual(day_count, *pair) for pair in zip(on, until, strict=True)]
    weights = [accrual(day_count, *pair) for pair in pairwise(days)]
    times = times_of(start, on), times_of(start, until)
    return _Days(on, until, *times, np.array(lengths), np.array(weights))


def interest(
    curves: Curves, index: Index, leg: Leg, period: Period
) -> tuple[float, float, date, date]:
    """The interest on one unit as level + gearing (P(first) / P(last) - 1), and those two dates."""
    projection, day_count = curves.source(index.family, None)
    days = _days(
        curves.convention.days, day_count, period.start, period.end, leg.lookback, leg.lockout
    )
    known = []
    for day in days.fixed_on:
        if (rate := curves.fixing(str(index), day)) is None:
            break
        known.append(rate)
    ahead, begins = slice(len(known), None), times_of(curves.today, [period.start])
    opening, closing = (projection(begins + times[ahead]) for times in (days.since, days.until))
    daily = np.append(known, (opening / closing - 1) / days.lengths[ahead]) * days.weights
    averaged = index.timing == "average"
    earned = float(daily.sum() if averaged else np.prod(1 + daily) - 1)
    if not len(opening):
        return earned, 0.0, period.end, period.end
    first, last = days.fixed_on[len(known)], days.fixed_until[-1]
    exposure = days.weights[ahead].sum() / accrual(day_count, first, last)
    growth = opening[0] / closing[-1]
    gearing = float(exposure * (1.0 if averaged else 1 + earned) / growth)
    return earned - gearing * (growth - 1), gearing, first, last
