"""Swaps as portfolios of zero-coupon bonds.

The basis between projection and discounting is deterministic and multiplicative, so a floating
coupon is beta D(start) - D(end), and any rate is the ratio of two such portfolios.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from zcr_xl.market.conventions import Convention
from zcr_xl.market.dates import accrual, times_of
from zcr_xl.market.interpolation import Interpolant, interpolant
from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.numerics.cache import SizedCache


@dataclass(frozen=True, eq=False)
class Curve:
    """Discount factors, interpolated between pillars, with the last forward held flat."""

    times: Floats  # starts at 0
    logs: Floats
    interpolation: str = "flat_forward"

    def __call__(self, times: Floats) -> Floats:
        return np.exp(self._log_at(times))

    @cached_property
    def _log_at(self) -> Interpolant:
        return interpolant(self.interpolation, self.times, self.logs)

    def __reduce__(self) -> tuple[type["Curve"], tuple[Floats, Floats, str]]:
        """The interpolant is a closure, so it is made again where the curve is unpickled."""
        return Curve, (self.times, self.logs, self.interpolation)


@dataclass(frozen=True, eq=False)
class Flows:
    """The holdings of several portfolios. Each is a bond due at a time, with its value today."""

    owner: Ints  # the portfolio that the bond belongs to
    due: Floats
    value: Floats

    @classmethod
    def join(cls, parts: Sequence["Flows"]) -> "Flows":
        return cls(
            np.concatenate([np.zeros(0, np.intp), *(part.owner for part in parts)]),
            np.concatenate([np.zeros(0), *(part.due for part in parts)]),
            np.concatenate([np.zeros(0), *(part.value for part in parts)]),
        )

    def scaled(self, by_owner: Floats) -> "Flows":
        """Each portfolio multiplied by its own number."""
        return Flows(self.owner, self.due, self.value * by_owner[self.owner])

    def given_to(self, new_owner: Ints) -> "Flows":
        """The same bonds, with portfolio n merged into portfolio `new_owner[n]`."""
        return Flows(new_owner[self.owner], self.due, self.value)

    def totals(self, count: int) -> Floats:
        """The value today of each of `count` portfolios."""
        return total_by(self.owner, self.value, count)


def floating_flows(
    discount: Curve, projection: Curve, start: Floats, end: Floats, pay: Floats
) -> Flows:
    """The interest on one unit from `start` to `end`, paid at `pay`; one owner for each period.

    With a payment lag the value is a product of three bonds. It is linearised, which keeps
    today's value and the first-order risk exact.
    """
    paid = discount(pay)
    grown = projection(start) / projection(end) * paid
    period = np.arange(len(start))
    lagged = pay != end
    return Flows(
        np.concatenate([period, period, period[lagged]]),
        np.concatenate([start, pay, end[lagged]]),
        np.concatenate([grown, np.where(lagged, grown, 0.0) - paid, -grown[lagged]]),
    )


@dataclass(frozen=True, eq=False)
class Swaps:
    """The dates, as times, of a batch of unit swaps. A deposit is a swap of one period."""

    count: int
    fixed_owner: Ints
    fixed_pay: Floats
    fixed_accrual: Floats
    float_owner: Ints
    float_start: Floats
    float_end: Floats
    float_pay: Floats

    @classmethod
    def join(cls, parts: Sequence["Swaps"]) -> "Swaps":
        offsets = np.cumsum([0, *(part.count for part in parts)])
        columns = {}
        for column in fields(cls)[1:]:
            arrays = [getattr(part, column.name) for part in parts]
            if column.name.endswith("owner"):
                arrays = [array + offset for array, offset in zip(arrays, offsets, strict=False)]
            columns[column.name] = np.concatenate(arrays)
        return cls(int(offsets[-1]), **columns)

    def first_periods(self, fixed: int, floating: int) -> "Swaps":
        """A single swap, cut short after so many periods of each leg."""
        return Swaps(
            1,
            self.fixed_owner[:fixed],
            self.fixed_pay[:fixed],
            self.fixed_accrual[:fixed],
            self.float_owner[:floating],
            self.float_start[:floating],
            self.float_end[:floating],
            self.float_pay[:floating],
        )

    @property
    def nbytes(self) -> int:
        return 8 * (3 * len(self.fixed_pay) + 4 * len(self.float_pay))

    def annuity(self, discount: Curve) -> Flows:
        values = self.fixed_accrual * discount(self.fixed_pay)
        return Flows(self.fixed_owner, self.fixed_pay, values)

    def floating(self, discount: Curve, projection: Curve) -> Flows:
        periods = self.float_start, self.float_end, self.float_pay
        return floating_flows(discount, projection, *periods).given_to(self.float_owner)


def deposit(today: date, start: date, end: date, day_count: str, pay: date | None = None) -> Swaps:
    first, last, paid = times_of(today, (start, end, pay or end))[:, None]
    owner = np.zeros(1, np.intp)
    length = np.array([accrual(day_count, start, end)])
    return Swaps(1, owner, paid, length, owner, first, last, paid)


@lru_cache(maxsize=4096)
def standard_swap(convention: Convention, today: date, start: date, tenor: Tenor | date) -> Swaps:
    """The convention's own swap, for a tenor or to a date."""
    days = convention.days
    end = tenor if isinstance(tenor, date) else days.maturity(start, tenor)
    fixed = days.schedule(start, end, convention.fixed_frequency)
    floating = days.schedule(start, end, convention.float_frequency)

    def paid(dates: Sequence[date]) -> Floats:
        lag = convention.payment_lag
        return times_of(today, [days.shift(day, lag) for day in dates] if lag else dates)

    bounds = times_of(today, floating)
    return Swaps(
        1,
        np.zeros(len(fixed) - 1, np.intp),
        paid(fixed[1:]),
        np.array([accrual(convention.fixed_daycount, *period) for period in pairwise(fixed)]),
        np.zeros(len(floating) - 1, np.intp),
        bounds[:-1],
        bounds[1:],
        paid(floating[1:]),
    )


