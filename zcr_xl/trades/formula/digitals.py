"""Arranging a formula so that smoothing its if() leaves no bias."""

from zcr_xl.trades.formula.nodes import (
    Formula,
    If,
    Operation,
    Positive,
    Range,
    has,
    parts,
    walk,
    with_parts,
)

_MOST_CONDITIONS = 4  # each can double the formula


def bends_a_digital(formula: Formula) -> bool:
    """Whether the formula is other than linear in some if(), so that smoothing it leaves a bias."""
    match formula:
        case Operation("max" | "min") | Positive() if has(formula, If):
            return True
        case Operation("*", left, right) if has(left, If) and has(right, If):
            return True
        case Operation("/", _, divisor) if has(divisor, If):
            return True
        case If() if any(has(part, If) for part in parts(formula)):
            return True
    return any(map(bends_a_digital, parts(formula)))


def digitals_outermost(formula: Formula) -> Formula:
    """The same coupon as a choice between formulas with no if(), where that stays small.

    Halfway across a smoothed barrier, max(if(c, 5%, 0), 4%) would pay 4%. Rearranged as
    if(c, max(5%, 4%), max(0, 4%)) it pays 4.5%, which is right on average.
    """
    nodes = walk(formula, into_ranges=False)
    conditions = list(dict.fromkeys(node.condition for node in nodes if isinstance(node, If)))
    if len(conditions) > _MOST_CONDITIONS or not (conditions and bends_a_digital(formula)):
        return formula
    first = min(conditions, key=lambda condition: has(condition, If))
    either = (digitals_outermost(_assuming(formula, first, holds)) for holds in (True, False))
    return If(first, *either)


def _assuming(formula: Formula, condition: Formula, holds: bool) -> Formula:
    """The formula where a condition is known to hold, or known not to."""
    if isinstance(formula, If) and formula.condition == condition:
        return _assuming(formula.then if holds else formula.otherwise, condition, holds)
    if isinstance(formula, Range):
        return formula
    return with_parts(formula, lambda part: _assuming(part, condition, holds))
