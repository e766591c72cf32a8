"""Subtotals and a vega grid for each value of the setting `group_by`."""

from zcr_xl.measures.trade_results import BookResult
from zcr_xl.outputs import results
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts, trade_pages
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Value

_BLANK = "(blank)"


def group_table(report: Report) -> tuple[list[str], list[list[Value]], list[list[Value]]]:
    """The header, a row for each group, and the total."""

    def row(name: str, part: BookResult) -> list[Value]:
        risk = trade_pages.risk_cells(part) if part.priced else {}
        return [name, len(part.priced), len(part.failures) or None, *map(risk.get, columns)]

    result = report.result
    columns = list(trade_pages.risk_cells(result))
    rows = [row(name or _BLANK, part) for name, part in report.groups.items()]
    header = [str(report.book.group_by), "Priced", "Failed", *columns]
    return header, rows, [row(results.total_label(len(result.failures)), result)]


def draw_groups(canvas: Canvas, report: Report) -> None:
    column = report.book.group_by
    parts.start_page(canvas, f"Subtotals by {column}", report, report.result.failures)
    canvas.skip()
    canvas.table(*group_table(report), trade_pages.decimals(report))
    with_vega = [(name, part) for name, part in report.groups.items() if part.priced]
    for name, part in with_vega[: trade_pages.PAGES_TO_A_SHEET]:
        if (vega := part.vega) is not None:
            parts.start_page(canvas, f"Vega of {column} {name or _BLANK}", report, part.failures)
            canvas.caption(vega_caption(report, vega))
            parts.bucket_grid(canvas, vega)
