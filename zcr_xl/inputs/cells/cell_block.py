"""A table's cells with their addresses, so that every message can point at one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, is_error, quoted, refuse_error, text_of, to_cell
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import is_tenor

T = TypeVar("T")
Row = Mapping[int, Cell]

ABOVE_HEADER = "this row of the table stands above its header. Move the header to the top."
_SPARE_ROWS = 2_000  # for titles, notes and repeated quotes
_HISTORY_ROWS = 20_000  # a curve for each day of many years, or a vol for each strike of a cube
_MOST_ROWS = {
    "Rates": _HISTORY_ROWS,
    "Vols": _HISTORY_ROWS,
    "Smile": limits.VOL_QUOTES * limits.SMILE_STRIKES,
    "Trades": limits.TRADES,
    "Fixings": limits.FIXINGS,
    "dates": limits.FIXINGS,
}


@dataclass(frozen=True)
class SourceRange:
    """Rows of values as a range, a sheet or a file gave them, and where their first cell lies."""

    rows: Iterable[Sequence[object]]
    top: int = 1
    left: int = 1
    sheet: str = ""
    split_at_commas: bool = False  # from a CSV file, where an unquoted comma adds a cell

    @classmethod
    def of(cls, cells: object) -> "SourceRange":
        """From nested lists, one row, one value, a mapping, records or a pandas table."""
        return cells if isinstance(cells, SourceRange) else cls(_as_rows(cells))


@dataclass(frozen=True)
class CellBlock:
    """A table's filled cells, by row and column, with what is needed to name their addresses."""

    name: str
    rows: Mapping[int, Row]
    sheet: str = ""  # blank where the table's name says it
    split_at_commas: bool = False
    flipped: bool = False
    lone: bool = False  # it was one cell, or one value
    addressed: bool = True  # False for a mapping or a typed value, which have no cells to name

    @classmethod
    def of(cls, name: str, cells: object) -> "CellBlock":
        """The table `name`, from anything that makes a `SourceRange`."""
        if isinstance(cells, CellBlock):
            return cells
        area = SourceRange.of(cells)
        most = _MOST_ROWS.get(name, limits.RATE_QUOTES)
        rows: dict[int, Row] = {}
        size = 0
        for number, values in enumerate(area.rows, area.top):
            size += len(values)
            row = {
                column: cell
                for column, value in enumerate(values, area.left)
                if value is not None and (cell := to_cell(value)) is not None
            }
            if row:
                rows[number] = row
            if len(rows) > most + _SPARE_ROWS:
                raise ZcrError(
                    f"{name}: over {most + _SPARE_ROWS:,} rows are filled, which is past the "
                    f"limit. Give the table alone, with at most {most:,} rows."
                )
        lone = size == 1
        addressed = bool(area.sheet) or not (lone or isinstance(cells, Mapping))
        sheet = "" if area.sheet.strip().lower() == name.lower() else area.sheet
        return cls(name, rows, sheet, area.split_at_commas, lone=lone, addressed=addressed)

    def transposed(self) -> "CellBlock":
        """Rows for columns. Addresses stay true."""
        columns: dict[int, dict[int, Cell]] = {}
        for row, column, cell in self.cells():
            columns.setdefault(column, {})[row] = cell
        rows = dict(sorted(columns.items()))
        return replace(self, rows=rows, flipped=not self.flipped, split_at_commas=False)

    def cells(self) -> Iterator[tuple[int, int, Cell]]:
        for number, row in self.rows.items():
            for column, cell in row.items():
                yield number, column, cell

    def get(self, row: int, column: int) -> Cell | None:
        return self.rows.get(row, {}).get(column)

    def below(self, header: int | None) -> dict[int, Row]:
        """The rows under a header, less any copies of it. With no header, all of them."""
        if header is None:
            return dict(self.rows)
        names = self.rows[header]
        return {
            number: row for number, row in self.rows.items() if number > header and row != names
        }

    def address(self, row: int, column: int) -> str:
        row, column = (column, row) if self.flipped else (row, column)
        letters = ""
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.sheet}!{letters}{row}" if self.sheet else f"{letters}{row}"

    def error(self, row: int, column: int, message: str, label: str = "") -> ZcrError:
        """A refusal that names the table, what the cell stands for, and its address."""
        what = f"{self.name} {label}" if label else self.name
        where = f" (cell {self.address(row, column)})" if self.addressed else ""
        return ZcrError(f"{what}{where}: {message}")

    def read(self, row: int, column: int, parse: Callable[[Cell], T], label: str = "") -> T:
        """The cell's typed value. A blank, an error cell or a bad spelling is refused."""
        cell = self.get(row, column)
        if cell is None:
            raise self.error(row, column, "it is blank. Fill it in, or clear its row.", label)
        try:
            refuse_error(cell)
            return parse(cell)
        except ZcrError as error:
            raise self.error(row, column, str(error), label) from None

    def refuse_errors(self, header: int) -> None:
        """Refuse an error value in a header, which may hide the name of a column that matters."""
        for column in self.rows[header]:
            self.read(header, column, text_of, "header")

    def refuse_overflow(self, header: int | None, row: int) -> None:
        """Refuse a CSV row that an unquoted comma has made longer than its header."""
        if header is None or not self.split_at_commas:
            return
        column = max(self.rows[header]) + 1
        cell = self.get(row, column)
        if cell is not None and text_of(cell).lstrip("+-")[:1].isdigit():
            raise self.error(
                row,
                column,
                "the row has more cells than its header, so a comma has split a value. Put the "
                "value in quotes, or separate the file with semicolons.",
            )

    def refuse_run_together(self, row: int, column: int) -> None:
        """Refuse a whole row in one cell, such as `5Y 3.55`, which would pass for a remark."""
        cell = self.get(row, column)
        first, *rest = run_together(cell) or [""]
        if is_tenor(first) and not is_tenor(cell) and rest and all(map(parse_number, rest)):
            problem = f"{quoted(text_of(cell or ''))} is a whole row in one cell. Split it."
            raise self.error(row, column, problem)


