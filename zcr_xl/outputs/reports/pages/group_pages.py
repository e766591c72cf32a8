"""Subtotals and a vega grid for each value of the setting `group_by`."""

from dataclasses import replace

from zcr_xl.measures.results import BookResult
from zcr_xl.measures.table import total_label
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts, trade_pages
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Value
from zcr_xl.outputs.sheets.shown import Shown

_BLANK = "(blank)"


def group_table(report: Report) -> Shown:
    def row(name: str, part: BookResult) -> list[Value]:
        risk = trade_pages.total_cells(part)
        return [name, len(part.priced), len(part.failures) or None, *map(risk.get, columns)]

    result = report.result
    columns = list(trade_pages.total_cells(result))
    rows = [row(name or _BLANK, part) for name, part in report.groups.items()]
    header = [str(report.book.group_by), "Priced", "Failed", *columns]
    total = row(total_label(len(result.failures)), result)
    return Shown(header, rows, [total], trade_pages.decimals(report))


def draw_groups(canvas: Canvas, report: Report) -> None:
    column = report.book.group_by
    parts.start_page(canvas, f"Subtotals by {column}", report, *trade_pages.SUMMED)
    canvas.skip()
    canvas.table(*group_table(report))
    with_vega = [(name, part) for name, part in report.groups.items() if part.priced]
    for name, part in with_vega[: trade_pages.PAGES_TO_A_SHEET]:
        if vega := part.total(VEGA):
            title = f"Vega of {column} {name or _BLANK}"
            parts.start_page(canvas, title, replace(report, result=part), VEGA)
            canvas.caption(vega_caption(report, vega))
            parts.bucket_grid(canvas, vega)
