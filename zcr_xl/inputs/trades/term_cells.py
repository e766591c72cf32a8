"""The cell of each term of a trade, and the other names that its column goes by."""

import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, key_of, plain, quoted, text_of
from zcr_xl.inputs.cells.numbers import parse_number, read_amounts, read_count, read_number
from zcr_xl.inputs.cells.times import (
    is_tenor,
    read_date_or_tenor,
    read_frequency,
    read_start,
    read_tenor,
)
from zcr_xl.inputs.cells.words import one_of, read_day_count
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.formula.parser import parse_coupon, parse_ending
from zcr_xl.trades.stepped_terms import UNTIL, Point, SteppedTerm, Value, read_part, read_steps
from zcr_xl.trades.term_sheet import CHOICES, Amount, Share, TermSheet

OTHER_NAMES = {
    "id": ("tradeid", "trade", "dealid", "deal", "name"),
    "notional": ("nominal", "notionals"),
    "start": ("startdate", "effective", "effectivedate"),
    "end": ("enddate", "maturity", "maturitydate"),
    "pay": ("payleg", "paycoupon"),
    "receive": ("rec", "receiveleg", "receivecoupon"),
    "pay_frequency": ("payfreq",),
    "receive_frequency": ("receivefreq", "recfreq", "recfrequency"),
    "receive_daycount": ("recdaycount",),
    "exercise_frequency": ("exercisefreq",),
    "first_exercise": ("firstexercisedate",),
    "notice": ("noticedays", "noticeperiod"),
    "option_holder": ("holder",),
    "premium_date": ("premiumpaymentdate",),
    "exercise_fee": ("exercisefees", "callfee"),
    "exercise_dates": ("calldates",),
    "last_exercise": ("lastexercisedate",),
    "lookback": ("lookbackdays",),
    "lockout": ("lockoutdays",),
    "roll_day": ("roll", "rollconvention"),
    "payment_lag": ("paylag", "paymentdelay", "paydelay"),
}
_OTHER_WORDS = {
    "settlement": {"paryieldcurve": "par_yield", "collateralisedcashprice": "cash"}
    | {"collateralizedcashprice": "cash", "physicaldelivery": "physical"},
    "averaging": dict.fromkeys(("compound", "compounding", "none"), "compounded")
    | dict.fromkeys(("average", "averaged", "arithmetic"), "simple"),
}
_USUAL_ROLLS = ("none", "standard", "modified_following", "mod_following", "mf", "modfollowing")
_NOTICE_IN_CALENDAR_DAYS = 28  # from 28D on; shorter notices are agreed in business days
_ACCRETING = re.compile(r"(.*?),? accreting(?: at)? (.*)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]+),([0-9]+)(?![0-9.])")


@cache
def term_readers(decimal_comma: bool) -> Mapping[str, Callable[[Cell], Any]]:
    """The function that reads each term's cell."""
    amount = partial(_read_amount, decimal_comma=decimal_comma)
    return {
        **{term: one_of(words, _OTHER_WORDS.get(term)) for term, words in CHOICES.items()},
        "id": text_of,
        "notional": partial(_read_notional, decimal_comma=decimal_comma),
        "start": read_start,
        **dict.fromkeys(("end", "first_exercise", "last_exercise"), read_date_or_tenor),
        **dict.fromkeys(("pay", "receive"), _read_coupon),
        **dict.fromkeys(("pay_frequency", "receive_frequency"), _read_leg_frequency),
        **dict.fromkeys(("pay_daycount", "receive_daycount"), partial(_stepped, read_day_count)),
        "notional_frequency": read_frequency,
        "exercise_frequency": _read_exercise_frequency,
        "notice": _read_notice,
        "premium": amount,
        "premium_date": _read_premium_date,
        "exercise_fee": partial(_stepped, amount),
        "exercise_dates": _read_points,
        "ends_when": partial(_read_formula, parse_ending, "a condition", "total >= 13%"),
        **dict.fromkeys(("lookback", "lockout", "payment_lag"), _read_business_days),
        "roll_day": _read_roll_day,
        "accretion": _read_accretion,
    }


def terms_from(values: Mapping[str, Any]) -> TermSheet:
    """The terms from what `term_readers` gave. The notional's cell may hold two of them."""
    if not isinstance(notional := values["notional"], Mapping):
        return TermSheet(**values)
    if values.get("accretion", notional["accretion"]) != notional["accretion"]:
        raise ZcrError("accretion: the notional accretes at another rate. Keep one of them.")
    return TermSheet(**{**values, **notional})


def _read_notional(cell: Cell, decimal_comma: bool) -> tuple[float, ...] | dict[str, object]:
    if accreting := _ACCRETING.fullmatch(plain(cell)):
        amounts = read_amounts(accreting[1], decimal_comma)
        return {"notional": amounts, "accretion": _read_accretion(accreting[2])}
    return read_amounts(cell, decimal_comma)


