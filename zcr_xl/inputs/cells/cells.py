"""What one cell can hold, whichever program wrote it."""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

from zcr_xl.errors import ZcrError

Cell = str | float | bool | date
Looked = TypeVar("Looked", bound=Cell | None)
T = TypeVar("T")

MARK = "#ZCR! "  # starts a message of ours that stands in a cell in place of a result
UNCALCULATED = "#UNCALCULATED"  # stands for a formula that was saved with no value

# COM passes an error cell as this integer plus Excel's own code for the error.
_COM_ERROR = -2146828288
_ERROR_CODES = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}
# Excel's errors in any language, LibreOffice's, and a data feed's "#N/A Requesting Data...".
_ERROR = re.compile(
    r"#(?:N/[ADB]\b.*|NV|[^\s#,;]+[!?]|GETTING_DATA|UNCALCULATED|ZCR! .*|#{2,})|Err:\d+",
    re.IGNORECASE | re.DOTALL,
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_WORD = re.compile(r"[^\W_]+")
_SHOWN = 40
_LONGEST_LABEL = 60


class Percent(float):
    """A number in a percent format. It is a decimal already: 0.0228 shows as 2.28%."""


def is_percent_format(number_format: str) -> bool:
    """Whether the format multiplies by 100. A % that is quoted or escaped is only text."""
    return "%" in number_format and "%" in _LITERALS.sub("", number_format)


def to_cell(value: object) -> Cell | None:
    """A value from Excel, a file or Python, as one of the few kinds of cell. None is blank."""
    if type(value) is float:
        return _from_number(value)
    if isinstance(value, str):
        return (value if value.isascii() else value.translate(_INVISIBLE)).strip() or None
    if value is None or isinstance(value, bool | Percent):
        return value
    if isinstance(value, np.datetime64):
        return to_cell(value.astype("datetime64[D]").item())
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real | Decimal):
        return _from_number(value)
    if isinstance(value, date):
        if value != value:  # pandas' NaT
            return None
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, list | tuple):
        return ", ".join(text_of(cell) for cell in map(to_cell, value) if cell is not None) or None
    return None if type(value).__name__ == "NAType" else to_cell(str(value))


def _from_number(value: float | numbers.Real | Decimal) -> Cell | None:
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return "#NUM!"
    if 2000 <= number - _COM_ERROR < 2100:
        return _ERROR_CODES.get(int(number) - _COM_ERROR, "#ERROR!")
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else "#NUM!"


def is_error(cell: Cell | None) -> bool:
    return isinstance(cell, str) and _ERROR.fullmatch(cell) is not None


def refuse_error(cell: Cell | None) -> None:
    """Refuse a cell that shows an error, so that it never counts as blank."""
    if not (isinstance(cell, str) and is_error(cell)):
        return
    if cell.startswith(MARK):
        raise ZcrError(cell.removeprefix(MARK))
    if cell == UNCALCULATED:
        raise ZcrError(
            "its formula was saved with no value. Open the workbook in Excel, calculate and save."
        )
    raise ZcrError(f"the cell shows the error {cell[:_SHOWN]}. Mend it, or clear it.")


def text_of(cell: Cell) -> str:
    """The cell as its user sees it."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, Percent):
        return f"{Decimal(repr(cell)).scaleb(2):f}%"
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return str(cell)


def plain(cell: Cell) -> str:
    """The text with single spaces, and ASCII for full-width letters and typographic dashes."""
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.split())


def cached_for_text(read: Callable[[Looked], T]) -> Callable[[Looked], T]:
    """`read`, remembering its answers for short text. Those answers must be immutable.

    A layout is found by many looks at each label, and labels stay the same when quotes tick.
    """
    cached: Callable[[Any], T] = lru_cache(maxsize=4096)(read)

    @wraps(read)
    def look(cell: Looked) -> T:
        is_label = isinstance(cell, str) and len(cell) <= _LONGEST_LABEL
        return cached(cell) if is_label else read(cell)

    return look


@cached_for_text
def key_of(cell: Cell | None) -> str:
    """A header, key or keyword with its case and punctuation put aside: Pay-Leg is pay_leg."""
    return "" if cell is None else "_".join(_WORD.findall(plain(cell).lower()))


def quoted(cell: Cell) -> str:
    """The cell for a message: in quotes, on one line, and cut short."""
    text = plain(cell)
    return f"'{text}'" if len(text) <= _SHOWN else f"'{text[: _SHOWN - 3]}...'"
