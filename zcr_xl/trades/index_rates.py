"""Each fixing of an index as what is known of it, plus a ratio of two linear forms in bonds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from zcr_xl.market.conventions import Convention
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import accrual, times_of
from zcr_xl.market.flows import Curve, Flows, Swaps, deposit, standard_swap
from zcr_xl.market.swaps import check_horizon
from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades import overnight, stubs
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula import Index
from zcr_xl.trades.portfolios import Portfolios

_STENCIL = 4  # cubic interpolation between knots


@dataclass(frozen=True, eq=False)
class IndexRates:
    """Fixings of one index: each is level + top / bottom. A known one has nothing on top."""

    level: Floats
    numerator: Portfolios
    denominator: Portfolios
    offset: Portfolios | None = None  # a further level, where that depends on today's curves

    def portfolios(self) -> list[Portfolios]:
        return [self.numerator, self.denominator, *([self.offset] if self.offset else [])]


@dataclass(frozen=True, eq=False)
class PeriodRates:
    """For each period, its own rate: level + gear (P(start) / P(end) - 1), projected.

    A rate that is wholly known has a gear of zero.
    """

    level: Floats
    gear: Floats
    start: Floats
    end: Floats
    known_at: Floats  # the fixing; for an overnight rate, the period's end

    def forecast(self, projection: Curve) -> Floats:
        growth = projection(self.start) / projection(self.end)
        return np.asarray(self.level + self.gear * (growth - 1))


def unit_values(curves: Curves, periods: Sequence[Period]) -> Floats:
    """Today's value of receiving a coupon rate of one in each period."""
    paid = curves.discounting(times_of(curves.today, [period.payment for period in periods]))
    return np.asarray(paid * [period.notional * period.accrual for period in periods])


def period_rates(curves: Curves, index: Index, leg: Leg, periods: Sequence[Period]) -> PeriodRates:
    today, convention = curves.today, curves.convention
    day_count = curves.source(index.family, index.tenor)[1]
    rows, days = [], list[date]()
    for period in periods:
        length, end = accrual(day_count, period.start, period.end), period.end
        if index.family == convention.overnight_index and not overnight.is_plain(index, leg):
            level, gear, start, end = overnight.interest(curves, index, leg, period)
            level, gear, known_at, known = level / length, gear / length, end, not gear
        elif index.tenor is None:
            grown, start = _compounded(curves, index, period, day_count)
            level, gear, known_at = (grown - 1) / length, grown / length, end
            known = start >= end
        else:
            start, known_at = period.start, fixing_day(convention, period)
            fixing = _term_fixing(curves, index, period, known_at)
            level, gear, known = fixing or 0.0, 1 / length, fixing is not None
        rows.append((level, 0.0 if known else gear))
        days += (today, today, today) if known else (start, end, known_at)
    return PeriodRates(*np.array(rows).reshape(-1, 2).T, *times_of(today, days).reshape(-1, 3).T)


def fixing_day(convention: Convention, period: Period) -> date:
    return convention.days.shift(period.start, -convention.spot_lag)


def _term_fixing(curves: Curves, index: Index, period: Period, day: date) -> float | None:
    """A stub is interpolated between tenors, where the Fixings table has them."""
    if day <= curves.today and stubs.is_off_tenor(curves, index, period):
        between = stubs.interpolated(curves, index, period, day)
        if between is not None:
            return between
    return curves.fixing(str(index), day)


def _compounded(curves: Curves, index: Index, period: Period, day_count: str) -> tuple[float, date]:
    """The growth of one unit on the published fixings, and the date that it runs to."""
    grown, day = 1.0, period.start
    while day < period.end and (rate := curves.fixing(str(index), day)) is not None:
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
    own = period_rates(curves, index, leg, leg.periods)
    projection = curves.source(index.family, index.tenor)[0]
    first = own.start if index.tenor is None else own.known_at
    numerator = Portfolios.single(
        first, own.start, own.gear * projection(own.start) / projection(own.end)
    )
    denominator = Portfolios(own.known_at, Portfolios.single(own.known_at, own.end).flows, first)
    if overnight.is_plain(index, leg):
        return IndexRates(own.level - own.gear, numerator, denominator)
    now = np.zeros(len(first))
    return IndexRates(
        now, numerator, denominator, Portfolios.single(now, now, own.level - own.gear)
    )


def spot_rates(curves: Curves, index: Index, days: Sequence[date]) -> IndexRates:
    """The index as published on each of these business days."""
    fixings = [curves.fixing(str(index), day) for day in days]
    known = np.array([fixing is not None for fixing in fixings])
    seen = np.where(known, 0.0, times_of(curves.today, days))
    level = np.array([fixing or 0.0 for fixing in fixings])
    ones = Flows(np.flatnonzero(known), seen[known], np.ones(known.sum()))
    numerators, denominators = [], [ones]
    if not known.all():
        if index.tenor:
            check_horizon(curves, str(index), seen.max() + index.tenor.years)
        projection, day_count = curves.source(index.family, index.tenor)
        future = tuple(day for day, is_known in zip(days, known, strict=True) if not is_known)
        swaps = _underlying(curves.convention, curves.today, index, day_count, future)
        pair = [swaps.floating(curves.discounting, projection), swaps.annuity(curves.discounting)]
        if index.family == "CMS" and index.tenor:
            pair = [_lumped(flows, swaps, index.tenor) for flows in pair]
        numerators.append(pair[0].given_to(np.flatnonzero(~known)))
        denominators.append(pair[1].given_to(np.flatnonzero(~known)))
    return IndexRates(
        level,
        Portfolios.at(seen, Flows.join(numerators)),
        Portfolios.at(seen, Flows.join(denominators)),
    )


@lru_cache(maxsize=64)
def _underlying(
    convention: Convention, today: date, index: Index, day_count: str, days: tuple[date, ...]
) -> Swaps:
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


def _lumped(flows: Flows, swaps: Swaps, tenor: Tenor) -> Flows:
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
    first = (np.searchsorted(knots, place) - _STENCIL // 2).clip(0, len(knots) - _STENCIL)
    values = np.zeros(swaps.count * len(knots))
    for k in range(_STENCIL):
        weight = flows.value
        for other in set(range(_STENCIL)) - {k}:
            node = knots[first + other]
            weight = weight * (place - node) / (knots[first + k] - node)
        values += np.bincount(flows.owner * len(knots) + first + k, weight, len(values))
    owner: Ints = np.repeat(np.arange(swaps.count), len(knots))
    return Flows(owner, (start[:, None] + np.outer(end - start, knots)).ravel(), values)
