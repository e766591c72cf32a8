"""Labelled values, which every door renders in its own way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from zcr_xl.numerics.arrays import Floats

Cell = str | float | date | None
Row = Sequence[Cell]

TOTAL = "Total"


class Column(NamedTuple):
    """Formulas and programs know it by `name`. The rest says how a page shows it."""

    name: str | float
    heading: str | None = None  # by default, the name in words
    scale: float = 1.0
    decimals: int | None = None  # by default, as many as its size needs
    is_number: bool = True


def numbers(*names: str | float) -> list[Column]:
    return [Column(name) for name in names]


def texts(*names: str) -> list[Column]:
    """Columns of words or dates."""
    return [Column(name, is_number=False) for name in names]


@dataclass(frozen=True)
class Table:
    """Each row starts with its label. A blank is None or NaN."""

    index: str  # what the labels are
    columns: Sequence[Column]
    rows: Sequence[Row]
    unit: str | None = None  # where all the numbers share one
    note: str = ""  # what a reader of a page needs to know
    warning: str = ""  # and what every reader does
    across: str | None = None  # what the columns are, if the table is a matrix
    totals: int = 0  # how many of the last rows are sums

    @classmethod
    def of(
        cls,
        index: str,
        columns: Sequence[Column],
        records: Iterable[tuple[Cell, Mapping[str, Cell]]],
    ) -> "Table":
        """From each row's label, and its cells by the name of their column."""
        names = [str(column.name) for column in columns]
        return cls(index, columns, [[label, *map(cells.get, names)] for label, cells in records])

    @classmethod
    def matrix(
        cls,
        axes: tuple[str, str],
        down: Sequence[str | float],
        across: Sequence[str | float],
        values: Floats,
        unit: str,
        totals: bool = False,
    ) -> "Table":
        if totals:
            values, down, across = _with_sums(values), [*down, TOTAL], [*across, TOTAL]
        rows = [[label, *row] for label, row in zip(down, values.tolist(), strict=True)]
        return cls(axes[0], numbers(*across), rows, unit, across=axes[1], totals=int(totals))

    def only(self, *names: str | float) -> "Table":
        """These columns, in this order."""
        places = [[column.name for column in self.columns].index(name) for name in names]
        rows = [[row[0], *(row[1 + place] for place in places)] for row in self.rows]
        return replace(self, columns=[self.columns[place] for place in places], rows=rows)

    @property
    def lists_failures(self) -> bool:
        """Whether it has a row for each trade, with a column for why one failed."""
        return self.index == "id" and any(column.name == "error" for column in self.columns)

    def cells(self) -> list[list[Cell]]:
        """With a header row, the unit in the corner, and None for every blank."""
        header: list[Cell] = [self.unit or self.index, *(column.name for column in self.columns)]
        return [header, *([None if _is_nan(cell) else cell for cell in row] for row in self.rows)]


def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("Pv", "PV").replace(" pv", " PV")


def total_label(left_out: int) -> str:
    """The name of a total, which says how many failed trades are not in it."""
    if not left_out:
        return TOTAL
    return f"{TOTAL} without {left_out:,} failed trade{'' if left_out == 1 else 's'}"


def _is_nan(cell: Cell) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def _with_sums(values: Floats) -> Floats:
    """The values with a column and a row of sums. The sum of nothing but blanks is blank."""
    for axis in (1, 0):
        sums = np.nansum(values, axis, keepdims=True)
        sums[np.isnan(values).all(axis, keepdims=True)] = np.nan
        values = np.concatenate([values, sums], axis)
    return values
