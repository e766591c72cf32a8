"""The vega report: which sheets it has, and its summary."""

from collections.abc import Callable
from functools import partial

from zcr_xl.reports import (
    audit_pages,
    detail_pages,
    group_pages,
    hedge_pages,
    messages,
    model_pages,
    parts,
    risk_pages,
    smile_pages,
    trade_pages,
)
from zcr_xl.reports.analysis import Report
from zcr_xl.risk.sensitivities import Buckets
from zcr_xl.risk.trade_results import TradeResult
from zcr_xl.sheets import styles
from zcr_xl.sheets.canvas import Canvas
from zcr_xl.sheets.layout import Sheet
from zcr_xl.tables import results

Draw = Callable[[Canvas, Report], None]

_PARTS: dict[str, tuple[Draw, ...]] = {
    "fit": (model_pages.draw_fit, smile_pages.draw_fit, model_pages.draw_surface),
    "prices": (trade_pages.draw_prices,),
    "hedge": (hedge_pages.draw_hedge, hedge_pages.draw_grids),
    "delta": (risk_pages.draw_delta,),
    "greeks": (detail_pages.draw_greeks,),
    "solve": (detail_pages.draw_solved,),
    "scenarios": (risk_pages.draw_scenarios,),
}
_SUMMARY_TRADES, _SUMMARY_BUCKETS, _SUMMARY_NOTES = 10, 5, 6


def vega_report(report: Report) -> tuple[Sheet, ...]:
    """Every sheet that the report has numbers for."""

    def sheet(name: str, draw: Draw, wanted: object = True) -> list[Sheet]:
        if not wanted:
            return []
        canvas = Canvas(name, messages.footer(report))
        draw(canvas, report)
        return [canvas.sheet()]

    result = report.result
    grids, grid_places = trade_pages.grid_sheets(report)
    audits, audit_places = audit_pages.audit_sheets(report)
    pages = {name: at for name, at in (("Grid", grid_places), ("Audit", audit_places)) if at}
    return (
        *sheet("Summary", _draw_summary),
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
        *sheet("Notes", _draw_notes),
    )


def one_sheet(report: Report, part: str, name: str) -> Sheet:
    """One part on a sheet that stands alone, as a button of the ribbon gives it."""
    canvas = Canvas(name, messages.footer(report))
    for draw in _PARTS[part]:
        draw(canvas, report)
    parts.note_section(canvas, messages.report_notes(report))
    parts.stamp_section(canvas, report)
    return canvas.sheet()


def largest_trades(report: Report, most: int) -> list[int]:
    """The places in the book of the priced trades with the most gross vega."""
    sizes = {
        place: trade_pages.gross_vega(trade)
        for place, trade in enumerate(report.result.trades)
        if isinstance(trade, TradeResult)
    }
    return sorted(sizes, key=lambda place: -sizes[place])[:most]


def largest_buckets(vega: Buckets) -> str:
    """The buckets that hold most of the risk, for a sentence."""
    header, *rows = results.to_rows(results.grid(vega))
    cells = {
        row[0] if tenor == "cap" else f"{row[0]} x {tenor}": cell
        for row in rows
        for tenor, cell in zip(header, row, strict=True)
        if isinstance(cell, float) and abs(cell) > 0.01 * vega.gross
    }
    places = styles.decimals_for(cells.values())
    names = sorted(cells, key=lambda name: -abs(cells[name]))[:_SUMMARY_BUCKETS]
    return ";  ".join(f"{name}: {cells[name]:+,.{places}f}" for name in names)


def _draw_summary(canvas: Canvas, report: Report) -> None:
    result = report.result
    parts.title(canvas, "Vega report", report, result.failures)
    if result.priced:
        _draw_totals(canvas, report)
    elif not result.trades:
        canvas.text("The book has no trades, so this report shows only the model.", styles.WARNING)
    serious = [note for note in messages.report_notes(report) if note.kind != messages.NOTE]
    if serious:
        canvas.heading("Warnings")
        parts.note_list(canvas, serious[:_SUMMARY_NOTES])
        if len(serious) > _SUMMARY_NOTES:
            more = len(serious) - _SUMMARY_NOTES
            canvas.text(f"The sheet Notes has {more:,} more.", styles.WARNING)
    parts.stamp_section(canvas, report)


def _draw_totals(canvas: Canvas, report: Report) -> None:
    count, vega = len(report.result.priced), report.result.vega
    shown = largest_trades(report, _SUMMARY_TRADES)
    columns = ("Trade", "PV", "Net vega", "Gross vega", "Delta", "Engine", "Notes")
    header, rows, totals = trade_pages.trade_table(report, columns, shown)
    figures = {n: v for n, v in zip(header, totals[0], strict=True) if isinstance(v, float)}
    canvas.figures({"Trades priced": count, **figures}, len(header))
    if count > len(shown):
        canvas.heading(f"The {len(shown)} trades with most gross vega, of {count:,}")
    else:
        canvas.heading("Trades, by gross vega")
    canvas.table(header, rows, decimals=trade_pages.decimals(report))
    if vega is not None and (largest := largest_buckets(vega)):
        canvas.skip()
        canvas.fact("Largest buckets", largest)


def _draw_notes(canvas: Canvas, report: Report) -> None:
    parts.title(canvas, "Warnings and notes", report)
    canvas.skip()
    canvas.flows = True
    listed = [*messages.report_notes(report), *messages.lesser_notes(report.result.priced)]
    if report.result.vega and (text := trade_pages.grids_left_out(report)):
        listed.append(messages.Note(messages.NOTE, text))
    parts.note_list(canvas, listed)
    canvas.heading("Limits of the model")
    if report.model.cube:
        canvas.fact("Smile", "One stochastic volatility moves all rates. Anchors mend its misfit.")
    else:
        text = "It is fitted to ATM swaptions, and moves rates as normal variables."
        canvas.fact("No smile", text)
    canvas.fact("Basis", "The spread between the projection and discount curves does not move.")
    if report.model.correlation_fit:
        canvas.fact("Correlation", "Two numbers are fitted to all the quoted correlations.")
    else:
        canvas.fact("Correlation", "It is an input, and no quote is fitted by changing it.")
