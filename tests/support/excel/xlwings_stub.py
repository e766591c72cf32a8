"""xlwings' own Windows call path on any system, with only pywin32 and Excel's objects replaced.

`call` enters where the add-in's VBA does, at `XLPython.CallUDF`. From there on it is xlwings that
finds the function, converts the arguments and converts the result.
"""

import ctypes
import importlib
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from functools import cache
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock, patch

from zcr_xl.excel import safe_xlwings

xw = safe_xlwings.xlwings()  # on Windows, a plain import would end hidden Excels when pytest exits
FUNCTIONS = "tests.support.excel.exposed_functions"
_EXPOSING = [f"zcr_xl.excel.{name}" for name in ("ranges", "bridge", "calls", "ribbon")]
MISSING = -2147352572  # DISP_E_PARAMNOTFOUND: an argument that the formula leaves out
ERRORS = {
    name: -2146828288 + code
    for name, code in {
        "#NULL!": 2000,
        "#DIV/0!": 2007,
        "#VALUE!": 2015,
        "#REF!": 2023,
        "#NAME?": 2029,
        "#NUM!": 2036,
        "#N/A": 2042,
        "#SPILL!": 2045,
        "#CALC!": 2050,
    }.items()
}
_RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"


class ComTime(datetime):
    """pywin32's own kind of datetime."""


def com_date(day: date) -> ComTime:
    return ComTime(day.year, day.month, day.day, tzinfo=UTC)


def com_value(value: object) -> object:
    """A Python value as COM hands over a cell that holds it: numbers are floats, errors ints."""
    if isinstance(value, date):
        return com_date(value)
    if isinstance(value, str):
        return ERRORS.get(value, value)
    return float(value) if type(value) is int and value not in ERRORS.values() else value


class FakeRange:
    """What pywin32 hands over for a reference to cells.

    `formats` is one number format, rows of them, or a mapping from (row, column) within the range.
    """

    _oleobj_ = SimpleNamespace(
        GetTypeInfo=lambda: SimpleNamespace(
            GetTypeAttr=lambda: SimpleNamespace(iid=_RANGE_INTERFACE)
        )
    )

    def __init__(self, rows, row=1, column=1, sheet="Sheet1", book="Book1.xlsx", formats=None):
        rows = rows if isinstance(rows, list | tuple) else [[rows]]
        width = max(map(len, rows))
        cells = tuple((*map(com_value, each), *[None] * (width - len(each))) for each in rows)
        self.Value = cells if len(cells) * width > 1 else cells[0][0]
        self.Row, self.Column = row, column
        self.Rows, self.Columns = SimpleNamespace(Count=len(cells)), SimpleNamespace(Count=width)
        self.Worksheet = SimpleNamespace(
            Name=sheet,
            Parent=SimpleNamespace(Name=book, Application=SimpleNamespace(Hwnd=1)),
            Cells=lambda row, column: (row - self.Row, column - self.Column),
            Range=self._part,
        )
        self.formats, self.format_reads = formats, 0

    def _format(self, row: int, column: int) -> str:
        if isinstance(self.formats, Mapping):
            return self.formats.get((row, column), "General")
        if isinstance(self.formats, Sequence) and not isinstance(self.formats, str):
            return self.formats[row][column] or "General"
        return self.formats or "General"

    def _part(self, first: tuple[int, int], last: tuple[int, int]) -> SimpleNamespace:
        """As in Excel, a range whose cells differ in format has none."""
        self.format_reads += 1
        rows, columns = range(first[0], last[0] + 1), range(first[1], last[1] + 1)
        found = {self._format(row, column) for row in rows for column in columns}
        return SimpleNamespace(NumberFormat=found.pop() if len(found) == 1 else None)


def _not_wrapped(value: object) -> None:
    raise ValueError("not a wrapped Python object")


def _pywin32() -> dict[str, dict[str, object]]:
    """The names that xlwings takes from pywin32, by module, parents first."""
    classes = ("CDispatch", "CoClassBaseClass", "DispatchBaseClass")
    return {
        **{name: {} for name in ("win32api", "win32con", "win32event", "win32gui", "win32com")},
        **{f"win32com.server{part}": {} for part in ("", ".dispatcher", ".policy")},
        "win32com.server.util": {"unwrap": _not_wrapped},
        "win32com.client": {
            "Dispatch": lambda target, **_: target,
            "DispatchEx": None,
            **{name: type(name, (), {}) for name in classes},
        },
        "win32process": {"GetWindowThreadProcessId": lambda window: (1, 1)},
        "win32timezone": {"TimeZoneInfo": SimpleNamespace(utc=lambda: UTC)},
        "pywintypes": {"TimeType": ComTime, "IID": str, "com_error": type("E", (Exception,), {})},
        "pythoncom": {
            "__file__": "pythoncom.dll",
            "CoInitialize": lambda: None,
            "IID_IDispatch": "IDispatch",
            "TypeIIDs": {"IDispatch": type("PyIDispatch", (), {})},
        },
    }


@cache
def install() -> ModuleType:
    """Give xlwings its Windows engine and its real decorators, and return it."""
    if sys.platform == "win32":
        return xw
    fakes = _pywin32()
    for name, contents in fakes.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(contents)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
    libraries = {name: MagicMock() for name in ("windll", "oledll", "PyDLL")}
    with patch.multiple(ctypes, create=True, **libraries):
        windows = importlib.import_module("xlwings._xlwindows")
    udfs = importlib.import_module("xlwings.udfs")
    importlib.import_module("xlwings.com_server")
    for name in fakes:
        del sys.modules[name]  # so that no other library takes this for Windows
    xw.engines.add(xw.Engine(impl=windows.engine))
    xw.engines.active = xw.engines["excel"]
    xw.func, xw.arg, xw.ret, xw.sub = udfs.xlfunc, udfs.xlarg, udfs.xlret, udfs.xlsub
    # What was imported before now met an xlwings with no such engine, and idle decorators.
    for name in _EXPOSING:
        if name in sys.modules:
            importlib.reload(sys.modules[name])
    return xw


def call(module: str, name: str, *args: object, this_workbook=None, caller=None) -> object:
    """Call a function as its VBA wrapper does. Arguments that are left off are MISSING."""
    server = install().com_server.XLPython()
    imported = importlib.import_module(module)
    count = sum(not each["vararg"] for each in getattr(imported, name).__xlfunc__["args"])
    padded = (*args, *[MISSING] * (count - len(args)))
    return server.CallUDF(module, name, padded, this_workbook, caller)
