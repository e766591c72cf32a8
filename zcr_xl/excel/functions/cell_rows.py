"""Tables as the rows of cells that Excel can take."""

from collections.abc import Iterable

from zcr_xl.excel.functions.refusals import clipped
from zcr_xl.measures.results import BookResult
from zcr_xl.measures.table import TOTAL, Cell, Row, Table, total_label

CellRows = list[list[Cell]]

_MOST_NAMED = 5


def rows_of(table: Table, footer: Iterable[Row] = ()) -> CellRows:
    return rectangular([*table.cells(), *footer])


def rectangular(rows: Iterable[Row]) -> CellRows:
    """The rows padded to one length, with any text that is too long for an array cut short."""
    cells = [[clipped(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    width = max(map(len, cells))
    return [row + [None] * (width - len(row)) for row in cells]


def summed_rows(table: Table, book: BookResult) -> CellRows:
    """A table of the book, as rows.

    If some trades failed and it has no rows to say so, its corner, its totals and its last rows do.
    """
    failures = book.incomplete
    if table.lists_failures or not failures:
        return rows_of(table)
    named = [(failure.id, failure.error) for failure in failures[:_MOST_NAMED]]
    if len(failures) > _MOST_NAMED:
        named.append((f"{len(failures) - _MOST_NAMED:,} more", "ZcrDetails lists them all."))
    gap = [None] * (len(table.columns) - 1)  # only text in the last column has room to run on
    footer = [[f"LEFT OUT: {name}", *gap, message] for name, message in named]
    rows = table.cells()
    rows[0][0] = f"WITHOUT {len(failures):,} of {len(book.trades):,} trades; {rows[0][0]}"
    if table.index != "id":
        for row in rows:
            row[0] = total_label(len(failures)) if row[0] == TOTAL else row[0]
    return rectangular([*rows, *footer])
