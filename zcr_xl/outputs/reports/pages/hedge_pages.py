"""The pages on the hedge: the trades to deal, what they leave, and the hedge in every quote."""

from zcr_xl.measures.hedge import tables
from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports.analysis import FOR_HEDGE, Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries
from zcr_xl.outputs.sheets.shown import Shown, shown
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_RISK_LEFT = "of the standard deviation of the vol P&L, with vols moving as SOFR's did in 2021-2024"


def trades_to_deal(hedge: Hedge) -> Shown:
    return shown(tables.trades(hedge), display.money_decimals([hedge.gross_notional / 10]))


def draw_hedge(canvas: Canvas, report: Report) -> None:
    hedge = report.tradable_hedge
    assert hedge is not None
    parts.start_page(canvas, "Vega hedge", report, *FOR_HEDGE)
    _draw_trades(canvas, report, hedge)
    if hedge.risk_by_points:
        _draw_risk_by_points(canvas, report, hedge)


def draw_grids(canvas: Canvas, report: Report) -> None:
    hedge = report.tradable_hedge
    assert hedge is not None and report.hedge is not None
    parts.start_page(canvas, "Vega left after the hedge", report, VEGA)
    canvas.caption(vega_caption(report, hedge.residual))
    parts.bucket_grid(canvas, hedge.residual, full_colour=1e-3 * hedge.vega.gross or 1.0)
    if not report.book.hedge_buckets:
        _draw_in_every_quote(canvas, report, report.hedge)


def _draw_trades(canvas: Canvas, report: Report, hedge: Hedge) -> None:
    currency, buckets = report.book.convention.currency, report.book.hedge_buckets
    count = display.counted(len(hedge.options), "point")
    where = f"the {count} named in buckets" if isinstance(buckets, tuple) else f"the best {count}"
    canvas.caption(
        f"ATM options in {where}, and the spot swaps that then cancel the delta. In {currency}.",
    )
    canvas.table(*trades_to_deal(hedge))
    canvas.skip()
    vega, left = hedge.vega, hedge.residual
    canvas.fact("Risk left", f"{hedge.risk_left:.1%} {_RISK_LEFT}")
    canvas.fact("Gross notional", f"{hedge.gross_notional:,.0f} of options")
    paid = "paid" if hedge.premium >= 0 else "received"
    canvas.fact("Premium", f"{display.amount(abs(hedge.premium))} {paid} today, at mid")
    canvas.fact("Net vega", f"{_from_to(vega.net, left.net, vega.gross)} {vega.unit}")
    canvas.fact("Gross vega", f"{_from_to(vega.gross, left.gross, vega.gross)} {vega.unit}")
    book = display.amount(sum(swap.book_delta for swap in hedge.swaps))
    options = display.amount(sum(swap.options_delta for swap in hedge.swaps))
    canvas.fact("Delta cancelled", f"{book} of the book and {options} of the options, per +1 bp")
    hint = "The setting buckets takes another number of points, or a list such as 1Yx10Y, 5Yx5Y."
    canvas.text(hint, styles.QUIET)


def _from_to(before: float, after: float, scale: float) -> str:
    decimals = display.decimals_for([scale])
    return f"from {display.show(before, decimals)} to {display.show(after, decimals)}"


def _draw_risk_by_points(canvas: Canvas, report: Report, hedge: Hedge) -> None:
    parts.start_page(canvas, "Risk left as points are added", report, VEGA)
    canvas.caption(f"With the best points of each number: the share {_RISK_LEFT}")
    drawn = canvas.table(*shown(tables.points(hedge)))
    columns = drawn.column_at(0), drawn.column_at(1)
    series = ChartSeries("Risk left", *columns, SERIES_COLOURS[1])
    canvas.charts(
        Chart("columns", "Risk left, %", "Points", "", (series,)), row=drawn.row, column=2
    )


def _draw_in_every_quote(canvas: Canvas, report: Report, hedge: Hedge) -> None:
    parts.start_page(canvas, "The hedge in every quote", report, VEGA)
    caps = " and caps" if hedge.notionals.cap_names else ""
    canvas.caption(
        f"{report.book.convention.currency} notional of ATM straddles{caps}, "
        f"{hedge.gross_notional:,.0f} in all. Positive: buy. It leaves no vega.",
    )
    parts.heat_grid(canvas, parts.grid_rows(hedge.notionals.table()))
