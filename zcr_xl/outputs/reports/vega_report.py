"""The vega report: which sheets it has, and in what order."""

from collections.abc import Callable, Sequence
from functools import partial

from zcr_xl.measures.catalogue import MEASURES
from zcr_xl.measures.delta import DELTA
from zcr_xl.measures.details import DETAILS
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import (
    audit_pages,
    detail_pages,
    hedge_pages,
    model_pages,
    parts,
    risk_pages,
    summary_pages,
    trade_pages,
)
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import SheetLayout

Draw = Callable[[Canvas, Report], object]

# Every other measure's sheet is its table.
_OWN_SHEETS = (VEGA, SMILE_RISK, DELTA)


def vega_report(report: Report) -> tuple[SheetLayout, ...]:
    """Every sheet that the report has numbers for."""

    def sheet(name: str, draw: Draw, wanted: object = True) -> list[SheetLayout]:
        if not wanted:
            return []
        canvas = Canvas(name, stamp.footer(report))
        draw(canvas, report)
        return [canvas.finish()]

    result = report.result
    grids, grid_starts = trade_pages.grid_sheets(report)
    audits, audit_starts = trade_pages.paged_sheets(
        "Trade audit", report, result.priced, audit_pages.draw_trade
    )
    pages = {
        name: starts for name, starts in (("Grid", grid_starts), ("Audit", audit_starts)) if starts
    }
    plain = [each for each in MEASURES if each not in _OWN_SHEETS and result.of(each).values]
    return (
        *sheet("Summary", summary_pages.draw_summary),
        *sheet("Book vega", risk_pages.draw_book_vega, result.total(VEGA)),
        *sheet("Smile risk", risk_pages.draw_smile_risk, result.total(SMILE_RISK)),
        *sheet("Hedge", hedge_pages.draw_hedge, report.hedge),
        *sheet("Hedge grids", hedge_pages.draw_grids, report.hedge),
        *sheet("Groups", summary_pages.draw_groups, result.priced and report.groups),
        *(page for m in plain for page in sheet(m.title, partial(parts.draw_measure, m))),
        *sheet("Delta", risk_pages.draw_delta, result.total(DELTA)),
        *sheet("Scenarios", risk_pages.draw_scenarios, report.scenarios),
        *sheet("Trades", partial(trade_pages.draw_prices, pages=pages), result.trades),
        *sheet("Details", detail_pages.draw_details, result.of(DETAILS).values),
        *grids,
        *audits,
        *sheet("Quotes", audit_pages.draw_quotes),
        *sheet("Fit", model_pages.draw_fit),
        *sheet("Smile fit", model_pages.draw_smile_fit, report.model.smile_fit),
        *sheet("Surface", model_pages.draw_surface),
        *sheet("Notes", summary_pages.draw_notes),
    )


def topic_sheet(report: Report, pages: Sequence[Draw], name: str) -> SheetLayout:
    """One topic on a sheet that stands alone, as a button of the ribbon gives it."""
    canvas = Canvas(name, stamp.footer(report))
    for draw in pages:
        draw(canvas, report)
    parts.message_section(canvas, messages.report_messages(report))
    parts.stamp_section(canvas, report)
    return canvas.finish()
