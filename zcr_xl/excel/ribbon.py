"""The calls that `vba/ZcrRibbon.bas` makes for one press of a button, in their order.

`begin`; `taker` and a `take` for each sheet; `start`; `status` until it is blank; `result`; and
`finish`, whatever happened. Python never touches a workbook: it is given values, and gives a file.
"""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from zcr_xl.errors import ZcrError
from zcr_xl.excel.actions import ACTIONS, Action, Request
from zcr_xl.excel.bridge import replying
from zcr_xl.excel.jobs import Job
from zcr_xl.excel.ranges import expose
from zcr_xl.tables.book import table_name
from zcr_xl.tables.reader.block import Area

_WAIT_SECONDS = 0.1


@dataclass
class _Press:
    action: Action
    workbook: str
    earlier: str
    folder: Path = field(default_factory=lambda: Path(tempfile.mkdtemp(prefix="zcr_xl_")))
    sheets: dict[str, object] = field(default_factory=dict)
    job: Job | None = None

    @property
    def path(self) -> Path:
        return self.folder / f"{self.action.title}.xlsx"


_presses: list[_Press] = []  # the one under way, if any


def _entry(function: Callable[..., object]) -> Callable[..., Any]:
    return expose(replying(function))


def _text(argument: Area) -> str:
    ((value,),) = argument.rows
    return "" if value is None else str(value)


def _press() -> _Press:
    if not _presses:
        raise ZcrError("Python was restarted while it worked. Press the button again.")
    return _presses[0]


@_entry
def begin(action: Area, workbook: Area, earlier: Area) -> None:
    finish()
    if (name := _text(action)) not in ACTIONS:
        raise ZcrError(f"This zcr-xl has no action '{name}'. Run: zcr-xl install")
    _presses.append(_Press(ACTIONS[name], _text(workbook), _text(earlier)))


@_entry
def taker(name: Area) -> str:
    """The call that takes the sheet of this name, or "" if the action does not read it."""
    table = table_name(_text(name)) if _press().action.reads_book else None
    return "" if table is None else "take_trades" if table == "trades" else "take"


@_entry
def take(cells: Area) -> None:
    _press().sheets[cells.sheet] = cells


@_entry
def take_trades(trades: Area) -> None:
    """Under this name a range is read without its formats, which would be slow for a long book."""
    _press().sheets[trades.sheet] = trades


@_entry
def start() -> None:
    press = _press()
    request = Request(press.workbook, press.sheets, press.earlier)
    press.job = Job(partial(press.action.write, request, press.path), "Reading")


@_entry
def status() -> str:
    """The text for the status bar, or "" once the result is written."""
    job = _press().job
    stage = job and job.status(_WAIT_SECONDS)
    return f"ZCR: {stage}. Hold Esc to stop." if stage else ""


@_entry
def result() -> list[object]:
    """The file, and whether its sheet belongs in the active workbook."""
    return [str(_press().path), _press().action.joins_book]


@_entry
def finish() -> None:
    """Stop any work, and remove the file, which holds the book's positions."""
    while _presses:
        press = _presses.pop()
        remove = partial(shutil.rmtree, press.folder, ignore_errors=True)
        if press.job is None:
            remove()
        else:
            press.job.stop(then=remove)
