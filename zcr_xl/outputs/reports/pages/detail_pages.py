"""The pages in a trader's units: details, greeks and solved coupons."""

from collections.abc import Sequence
from dataclasses import astuple

from zcr_xl.measures.trade_results import Failure, SolvedTerm, TradeResult
from zcr_xl.outputs import results
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Value
from zcr_xl.trades.term_sheet import TermSheet

GREEK_HEADER = ("Trade", "Delta", "Gamma", "Vega", "Theta")
SOLVED_HEADER = ("Trade", "?", "Unit", "Std error", "PV")
SOLVED_DECIMALS = {"?": 4, "Std error": 4, "PV": 0}
_DETAILS_HEADER = (
    *("Trade", "Booked as", "Notional", "Spot bp", "Forward bp", "Rate %", "Annuity", "Vol"),
    *("European", "Switch", "Life"),
)
_DECIMALS = {
    **dict.fromkeys(("Spot bp", "Forward bp"), 1),
    **{"Notional": 0, "Rate %": 3, "Annuity": 3, "Vol": 2, "Life": 1},
}


def draw_details(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Details", report, report.result.failures)
    vol_type = report.book.vols.vol_type
    canvas.text(
        "The premium of the option, or else of the trade, in bp of notional: spot, and forward to "
        "the first exercise. The forward rate and annuity of its swap. The implied "
        f"{vol_type} vol in {'bp' if vol_type.name == 'normal' else '%'}, which for a callable is "
        "that of its dearest European. The switch value over that European, and the expected life "
        "in years.",
        styles.QUIET,
    )
    canvas.start_long_table()
    rows = [_details_row(terms, trade, vol_type.point) for terms, trade in report.priced]
    money = display.money_decimals(float(trade.option_pv) for trade in report.result.priced)
    decimals = _DECIMALS | dict.fromkeys(("European", "Switch"), money)
    canvas.table(_DETAILS_HEADER, rows, decimals=decimals)


def _details_row(terms: TermSheet, trade: TradeResult, point: float) -> list[Value]:
    figures = trade.figures
    return [
        trade.id,
        trade.description,
        float(terms.notional[0]),
        figures.premium_bp,
        figures.forward_premium_bp,
        figures.forward_rate and 100 * figures.forward_rate,
        figures.annuity,
        figures.implied_vol and figures.implied_vol / point,
        figures.dearest_european,
        figures.switch_value,
        figures.expected_life,
    ]


def greek_rows(report: Report) -> tuple[list[list[Value]], list[list[Value]]]:
    """A row for each trade, and a row for their total."""
    result = report.result
    rows: list[list[Value]] = [
        [trade.id, *astuple(trade.greeks)] for trade in result.priced if trade.greeks
    ]
    label = results.total_label(len(result.failures))
    return rows, [[label, *astuple(result.greeks)]] if result.greeks else []


def greek_caption(report: Report) -> str:
    vega = report.result.vega
    return (
        f"{report.book.convention.currency}. Delta is per +1 bp in all rates, and gamma is the "
        f"change in delta for +1 bp. Vega is {vega.unit if vega else 'per point'} in all vols. "
        "Theta runs to the next business day, on unchanged quotes, with the cash paid."
    )


def draw_greeks(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Greeks", report, report.result.failures)
    if report.result.greeks is None:
        canvas.text(parts.NOTHING_PRICED)
        return
    canvas.text(greek_caption(report), styles.QUIET)
    canvas.start_long_table()
    canvas.table(GREEK_HEADER, *greek_rows(report))


def solved_rows(trades: Sequence[SolvedTerm | Failure]) -> list[list[Value]]:
    def row(trade: SolvedTerm | Failure) -> list[Value]:
        if isinstance(trade, Failure):
            return [trade.id, None, "FAILED", None, None]
        scale, unit = (100, "%") if trade.kind == "rate" else (1, "times")
        return [trade.id, scale * trade.value, unit, scale * trade.std_error, trade.pv]

    return list(map(row, trades))


def draw_solved(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Solved coupons", report)
    canvas.text("The value of each trade's ?, and the PV with it typed in.", styles.QUIET)
    canvas.table(SOLVED_HEADER, solved_rows(report.solved), decimals=SOLVED_DECIMALS)
