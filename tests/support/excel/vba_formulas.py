"""Formulas that call the add-in, in pyOpenVBA's model of Excel: its engine calls our wrappers."""

from dataclasses import replace
from functools import partial

from pyopenvba._a1 import Area
from pyopenvba.apps.excel._engine_book import ERROR_NUMBERS, scalar
from pyopenvba.apps.excel._model import Range
from pyopenvba.formula._calc import registry
from pyopenvba.formula._calc.cells import CellError
from pyopenvba.formula._calc.functions import lookup
from pyopenvba.formula._calc.values import Array, Empty, Reference
from pyopenvba.interpreter._values import MISSING, VBAArray, VBAErrorValue

from zcr_xl.worksheet.functions import FUNCTIONS


def teach_functions(excel, monkeypatch):
    monkeypatch.setattr(lookup, "_vector", partial(_used_part, lookup._vector))
    for spec in FUNCTIONS:
        name, call = spec.name.upper(), partial(_call, excel, spec.name)
        function = registry.Function(name, call, (registry.R,), 0, len(spec.arguments))
        monkeypatch.setitem(registry.FUNCTIONS, name, function)


def array_of(rows, base):
    """A VBA array of two dimensions, which count from `base`."""
    bounds = [(base, base + len(rows) - 1), (base, base + len(rows[0]) - 1)]
    return VBAArray(bounds, items=[cell for column in zip(*rows, strict=True) for cell in column])


def rows_of(array):
    """The rows of a VBA array. Excel shows one of a single dimension as a row."""
    height = 1 if array.dimensions == 1 else array.bounds[0][1] - array.bounds[0][0] + 1
    return [array.items[row::height] for row in range(height)]


def _used_part(vector, context, cells):
    """The engine's MATCH would read all the million cells of a whole column."""
    if isinstance(cells, Reference):
        bottom = min(cells.area.bottom, max(cells.area.top, context.book.used(cells.area.sheet)[0]))
        cells = Reference.of(replace(cells.area, bottom=bottom))
    return vector(context, cells)


def _call(excel, name, context, *arguments):
    book, outer = context.book.book, excel.caller
    given = [_argument(book, each) for each in arguments]
    excel.caller = _range(book, context.sheet, *(context.row, context.column) * 2)
    try:
        result = excel.app.interpreter.run(name, given)
    finally:
        excel.caller = outer
    if isinstance(result, VBAArray):
        return Array([[*map(scalar, row)] for row in rows_of(result)])
    return scalar(result)


def _range(book, sheet, top, left, bottom, right):
    return Range(book.sheet_named(sheet), [Area(top, left, bottom, right, sheet)])


def _argument(book, value):
    if isinstance(value, Reference):
        area = value.area
        return _range(book, area.sheet, area.top, area.left, area.bottom, area.right)
    if isinstance(value, Array):
        return array_of([[_argument(book, cell) for cell in row] for row in value.rows], 1)
    if isinstance(value, CellError):
        return VBAErrorValue(ERROR_NUMBERS[value.code])
    return MISSING if isinstance(value, Empty) else value
