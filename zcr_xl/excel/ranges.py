"""Arguments from Excel: their values, with their addresses and percent formats.

`vba/ZcrRanges.bas` sends a range as one array, a "parcel", that holds all three, so Python asks
Excel nothing. The VBA of the first release sends the Range itself, which is read call by call.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from zcr_xl.excel import safe_xlwings
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.inputs.cells.cells import Percent, is_percent_format

F = TypeVar("F", bound=Callable[..., Any])

xw = safe_xlwings.xlwings()
PARCEL = "#ZCR range"  # the first item of every parcel
# A number in a trade is a decimal whatever its format, and asking a Range for formats takes time.
_WITHOUT_FORMATS = ("trades", "terms")
_LARGEST_PERCENT = 10.0  # no rate or vol is 1000%


def expose(function: F) -> F:
    """Let xlwings call the function. Each argument arrives as an Area, or as None if left out.

    The converters that xlwings takes from type hints are replaced, because most hints crash them.
    """
    for name in inspect.signature(function).parameters:
        xw.arg(name, _AreaAccessor, formats=name not in _WITHOUT_FORMATS)(function)
    xw.ret("default")(function)
    xw.func(category="ZCR")(function)
    return function


class _AreaAccessor:
    """xlwings asks a converter for its reader, and calls that with the argument's context."""

    @staticmethod
    def reader(options: Mapping[str, Any]) -> Callable[[Any], None]:
        def read(context: Any) -> None:
            given = context.value
            if context.range is not None:
                context.value = _from_range(context.range, options["formats"])
            elif isinstance(given, tuple) and given[:1] == (PARCEL,):
                context.value = _from_parcel(*given[1:])
            elif given is not None:  # a constant, or the result of another function
                context.value = SourceRange(_rows(None, given))

        return read


def _rows(source: Any, values: object) -> list[list[Any]]:
    rows: list[list[Any]] = xw.conversion.read(source, values, {"ndim": 2, "err_to_str": True})
    return rows


def _from_parcel(
    values: object, top: int, left: int, sheet: str, *formats: tuple[int, int, int, int, str]
) -> SourceRange:
    """Each of `formats` is a rectangle's top, left, height and width, and its number format."""
    rows = _rows(None, values)
    for first_row, first_column, height, width, number_format in formats:
        if is_percent_format(number_format):
            columns = slice(first_column - left, first_column - left + width)
            for row in rows[first_row - top : first_row - top + height]:
                row[columns] = [Percent(x) if isinstance(x, float) else x for x in row[columns]]
    return SourceRange(rows, top, left, sheet)


def _from_range(source: Any, formats: bool) -> SourceRange:
    rows = _rows(source, None)
    if formats:
        numbers = [
            (row, column)
            for row, values in enumerate(rows)
            for column, value in enumerate(values)
            if isinstance(value, float) and abs(value) < _LARGEST_PERCENT
        ]
        for row, column in _in_percent(source, numbers):
            rows[row][column] = Percent(rows[row][column])
    return SourceRange(rows, source.row, source.column, source.sheet.name)


def _in_percent(source: Any, cells: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Which of these cells have a percent format.

    Excel gives the format of a whole range in one call, or None if its cells differ. So a mixed
    range is halved, by columns first since formats mostly follow them.
    """
    if not cells:
        return []
    top, bottom = cells[0][0], cells[-1][0]
    left, right = min(column for _, column in cells), max(column for _, column in cells)
    number_format = source[top : bottom + 1, left : right + 1].number_format
    if number_format is not None or len(cells) == 1:
        return cells if is_percent_format(number_format or "") else []
    axis, middle = (1, (left + right) // 2) if left < right else (0, (top + bottom) // 2)
    first = [cell for cell in cells if cell[axis] <= middle]
    second = [cell for cell in cells if cell[axis] > middle]
    return _in_percent(source, first) + _in_percent(source, second)
