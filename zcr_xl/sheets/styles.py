"""How reports look, and how much room their text needs."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from zcr_xl.sheets.layout import ALARM, CAUTION, GREY, NAVY, PALE, ROW_POINTS, Style, Value

TEXT = Style()
TITLE = Style(size=16, bold=True, colour=NAVY)
HEADING = Style(size=12, bold=True, colour=NAVY)
QUIET = Style(size=9, colour=GREY)
LABEL = Style(bold=True, colour=NAVY)
HEADER = Style(bold=True, colour="#FFFFFF", fill=NAVY)
FIGURE = Style(size=13, bold=True, colour=NAVY, fill=PALE, align="right")
FAULT = Style(bold=True, colour=ALARM, fill="#FDECEA")
WARNING = Style(colour=CAUTION, fill="#FFF6E0")

DATE_FORMAT = "dd-mmm-yyyy"
_MOST_DECIMALS = 4
_PROSE = 0.9  # running text is narrower than as many digits
_TALLEST_ROW = 409.0  # Excel's limit, in points


def as_total(style: Style) -> Style:
    return replace(style, bold=True, fill=PALE, rule_above=True)


def decimals_for(values: Iterable[object]) -> int:
    """Decimal places that show the largest number to three figures or more."""
    peak = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    if peak == 0:
        return 0
    return min(max(2 - math.floor(math.log10(peak)), 0), _MOST_DECIMALS)


def money_decimals(values: Iterable[object]) -> int:
    """Cents, unless the sums are so large that they would only be clutter."""
    return 0 if any(isinstance(value, float) and abs(value) >= 1e5 for value in values) else 2


def number_format(decimals: int) -> str:
    return "#,##0." + "0" * decimals if decimals else "#,##0"


def for_column(cells: Sequence[Value], decimals: int | None) -> tuple[Style, int]:
    """The style for a column of a list, by what it holds, and its decimal places."""
    if any(isinstance(cell, float | int) for cell in cells):
        places = decimals_for(cells) if decimals is None else decimals
        return Style(number_format(places), align="right"), places
    if any(isinstance(cell, date) for cell in cells):
        return Style(DATE_FORMAT, align="center"), 0
    return TEXT, 0


def show(value: Value, decimals: int = 0) -> str:
    """The text that a cell displays."""
    if value is None:
        return ""
    if isinstance(value, date):
        return f"{value:%d-%b-%Y}"
    return value if isinstance(value, str) else f"{value:z,.{decimals}f}"


def amount(value: float) -> str:
    """A sum of money within a sentence."""
    return show(value, decimals_for([float(value)]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def width_of(text: str, style: Style) -> float:
    """The width of a column that shows this text in full. The unit is a digit in Calibri 11."""
    wide = sum(1.0 if not c.isascii() or c in "MWmw@%" else 0.25 * c.isupper() for c in text)
    return (len(text) + wide) * style.size / 10.5 + 1.5 * (1 + style.indent)


def height_of(text: str, style: Style, width: float) -> float:
    """The height of a row that shows this text wrapped to a width."""
    lines = 0
    for line in text.splitlines():
        to_a_line = int(len(line) * (width - 2) / (_PROSE * width_of(line, style)))
        lines += max(len(textwrap.wrap(line, max(to_a_line, 1))), 1)
    return min(max(lines * style.size * 1.3 + 2, ROW_POINTS), _TALLEST_ROW)
