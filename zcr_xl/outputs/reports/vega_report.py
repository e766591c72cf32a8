"""The vega report: which sheets it has, and in what order."""

from collections.abc import Callable
from functools import partial

from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import (
    audit_pages,
    detail_pages,
    group_pages,
    hedge_pages,
    model_pages,
    parts,
    risk_pages,
    smile_pages,
    summary_pages,
    trade_pages,
)
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import SheetLayout

Draw = Callable[[Canvas, Report], None]

_TOPICS: dict[str, tuple[Draw, ...]] = {
    "fit": (model_pages.draw_fit, smile_pages.draw_fit, model_pages.draw_surface),
    "prices": (trade_pages.draw_prices,),
    "hedge": (hedge_pages.draw_hedge, hedge_pages.draw_grids),
    "delta": (risk_pages.draw_delta,),
    "greeks": (detail_pages.draw_greeks,),
    "solve": (detail_pages.draw_solved,),
    "scenarios": (risk_pages.draw_scenarios,),
}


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
    audits, audit_starts = audit_pages.audit_sheets(report)
    pages = {
        name: starts for name, starts in (("Grid", grid_starts), ("Audit", audit_starts)) if starts
    }
    return (
        *sheet("Summary", summary_pages.draw_summary),
        *sheet("Book vega", risk_pages.draw_book_vega, result.vega),
        *sheet("Smile risk", smile_pages.draw_risk, result.smile_risk),
        *sheet("Hedge", hedge_pages.draw_hedge, report.hedge),
        *sheet("Hedge grids", hedge_pages.draw_grids, report.hedge),
        *sheet("Groups", group_pages.draw_groups, result.priced and report.groups),
        *sheet("Greeks", detail_pages.draw_greeks, result.greeks),
        *sheet("Delta", risk_pages.draw_delta, result.delta),
        *sheet("Scenarios", risk_pages.draw_scenarios, report.scenarios),
        *sheet("Trades", partial(trade_pages.draw_prices, pages=pages), result.trades),
        *sheet("Details", detail_pages.draw_details, result.priced),
        *grids,
        *audits,
        *sheet("Quotes", audit_pages.draw_quotes),
        *sheet("Fit", model_pages.draw_fit),
        *sheet("Smile fit", smile_pages.draw_fit, report.model.smile_fit),
        *sheet("Surface", model_pages.draw_surface),
        *sheet("Notes", summary_pages.draw_notes),
    )


def topic_sheet(report: Report, topic: str, name: str) -> SheetLayout:
    """One topic on a sheet that stands alone, as a button of the ribbon gives it."""
    canvas = Canvas(name, stamp.footer(report))
    for draw in _TOPICS[topic]:
        draw(canvas, report)
    parts.message_section(canvas, messages.report_messages(report))
    parts.stamp_section(canvas, report)
    return canvas.finish()