_DAYS_IN_EVERY_MONTH = 28
_LADDERS = SizedCache[Swaps](16_000_000, lambda swaps: swaps.nbytes + 2_000)


def standard_swaps(
    convention: Convention, today: date, start: date, tenors: Sequence[Tenor]
) -> Swaps:
    """The convention's swaps of several tenors from one start."""
    key = convention, today, start, tuple(tenors)
    return _LADDERS.get(key, lambda: _ladder(convention, today, start, tenors))


def _ladder(convention: Convention, today: date, start: date, tenors: Sequence[Tenor]) -> Swaps:
    """Swaps of whole periods are the first periods of the longest, so it alone is scheduled."""
    days = convention.days
    if start.day > _DAYS_IN_EVERY_MONTH or (days.end_of_month and days.is_month_end(start)):
        # The day on which a swap rolls then depends on the month in which it ends.
        return Swaps.join([standard_swap(convention, today, start, tenor) for tenor in tenors])
    periods = {tenor: _whole_periods(convention, tenor) for tenor in tenors}
    whole = [tenor for tenor in tenors if periods[tenor]]
    longest = max(whole or tenors, key=lambda tenor: tenor.years)
    longest_swap = standard_swap(convention, today, start, longest)

    def swap(tenor: Tenor) -> Swaps:
        if counts := periods[tenor]:
            return longest_swap.first_periods(*counts)
        return standard_swap(convention, today, start, tenor)

    return Swaps.join([swap(tenor) for tenor in tenors])


def _whole_periods(convention: Convention, tenor: Tenor) -> tuple[int, int] | None:
    """The numbers of fixed and floating periods, or None if either leg has a stub."""
    fixed, floating = convention.fixed_frequency, convention.float_frequency
    if not (tenor.count and tenor.unit == fixed.unit == floating.unit == "M"):
        return None
    if tenor.count % fixed.count or tenor.count % floating.count:
        return None
    return tenor.count // fixed.count, tenor.count // floating.count
