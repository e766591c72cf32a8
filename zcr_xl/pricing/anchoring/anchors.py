"""Which ATM options a trade is anchored to: those that a desk would hedge it with."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import day_at, times_of, years_between
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.formula.nodes import Index
from zcr_xl.trades.projection.index_rates import IndexRates
from zcr_xl.trades.projection.projected import ProjectedTrade
from zcr_xl.trades.projection.structured_legs import StructuredLeg

_MOST_EXPIRIES = 40
_ONE_DAY, _SAME_EXPIRY, _RANGE_STEP = 1 / 365, 10 / 365, 0.25  # years
_LONGEST_NOTICE = 45  # days; with more, the swap is not the one that the matrix quotes
_NEXT_DATES = 3
_MONTH = Tenor(1, "M")  # It stands for an overnight rate in range().


def own_anchors(trade: ProjectedTrade, curves: Curves) -> AtmOptions | None:
    """One anchor for each option of a plain European, or of caps and floors in closed form."""
    if not trade.option.dates:
        return _caplets(trade, curves) if trade.caplets else None
    if not trade.is_plain or len(trade.option.dates) > 1 or trade.option.times[0] == 0:
        return None
    (exercise,) = trade.option.dates
    periods = [period for _, period in trade.rows if period.end > exercise.start]
    is_zero = any(leg.zero for leg, _ in trade.rows)
    is_bullet = len({period.notional for period in periods}) == 1 and not is_zero
    if not is_bullet or (exercise.start - exercise.notice).days > _LONGEST_NOTICE:
        return None
    tenor = _in_months(exercise.start, max(period.end for period in periods))
    dates = curves.today, exercise.notice, exercise.start
    return AtmOptions.swaptions(curves.convention, *dates, [tenor])


def hedging_anchors(
    trade: ProjectedTrade, curves: Curves, on_lattice: bool = False
) -> AtmOptions | None:
    """Anchors on the trade's own dates: on its own rates, and on swaps out to its last bond."""
    times = _expiries(trade, curves.today)
    is_capped = not (trade.option.dates or trade.memory) and all(leg.shape for leg, _ in trade.rows)
    if is_capped or not len(times):  # Each coupon is an option on its own period's rate.
        caplets = _short_rates(trade, curves, times)
        return AtmOptions.join(caplets) if caplets else None
    swaptions = _swaptions(trade, curves, times, on_lattice)
    return AtmOptions.join([*swaptions, *_short_rates(trade, curves, times)])


def _swaptions(
    trade: ProjectedTrade, curves: Curves, times: Floats, on_lattice: bool
) -> Iterator[AtmOptions]:
    """The anchors on swaps, for each of these expiries."""
    convention, today = curves.convention, curves.today
    last_bond = day_at(today, _last_bond(trade))
    for time in times:
        expiry = day_at(today, time)
        start = convention.spot(expiry)
        tenors = {_in_months(start, last_bond)}
        if on_lattice and trade.option.dates:  # The lattice steps by the short rate's variance.
            tenors.add(_MONTH)
        by_length = sorted(tenors | _own_tenors(trade, start), key=lambda tenor: tenor.years)
        yield AtmOptions.swaptions(convention, today, expiry, start, by_length)


def _own_tenors(trade: ProjectedTrade, start: date) -> set[Tenor]:
    """The CMS rates; and for a callable, the swaps to its end and to its next few exercises."""
    tenors = {index.tenor for index in _observed(trade) if index.family == "CMS" and index.tenor}
    if not trade.option.dates:
        return tenors
    soon = start + timedelta(days=20)
    later = [exercise.start for exercise in trade.option.dates if exercise.start > soon]
    ends = [*later[:_NEXT_DATES], max(period.end for _, period in trade.rows)]
    return tenors | {_in_months(start, end) for end in ends if end > soon}


def _in_months(start: date, end: date) -> Tenor:
    return Tenor(max(round(12 * years_between(start, end)), 1), "M")


def _caplets(trade: ProjectedTrade, curves: Curves) -> AtmOptions:
    caplets, today = trade.caplets, curves.today
    assert caplets is not None
    parts = []
    for expiry, row in zip(caplets.expiry.tolist(), caplets.row.tolist(), strict=True):
        period = trade.rows[row][1]
        dates = day_at(today, expiry), max(period.start, today), period.end
        parts.append(AtmOptions.caplet(curves.convention, today, *dates))
    return AtmOptions.join(parts)


def _observed(trade: ProjectedTrade) -> set[Index]:
    return {
        index
        for structured in trade.structured_legs
        for index in (*structured.coupon, *structured.daily)
    }


