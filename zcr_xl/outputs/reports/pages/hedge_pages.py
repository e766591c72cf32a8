"""The pages on the hedge: the trades to deal, what they leave, and the hedge in every quote."""

from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.sensitivities import Buckets
from zcr_xl.outputs import hedge_tables, results
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries, Value
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_RISK_LEFT = "of the standard deviation of the vol P&L, with vols moving as SOFR's did in 2021-2024"
TRADE_HEADER = ("Trade", "Side", "Notional", "Strike %", "Vega", "Premium")


def trade_rows(hedge: Hedge) -> list[list[Value]]:
    table = hedge_tables.trades(hedge)
    return results.to_rows(table.assign(strike=100 * table["strike"]))[1:]


def trade_decimals(hedge: Hedge) -> dict[str, int]:
    decimals = display.money_decimals([hedge.gross_notional / 10])
    return {"Notional": 0, "Strike %": 3, "Vega": decimals, "Premium": decimals}


def draw_hedge(canvas: Canvas, report: Report) -> None:
    vega, hedge = report.result.vega, report.tradable_hedge
    parts.start_page(canvas, "Vega hedge", report, report.result.failures)
    if vega is None or hedge is None:
        canvas.text(parts.NOTHING_PRICED)
        return
    _draw_trades(canvas, report, vega, hedge)
    if hedge.risk_by_points:
        _draw_risk_by_points(canvas, report, hedge)


def draw_grids(canvas: Canvas, report: Report) -> None:
    vega, hedge = report.result.vega, report.tradable_hedge
    if vega is None or hedge is None or report.hedge is None:
        return
    parts.start_page(canvas, "Vega left after the hedge", report, report.result.failures)
    canvas.caption(vega_caption(report, hedge.residual))
    parts.bucket_grid(canvas, hedge.residual, full_colour=1e-3 * vega.gross or 1.0)
    if not report.book.hedge_buckets:
        _draw_in_every_quote(canvas, report, report.hedge)


def _draw_trades(canvas: Canvas, report: Report, vega: Buckets, hedge: Hedge) -> None:
    currency, buckets = report.book.convention.currency, report.book.hedge_buckets
    count = display.counted(len(hedge.options), "point")
    where = f"the {count} named in buckets" if isinstance(buckets, tuple) else f"the best {count}"
    canvas.caption(
        f"ATM options in {where}, and the spot swaps that then cancel the delta. In {currency}.",
    )
    canvas.table(TRADE_HEADER, trade_rows(hedge), decimals=trade_decimals(hedge))
    canvas.skip()
    left = hedge.residual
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
    parts.start_page(canvas, "Risk left as points are added", report, report.result.failures)
    canvas.caption(f"With the best points of each number: the share {_RISK_LEFT}")
    rows = [[count, 100 * left] for count, left in enumerate(hedge.risk_by_points, 1)]
    drawn = canvas.table(("Points", "Left %"), rows, decimals={"Left %": 1})
    columns = drawn.column_at(0), drawn.column_at(1)
    series = ChartSeries("Risk left", *columns, SERIES_COLOURS[1])
    canvas.charts(
        Chart("columns", "Risk left, %", "Points", "", (series,)), row=drawn.row, column=2
    )


def _draw_in_every_quote(canvas: Canvas, report: Report, hedge: Hedge) -> None:
    parts.start_page(canvas, "The hedge in every quote", report, report.result.failures)
    caps = " and caps" if hedge.notionals.cap_names else ""
    canvas.caption(
        f"{report.book.convention.currency} notional of ATM straddles{caps}, "
        f"{hedge.gross_notional:,.0f} in all. Positive: buy. It leaves no vega.",
    )
    parts.heat_grid(canvas, parts.bucket_rows(hedge.notionals))
