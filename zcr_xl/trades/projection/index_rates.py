"""The fixings of an index, written so that an engine can observe them on its paths.

A fixing is a known level, plus the ratio of two portfolios of zero-coupon bonds. For a swap rate,
those are the swap's floating leg and its annuity.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from zcr_xl.market.conventions import Convention
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import accrual, times_of
from zcr_xl.market.flows import Curve, Flows, Swaps, deposit, standard_swap
from zcr_xl.market.swaps import check_horizon
from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.numerics.polynomials import cubic_weights
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula.nodes import Index
from zcr_xl.trades.projection import overnight, stubs
from zcr_xl.trades.projection.portfolios import Portfolios


@dataclass(frozen=True, eq=False)
class IndexRates:
    """Several fixings of one index. Each is level + numerator / denominator.

    One that has been published has an empty numerator.
    """

    level: Floats
    numerator: Portfolios
    denominator: Portfolios
    offset: Portfolios | None = None  # a further level, where that depends on today's curves

    def portfolios(self) -> list[Portfolios]:
        return [self.numerator, self.denominator, *([self.offset] if self.offset else [])]


@dataclass(frozen=True, eq=False)
class PeriodRates:
    """The rate for each period of a leg: level + gearing * (P(start) / P(end) - 1).

    P is the projection curve. A rate that is wholly known has a gearing of zero.
    """

    level: Floats
    gearing: Floats
    start: Floats
    end: Floats
    known_at: Floats  # the fixing; for an overnight rate, the period's end

    def forecast(self, projection: Curve) -> Floats:
        growth = projection(self.start) / projection(self.end)
        return np.asarray(self.level + self.gearing * (growth - 1))


def period_annuities(curves: Curves, periods: Sequence[Period]) -> Floats:
    """Today's value of receiving a coupon rate of one in each period."""
    paid = curves.discounting(times_of(curves.today, [period.payment for period in periods]))
    return np.asarray(paid * [period.notional * period.accrual for period in periods])


def period_rates(curves: Curves, index: Index, leg: Leg, periods: Sequence[Period]) -> PeriodRates:
    """The index over each of these periods, from its fixings so far and the curve after them."""
    today, convention = curves.today, curves.convention
    day_count = curves.source(index.family, index.tenor)[1]
    is_daily = index.family == convention.overnight_index and not overnight.is_plain(index, leg)
    levels, gearings, days = [], [], list[date]()
    for period in periods:
        length = accrual(day_count, period.start, period.end)
        if is_daily:  # with a lookback, a lockout or an average
            level, gearing, start, end = overnight.interest(curves, index, leg, period)
            level, gearing, known_at = level / length, gearing / length, end
        elif index.tenor is None:
            grown, start = _compounded(curves, index, period, day_count)
            end = known_at = period.end
            level, gearing = (grown - 1) / length, grown / length if start < end else 0.0
        else:
            start, end, known_at = period.start, period.end, fixing_day(convention, period)
            fixing = _term_fixing(curves, index, period, known_at)
            level, gearing = (0.0, 1 / length) if fixing is None else (fixing, 0.0)
        levels.append(level)
        gearings.append(gearing)
        days += (start, end, known_at) if gearing else (today, today, today)
    starts, ends, fixing_times = times_of(today, days).reshape(-1, 3).T
    return PeriodRates(np.array(levels), np.array(gearings), starts, ends, fixing_times)


def fixing_day(convention: Convention, period: Period) -> date:
    return convention.days.shift(period.start, -convention.spot_lag)


def _term_fixing(curves: Curves, index: Index, period: Period, day: date) -> float | None:
    """The published fixing, if any. A stub's is interpolated between the published tenors."""
    if day > curves.today:
        return None
    if stubs.is_off_tenor(curves, index, period):
        between = stubs.interpolated(curves, index, period, day)
        if between is not None:
            return between
    return curves.fixing(str(index), day)


def _compounded(curves: Curves, index: Index, period: Period, day_count: str) -> tuple[float, date]:
    """The growth of one unit on the published fixings, and the date that it runs to."""
    grown, day = 1.0, period.start
    while day < period.end and day <= curves.today:
        if (rate := curves.fixing(str(index), day)) is None:
            break
        following = curves.convention.days.shift(day, 1)
        grown *= 1 + rate * accrual(day_count, day, following)
        day = following
    return grown, day


