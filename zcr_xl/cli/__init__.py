"""The command `zcr-xl`: its arguments and exit statuses. The work is imported only when it runs."""

import argparse
import errno
import io
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from zcr_xl import __version__
from zcr_xl.cli.addin_commands import add_parsers
from zcr_xl.cli.text import printable
from zcr_xl.errors import ZcrError

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141

_STATUSES = (
    "Exit status: 0 done; 1 some trades failed, and the rest are reported; 2 the book was "
    "refused, or the report could not be written. Messages and progress go to standard error."
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an old code page must not stop a report
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except (ZcrError, OSError) as error:
        if not _is_closed_pipe(error):
            return _stop(str(error), REFUSED)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes on exit
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return _stop("Stopped.", INTERRUPTED)
    except Exception:  # Python's own status for this, 1, would read as "some trades failed"
        traceback.print_exc()
        return _stop("This is a fault in zcr-xl. Please report it, with the text above.", FAULT)
    return status


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as EINVAL. So it does a bad file name, but that error names its file."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EINVAL, errno.EPIPE)
    return isinstance(error, BrokenPipeError)


def _stop(message: str, status: int) -> int:
    print(f"zcr-xl: {printable(message)}", file=sys.stderr)
    return status


def _lazily(name: str) -> Callable[[argparse.Namespace], int]:
    return lambda arguments: getattr(import_module("zcr_xl.cli.book_commands"), name)(arguments)


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not key=value, such as factors=1")
    return key.strip(), value.strip()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zcr-xl",
        description="Prices and bucket vega from the zero-coupon rate model.",
        epilog=_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"zcr-xl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(run=_lazily(name))
        return added

    demo = command("demo", "turn the paper's market and five deals into a vega report")
    _add_output(demo, "DIR", "the folder for the report (default: this one)", Path())
    _add_report(command("report", "calibrate and price a book, and write its vega report"))
    _add_solve(command("solve", "find the value of the ? in each trade that has one"))
    _add_explain(command("explain", "split the change in a book's value between two markets"))
    paper = command("paper", "run the paper's five examples, and show its results beside ours")
    _add_output(paper, "FILE.xlsx", "the workbook (default: %(default)s)", Path("zcr_paper.xlsx"))
    add_parsers(commands)
    return parser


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
    report.add_argument("--delta", action="store_true", help="add the ladder by quoted rate")
    report.add_argument(
        "--greeks", action="store_true", help="add each trade's delta, gamma, vega and theta"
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
