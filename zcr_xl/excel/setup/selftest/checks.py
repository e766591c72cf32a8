"""What is tried in the hidden Excel. Each step gives what it saw, or raises.

Only workbooks in a temporary folder are opened. Excel's numbers are set beside those that the same
functions give in this process, which never pass through Excel, VBA or COM.
"""

import copy
import math
import shutil
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from zcr_xl.api import load
from zcr_xl.excel.books.live_formula import LiveFormula
from zcr_xl.excel.buttons.actions import ACTIONS
from zcr_xl.excel.functions.refusals import MARK
from zcr_xl.excel.setup.addin import shipped
from zcr_xl.excel.setup.selftest import samples
from zcr_xl.inputs.cells.cells import to_cell
from zcr_xl.market.dates import SERIAL_ZERO
from zcr_xl.version import __version__

Rows = list[list[Any]]

_TOLERANCE = 1e-8  # of the largest number in a result
_SLOW = '=ZcrPrice(ZcrCalibrate!A1,Trades!A1:H2,"paths=2097152")'


class Unexpected(Exception):
    """Excel did not do what the checklist expects."""


class SelfTest:
    """The steps, in their order. `excel` is an Application that has loaded the add-in."""

    def __init__(self, excel: Any, folder: Path) -> None:
        self._excel, self._folder = excel, folder
        self._book: Any = None
        self.opened: list[Any] = []  # the workbooks that are ours to close
        self.seen: dict[str, Rows] = {}  # the cells that each function and button gave

    def steps(self) -> Iterator[tuple[str, Callable[[], str]]]:
        yield "Python answers", self._python_answers
        yield "A book opens", self._book_opens
        for name, formula in samples.live_calls().items():
            yield name, partial(self._function, name, formula)
        yield "A slow formula", self._slow_formula
        yield "An error in a quote", self._error_in_a_quote
        yield "A changed quote", self._changed_quote
        yield "Saved and opened again", self._saved_and_opened
        for action in ACTIONS:
            yield f"Button {action}", partial(self._button, action)
        yield "The example workbook", self._example

    def _python_answers(self) -> str:
        return _expect(self._run("ZcrInfo"), f"zcr-xl {__version__}")

    def _book_opens(self) -> str:
        self._book = self._open(samples.write_book(self._folder / "Zoé's book.xlsx"))
        return str(self._book.Name)

    def _function(self, name: str, formula: LiveFormula) -> str:
        self._cell(name).Formula2 = f"={formula.text}"
        self.seen[name] = self._shown(name)
        return _expect_as_in_python(self.seen[name], formula)

    def _button(self, action: str) -> str:
        earlier = samples.write_book(self._folder / "earlier.xlsx")
        self._book.Activate()
        sheets = self._book.Sheets.Count
        self._run("RunAction", action, str(earlier))
        result = self._excel.ActiveWorkbook
        is_new = result.Name != self._book.Name
        if not is_new and self._book.Sheets.Count == sheets:
            raise Unexpected(f"It made nothing. The last message was: {self._run('ZcrWhy')}")
        if is_new:
            self.opened.append(result)
        if is_new == ACTIONS[action].adds_to_book:
            raise Unexpected(f"Its result went to the wrong workbook, {result.Name}.")
        made = [result.Sheets(n + 1) for n in range(0 if is_new else sheets, result.Sheets.Count)]
        self.seen[action] = [row for sheet in made for row in rows_in(sheet.UsedRange.Value)]
        return ", ".join(sheet.Name for sheet in made)

    def _slow_formula(self) -> str:
        self._cell("ZcrWhy").Formula2 = _SLOW
        ((slow,),), (quick,) = self._shown("ZcrWhy"), self.seen["ZcrPrice"][0]
        if not (isinstance(slow, float) and math.isclose(slow, quick, rel_tol=0.05)):
            raise Unexpected(f"It shows {slow!r}, where fewer paths gave {quick!r}.")
        if self._excel.StatusBar is not False:
            raise Unexpected(f"The status bar still says {self._excel.StatusBar!r}.")
        return f"{slow:,.2f}, and the status bar is Excel's again"

    def _error_in_a_quote(self) -> str:
        self._cell("ZcrWhy").Formula2 = "=ZcrWhy(ZcrVega!A1)"
        self._cell("Vols", "D3").Formula2 = "=NA()"
        _expect(self._shown("ZcrVega"), [["#VALUE!"]])
        ((why,),) = self.seen["ZcrWhy"] = self._shown("ZcrWhy")
        if "(cell D3)" not in str(why):
            raise Unexpected(f"ZcrWhy does not name the cell D3: {why!r}")
        return str(why)

    def _changed_quote(self) -> str:
        return self._vega_follows_vol(85)

    def _saved_and_opened(self) -> str:
        path = self._folder / "saved.xlsx"
        self._book.SaveAs(str(path))
        self._book.Close(False)
        self._book = self._open(path)
        return self._vega_follows_vol(83)

    def _example(self) -> str:
        path = Path(shutil.copy(shipped.PAPER_PRICER, self._folder))
        book = self._open(path)
        total = book.Names("BookPV").RefersToRange
        self._excel.CalculateFull()
        if "!Zcr" in total.Formula:
            raise Unexpected(f"Its link to the add-in was not mended: {total.Formula}")
        return _expect_as_in_python(
            rows_in(total.Value), LiveFormula("", load(path).prices()["pv"].sum())
        )

    def _vega_follows_vol(self, vol: float) -> str:
        sheets = copy.deepcopy(samples.SHEETS)
        sheets["Vols"][2][3] = self._cell("Vols", "D3").Value = vol
        return _expect_as_in_python(self._shown("ZcrVega"), samples.live_calls(sheets)["ZcrVega"])

    def _open(self, path: Path) -> Any:
        self.opened.append(self._excel.Workbooks.Open(str(path)))
        return self.opened[-1]

    def _run(self, macro: str, *arguments: str) -> Any:
        return self._excel.Run(f"'{shipped.ADDIN_NAME}'!{macro}", *arguments)

    def _cell(self, sheet: str, address: str = "A1") -> Any:
        return self._book.Worksheets(sheet).Range(address)

    def _shown(self, sheet: str) -> Rows:
        self._excel.Calculate()
        cell = self._cell(sheet)
        return rows_in((cell.SpillingToRange if cell.HasSpill else cell).Value)


