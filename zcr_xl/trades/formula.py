"""Coupon formulas as trees, and their value on paths."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Atm:
    """The par rate of the trade's dates. It becomes a `Number` when the trade is resolved."""


@dataclass(frozen=True)
class Index:
    family: str  # LIBOR, EURIBOR, CMS, or the name of an overnight rate
    tenor: Tenor | None  # None for an overnight rate

    def __str__(self) -> str:
        if self.tenor is None:
            return self.family
        if self.family != "CMS" and self.tenor.unit == "M":
            return f"{self.family}{self.tenor.count}M"
        return f"{self.family}{self.tenor}"


@dataclass(frozen=True)
class Operation:
    """One of + - * / max min on numbers, or `and`, `or` on conditions."""

    name: str
    left: "Formula"
    right: "Formula"


@dataclass(frozen=True)
class Positive:
    """The condition margin > 0, or margin >= 0."""

    margin: "Formula"
    or_zero: bool


@dataclass(frozen=True)
class Range:
    """The share of the period's days on which a condition holds."""

    condition: "Formula"


Formula = Number | Atm | Index | Operation | Positive | Range

_OPERATIONS: dict[str, Callable[[Var, Var], Var]] = {
    "+": Var.__add__,
    "-": Var.__sub__,
    "*": Var.__mul__,
    "/": Var.__truediv__,
    "max": tape.maximum,
    "min": lambda a, b: -tape.maximum(-a, -b),
    "and": Var.__mul__,
    "or": lambda a, b: a + b - a * b,
}
# A margin this near zero is a tie: 5.31% read from a file need not equal 0.0531 to the last bit.
_TIE = 1e-12


def walk(formula: Formula, *, into_ranges: bool = True) -> Iterator[Formula]:
    """The formula and everything in it."""
    yield formula
    match formula:
        case Operation(_, left, right):
            yield from walk(left, into_ranges=into_ranges)
            yield from walk(right, into_ranges=into_ranges)
        case Positive(margin, _):
            yield from walk(margin)
        case Range(condition) if into_ranges:
            yield from walk(condition)


def indices(formula: Formula, *, into_ranges: bool = True) -> tuple[Index, ...]:
    nodes = walk(formula, into_ranges=into_ranges)
    return tuple(dict.fromkeys(node for node in nodes if isinstance(node, Index)))


def daily_indices(formula: Formula) -> tuple[Index, ...]:
    """The indices inside range()."""
    ranges = (node for node in walk(formula) if isinstance(node, Range))
    return tuple(dict.fromkeys(index for node in ranges for index in indices(node)))


def with_atm(formula: Formula, rate: float) -> Formula:
    match formula:
        case Atm():
            return Number(rate)
        case Operation(name, left, right):
            return Operation(name, with_atm(left, rate), with_atm(right, rate))
        case Positive(margin, or_zero):
            return Positive(with_atm(margin, rate), or_zero)
        case Range(condition):
            return Range(with_atm(condition, rate))
    return formula


@dataclass(frozen=True)
class Observations:
    """What a formula needs to be valued for a batch of periods."""

    coupon: Mapping[Index, Var]  # (periods, paths): each index as it fixes for the period
    daily: Mapping[Index, Var]  # (samples, paths): each index on the days that range() samples
    shares: Any  # (periods, samples): the share of a period's days that a sample stands for
    width: Callable[[Positive, Floats], Floats]  # (samples, 1): smoothing, given the margins


def evaluate(formula: Formula, seen: Observations) -> Var:
    """The coupon rate, in a shape that broadcasts to (periods, paths)."""

    def value(node: Formula, rates: Mapping[Index, Var]) -> Var:
        match node:
            case Number(number):
                return Var(number)
            case Index():
                return rates[node]
            case Operation(name, left, right):
                return _OPERATIONS[name](value(left, rates), value(right, rates))
            case Positive(margin, or_zero):
                above = value(margin, rates) + (_TIE if or_zero else -_TIE)
                return tape.step(above, np.maximum(seen.width(node, above.value), _TIE / 10))
            case Range(condition):
                return tape.apply(seen.shares, value(condition, seen.daily))
        raise AssertionError(f"{node} was not resolved")

    return value(formula, seen.coupon)
