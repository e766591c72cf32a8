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


def _terms(formula: Formula, scale: float = 1.0) -> Iterator[tuple[Formula | None, float]]:
    """The formula as a sum of multiples of its parts. None stands for the number one."""
    match formula:
        case Number(value):
            yield None, scale * value
        case Operation("+" | "-" as name, left, right):
            yield from _terms(left, scale)
            yield from _terms(right, scale if name == "+" else -scale)
        case Operation("*", Number(value), part) | Operation("*", part, Number(value)):
            yield from _terms(part, scale * value)
        case _:
            yield formula, scale


def _overlap(one: Positive, other: Positive) -> float | None:
    """For opposite bounds on one quantity, the width of the band in which both hold."""
    sums: dict[Formula | None, float] = {None: 0.0}
    for part, multiple in _terms(Operation("+", one.margin, other.margin)):
        sums[part] = sums.get(part, 0.0) + multiple
    width = sums.pop(None) + _tie(one) + _tie(other)
    return None if any(sums.values()) else width


def _tie(condition: Positive) -> float:
    return _TIE if condition.or_zero else -_TIE


def _band(name: str, overlap: float, a: Var, b: Var) -> Var:
    """`and` or `or` of opposite bounds. Unlike a product, a sum stays right when it is smoothed."""
    if overlap > 0:
        return a + b - 1.0 if name == "and" else a * 0.0 + 1.0
    return a * 0.0 if name == "and" else a + b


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
            case Operation(name, Positive() as left, Positive() as right) if (
                overlap := _overlap(left, right)
            ) is not None:
                return _band(name, overlap, value(left, rates), value(right, rates))
            case Operation(name, left, right):
                return _OPERATIONS[name](value(left, rates), value(right, rates))
            case Positive(margin, _):
                above = value(margin, rates) + _tie(node)
                return tape.step(above, np.maximum(seen.width(node, above.value), _TIE / 10))
            case Range(condition):
                return tape.apply(seen.shares, value(condition, seen.daily))
        raise AssertionError(f"{node} was not resolved")

    return value(formula, seen.coupon)
