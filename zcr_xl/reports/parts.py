"""The pieces that many sheets share: the head of a page, heat-mapped grids and notes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zcr_xl.numerics.arrays import Floats
from zcr_xl.reports import messages
from zcr_xl.reports.analysis import Report
from zcr_xl.reports.messages import Note
from zcr_xl.risk.sensitivities import Buckets
from zcr_xl.risk.trade_results import Failure
from zcr_xl.sheets import styles
from zcr_xl.sheets.canvas import Canvas, Rows
from zcr_xl.sheets.layout import Area, Heat, Value
from zcr_xl.tables import results

_NOTE_STYLES = {
    messages.FAILED: replace(styles.FAULT, bold=False),
    messages.WARNING: styles.WARNING,
}
CORNER = "Expiry \\ tenor"
_HEAD_WARNINGS = 3
_DUST = 1e-9  # of a currency unit: rounding error, which gets no colour


def title(canvas: Canvas, text: str, report: Report, failures: Sequence[Failure] = ()) -> None:
    """Start a page with its title and stamp, and what its totals leave out."""
    canvas.new_page()
    canvas.text(text, styles.TITLE)
    canvas.text(messages.stamp_line(report), styles.QUIET)
    if failures:
        canvas.text(messages.left_out(failures), styles.FAULT)


def head(canvas: Canvas, text: str, report: Report, failures: Sequence[Failure] = ()) -> None:
    """As `title`, with the model's warnings, so that the page can be passed on alone."""
    title(canvas, text, report, failures)
    warnings = report.model.warnings[::-1]  # that of the fit is the last to be found
    more = len(warnings) - _HEAD_WARNINGS
    if warnings:
        rest = f" The notes have {more:,} more." if more > 0 else ""
        canvas.text(" ".join(warnings[:_HEAD_WARNINGS]) + rest, styles.WARNING)


def heat_grid(
    canvas: Canvas, rows: Rows, totals: int = 0, least: float = _DUST, decimals: int | None = None
) -> Area:
    """A labelled grid coloured by sign and size. Full colour is its largest cell, or `least`."""
    cells = [cell for row in rows[1 : len(rows) - totals] for cell in row[1 : len(row) - totals]]
    peak = max([least, *(abs(cell) for cell in cells if isinstance(cell, float))])
    if decimals is None:
        decimals = styles.decimals_for([peak]) if peak > _DUST else 0
    area = canvas.grid(rows, decimals, totals)
    canvas.heats.append(Heat(area, -peak, 0.0, peak, faint=0.5 * 10**-decimals))
    return area


def bucket_rows(buckets: Buckets) -> list[list[Value]]:
    """Expiries down and tenors across, as cells."""
    rows = results.to_rows(results.grid(buckets))
    rows[0][0] = CORNER
    return rows


def rows_with_totals(buckets: Buckets) -> list[list[Value]]:
    """The cells, with the net and gross totals of each row, each column and the whole."""
    header, *body = bucket_rows(buckets)
    values = np.array([row[1:] for row in body], dtype=float)
    beside = zip(_sums(values), _sums(np.abs(values)), strict=True)
    return [
        [*header, "Net", "Gross"],
        *([*row, *sums] for row, sums in zip(body, beside, strict=True)),
        ["Net", *_sums(values.T), buckets.net, None],
        ["Gross", *_sums(np.abs(values.T)), None, buckets.gross],
    ]


def bucket_grid(canvas: Canvas, buckets: Buckets, least: float = _DUST) -> Area:
    return heat_grid(canvas, rows_with_totals(buckets), totals=2, least=least)


def _sums(values: Floats) -> list[float | None]:
    """The sum of each row; blank where nothing in it is quoted."""
    sums, quoted = np.nansum(values, axis=1), np.isfinite(values).sum(axis=1)
    return [float(total) if count else None for total, count in zip(sums, quoted, strict=True)]


def caption(canvas: Canvas, text: str) -> None:
    """The line above a grid, which says what its numbers are."""
    canvas.skip()
    canvas.text(text, styles.LABEL)


def note_list(canvas: Canvas, listed: Sequence[Note]) -> None:
    """The notes, numbered from 1."""
    for number, note in enumerate(listed, 1):
        canvas.fact(f"{number}. {note.kind}", str(note), _NOTE_STYLES.get(note.kind, styles.TEXT))


def note_section(canvas: Canvas, listed: Sequence[Note]) -> None:
    if listed:
        canvas.heading("Warnings and notes")
        note_list(canvas, listed)


def note_numbers(listed: Sequence[Note]) -> dict[int, str]:
    """For the place of each trade that has notes, a pointer to their numbers in the list."""
    numbers: dict[int, list[str]] = {}
    for number, note in enumerate(listed, 1):
        for place in note.places:
            numbers.setdefault(place, []).append(str(number))
    return {place: f"see {', '.join(found)}" for place, found in numbers.items()}


def stamp_section(canvas: Canvas, report: Report, heading: str = "Stamp") -> None:
    canvas.heading(heading)
    for label, text in messages.stamp(report).items():
        canvas.fact(label, text)


def column_of(area: Area, offset: int) -> Area:
    """The cells beside each row of an area, `offset` columns from its first."""
    return Area(area.row, area.column + offset, area.rows, 1)


def row_of(area: Area, offset: int) -> Area:
    return Area(area.row + offset, area.column, 1, area.columns)
