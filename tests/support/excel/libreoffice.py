"""A headless LibreOffice that recalculates a self-contained workbook through its own VBA.

Only `XLPy` is replaced: its calls come back to this process, and go through xlwings' `CallUDF`.
"""

import json
import os
import shutil
import subprocess
import tempfile
import threading
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support.excel import xlwings_stub

SYSTEM_PYTHON = "/usr/bin/python3"
DAY_ZERO = date(1899, 12, 30)
VALUE_ERROR = "Error 2015"  # how LibreOffice shows the CVErr(xlErrValue) of a wrapper
_PATIENCE_SECONDS = 900  # for a hang: beside the Windows stage, a sound request can take minutes
_XLPY = """Option VBASupport 1
Global Python As Object

Sub Connect(target)
    Set Python = target
End Sub

Function CallUDF(moduleName, procedure, arguments)
    Dim i, j, reply
    reply = Python.callFunction(moduleName & ":" & procedure, arguments)
    If reply(1) = 0 Then
        CallUDF = reply(2)
        Exit Function
    End If
    Dim cells(1 To reply(0), 1 To reply(1))
    For i = 1 To reply(0)
        For j = 1 To reply(1)
            cells(i, j) = reply(1 + (i - 1) * reply(1) + j)
        Next j
    Next i
    CallUDF = cells
End Function
"""


def require_libreoffice() -> None:
    """Skip with the reason if it is absent; but in CI, fail."""
    found = all(map(shutil.which, ("soffice", "pdftotext", SYSTEM_PYTHON)))
    if found and not subprocess.run([SYSTEM_PYTHON, "-c", "import uno"], check=False).returncode:
        return
    reason = "LibreOffice is absent (on Debian: libreoffice-calc python3-uno poppler-utils)"
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def serial(day: date) -> float:
    return float(day.toordinal() - DAY_ZERO.toordinal())


def _argument(given):
    """As pywin32 hands over what the driver's JSON describes."""
    if isinstance(given, list):
        return tuple(map(_argument, given))
    if not isinstance(given, dict):
        return given
    if "serial" in given:
        return xlwings_stub.com_date(DAY_ZERO + timedelta(given["serial"]))
    return xlwings_stub.ERRORS.get(given["error"], given["error"])


class LibreOffice:
    """One workbook open at a time, each in a LibreOffice of its own."""

    def __init__(self, folder: Path) -> None:
        self.called: list[str] = []
        self._entries: list[tuple[str, str, str]] = []  # they go in together, before the next look
        self._folder, self._pdf, self._driver = folder, folder / "printed.pdf", None

    def open(self, path: Path) -> None:
        """Open a workbook, and recalculate all of it."""
        self.close()
        driver = Path(__file__).with_name("libreoffice_driver.py")
        profile = tempfile.mkdtemp(dir=self._folder)  # a killed LibreOffice may leave one half made
        self._driver = subprocess.Popen(
            [SYSTEM_PYTHON, "-I", driver, Path(profile).as_uri()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": profile},
        )
        self._await()
        self._ask("open", path.as_uri(), _XLPY)

    def enter(self, sheet: str, address: str, formula: str) -> None:
        self._entries.append((sheet, address, formula))

    def read(self, sheet: str) -> list[list[object]]:
        """Rows from A1: None for a blank, a serial for a date, and its name for an error."""
        return self._ask("read", sheet)

    def printed(self) -> str:
        """The text of every sheet as it is drawn, with ### where a number does not fit."""
        self._ask("print_to", self._pdf.as_uri())
        return subprocess.check_output(["pdftotext", self._pdf, "-"], text=True)

    def close(self) -> None:
        if self._driver is not None:
            self._driver.communicate(timeout=_PATIENCE_SECONDS)
            self._driver, self._entries = None, []

    def _ask(self, *request):
        if self._entries:
            entries, self._entries = self._entries, []
            self._ask("enter", entries)
        self._send(request)
        return self._await()

    def _send(self, message) -> None:
        print(json.dumps(message, default=serial), file=self._driver.stdin, flush=True)

    def _await(self):
        watchdog = threading.Timer(_PATIENCE_SECONDS, self._driver.terminate)
        watchdog.start()
        try:
            for line in self._driver.stdout:
                message = json.loads(line)
                if "done" in message:
                    return message["done"]
                module, name, *arguments = message["call"]
                if name == "start":
                    self.called.append(arguments[0])
                self._send(xlwings_stub.call(module, name, *map(_argument, arguments)))
        finally:
            watchdog.cancel()
        raise RuntimeError("LibreOffice stopped; its driver's error is on standard error")
