"""What demo, report, explain and paper do. Each returns its exit status."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from zcr_xl.cli import terminal
from zcr_xl.data import PAPER_BOOK
from zcr_xl.errors import ZcrError
from zcr_xl.reports import explain as explain_pages
from zcr_xl.reports import notes, paper_pages, parts, risk_pages, trade_pages
from zcr_xl.reports.content import Comparison, Report, analyse, compare, name_of
from zcr_xl.reports.files import check_target
from zcr_xl.reports.layout import Sheet
from zcr_xl.reports.paper import REMARKS, reproduce
from zcr_xl.reports.vega import largest_trades, vega_report
from zcr_xl.reports.xlsx import write_report
from zcr_xl.tables import json_output, results
from zcr_xl.tables.book import Book, read_book

DONE, SOME_FAILED = 0, 1

_MOST_TRADES_SHOWN = 20


def demo(arguments: Namespace) -> int:
    folder: Path = arguments.output
    if folder.exists() and not folder.is_dir():
        raise ZcrError(f"Output {folder}: this is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return report(
        Namespace(
            book=PAPER_BOOK,
            output=folder / _report_name(PAPER_BOOK),
            json=False,
            settings=(),
            delta=True,
            scenarios=False,
            scheduler=None,
        )
    )


def report(arguments: Namespace) -> int:
    book = read_book(arguments.book, dict(arguments.settings))
    output = arguments.output or (None if arguments.json else _report_name(arguments.book))
    _check_output(output, arguments.book)
    with terminal.progress() as progress:
        made = analyse(
            book,
            name_of(arguments.book),
            delta=arguments.delta,
            scenarios=arguments.scenarios or bool(book.rate_shifts or book.vol_shifts),
            scheduler=arguments.scheduler,
            progress=progress,
        )
    if arguments.json:
        risk = json_output.risk(made.result, made.hedge, made.scenarios)
        print(json_output.dumps(json_output.market(book, made.model) | risk))
    else:
        _show_report(made)
    terminal.tell_notes(notes.report_notes(made))
    if output is not None:
        _write(vega_report(made), output)
    return SOME_FAILED if made.result.failures else DONE


def explain(arguments: Namespace) -> int:
    paths = arguments.before, arguments.after
    before, after = (_read_one_of_two(path, dict(arguments.settings)) for path in paths)
    if not before.trades:
        raise ZcrError(f"{paths[0]}: it has no trades to explain. Put them in the earlier book.")
    _check_output(arguments.output, *paths)
    with terminal.progress() as progress:
        made = compare(before, after, (name_of(paths[0]), name_of(paths[1])), progress)
    if arguments.json:
        record = {
            "before": json_output.market(before, made.before.model),
            "after": json_output.market(after, made.after.model),
            "warnings": made.warnings,
        }
        print(json_output.dumps(record | json_output.explain(made.trades)))
    else:
        _show_comparison(made)
    terminal.tell_notes(notes.comparison_notes(made))
    if arguments.output is not None:
        _write([explain_pages.explain_sheet(made)], arguments.output)
    return SOME_FAILED if made.failures else DONE


def paper(arguments: Namespace) -> int:
    _check_output(arguments.output)
    with terminal.progress() as progress:
        run = reproduce(progress)
    terminal.say("Calibration: error norm by round", "bold")
    terminal.table(paper_pages.NORM_HEADER, paper_pages.norm_rows(run))
    terminal.say(f"{paper_pages.NORM_REMARK}\n", "dim")
    terminal.say("Figures 6-8, summed over the periods, and the large cells of Tables 2-5", "bold")
    rows = paper_pages.pair_rows(run)
    terminal.table(paper_pages.PAIR_HEADER, rows, decimals=paper_pages.PAIR_DECIMALS)
    terminal.say("\n".join(("", *REMARKS)), "dim")
    _write(paper_pages.paper_report(run), arguments.output)
    return DONE


def _read_one_of_two(path: Path, settings: dict[str, str]) -> Book:
    try:
        return read_book(path, settings)
    except ZcrError as error:
        raise ZcrError(f"{path}: {error}") from error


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


def _write(sheets: Sequence[Sheet], output: Path) -> None:
    write_report(sheets, output)
    terminal.tell(f"Wrote {output}", "green")


def _show_report(made: Report) -> None:
    result = made.result
    terminal.say(notes.stamp_line(made), "bold")
    if not result.priced:
        terminal.say("No trade was priced." if result.trades else "The book has no trades.")
        return
    terminal.say()
    shown = None
    if len(result.trades) > _MOST_TRADES_SHOWN:
        shown = largest_trades(made, _MOST_TRADES_SHOWN)
        terminal.say(f"The {len(shown)} trades with most gross vega; the total is of all.")
    columns = ("Trade", "PV", "Std error", "Net vega", "Gross vega", "Delta", "Engine")
    terminal.table(*trade_pages.trade_table(made, columns, shown), trade_pages.decimals(made))
    if result.vega is not None:
        terminal.say(f"\nVega of the book: {risk_pages.vega_caption(made, result.vega)}", "bold")
        terminal.grid(parts.rows_with_totals(result.vega), totals=2)
    if made.scenarios:
        terminal.say("\nScenarios: change in PV", "bold")
        terminal.grid(risk_pages.scenario_rows(made))
    if result.failures:
        terminal.say(notes.left_out(result.failures), "bold red")


def _show_comparison(made: Comparison) -> None:
    terminal.say(f"Before: {notes.stamp_line(made.before)}", "bold")
    terminal.say(f"After: {notes.stamp_line(made.after)}\n", "bold")
    rows, totals = explain_pages.explain_rows(made)
    if len(rows) > _MOST_TRADES_SHOWN:
        terminal.say(f"The {_MOST_TRADES_SHOWN} trades that moved most; the total is of all.")
        rows = sorted(rows, key=explain_pages.size_of_change, reverse=True)[:_MOST_TRADES_SHOWN]
    terminal.table(explain_pages.HEADER, rows, totals, explain_pages.decimals(rows))
    terminal.say(f"\n{explain_pages.RULE}", "dim")
    if (total := results.explain_total(made.trades)) is not None and total.vols.gross:
        terminal.say("\nP&L from vols, by bucket", "bold")
        terminal.grid(parts.rows_with_totals(total.vols), totals=2)
