"""The pages about the model: its fit to each kind of quote, and its surface."""

import numpy as np

from zcr_xl.market.cube import SmileQuotes
from zcr_xl.measures.table import Cell
from zcr_xl.model.calibration.fit import EXACT_BP
from zcr_xl.outputs import model_tables
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.display import some_of
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries, HeatMap
from zcr_xl.outputs.sheets.shown import shown
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_FULL_COLOUR_BP = 1.0
_SMILE_COLOUR_BP = 5.0
_PLOTTED = ((1.0, 10.0), (5.0, 5.0), (10.0, 10.0))  # expiries and tenors, in years
_MISSES_NAMED = 30
_YEARS = (0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 70.0)
_PLOTTED_TIMES = (0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0)


def draw_fit(canvas: Canvas, report: Report) -> None:
    fit = report.model.fit
    parts.start_page(canvas, "Fit to the quotes", report)
    canvas.caption("Model less market, in normal bp. A blank cell is not quoted.")
    rows = parts.grid_rows(model_tables.fit(report.model))
    parts.heat_grid(canvas, rows, full_colour=_FULL_COLOUR_BP, decimals=2)
    canvas.skip()
    if fit.exact:
        canvas.text(f"All {fit.quotes} quotes are repriced within {EXACT_BP} bp.")
    else:
        missed = display.counted(len(fit.misses), "quote")
        canvas.heading(f"{missed} missed by {EXACT_BP} bp or more")
        canvas.text(f"Worst first: {some_of([str(miss) for miss in fit.misses], _MISSES_NAMED)}.")
    _draw_correlations(canvas, report)


def draw_surface(canvas: Canvas, report: Report) -> None:
    model = report.model
    times = [t for t in _YEARS if t <= max(model.surface.times[-1], 1.0)]
    lives = [s for s in _YEARS if s <= max(model.surface.lives[-1], 1.0)]
    sigma = 1e4 * model.surface.at(times, lives)
    parts.start_page(canvas, "Volatility surface", report)
    canvas.caption(
        "sigma(t, s) in bp: the normal vol, t years from now, of the zero rate with s years to run",
    )
    if model.smooth_fit:
        canvas.caption(
            f"This is the smooth surface, {model.smooth_fit.rms_error_bp:.2f} bp RMS from the "
            "quotes. Each trade's anchors take it to the quotes on its own dates."
        )
    rows: list[list[Cell]] = [["t \\ s", *lives]]
    rows += [[f"t = {t:g}", *line] for t, line in zip(times, sigma.tolist(), strict=True)]
    drawn = canvas.grid(rows, decimals=1)
    canvas.heat_maps.append(
        HeatMap(drawn, -1.0, float(sigma.min()) - 0.5, float(sigma.max()) + 0.5, 0.0)
    )
    plotted = [row for row, t in enumerate(times) if t in _PLOTTED_TIMES]
    series = tuple(
        ChartSeries(str(rows[row + 1][0]), drawn.row_at(-1), drawn.row_at(row), colour)
        for row, colour in zip(plotted, SERIES_COLOURS, strict=False)
    )
    canvas.charts(Chart("lines", "sigma by life of the rate", "s, years", "bp", series))


def draw_smile_fit(canvas: Canvas, report: Report) -> None:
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
    parts.heat_grid(canvas, rows, full_colour=_SMILE_COLOUR_BP, decimals=1)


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


def _draw_correlations(canvas: Canvas, report: Report) -> None:
    """Draw each quoted correlation beside the model's, if any are quoted."""
    fit = report.model.correlation_fit
    if fit is None:
        return
    canvas.heading(
        f"Quoted correlations, fitted with {report.model.dynamics.factors.count} factors"
    )
    canvas.table(*shown(model_tables.correlation_fit(report.model)))
