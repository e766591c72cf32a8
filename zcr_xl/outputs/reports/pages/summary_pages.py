"""The pages that sum a report up: its summary, its subtotals, and all its warnings and notes."""

from dataclasses import replace

from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.results import BookResult, TradeResult
from zcr_xl.measures.table import Cell, total_label
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports import messages
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts, trade_pages
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.shown import Shown

_SUMMARY_TRADES, _SUMMARY_BUCKETS, _SUMMARY_WARNINGS = 10, 5, 6
_BLANK = "(blank)"


def largest_trades(report: Report, most: int) -> list[int]:
    """The positions in the book of the priced trades with the most gross vega."""
    sizes = {
        position: trade_pages.gross_vega(trade)
        for position, trade in enumerate(report.result.trades)
        if isinstance(trade, TradeResult)
    }
    return sorted(sizes, key=lambda position: -sizes[position])[:most]


def largest_buckets(vega: Buckets) -> str:
    """The buckets that hold most of the risk, for a sentence."""
    header, *rows = vega.table().cells()
    cells = {
        row[0] if tenor == "cap" else f"{row[0]} x {tenor}": cell
        for row in rows
        for tenor, cell in zip(header, row, strict=True)
        if isinstance(cell, float) and abs(cell) > 0.01 * vega.gross
    }
    decimals = display.decimals_for(cells.values())
    names = sorted(cells, key=lambda name: -abs(cells[name]))[:_SUMMARY_BUCKETS]
    return ";  ".join(f"{name}: {cells[name]:+,.{decimals}f}" for name in names)


def draw_summary(canvas: Canvas, report: Report) -> None:
    result = report.result
    parts.start_plain_page(
        canvas, "Vega report", report, messages.left_out(result, *trade_pages.SUMMED)
    )
    if result.priced:
        _draw_totals(canvas, report)
    elif not result.trades:
        canvas.text(
            "The book has no trades, so this report shows only the model.", styles.WARNING_BAND
        )
    serious = [
        message for message in messages.report_messages(report) if message.kind != messages.NOTE
    ]
    if serious:
        canvas.heading("Warnings")
        parts.message_list(canvas, serious[:_SUMMARY_WARNINGS])
        if len(serious) > _SUMMARY_WARNINGS:
            more = len(serious) - _SUMMARY_WARNINGS
            canvas.text(f"The sheet Notes has {more:,} more.", styles.WARNING_BAND)
    parts.stamp_section(canvas, report)


def _draw_totals(canvas: Canvas, report: Report) -> None:
    count, vega = len(report.result.priced), report.result.total(VEGA)
    shown = largest_trades(report, _SUMMARY_TRADES)
    columns = ("Trade", "PV", "Net vega", "Gross vega", "Delta", "Engine", "Notes")
    header, rows, totals, decimals = trade_pages.trade_table(report, columns, shown)
    headlines = {
        name: total
        for name, total in zip(header, totals[0], strict=True)
        if isinstance(total, float)
    }
    canvas.headlines({"Trades priced": count, **headlines}, len(header))
    if count > len(shown):
        canvas.heading(f"The {len(shown)} trades with most gross vega, of {count:,}")
    else:
        canvas.heading("Trades, by gross vega")
    canvas.table(header, rows, decimals=decimals)
    if vega is not None and (largest := largest_buckets(vega)):
        canvas.skip()
        canvas.fact("Largest buckets", largest)


def draw_notes(canvas: Canvas, report: Report) -> None:
    parts.start_plain_page(canvas, "Warnings and notes", report)
    canvas.skip()
    canvas.runs_over_pages = True
    listed = [*messages.report_messages(report), *messages.trade_notes(report.result)]
    if report.hedge and (text := trade_pages.grids_left_out(report)):
        listed.append(messages.Message(messages.NOTE, text))
    parts.message_list(canvas, listed)
    canvas.heading("Limits of the model")
    if report.model.cube:
        canvas.fact("Smile", "One stochastic volatility moves all rates. Anchors mend its misfit.")
    else:
        text = "It is fitted to ATM swaptions, and moves rates as normal variables."
        canvas.fact("No smile", text)
    canvas.fact("Basis", "The spread between the projection and discount curves does not move.")
    if report.model.correlation_fit:
        canvas.fact("Correlation", "Each quote is fitted. Other pairs follow from those.")
    else:
        canvas.fact("Correlation", "It is an input, and no quote is fitted by changing it.")


def group_table(report: Report) -> Shown:
    def row(name: str, part: BookResult) -> list[Cell]:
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
