"""Whether a trade's value can be seen, from its formulas alone, to move one way with its `?`."""

from zcr_xl.trades.formula import (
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
from zcr_xl.trades.parser import parse_coupon
from zcr_xl.trades.shapes import bounds
from zcr_xl.trades.term_sheet import TermSheet

Ways = set[int]  # +1 if something can rise with the ?, and -1 if it can fall
_EITHER = {-1, 1}


def moves_one_way(terms: TermSheet) -> bool:
    """If every payment does, then so does the trade, whoever may enter or cancel it."""
    if terms.ends_when or terms.option == "straddle":
        return False
    ways: Ways = set()
    for text, sign in ((terms.pay, -1), (terms.receive, 1)):
        for formula in parse_coupon(text).values if text else ():
            ways |= _EITHER if has(formula, Previous, Total) else _times(_ways(formula), {sign})
    return len(ways) < 2


def _times(ways: Ways, signs: Ways) -> Ways:
    return {way * sign for way in ways for sign in signs}


def _signs(formula: Formula) -> Ways:
    """The signs that the formula's value can have."""
    match formula:
        case Range():
            return {1}
        case Operation("*" | "/", left, right):
            return _times(_signs(left), _signs(right))
    low, high = bounds(formula)
    return {sign for sign, can in ((-1, low < 0), (1, high > 0)) if can}


def _ways(formula: Formula) -> Ways:
    if not has(formula, Unknown):
        return set()
    match formula:
        case Unknown():
            return {1}
        case Positive(part) | Range(part):
            return _ways(part)
        case Operation("+" | "max" | "min" | "and" | "or", left, right):
            return _ways(left) | _ways(right)
        case Operation("-", left, right):
            return _ways(left) | _times(_ways(right), {-1})
        case Operation("*", left, right) if not (has(left, Unknown) and has(right, Unknown)):
            return _times(_ways(left), _signs(right)) | _times(_ways(right), _signs(left))
        case Operation("/", left, Number() as right):
            return _times(_ways(left), _signs(right))
        case If(condition, then, otherwise) if not has(condition, Unknown):
            return _ways(then) | _ways(otherwise)
    return _EITHER
