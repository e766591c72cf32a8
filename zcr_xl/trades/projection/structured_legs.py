"""A leg whose coupons an engine must work out path by path: what it observes, and when."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import Calendar, day_at, times_of
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.dated import DatedTrade, Leg, Period
from zcr_xl.trades.formula.digitals import bends_a_digital, digitals_outermost
from zcr_xl.trades.formula.nodes import (
    Formula,
    Index,
    Observations,
    bends,
    daily_indices,
    evaluate,
    indices,
    is_in_spread,
)
from zcr_xl.trades.formula.smoothing import NARROW, WIDE, Smoothing
from zcr_xl.trades.projection.index_rates import IndexRates, coupon_rates, spot_rates
from zcr_xl.trades.projection.portfolios import Portfolios

_THINNING = 8  # a sample stands for at most this fraction of its distance from today


class Observed(NamedTuple):
    """The values of a `StructuredLeg`'s fields of these names, with a column for each path."""

    payment: Var
    coupon: dict[Index, Var]
    daily: dict[Index, Var]


@dataclass(frozen=True, eq=False)
class StructuredLeg:
    """A leg whose coupons are a formula of the fixings on each path."""

    leg: Leg  # with just the periods that are to be valued
    rows: Ints  # their places among the projected trade's rows
    coupon: dict[Index, IndexRates]  # one fixing for each period; `ends_when` may add indices
    daily: dict[Index, IndexRates]  # one fixing for each day that range() samples
    sample_period: Ints  # the period of each such sample
    shares: sparse.csr_array  # (periods, samples): the share of the days that a sample stands for
    # The bond that pays a coupon rate of one, or for a zero an amount of one. It is observed when
    # the coupon becomes known.
    payment: Portfolios
    is_recalled: bool = False  # whether `previous` or `total` reads its coupons
    is_path_dependent: bool = False  # whether its coupons go through the ledger of `memory.py`

    @cached_property
    def formula(self) -> Formula:
        return digitals_outermost(self.leg.formula)

    @cached_property
    def smoothing(self) -> float:
        """How widely its barriers are smoothed, in standard deviations."""
        return NARROW if self.is_recalled or bends_a_digital(self.formula) else WIDE

    @property
    def bends_in_a_spread(self) -> bool:
        return any(map(is_in_spread, bends(self.formula)))

    @property
    def indices(self) -> set[Index]:
        return {*self.coupon, *self.daily}

    @cached_property
    def last_fixings(self) -> Floats:
        """The time of each period's last fixing."""
        return _last_fixings(len(self.rows), self.coupon, self.daily, self.sample_period)

    def portfolios(self) -> list[tuple[Portfolios, Ints]]:
        """All that an engine must observe, in a fixed order, with each portfolio's period."""
        own = np.arange(len(self.rows))
        listed = [(self.payment, own)]
        for rates, period in ((self.coupon, own), (self.daily, self.sample_period)):
            listed += [
                (portfolios, period) for each in rates.values() for portfolios in each.portfolios()
            ]
        return listed

    def read(self, portfolios: Iterator[Var]) -> Observed:
        """The fixings that follow from the values of `portfolios`, given in their order.

        It takes only its own values from the iterator, so several legs can share one.
        """

        def fixings(rates: IndexRates) -> Var:
            ratio = next(portfolios) / next(portfolios)
            return ratio + (next(portfolios) if rates.offset else rates.level[:, None])

        payment = next(portfolios)
        coupon = {index: fixings(rates) for index, rates in self.coupon.items()}
        return Observed(payment, coupon, {i: fixings(rates) for i, rates in self.daily.items()})

    def rates(self, observed: Observed, smoothing: Smoothing) -> Var:
        """The coupon rates of a formula with no `previous` or `total`, as (periods, paths).

        A dimension along which they do not vary may be left to broadcast.
        """
        observations = Observations(
            observed.coupon, observed.daily, self.shares, smoothing.width, smoothing.centre
        )
        return evaluate(self.formula, observations)


