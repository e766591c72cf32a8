"""How values are displayed: their decimal places, their text, and the room that the text needs."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from datetime import date

from zcr_xl.measures.table import Cell
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.layout import ROW_POINTS
from zcr_xl.outputs.sheets.styles import Style

_MOST_DECIMALS = 4
_PROSE_WIDTH = 0.9  # running text is narrower than as many digits
_TALLEST_ROW = 409.0  # Excel's limit, in points


def decimals_for(values: Iterable[object]) -> int:
    """The decimal places that show the largest number to three figures or more."""
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0.0)
    if largest == 0:
        return 0
    return min(max(2 - math.floor(math.log10(largest)), 0), _MOST_DECIMALS)


def money_decimals(values: Iterable[object]) -> int:
    """Two decimal places, unless the sums are so large that cents would only be clutter."""
    return 0 if any(isinstance(value, float) and abs(value) >= 1e5 for value in values) else 2


def column_style(cells: Sequence[Cell], decimals: int | None) -> tuple[Style, int]:
    """The style and the decimal places that suit what a table's column holds."""
    if any(isinstance(cell, float | int) for cell in cells):
        decimals = decimals_for(cells) if decimals is None else decimals
        return styles.number(decimals), decimals
    if any(isinstance(cell, date) for cell in cells):
        return styles.DATE, 0
    return styles.LEFT, 0


def show(value: Cell, decimals: int = 0) -> str:
    """The text that a cell displays."""
    if value is None:
        return ""
    if isinstance(value, date):
        return f"{value:%d-%b-%Y}"
    return value if isinstance(value, str) else f"{value:z,.{decimals}f}"


def amount(value: float) -> str:
    """A sum of money, as it is written within a sentence."""
    return show(value, decimals_for([float(value)]))


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 trade" or "2,000 trades"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: list[str], most: int = 8) -> str:
    """A list of names for a sentence. A long one ends with how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def width_of(text: str, style: Style) -> float:
    """The width of a column that shows this text in full. The unit is a digit in Calibri 11."""
    digits = len(text) + sum(map(_extra_width, text))
    return digits * style.size / 10.5 + 1.5 * (1 + style.indent)


def _extra_width(character: str) -> float:
    """By how much a character is wider than a digit."""
    if not character.isascii() or character in "MWmw@%":
        return 1.0
    return 0.25 if character.isupper() else 0.0


def height_of(text: str, style: Style, width: float) -> float:
    """The height, in points, of a row that shows this text wrapped to a width."""
    lines = 0
    for paragraph in text.splitlines():
        per_line = int(len(paragraph) * (width - 2) / (_PROSE_WIDTH * width_of(paragraph, style)))
        lines += max(len(textwrap.wrap(paragraph, max(per_line, 1))), 1)
    return min(max(lines * style.size * 1.3 + 2, ROW_POINTS), _TALLEST_ROW)
