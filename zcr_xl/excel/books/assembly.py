"""Putting a live workbook together: the sheet Start, the results and the inputs."""

import io
from datetime import datetime

import xlsxwriter

from zcr_xl.excel.books import book_sheets, deal_sheets, model_sheets, result_sheets
from zcr_xl.excel.books.book_data import BookData
from zcr_xl.excel.books.input_sheets import InputNames, draw_inputs
from zcr_xl.excel.books.live_formula import LiveFormula
from zcr_xl.excel.books.live_sheet import LiveSheet
from zcr_xl.excel.setup.addin.link import add_link
from zcr_xl.excel.setup.addin.office_file import OfficeFile
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.writer import WorkbookWriter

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


def workbook_bytes(data: BookData) -> bytes:
    """An .xlsx file whose formulas call the add-in, and hold their values already."""
    sheets = _sheets_of(data)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as xlsx:
        xlsx.set_properties({"title": data.title, "created": _CREATED})
        xlsx.calc_on_load, xlsx.calc_id = False, _CALCULATED_BY
        xlsx.set_size(2000, 1200)
        xlsx.set_tab_ratio(85)
        for name in ("Start", *sheets):
            xlsx.add_worksheet(name)
        _draw_sheets(WorkbookWriter(xlsx), data, sheets)
        first = "Solved" if data.term_sheets else "Vega" if data.trades else "Start"
        xlsx.get_worksheet_by_name(first).activate()
    office_file = OfficeFile(buffer.getvalue())
    add_link(office_file)
    return office_file.to_bytes()


def _sheets_of(data: BookData) -> dict[str, str]:
    """The sheets that this book has data for, in the order of their tabs, each with its purpose."""
    sheets = {**result_sheets.RESULTS, **_INPUTS}
    if data.previous is None:
        for name in (*deal_sheets.NEED_PREVIOUS, "Previous"):
            del sheets[name]
    if not data.term_sheets:
        del sheets["Solved"], sheets["TermSheets"]
    if not data.smile:
        del sheets["Skew"]
    return sheets


def _draw_sheets(workbook: WorkbookWriter, data: BookData, sheets: dict[str, str]) -> None:
    inputs = draw_inputs(workbook, data)
    model = _draw_start(workbook, data, inputs, sheets)
    context = result_sheets.ResultContext(workbook, data, inputs, model)
    book_sheets.draw_book_sheets(context)
    deal_sheets.draw_deal_sheets(context)
    model_sheets.draw_model_sheets(context)


def _draw_start(
    workbook: WorkbookWriter, data: BookData, inputs: InputNames, sheets: dict[str, str]
) -> LiveFormula:
    """Draw the first sheet, which holds the handles of the curves and the model.

    Returns the name of the model's handle.
    """
    sheet = LiveSheet(workbook, "Start", data.title, data.source, styles.RESULT_TAB)
    sheet.set_widths(12, 110)
    sheet.put(3, 0, "How to use it", styles.HEADING)
    for step, text in enumerate(HOW_TO, 1):
        sheet.put(3 + step, 0, step, styles.LABEL | styles.LEFT)
        sheet.put(3 + step, 1, text)
    row = 4 + len(HOW_TO)
    sheet.put(row, 1, _NOT_LIVE, styles.QUIET)
    sheet.put(row + 2, 0, "Handles", styles.HEADING)
    curves = _draw_handle(
        sheet, row + 3, "Curves", result_sheets.curves_formula(inputs.today, inputs)
    )
    model = _draw_handle(
        sheet, row + 4, "Model", result_sheets.model_formula(curves, inputs.today, inputs)
    )
    sheet.put(row + 6, 0, "Sheets", styles.HEADING)
    for link_row, (name, text) in enumerate(sheets.items(), row + 7):
        sheet.xlsx.write_url(
            link_row, 0, f"internal:{name}!A1", sheet.workbook.format(styles.LINK), name
        )
        sheet.put(link_row, 1, text)
    return model


def _draw_handle(sheet: LiveSheet, row: int, name: str, handle: LiveFormula) -> LiveFormula:
    sheet.xlsx.set_row(row, 28)
    sheet.put(row, 0, name, styles.LABEL)
    sheet.flag_bad_handle(row, 1)
    return sheet.named_formula(name, row, 1, handle, styles.WRAP)
