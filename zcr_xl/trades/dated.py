"""A trade in dated form: periods, legs and exercise dates."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from zcr_xl.market.dates import accrual
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.formula.nodes import Formula, Index, Previous, Total, has, indices, walk
from zcr_xl.trades.formula.shapes import PiecewiseLinear, as_piecewise_linear


class Period(NamedTuple):
    start: date
    end: date
    payment: date
    accrual: float
    notional: float
    stub: bool  # whether it is shorter or longer than the leg's frequency


@dataclass(frozen=True)
class Leg:
    """A run of periods that are all paid, or all received, on the same terms.

    A trade has two sides, pay and receive. A side is one leg, or several if its terms step.
    """

    name: str  # its side: pay or receive
    formula: Formula
    frequency: Tenor
    day_count: str
    periods: tuple[Period, ...]
    zero: bool = False  # the coupons compound, and are paid at the end or on cancellation
    lookback: int = 0
    lockout: int = 0
    roll_day: int | str | None = None  # None where the periods are counted in weeks

    @property
    def sign(self) -> float:
        return -1.0 if self.name == "pay" else 1.0

    def spans(self, index: Index) -> bool:
        """Whether the index is the rate for this leg's own periods."""
        if index.tenor is None:
            return True
        return index.family != "CMS" and index.tenor == self.frequency and not index.timing

    def periods_from(self, day: date) -> list[Period]:
        """The periods that are left on this day. One that has begun becomes a stub."""
        left = [period for period in self.periods if period.end > day]
        if left and left[0].start < day:
            length = accrual(self.day_count, day, left[0].end)
            left[0] = left[0]._replace(start=day, accrual=length, stub=True)
        return left

    @cached_property
    def shape(self) -> PiecewiseLinear | None:
        """The coupon as a swap and caps on the period's own rate, if that is all it is."""
        return (
            as_piecewise_linear(self.formula)
            if all(map(self.spans, indices(self.formula)))
            else None
        )


class ExerciseDate(NamedTuple):
    notice: date  # on which the holder decides
    start: date  # from which the swap is entered or cancelled
    fee: float = 0.0  # paid by the holder, on `start`


class Premium(NamedTuple):
    amount: float  # positive if we pay
    payment: date | None  # None counts as paid


@dataclass(frozen=True)
class Ending:
    """A trade that ends itself. The condition is tested as each period of one leg ends."""

    condition: Formula
    leg: str
    targets: tuple[tuple[str, float], ...]  # each leg whose last coupon is capped, and its total


@dataclass(frozen=True)
class DatedTrade:
    """A term sheet with every date worked out, and with numbers in place of ATM and `?`."""

    legs: tuple[Leg, ...]
    option: str
    holder: float  # 1 if the option is ours, -1 if it is theirs
    exercises: tuple[ExerciseDate, ...]
    atm: float | None  # what ATM stood for, if a formula names it
    notes: tuple[str, ...]  # warnings about its terms
    notice: int | Tenor = 0  # a number counts business days
    payment_lag: int = 0
    settlement: str = "physical"
    premium: Premium | None = None
    ending: Ending | None = None
    american_grid: Tenor | None = None  # how far apart an American option's dates are taken
    dues: tuple[Premium, ...] = ()  # what an exercise has left to pay, such as its fee
    sampled_from: date | None = None  # range() looks on the days that it would have from this one

    @property
    def start(self) -> date:
        return self.legs[0].periods[0].start

    @property
    def end(self) -> date:
        return self.legs[-1].periods[-1].end

    @property
    def lump_sums(self) -> list[tuple[date, float]]:
        """The dated premium and the dues, each with its day, and signed from our side."""
        listed = (self.premium, *self.dues)
        return [(each.payment, -each.amount) for each in listed if each and each.payment]

    @property
    def enters(self) -> bool:
        """Whether the trade is only the right to enter its swap, one way or either."""
        return self.option in ("enter", "straddle")

    @property
    def exercise_sign(self) -> float:
        """On exercise, the holder gets this times our value of the periods that are affected."""
        return self.holder * (1.0 if self.enters else -1.0)

    @property
    def formulas(self) -> list[Formula]:
        """Every coupon, and the condition that ends the trade."""
        ending = [self.ending.condition] if self.ending else []
        return [*(leg.formula for leg in self.legs), *ending]

    @cached_property
    def recalled(self) -> frozenset[tuple[str, str]]:
        """What later payments need to know of earlier coupons.

        Each pair is a side, and one of "previous", "total" and "balance".
        """
        nodes = (node for formula in self.formulas for node in walk(formula))
        found = {(node.leg, "total") for node in nodes if isinstance(node, Total)}
        found |= {(leg.name, "previous") for leg in self.legs if has(leg.formula, Previous)}
        return frozenset(found | {(leg.name, "balance") for leg in self.legs if leg.zero})

    @cached_property
    def path_dependent(self) -> frozenset[str]:
        """The sides whose coupons must be worked out in order, path by path."""
        sides = {side for side, memory in self.recalled if memory != "balance"}
        for leg in self.legs:
            compounds_a_rate = leg.zero and indices(leg.formula)
            if self.ending or compounds_a_rate or has(leg.formula, Total):
                sides.add(leg.name)
        return frozenset(sides)
