"""The commands `new`, `build-addin`, `install`, `uninstall`, `doctor` and `selftest`.

Each imports what it needs when it runs, so that the other commands start no slower for them.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel import safe_xlwings
from zcr_xl.installer.finding import Finding
from zcr_xl.installer.machine import ELSEWHERE, on_windows, this_machine
from zcr_xl.version import __version__


def add_parsers(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parsers = {}
    for name, run in (
        ("new", _new),
        ("build-addin", _build_addin),
        ("install", _install),
        ("uninstall", _uninstall),
        ("doctor", _doctor),
        ("selftest", _selftest),
    ):
        summary = _SUMMARIES[name]
        parsers[name] = subparsers.add_parser(name, help=summary, description=summary)
        parsers[name].set_defaults(run=partial(_run, run))
    parsers["new"].add_argument("file", type=Path, metavar="FILE.xlsx")
    parsers["new"].add_argument(
        "--convention", default="USD-SOFR", metavar="NAME", help="default: %(default)s"
    )
    parsers["build-addin"].add_argument(
        "-o", "--output", type=Path, default=Path("dist"), metavar="DIR", help="default: dist"
    )
    parsers["install"].add_argument(
        "--open",
        action="store_true",
        help="also copy the example workbooks to Documents\\ZCR, and open one in Excel",
    )
    parsers["selftest"].add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: zcr_selftest_DATE_TIME.txt"
    )


_SUMMARIES = {
    "new": "write a book to fill in",
    "build-addin": "build zcr_xl.xlam and the self-contained .xlsm workbooks",
    "install": "set the add-in up for this Windows user",
    "uninstall": "remove the add-in for this Windows user",
    "doctor": "name whatever stops the add-in, and its remedy",
    "selftest": "try the add-in in a hidden Excel, and write a report of what happened",
}


def _run(command: Callable[[argparse.Namespace], int], arguments: argparse.Namespace) -> int:
    safe_xlwings.use_own_com_cache()
    return command(arguments)


def _say(message: object) -> None:
    print(message, file=sys.stderr)


def _new(arguments: argparse.Namespace) -> int:
    from zcr_xl.live_books.blank import blank_book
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


def _build_addin(arguments: argparse.Namespace) -> int:
    from zcr_xl.addin.build import build_all

    for path in build_all(arguments.output):
        _say(f"Wrote {path}")
    return 0


def _install(arguments: argparse.Namespace) -> int:
    machine = this_machine()
    from zcr_xl.installer.doctor import diagnose
    from zcr_xl.installer.install import copy_examples, install, open_in_new_excel

    written = install(machine)
    _say(f"{'Installed' if written else 'Already installed:'} {machine.addin}")
    _say("An Excel that is open now must be restarted to use it.")
    status = _report(diagnose(machine))
    if arguments.open:
        example = copy_examples(machine)[0]
        _say(f"The example workbooks are in {example.parent}")
        if machine.excel is not None:
            open_in_new_excel(machine.excel, example)
    return status


def _uninstall(_: argparse.Namespace) -> int:
    machine = this_machine()
    from zcr_xl.installer.install import uninstall

    if uninstall(machine):
        _say(f"Removed the add-in. Your workbooks stay, and so does the Python in {sys.prefix}")
    else:
        _say("The add-in was not installed.")
    return 0


def _doctor(_: argparse.Namespace) -> int:
    if not on_windows():
        _say(ELSEWHERE)
        return 0
    from zcr_xl.installer.doctor import diagnose

    return _report(diagnose(this_machine()))


def _selftest(arguments: argparse.Namespace) -> int:
    machine = this_machine()
    from zcr_xl.installer.doctor import diagnose
    from zcr_xl.selftest import hidden_excel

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
            status |= _report([finding])
    _say(f"{'Some steps failed' if status else 'Every step passed'}. Please send us {path}.")
    return status


def _report(findings: list[Finding]) -> int:
    for finding in findings:
        _say(finding)
    return int(any(finding.remedy for finding in findings))
