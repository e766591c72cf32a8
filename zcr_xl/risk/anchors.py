"""Which ATM options a trade is anchored to: those that a desk would hedge it with."""

from datetime import date, timedelta

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import day_at, times_of, years_between
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.formula import Index
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.structured_legs import StructuredLeg

_MOST_EXPIRIES, _MOST_SWAPTIONS = 40, 400
_SAME_EXPIRY, _RANGE_STEP = 10 / 365, 0.25  # years
_LONGEST_NOTICE = 45  # days; with more, the swap is not the one that the matrix quotes
_NEXT_DATES = 3
# Tenors in years. A trade takes the first of these that does not make too many anchors.
_LADDERS = (
    range(1, 61),
    (*range(1, 11), 12, 15, 20, 25, 30, 40, 50, 60),
    (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60),
)


def own_anchors(projected: ProjectedTrade, curves: Curves) -> AtmOptions | None:
    """One anchor for each option of a plain European, or of caps and floors in closed form."""
    if not projected.option.dates:
        return _caplets(projected, curves) if projected.caplets else None
    if not projected.is_plain or len(projected.option.dates) > 1 or projected.option.times[0] == 0:
        return None
    (exercise,) = projected.option.dates
    periods = [period for _, period in projected.rows if period.end > exercise.start]
    is_zero = any(leg.zero for leg, _ in projected.rows)
    is_bullet = len({period.notional for period in periods}) == 1 and not is_zero
    if not is_bullet or (exercise.start - exercise.notice).days > _LONGEST_NOTICE:
        return None
    tenor = _in_months(exercise.start, max(period.end for period in periods))
    dates = curves.today, exercise.notice, exercise.start
    return AtmOptions.swaptions(curves.convention, *dates, [tenor])


def hedging_anchors(
    projected: ProjectedTrade, curves: Curves, on_lattice: bool = False
) -> AtmOptions | None:
    """On the trade's own dates: its own rates, and swaps out to the last bond that it needs."""
    convention, today = curves.convention, curves.today
    times = _expiries(projected, today)
    is_capped = not (projected.option.dates or projected.memory) and all(
        leg.shape for leg, _ in projected.rows
    )
    if is_capped or not len(times):  # each coupon is an option on its own period's rate
        caplets = _short_rates(projected, curves, times)
        return AtmOptions.join(caplets) if caplets else None
    last_bond = day_at(today, _last_bond(projected))
    expiries = [day_at(today, time) for time in times]
    starts = [convention.spot(expiry) for expiry in expiries]
    reaches = [years_between(start, last_bond) for start in starts]
    for ladder in _LADDERS:
        whole_years = [[years for years in ladder if years < reach] for reach in reaches]
        if sum(map(len, whole_years)) <= _MOST_SWAPTIONS:
            break
    parts = []
    for expiry, start, years in zip(expiries, starts, whole_years, strict=True):
        tenors = {Tenor(12 * count, "M") for count in years} | {_in_months(start, last_bond)}
        if on_lattice and projected.option.dates:  # it steps by the variance of the short rate
            tenors.add(Tenor(1, "M"))
        by_length = sorted(tenors | _own_tenors(projected, start), key=lambda tenor: tenor.years)
        parts.append(AtmOptions.swaptions(convention, today, expiry, start, by_length))
    return AtmOptions.join([*parts, *_short_rates(projected, curves, times)])


def _own_tenors(projected: ProjectedTrade, start: date) -> set[Tenor]:
    """The CMS rates; and for a callable, the swaps to its end and to its next few exercises."""
    tenors = {
        index.tenor for index in _observed(projected) if index.family == "CMS" and index.tenor
    }
    if not projected.option.dates:
        return tenors
    soon = start + timedelta(days=20)
    later = [exercise.start for exercise in projected.option.dates if exercise.start > soon]
    ends = [*later[:_NEXT_DATES], max(period.end for _, period in projected.rows)]
    return tenors | {_in_months(start, end) for end in ends if end > soon}


