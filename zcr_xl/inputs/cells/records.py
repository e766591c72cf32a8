"""Tables with a header row and one record a row: caps, fixings and trades."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import ABOVE_HEADER, CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of, quoted, text_of
from zcr_xl.inputs.cells.times import is_date, is_tenor

_UNIT_WORDS = ("pct", "percent", "bp", "bps", "decimal", "in")
_NEAR = 0.8  # difflib's ratio: `notionl` is near `notional`, and `notes` is not near `notice`
_LONGEST_NAME = 30  # text that is longer is a remark beside the table


@dataclass(frozen=True)
class Fields:
    """The columns that a table may have: each one's name, and the other names that it goes by."""

    spellings: Mapping[str, Collection[str]]
    required: tuple[str, ...]

    @cached_property
    def _by_key(self) -> dict[str, str]:
        """Each column's name by each of its spellings. The first column to list one keeps it."""
        return {
            key: name
            for name, others in reversed(list(self.spellings.items()))
            for key in (name.replace("_", ""), *others)
        }

    def named(self, cell: Cell | None) -> str | None:
        key = "".join(word for word in key_of(cell).split("_") if word not in _UNIT_WORDS)
        return self._by_key.get(key)

    def count(self, row: Row) -> int:
        return len({self.named(cell) for cell in row.values()} - {None})


@dataclass(frozen=True)
class Records:
    """A table with its header row, and the column in which each field was found."""

    block: CellBlock
    header: int | None
    columns: Mapping[str, int]

    @property
    def rows(self) -> dict[int, Row]:
        """The rows that have something in a column that is read."""
        columns = set(self.columns.values())
        return {
            number: row
            for number, row in self.block.below(self.header).items()
            if not columns.isdisjoint(row)
        }

    def heading(self, name: str) -> Cell | None:
        if self.header is None or name not in self.columns:
            return None
        return self.block.get(self.header, self.columns[name])


def find_header(block: CellBlock, fields: Fields) -> int | None:
    """The first row that names enough columns, or else most, among the first hundred."""
    counts = {number: fields.count(row) for number, row in islice(block.rows.items(), 100)}
    best = max(counts, key=lambda n: min(counts[n], len(fields.required)), default=None)
    return best if best is not None and counts[best] > 1 else None


def find_records(block: CellBlock, fields: Fields, notes: list[str]) -> Records:
    """The columns by their headers or, with no header and no choice, by their order."""
    header = find_header(block, fields)
    if header is not None:
        return named_records(block, header, fields, notes)
    data = [row for row in block.rows.values() if any(map(is_data, row.values()))]
    filled = sorted({column for row in data for column in row})
    if data and len(filled) != len(fields.required):
        for number, column, _ in block.cells():
            block.read(number, column, quoted)
        names = ", ".join(fields.spellings)
        raise ZcrError(f"{block.name}: no header row was found. Head the columns {names}.")
    if not data:
        refuse_unread(block, f"Give it the columns {', '.join(fields.spellings)}.")
    return Records(block, None, dict(zip(fields.required, filled, strict=False)))


def refuse_unread(block: CellBlock, remedy: str) -> None:
    """Refuse an optional table in which nothing was found, if it holds more than remarks."""
    many_dates = sum(is_date(cell) for _, _, cell in block.cells()) > 1
    for number, column, cell in block.cells():
        words = [word for word in re.split(r"[\s,;|:=\"'{}\[\]]+", text_of(cell)) if word]
        values = sum(is_data(word) or is_tenor(word) or is_date(word) for word in words)
        is_line = values > 1 and 2 * values >= len(words) and not is_date(cell)
        is_value = is_data(cell) or (many_dates and is_date(cell))
        if (is_line or is_value) and not is_comment(block.rows[number]):
            shown = block.read(number, column, quoted)
            problem = f"the table cannot be read, though it holds {shown}. {remedy}"
            raise block.error(number, column, problem)


