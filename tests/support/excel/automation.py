"""The VBA host's Excel as pywin32 would show it to a program that drives it."""

import tempfile
from pathlib import Path

from pyopenvba.interpreter._objects import VBAObject

from tests.support.excel.vba_host import to_com
from zcr_xl.excel.setup.addin.office_file import OfficeFile
from zcr_xl.excel.setup.addin.shipped import ADDIN_NAME


def _shown(value):
    return _Dispatch(value) if isinstance(value, VBAObject) else to_com(value)


class _Dispatch:
    def __init__(self, target):
        vars(self)["target"] = target

    def __getattr__(self, name):
        member = self.target.vba_member(name)
        if member is None:
            raise AttributeError(name)
        if member.kind == "method" or name == "Range":
            return lambda *arguments: _shown(self.target.vba_get(name, arguments))
        return _shown(self.target.vba_get(name))

    def __setattr__(self, name, value):
        self.target.vba_set(name, value)

    def __call__(self, index):
        return _shown(self.target.vba_get("Item", [index]))


class _Workbooks(_Dispatch):
    def __init__(self, excel):
        super().__init__(excel.app.application.workbooks_)
        vars(self)["excel"] = excel

    def Open(self, name):
        """The model follows no link to an add-in, so it is given the formulas without one."""
        path = Path(name)
        if path.name == ADDIN_NAME:
            return self.excel.event("Workbook_Open")
        package = OfficeFile(path.read_bytes())
        for sheet in package.worksheets():
            package.put(sheet, package.text(sheet).replace("[1]!Zcr", "Zcr"))
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, path.name)).write_bytes(package.to_bytes())
            book = self.excel.open(copy)
        self.excel.links[book.name] = [ADDIN_NAME]
        self.excel.event("mExcel_WorkbookOpen", book)
        return _Dispatch(book)


class Application:
    """A hidden Excel. What the model has is passed on to it; the rest is only recorded."""

    Version, Build, OperatingSystem = "0", 0, "pyOpenVBA's model"

    def __init__(self, excel):
        self.excel, self.Workbooks, self.has_quit = excel, _Workbooks(excel), False
        excel.visible = self.Visible = False

    def __getattr__(self, name):
        return getattr(_Dispatch(self.excel.app.application), name)

    def Run(self, macro, *arguments):
        return self.excel.app.run(macro.removeprefix(f"'{ADDIN_NAME}'!"), *arguments)

    def CalculateFull(self):
        """The model works a formula out when it is read."""
        for book in self.excel.app.workbooks():
            book.calculator.rebuild()

    def Quit(self):
        self.has_quit = True
