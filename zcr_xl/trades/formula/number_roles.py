"""Which numbers in a formula stand as rates, and which as gearings.

A bare number is a decimal. As a gearing, any size may be meant. As a rate, a large one is almost
surely a percentage typed without its sign, and what counts as large depends on where it stands.
"""

from collections.abc import Iterator
from typing import NamedTuple

from zcr_xl.trades.formula.nodes import (
    Atm,
    Formula,
    If,
    Index,
    Number,
    Operation,
    Positive,
    Previous,
    Range,
    Total,
    Unknown,
    has,
    multiples,
    parts,
    walk,
)
from zcr_xl.trades.stepped_terms import fault

# The size from which a bare number is refused as a rate.
_SPREAD = 0.05  # added to an index, or set against the difference of two; or a negative rate
_FLOOR = 0.10  # a floor, a cap's strike or a lower barrier
_LEVEL = 0.1501  # a coupon, a ceiling or an upper barrier: 0.15 is still a decimal
_TARGET = 0.5001  # set against a total of coupons
_GEARING = 20.0  # the most that a whole coupon may move with one bare multiple of an index
_SHARE = 0.3  # a percentage from here up divides as a share does, as in SOFR / 80%


class _Rate(NamedTuple):
    """A number that stands as a rate, and the size from which it is refused if it is bare."""

    number: Number | Unknown
    limit: float


def check_bare_numbers(text: str, formula: Formula) -> None:
    for number, limit in _rates(formula):
        if isinstance(number, Number) and number.bare and abs(number.value) >= limit:
            size = number.value
            likely = f"{size:g}% or {size:g}bp" if abs(size) >= 1 else f"{size:g}%"
            meant = f", and {100 * size:g}% if that is meant" if abs(size) < 1 else ""
            raise fault(
                text,
                number.position,
                f"the rate {size:g} is ambiguous: as a decimal it is {100 * size:g}%. "
                f"Write {likely}{meant}.",
            )
    if sum(size for part, size in multiples(formula) if isinstance(part, Index)) > _GEARING:
        for node in walk(formula):
            if isinstance(node, Number) and node.bare and node.value > _GEARING:
                size = node.value
                cause = f"the gearing {size:g} is ambiguous. Write {size:g}%, or {100 * size:g}%."
                raise fault(text, node.position, cause)


def check_is_no_ratio(text: str, coupon: Formula, position: int) -> None:
    """A rate divided by a rate is a plain number, near one. As a coupon it would be near 100%."""
    match coupon:
        case Operation("+" | "-" | "max" | "min", left, right) | If(_, left, right):
            check_is_no_ratio(text, left, position)
            check_is_no_ratio(text, right, position)
        case _ if _degree(coupon) < 1 and any(map(_divides_by_rate, walk(coupon))):
            first = coupon.left if isinstance(coupon, Operation) else None
            raise fault(
                text,
                first.position if isinstance(first, Number) and first.position else position,
                "a rate divided by a rate is not a rate. For a coupon that changes, write it like "
                "4% until 1Y; 5%. Otherwise multiply the ratio by the rate that it scales.",
            )


def unknown_roles(formula: Formula) -> set[str]:
    """What the formula's `?` stand as: "rate", "gearing", both or neither."""
    everywhere = sum(isinstance(node, Unknown) for node in walk(formula))
    as_rates = sum(isinstance(number, Unknown) for number, _ in _rates(formula))
    return {role for role, n in (("rate", as_rates), ("gearing", everywhere - as_rates)) if n}


def _divides_by_rate(node: Formula) -> bool:
    return isinstance(node, Operation) and node.name == "/" and _degree(node.right, True) > 0


def _degree(formula: Formula, divides: bool = False) -> int:
    """1 for a rate, 0 for a plain number, 2 for a rate times a rate, and so on."""
    match formula:
        case Number(value, _, bare):
            largest = _LEVEL if bare else _SHARE if divides else float("inf")
            return int(0 < abs(value) < largest)
        case Range():
            return 0
        case Operation("*", left, right):
            return _degree(left, divides) + _degree(right, divides)
        case Operation("/", left, right):
            return _degree(left, divides) - _degree(right, True)
        case Operation(_, left, right) | If(_, left, right):
            return max(_degree(left, divides), _degree(right, divides))
    return 1


def _values(formula: Formula) -> Iterator[Formula]:
    """The numbers and names that make the formula's value, outside any condition."""
    match formula:
        case Operation(_, left, right) | If(_, left, right):
            yield from _values(left)
            yield from _values(right)
        case Range():
            return
        case _:
            yield formula


