"""A hidden Excel of our own, from its start to its end. No other Excel is looked for or touched."""

import contextlib
import importlib
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

from zcr_xl.excel.setup.installer.finding import Finding
from zcr_xl.excel.setup.selftest.checks import SelfTest, Unexpected

_AS_THE_USER_HAS_IT = 2  # msoAutomationSecurityByUI: by default, automation lets every macro run
_ESSENTIAL_STEPS = ("Python answers", "A book opens")  # no later step can pass without these


def new_excel() -> Any:
    """DispatchEx starts a new process. Dispatch would take an Excel that is already running."""
    return importlib.import_module("win32com.client").DispatchEx("Excel.Application")


def findings(addin: Path, start: Callable[[], Any]) -> Generator[Finding, None, None]:
    """The outcome of each step, as soon as it is known."""
    try:
        excel = start()
        if excel.Visible or excel.Workbooks.Count:
            raise Unexpected("Windows handed over an Excel that is in use, and it was left alone.")
    except Exception as error:
        yield _failed("Excel starts", error)
        return
    with tempfile.TemporaryDirectory(prefix="zcr_selftest_", ignore_cleanup_errors=True) as folder:
        self_test = SelfTest(excel, Path(folder))
        try:
            loaded = _run_step("The add-in loads", lambda: _load(excel, addin))
            yield loaded
            if not loaded.remedy:
                yield from outcomes(self_test)
        finally:
            ended = _run_step("Excel ends", lambda: _end(excel, self_test))
    yield ended


def outcomes(self_test: SelfTest) -> Iterator[Finding]:
    for name, step in self_test.steps():
        finding = _run_step(name, step)
        yield finding
        if finding.remedy and name in _ESSENTIAL_STEPS:
            return


def _load(excel: Any, addin: Path) -> str:
    """Open the add-in, because an Excel that a program starts does not open what is in XLSTART."""
    excel.DisplayAlerts = False
    excel.AutomationSecurity = _AS_THE_USER_HAS_IT
    excel.Workbooks.Open(str(addin))
    return f"Excel {excel.Version}, build {excel.Build}, on {excel.OperatingSystem}"


def _end(excel: Any, self_test: SelfTest) -> str:
    """Close our workbooks, and quit unless Windows has opened one of the user's in this Excel."""
    for book in self_test.opened:
        with contextlib.suppress(Exception):  # a step may have closed it
            book.Close(False)
    excel.DisplayAlerts = True
    if excel.Workbooks.Count:
        excel.Visible = excel.UserControl = True
        return "it holds a workbook that is not the test's, so it is shown and left open"
    excel.Quit()
    return "it was asked to quit"


def _run_step(name: str, step: Callable[[], str]) -> Finding:
    started = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):  # those of the example's trades
            seen = step()
    except Exception as error:
        return _failed(name, error)
    return Finding(f"{name} ({time.perf_counter() - started:.1f} s): {seen}")


def _failed(name: str, error: Exception) -> Finding:
    if isinstance(error, Unexpected):
        return Finding(name, str(error))
    return Finding(
        name, "".join(traceback.format_exception(error)).strip().replace("\n", "\n       ")
    )
