"""The pages about the whole book's risk: vega, delta and scenarios."""

from zcr_xl.reports import parts
from zcr_xl.reports.analysis import Report, scenario_shifts
from zcr_xl.risk.market_moves import Scenario
from zcr_xl.risk.sensitivities import Buckets
from zcr_xl.sheets import styles
from zcr_xl.sheets.canvas import Canvas, Plot
from zcr_xl.sheets.layout import SERIES_COLOURS, Area, Series, Value
from zcr_xl.tables import results

NOTHING = "No trade was priced, so there is nothing to show."


def vega_caption(report: Report, vega: Buckets) -> str:
    noise = f" Standard error: at most {styles.amount(vega.std_error)}." if vega.std_error else ""
    return f"{report.book.convention.currency} {vega.unit}. A blank cell is not quoted.{noise}"


def _columns(title: str, x: Area, y: Area) -> Plot:
    return Plot("columns", title, "", "", (Series(title, x, y, SERIES_COLOURS[1]),))


def draw_book_vega(canvas: Canvas, report: Report) -> None:
    parts.head(canvas, "Vega of the book", report, report.result.failures)
    vega = report.result.vega
    if vega is None:
        canvas.text(NOTHING)
        return
    parts.caption(canvas, vega_caption(report, vega))
    area = parts.bucket_grid(canvas, vega)
    expiries, by_expiry = parts.column_of(area, -1), parts.column_of(area, area.columns)
    tenors, by_tenor = parts.row_of(area, -1), parts.row_of(area, area.rows)
    canvas.plots(
        _columns("Net vega by expiry", expiries, by_expiry),
        _columns("Net vega by tenor", tenors, by_tenor),
    )


def draw_delta(canvas: Canvas, report: Report) -> None:
    parts.head(canvas, "Delta of the book", report, report.result.failures)
    ladder, currency = report.result.delta, report.book.convention.currency
    if ladder is None:
        canvas.text(NOTHING)
        return
    parts.caption(
        canvas,
        f"{currency} per +1 bp in each quoted rate, with the quoted vols held and the model "
        "recalibrated",
    )
    rows = results.to_rows(results.delta(ladder, totals=True))
    if ladder.correlation is not None:
        rows = [row[:-1] for row in rows[: -1 - len(ladder.by_correlation)]]
    rows[0][0] = "Tenor"
    area = parts.heat_grid(canvas, rows, totals=1)
    tenors, by_tenor = parts.column_of(area, -1), parts.column_of(area, area.columns)
    canvas.plots(_columns("Delta by tenor", tenors, by_tenor), row=area.row, column=len(rows[0]))
    if ladder.correlation is not None:
        canvas.skip()
        change = f"{styles.amount(ladder.correlation)} {currency}"
        what = "all the quoted correlations" if ladder.by_correlation else "the setting correlation"
        canvas.fact("Correlation", f"{change} per +0.01 in {what}")
    for name, risk in ladder.by_correlation:
        canvas.fact(name, f"{styles.amount(risk)} {currency} per +0.01 in this one alone")


def draw_scenarios(canvas: Canvas, report: Report) -> None:
    parts.head(canvas, "Scenarios", report, report.result.failures)
    if not report.scenarios:
        canvas.text(NOTHING)
        return
    parts.caption(
        canvas,
        f"Change in PV in {report.book.convention.currency}, from "
        f"{styles.amount(report.result.pv)}: each cell is recalibrated and repriced in full",
    )
    parts.heat_grid(canvas, scenario_rows(report))
    if any(run.error for run in report.scenarios):
        canvas.skip()
        canvas.text("The warnings say why a scenario was refused.", styles.WARNING)


def scenario_rows(report: Report) -> list[list[Value]]:
    """The changes in PV, with rate shifts down and vol shifts across."""
    across = len(scenario_shifts(report.book)[1])
    lines = [report.scenarios[n : n + across] for n in range(0, len(report.scenarios), across)]
    return [
        ["Rates \\ vols", *(run.vol_shift for run in lines[0])],
        *([line[0].rate_shift, *map(_change, line)] for line in lines),
    ]


def _change(run: Scenario) -> Value:
    return "refused" if run.change is None else float(run.change)
