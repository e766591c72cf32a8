"""The workbook that sets our results beside the paper's."""

from collections.abc import Sequence
from itertools import zip_longest

from zcr_xl.measures.table import Cell
from zcr_xl.outputs.reports import stamp
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.reports.paper_examples import REMARKS, PaperFigure, PaperTable, Reproduction
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Chart, ChartSeries, SheetLayout
from zcr_xl.outputs.sheets.styles import LINE_GREY, SERIES_COLOURS

PAIR_HEADER = ("Result", "Deal and method", "Paper", "Ours", "Gap, %")
PAIR_DECIMALS = {"Paper": 1, "Ours": 1, "Gap, %": 1}
NORM_HEADER = ("Round", "Paper", "Ours")
NORM_REMARK = (
    "The error norm (6.6) is the RMS relative error of the 90 swaption prices. The rounds differ "
    "in kind: ours are damped Newton steps. The paper's first norm does not follow from (6.6) "
    "and a flat sigma of 0.01."
)
_SOURCE = "Xiao Lin, The Zero-Coupon Rate Model for Derivatives Pricing, section 8"


def norm_rows(reproduction: Reproduction) -> list[list[Cell]]:
    """The error norms by round. They are text, because they span a dozen orders of magnitude."""
    paper = [f"{norm:.4f}" for norm in reproduction.paper_norms]
    ours = [
        f"{norm:.4f}" if norm > 1e-3 else f"{norm:.1e}"
        for norm in reproduction.base.model.fit.norms
    ]
    return [[str(n) if n else "Start", *pair] for n, pair in enumerate(zip_longest(paper, ours))]


def paper_report(reproduction: Reproduction) -> tuple[SheetLayout, ...]:
    def start(name: str) -> Canvas:
        return Canvas(name, stamp.footer(reproduction.base))

    canvases = {name: start(name) for name in ("Summary", "Calibration")}
    _draw_summary(canvases["Summary"], reproduction)
    _draw_calibration(canvases["Calibration"], reproduction)
    for figure in reproduction.figures:
        _draw_figure(canvases.setdefault(figure.name, start(figure.name)), figure)
    for table in reproduction.tables:
        _draw_table(canvases.setdefault(table.name, start(table.name)), table)
    return tuple(canvas.finish() for canvas in canvases.values())


def _head(canvas: Canvas, title: str) -> None:
    canvas.new_page()
    canvas.text(title, styles.TITLE)
    canvas.text(_SOURCE, styles.QUIET)


def _draw_summary(canvas: Canvas, reproduction: Reproduction) -> None:
    _head(canvas, "The paper's results beside ours")
    canvas.skip()
    canvas.table(PAIR_HEADER, list(reproduction.pairs()), decimals=PAIR_DECIMALS)
    canvas.skip()
    for remark in REMARKS:
        canvas.text(remark, styles.QUIET)


def _draw_calibration(canvas: Canvas, reproduction: Reproduction) -> None:
    _head(canvas, "Calibration: error norm by round")
    canvas.skip()
    canvas.table(NORM_HEADER, norm_rows(reproduction))
    canvas.skip()
    canvas.text(NORM_REMARK, styles.QUIET)
    parts.stamp_section(canvas, reproduction.base)


def _draw_figure(canvas: Canvas, figure: PaperFigure) -> None:
    """Ours are lines, and the paper's are points of the same colour."""
    _head(canvas, f"{figure.name}: {figure.subject}, value by period")
    columns = [
        (f"{line.method}, {whose}", values.tolist(), colour, whose == "paper")
        for line, colour in zip(figure.lines, SERIES_COLOURS[::2], strict=False)
        for whose, values in (("ours", line.ours), ("paper", line.paper))
        if values is not None
    ]
    columns.append(("Short rate, paper", figure.short_rate.tolist(), LINE_GREY, True))
    header = ["Period", *(name for name, *_ in columns)]
    numbers: Sequence[list[float]] = [values for _, values, *_ in columns]
    rows = list(zip(figure.periods, *numbers, strict=True))
    chart_row = canvas.reserve_chart_row()
    decimals = dict.fromkeys(header[1:], 2)
    drawn = canvas.table(header, rows, [["Sum", *map(sum, numbers)]], decimals)
    series = tuple(
        ChartSeries(name, drawn.column_at(0), drawn.column_at(column), colour, points_only)
        for column, (name, _, colour, points_only) in enumerate(columns, 1)
    )
    title = "Ours as lines, the paper's as points"
    canvas.charts(Chart("lines", title, "Swap period", "USD", series), row=chart_row)


def _draw_table(canvas: Canvas, table: PaperTable) -> None:
    _head(canvas, f"{table.name}: vega of the {table.subject}")
    peak = max(abs(float(cell)) for cell in table.ours.grid.flat)
    for whose, vega in (("Ours", table.ours), ("The paper's", table.paper)):
        canvas.caption(f"{whose}: USD {vega.unit}")
        parts.bucket_grid(canvas, vega, full_colour=max(peak, 100.0))
