"""Where the pillars and the quotes are in a table of rates, whichever way it runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import tenor_units
from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of, plain, quoted
from zcr_xl.inputs.cells.times import is_date
from zcr_xl.inputs.rates.pillars import is_pillar
from zcr_xl.inputs.rates.words import Role, header_role

LAYOUT = "Head the columns tenor, swap and ois; or tenor and rate; or tenor, bid and ask."
END_HEADERS = ("end", "end_date", "enddate")
_DATE_HEADERS = [*END_HEADERS, "maturity", "maturity_date", "maturitydate", "pillar", "pillar_date"]
_DATE_HEADERS += ["node", "node_date", "date", "dates", "payment_date", "pay_date", "term", "tenor"]
_TENOR_HEADERS = {"tenor", "tenors", "term", "maturity", "pillar", "contract"}

Pillars = dict[int, list[int]]  # by column, the rows that hold a pillar


@dataclass(frozen=True)
class RatesLayout:
    """The parts of a Rates table. A pillar is the tenor or the date that a quote is for."""

    block: CellBlock  # turned, if need be, so that pillars run down
    header: int | None
    roles: Mapping[int, Role]  # of each filled column of quotes
    tenor_columns: tuple[int, ...]
    date_columns: tuple[int, ...] = ()

    @cached_property
    def body(self) -> dict[int, Row]:
        return {n: row for n, row in self.block.below(self.header).items() if not is_comment(row)}

    @cached_property
    def headings(self) -> Row:
        return self.block.rows.get(self.header or 0, {})

    def panel(self, column: int) -> list[int]:
        """The columns of the table that this one is in, where several stand side by side."""
        filled = self._filled
        pillars = {*self.tenor_columns, *self.date_columns}
        low = high = column
        while low - 1 in filled:
            low -= 1
        while high + 1 in filled:
            high += 1
        apart = any(low <= at <= high for at in pillars) and any(
            not low <= at <= high for at in self.roles
        )
        return [at for at in sorted(filled) if low <= at <= high or not apart]

    @cached_property
    def _filled(self) -> set[int]:
        return {at for row in (self.headings, *self.body.values()) for at in row}

    def pillars_of(self, column: int) -> int:
        """The nearest column of tenors on the left; of dates, if there are no tenors."""
        panel = self.panel(column)
        found = [at for at in self.tenor_columns if at in panel]
        if not found:
            return next(at for at in self.date_columns if at in panel)
        return max((at for at in found if at < column), default=min(found))

    def quoted_rows(self, pillars: int, sides: tuple[int, ...]) -> Iterator[int]:
        """The rows that are more than remarks, and have something in these columns."""
        for number, row in self.body.items():
            cells = [row[side] for side in sides if side in row]
            if not cells:
                self.block.refuse_run_together(number, pillars)
            elif (
                is_pillar(row.get(pillars))
                or (pillars in self.date_columns and is_date(row.get(pillars)))
                or any(map(is_data, cells))
            ):
                self.block.refuse_overflow(self.header, number)
                yield number
            elif self.header and {header_role(cell) for cell in cells} - {None} - {
                self.roles[side] for side in sides
            }:
                raise self.block.error(number, sides[0], f"a second header is here. {LAYOUT}")

    def numeric_columns(self) -> list[int]:
        pillars = {*self.tenor_columns, *self.date_columns}
        rows = [row for row in self.body.values() if any(_is_point(row.get(at)) for at in pillars)]
        return sorted({at for row in rows for at, cell in row.items() if is_data(cell)} - pillars)


def _is_point(cell: Cell | None) -> bool:
    return is_pillar(cell) or is_date(cell)


def with_tenors(block: CellBlock) -> CellBlock:
    """The block with a unit on each tenor that has it in a header or in the next column."""
    block = tenor_units.with_unit_column(block)
    if tenor_units.has_plain_tenors(block):
        return block
    # Beside dates, a column headed only `days` or `years` is worked out from them.
    return tenor_units.with_header_units(block, needs_noun=bool(_dates(block)))


def find_layout(block: CellBlock) -> RatesLayout:
    """Which way the table runs, and which of its columns hold quotes."""
    # In the paper's Table 1 tenors run both ways, and only the names of the rates tell which.
    ways = [(way, _tenors(way), _dates(way)) for way in (block, block.transposed())]
    ways = [(way, tenors, dates) for way, tenors, dates in ways if tenors or dates]
    if not ways and (dates := _dates(block, headed=False)):
        ways = [(block, {}, dates)]
    if not ways:
        for row, column, _ in block.cells():
            block.read(row, column, plain)
        raise ZcrError(f"{block.name}: no tenors such as 6M or 10Y were found. {LAYOUT}")
    ways.sort(key=lambda way: -_longest(way[0], way[1], way[2])[1])
    for way, tenors, dates in ways:
        if (header := _find_header(way, tenors, dates)) is not None:
            way.refuse_errors(header)
            return _named_layout(way, header, tenors, dates)
    return _unnamed_layout(*ways[0])


def _tenors(block: CellBlock) -> Pillars:
    found: Pillars = {}
    for row, column, cell in block.cells():
        if is_pillar(cell):
            found.setdefault(column, []).append(row)
    return found


def _dates(block: CellBlock, headed: bool = True) -> Pillars:
    """Dates under a header that says they are pillars, unless they are all one date."""
    found: Pillars = {}
    for row, column, cell in block.cells():
        if (column in found or not headed) and is_date(cell):
            found.setdefault(column, []).append(row)
        elif isinstance(cell, str) and key_of(cell) in _DATE_HEADERS:
            found.setdefault(column, [])
    return {
        at: rows
        for at, rows in found.items()
        if _different(block, at, rows) >= min(len(rows), 2) > 0
    }


def _different(block: CellBlock, column: int, rows: list[int]) -> int:
    return len({block.rows[number][column] for number in rows})


def _longest(block: CellBlock, tenors: Pillars, dates: Pillars) -> tuple[int, int]:
    """The column with most different pillars, and how many."""
    counts = {
        at: _different(block, at, tenors.get(at, []) + dates.get(at, [])) for at in tenors | dates
    }
    return max(counts.items(), key=lambda item: item[1])


def _find_header(block: CellBlock, tenors: Pillars, dates: Pillars) -> int | None:
    """The last row above the pillars that names quotes, in a column other than theirs."""
    column = _longest(block, tenors, dates)[0]
    rows = sorted(tenors.get(column, []) + dates.get(column, []))
    quoted_rows = (
        n for n, row in block.rows.items() if n in rows and any(map(is_data, row.values()))
    )
    first = next(quoted_rows, rows[-1])
    above = [(number, row) for number, row in block.rows.items() if number < first]
    filled = {at for number in rows for at in block.rows[number]}
    for number, row in reversed(above):
        if is_pillar(row.get(column)) and len(above) > 1 and _is_heading(block, column, number):
            continue
        if any(at != column and at in filled and header_role(cell) for at, cell in row.items()):
            return number
        if key_of(row.get(column)) in _TENOR_HEADERS and len(row) > 1:
            break
    return None


def _is_heading(block: CellBlock, column: int, below: int) -> bool:
    """Whether a header stands over this row, whose own words then only describe it."""
    return any(
        n < below and key_of(row.get(column)) in _TENOR_HEADERS for n, row in block.rows.items()
    )


def _named_layout(block: CellBlock, header: int, tenors: Pillars, dates: Pillars) -> RatesLayout:
    names = block.rows[header]
    keys = {at: key_of(cell) for at, cell in names.items()}
    counts = {
        at: _different(block, at, [n for n in rows if n > header]) for at, rows in tenors.items()
    }
    dated = [at for at in dates if keys.get(at) in _DATE_HEADERS]
    dated.sort(key=lambda at: _DATE_HEADERS.index(keys[at]))
    dated = dated or ([] if tenors else list(dates))
    headed = [at for at in counts if counts[at] and keys.get(at) in _TENOR_HEADERS]
    # Beside dates, a column of tickers holds a pillar only where its row is a future's.
    enough = max((len(dates[at]) for at in dated), default=min(max(counts.values(), default=1), 2))
    tenor_columns = headed or [at for at in counts if counts[at] >= max(enough, 1)]
    filled = {at for row in block.below(header).values() for at in row} - {*tenor_columns, *dated}
    roles = {at: role for at in names if at in filled and (role := header_role(names[at]))}
    numeric = {at for row in block.below(header).values() for at in row if is_data(row[at])}
    roles = {at: role for at, role in roles.items() if at in numeric or not role.kind}
    if not (tenor_columns or dated):
        raise block.error(header, min(names), f"no tenors stand under this header. {LAYOUT}")
    return RatesLayout(block, header, roles, tuple(tenor_columns), tuple(dated))


def _unnamed_layout(block: CellBlock, tenors: Pillars, dates: Pillars) -> RatesLayout:
    """With no header that names a rate, there must be one bare column of numbers."""
    column = _longest(block, tenors, dates)[0]
    first = min(tenors.get(column, []) + dates.get(column, []))
    numeric = RatesLayout(block, None, {}, (column,)).numeric_columns()
    if not numeric:
        raise ZcrError(f"{block.name}: no rates stand beside the tenors. {LAYOUT}")
    above = [number for number, row in block.rows.items() if number < first and numeric[0] in row]
    if above and not is_data(name := block.read(above[-1], numeric[0], plain, "header")):
        message = f"{quoted(name)} is not a known name for a par rate. {LAYOUT}"
        raise block.error(above[-1], numeric[0], message, "header")
    if len(numeric) > 1:
        message = f"there are {len(numeric)} columns of numbers and no header. {LAYOUT}"
        raise block.error(first, numeric[1], message)
    return RatesLayout(
        block, None, {numeric[0]: Role(())}, (column,), (column,) if column in dates else ()
    )
