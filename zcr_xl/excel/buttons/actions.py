"""What each button of the ribbon does: from a book's cells to a new workbook of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from zcr_xl.errors import ZcrError, about
from zcr_xl.excel.books.blank import blank_book
from zcr_xl.excel.buttons.help_sheet import help_sheet
from zcr_xl.inputs.book import Book, book_from_blocks, read_book
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.measures.delta import DELTA
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.measures.measure import Measure
from zcr_xl.outputs.reports import analysis, comparison
from zcr_xl.outputs.reports.analysis import FOR_HEDGE, FOR_REPORT, Progress, Report
from zcr_xl.outputs.reports.pages import (
    detail_pages,
    hedge_pages,
    model_pages,
    parts,
    risk_pages,
    trade_pages,
)
from zcr_xl.outputs.reports.pages.explain_pages import explain_sheet
from zcr_xl.outputs.reports.vega_report import Draw, topic_sheet, vega_report
from zcr_xl.outputs.reports.xlsx import write_report


@dataclass(frozen=True)
class ButtonInput:
    """What VBA sends for one press of a button."""

    workbook: str  # the active workbook's name, or "" if none is open
    sheets: Mapping[str, object]  # the cells of those of its sheets that are a book's tables
    earlier: str  # the path of the book that a P&L explain starts from

    def book(self) -> Book:
        if not self.sheets:
            raise ZcrError(
                "This button works on a book: a workbook with sheets named Settings, Rates, Vols "
                "and Trades. Open one, or press New book."
            )
        return book_from_blocks(self.sheets)


@dataclass(frozen=True)
class Action:
    """What a button does. `write` puts its result in a new workbook at the path it is given."""

    title: str  # Excel names the new workbook after it
    write: Callable[[ButtonInput, Path, Progress], None]
    reads_book: bool = True
    adds_to_book: bool = True  # its sheet is then copied into the active workbook


def _analysed(
    given: ButtonInput,
    measures: Sequence[Measure[Any]],
    progress: Progress,
    scenarios: bool = False,
) -> Report:
    book = given.book()
    if not book.trades:
        raise ZcrError("Trades: the sheet has none. Add a row for each trade under its header.")
    market = Report.of(book, given.workbook, progress)
    report = analysis.analyse(market, measures, scenarios=scenarios, progress=progress)
    if not report.result.priced:
        raise ZcrError(f"No trade could be priced. {report.result.failures[0].error}")
    progress("Writing", 0, 1)
    return report


def _sheet_of(
    title: str, measures: Sequence[Measure[Any]], *pages: Draw, scenarios: bool = False
) -> Action:
    """A sheet with these pages. By default it is the first measure's table."""

    def write(given: ButtonInput, path: Path, progress: Progress) -> None:
        report = _analysed(given, measures, progress, scenarios)
        for measure in measures[:1]:
            report.result.of(measure).check()
        drawn = pages or [partial(parts.draw_measure, measures[0])]
        write_report([topic_sheet(report, drawn, path.stem)], path)

    return Action(title, write)


def _calibrate(given: ButtonInput, path: Path, progress: Progress) -> None:
    report = Report.of(given.book(), given.workbook, progress)
    pages = model_pages.draw_fit, model_pages.draw_smile_fit, model_pages.draw_surface
    write_report([topic_sheet(report, pages, path.stem)], path)


def _solve(given: ButtonInput, path: Path, progress: Progress) -> None:
    report = analysis.solve_trades(given.book(), given.workbook, progress=progress)
    write_report([topic_sheet(report, [detail_pages.draw_solved], path.stem)], path)


def _vega_report(given: ButtonInput, path: Path, progress: Progress) -> None:
    write_report(vega_report(_analysed(given, FOR_REPORT, progress)), path)


def _explain(given: ButtonInput, path: Path, progress: Progress) -> None:
    after, name = given.book(), analysis.name_of(given.earlier)
    with about(f"In the earlier book, {name}"):
        before = read_book(given.earlier)
    compared = comparison.compare(before, after, (name, given.workbook), progress)
    write_report([explain_sheet(compared, path.stem)], path)


def _new_book(_: ButtonInput, path: Path, __: Progress) -> None:
    path.write_bytes(blank_book(CONVENTIONS["USD-SOFR"]))


def _help(_: ButtonInput, path: Path, __: Progress) -> None:
    write_report([help_sheet(path.stem)], path)


# By the tag of the button in vba/ribbon.xml.
ACTIONS = {
    "new_book": Action("ZCR book", _new_book, reads_book=False, adds_to_book=False),
    "calibrate": Action("ZCR Fit", _calibrate),
    "price": _sheet_of("ZCR Prices", (), trade_pages.draw_prices),
    "solve": Action("ZCR Solved", _solve),
    "vega_report": Action("Vega report", _vega_report, adds_to_book=False),
    "hedge": _sheet_of("ZCR Hedge", FOR_HEDGE, hedge_pages.draw_hedge, hedge_pages.draw_grids),
    "delta": _sheet_of("ZCR Delta", [DELTA], risk_pages.draw_delta),
    "greeks": _sheet_of("ZCR Greeks", [GREEKS]),
    "scenarios": _sheet_of("ZCR Scenarios", (), risk_pages.draw_scenarios, scenarios=True),
    "explain": Action("ZCR Explain", _explain),
    "help": Action("ZCR Help", _help, reads_book=False, adds_to_book=False),
}
