"""Drives a headless LibreOffice. It runs in the system's Python, which alone has `uno`.

Requests arrive as lines of JSON, and each gets a line in reply. While one is served, Basic may
call a worksheet function: that goes out as {"call": ...}, and the next line holds its result.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.lang import DisposedException
from com.sun.star.sheet import XFunctionAccess

ERRORS = {32767: "#N/A", 532: "#DIV/0!", 525: "#NAME?", 524: "#REF!", 519: "#VALUE!"}
DATE_FORMAT, ANY_CONTENT = 2, 1 | 2 | 4 | 16
MISSING = "\x01missing"


def exchange(message):
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline() or "null")


class Office(unohelper.Base, XFunctionAccess):
    """Basic calls back through XFunctionAccess, a ready-made interface of the right shape."""

    def __init__(self, context):
        name = "com.sun.star.frame.Desktop"
        self.desktop = context.ServiceManager.createInstanceWithContext(name, context)
        self.document = None

    def open(self, url, stand_in):
        """Load the workbook's own VBA, but with a stand-in for the module that needs Windows."""
        if self.document is not None:
            self.document.close(True)
        allow_macros = PropertyValue(Name="MacroExecutionMode", Value=4)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, (allow_macros,))
        project = self.document.BasicLibraries.getByName("VBAProject")
        project.removeByName("xlwings")
        project.insertByName("XLPy", stand_in)
        connect = "vnd.sun.star.script:VBAProject.XLPy.Connect?language=Basic&location=document"
        self.document.getScriptProvider().getScript(connect).invoke((self,), (), ())
        self.document.calculateAll()

    def quit(self):
        if self.document is not None:
            self.document.close(True)
        with contextlib.suppress(DisposedException):
            self.desktop.terminate()

    def enter(self, sheet, address, formula):
        self.document.Sheets.getByName(sheet).getCellRangeByName(address).setFormula(formula)

    def print_to(self, url):
        self.document.storeToURL(url, (PropertyValue(Name="FilterName", Value="calc_pdf_Export"),))

    def read(self, sheet):
        page = self.document.Sheets.getByName(sheet)
        areas = page.queryContentCells(ANY_CONTENT).RangeAddresses
        right, bottom = max(a.EndColumn for a in areas), max(a.EndRow for a in areas)
        return self.values(page.getCellRangeByPosition(0, 0, right, bottom), dates=False)

    def values(self, cells, dates):
        """As Range.Value gives them: errors apart from text, and dates apart from numbers."""

        def value(plain, row, column):
            if isinstance(plain, str):
                return plain or None
            if plain is None:
                code = cells.getCellByPosition(column, row).getError()
                return ERRORS.get(code, f"#ERROR {code}")
            if dates and plain > 30000:
                key = cells.getCellByPosition(column, row).NumberFormat
                if self.document.NumberFormats.getByKey(key).Type & DATE_FORMAT:
                    return {"serial": plain}
            return plain

        rows = enumerate(cells.getDataArray())
        return [[value(plain, i, j) for j, plain in enumerate(row)] for i, row in rows]

    def argument(self, given):
        if not hasattr(given, "getDataArray"):
            return {"missing": True} if given == MISSING else {"value": given}
        place = given.RangeAddress
        return {
            "rows": self.values(given, dates=True),
            "place": [place.StartRow + 1, place.StartColumn + 1, given.Spreadsheet.Name],
        }

    def callFunction(self, name, arguments):
        """The reply is flat: its rows, its columns (0 for one value), then its cells."""
        result = exchange({"call": [*name.split(":"), *map(self.argument, arguments)]})
        if not isinstance(result, list):
            return (1, 0, result)
        rows = result if isinstance(result[0], list) else [result]
        return (len(rows), len(rows[0]), *(cell for row in rows for cell in row))


def connect(pipe):
    local = uno.getComponentContext()
    name = "com.sun.star.bridge.UnoUrlResolver"
    resolver = local.ServiceManager.createInstanceWithContext(name, local)
    for _ in range(1200):
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start")


def main(profile):
    pipe = f"zcr_xl_{os.getpid()}"
    options = ["--headless", "--norestore", f"-env:UserInstallation={profile}"]
    process = subprocess.Popen(
        ["soffice", *options, f"--accept=pipe,name={pipe};urp;"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )

    def stop():
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        os._exit(1)

    def watch():
        """A handler would never run while a call to LibreOffice hangs, as on a Basic error."""
        signal.sigwait({signal.SIGTERM})
        stop()

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    threading.Thread(target=watch, daemon=True).start()
    try:
        office = Office(connect(pipe))
        request = exchange({"done": None})
        while request is not None:
            request = exchange({"done": getattr(office, request[0])(*request[1:])})
        office.quit()
        process.wait(30)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        stop()
    os._exit(0)  # the bridge's threads would hold up an ordinary exit


if __name__ == "__main__":
    main(sys.argv[1])
