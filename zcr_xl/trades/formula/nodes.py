"""Coupon formulas as trees, and their value on paths."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var


@dataclass(frozen=True)
class Number:
    value: float
    position: int = field(default=0, compare=False)  # in the text; 0 if it was not typed
    bare: bool = field(default=False, compare=False)  # typed with no % or bp


@dataclass(frozen=True)
class Unknown:
    """A `?`: the number to solve for. It becomes a `Number` when the trade is resolved."""


@dataclass(frozen=True)
class Atm:
    """The par rate of the trade's dates. It becomes a `Number` when the trade is resolved."""


@dataclass(frozen=True)
class Index:
    family: str  # LIBOR, EURIBOR, CMS, or the name of an overnight rate
    tenor: Tenor | None  # None for an overnight rate
    timing: str = ""  # "arrears" fixes at the period's end; "average" does not compound

    def __str__(self) -> str:
        """The name under which it is published."""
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
    """The condition margin > 0, or margin >= 0. Every comparison is written so.

    The margin of `a > b` is a - b.
    """

    margin: "Formula"
    or_zero: bool
    daily: bool = False  # whether it stands inside range()


@dataclass(frozen=True)
class Range:
    """The share of the period's days on which a condition holds."""

    condition: "Formula"


@dataclass(frozen=True)
class If:
    """A digital: one value where a condition holds, and another where it does not."""

    condition: "Formula"
    then: "Formula"
    otherwise: "Formula"


@dataclass(frozen=True)
class Previous:
    """The leg's coupon rate in the period before."""


@dataclass(frozen=True)
class Total:
    """The coupons of one leg so far, as a share of notional."""

    leg: str


@dataclass(frozen=True)
class ParAnnuity:
    """The annuity of periods of these lengths, discounted at one flat yield. It has no syntax."""

    rate: "Formula"
    accruals: tuple[float, ...]


Leaf = Number | Unknown | Atm | Index | Previous | Total
Formula = Leaf | Operation | Positive | Range | If | ParAnnuity

# The fields of each node that hold formulas.
_PARTS: dict[type, tuple[str, ...]] = {
    Operation: ("left", "right"),
    Positive: ("margin",),
    Range: ("condition",),
    If: ("condition", "then", "otherwise"),
    ParAnnuity: ("rate",),
}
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


def parts(formula: Formula) -> list[Formula]:
    """The formulas that stand directly inside this one."""
    return [getattr(formula, name) for name in _PARTS.get(type(formula), ())]


def walk(formula: Formula, *, into_ranges: bool = True) -> Iterator[Formula]:
    """The formula and everything in it."""
    yield formula
    if into_ranges or not isinstance(formula, Range):
        for part in parts(formula):
            yield from walk(part, into_ranges=into_ranges)


def has(formula: Formula, *kinds: type) -> bool:
    return any(isinstance(node, kinds) for node in walk(formula))


def is_cap_or_floor(node: Formula) -> bool:
    """Whether the node itself is a max() or a min(), whatever lies inside it."""
    return isinstance(node, Operation) and node.name in ("max", "min")


def indices(formula: Formula, *, into_ranges: bool = True) -> tuple[Index, ...]:
    nodes = walk(formula, into_ranges=into_ranges)
    return tuple(dict.fromkeys(node for node in nodes if isinstance(node, Index)))


def daily_indices(formula: Formula) -> tuple[Index, ...]:
    """The indices inside range()."""
    ranges = (node for node in walk(formula) if isinstance(node, Range))
    return tuple(dict.fromkeys(index for node in ranges for index in indices(node)))