def _in_months(start: date, end: date) -> Tenor:
    return Tenor(max(round(12 * years_between(start, end)), 1), "M")


def _caplets(projected: ProjectedTrade, curves: Curves) -> AtmOptions:
    caplets, today = projected.caplets, curves.today
    assert caplets is not None
    parts = []
    for expiry, row in zip(caplets.expiry.tolist(), caplets.row.tolist(), strict=True):
        period = projected.rows[row][1]
        dates = day_at(today, expiry), max(period.start, today), period.end
        parts.append(AtmOptions.caplet(curves.convention, today, *dates))
    return AtmOptions.join(parts)


def _observed(projected: ProjectedTrade) -> set[Index]:
    return {
        index
        for structured in projected.structured_legs
        for index in (*structured.coupon, *structured.daily)
    }


def _last_bond(projected: ProjectedTrade) -> float:
    dues = [
        portfolios.flows.due
        for structured in projected.structured_legs
        for portfolios, _ in structured.portfolios()
    ]
    return float(np.concatenate([projected.linear_flows.due, *dues]).max())


def _expiries(projected: ProjectedTrade, today: date) -> Floats:
    """The notices, and the dates on which coupons look at a rate, thinned where they are many."""
    times = [time for time in projected.option.times.tolist() if time > 0]
    looks = [
        time
        for structured in projected.structured_legs
        for time in _looks(projected, structured, today)
    ]
    for time in sorted(looks, reverse=True):
        if time > 0 and all(abs(time - other) > _SAME_EXPIRY for other in times):
            times.append(time)
    return np.sort(times)[_thinned(len(times))]


def _looks(projected: ProjectedTrade, structured: StructuredLeg, today: date) -> list[float]:
    """Each fixing of a term or swap rate; and for range(), the end of each period.

    Coupons that depend on the path tie overnight rates together, as a swap from each period does.
    """
    looks = [
        time
        for index, rates in structured.coupon.items()
        if index.tenor
        for time in rates.denominator.observed_at.tolist()
    ]
    if structured.is_path_dependent and any(index.tenor is None for index in structured.coupon):
        looks += times_of(today, [period.start for period in structured.leg.periods]).tolist()
    for row in structured.rows.tolist() if structured.daily else ():
        period = projected.rows[row][1]
        start, end = times_of(today, [period.start, period.end])
        parts = max(round((end - start) / _RANGE_STEP), 1)
        looks += np.linspace(start, end, parts + 1)[1:].tolist()
    return looks


def _thinned(count: int) -> Ints:
    """Which of so many dates to keep: the near ones closer together, as in the matrix.

    The choice depends on the count alone, so it changes only on a day when a date passes.
    """
    steps = np.arange(min(count, _MOST_EXPIRIES))
    further = (count - len(steps)) * (steps / (_MOST_EXPIRIES - 1)) ** 1.5
    return steps + np.round(further).astype(np.intp)


def _short_rates(projected: ProjectedTrade, curves: Curves, times: Floats) -> list[AtmOptions]:
    """Caplets, for the coupons that depend on an index other than a swap rate."""
    convention, today = curves.convention, curves.today
    parts = []
    for structured in projected.structured_legs:
        for index, rates in structured.coupon.items():
            if index.tenor is None:
                rows = structured.rows[rates.denominator.observed_at > 0]
                for row in rows[_thinned(len(rows))]:
                    period = projected.rows[row][1]
                    dates = period.end, max(period.start, today), period.end
                    parts.append(AtmOptions.caplet(convention, today, *dates))
    lengths = {
        index.tenor for index in _observed(projected) if index.family != "CMS" and index.tenor
    }
    if any(
        index.tenor is None
        for structured in projected.structured_legs
        for index in structured.daily
    ):
        lengths.add(Tenor(1, "M"))
    for length in sorted(lengths, key=lambda tenor: tenor.years):
        for time in times:
            expiry = day_at(today, time)
            start = convention.spot(expiry)
            end = convention.days.adjust(convention.days.maturity(start, length))
            parts.append(AtmOptions.caplet(convention, today, expiry, start, end))
    return parts
