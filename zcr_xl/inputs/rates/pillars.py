"""What a quote of the Rates table is for: a tenor, a date, a FRA's period or a future's month."""

import re
from datetime import date
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, cached_for_text, key_of, plain, quoted
from zcr_xl.inputs.cells.times import MONTHS, Order, is_date, is_tenor, read_date, read_tenor
from zcr_xl.market.contracts import imm_date
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import Label
from zcr_xl.market.tenor import Tenor

QUARTER = Tenor(3, "M")
_DAY = Tenor(1, "D")
_SPOT = Tenor(0, "M")
_NEXT_DAYS = {"tn": _DAY, "tomnext": _DAY, "sn": _SPOT, "spotnext": _SPOT}  # when each starts
_FRA = re.compile(r"(?:fra ?)?([0-9]{1,2}) ?m? ?[x*\u00d7] ?([0-9]{1,2}) ?m?(?: ?f(?:ra)?)?")
_FRA_TICKER = re.compile(r"(?:us|eu|bp|sf|jy)fr[0-9][0-9a-l]{1,4}(?: .*)?")
_MONTH_CODES = "fghjkmnquvxz"
# Exchanges' and vendors' symbols for three-month futures, by the index that they settle on.
_SYMBOLS = {
    "sofr": "sfr sr3 sra",
    "usd libor": "ed ge",
    "euribor": "er fei",
    "estr": "tky esr er3",
    "sonia": "sfi so3 son3",
    "saron": "ssy sa3",
}
_INDEX_OF = {symbol: index for index, symbols in _SYMBOLS.items() for symbol in symbols.split()}
_CODE = re.compile(
    rf"({'|'.join(_INDEX_OF)})? ?([{_MONTH_CODES}])([0-9]{{1,2}})(?: (?:\w+ )?comdty)?"
)
_MONTH = re.compile(r"([a-z]{3,9})[-' ]{0,2}([0-9]{2}|20[0-9]{2})")


class Pillar(NamedTuple):
    """As `RateQuote` has them. The last two are given where the text alone shows them."""

    text: str
    end: date | Tenor
    start: date | Tenor | None = None
    kind: str | None = None
    settles_on: str | None = None

    def label(self, today: date | None) -> Label:
        """The text, with the tenor or else with the nominal days to the end."""
        start, end = self.start, self.end
        if isinstance(end, Tenor) and start is None and self.kind is None:
            return Label(self.text, end)
        days = _days_to(end, today) + (0 if isinstance(end, date) else _days_to(start, today))
        days += 2 * (start == _SPOT)  # so that spot-next follows tom-next
        return Label(self.text, Tenor(max(days, 0), "D", calendar_days=True))


def _days_to(point: date | Tenor | None, today: date | None) -> int:
    if isinstance(point, date):
        return (point - needed(today)).days
    return round(point.years * 365) if point else 0


def needed(today: date | None) -> date:
    if today is None:
        raise ZcrError("a dated quote needs valuation_date. Give it, or give a tenor.")
    return today


def _text(cell: Cell | None) -> str:
    return plain(cell).lower() if isinstance(cell, str) else ""


@cached_for_text
def is_pillar(cell: Cell | None) -> bool:
    """Whether the cell has the form of any pillar but a date."""
    if not isinstance(cell, str):
        return False
    text = _text(cell)
    named = key_of(cell).replace("_", "") in _NEXT_DAYS
    return is_tenor(cell) or named or bool(_FRA.fullmatch(text) or _future_month(text))


def is_fra_ticker(cell: Cell) -> bool:
    return bool(_FRA_TICKER.fullmatch(_text(cell)))


def is_future_ticker(cell: Cell) -> bool:
    """Whether the cell names a contract with its symbol, as SFRH6 does."""
    code = _CODE.fullmatch(_text(cell))
    return bool(code and code[1])


def read_pillar(cell: Cell, today: date | None, order: Order | None = None) -> Pillar:
    text, shown = _text(cell), plain(cell).removeprefix("'")
    if is_tenor(cell):
        return Pillar(shown, read_tenor(cell))
    if (key := key_of(cell).replace("_", "")) in _NEXT_DAYS:
        return Pillar(shown, _DAY, _NEXT_DAYS[key], "deposit")
    if fra := _FRA.fullmatch(text):
        start, end = int(fra[1]), int(fra[2])
        if end <= start:
            raise ZcrError(f"{quoted(cell)} ends before it starts. Write a FRA like 3x6.")
        return Pillar(shown, Tenor(end - start, "M"), Tenor(start, "M"), "fra")
    if future := _future_month(text):
        month, digits, index = future
        # A contract's last digits name the first such year from last year on.
        cycle, earliest = 10 ** min(len(digits), 2), needed(today).year - 1
        year = int(digits) if len(digits) > 2 else earliest + (int(digits) - earliest) % cycle
        if len(digits) == 2 and year > earliest + 50:
            year -= cycle
        return Pillar(shown, QUARTER, imm_date(date(year, month, 1)), "future", index)
    if is_date(cell):
        day = read_date(cell, order)
        return Pillar(str(day), day)
    raise ZcrError(
        f"{quoted(cell)} is not a tenor. Write it with its unit, like 6M or 10Y; or give a date, "
        "a FRA like 3x6, or a future like H27."
    )


def _future_month(text: str) -> tuple[int, str, str | None] | None:
    """The month, the digits of the year, and the index if a symbol shows it."""
    if code := _CODE.fullmatch(text):
        return _MONTH_CODES.index(code[2]) + 1, code[3], _INDEX_OF.get(code[1])
    named = _MONTH.fullmatch(text)
    return (MONTHS[named[1]], named[2], None) if named and named[1] in MONTHS else None


def tenor_ending(day: date, today: date, convention: Convention) -> Tenor | None:
    """The tenor of the standard swap that matures, or else makes its last payment, on this day."""
    days, spot = convention.days, convention.spot(today)
    if day == days.shift(days.adjust(today, "following"), 1):
        return _DAY
    length = (day - spot).days
    counts = {"M": round(length * 12 / 365.25), "W": round(length / 7) if length < 28 else 0}
    tenors = [Tenor(counts[unit], unit) for unit in ("M", "W") if counts[unit] > 0]
    for lag in (0, convention.payment_lag):
        for tenor in tenors:
            end = days.maturity(spot, tenor)
            if day in (end, days.shift(days.adjust(end), lag)):
                return tenor
    return None
