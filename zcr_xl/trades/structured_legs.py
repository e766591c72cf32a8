"""A leg whose coupons an engine must work out path by path: what it observes, and when."""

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
from zcr_xl.trades.digitals import bends_a_digital, digitals_outermost
from zcr_xl.trades.formula import Formula, Index, Observations, daily_indices, evaluate, indices
from zcr_xl.trades.index_rates import IndexRates, coupon_rates, spot_rates
from zcr_xl.trades.portfolios import Portfolios
from zcr_xl.trades.smoothing import NARROW, WIDE, Smoothing

_THINNING = 8  # a sample stands for at most this fraction of its distance from today


class Observed(NamedTuple):
    """A strip's fields of these names, with a column for each path."""

    payment: Var
    coupon: dict[Index, Var]
    daily: dict[Index, Var]


@dataclass(frozen=True, eq=False)
class StructuredLeg:
    leg: Leg  # with just the periods that are to be valued
    rows: Ints  # their places among the claim's
    coupon: dict[Index, IndexRates]  # one fixing for each period; `ends_when` may add indices
    daily: dict[Index, IndexRates]  # one for each sample of range()
    sample_period: Ints
    shares: sparse.csr_array  # (periods, samples): the share of the days that a sample stands for
    payment: (
        Portfolios  # a coupon rate of one (for a zero, an amount), seen once the coupon is known
    )
    is_recalled: bool = False  # whether `previous` or `total` reads its coupons
    is_path_dependent: bool = False  # whether its coupons go through the ledger of `memory.py`

    @cached_property
    def formula(self) -> Formula:
        return digitals_outermost(self.leg.formula)

    @cached_property
    def smoothing(self) -> float:
        return NARROW if self.is_recalled or bends_a_digital(self.formula) else WIDE

    @property
    def indices(self) -> set[Index]:
        return {*self.coupon, *self.daily}

    @cached_property
    def last_fixings(self) -> Floats:
        """The time of each period's last fixing."""
        return _last_fixings(len(self.rows), self.coupon, self.daily, self.sample_period)

    def portfolios(self) -> list[tuple[Portfolios, Ints]]:
        """All that is observed, in a fixed order, with the period that each form serves."""
        own = np.arange(len(self.rows))
        listed = [(self.payment, own)]
        for rates, period in ((self.coupon, own), (self.daily, self.sample_period)):
            listed += [
                (portfolios, period) for each in rates.values() for portfolios in each.portfolios()
            ]
        return listed

    def read(self, portfolios: Iterator[Var]) -> Observed:
        """The rates that the portfolios' values make. It takes just its own from the iterator."""

        def fixings(rates: IndexRates) -> Var:
            ratio = next(portfolios) / next(portfolios)
            return ratio + (next(portfolios) if rates.offset else rates.level[:, None])

        payment = next(portfolios)
        coupon = {index: fixings(rates) for index, rates in self.coupon.items()}
        return Observed(payment, coupon, {i: fixings(rates) for i, rates in self.daily.items()})

    def rates(self, observed: Observed, smoothing: Smoothing) -> Var:
        """The coupon rates of a formula that recalls nothing, to broadcast over periods."""
        seen = observed.coupon, observed.daily, self.shares
        return evaluate(self.formula, Observations(*seen, smoothing.width, smoothing.centre))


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
    curves: Curves, trade: DatedTrade, leg: Leg, rows: Ints, unit: Floats, range_days: int
) -> StructuredLeg:
    """`unit` is today's value of what `StructuredLeg.payment` stands for in each period."""
    periods, fixing = leg.periods, indices(leg.formula, into_ranges=False)
    if trade.ending and trade.ending.leg == leg.name:
        fixing += indices(trade.ending.condition)
    coupon = {index: coupon_rates(curves, index, leg) for index in dict.fromkeys(fixing)}
    sampled = daily_indices(leg.formula)
    calendar, today = curves.convention.days, curves.today
    # An overnight forward jumps at each pillar of its curve, so no run may straddle one.
    curve_times = [curves.source(i.family, None)[0].times for i in sampled if i.tenor is None]
    jumps = tuple(sorted({day_at(today, time) for times in curve_times for time in times}))
    samples = [
        (place, day, share)
        for place, period in enumerate(periods if sampled else ())
        for day, share in _samples(calendar, today, period, range_days, jumps)
    ]
    daily = {index: spot_rates(curves, index, [day for _, day, _ in samples]) for index in sampled}
    owner = np.array([place for place, _, _ in samples], dtype=np.intp)
    shares = sparse.csr_array(
        ([share for *_, share in samples], (owner, np.arange(len(samples)))),
        shape=(len(periods), len(samples)),
    )
    seen, is_path_dependent = (
        _last_fixings(len(periods), coupon, daily, owner),
        leg.name in trade.path_dependent,
    )
    if is_path_dependent:
        # The ledger is known once the period has begun. A zero's balance is settled by an exercise
        # at the period's end, so it must not be discounted from before that is decided.
        settled = [period.end if leg.zero else period.start for period in periods]
        seen = np.maximum(seen, times_of(today, settled))
    payment = Portfolios.single(seen, times_of(today, [period.payment for period in periods]), unit)
    is_recalled = any((leg.name, memory) in trade.recalled for memory in ("previous", "total"))
    return StructuredLeg(
        leg, rows, coupon, daily, owner, shares, payment, is_recalled, is_path_dependent
    )


@lru_cache(maxsize=4096)
def _samples(
    calendar: Calendar, today: date, period: Period, most: int, jumps: tuple[date, ...]
) -> tuple[tuple[date, float], ...]:
    """The business days on which range() looks, and the share of the period each stands for.

    A holiday takes the last fixing before it. Every past day counts singly. Later days are taken
    in runs, seen at their middle; the runs are short near today, where the odds change fastest.
    """
    counts: dict[date, int] = {}
    day, end = period.start, period.end
    while day < end:
        left = (min([end, *(jump for jump in jumps if jump > day)]) - day).days
        longest = min(most, max(1, (day - today).days // _THINNING))
        run = round(left / -(-left // longest))
        seen = calendar.adjust(day + timedelta(run // 2), "preceding")
        if seen <= today and run > 1:
            run, seen = 1, calendar.adjust(day, "preceding")
        counts[seen] = counts.get(seen, 0) + run
        day += timedelta(run)
    return tuple((seen, days / (end - period.start).days) for seen, days in counts.items())