def _last_fixings(
    count: int, coupon: dict[Index, IndexRates], daily: dict[Index, IndexRates], sample_period: Ints
) -> Floats:
    known = np.zeros(count)
    for rates in coupon.values():
        known = np.maximum(known, rates.denominator.observed_at)
    for rates in daily.values():
        np.maximum.at(known, sample_period, rates.denominator.observed_at)
    return known


def build_structured_leg(
    curves: Curves, trade: DatedTrade, leg: Leg, rows: Ints, unit_payments: Floats, range_days: int
) -> StructuredLeg:
    """`unit_payments` is today's value of `StructuredLeg.payment` in each period."""
    periods, today = leg.periods, curves.today
    used = indices(leg.formula, into_ranges=False)
    if trade.ending and trade.ending.leg == leg.name:
        used += indices(trade.ending.condition)
    coupon = {index: coupon_rates(curves, index, leg) for index in dict.fromkeys(used)}
    days, sample_period, shares = _range_samples(curves, leg, range_days, trade.sampled_from)
    daily = {index: spot_rates(curves, index, days) for index in daily_indices(leg.formula)}

    known_at = _last_fixings(len(periods), coupon, daily, sample_period)
    is_path_dependent = leg.name in trade.path_dependent
    if is_path_dependent:
        # The ledger is known once the period has begun. A zero's balance is settled by an exercise
        # at the period's end, so it must not be discounted from before that is decided.
        settled = [period.end if leg.zero else period.start for period in periods]
        known_at = np.maximum(known_at, times_of(today, settled))
    due = times_of(today, [period.payment for period in periods])
    return StructuredLeg(
        leg=leg,
        rows=rows,
        coupon=coupon,
        daily=daily,
        sample_period=sample_period,
        shares=shares,
        payment=Portfolios.single(known_at, due, unit_payments),
        is_recalled=any((leg.name, what) in trade.recalled for what in ("previous", "total")),
        is_path_dependent=is_path_dependent,
    )


def _range_samples(
    curves: Curves, leg: Leg, range_days: int, origin: date | None
) -> tuple[list[date], Ints, sparse.csr_array]:
    """The days on which range() looks, with `StructuredLeg.sample_period` and `shares`."""
    calendar, today, sampled = curves.convention.days, curves.today, daily_indices(leg.formula)
    # An overnight forward jumps at each pillar of its curve, so no sample may stand for days on
    # both sides of one.
    pillars = [curves.source(i.family, None)[0].times for i in sampled if i.tenor is None]
    jumps = tuple(sorted({day_at(today, time) for times in pillars for time in times}))
    days, owners, shares = [], [], []
    for place, period in enumerate(leg.periods if sampled else ()):
        for day, share in _samples(calendar, today, origin or today, period, range_days, jumps):
            days.append(day)
            owners.append(place)
            shares.append(share)
    sample_period = np.array(owners, dtype=np.intp)
    places, shape = (sample_period, np.arange(len(days))), (len(leg.periods), len(days))
    return days, sample_period, sparse.csr_array((shares, places), shape=shape)


@lru_cache(maxsize=4096)
def _samples(
    calendar: Calendar,
    today: date,
    origin: date,
    period: Period,
    most: int,
    jumps: tuple[date, ...],
) -> tuple[tuple[date, float], ...]:
    """The business days on which range() looks, and the share of the period each stands for.

    A holiday takes the last fixing before it. Every past day counts singly. Later days are taken in
    groups of at most `most`, each sampled at its middle. The groups are short near `origin`, as the
    odds change fastest near today.
    """
    counts: dict[date, int] = {}
    day, end = period.start, period.end
    while day < end:
        left = (min([end, *(jump for jump in jumps if jump > day)]) - day).days
        longest = min(most, max(1, (day - origin).days // _THINNING))
        length = round(left / math.ceil(left / longest))
        sample = calendar.adjust(day + timedelta(length // 2), "preceding")
        if sample <= today and length > 1:
            length, sample = 1, calendar.adjust(day, "preceding")
        counts[sample] = counts.get(sample, 0) + length
        day += timedelta(length)
    return tuple((sample, days / (end - period.start).days) for sample, days in counts.items())
