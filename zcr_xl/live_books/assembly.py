"""Puts a workbook together: how to start, the results, and the inputs."""

import io
from datetime import datetime

import xlsxwriter

from zcr_xl.addin.link import add_link
from zcr_xl.addin.office_file import Package
from zcr_xl.live_books import looks, result_sheets
from zcr_xl.live_books.book_data import Content
from zcr_xl.live_books.input_sheets import Inputs, draw_inputs
from zcr_xl.live_books.live_formula import Live
from zcr_xl.live_books.live_sheet import Page
from zcr_xl.reports.xlsx import Workbook

HOW_TO = (
    "Type or paste into the yellow cells, on the sheets with yellow tabs. Results follow at once.",
    "Every result is a live formula. Select the first cell of a table to see it.",
    "For a long book, or a report to pass on, use the buttons on the ZCR tab.",
    "If a cell shows an error, its cause is in red above it; or press Why this error.",
)
_NOT_LIVE = (
    "Without the add-in these are the numbers last saved, and an edit gives #NAME?. "
    "The command zcr-xl report still reads this book."
)
_INPUTS = {
    "Settings": "The date, the convention, and how the model is set up.",
    "Rates": "The quotes of the curves.",
    "Vols": "The ATM swaption matrix.",
    "Trades": "A row for each trade.",
    "TermSheets": "Deals to quote, each with a ? in a coupon.",
    "Caps": "Cap vols to fit as well, if any.",
    "Smile": "Vols away from the money, if any.",
    "Correlations": "Swap-rate correlations to fit, if any.",
    "Fixings": "Past fixings, for trades that have started.",
    "Previous": "The earlier market, for Explain.",
}
_CREATED = datetime(2026, 1, 1)  # fixed, so that the same numbers give the same bytes
_CALCULATED_BY = 191029  # with an older engine's number, Excel recalculates on opening


def workbook_bytes(content: Content) -> bytes:
    """An .xlsx file whose formulas call the add-in, and hold their values already."""
    sheets = {**result_sheets.RESULTS, **_INPUTS}
    if content.previous is None:
        for name in (*result_sheets.NEED_PREVIOUS, "Previous"):
            del sheets[name]
    if not content.term_sheets:
        del sheets["Solved"], sheets["TermSheets"]
    if not content.smile:
        del sheets["Skew"]
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": content.title, "created": _CREATED})
        workbook.calc_on_load, workbook.calc_id = False, _CALCULATED_BY
        workbook.set_size(2000, 1200)
        workbook.set_tab_ratio(85)
        for name in ("Start", *sheets):
            workbook.add_worksheet(name)
        inputs = draw_inputs(workbook, content)
        model = _start(workbook, content, inputs, sheets)
        result_sheets.Results(workbook, content, inputs, model).draw()
        first = "Solved" if content.term_sheets else "Vega" if content.trades else "Start"
        workbook.get_worksheet_by_name(first).activate()
    package = Package(buffer.getvalue())
    add_link(package)
    return package.to_bytes()


def _start(workbook: Workbook, content: Content, inputs: Inputs, sheets: dict[str, str]) -> Live:
    """The first sheet, which also builds the curves and the model. Returns the model."""
    page = Page(workbook, "Start", content.title, content.source, looks.RESULT_TAB)
    page.widths(12, 110)
    page.put(3, 0, "How to use it", looks.HEADING)
    for step, text in enumerate(HOW_TO, 1):
        page.put(3 + step, 0, step, looks.LABEL, looks.LEFT)
        page.put(3 + step, 1, text)
    row = 4 + len(HOW_TO)
    page.put(row, 1, _NOT_LIVE, looks.QUIET)
    page.put(row + 2, 0, "Handles", looks.HEADING)
    curves = _handle(page, row + 3, "Curves", result_sheets.curves_of(inputs.today, inputs))
    model = _handle(page, row + 4, "Model", result_sheets.model_of(curves, inputs.today, inputs))
    page.put(row + 6, 0, "Sheets", looks.HEADING)
    for at, (name, text) in enumerate(sheets.items(), row + 7):
        page.sheet.write_url(at, 0, f"internal:{name}!A1", page.format(looks.LINK), name)
        page.put(at, 1, text)
    return model


def _handle(page: Page, row: int, name: str, live: Live) -> Live:
    page.sheet.set_row(row, 28)
    page.put(row, 0, name, looks.LABEL)
    result_sheets.show_trouble(page, row, 1, f"B{row + 1}")
    return page.named_formula(name, row, 1, live, looks.WRAP)
