"""Whether a side, a coupon, an amount or a rule beside a trade agrees with it."""

import math
import re
from collections.abc import Iterable

from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.cells.numbers import UNITS, parse_number, read_amounts, read_number
from zcr_xl.inputs.cells.times import is_date, is_tenor, read_date, read_tenor
from zcr_xl.inputs.cells.words import read_flag, read_roll
from zcr_xl.inputs.fixings.index_names import index_name, is_index
from zcr_xl.inputs.rates.words import CURRENCIES
from zcr_xl.inputs.trades.date_checks import day, frequency, tenor
from zcr_xl.inputs.trades.facts import TradeFacts
from zcr_xl.inputs.trades.word_checks import Header, attempt, by_flag, is_nil, unnamed
from zcr_xl.inputs.trades.words import all_hold, is_description, value_words
from zcr_xl.market.dates import ROLLS
from zcr_xl.trades.term_sheet import money

_NUMBER = re.compile(r"(-?)(?<![a-z0-9.])([0-9.]+(?:%|bps?)?)")
_SIDES = {"b": "buy", "s": "sell", "l": "long", "p": "pay", "r": "receive", "c": "call"}
_CALENDARS = {
    "USD": "us usa usd usny usgs ny nyc nyb new york sifma sofr government bond united states fd",
    "EUR": "eur euta target target2 tgt te",
    "GBP": "gb gbp gblo uk ln lon lnb london united kingdom",
    "CHF": "ch chf chzu zur zurich switzerland",
    "JPY": "jp jpy jpto tky tok tokyo japan",
}
_ROUNDED_RATE = 0.51e-4


def _is_among(value: float, values: Iterable[float]) -> bool:
    return any(math.isclose(value, each, rel_tol=1e-6, abs_tol=1e-12) for each in values)


