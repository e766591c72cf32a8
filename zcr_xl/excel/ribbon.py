"""The calls that `vba/ZcrRibbon.bas` makes for one press of a button, in their order.

VBA calls `begin`, then `taker` for each sheet, and `take` with the cells of each that is wanted.
It calls `start`, then `status` until that is blank, then `result`. Whatever happened, it ends with
`finish`. Python never touches a workbook: it is given values, and gives back a file.
"""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel.background import BackgroundTask
from zcr_xl.excel.buttons import temp_folders
from zcr_xl.excel.buttons.actions import ACTIONS, Action, ButtonInput
from zcr_xl.excel.entry_points import text_of, vba_entry
from zcr_xl.inputs.book import table_name
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.numerics.watch import report

_WAIT_SECONDS = 0.1


@dataclass
class _Press:
    action: Action
    workbook: str
    earlier: str
    folder: temp_folders.ResultFolder = field(default_factory=temp_folders.ResultFolder)
    sheets: dict[str, object] = field(default_factory=dict)
    task: BackgroundTask[None] | None = None

    @property
    def path(self) -> Path:
        return self.folder.path / f"{self.action.title}.xlsx"


_under_way: list[_Press] = []  # empty, or the one press that is being served


def _current_press() -> _Press:
    if not _under_way:
        raise ZcrError("Python was restarted while it worked. Press the button again.")
    return _under_way[0]


@vba_entry
def begin(action: SourceRange, workbook: SourceRange, earlier: SourceRange) -> None:
    finish()
    temp_folders.sweep()
    if (name := text_of(action)) not in ACTIONS:
        raise ZcrError(f"This zcr-xl has no action '{name}'. Run: zcr-xl install")
    _under_way.append(_Press(ACTIONS[name], text_of(workbook), text_of(earlier)))


@vba_entry
def taker(name: SourceRange) -> str:
    """The name of the call to send this sheet to, or "" if the button does not read it."""
    table = table_name(text_of(name)) if _current_press().action.reads_book else None
    return "" if table is None else "take"


@vba_entry
def take(cells: SourceRange) -> None:
    _current_press().sheets[cells.sheet] = cells


@vba_entry
def start() -> None:
    press = _current_press()
    given = ButtonInput(press.workbook, press.sheets, press.earlier)
    press.task = BackgroundTask(partial(press.action.write, given, press.path, report), "Reading")


@vba_entry
def status() -> str:
    """The text for the status bar, or "" once the result is written."""
    task = _current_press().task
    if task is None:
        return ""
    if stage := task.status(_WAIT_SECONDS):
        return f"ZCR: {stage}. Hold Esc to stop."
    task.result()
    return ""


@vba_entry
def result() -> list[object]:
    """The file, and whether its sheet belongs in the active workbook."""
    return [str(_current_press().path), _current_press().action.adds_to_book]


@vba_entry
def finish() -> None:
    """Stop any work, and remove the file, which holds the book's positions."""
    while _under_way:
        press = _under_way.pop()
        if press.task is None:
            press.folder.remove()
        else:
            press.task.stop(then=press.folder.remove)
