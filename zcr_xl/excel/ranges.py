"""Arguments from Excel: xlwings' values, with their addresses and percent formats."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import xlwings as xw
from xlwings.conversion import Accessor, ValueAccessor

from zcr_xl.tables.reader.block import Area
from zcr_xl.tables.reader.cells import Percent, is_percent_format

F = TypeVar("F", bound=Callable[..., Any])

# A number in a trade is a decimal whatever its format, and asking Excel for formats takes time.
_WITHOUT_FORMATS = ("trades", "terms")
_LARGEST_PERCENT = 10.0  # no rate or vol is 1000%


def expose(function: F, helps: Mapping[str, str] | None = None) -> F:
    """Let xlwings call the function. Each argument arrives as an Area, or as its default.

    The converters that xlwings takes from type hints are replaced, for they crash on most.
    """
    for name in inspect.signature(function).parameters:
        options = {"ndim": 2, "err_to_str": True, "formats": name not in _WITHOUT_FORMATS}
        xw.arg(name, _AreaAccessor, doc=(helps or {}).get(name, name), **options)(function)
    xw.ret("default")(function)
    xw.func(category="ZCR")(function)
    return function


class _AreaAccessor(Accessor):
    @classmethod
    def reader(cls, options: Mapping[str, Any]) -> Any:
        def locate(context: Any) -> None:
            context.value = _area(context.value, context.range, options["formats"])

        return ValueAccessor.reader(options).append_stage(locate)  # type: ignore[no-untyped-call]


def _area(rows: list[list[Any]], source: Any, formats: bool) -> Area:
    if source is None:  # a constant, or the result of another function
        return Area(rows)
    if formats:
        numbers = [
            (row, column)
            for row, values in enumerate(rows)
            for column, value in enumerate(values)
            if isinstance(value, float) and abs(value) < _LARGEST_PERCENT
        ]
        for row, column in _in_percent(source, numbers):
            rows[row][column] = Percent(rows[row][column])
    return Area(rows, source.row, source.column, source.sheet.name)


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