def coupon_rates(curves: Curves, index: Index, leg: Leg) -> IndexRates:
    """The index as it fixes for each period: in advance, in arrears, or overnight through it."""
    if not leg.spans(index):
        convention = curves.convention
        ends = [p.end if index.timing == "arrears" else p.start for p in leg.periods]
        days = [convention.days.shift(day, -convention.spot_lag) for day in ends]
        return spot_rates(curves, index, days)
    # The rate is level - gearing + gearing * P(start) / P(end).
    rates = period_rates(curves, index, leg, leg.periods)
    projection = curves.source(index.family, index.tenor)[0]
    begins = rates.start if index.tenor is None else rates.known_at
    growth = rates.gearing * projection(rates.start) / projection(rates.end)
    numerator = Portfolios.single(begins, rates.start, growth)
    denominator = replace(Portfolios.single(rates.known_at, rates.end), accrues_from=begins)
    level = rates.level - rates.gearing
    if overnight.is_plain(index, leg):
        return IndexRates(level, numerator, denominator)
    zeros = np.zeros(len(begins))
    return IndexRates(zeros, numerator, denominator, Portfolios.single(zeros, zeros, level))


def spot_rates(curves: Curves, index: Index, days: Sequence[date]) -> IndexRates:
    """The index as published on each of these business days."""
    name = str(index)
    fixings = [curves.fixing(name, day) for day in days]
    known = np.array([fixing is not None for fixing in fixings])
    times = np.where(known, 0.0, times_of(curves.today, days))
    level = np.array([fixing or 0.0 for fixing in fixings])
    numerator = Flows.join([])
    denominator = Flows(np.flatnonzero(known), times[known], np.ones(known.sum()))
    if not known.all():
        if index.tenor:
            check_horizon(curves, name, times.max() + index.tenor.years)
        unknown = np.flatnonzero(~known)
        future = tuple(days[place] for place in unknown.tolist())
        floating, annuity = _swap_legs(curves, index, future)
        numerator = floating.given_to(unknown)
        denominator = Flows.join([denominator, annuity.given_to(unknown)])
    return IndexRates(level, Portfolios.at(times, numerator), Portfolios.at(times, denominator))


def _swap_legs(curves: Curves, index: Index, days: tuple[date, ...]) -> tuple[Flows, Flows]:
    """The floating leg and the annuity whose ratio is the index, for each fixing day."""
    projection, day_count = curves.source(index.family, index.tenor)
    swaps = _underlying(curves.convention, curves.today, index, day_count, days)
    floating = swaps.floating(curves.discounting, projection)
    annuity = swaps.annuity(curves.discounting)
    if index.family != "CMS" or index.tenor is None:
        return floating, annuity
    return _on_few_bonds(floating, swaps, index.tenor), _on_few_bonds(annuity, swaps, index.tenor)


@lru_cache(maxsize=64)
def _underlying(
    convention: Convention, today: date, index: Index, day_count: str, days: tuple[date, ...]
) -> Swaps:
    """The swap or the deposit whose rate the index is, for each fixing day."""
    calendar = convention.days

    def one(day: date) -> Swaps:
        if index.tenor is None:
            return deposit(today, day, calendar.shift(day, 1), day_count)
        start = convention.spot(day)
        if index.family == "CMS":
            return standard_swap(convention, today, start, index.tenor)
        end = calendar.adjust(calendar.maturity(start, index.tenor))
        return deposit(today, start, end, day_count)

    return Swaps.join([one(day) for day in days])


def _on_few_bonds(flows: Flows, swaps: Swaps, tenor: Tenor) -> Flows:
    """A swap's flows moved onto a few bonds, by cubic interpolation of D(t, T) / P(0, T) in T.

    The swap's start and end are among them. Today's value and the martingale property stay exact,
    and a 30-year CMS rate needs 19 bonds in place of 121.
    """
    years = tenor.years
    near = np.linspace(0, min(years, 10), max(4, round(min(years, 10))) + 1)
    far = np.linspace(10, years, int(np.ceil(max(years - 10, 0) / 2.5)) + 1)[1:]
    knots = np.concatenate([near, far]) / years
    edges = np.searchsorted(swaps.float_owner, np.arange(swaps.count + 1))
    start, end = swaps.float_start[edges[:-1]], swaps.float_end[edges[1:] - 1]
    place = (flows.due - start[flows.owner]) / (end - start)[flows.owner]
    own_knots, weights = cubic_weights(knots, place)
    bonds = len(knots) * flows.owner[:, None] + own_knots
    parts = flows.value[:, None] * weights
    values = total_by(bonds.ravel(), parts.ravel(), swaps.count * len(knots))
    owner: Ints = np.repeat(np.arange(swaps.count), len(knots))
    return Flows(owner, (start[:, None] + np.outer(end - start, knots)).ravel(), values)