def run_together(cell: Cell | None) -> list[str]:
    """The values in a cell that holds a whole line of a text file."""
    if not isinstance(cell, str):
        return []
    return re.split(
        r"\s*[;|\t]\s*|,\s+|\s+" if re.search(r"[;|\s]", cell) else ",", cell.rstrip(",;")
    )


def is_data(cell: Cell | None) -> bool:
    """Whether a cell that belongs to a column of numbers makes its row more than a remark."""
    return isinstance(cell, float) or is_error(cell) or parse_number(cell) is not None


def is_comment(row: Row) -> bool:
    first = next(iter(row.values()))
    return isinstance(first, str) and first.startswith("# ")


def read_one(name: str, cells: object, parse: Callable[[Cell], T]) -> T:
    """An argument that is a single value."""
    block = CellBlock.of(name, cells)
    found = list(block.cells())
    if len(found) != 1:
        problem = f"{len(found)} cells are filled" if found else "it is blank"
        raise ZcrError(f"{name}: {problem}. Give one value.")
    row, column, _ = found[0]
    return block.read(row, column, parse)


def _as_rows(cells: Any) -> Iterable[Sequence[object]]:
    if isinstance(cells, Mapping):
        return cells.items()
    if hasattr(cells, "itertuples"):
        labelled = cells.index.name is not None or cells.index.dtype.kind != "i"
        header = [cells.index.name, *cells.columns] if labelled else list(cells.columns)
        return [header, *cells.itertuples(index=labelled, name=None)]
    if isinstance(cells, np.ndarray):
        cells = list(cells) if cells.ndim else [cells[()]]
    if not isinstance(cells, list | tuple):
        return [[cells]]
    if cells and all(isinstance(record, Mapping) for record in cells):
        keys = list({key: None for record in cells for key in record})
        return [keys, *([record.get(key) for key in keys] for record in cells)]
    nested = [isinstance(row, list | tuple | np.ndarray) for row in cells]
    if not any(nested):
        return [cells]
    return [row if is_row else [row] for row, is_row in zip(cells, nested, strict=True)]
