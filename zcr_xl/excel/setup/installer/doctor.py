"""Each thing that can stop the add-in, and its remedy. Nothing here changes the machine."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel.setup.addin import build
from zcr_xl.excel.setup.addin.connector import DLL_NAMES, XLWINGS_VERSION
from zcr_xl.excel.setup.installer import policies
from zcr_xl.excel.setup.installer.finding import Finding
from zcr_xl.excel.setup.installer.machine import SYSTEM, Machine
from zcr_xl.version import __version__

_INSTALL = "Run: zcr-xl install"
_FROM_CLONE = "In the zcr-xl folder, run: py install.py"
_OFFICE = r"Software\Microsoft\Office\ClickToRun\Configuration"
_PROBE = (
    "import zcr_xl.excel.server; print(zcr_xl.__version__, zcr_xl.excel.server.load().__version__)"
)
_PROBE_SECONDS = 120  # what xlwings' DLL allows


def diagnose(machine: Machine) -> list[Finding]:
    """Every check, so that one run names all that is wrong."""
    return [*_excel(machine), *_addin(machine), *_python(machine), *policies.findings(machine)]


def python_faults(machine: Machine, python: Path) -> Iterator[Finding]:
    """What keeps Excel from starting an interpreter, as far as its files tell."""
    if "windowsapps" in str(machine.base_python).lower():
        yield Finding(
            "This Python is the Microsoft Store's, whose files and settings Excel cannot see.",
            f"Install Python from python.org, for your user only. {_FROM_CLONE}",
        )
    if not machine.can_spell(python):
        yield Finding(
            f"Excel cannot start {python}: the code page {machine.code_page} lacks its letters.",
            rf"Choose a plainer folder. {_FROM_CLONE} C:\Users\Public\zcr_xl",
        )
    for name in DLL_NAMES:
        if not any((folder / name).is_file() for folder in python.parents[:2]):
            yield Finding(
                f"{name} is neither beside {python} nor in the folder above.",
                f"Install into an environment of its own, not with pip --user. {_FROM_CLONE}",
            )


def _excel(machine: Machine) -> Iterator[Finding]:
    products = str(machine.values(SYSTEM, _OFFICE).get("productreleaseids", "")).split(",")
    suites = [name for name in products if name and not name.startswith(("Visio", "Project"))]
    if machine.excel is None:
        yield Finding("Excel was not found.", "Install Microsoft 365, or Excel 2021 or later.")
    elif suites and all("2019" in name for name in suites):
        yield Finding(
            "Excel 2019 does not spill a formula's result into a grid.",
            "Use Microsoft 365, or Excel 2021 or later. Until then the ribbon works, and so do "
            "formulas entered over a range with Ctrl+Shift+Enter.",
        )
    else:
        yield Finding(f"Excel is at {machine.excel}.")


def _addin(machine: Machine) -> Iterator[Finding]:
    try:
        if not machine.addin.is_file():
            yield Finding(f"The add-in is missing from {machine.addin.parent}.", _INSTALL)
        elif not build.is_current(machine.addin):
            yield Finding(f"{machine.addin} is damaged, or from another version.", _INSTALL)
        else:
            yield Finding(f"The add-in is at {machine.addin}, and is current.")
    except ZcrError as error:
        yield Finding(f"{machine.addin} could not be checked.", str(error))


def _python(machine: Machine) -> Iterator[Finding]:
    python = machine.recorded_python
    if python is None:
        yield Finding("No Python is recorded for the add-in.", _INSTALL)
    elif not python.is_file():
        yield Finding(f"The add-in's Python, {python}, is gone.", _INSTALL)
    else:
        yield from python_faults(machine, python)
        yield _probe(python)


def _probe(python: Path) -> Finding:
    """Start Python as Excel does, and import what Excel will call."""
    try:
        run = subprocess.run(
            [python, "-I", "-c", _PROBE],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding(f"{python} does not start: {error}", "Ask IT to let it run: see docs/it.md.")
    if run.returncode:
        cause = run.stderr.strip().rpartition("\n")[2]
        return Finding(f"{python} cannot load zcr-xl: {cause}", _FROM_CLONE)
    ours, xlwings = run.stdout.split()[-2:]
    if xlwings != XLWINGS_VERSION:
        return Finding(
            f"{python} has xlwings {xlwings}, and the add-in needs {XLWINGS_VERSION}.",
            f'Run: "{python}" -m pip install xlwings=={XLWINGS_VERSION}',
        )
    if ours != __version__:
        return Finding(f"{python} has zcr-xl {ours}, and this is {__version__}.", _INSTALL)
    return Finding(f"{python} starts, and loads zcr-xl {ours}.")
