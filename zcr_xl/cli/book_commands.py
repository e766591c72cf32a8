"""What demo, report, solve, explain and paper do. Each returns its exit status."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from zcr_xl.cli import show, terminal
from zcr_xl.data import PAPER_BOOK
from zcr_xl.errors import ZcrError, about
from zcr_xl.inputs.book import Book, read_book
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.trades.target import read_target
from zcr_xl.measures.catalogue import MEASURES
from zcr_xl.measures.delta import DELTA
from zcr_xl.outputs import json
from zcr_xl.outputs.reports import messages
from zcr_xl.outputs.reports.analysis import FOR_REPORT, Report, analyse, name_of, solve_trades
from zcr_xl.outputs.reports.comparison import compare
from zcr_xl.outputs.reports.files import check_target
from zcr_xl.outputs.reports.pages import explain_pages, paper_pages
from zcr_xl.outputs.reports.paper_examples import reproduce
from zcr_xl.outputs.reports.vega_report import vega_report
from zcr_xl.outputs.reports.xlsx import write_report
from zcr_xl.outputs.sheets.layout import SheetLayout

DONE, SOME_FAILED = 0, 1


def run_demo(arguments: Namespace) -> int:
    folder: Path = arguments.output
    if folder.exists() and not folder.is_dir():
        raise ZcrError(f"Output {folder}: this is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    book, source = read_book(PAPER_BOOK), name_of(PAPER_BOOK)
    output = folder / _report_name(PAPER_BOOK)
    _check_output(output, PAPER_BOOK)
    with terminal.progress() as progress:
        market = Report.of(book, source, progress)
        report = analyse(market, (*FOR_REPORT, DELTA), progress=progress)
    bermudan = analyse(replace(market, book=replace(book, trades=book.trades[:1])))
    try:
        show.print_demo(bermudan, report)
    finally:
        terminal.tell_messages(messages.report_messages(bermudan))
        _write(vega_report(report), output)
    return DONE


def run_report(arguments: Namespace) -> int:
    book = read_book(arguments.book, dict(arguments.settings))
    output = arguments.output or (None if arguments.json else _report_name(arguments.book))
    _check_output(output, arguments.book)
    with terminal.progress() as progress:
        report = analyse(
            Report.of(book, name_of(arguments.book), progress),
            (*FOR_REPORT, *(each for each in MEASURES if each.name in arguments.measures)),
            scenarios=arguments.scenarios or bool(book.rate_shifts or book.vol_shifts),
            scheduler=arguments.scheduler,
            progress=progress,
        )
    try:
        if arguments.json:
            print(json.dumps(json.risk(report)))
        else:
            show.print_report(report)
    finally:  # a pipe that closes early, as into head, must not cost the warnings or the file
        terminal.tell_messages(messages.report_messages(report))
        if output is not None:
            _write(vega_report(report), output)
    return SOME_FAILED if report.result.incomplete else DONE


def run_solve(arguments: Namespace) -> int:
    target = read_one("--target", arguments.target, read_target)
    book = read_book(arguments.book, dict(arguments.settings))
    with terminal.progress() as progress:
        report = solve_trades(book, name_of(arguments.book), target, progress)
    try:
        if arguments.json:
            print(json.dumps(json.solved(report)))
        else:
            show.print_solved(report)
    finally:
        terminal.tell_messages(messages.report_messages(report))
    return SOME_FAILED if report.result.failures else DONE


def run_explain(arguments: Namespace) -> int:
    paths = arguments.before, arguments.after
    before, after = (_read_one_of_two(path, dict(arguments.settings)) for path in paths)
    if not before.trades:
        raise ZcrError(f"{paths[0]}: it has no trades to explain. Put them in the earlier book.")
    _check_output(arguments.output, *paths)
    with terminal.progress() as progress:
        comparison = compare(before, after, (name_of(paths[0]), name_of(paths[1])), progress)
    try:
        if arguments.json:
            print(json.dumps(json.explain(comparison)))
        else:
            show.print_comparison(comparison)
    finally:
        terminal.tell_messages(messages.comparison_messages(comparison))
        if arguments.output is not None:
            _write([explain_pages.explain_sheet(comparison)], arguments.output)
    return SOME_FAILED if comparison.result.failures else DONE


def run_paper(arguments: Namespace) -> int:
    _check_output(arguments.output)
    with terminal.progress() as progress:
        run = reproduce(progress)
    try:
        show.print_reproduction(run)
    finally:
        _write(paper_pages.paper_report(run), arguments.output)
    return DONE


def _read_one_of_two(path: Path, settings: dict[str, str]) -> Book:
    with about(str(path)):
        return read_book(path, settings)


def _report_name(book: Path) -> Path:
    book = book.resolve()
    return Path(f"{book.name if book.is_dir() else book.stem}_vega.xlsx")


def _check_output(output: Path | None, *books: Path) -> None:
    """Refuse a bad output before the work is done, not after it."""
    if output is None:
        return
    if output.exists() and any(output.samefile(book) for book in books):
        raise ZcrError(f"Output {output}: this is the book itself. Choose another name.")
    check_target(output)


def _write(sheets: Sequence[SheetLayout], output: Path) -> None:
    write_report(sheets, output)
    terminal.tell(f"Wrote {output}", "green")
