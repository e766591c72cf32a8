"""The pieces that many sheets share: the head of a page, heat-mapped grids and messages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import TradeResult
from zcr_xl.measures.table import Cell, Table
from zcr_xl.numerics.arrays import Floats
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.messages import Message
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import CellRange, HeatMap, Rows
from zcr_xl.outputs.sheets.shown import shown

_MESSAGE_STYLES = {
    messages.FAILED: replace(styles.FAULT_BAND, bold=False),
    messages.WARNING: styles.WARNING_BAND,
}
_HEAD_WARNINGS = 3
_ROUNDING_ERROR = 1e-9  # in currency units; so small a number gets no colour


def start_plain_page(canvas: Canvas, text: str, report: Report, left_out: str = "") -> None:
    """Start a page with its title and stamp, and what its totals leave out."""
    canvas.new_page()
    canvas.text(text, styles.TITLE)
    canvas.text(stamp.stamp_line(report), styles.QUIET)
    if left_out:
        canvas.text(left_out, styles.FAULT_BAND)


def start_page(canvas: Canvas, text: str, report: Report, *summed: Measure[Any]) -> None:
    """Start a page with these measures' totals. The model's warnings let it be passed on alone."""
    left_out = messages.left_out(report.result, *summed) if summed else ""
    start_plain_page(canvas, text, report, left_out)
    warnings = report.model.warnings[::-1]  # the fit's warning is found last, and shown first
    more = len(warnings) - _HEAD_WARNINGS
    if warnings:
        rest = f" The notes have {more:,} more." if more > 0 else ""
        canvas.text(" ".join(warnings[:_HEAD_WARNINGS]) + rest, styles.WARNING_BAND)


def caption(report: Report, table: Table) -> str:
    money = " ".join(filter(None, (report.book.convention.currency, table.unit)))
    return f"{money}. {table.note}".strip()


def draw_measure(measure: Measure[Any], canvas: Canvas, report: Report) -> CellRange:
    """A page that is a measure's table. Returns the range of its rows."""
    start_page(canvas, measure.title, report, measure)
    table = report.result.table(measure, totals=True)
    canvas.text(caption(report, table), styles.QUIET)
    if table.warning:
        canvas.text(table.warning, styles.WARNING_BAND)
    if table.across:
        return heat_grid(canvas, grid_rows(table), table.totals)
    canvas.start_long_table()
    return canvas.table(*shown(table))


def grid_rows(table: Table) -> list[list[Cell]]:
    """A matrix as rows of cells, with its axes named in the corner."""
    header, *rows = table.cells()
    return [[f"{table.index.capitalize()} \\ {table.across}", *header[1:]], *rows]


def heat_grid(
    canvas: Canvas,
    rows: Rows,
    totals: int = 0,
    full_colour: float = _ROUNDING_ERROR,
    decimals: int | None = None,
) -> CellRange:
    """Draw a grid coloured by sign and size.

    The colour is fullest at its largest cell, or at `full_colour` if that is larger.
    """
    cells = [cell for row in rows[1 : len(rows) - totals] for cell in row[1 : len(row) - totals]]
    peak = max([full_colour, *(abs(cell) for cell in cells if isinstance(cell, float))])
    if decimals is None:
        decimals = display.decimals_for([peak]) if peak > _ROUNDING_ERROR else 0
    drawn = canvas.grid(rows, decimals, totals)
    canvas.heat_maps.append(HeatMap(drawn, -peak, 0.0, peak, grey_within=0.5 * 10**-decimals))
    return drawn


def rows_with_totals(buckets: Buckets) -> list[list[Cell]]:
    """The cells, with the net and gross totals of each row, each column and the whole."""
    header, *body = grid_rows(buckets.table())
    values = np.array([row[1:] for row in body], dtype=float)
    beside = zip(_sums(values), _sums(np.abs(values)), strict=True)
    return [
        [*header, "Net", "Gross"],
        *([*row, *sums] for row, sums in zip(body, beside, strict=True)),
        ["Net", *_sums(values.T), buckets.net, None],
        ["Gross", *_sums(np.abs(values.T)), None, buckets.gross],
    ]


def bucket_grid(
    canvas: Canvas, buckets: Buckets, full_colour: float = _ROUNDING_ERROR
) -> CellRange:
    return heat_grid(canvas, rows_with_totals(buckets), totals=2, full_colour=full_colour)


def _sums(values: Floats) -> list[float | None]:
    """The sum of each row; blank where nothing in it is quoted."""
    sums, quoted = np.nansum(values, axis=1), np.isfinite(values).sum(axis=1)
    return [float(total) if count else None for total, count in zip(sums, quoted, strict=True)]


def trade_warnings(canvas: Canvas, report: Report, trade: TradeResult) -> None:
    """Draw a trade's own warnings. The model's are at the head of the page already."""
    for warning in trade.warnings:
        if warning not in report.model.warnings:
            text = messages.without_id(trade.id, warning)
            canvas.fact(messages.WARNING, text, styles.WARNING_BAND)


def message_list(canvas: Canvas, listed: Sequence[Message]) -> None:
    """Draw the messages, numbered from 1."""
    for number, message in enumerate(listed, 1):
        canvas.fact(
            f"{number}. {message.kind}",
            str(message),
            _MESSAGE_STYLES.get(message.kind, styles.PLAIN),
        )


def message_section(canvas: Canvas, listed: Sequence[Message]) -> None:
    if listed:
        canvas.heading("Warnings and notes")
        message_list(canvas, listed)


def message_numbers(listed: Sequence[Message]) -> dict[int, str]:
    """Text such as "see 2, 5" for each trade that has messages, by its position in the book."""
    numbers: dict[int, list[str]] = {}
    for number, message in enumerate(listed, 1):
        for position in message.positions:
            numbers.setdefault(position, []).append(str(number))
    return {position: f"see {', '.join(found)}" for position, found in numbers.items()}


def stamp_section(canvas: Canvas, report: Report, heading: str = "Stamp") -> None:
    canvas.heading(heading)
    for label, text in stamp.full_stamp(report).items():
        canvas.fact(label, text)
