"""The `?` of a trade that is to be solved."""

from zcr_xl.errors import ZcrError
from zcr_xl.trades.formula.nodes import Formula, Unknown, has, with_number
from zcr_xl.trades.formula.number_roles import unknown_roles
from zcr_xl.trades.formula.parser import parse_coupon, parse_ending
from zcr_xl.trades.term_sheet import TermSheet


def unknown_kind(terms: TermSheet) -> str | None:
    """What the trade's `?` stands as: "rate" or "gearing". None if it has no `?`."""
    formulas = [parse_ending(terms.ends_when)] if terms.ends_when else []
    for text in (terms.pay, terms.receive):
        formulas += parse_coupon(text).values if text else ()
    roles = {role for formula in formulas for role in unknown_roles(formula)}
    if len(roles) > 1:
        raise ZcrError(
            "? stands both as a rate and as a gearing, yet every ? takes the same value. Type a "
            "number for one of them."
        )
    return roles.pop() if roles else None


def filled(formula: Formula, unknown: float | None) -> Formula:
    """The formula with this value in place of each `?`."""
    if not has(formula, Unknown):
        return formula
    if unknown is None:
        raise ZcrError(
            "it has a ?, and so no price yet. Find that number with ZcrSolve, or type one in."
        )
    return with_number(formula, Unknown(), unknown)
