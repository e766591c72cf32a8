"""The calls that `vba/ZcrCalls.bas` makes for one worksheet function in one cell.

`start`, then `poll` for as long as the reply begins with `BUSY`, or `stop` on Esc. Most functions
end within the first call. Excel calculates VBA functions one at a time, so there is one job.
"""

import threading
from dataclasses import dataclass
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.excel.background import Job
from zcr_xl.excel.bridge import entry, text_of
from zcr_xl.tables.reader.block import Area
from zcr_xl.worksheet.functions import FUNCTIONS

BUSY = "#ZCR... "  # the text for the status bar follows
_WAIT_SECONDS = 0.25
_PATIENCE_SECONDS = 10.0  # VBA that has not polled for so long was ended, and cannot say so
_BY_NAME = {spec.name: spec.call for spec in FUNCTIONS}


@dataclass
class _Call:
    name: str
    job: Job[object]
    lapse: threading.Timer | None = None


_calls: list[_Call] = []  # the one under way, if any


@entry
def start(function: Area, *arguments: Area | None) -> object:
    stop()
    if (name := text_of(function)) not in _BY_NAME:
        raise ZcrError(f"This zcr-xl has no function {name}. Run: zcr-xl install")
    _calls.append(_Call(name, Job(partial(_BY_NAME[name], *arguments), "Working")))
    return poll()


@entry
def poll() -> object:
    """The function's result, or `BUSY` and how far it has come."""
    if not _calls:
        raise ZcrError("Python was restarted while it worked. Press Recalculate on the ZCR tab.")
    call = _calls[0]
    if call.lapse:
        call.lapse.cancel()
    status = call.job.status(_WAIT_SECONDS)
    if status is None:
        return _calls.pop().job.result()
    call.lapse = threading.Timer(_PATIENCE_SECONDS, call.job.stop)
    call.lapse.daemon = True
    call.lapse.start()
    return f"{BUSY}{call.name}: {status}. Hold Esc to stop."


@entry
def stop() -> None:
    while _calls:
        _calls.pop().job.stop()
