"""The pages in a trader's units: details and solved coupons."""

from zcr_xl.measures.details import DETAILS, FIGURES
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import BookResult
from zcr_xl.measures.solve import SolvedTerm, solved_terms
from zcr_xl.measures.table import Row
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.shown import Shown, shown

_DETAILS = ("description", *(name for name in FIGURES if name != "dearest_notice"))


def draw_details(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Details", report, DETAILS)
    priced = report.result.priced
    table = BookResult(report.model, priced).table(DETAILS).only(*_DETAILS)
    canvas.text(table.note, styles.QUIET)
    canvas.start_long_table()
    money = display.money_decimals(trade[PRICE].option_pv for trade in priced)
    notionals = [float(trade.terms.notional[0]) for trade in priced]
    canvas.table(*shown(table, money).with_column("Notional", notionals, place=2))


def solved_table(result: BookResult) -> Shown:
    """Rates are in per cent."""

    def row(name: str, term: SolvedTerm | None) -> Row:
        if term is None:
            return [name, None, "FAILED", None, None]
        scale, unit = (100, "%") if term.kind == "rate" else (1, "times")
        return [name, scale * term.value, unit, scale * term.std_error, term.pv]

    rows = list(map(row, (trade.id for trade in result.trades), solved_terms(result).each))
    header = ("Trade", "?", "Unit", "Std error", "PV")
    return Shown(header, rows, (), {"?": 4, "Std error": 4, "PV": 0})


def draw_solved(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Solved coupons", report)
    canvas.text("The value of each trade's ?, and the PV with it typed in.", styles.QUIET)
    canvas.table(*solved_table(report.result))
