"""Rates, vols, counts and amounts, as people write them."""

import re
from decimal import Decimal
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, Percent, plain, quoted

UNITS = {"decimal": 0, "percent": -2, "bp": -4}  # powers of ten
_SUFFIXES = {"%": "percent", "pct": "percent", "bp": "bp", "bps": "bp"}
_NUMBER = re.compile(
    r"([-+]?) ?((?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})(?:e[-+]?[0-9]{1,2})?)"
    r" ?(%|pct|bps?)?(-?)"
)
_SIZES = {"": 0, "k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "million": 6}
_SIZES |= {"b": 9, "bn": 9, "billion": 9}
_AMOUNT = re.compile(
    rf"([-+]?[0-9.,][0-9.,' ]{{0,30}}?)(e[-+]?[0-9]{{1,2}})? ?({'|'.join(_SIZES)})"
)
_CURRENCY = re.compile("[$\u20ac\u00a3\u00a5]|usd|eur|gbp|chf|jpy")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?!\1)([.,][0-9]*)?")
_ROUND_SCHEDULE = re.compile(r"[1-9][0-9][05](?:,[1-9][0-9][05])+")  # 150,125,100 may be three
_DECIMAL_COMMA = re.compile(r"[-+]?(?:[0-9]+,[0-9]+ ?(?:%|bp)|0,[0-9]+|[0-9]+,(?:00|[0-9]{4,}))")


class WrittenNumber(NamedTuple):
    """A number as written, and the unit that its cell carries, if any."""

    value: float
    unit: str | None = None

    def as_decimal(self, unit: str = "decimal") -> float:
        """In its own unit, or else in this one. 80 bp and 0.8% give the very same float."""
        power = UNITS[self.unit or unit]
        return float(Decimal(repr(self.value)).scaleb(power)) if power else self.value


def parse_number(cell: Cell | None) -> WrittenNumber | None:
    """A rate or a vol, or None. These never run to thousands, so a comma is a decimal comma."""
    if isinstance(cell, float):
        return WrittenNumber(float(cell), "decimal" if isinstance(cell, Percent) else None)
    if not isinstance(cell, str):
        return None
    text = plain(cell).lower().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    match = _NUMBER.fullmatch(text)
    if not match or (match[1] and match[4]):
        return None
    value = float((match[1] or match[4]) + match[2].replace(",", "."))
    return WrittenNumber(value, _SUFFIXES.get(match[3]))


def read_number(cell: Cell) -> WrittenNumber:
    number = parse_number(cell)
    if number is None:
        raise ZcrError(f"{quoted(cell)} is not a number. Write it like 2.28, 2.28% or 80bp.")
    return number


def read_decimal(cell: Cell) -> float:
    """A number that is a decimal unless its cell says otherwise."""
    return read_number(cell).as_decimal()


def read_count(cell: Cell) -> int:
    """A whole number, which may be grouped in thousands."""
    text = plain(cell)
    if isinstance(cell, str) and (grouped := _GROUPED.fullmatch(text)) and not grouped[2]:
        if grouped[1] != "." or not text.endswith(".000"):
            return int(text.replace(grouped[1], ""))
        raise ZcrError(f"{quoted(cell)} has two readings. Write it with no separator.")
    number = parse_number(cell)
    if number is None or number.unit or not number.value.is_integer():
        raise ZcrError(f"{quoted(cell)} is not a whole number. Write it like 2.")
    return int(number.value)


def has_decimal_comma(cell: Cell) -> bool:
    """Whether the cell can only have been written with a decimal comma."""
    return isinstance(cell, str) and "," in cell and bool(_DECIMAL_COMMA.fullmatch(plain(cell)))


def read_amounts(cell: Cell, decimal_comma: bool = False) -> tuple[float, ...]:
    """One amount, or a schedule such as `100m, 80m, 60m`.

    `decimal_comma` says that other cells of the table have one, which settles 1.000 and 1,000.
    """
    if isinstance(cell, float) and not isinstance(cell, Percent):
        return (cell,)
    text = _CURRENCY.sub("", plain(cell).lower()).replace("\u2019", "'").strip("' ")
    parts = re.split(r" ?[;|] ?| ?, |(?<=[a-z]) ?,|(?<=[kmnb]) (?=[0-9])", text.rstrip(",;"))
    if len(parts) == 1 and text.count(",") > 1 and not _GROUPED.fullmatch(text):
        parts = text.split(",")
        if any(re.match("0[0-9]", part) for part in parts):
            raise ZcrError(f"{quoted(cell)} has two readings. Write it like 100m, 80m, 60m.")
    matches = [match for part in parts if (match := _AMOUNT.fullmatch(part.strip()))]
    if len(matches) < len(parts):
        raise ZcrError(
            f"{quoted(cell)} is not an amount. Write it like 10000000 or 10m, or as a schedule "
            "like 100m, 80m, 60m."
        )
    amounts = tuple(_amount(match, decimal_comma) for match in matches)
    if len({bool(match[3]) for match, amount in zip(matches, amounts, strict=True) if amount}) > 1:
        raise ZcrError(
            f"{quoted(cell)} gives a size such as m to some entries only. Give it to each of them."
        )
    return amounts


def _amount(match: re.Match[str], decimal_comma: bool) -> float:
    digits = _ungrouped(match[1].strip(), bool(match[2] or match[3]), decimal_comma)
    if digits is None or not re.fullmatch(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)", digits):
        raise ZcrError(
            f"{quoted(match[0])} has no one clear reading. Write an amount like 1500000 or 1.5m, "
            "and a schedule with a space after each comma."
        )
    return float(Decimal(digits + (match[2] or "")).scaleb(_SIZES[match[3]]))


def _ungrouped(text: str, scaled: bool, decimal_comma: bool) -> str | None:
    """The digits with a decimal point and no grouping, or None if they have two readings."""
    grouped = _GROUPED.fullmatch(text)
    if grouped is None:
        is_list = "," in text and not (scaled or decimal_comma or has_decimal_comma(text))
        return None if is_list else text.replace(",", ".")
    mark, digits = grouped[1], text.replace(grouped[1], "").replace(",", ".")
    if grouped[2] or mark in "' ":
        return digits
    if text.count(mark) > 1:
        return None if _ROUND_SCHEDULE.fullmatch(text) else digits
    if (mark == ",") == decimal_comma:  # the table's own decimal mark, before just three digits
        return text.replace(",", ".") if scaled else None
    return None if scaled else digits