def _floats(formula: Formula) -> bool:
    """Whether the formula's value moves with the market or the path."""
    return any(isinstance(leaf, Index | Atm | Previous | Total) for leaf in _values(formula))


def _rates(formula: Formula) -> Iterator[_Rate]:
    """Every number that stands as a rate in a coupon or a condition."""
    is_condition = isinstance(formula, Positive) or getattr(formula, "name", "") in ("and", "or")
    if not is_condition:
        yield from _as_rate(formula, _LEVEL, optional=False)
    for node in walk(formula):
        if isinstance(node, Positive) and _floats(node.margin) and _is_of_rates(node.margin):
            yield from _as_rate(node.margin, _LEVEL, optional=True)


def _is_of_rates(formula: Formula) -> bool:
    """Whether what floats in a sum, or in a choice, is a rate rather than a ratio of rates."""
    match formula:
        case Operation("+" | "-" | "max" | "min", left, right) | If(_, left, right):
            return _is_of_rates(left) or _is_of_rates(right)
    return _floats(formula) and _degree(formula) > 0


def _as_rate(formula: Formula, limit: float, optional: bool) -> Iterator[_Rate]:
    """The numbers that stand as rates in a formula whose value is a rate.

    `optional` is true inside an option or a comparison, where a number may be a strike.
    """
    match formula:
        case Number(value):
            yield _Rate(formula, limit if value > 0 else min(limit, _SPREAD))
        case Unknown():
            yield _Rate(formula, limit)
        case Operation("+" | "-"):
            for addend, sign in _addends(formula, 1.0):
                own = _limit_in_sum(formula, sign, optional) if _floats(formula) else limit
                yield from _as_rate(addend, own, optional)
        case Operation("max" | "min" as name):
            if _floats(formula):
                limit = _TARGET if has(formula, Total) else _FLOOR if name == "max" else _LEVEL
            for part in parts(formula):
                yield from _as_rate(part, limit, optional=True)
        case If(_, then, otherwise):
            yield from _as_rate(then, limit, optional)
            yield from _as_rate(otherwise, limit, optional)
        case Operation("*" | "/"):
            yield from _in_product(formula, limit, optional)


def _addends(formula: Formula, sign: float) -> Iterator[tuple[Formula, float]]:
    if isinstance(formula, Operation) and formula.name in ("+", "-"):
        yield from _addends(formula.left, sign)
        yield from _addends(formula.right, sign if formula.name == "+" else -sign)
    else:
        yield formula, sign


def _limit_in_sum(whole: Formula, sign: float, optional: bool) -> float:
    """The limit for a number that enters a sum with this sign, beside indices."""
    if has(whole, Total):
        return _TARGET
    gearings = [size for part, size in multiples(whole) if part is not None and _floats(part)]
    slope = sum(gearings)
    if slope < 0 < sign:  # an inverse floater, or an upper barrier
        return _LEVEL
    limit = _FLOOR if optional and sign < 0 < slope else _SPREAD
    return min(limit * max([1.0, *map(abs, gearings)]), _LEVEL)


def _in_product(product: Operation, limit: float, optional: bool) -> Iterator[_Rate]:
    """The numbers that stand as rates in a product. One factor is the rate, and others gear it."""
    factors = list(_factors(product))
    floating = [factor for factor, _ in factors if _floats(factor)]
    for factor in filter(_is_of_rates, floating):
        rates = _as_rate(factor, _LEVEL, optional=True)
        # The 1 of a growth factor, as in 2% * (1 + SOFR), is no rate.
        gears = _degree(product) > _degree(factor)
        yield from (rate for rate in rates if not (gears and rate.number == Number(1.0)))
    if floating:
        return
    candidates = [factor for factor, divides in factors if not divides and any(_values(factor))]
    if candidates:
        yield from _as_rate(min(candidates, key=_unlikeness), limit, optional)


def _factors(formula: Formula, divides: bool = False) -> Iterator[tuple[Formula, bool]]:
    if isinstance(formula, Operation) and formula.name in ("*", "/"):
        yield from _factors(formula.left, divides)
        yield from _factors(formula.right, divides != (formula.name == "/"))
    else:
        yield formula, divides


def _unlikeness(factor: Formula) -> float:
    """How unlike a rate a constant factor is.

    One that is written with % or bp is most like a rate. Among bare numbers, the smallest is.
    """

    def of(leaf: Formula) -> float:
        if not isinstance(leaf, Number):
            return _LEVEL
        return abs(leaf.value) if leaf.bare else -1.0 if leaf.position else float("inf")

    leaves = list(_values(factor))
    return min(map(of, [leaf for leaf in leaves if leaf != Number(0.0)] or leaves))
