"""A trade in dated form: periods, legs and exercise dates."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.formula import Formula, Index, indices
from zcr_xl.trades.shapes import Kinked, as_kinked


class Period(NamedTuple):
    start: date
    end: date
    payment: date
    accrual: float
    notional: float
    stub: bool


@dataclass(frozen=True)
class Leg:
    name: str  # pay or receive
    formula: Formula
    frequency: Tenor
    day_count: str
    periods: tuple[Period, ...]

    @property
    def sign(self) -> float:
        return -1.0 if self.name == "pay" else 1.0

    def spans(self, index: Index) -> bool:
        """Whether the index is the rate for this leg's own periods."""
        return index.tenor is None or (index.family != "CMS" and index.tenor == self.frequency)

    @cached_property
    def shape(self) -> Kinked | None:
        """The coupon as a swap and caps on the period's own rate, if that is all it is."""
        return as_kinked(self.formula) if all(map(self.spans, indices(self.formula))) else None


class ExerciseDate(NamedTuple):
    notice: date
    start: date


@dataclass(frozen=True)
class Trade:
    """A trade in dated form. Nothing in it moves with the market any more."""

    legs: tuple[Leg, ...]
    option: str
    holder: float  # 1 if the option is ours, -1 if it is theirs
    exercises: tuple[ExerciseDate, ...]
    atm: float | None
    notes: tuple[str, ...]

    @property
    def start(self) -> date:
        return self.legs[0].periods[0].start

    @property
    def end(self) -> date:
        return self.legs[0].periods[-1].end
