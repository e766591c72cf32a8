"""The built add-in's VBA, run by pyOpenVBA's interpreter against its model of Excel.

The VBA is as built but for xlwings' DLL declarations. They lead to a line to Python: `InProcess`,
or on Windows the real DLL. The few members of Excel that the model lacks are supplied here.
"""

import re
import tempfile
import time
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel._io import load_workbook
from pyopenvba.apps.excel._model import Application, Range, Workbook, Workbooks, Worksheet
from pyopenvba.interpreter._intrinsics import INTRINSICS
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member, method
from pyopenvba.interpreter._values import (
    EMPTY,
    MISSING,
    NOTHING,
    VBAArray,
    VBADate,
    VBAErrorValue,
    VBAInt,
    error,
)

from tests.support.excel import xlwings_stub
from tests.support.excel.vba_formulas import array_of, rows_of, teach_functions
from zcr_xl.excel.setup.addin import build
from zcr_xl.excel.setup.addin.connector import DLL_NAMES
from zcr_xl.excel.setup.addin.office_file import OfficeFile

PYTHON = r"C:\Users\Zoé & Co\AppData\Local\zcr_xl\Scripts\python.exe"
INTERPRETER_SETTING = ("zcr_xl", "Python", "Interpreter")
_COM_ERRORS = -2146828288
_DLL = f"""Attribute VB_Name = "xlwings"
Const XLPyDLLName As String = "{DLL_NAMES[1]}"
Function LoadLibrary(ByVal path As String) As Long
    LoadLibrary = Application.LoadLibrary(path)
End Function
Function XLPyDLLActivateAuto(result As Variant, ByVal command As String, ByVal mode As Long) As Long
    Set result = CreateObject(command)
End Function
"""


@cache
def built_addin() -> tuple[dict[str, str], str]:
    """The modules and the ribbon, read back from a freshly built add-in."""
    data = build.addin()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "zcr_xl.xlam")
        path.write_bytes(data)
        with ExcelFile(path) as file:
            return file.vba_modules(), OfficeFile(data).text("customUI/customUI14.xml")


def runnable(source: str) -> str:
    """A module less what only Excel can use: its procedures' attributes, and event sinks."""
    return re.sub(r"(?m)^Attribute \w+\..*\n|WithEvents ", "", source)


def to_com(value):
    """A VBA value as pywin32 would hand it over. No object is sent: Python would call it."""
    assert not isinstance(value, VBAObject)
    if isinstance(value, VBAArray):
        rows = tuple(tuple(map(to_com, row)) for row in rows_of(value))
        return rows[0] if value.dimensions == 1 else rows
    if isinstance(value, VBAErrorValue):
        return _COM_ERRORS + value.number
    if isinstance(value, VBADate):
        return xlwings_stub.com_date(value.to_datetime())
    if value is MISSING or value is EMPTY:
        return xlwings_stub.MISSING if value is MISSING else None
    return int(value) if isinstance(value, VBAInt) else value


def _from_com(value):
    if not isinstance(value, list):
        if hasattr(value, "year"):
            return VBADate.from_datetime(value.replace(tzinfo=None))
        return VBAInt(value) if type(value) is int else value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=[_from_com(each) for each in value])
    return array_of([[*map(_from_com, row)] for row in value], 0)


class InProcess:
    """What stands for the DLL and COM: calls go straight to xlwings' `CallUDF` in this process."""

    def __init__(self):
        xlwings_stub.install()
        self.registry = {INTERPRETER_SETTING: PYTHON}

    def setting(self, *key):
        return self.registry.get(key)

    def load(self, path):
        return True

    def activate(self, command):
        return self.call

    def call(self, module, name, arguments):
        return _from_com(xlwings_stub.call(module, name, *to_com(arguments)))


class _Python(VBAObject):
    def __init__(self, excel, call):
        self.excel, self.call = excel, call

    @method
    def CallUDF(self, module, name, arguments):  # a workbook or a caller would be refused here
        record = SimpleNamespace(module=module, name=name, arguments=to_com(arguments))
        self.excel.calls.append(record)
        started = time.perf_counter()
        record.reply = self.call(module, name, arguments)
        record.seconds = time.perf_counter() - started
        self.excel.on_reply()
        return record.reply


class _Commands(VBAObject):
    """CommandBars, a bar and a control in one: all that is asked is whether that is enabled."""

    def __init__(self, enabled):
        self.enabled = enabled

    @method
    def Controls(self, index):
        return self

    @member
    def Enabled(self):
        return self.enabled


class _Button(VBAObject):
    def __init__(self, tag):
        self.tag = tag

    @member
    def Tag(self):
        return self.tag


