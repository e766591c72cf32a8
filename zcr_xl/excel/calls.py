"""The calls that `vba/ZcrCalls.bas` makes for one worksheet function in one cell.

VBA calls `start`, and then `poll` for as long as the reply begins with `BUSY`. On Esc it calls
`stop`. Most functions end within the first call. Excel calculates VBA functions one at a time, so
only one is ever running.
"""

import threading
from dataclasses import dataclass
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.excel.background import BackgroundTask
from zcr_xl.excel.entry_points import text_of, vba_entry
from zcr_xl.excel.functions.catalogue import FUNCTIONS
from zcr_xl.inputs.cells.cell_block import SourceRange

BUSY = "#ZCR... "  # the text for the status bar follows
_WAIT_SECONDS = 0.25
_PATIENCE_SECONDS = 10.0  # if VBA does not poll for so long, it was ended: the work stops
_BY_NAME = {spec.name: spec.call for spec in FUNCTIONS}


@dataclass
class _Call:
    name: str
    task: BackgroundTask[object]
    abandon_timer: threading.Timer | None = None


_under_way: list[_Call] = []  # empty, or the one call that is running


@vba_entry
def start(function: SourceRange, *arguments: SourceRange | None) -> object:
    stop()
    if (name := text_of(function)) not in _BY_NAME:
        raise ZcrError(f"This zcr-xl has no function {name}. Run: zcr-xl install")
    _under_way.append(_Call(name, BackgroundTask(partial(_BY_NAME[name], *arguments), "Working")))
    return poll()


@vba_entry
def poll() -> object:
    """The function's result, or `BUSY` and how far it has come."""
    if not _under_way:
        raise ZcrError("Python was restarted while it worked. Press Recalculate on the ZCR tab.")
    call = _under_way[0]
    if call.abandon_timer:
        call.abandon_timer.cancel()
    status = call.task.status(_WAIT_SECONDS)
    if status is None:
        return _under_way.pop().task.result()
    call.abandon_timer = threading.Timer(_PATIENCE_SECONDS, call.task.stop)
    call.abandon_timer.daemon = True
    call.abandon_timer.start()
    return f"{BUSY}{call.name}: {status}. Hold Esc to stop."


@vba_entry
def stop() -> None:
    while _under_way:
        _under_way.pop().task.stop()