def named_records(
    block: CellBlock,
    header: int,
    fields: Fields,
    notes: list[str],
    is_spelt_right: Callable[[Cell], bool] = lambda _: False,
    read_elsewhere: str | None = None,
) -> Records:
    """Match headers to fields. A misspelt one is refused, so that no default takes its place."""
    block.refuse_errors(header)
    names = block.rows[header]
    filled = {column for row in block.below(header).values() for column in row}
    columns = _match_columns(block, header, fields, filled)
    for at in sorted(filled - names.keys()):
        if min(columns.values()) < at < max(columns.values()):
            raise block.error(header, at, "a filled column has no name. Name it.", "header")
    unused = [at for at in names if at in filled and at not in columns.values()]
    absent = [name for name in fields.spellings if name not in columns]
    for at in unused:
        if (meant := _nearest_name(names[at], absent)) and not is_spelt_right(names[at]):
            message = f"{quoted(names[at])} is not known. Did you mean {meant}? If not, rename it."
            raise block.error(header, at, message, "header")
    for name in fields.required:
        if name not in columns:
            message = f"there is no {name}. Add it; these are needed: {', '.join(fields.required)}."
            raise block.error(header, next(iter(names)), message, "header")
    unused = [at for at in unused if key_of(names[at]) != key_of(read_elsewhere)]
    if shown := [quoted(names[at]) for at in unused if len(str(names[at])) <= _LONGEST_NAME]:
        notes.append(f"{block.name}: not used: {', '.join(shown)}.")
    _refuse_second_header(block, header, fields, columns[fields.required[0]])
    _refuse_rows_above(block, header, [columns[name] for name in fields.required])
    return Records(block, header, columns)


def _match_columns(
    block: CellBlock, header: int, fields: Fields, filled: set[int]
) -> dict[str, int]:
    """The column of each field. Its own name is preferred to another that it goes by.

    Two filled columns with an equal right to a field are refused. The exception is two other names
    for `id`, such as `deal` and `name`, of which the first is taken.
    """
    names, columns = block.rows[header], dict[str, int]()
    for at in sorted(names, key=lambda at: key_of(names[at]) not in fields.spellings):
        name = fields.named(names[at])
        if name is None or (first := columns.setdefault(name, at)) == at:
            continue
        is_own_name = key_of(names[at]) == name
        is_equal = is_own_name == (key_of(names[first]) == name)
        if at in filled and is_equal and (is_own_name or name != "id"):
            message = f"{quoted(names[at])} repeats {quoted(names[first])}. Keep one of them."
            raise block.error(header, at, message, "header")
    return columns


def _nearest_name(heading: Cell, names: list[str]) -> str | None:
    """The name of which the heading may be a misspelling.

    A typing slip does not lose three letters of one word, so `action` is not `accretion`.
    """
    key = key_of(heading)
    near = difflib.get_close_matches(key, names, 1, _NEAR)
    return next((name for name in near if "_" in name or len(name) - len(key) < 3), None)


def _refuse_rows_above(block: CellBlock, header: int, required: list[int]) -> None:
    """Refuse a record above the header, where sorting the table can leave one."""
    for number, row in takewhile(lambda item: item[0] < header, block.rows.items()):
        cells = [row.get(column) for column in required]
        values = [c for c in cells if c is not None and text_of(c)[0].isdigit()]
        if None not in cells and len(values) > 1 and not is_comment(row):
            raise block.error(number, min(required), ABOVE_HEADER)


def _refuse_second_header(block: CellBlock, header: int, fields: Fields, column: int) -> None:
    """Refuse a second header, whose rows would be read by the names of the first."""
    body = block.below(header)
    named = {cell for cell in {row.get(column) for row in body.values()} if fields.named(cell)}
    for number, row in body.items() if named else ():
        if row.get(column) in named and fields.count(row) >= len(fields.required):
            message = "a second header starts here. Put all the rows under one header."
            raise block.error(number, column, message)