def with_parts(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """The formula with each of its `parts` changed."""
    names = _PARTS.get(type(formula), ())
    changed: dict[str, Any] = {name: change(getattr(formula, name)) for name in names}
    return replace(formula, **changed)


def with_leaves(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """The formula with each number and name in it changed."""
    if not parts(formula):
        return change(formula)
    return with_parts(formula, lambda part: with_leaves(part, change))


def with_number(formula: Formula, name: Atm | Unknown, value: float) -> Formula:
    return with_leaves(formula, lambda leaf: Number(value) if leaf == name else leaf)


def multiples(formula: Formula, scale: float = 1.0) -> Iterator[tuple[Formula | None, float]]:
    """The formula as a sum of multiples of its parts. None stands for the number one."""
    match formula:
        case Number(value):
            yield None, scale * value
        case Operation("+" | "-" as name, left, right):
            yield from multiples(left, scale)
            yield from multiples(right, scale if name == "+" else -scale)
        case Operation("*", Number(value), part) | Operation("*", part, Number(value)):
            yield from multiples(part, scale * value)
        case _:
            yield formula, scale


def _overlap(one: Positive, other: Positive) -> float | None:
    """For opposite bounds on one quantity, the width of the band in which both hold."""
    sums: dict[Formula | None, float] = {None: 0.0}
    for part, multiple in multiples(Operation("+", one.margin, other.margin)):
        sums[part] = sums.get(part, 0.0) + multiple
    width = sums.pop(None) + tie(one) + tie(other)
    return None if any(sums.values()) else width


def tie(condition: Positive) -> float:
    """What is added to a margin so that a tie counts as true for >= and as false for >."""
    return _TIE if condition.or_zero else -_TIE


def smooth_step(margin: Var, width: Floats, centre: Floats | float) -> Var:
    """The indicator of margin > 0, smoothed from centre - width to centre + width."""
    return tape.step(margin - centre if np.any(centre) else margin, np.maximum(width, _TIE / 10))


def _band(name: str, overlap: float, a: Var, b: Var) -> Var:
    """`and` or `or` of a lower and an upper bound on one quantity.

    It is written as a sum of the two indicators, because a product is biased once they are
    smoothed.
    """
    if overlap > 0:
        return a + b - 1.0 if name == "and" else a * 0.0 + 1.0
    return a * 0.0 if name == "and" else a + b


@dataclass(frozen=True)
class Observations:
    """What a formula needs to be valued for a batch of periods."""

    coupon: Mapping[Index, Var]  # (periods, paths): each index as it fixes for the period
    daily: Mapping[Index, Var]  # (samples, paths): each index on the days that range() samples
    shares: Any  # (periods, samples): the share of a period's days that a sample stands for
    # The half-width and the centre of the zone of margins over which a comparison is smoothed.
    width: Callable[[Positive, Floats], Floats]
    centre: Callable[[Positive], Floats | float] = lambda _: 0.0
    remembered: Mapping[Previous | Total, Var] = field(default_factory=dict)


def evaluate(formula: Formula, observed: Observations) -> Var:
    """The coupon rate, in a shape that broadcasts to (periods, paths)."""

    def value(node: Formula, rates: Mapping[Index, Var]) -> Var:
        match node:
            case Number(number):
                return Var(number)
            case Index():
                return rates[node]
            case Previous() | Total():
                return observed.remembered[node]
            case Operation(name, Positive() as left, Positive() as right) if (
                overlap := _overlap(left, right)
            ) is not None:
                return _band(name, overlap, value(left, rates), value(right, rates))
            case Operation(name, left, right):
                return _OPERATIONS[name](value(left, rates), value(right, rates))
            case Positive(margin):
                above = value(margin, rates) + tie(node)
                width = observed.width(node, above.value)
                return smooth_step(above, width, observed.centre(node))
            case Range(condition):
                return tape.apply(observed.shares, value(condition, observed.daily))
            case If(condition, then, otherwise):
                other = value(otherwise, rates)
                return other + value(condition, rates) * (value(then, rates) - other)
            case ParAnnuity(rate, accruals):
                flat, annuity = value(rate, rates), Var(0.0)
                for accrual in reversed(accruals):
                    annuity = (annuity + accrual) / (flat * accrual + 1.0)
                return annuity
        raise AssertionError(f"{node} was not resolved")

    return value(formula, observed.coupon)


def bends(formula: Formula) -> list[Formula]:
    """Its barriers, caps and floors."""
    return [node for node in walk(formula) if isinstance(node, Positive) or is_cap_or_floor(node)]


def is_in_spread(formula: Formula) -> bool:
    """Whether it joins rates of different tenors."""
    return len({index.tenor for index in indices(formula)}) > 1
