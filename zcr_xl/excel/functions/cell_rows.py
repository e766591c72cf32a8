"""Tables as the rows of cells that Excel can take."""

from collections.abc import Iterable, Sequence

import pandas as pd

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.refusals import clipped
from zcr_xl.measures.trade_results import BookResult, Failure
from zcr_xl.outputs import results

CellRows = list[list[results.OutputCell]]

_MOST_NAMED = 5


def rows_of(table: pd.DataFrame, footer: Iterable[Sequence[results.OutputCell]] = ()) -> CellRows:
    return rectangular([*results.to_rows(table), *footer])


def rectangular(rows: Iterable[Sequence[results.OutputCell]]) -> CellRows:
    """The rows padded to one length, with any text that is too long for an array cut short."""
    cells = [[clipped(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    width = max(map(len, cells))
    return [row + [None] * (width - len(row)) for row in cells]


def require_priced(book: BookResult) -> BookResult:
    """The book, if any of its trades was priced. Otherwise the first failure is raised."""
    if not book.priced:
        raise ZcrError(book.failures[0].error)
    return book


def summed_rows(table: pd.DataFrame, failures: Sequence[Failure], trade_count: int) -> CellRows:
    """A table that sums over so many trades, as rows.

    If some of them failed, its corner, its totals and its last rows say so.
    """
    if not failures:
        return rows_of(table)
    named = [(failure.id, failure.error) for failure in failures[:_MOST_NAMED]]
    if len(failures) > _MOST_NAMED:
        named.append((f"{len(failures) - _MOST_NAMED:,} more", "ZcrDetails lists them all."))
    gap = [None] * (len(table.columns) - 1)  # only text in the last column has room to run on
    footer = [[f"LEFT OUT: {name}", *gap, message] for name, message in named]
    rows = results.to_rows(table)
    rows[0][0] = f"WITHOUT {len(failures):,} of {trade_count:,} trades; {rows[0][0]}"
    if table.index.name != "id":
        for row in rows:
            row[0] = results.total_label(len(failures)) if row[0] == results.TOTAL else row[0]
    return rectangular([*rows, *footer])