def _read_accretion(cell: Cell) -> float:
    number = read_number(cell)
    if number.unit is None and abs(number.value) > 0.15:
        raise ZcrError(f"the rate {number.value:g} is ambiguous. Write {number.value:g}%.")
    return number.as_decimal()


def _read_amount(cell: Cell, decimal_comma: bool) -> Amount:
    """An amount of money, or a share of the notional in % or bp."""
    if (number := parse_number(cell)) and number.unit:
        return Share(number.as_decimal())
    if isinstance(cell, str) and (owed := re.fullmatch(r"\((.*)\)", plain(cell))):
        cell = f"-{owed[1]}"
    amount, *more = read_amounts(cell, decimal_comma)
    if more:
        raise ZcrError(f"{quoted(cell)} is not one amount. Write it like 50k or 10bp.")
    return amount


def _stepped(read: Callable[[Cell], Value], cell: Cell) -> Value | SteppedTerm[Value]:
    """One value, or steps such as `6M until 5Y; 3M`."""
    text = plain(cell)
    if not UNTIL.search(text):
        return read(cell)
    return read_steps(text, partial(read_part, text, read), read_date_or_tenor)


def _read_leg_frequency(cell: Cell) -> Tenor | SteppedTerm[Tenor] | str:
    return "zero" if key_of(cell) in ("zero", "zero_coupon") else _stepped(read_frequency, cell)


def _read_exercise_frequency(cell: Cell) -> Tenor | str | None:
    word = key_of(cell)
    return None if word == "once" else word if word == "american" else read_frequency(cell)


def _read_notice(cell: Cell) -> int | Tenor:
    if not is_tenor(cell):
        return read_count(cell)
    tenor = read_tenor(cell)
    is_long = tenor.calendar_days and tenor.count >= _NOTICE_IN_CALENDAR_DAYS
    return tenor if tenor.unit != "D" or is_long else tenor.count


def _read_business_days(cell: Cell) -> int:
    if is_tenor(cell) and (tenor := read_tenor(cell)).unit == "D":
        return tenor.count
    return read_count(cell)


def _read_premium_date(cell: Cell) -> Point | str:
    word = key_of(cell)
    if word == "start":
        return Tenor(0, "M")
    return word if word in ("spot", "expiry") else read_date_or_tenor(cell)


def _read_points(cell: Cell) -> tuple[Point, ...]:
    """Dates or tenors, parted by commas or, where the dates have commas, by semicolons."""
    text = plain(cell)
    if not isinstance(cell, str) or passes(read_date_or_tenor, cell):
        return (read_date_or_tenor(cell),)
    entries = [m for m in re.finditer("[^;]+" if ";" in text else "[^,]+", text) if m[0].strip()]
    if not 0 < len(entries) <= limits.PERIODS:
        raise ZcrError(f"{len(entries):,} dates are given. Give 1 to {limits.PERIODS:,}.")
    return tuple(read_part(text, read_date_or_tenor, *entry.span()) for entry in entries)


def _read_roll_day(cell: Cell) -> int | str | None:
    word = key_of(cell)
    if word in _USUAL_ROLLS:
        return None
    if word in ("imm", "eom", "end_of_month"):
        return "IMM" if word == "imm" else "EOM"
    if day := re.fullmatch(r"([0-9]{1,3})(?:st|nd|rd|th)?", plain(cell).lower()):
        return int(day[1])
    raise ZcrError(
        f"{quoted(cell)} is not a roll day. Give IMM, EOM or a day of the month. How holidays "
        "are rolled is the setting roll."
    )


def _read_coupon(cell: Cell) -> str:
    """The text of a leg's formulas, with the point of each step in its plain spelling."""
    parse = partial(parse_coupon, read_point=read_date_or_tenor)
    text = _read_formula(parse, "a coupon", "2.5% or SOFR + 20bp", cell)
    points = iter(parse(text).until)
    return re.sub(UNTIL.pattern + "[^;]*", lambda _: f"until {next(points)}", text, flags=re.I)


def _read_formula(parse: Callable[[str], object], what: str, example: str, cell: Cell) -> str:
    """The text, checked by the parser, with points for any decimal commas."""
    if not isinstance(cell, str | float) or isinstance(cell, bool):
        raise ZcrError(f"{quoted(cell)} is not {what}. Write one like {example}.")
    written = plain(cell).removeprefix("'")
    pointed = _DECIMAL_COMMA.sub(r"\1.\2", written)
    if "(" not in written:  # so no comma can part two arguments
        written = pointed
    if pointed != written and passes(parse, pointed):
        if ";" in re.sub("until[^;]*;", "", written, flags=re.I) or not passes(parse, written):
            return pointed
        raise ZcrError(
            f"in {quoted(cell)} a comma may be a decimal comma, or part two arguments. Use "
            "decimal points, and a space after any other comma."
        )
    parse(written)
    return written


def passes(read: Callable[[Any], object], cell: Cell) -> bool:
    try:
        read(cell)
    except ZcrError:
        return False
    return True