def _last_bond(trade: ProjectedTrade) -> float:
    dues = [
        portfolios.flows.due
        for structured in trade.structured_legs
        for portfolios, _ in structured.portfolios()
    ]
    return float(np.concatenate([trade.linear_flows.due, *dues]).max())


def _expiries(trade: ProjectedTrade, today: date) -> Floats:
    """The notices, and the dates on which coupons observe a rate, thinned where they are many."""
    times = [time for time in trade.option.times.tolist() if time > 0]
    observations = [
        time
        for structured in trade.structured_legs
        for time in _observation_times(structured, today)
    ]
    for time in sorted(observations, reverse=True):
        if time > 0 and all(abs(time - other) > _SAME_EXPIRY for other in times):
            times.append(time)
    return np.sort(times)[_thinned(len(times))]


def _observation_times(structured: StructuredLeg, today: date) -> list[float]:
    """Each fixing of a term or swap rate; and for range(), the end of each quarter.

    Coupons that depend on the path tie overnight rates together, as a swap from each period does.
    """
    observations = [
        time
        for index, rates in structured.coupon.items()
        if index.tenor
        for time in rates.denominator.observed_at.tolist()
    ]
    if structured.is_path_dependent and any(index.tenor is None for index in structured.coupon):
        observations += times_of(
            today, [period.start for period in structured.leg.periods]
        ).tolist()
    return observations + (_range_times(structured, today) if structured.daily else [])


def _range_times(structured: StructuredLeg, today: date) -> list[float]:
    times: list[float] = []
    for period in structured.leg.periods:
        start, end = times_of(today, [period.start, period.end])
        parts = max(round((end - start) / _RANGE_STEP), 1)
        times += np.linspace(start, end, parts + 1)[1:].tolist()
    return times


def _thinned(count: int) -> Ints:
    """Which of so many dates to keep: the near ones closer together, as in the matrix.

    The choice depends on the count alone, so it changes only on a day when a date passes.
    """
    steps = np.arange(min(count, _MOST_EXPIRIES))
    further = (count - len(steps)) * (steps / (_MOST_EXPIRIES - 1)) ** 1.5
    return steps + np.round(further).astype(np.intp)


def _short_rates(trade: ProjectedTrade, curves: Curves, times: Floats) -> list[AtmOptions]:
    """Caplets, for the coupons that depend on an index other than a swap rate."""
    caplets = [
        caplet
        for structured in trade.structured_legs
        for index, rates in structured.coupon.items()
        if index.tenor is None
        for caplet in _compounded_caplets(structured, rates, curves)
    ]
    lengths = {index.tenor for index in _observed(trade) if index.family != "CMS" and index.tenor}
    if any(index.tenor is None for leg in trade.structured_legs for index in leg.daily):
        lengths.add(_MONTH)
    for length in sorted(lengths, key=lambda tenor: tenor.years):
        caplets += [_term_caplet(curves, time, length) for time in times]
    return caplets


def _compounded_caplets(
    structured: StructuredLeg, rates: IndexRates, curves: Curves
) -> Iterator[AtmOptions]:
    """Caplets on the periods over which a coupon compounds an overnight rate."""
    places = np.flatnonzero(rates.denominator.observed_at > 0)
    for place in places[_thinned(len(places))]:
        period = structured.leg.periods[place]
        dates = period.end, max(period.start, curves.today), period.end
        yield AtmOptions.caplet(curves.convention, curves.today, *dates)


def _term_caplet(curves: Curves, time: float, length: Tenor) -> AtmOptions:
    convention, expiry = curves.convention, day_at(curves.today, time)
    start = convention.spot(expiry)
    end = convention.days.adjust(convention.days.maturity(start, length))
    return AtmOptions.caplet(convention, curves.today, expiry, start, end)


def _spot_swaption(curves: Curves, time: float, tenor: Tenor) -> AtmOptions:
    convention, expiry = curves.convention, day_at(curves.today, time)
    return AtmOptions.swaptions(convention, curves.today, expiry, convention.spot(expiry), [tenor])


def fixing_anchors(
    structured: StructuredLeg, index: Index, curves: Curves, *, is_daily: bool
) -> list[AtmOptions]:
    """Options on the fixings of one index of a leg, in order of time."""
    if index.tenor is None and not is_daily:
        return list(_compounded_caplets(structured, structured.coupon[index], curves))
    if is_daily:
        times = np.array(_range_times(structured, curves.today))
    else:
        times = structured.coupon[index].denominator.observed_at
    times = np.unique(times[times > _ONE_DAY / 2])
    option = _spot_swaption if index.family == "CMS" else _term_caplet
    return [option(curves, time, index.tenor or _MONTH) for time in times[_thinned(len(times))]]
