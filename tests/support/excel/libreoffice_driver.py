"""Drives a headless LibreOffice. It runs in the system's Python, which alone has `uno`.

Requests arrive as lines of JSON, and each gets a line in reply. While one is served, Basic may
call a worksheet function: that goes out as {"call": ...}, and the next line holds its result.

Each driver serves one workbook, and then kills its LibreOffice. Asked to close a document that has
run VBA, LibreOffice sometimes crashes on a busy machine.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.sheet import XFunctionAccess

ERRORS = {32767: "#N/A", 532: "#DIV/0!", 525: "#NAME?", 524: "#REF!", 519: "#VALUE!"}
DATE_FORMAT, ANY_CONTENT = 2, 1 | 2 | 4 | 16
PARCEL = "#ZCR range"


def exchange(message):
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline() or "null")


def service(context, name):
    return context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", context)


def error_in(cells, row, column):
    code = cells.getCellByPosition(column, row).getError()
    return ERRORS.get(code, f"#ERROR {code}")


class MainThread(unohelper.Base, XCallback):
    """Runs work on LibreOffice's main thread, which then serves every call that the work makes.

    Other calls are served on a thread of the bridge, while the main thread works through its own
    events. A Basic library that is edited in that way can crash LibreOffice on a busy machine.
    """

    def __init__(self, context):
        self._events = service(context, "awt.AsyncCallback")

    def run(self, work, *arguments):
        self._work, self._arguments, self._result = work, arguments, Future()
        self._events.addCallback(self, None)
        return self._result.result()

    def notify(self, _):
        try:
            self._result.set_result(self._work(*self._arguments))
        except BaseException as error:
            self._result.set_exception(error)


class Office(unohelper.Base, XFunctionAccess):
    """Basic calls back through XFunctionAccess, a ready-made interface of the right shape."""

    def __init__(self, context):
        self.desktop = service(context, "frame.Desktop")
        self.toolkit = service(context, "awt.Toolkit")
        self.document = None

    def open(self, url, stand_in):
        """Load the workbook's own VBA, but with a stand-in for the module that needs Windows."""
        allow_macros = PropertyValue(Name="MacroExecutionMode", Value=4)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, (allow_macros,))
        self.toolkit.processEventsToIdle()  # or Workbook_Open would run inside the first formula
        project = self.document.BasicLibraries.getByName("VBAProject")
        project.removeByName("xlwings")
        project.insertByName("XLPy", stand_in)
        connect = "vnd.sun.star.script:VBAProject.XLPy.Connect?language=Basic&location=document"
        self.document.getScriptProvider().getScript(connect).invoke((self,), (), ())
        self.document.calculateAll()

    def enter(self, entries):
        """Left to calculate when idle, it would call Python while no request is being served."""
        for sheet, address, formula in entries:
            self.document.Sheets.getByName(sheet).getCellRangeByName(address).setFormula(formula)
        self.document.calculate()

    def print_to(self, url):
        self.document.storeToURL(url, (PropertyValue(Name="FilterName", Value="calc_pdf_Export"),))

    def read(self, sheet):
        page = self.document.Sheets.getByName(sheet)
        areas = page.queryContentCells(ANY_CONTENT).RangeAddresses
        right, bottom = max(a.EndColumn for a in areas), max(a.EndRow for a in areas)
        cells = page.getCellRangeByPosition(0, 0, right, bottom)
        return [
            [
                error_in(cells, i, j) if x is None else None if x == "" else x
                for j, x in enumerate(row)
            ]
            for i, row in enumerate(cells.getDataArray())
        ]

    def argument(self, given):
        """What the VBA sent, but for LibreOffice's Range.Value, which knows no errors or dates."""
        if not (isinstance(given, tuple) and given[0] == PARCEL):
            return given
        mark, values, top, left, sheet, *formats = given
        rows = values if isinstance(values, tuple) else ((values,),)
        corner = left + len(rows[0]) - 2, top + len(rows) - 2
        cells = self.document.Sheets.getByName(sheet).getCellRangeByPosition(
            left - 1, top - 1, *corner
        )
        shown = cells.getDataArray()

        def as_in_excel(value, row, column):
            if shown[row][column] is None:
                return {"error": error_in(cells, row, column)}
            if type(value) not in (int, float):
                return value
            if value > 30000:
                key = cells.getCellByPosition(column, row).NumberFormat
                if self.document.NumberFormats.getByKey(key).Type & DATE_FORMAT:
                    return {"serial": value}
            return float(value)

        rows = [[as_in_excel(x, i, j) for j, x in enumerate(row)] for i, row in enumerate(rows)]
        return [mark, rows, top, left, sheet, *formats]

    def callFunction(self, name, arguments):
        """The reply is flat: its rows, its columns (0 for one value), then its cells."""
        result = exchange({"call": [*name.split(":"), *map(self.argument, arguments)]})
        if not isinstance(result, list):
            return (1, 0, result)
        rows = result if isinstance(result[0], list) else [result]
        return (len(rows), len(rows[0]), *(cell for row in rows for cell in row))


def connect(pipe, process):
    """It waits for as long as LibreOffice lives. The caller's watchdog ends one that hangs."""
    resolver = service(uno.getComponentContext(), "bridge.UnoUrlResolver")
    while process.poll() is None:
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.1)
    raise RuntimeError("LibreOffice ended as it started")


def main(profile):
    pipe = f"zcr_xl_{os.getpid()}"
    options = ["--headless", "--norestore", "--nolockcheck", f"-env:UserInstallation={profile}"]
    process = subprocess.Popen(
        ["soffice", *options, f"--accept=pipe,name={pipe};urp;"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )

    def stop():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        os._exit(0)  # the bridge's threads would hold up an ordinary exit

    def watch():
        """A handler would never run while a call to LibreOffice hangs, as on a Basic error."""
        signal.sigwait({signal.SIGTERM})
        stop()

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    threading.Thread(target=watch, daemon=True).start()
    try:
        context = connect(pipe, process)
        office, main_thread = Office(context), MainThread(context)
        request = exchange({"done": None})
        while request is not None:
            name, *arguments = request
            request = exchange({"done": main_thread.run(getattr(office, name), *arguments)})
    except BaseException:
        sys.excepthook(*sys.exc_info())
    stop()


if __name__ == "__main__":
    main(sys.argv[1])
