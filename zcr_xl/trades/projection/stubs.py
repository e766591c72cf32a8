"""The fixing of a term index for a period that is shorter or longer than its tenor."""

from dataclasses import replace
from datetime import date

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.dated import Period
from zcr_xl.trades.formula.nodes import Index
from zcr_xl.trades.schedule.rolls import is_near

_TENORS = (Tenor(1, "W"), Tenor(2, "W"), *(Tenor(months, "M") for months in range(1, 13)))


def published(curves: Curves, index: Index, day: date) -> float | None:
    """The fixing, if the Fixings table has it."""
    try:
        return curves.fixing(str(index), day)
    except ZcrError:
        return None


def is_off_tenor(curves: Curves, index: Index, period: Period) -> bool:
    """Whether the period is a stub, and more than holidays away from the index's own length."""
    if not (period.stub and index.tenor):
        return False
    return not is_near(curves.convention.days.maturity(period.start, index.tenor), period.end)


def interpolated(curves: Curves, index: Index, period: Period, day: date) -> float | None:
    """Linear in days between the published tenors either side; None without both."""
    days, ends, rates = curves.convention.days, [], []
    for tenor in _TENORS:
        if (rate := published(curves, replace(index, tenor=tenor), day)) is not None:
            ends.append(days.adjust(days.maturity(period.start, tenor)))
            rates.append(rate)
    if not ends or not (ends[0] <= period.end <= ends[-1] or is_near(ends[0], period.end)):
        return None
    return float(np.interp(period.end.toordinal(), [end.toordinal() for end in ends], rates))