def side(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    if (flagged := by_flag(cell, header, trade)) is not None:
        return flagged
    if (number := parse_number(cell)) and abs(number.value) == 1:
        return all_hold(["buy" if number.value > 0 else "sell"], trade)
    if not plain(cell)[0].isalpha() and attempt(read_amounts, cell) is not None:
        return quantity(cell, header, trade)
    letters = _SIDES | ({"p": "put"} if header & {"put", "call", "c"} else {})
    words = value_words(cell, letters | ({"c": "cap", "f": "floor"} if "cap" in header else {}))
    return is_description(words) and all_hold(words, trade)


def coupon(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """A strike, a spread, a cap or a gearing must stand in the formulas, in one unit or another."""
    if (flagged := by_flag(cell, header, trade)) is not None and not parse_number(cell):
        return flagged
    number = parse_number(cell)
    if number is None:
        text = plain(cell).lower().replace(" ", "")
        if is_index(index_name(cell, "")):
            return index(cell, header, trade)
        return (
            text in trade.text if re.search("[0-9]|^atm$", text) else unnamed(cell, header, trade)
        )
    is_spread = bool(header & {"spread", "margin"})
    is_gearing = bool(header & {"gearing", "leverage", "multiplier", "participation"})
    if (is_spread and not number.value) or (is_gearing and number.as_decimal() == 1):
        return True
    found = [
        (sign, read_number(text).as_decimal())
        for sign, text in _NUMBER.findall(trade.text)
        if parse_number(text)
    ]
    written = [-size if sign else size for sign, size in found]
    written += [] if is_spread else [-size for size in written]
    if header & {"cap", "floor"} and not trade.has_cap_or_floor:
        return "cap" in header and not number.value  # a booking system's way to say none
    readings = [number.as_decimal(unit) for unit in UNITS]
    if any(_is_among(reading, written) for reading in readings):
        return True
    atm = trade.dated.atm if "atm" in trade.text else None
    return atm is not None and any(abs(reading - atm) < _ROUNDED_RATE for reading in readings)


def index(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    if parse_number(cell):
        return True  # a row number
    if is_tenor(cell):
        return (
            tenor(cell, header, trade)
            if "underlying" in header
            else trade.is_overnight
            or any(
                attempt(read_tenor, re.sub("^[A-Z]+", "", name)) == read_tenor(cell)
                for name in trade.indices
            )
        )
    words = [word for word in value_words(cell) if word not in ("bba", "ice", "reuters", "ois")]
    if not all_hold([word for word in words if word in CURRENCIES], trade):
        return False
    name = index_name(" ".join(word for word in words if word not in CURRENCIES) or "-", "")
    if is_index(name) or name in ("LIBOR", "EURIBOR", "CMS"):
        if header & {"discount", "discounting"}:
            return name == trade.curves.convention.overnight_index or all(
                q.curve != "ois" for q in trade.curves.quotes
            )
        return any(each.startswith(name) for each in trade.indices)
    return not re.search("FED|EFFR|EONIA|BSBY|PRIME|CPI|IBOR|SIFMA|CORRA|BBSW|TERM", name)


def fee(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    terms, amounts = trade.terms, attempt(read_amounts, cell)
    if is_nil(cell) or (amounts is None and parse_number(cell) is None):
        return is_nil(cell) or key_of(cell) in ("paid", "settled") or "paid" in header
    stated = [money(a, terms.notional[0]) for a in (terms.premium or 0.0, *terms.fees.values)]
    shares = [(parse_number(cell) or read_number(0.0)).as_decimal(u) for u in ("percent", "bp")]
    readings = [*(amounts or ()), *(share * terms.notional[0] for share in shares if share)]
    return any(_is_among(abs(reading), map(abs, stated)) for reading in readings)


def quantity(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """One, or the notional again, perhaps in thousands or millions."""
    number, amounts = parse_number(cell), attempt(read_amounts, cell)
    if number and number.as_decimal() == 1:
        return True
    if amounts is None:
        return not number and unnamed(cell, header, trade) and not is_tenor(cell)
    if header & CURRENCIES and not header & {trade.curves.convention.currency.lower()}:
        return True  # the same amount, as it is reported in another currency
    if amounts[0] < 0 and not all_hold(["sell"], trade):
        return False
    scales = (1, 1e3, 1e6) if header - {"quantity", "qty", "lots", "contracts", "units"} else (1,)
    notional = trade.terms.notional
    return any(all(_is_among(abs(a) * scale, notional) for a in amounts) for scale in scales)


def feature(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """Something that a trade may have, such as a break or an exchange of principal."""
    if (flagged := by_flag(cell, header, trade)) is not None:
        return flagged
    if is_date(cell):
        is_due = read_date(cell) > trade.curves.today and not header & {"settlement", "settle"}
        return day(cell, header, trade) and not is_due
    if parse_number(cell) and not is_nil(cell):
        return coupon(cell, header, trade)
    words = value_words(cell, {"c": "cash", "p": "physical"})
    return is_nil(cell) or (is_description(words) and all_hold(words, trade))


def fixing(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """How the index is observed: in advance or arrears, so many days before, or at a given rate."""
    if header & {"arrears", "advance"} or not (is_tenor(cell) or parse_number(cell)):
        return feature(cell, header, trade)
    if is_tenor(cell) and read_tenor(cell).unit != "D":
        return frequency(cell, frozenset({"reset"}), trade)
    number = parse_number(cell)
    count = abs(number.value) if number else read_tenor(cell).count
    if header & {"lookback", "lockout", "cutoff", "cut", "shift"}:
        is_lookback = bool(header & {"lookback", "shift"})
        return (
            not count
            if "shift" in header
            else count == (trade.terms.lookback if is_lookback else trade.terms.lockout)
        )
    if header & {"days", "lag", "offset"} or not number:
        return count == (
            trade.terms.lookback if trade.is_overnight else trade.curves.convention.spot_lag
        )
    published = [each.rate for each in trade.curves.fixings if each.index in trade.indices]
    return not count or any(_is_among(number.as_decimal(unit), published) for unit in UNITS)


def rolls(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """Calendars, and the rules that move dates."""
    convention, terms, flag = trade.curves.convention, trade.terms, attempt(read_flag, cell)
    if header & {"calendar", "calendars", "holiday", "holidays", "centre", "centres", "centers"}:
        return set(value_words(cell)) <= set(_CALENDARS[convention.currency].split())
    if header & {"eom", "month"} and flag is not None:
        is_on = terms.roll_day == "EOM" or convention.end_of_month
        return flag == is_on or not convention.days.is_month_end(trade.dated.start)
    if header & {"lag", "delay", "offset"}:
        count = re.sub("^t_|_?b?d$", "", key_of(cell))
        return count == str(convention.spot_lag if "spot" in header else trade.dated.payment_lag)
    if (roll := attempt(read_roll, cell)) in ROLLS:
        return roll == convention.roll
    if flag is not None and not header & {"imm"}:
        return flag == bool(header & {"adj", "adjust", "adjusted"})
    return key_of(cell) in ("adjusted", "backward") or feature(cell, header, trade)