def rows_in(values: Any) -> Rows:
    """Values as rows that can be compared: a date as its serial, and an error as its name."""
    rows = values if isinstance(values, tuple | list) else [[values]]
    return [
        [float((x - SERIAL_ZERO).days) if isinstance(x, date) else x for x in map(to_cell, row)]
        for row in rows
    ]


def _expect(found: object, wanted: object) -> str:
    if found != wanted:
        raise Unexpected(f"Excel gives {found!r}, not {wanted!r}.")
    return str(found)


def _expect_as_in_python(found: Rows, formula: LiveFormula) -> str:
    if formula.refusal or str(formula.value).startswith(MARK):
        raise Unexpected(f"The sample itself is refused: {formula.refusal or formula.value}")
    if difference := first_difference(found, rows_in(formula.value)):
        raise Unexpected(difference)
    return f"{len(found)} x {len(found[0])} cells agree with Python"


def first_difference(found: Rows, wanted: Rows) -> str | None:
    """The first cell that differs, in words, or None.

    Numbers may differ by `_TOLERANCE` of the largest of them, or of one if that is larger.
    """
    if list(map(len, found)) != list(map(len, wanted)):
        return f"It has {len(found)} rows, not {len(wanted)} of {len(wanted[0])}: {found[0]!r}"
    scale = max([1.0, *(abs(x) for row in wanted for x in row if isinstance(x, float))])
    for row_number, rows in enumerate(zip(found, wanted, strict=True), 1):
        for column_number, (cell, expected) in enumerate(zip(*rows, strict=True), 1):
            both = isinstance(cell, float) and isinstance(expected, float)
            if not (abs(cell - expected) <= _TOLERANCE * scale if both else cell == expected):
                return f"Row {row_number}, column {column_number} is {cell!r}, not {expected!r}."
    return None
