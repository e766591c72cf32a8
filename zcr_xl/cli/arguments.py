"""The subcommands and their arguments. The code of each is imported only when it runs."""

import argparse
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TypeAlias

from zcr_xl.version import __version__

_Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_STATUSES = (
    "Exit status: 0 done; 1 some trades failed, and the rest are reported; 2 the book was "
    "refused, or the report could not be written. Messages and progress go to standard error."
)
# By the measure's name. This module imports none, so that --help is quick.
_MEASURE_FLAGS = {
    "delta": "add the ladder by quoted rate",
    "greeks": "add each trade's delta, gamma, vega and theta",
}


def _runner(module: str, command: str) -> Callable[[argparse.Namespace], int]:
    """The function that imports a module of this package, and calls its `run_<command>`."""
    function = f"run_{command.replace('-', '_')}"
    return lambda arguments: getattr(import_module(f"zcr_xl.cli.{module}"), function)(arguments)


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not key=value, such as factors=1")
    return key.strip(), value.strip()


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zcr-xl",
        description="Prices and bucket vega from the zero-coupon rate model.",
        epilog=_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"zcr-xl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_book_commands(commands)
    _add_addin_commands(commands)
    return parser


def _add_book_commands(commands: _Commands) -> None:
    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(run=_runner("book_commands", name))
        return added

    demo = command("demo", "turn the paper's market and five deals into a vega report")
    _add_output(demo, "DIR", "the folder for the report (default: this one)", Path())
    _add_report(command("report", "calibrate and price a book, and write its vega report"))
    _add_solve(command("solve", "find the value of the ? in each trade that has one"))
    _add_explain(command("explain", "split the change in a book's value between two markets"))
    paper = command("paper", "run the paper's five examples, and show its results beside ours")
    _add_output(paper, "FILE.xlsx", "the workbook (default: %(default)s)", Path("zcr_paper.xlsx"))


def _add_addin_commands(commands: _Commands) -> None:
    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(run=_runner("addin_commands", name))
        return added

    new = command("new", "write a book to fill in")
    new.add_argument("file", type=Path, metavar="FILE.xlsx")
    new.add_argument(
        "--convention", default="USD-SOFR", metavar="NAME", help="default: %(default)s"
    )
    build = command("build-addin", "build zcr_xl.xlam and the self-contained .xlsm workbooks")
    _add_output(build, "DIR", "default: dist", Path("dist"))
    install = command("install", "set the add-in up for this Windows user")
    install.add_argument(
        "--open",
        action="store_true",
        help="also copy the example workbooks to Documents\\ZCR, and open one in Excel",
    )
    command("uninstall", "remove the add-in for this Windows user")
    command("doctor", "name whatever stops the add-in, and its remedy")
    selftest = command(
        "selftest", "try the add-in in a hidden Excel, and write a report of what happened"
    )
    _add_output(selftest, "FILE", "default: zcr_selftest_DATE_TIME.txt")


def _add_output(
    command: argparse.ArgumentParser, kind: str, meaning: str, default: Path | None = None
) -> None:
    command.add_argument("-o", "--output", type=Path, metavar=kind, default=default, help=meaning)


def _add_json_and_settings(command: argparse.ArgumentParser) -> None:
    command.epilog = _STATUSES
    command.add_argument("--json", action="store_true", help="print the results as JSON")
    command.add_argument(
        "--set",
        dest="settings",
        action="append",
        default=[],
        type=_setting,
        metavar="key=value",
        help="override a setting, such as factors=1; may be repeated",
    )


def _add_report(report: argparse.ArgumentParser) -> None:
    report.add_argument("book", type=Path, metavar="BOOK", help="a workbook, or a folder of CSV")
    _add_output(report, "FILE.xlsx", "the report (default: BOOK_vega.xlsx here; none with --json)")
    _add_json_and_settings(report)
    report.set_defaults(measures=[])
    for name, meaning in _MEASURE_FLAGS.items():
        report.add_argument(
            f"--{name}", dest="measures", action="append_const", const=name, help=meaning
        )
    report.add_argument(
        "--scenarios",
        action="store_true",
        help="add full revaluations under standard shifts; implied by the settings rate_shifts "
        "and vol_shifts, which choose others",
    )
    report.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="price the trades on this Dask scheduler, which must be one that you trust",
    )


def _add_solve(solve: argparse.ArgumentParser) -> None:
    solve.add_argument("book", type=Path, metavar="BOOK", help="a workbook, or a folder of CSV")
    solve.add_argument(
        "--target",
        default="0",
        metavar="PV",
        help="the PV to reach: an amount, or a share of the notional such as 25bp (default: 0)",
    )
    _add_json_and_settings(solve)


def _add_explain(explain: argparse.ArgumentParser) -> None:
    explain.add_argument("before", type=Path, metavar="BEFORE", help="the trades and first market")
    explain.add_argument("after", type=Path, metavar="AFTER", help="a book with the later market")
    _add_output(explain, "FILE.xlsx", "write a workbook too")
    _add_json_and_settings(explain)
