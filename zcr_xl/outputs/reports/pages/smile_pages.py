"""The pages about the smile: the risk to it, and the fit to it and to quoted correlations."""

import numpy as np

from zcr_xl.market.cube import SmileQuotes
from zcr_xl.measures import model_tables
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries
from zcr_xl.outputs.sheets.shown import shown
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_FULL_COLOUR_BP = 5.0
_PLOTTED = ((1.0, 10.0), (5.0, 5.0), (10.0, 10.0))  # expiries and tenors, in years


def draw_risk(canvas: Canvas, report: Report) -> None:
    drawn = parts.draw_measure(SMILE_RISK, canvas, report)
    series = tuple(
        ChartSeries(name, drawn.column_at(0), drawn.column_at(column), colour)
        for column, name, colour in zip((1, 2), ("Skew", "Wings"), SERIES_COLOURS, strict=False)
    )
    canvas.charts(Chart("columns", "Smile risk by expiry", "", "", series))


def draw_fit(canvas: Canvas, report: Report) -> None:
    """Draw the fit by strike, if the model has a smile."""
    fit = report.model.smile_fit
    if fit is None:
        return
    parts.start_page(canvas, "Fit to the smile", report)
    canvas.runs_over_pages = True
    canvas.caption(
        f"Before anchoring, the model is within {fit.rms_error_bp:.2f} bp RMS and "
        f"{fit.max_error_bp:.2f} bp at worst, over the {fit.quotes:,} most traded quotes. "
        "Europeans and caps take the cube's own prices.",
    )
    canvas.fact("smile_parameters", model_tables.smile_parameters(report.model))
    top = canvas.reserve_chart_row()
    cells = dict.fromkeys(_nearest(fit.cube.cells, *place) for place in _PLOTTED)
    canvas.charts(*(_draw_cell(canvas, report, cell) for cell in cells), row=top)
    canvas.caption("Model less market, in normal bp. A blank cell is not quoted.")
    rows = parts.grid_rows(model_tables.smile_fit(report.model))
    parts.heat_grid(canvas, rows, full_colour=_FULL_COLOUR_BP, decimals=1)


def _nearest(cells: tuple[SmileQuotes, ...], expiry: float, tenor: float) -> SmileQuotes:
    points = np.log([(cell.expiry.tenor.years, cell.tenor.tenor.years) for cell in cells])
    return cells[int(np.abs(points - np.log([expiry, tenor])).sum(axis=1).argmin())]


def _draw_cell(canvas: Canvas, report: Report, cell: SmileQuotes) -> Chart:
    """Draw one cell's vols by strike, and return a chart of them."""
    table = model_tables.smile(report.model, cell.expiry, cell.tenor).only("market_bp", "model_bp")
    lines = zip((cell.name, "Market", "Model"), *table.rows, strict=True)
    rows = list(map(list, lines))
    canvas.skip()
    drawn = canvas.grid(rows, decimals=1)
    offsets, (first, second) = drawn.row_at(-1), SERIES_COLOURS[:2]
    series = (
        ChartSeries("Market", offsets, drawn.row_at(0), first, points_only=True),
        ChartSeries("Model", offsets, drawn.row_at(1), second),
    )
    return Chart("lines", cell.name, "Strike less forward, bp", "Normal vol, bp", series)


def draw_correlations(canvas: Canvas, report: Report) -> None:
    """Draw each quoted correlation beside the model's, if any are quoted."""
    fit = report.model.correlation_fit
    if fit is None:
        return
    canvas.heading(
        f"Quoted correlations, fitted with {report.model.dynamics.factors.count} factors"
    )
    canvas.table(*shown(model_tables.correlation_fit(report.model)))
