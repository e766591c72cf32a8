"""A table as a reader sees it, on a sheet or on the terminal."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from zcr_xl.measures.table import Cell, Row, Table, in_words

_REMARKS = ("warnings", "notes", "error")  # A page lists them apart.


class Shown(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Row]
    totals: Sequence[Row]
    decimals: Mapping[str, int]  # by heading

    def unlabelled(self) -> "Shown":
        """Without its first column, for a page about one trade."""
        rows, totals = ([row[1:] for row in part] for part in (self.rows, self.totals))
        return Shown(self.header[1:], rows, totals, self.decimals)

    def with_column(self, heading: str, cells: Sequence[Cell], place: int | None = None) -> "Shown":
        """By default, at the end."""
        at = place or len(self.header)
        rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(self.rows, cells, strict=True)]
        totals = [[*row[:at], None, *row[at:]] for row in self.totals]
        return Shown([*self.header[:at], heading, *self.header[at:]], rows, totals, self.decimals)


def shown(table: Table, decimals: int | None = None) -> Shown:
    """With headings in words and scaled numbers. `decimals` is for columns that state none."""
    columns = [column for column in table.columns if column.name not in _REMARKS]
    headings = [column.heading or _heading(column.name) for column in columns]
    rows = [
        [label, *(_scaled(cell, column.scale) for cell, column in zip(row, columns, strict=True))]
        for label, *row in table.only(*(column.name for column in columns)).cells()[1:]
    ]
    places = [decimals if column.decimals is None else column.decimals for column in columns]
    stated = {name: each for name, each in zip(headings, places, strict=True) if each is not None}
    body = len(rows) - table.totals
    header = ["Trade" if table.index == "id" else in_words(table.index), *headings]
    return Shown(header, rows[:body], rows[body:], stated)


def _heading(name: str | float) -> str:
    return in_words(name) if isinstance(name, str) and name[0].islower() else str(name)


def _scaled(cell: Cell, scale: float) -> Cell:
    return scale * cell if isinstance(cell, float) else cell
