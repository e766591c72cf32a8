"""The calls that `vba/ZcrRibbon.bas` makes for one press of a button, in their order.

`begin`; `taker` and a `take` for each sheet; `start`; `status` until it is blank; `result`; and
`finish`, whatever happened. Python never touches a workbook: it is given values, and gives a file.
"""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel.background import Job
from zcr_xl.excel.bridge import entry, text_of
from zcr_xl.numerics.watch import report
from zcr_xl.ribbon import temp_folders
from zcr_xl.ribbon.actions import ACTIONS, Action, Request
from zcr_xl.tables.book import table_name
from zcr_xl.tables.reader.block import Area

_WAIT_SECONDS = 0.1


@dataclass
class _Press:
    action: Action
    workbook: str
    earlier: str
    folder: temp_folders.Folder = field(default_factory=temp_folders.Folder)
    sheets: dict[str, object] = field(default_factory=dict)
    job: Job[None] | None = None

    @property
    def path(self) -> Path:
        return self.folder.path / f"{self.action.title}.xlsx"


_presses: list[_Press] = []  # the one under way, if any


def _press() -> _Press:
    if not _presses:
        raise ZcrError("Python was restarted while it worked. Press the button again.")
    return _presses[0]


@entry
def begin(action: Area, workbook: Area, earlier: Area) -> None:
    finish()
    temp_folders.sweep()
    if (name := text_of(action)) not in ACTIONS:
        raise ZcrError(f"This zcr-xl has no action '{name}'. Run: zcr-xl install")
    _presses.append(_Press(ACTIONS[name], text_of(workbook), text_of(earlier)))


@entry
def taker(name: Area) -> str:
    """The call that takes the sheet of this name, or "" if the action does not read it."""
    table = table_name(text_of(name)) if _press().action.reads_book else None
    return "" if table is None else "take"


@entry
def take(cells: Area) -> None:
    _press().sheets[cells.sheet] = cells


@entry
def start() -> None:
    press = _press()
    request = Request(press.workbook, press.sheets, press.earlier)
    press.job = Job(partial(press.action.write, request, press.path, report), "Reading")


@entry
def status() -> str:
    """The text for the status bar, or "" once the result is written."""
    job = _press().job
    if job is None:
        return ""
    if stage := job.status(_WAIT_SECONDS):
        return f"ZCR: {stage}. Hold Esc to stop."
    job.result()
    return ""


@entry
def result() -> list[object]:
    """The file, and whether its sheet belongs in the active workbook."""
    return [str(_press().path), _press().action.joins_book]


@entry
def finish() -> None:
    """Stop any work, and remove the file, which holds the book's positions."""
    while _presses:
        press = _presses.pop()
        if press.job is None:
            press.folder.remove()
        else:
            press.job.stop(then=press.folder.remove)
