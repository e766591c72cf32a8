"""Tenors and dates, as vendors and people spell them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from fractions import Fraction
from typing import Literal

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, cached_for_text, key_of, plain, quoted
from zcr_xl.market.dates import FIRST_DATE, LAST_DATE, SERIAL_ZERO
from zcr_xl.market.quotes import Label
from zcr_xl.market.tenor import Tenor

_UNIT_WORDS = {
    "D": "d dy day days",
    "B": "bd bds",
    "W": "w wk wks week weeks",
    "M": "m mo mos mon mth mths month months",
    "Y": "y yr yrs year years",
}
TENOR_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_PART = r"([0-9]{1,5}(?:[.,][0-9]{1,4})?)[ -]?([a-z]{1,6})\.? ?"
_TENOR = re.compile(f"'?{_PART}(?:{_PART})?")
_LONGEST_TENOR = 40  # characters
_OVERNIGHT = ("on", "o/n", "overnight")
_FREQUENCY_WORDS = {
    "1Y": "a annual annually yearly",
    "6M": "s sa semi semiannual semiannually halfyearly",
    "3M": "q quarterly",
    "1M": "m monthly",
    "1W": "weekly",
}
_FREQUENCIES = {word: tenor for tenor, words in _FREQUENCY_WORDS.items() for word in words.split()}

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? )[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]m)?"
    r" ?(?:z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
_FIELD = r"([0-9]{1,4}(?![0-9])|[a-z]{3,9}(?![a-z]))(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_FIELD}[-/., ]{{0,2}}{_FIELD}[-/., ]{{0,2}}{_FIELD}")
_SERIAL = re.compile(r"[0-9]{5,8}(?:[.,][0-9]+)?")
_PIVOT = 90  # two-digit years run from 1990 to 2089
_FIRST_YEAR = 1970

Order = Literal["day first", "month first"]
ORDERS: tuple[Order, ...] = ("day first", "month first")


def _tenor_parts(cell: Cell | None) -> list[tuple[str, str]] | None:
    """Each count and its unit, of which 1Y6M has two. None if the cell is no tenor."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_TENOR:
        return None
    text = plain(cell).lower()
    if text in _OVERNIGHT:
        return [("1", "D")]
    match = _TENOR.fullmatch(text)
    if not match:
        return None
    parts = [(match[at], TENOR_UNITS.get(match[at + 1], "?")) for at in (1, 3) if match[at]]
    return parts if "".join(unit for _, unit in parts) in ("B", "D", "W", "M", "Y", "YM") else None


@cached_for_text
def is_tenor(cell: Cell | None) -> bool:
    """Whether the cell has the form of a tenor, be it in range or not."""
    return _tenor_parts(cell) is not None


@cached_for_text
def read_tenor(cell: Cell) -> Tenor:
    """A tenor such as 6m, 1Yr, 18 MO, 1 WK, 1Y6M, 1.5Y, 90D, 10BD or ON."""
    parts = _tenor_parts(cell)
    if parts is None:
        raise ZcrError(f"{quoted(cell)} is not a tenor. Write it with its unit, like 6M or 10Y.")
    count = sum(Fraction(size.replace(",", ".")) * (12 if u == "Y" else 1) for size, u in parts)
    if count % 1:
        raise ZcrError(f"{quoted(cell)} is not a whole number of days, weeks or months. Round it.")
    unit = parts[0][1]
    if unit == "D":
        return Tenor.days(int(count))
    return Tenor(int(count), "D" if unit == "B" else "W" if unit == "W" else "M")


@cached_for_text
def read_label(cell: Cell) -> Label:
    """A tenor that keeps its user's spelling."""
    return Label(plain(cell).removeprefix("'"), read_tenor(cell))


def read_frequency(cell: Cell) -> Tenor:
    """A tenor, or a word such as quarterly."""
    return read_tenor(_FREQUENCIES.get(key_of(cell).replace("_", ""), cell))


def _date_text(cell: Cell) -> str:
    return _CLOCK.sub("", _WEEKDAY.sub("", plain(cell).lower().removeprefix("'")))


def date_order(cell: Cell) -> Order | None:
    """The order that a date such as 16/03/2026 proves."""
    match = _DATE.fullmatch(_date_text(cell)) if isinstance(cell, str) else None
    if not (match and "".join(match.groups()).isdigit() and len(match[1]) <= 2):
        return None
    first, second = int(match[1]), int(match[2])
    return "day first" if first > 12 >= second else "month first" if second > 12 >= first else None


def proven_order(cells: Iterable[Cell]) -> Order | None:
    """The order that some of these dates prove, and none contradicts."""
    orders = set(map(date_order, cells)) - {None}
    return orders.pop() if len(orders) == 1 else None


@cached_for_text
def is_date(cell: Cell | None) -> bool:
    """Whether the cell has the form of a date. A number has, if it is a serial of these times."""
    if cell is None or isinstance(cell, date | bool):
        return isinstance(cell, date)
    days = (_parse_date(cell, order) for order in ORDERS)
    return any(day and _FIRST_YEAR <= day.year <= LAST_DATE.year for day in days)


def read_date(cell: Cell, order: Order | None = None) -> date:
    """A date, a serial number or text. 03/04/2026 is refused, unless `order` is known."""
    day = cell if isinstance(cell, date) else _parse_date(cell, order)
    if day is None:
        raise ZcrError(f"{quoted(cell)} is not a date. Write it like 2026-03-16 or 16-Mar-2026.")
    if not FIRST_DATE <= day <= LAST_DATE:
        raise ZcrError(
            f"{day} is out of range. Give a date from {FIRST_DATE.year} to {LAST_DATE.year}."
        )
    return day


def _parse_date(cell: Cell, order: Order | None) -> date | None:
    text = _date_text(cell)
    if _SERIAL.fullmatch(text):
        whole = int(float(text.replace(",", ".")))
        if whole < 10**6:
            return SERIAL_ZERO + timedelta(days=whole)
        return _valid(whole // 10**4, whole // 100 % 100, whole % 100)
    match = _DATE.fullmatch(text)
    if not match:
        return None
    first, second, third = match.groups()
    if len(first) == 4 and first.isdigit():
        return _from_fields(first, second, third)
    if not first.isdigit():
        return _from_fields(third, first, second)
    if not second.isdigit():
        return _from_fields(third, second, first)
    readings = {
        "day first": _from_fields(third, second, first),
        "month first": _from_fields(third, first, second),
        "year first": _from_fields(first, second, third) if len(third) == 2 else None,
    }
    if order:
        return readings[order]
    found = sorted({day for day in readings.values() if day})
    if len(found) > 1:
        raise ZcrError(
            f"{quoted(cell)} is ambiguous: it may be {found[0]:%d %B %Y} or {found[-1]:%d %B %Y}. "
            f"Enter a real date, or write it like {found[0]}."
        )
    return found[0] if found else None


def _from_fields(year: str, month: str, day: str) -> date | None:
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit()):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < _PIVOT else 1900
    number = int(month) if month.isdigit() else MONTHS.get(month, 0)
    return _valid(century + int(year), number, int(day))


def _valid(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


def read_date_or_tenor(cell: Cell) -> date | Tenor:
    if is_tenor(cell):
        return read_tenor(cell)
    if isinstance(cell, date) or _parse_date(cell, None):
        return read_date(cell)
    raise ZcrError(f"{quoted(cell)} is neither a date nor a tenor. Write 2026-03-16, or 10Y.")


def read_start(cell: Cell) -> date | Tenor | None:
    """A date, a tenor, or None for spot."""
    return None if key_of(cell) == "spot" else read_date_or_tenor(cell)
