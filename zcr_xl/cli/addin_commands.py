"""The commands `new`, `build-addin`, `install`, `uninstall`, `doctor` and `selftest`.

Each returns its exit status. Each imports what it needs when it runs, so that none waits for the
imports of another.
"""

import argparse
import platform
import sys
import time
from contextlib import closing
from itertools import chain
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel import safe_xlwings
from zcr_xl.excel.setup.installer.finding import Finding
from zcr_xl.excel.setup.installer.machine import NOT_ON_WINDOWS, on_windows, this_machine
from zcr_xl.version import __version__


def _say(message: object) -> None:
    print(message, file=sys.stderr)


def run_new(arguments: argparse.Namespace) -> int:
    from zcr_xl.excel.books.blank import blank_book
    from zcr_xl.market.conventions import convention_named

    path: Path = arguments.file
    if path.suffix.lower() != ".xlsx":
        raise ZcrError(f"{path}: a book is an .xlsx file. Give a name such as {path.stem}.xlsx.")
    data = blank_book(convention_named(arguments.convention))
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        raise ZcrError(f"{path} exists, and is left as it is. Choose another name.") from None
    _say(f'Wrote {path}. Fill in its yellow cells, then run: zcr-xl report "{path}"')
    return 0


def run_build_addin(arguments: argparse.Namespace) -> int:
    from zcr_xl.excel.setup.addin.build import build_all

    for path in build_all(arguments.output):
        _say(f"Wrote {path}")
    return 0


def run_install(arguments: argparse.Namespace) -> int:
    machine = this_machine()
    from zcr_xl.excel.setup.installer.doctor import diagnose
    from zcr_xl.excel.setup.installer.install import copy_examples, install, open_in_new_excel

    written = install(machine)
    _say(f"{'Installed' if written else 'Already installed:'} {machine.addin}")
    _say("An Excel that is open now must be restarted to use it.")
    status = _print_findings(diagnose(machine))
    if arguments.open:
        example = copy_examples(machine)[0]
        _say(f"The example workbooks are in {example.parent}")
        if machine.excel is not None:
            open_in_new_excel(machine.excel, example)
    return status


def run_uninstall(_: argparse.Namespace) -> int:
    machine = this_machine()
    from zcr_xl.excel.setup.installer.install import uninstall

    if uninstall(machine):
        _say(f"Removed the add-in. Your workbooks stay, and so does the Python in {sys.prefix}")
    else:
        _say("The add-in was not installed.")
    return 0


def run_doctor(_: argparse.Namespace) -> int:
    if not on_windows():
        _say(NOT_ON_WINDOWS)
        return 0
    from zcr_xl.excel.setup.installer.doctor import diagnose

    return _print_findings(diagnose(this_machine()))


def run_selftest(arguments: argparse.Namespace) -> int:
    safe_xlwings.use_own_com_cache()  # no other command uses COM
    machine = this_machine()
    from zcr_xl.excel.setup.installer.doctor import diagnose
    from zcr_xl.excel.setup.selftest import hidden_excel

    path: Path = arguments.output or Path(time.strftime("zcr_selftest_%Y%m%d_%H%M%S.txt"))
    if path.exists():
        raise ZcrError(f"{path} exists, and is left as it is. Choose another name.")
    head = Finding(
        f"zcr-xl {__version__}, Python {platform.python_version()}, {platform.platform()}."
    )
    status = 0
    with (
        path.open("x", encoding="utf-8") as file,
        closing(hidden_excel.findings(machine.addin, hidden_excel.new_excel)) as tried,
    ):
        _say(f"Writing {path.absolute()}. If a step hangs, it is the one after the last there.")
        for finding in chain([head], diagnose(machine), tried):
            print(finding, file=file, flush=True)
            status |= _print_findings([finding])
    _say(f"{'Some steps failed' if status else 'Every step passed'}. Please send us {path}.")
    return status


def _print_findings(findings: list[Finding]) -> int:
    """Print the findings, and return 1 if any of them is a fault."""
    for finding in findings:
        _say(finding)
    return int(any(finding.remedy for finding in findings))
