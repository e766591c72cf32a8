"""A booked trade in words: what the market would call it, and its terms in full."""

from collections.abc import Iterable
from dataclasses import fields
from itertools import groupby

from zcr_xl.trades.dated import DatedTrade, Leg
from zcr_xl.trades.formula.nodes import If, Index, Previous, Range, has, indices
from zcr_xl.trades.term_sheet import TermSheet

_SIDES = ("pay", "receive")
_VERBS = {"pay": "paying", "receive": "receiving"}


def description(trade: DatedTrade) -> str:
    """Such as: sold Bermudan payer, first exercise 2027-03-19, ..."""
    if not trade.exercises:
        return f"{_product_name(trade)}, {trade.start} to {trade.end}"
    first, count = trade.exercises[0], len(trade.exercises)
    style = "American" if trade.american_grid else "Bermudan" if count > 1 else "European"
    option = f"{'bought' if trade.holder > 0 else 'sold'} {style} {_option_name(trade)}"
    dates = f"first exercise {first.start} (notice {first.notice}), end {trade.end}"
    if trade.enters:
        settled = {"cash": ", cash-settled", "par_yield": ", cash-settled on the par yield"}
        return f"{option}, {dates}{settled.get(trade.settlement, '')}"
    who = "we" if trade.holder > 0 else "they"
    return f"{_product_name(trade)} that {who} may cancel: {option}, {dates}"


def _option_name(trade: DatedTrade) -> str:
    """A swaption is named for what its holder would do with the fixed leg."""
    if trade.option == "straddle":
        return "straddle"
    fixed = _fixed_side(trade)
    if fixed is None:
        return f"option on a {_product_name(trade)}" if trade.enters else "call"
    takes_our_legs = (trade.holder > 0) == trade.enters
    return "payer" if (fixed == "pay") == takes_our_legs else "receiver"


def _fixed_side(trade: DatedTrade) -> str | None:
    """The side that is fixed, if the other is plain floating."""
    kinds = {name: {_coupon_kind(leg) for leg in trade.legs if leg.name == name} for name in _SIDES}
    for name, other in (_SIDES, _SIDES[::-1]):
        if kinds[name] <= {"fixed", "zero-coupon"} and kinds[name] and kinds[other] == {"floating"}:
            return name
    return None


def _product_name(trade: DatedTrade) -> str:
    if fixed := _fixed_side(trade):
        zero = "zero-coupon " * any(leg.zero for leg in trade.legs)
        return f"{zero}{'payer' if fixed == 'pay' else 'receiver'} swap" + _ending(trade)
    sides = {
        name: " then ".join(kind for kind, _ in groupby(map(_coupon_kind, legs)))
        for name, legs in groupby(trade.legs, key=lambda leg: leg.name)
    }
    if len(sides) == 1 and (kind := next(iter(sides.values()))) in ("cap", "floor"):
        return f"{'bought' if 'receive' in sides else 'sold'} {kind}" + _ending(trade)
    legs = " and ".join(f"{_VERBS[name]} {kind}" for name, kind in sides.items())
    return f"{'swap' if len(sides) > 1 else 'leg'} {legs}" + _ending(trade)


def _ending(trade: DatedTrade) -> str:
    return " (ends itself)" if trade.ending else ""


def _coupon_kind(leg: Leg) -> str:
    used, shape = indices(leg.formula), leg.shape
    if shape is not None and shape.is_constant:
        return "zero-coupon" if leg.zero else "fixed"
    if shape is not None and not shape.kinks:
        return "floating" if shape.slope > 0 else "inverse floating"
    if shape is not None and len(shape.kinks) == 1:
        strike, size = shape.kinks[0]
        if size > 0 and strike > 0 and abs(shape(strike)) < 1e-12 and shape.slope in (0, -size):
            return "floor" if shape.slope else "cap"
    if shape is not None:
        return "floating with limits"
    for node, kind in ((Previous, "path-dependent"), (Range, "range accrual"), (If, "digital")):
        if has(leg.formula, node):
            return kind
    if isinstance(leg.formula, Index) and leg.formula.timing == "arrears":
        return f"{leg.formula} in arrears"
    swap_rates = {index.tenor for index in used if index.family == "CMS"}
    return "CMS spread" if len(swap_rates) > 1 else "CMS" if swap_rates else "structured"


def full_terms(terms: TermSheet, trade: DatedTrade) -> tuple[tuple[str, str], ...]:
    """Each term that bears on the trade, with its dates resolved and its defaults filled in."""
    stated = {field.name: getattr(terms, field.name) for field in fields(terms)}
    stated |= {"start": trade.start, "end": trade.end, "payment_lag": trade.payment_lag}
    stated["notional"] = ", ".join(
        f"{amount:,.2f}".removesuffix(".00") for amount in terms.notional
    )
    stated["accretion"] = terms.accretion and f"{terms.accretion:.4%}"
    stated["roll_day"] = _in_steps(leg.roll_day for leg in trade.legs if leg.roll_day)
    for name in _SIDES:
        legs = [leg for leg in trade.legs if leg.name == name]
        stated[f"{name}_frequency"] = _in_steps(
            "zero" if leg.zero else leg.frequency for leg in legs
        )
        stated[f"{name}_daycount"] = _in_steps(leg.day_count for leg in legs)
    if trade.premium:
        stated["premium_date"] = trade.premium.payment or "paid already"
    stated |= _exercise_terms(terms, trade)
    for name in _without_effect(terms, trade):
        del stated[name]
    return tuple((name, str(term)) for name, term in stated.items() if term not in (None, ""))


def _in_steps(values: Iterable[object]) -> str:
    return " then ".join(str(value) for value, _ in groupby(values))


def _exercise_terms(terms: TermSheet, trade: DatedTrade) -> dict[str, object]:
    if not trade.exercises:
        return {}
    starts = [exercise.start for exercise in trade.exercises]
    every = None if terms.exercise_dates else terms.exercise_frequency or "once"
    notice = f"{trade.notice} business days" if isinstance(trade.notice, int) else trade.notice
    if trade.american_grid:
        every = f"{every}, taken every {trade.american_grid}"
    return {
        "first_exercise": starts[0],
        "last_exercise": starts[-1],
        "exercise_frequency": every,
        "exercise_dates": terms.exercise_dates and ", ".join(map(str, starts)),
        "notice": notice,
    }


def _without_effect(terms: TermSheet, trade: DatedTrade) -> list[str]:
    used = [index for formula in trade.formulas for index in indices(formula)]
    unused = {
        ("id",): True,
        ("option_holder", "notice", "settlement"): not trade.exercises,
        ("notional_frequency",): len(terms.notional) == 1 and not terms.accretion,
        ("lookback", "lockout", "averaging"): all(index.tenor for index in used),
        ("last_coupon",): not trade.ending,
    }
    return [name for names, is_unused in unused.items() if is_unused for name in names]
