"""Whether a date, a tenor or a leg's convention beside a trade agrees with it."""

from zcr_xl.inputs.cells.cells import Cell, key_of
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import is_date, is_tenor, read_date, read_frequency, read_tenor
from zcr_xl.inputs.cells.words import read_day_count
from zcr_xl.inputs.trades.facts import TradeFacts
from zcr_xl.inputs.trades.word_checks import Header, attempt, is_nil, style, unnamed
from zcr_xl.market.dates import years_between
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.dated import Leg

_FIXED, _FLOATING = {"fixed", "fix"}, {"float", "floating", "flt", "reset", "fixing", "index"}
_OF_EXERCISE = {"call", "exercise", "option", "cancel"}
_OF_A_LEG = {"frequency", "freq", "daycount", "day", "count", "dcc", "dcf", "basis", "leg", "rate"}
_OF_A_LEG |= {"payment", "coupon", "accrual", "convention", "fraction", "period", "tenor", "swap"}
_ROUNDED_YEARS = 0.55  # a tenor column is often rounded to the year


def _legs(header: Header, trade: TradeFacts) -> list[Leg]:
    """The legs that a header means: the fixed one unless it says, and none if it is unclear."""
    sides = {"pay"} & header | ({"receive"} if header & {"receive", "rec"} else set())
    if header - _OF_A_LEG - _FIXED - _FLOATING - {"pay", "receive", "rec"}:
        return []
    if sides:
        return [leg for leg in trade.dated.legs if leg.name in sides]
    floating = bool(header & _FLOATING)
    return trade.legs(floating) or trade.legs(not floating)


def frequency(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    number = parse_number(cell)
    yearly = number and number.value in (1, 2, 4, 12)
    every = (
        Tenor(12 // int(number.value), "M") if number and yearly else attempt(read_frequency, cell)
    )
    if header & _OF_EXERCISE:
        return every == trade.terms.exercise_frequency if every else style(cell, header, trade)
    if key_of(cell) in ("daily", "d", "1d"):
        return trade.is_overnight or "range(" in trade.text
    legs = _legs(header, trade)
    return bool(legs) and all(leg.frequency == every for leg in legs)


def day_count(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    count = attempt(read_day_count, cell)
    if count is None:
        return is_nil(cell)
    legs = _legs(header, trade)
    return bool(legs) and all(leg.day_count == count for leg in legs)


def exercise(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """An expiry is a notice date. A call date may also be the day on which it has effect."""
    terms = trade.terms
    if not (is_date(cell) or is_tenor(cell)):
        return style(cell, header, trade)
    dated, convention = trade.dated, trade.curves.convention
    is_expiry = bool(header & {"expiry", "expiration", "expires", "notice", "notification"})
    is_expiry |= bool(header & {"exp", "option"})
    if not dated.exercises:  # a cap or a swap is said to expire when it ends
        if not is_expiry:
            return False
        return (
            tenor(cell, header, trade)
            if is_tenor(cell)
            else trade.is_on(read_date(cell), {dated.end})
        )
    chosen = dated.exercises[-1:] if header & {"last", "final"} else dated.exercises[:1]
    if header & {"next"}:
        chosen = tuple(each for each in dated.exercises if each.notice >= trade.curves.today)[:1]
    elif is_expiry and not header & {"first", "last", "final"}:
        chosen += dated.exercises[-1:]
    days = {each.notice for each in chosen}
    if is_tenor(cell):
        length = read_tenor(cell)
        stated = terms.first_exercise == length and not is_expiry
        return stated or convention.expiry(trade.curves.today, length) in days
    return trade.is_on(read_date(cell), days | (set() if is_expiry else {e.start for e in chosen}))


def tenor(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """The swap's whole length or what is left of it, roughly; or the tenor of its index."""
    if is_date(cell):
        return day(cell, header | {"end"}, trade)
    if not is_tenor(cell) or (length := read_tenor(cell)) == trade.terms.end or length.years < 1:
        return True
    dated = trade.dated
    starts = (dated.start, trade.curves.today, *(each.start for each in dated.exercises[:1]))
    return any(
        abs(years_between(start, dated.end) - length.years) < _ROUNDED_YEARS for start in starts
    )


def day(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """A date must be one of the trade's own, unless it has passed and is no start or end."""
    if not is_date(cell):
        return unnamed(cell, header, trade)
    when, curves, dated = read_date(cell), trade.curves, trade.dated
    if header & {"end", "termination", "maturity"}:
        return trade.is_on(when, {dated.end, dated.legs[-1].periods[-1].payment})
    if header & {"start", "effective"}:
        return trade.is_on(when, {dated.start})
    if dated.premium and header & {"premium", "fee", "upfront", "settlement", "settle"}:
        return when == dated.premium.payment or (when <= curves.today and not dated.premium.payment)
    is_past = when <= curves.today and not header & {"stub", "roll", "first", "regular"}
    return is_past or trade.is_on(when, trade.days | {curves.convention.spot(curves.today)})
