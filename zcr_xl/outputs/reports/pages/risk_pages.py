"""The pages about the whole book's risk: vega, delta and scenarios."""

from zcr_xl.book.scenarios import Scenario
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.delta import DELTA
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.table import Cell
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports.analysis import Report, scenario_shifts
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import CellRange, Chart, ChartSeries
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS


def vega_caption(report: Report, vega: Buckets) -> str:
    noise = f" Standard error: at most {display.amount(vega.std_error)}." if vega.std_error else ""
    return f"{report.book.convention.currency} {vega.unit}. A blank cell is not quoted.{noise}"


def _column_chart(title: str, x: CellRange, y: CellRange) -> Chart:
    return Chart("columns", title, "", "", (ChartSeries(title, x, y, SERIES_COLOURS[1]),))


def draw_book_vega(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Vega of the book", report, VEGA)
    vega = report.result.of(VEGA).required()
    canvas.caption(vega_caption(report, vega))
    drawn = parts.bucket_grid(canvas, vega)
    expiries, by_expiry = drawn.column_at(-1), drawn.column_at(drawn.columns)
    tenors, by_tenor = drawn.row_at(-1), drawn.row_at(drawn.rows)
    canvas.charts(
        _column_chart("Net vega by expiry", expiries, by_expiry),
        _column_chart("Net vega by tenor", tenors, by_tenor),
    )


def draw_delta(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Delta of the book", report, DELTA)
    ladder, currency = report.result.of(DELTA).required(), report.book.convention.currency
    canvas.caption(
        f"{currency} per +1 bp in each quoted rate, with the quoted vols held and the model "
        "recalibrated",
    )
    rows = ladder.rates_table(totals=True).cells()
    rows[0][0] = "Tenor"
    drawn = parts.heat_grid(canvas, rows, totals=1)
    tenors, by_tenor = drawn.column_at(-1), drawn.column_at(drawn.columns)
    canvas.charts(
        _column_chart("Delta by tenor", tenors, by_tenor), row=drawn.row, column=len(rows[0])
    )
    canvas.skip()
    for move, risk in ladder.correlation_risks.items():
        canvas.fact(move, f"{display.amount(risk)} {currency}")


def draw_scenarios(canvas: Canvas, report: Report) -> None:
    parts.start_page(canvas, "Scenarios", report, PRICE)
    pv = display.amount(report.result.of(PRICE).required().pv)
    canvas.caption(
        f"Change in PV in {report.book.convention.currency}, from {pv}: "
        "each cell is recalibrated and repriced in full",
    )
    parts.heat_grid(canvas, scenario_rows(report))
    if any(run.error for run in report.scenarios):
        canvas.skip()
        canvas.text("The warnings say why a scenario was refused.", styles.WARNING_BAND)


def scenario_rows(report: Report) -> list[list[Cell]]:
    """The changes in PV, with rate shifts down and vol shifts across."""
    across = len(scenario_shifts(report.book)[1])
    lines = [
        report.scenarios[first : first + across]
        for first in range(0, len(report.scenarios), across)
    ]
    return [
        ["Rates \\ vols", *(run.vol_shift for run in lines[0])],
        *([line[0].rate_shift, *map(_change, line)] for line in lines),
    ]


def _change(run: Scenario) -> Cell:
    return "refused" if run.change is None else float(run.change)


def draw_smile_risk(canvas: Canvas, report: Report) -> None:
    drawn = parts.draw_measure(SMILE_RISK, canvas, report)
    series = tuple(
        ChartSeries(name, drawn.column_at(0), drawn.column_at(column), colour)
        for column, name, colour in zip((1, 2), ("Skew", "Wings"), SERIES_COLOURS, strict=False)
    )
    canvas.charts(Chart("columns", "Smile risk by expiry", "", "", series))