class Excel:
    """One Excel with the add-in loaded. Its attributes record what the VBA did, or steer it."""

    def __init__(self, monkeypatch, is_addin=True, line=None):
        self.calls, self.commands, self.statuses, self.dirtied = [], [], [], []
        self.line = line or InProcess()
        self.links = {}  # by workbook name
        self.caller, self.chosen_file = VBAErrorValue(2023), False
        self.on_events = self.on_reply = lambda: None
        self.cancel_key, self.commands_enabled, self.visible = 1, True, True
        self.start_error = None
        self._patch, self._is_addin = monkeypatch, is_addin
        self._supply_members()
        teach_functions(self, monkeypatch)
        self.app = ExcelApplication()
        self.this_workbook = self.app.application._this_workbook = self.app.add_workbook()
        self.this_workbook.name, self.this_workbook.path = "zcr_xl.xlam", "XLSTART"
        self.this_workbook.code_name = "ThisWorkbook"
        self.app.application.workbooks_.remove(self.this_workbook)  # add-ins are not listed
        self.app.interpreter.host.create = self._start_python
        for name, source in built_addin()[0].items():
            if name == "xlwings":
                source = _DLL + source[source.index("Private Sub XLPyLoadDLL") :]
            if name != "Sheet1":
                kind = "document" if name == "ThisWorkbook" else "standard"
                self.app.add_module(runnable(source), name=name, kind=kind)
        self.event("Workbook_Open")

    def open(self, path):
        return self.app.open_workbook(path)

    def range(self, address, sheet=None):
        book = self.app.workbook
        return (book.sheet_named(sheet) if sheet else book.active_sheet).vba_get("Range", [address])

    def function(self, name, *arguments, cell=None):
        """Call a wrapper, as Excel does for a formula in `cell`."""
        self.caller = self.range(cell) if cell else VBAErrorValue(2023)
        return self.app.run(name, *arguments)

    def press(self, label):
        """Press the ribbon's button of this label."""
        pattern = rf'label="{label}" size[^>]*?onAction="(\w+)"(?: tag="(\w+)")?'
        callback, tag = re.search(pattern, built_addin()[1].replace("&amp;&amp;", "&")).groups()
        self.app.run(callback, _Button(tag or ""))

    def event(self, handler, *arguments):
        document = self.this_workbook.vba_document
        procedure = document.module.procedure(handler)
        document.interpreter.initialise()
        sink, _, _ = handler.partition("_")
        if sink != "Workbook" and document.variables[sink.lower()].value is NOTHING:
            return  # as in Excel, whose events reach only a variable that has been set
        document.interpreter.call(procedure, document.module, list(arguments), {}, me=document)

    def press_escape(self):
        """VBA raises error 18 only if the macro has asked to handle Esc itself."""
        assert self.cancel_key == 2
        raise error(18)

    @property
    def messages(self):
        return [prompt for _, prompt, _, _ in self.app.dialogs]

    def _start_python(self, command):
        self.commands.append(command)
        if self.start_error:
            raise error(1000, self.start_error)
        return _Python(self, self.line.activate(command))

    def _supply(self, kind, name, getter, setter=None, parameters=()):
        sort = "method" if parameters else "property"
        spec = MemberSpec(name, sort, getter, setter, parameters=parameters)
        self._patch.setitem(kind._vba_members, name.lower(), spec)

    def _supply_members(self):
        def get_setting(_, arguments, __):
            return self.line.setting(*arguments[:3]) or arguments[3]

        def link_sources(book, _):
            links = self.links.get(book.name)
            return VBAArray([(1, len(links))], items=list(links)) if links else EMPTY

        def change_link(book, old, new, _):
            self.links[book.name] = [new if each == old else each for each in self.links[book.name]]

        def enable_calculation(sheet, enabled):
            if enabled and not getattr(sheet, "calculates", True):
                self.dirtied.append((sheet.book.name, sheet.name))
                sheet.book.calculator.rebuild()
            sheet.calculates = enabled

        self._patch.setitem(INTRINSICS, "getsetting", get_setting)
        self._patch.setitem(INTRINSICS, "doevents", lambda *_: self.on_events())
        supply = self._supply
        supply(Application, "Visible", lambda _: self.visible)
        supply(Application, "Caller", lambda _: self.caller)
        show = lambda _, text: self.statuses.append(text)  # noqa: E731
        supply(Application, "StatusBar", lambda _: [False, *self.statuses][-1], show)
        set_cancel_key = lambda _, to: setattr(self, "cancel_key", to)  # noqa: E731
        supply(Application, "EnableCancelKey", lambda _: self.cancel_key, set_cancel_key)
        load = lambda _, path: VBAInt(self.line.load(path))  # noqa: E731
        supply(Application, "LoadLibrary", load, parameters=("Path",))
        commands = lambda *_: _Commands(self.commands_enabled)  # noqa: E731
        supply(Application, "CommandBars", commands, parameters=("Index",))
        supply(Range, "Dirty", lambda cells: self.dirtied.append(cells.vba_get("Address")))
        supply(Application, "GetOpenFilename", lambda *_: self.chosen_file, parameters=tuple("abc"))
        supply(Workbooks, "Add", self._add_workbook(Workbooks.Add), parameters=("Template",))
        supply(Workbook, "IsAddin", lambda _: self._is_addin)
        supply(Workbook, "Excel8CompatibilityMode", lambda book: book.name.endswith(".xls"))
        supply(Workbook, "LinkSources", link_sources, parameters=("Type",))
        supply(Workbook, "ChangeLink", change_link, parameters=("Name", "NewName", "Type"))
        supply(Worksheet, "Copy", _copy_cells, parameters=("Before", "After"))
        calculates = lambda sheet: getattr(sheet, "calculates", True)  # noqa: E731
        supply(Worksheet, "EnableCalculation", calculates, enable_calculation)

    def _add_workbook(self, add_blank):
        def add(books, template):
            """From a template, Excel makes an unsaved copy, and numbers its name."""
            if template is MISSING:
                return add_blank(books)
            self.template = Path(template)
            book = load_workbook(books.application, self.template)
            book.name, book.path = f"{self.template.stem}1", ""
            books.books.append(book)
            books.application.activate_book(book)
            return book

        return add


def _copy_cells(sheet, before, after):
    """The model copies a sheet only if it has no chart or conditional format to copy."""
    sheet.shapes_, sheet.part_name = [], ""
    return sheet.Copy(before, after)
