"""Whether a trade's value can be seen, from its formulas alone, to move one way with its `?`."""

from zcr_xl.trades.formula.nodes import (
    Formula,
    If,
    Number,
    Operation,
    Positive,
    Previous,
    Range,
    Total,
    Unknown,
    has,
)
from zcr_xl.trades.formula.parser import parse_coupon
from zcr_xl.trades.formula.shapes import bounds
from zcr_xl.trades.term_sheet import TermSheet

Signs = set[int]  # the signs that a value or a slope can have, of +1 and -1
_EITHER = {-1, 1}


def moves_one_way(terms: TermSheet) -> bool:
    """Whether every payment moves the same way with the `?`.

    The trade's value then does too, whoever may enter or cancel it.
    """
    if terms.ends_when or terms.option == "straddle":
        return False
    directions: Signs = set()
    for text, sign in ((terms.pay, -1), (terms.receive, 1)):
        for formula in parse_coupon(text).values if text else ():
            directions |= (
                _EITHER if has(formula, Previous, Total) else _times(_directions(formula), {sign})
            )
    return len(directions) < 2


def _times(directions: Signs, signs: Signs) -> Signs:
    return {direction * sign for direction in directions for sign in signs}


def _signs(formula: Formula) -> Signs:
    """The signs that the formula's value can have."""
    match formula:
        case Range():
            return {1}
        case Operation("*" | "/", left, right):
            return _times(_signs(left), _signs(right))
    low, high = bounds(formula)
    return {sign for sign, can in ((-1, low < 0), (1, high > 0)) if can}


def _directions(formula: Formula) -> Signs:
    """The signs that the formula's slope in the `?` can have."""
    if not has(formula, Unknown):
        return set()
    match formula:
        case Unknown():
            return {1}
        case Positive(part) | Range(part):
            return _directions(part)
        case Operation("+" | "max" | "min" | "and" | "or", left, right):
            return _directions(left) | _directions(right)
        case Operation("-", left, right):
            return _directions(left) | _times(_directions(right), {-1})
        case Operation("*", left, right) if not (has(left, Unknown) and has(right, Unknown)):
            return _times(_directions(left), _signs(right)) | _times(
                _directions(right), _signs(left)
            )
        case Operation("/", left, Number() as right):
            return _times(_directions(left), _signs(right))
        case If(condition, then, otherwise) if not has(condition, Unknown):
            return _directions(then) | _directions(otherwise)
    return _EITHER
