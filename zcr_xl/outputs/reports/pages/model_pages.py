"""The pages about the model: its fit, and its surface."""

from zcr_xl.measures import model_tables
from zcr_xl.model.calibration.fit import EXACT_BP
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts, smile_pages
from zcr_xl.outputs.sheets import display
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.display import some_of
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries, HeatMap, Value
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_FULL_COLOUR_BP = 1.0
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
    smile_pages.draw_correlations(canvas, report)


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
    rows: list[list[Value]] = [["t \\ s", *lives]]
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
