"""Where the tenors and the rates are in a table of them, whichever way it runs."""

import difflib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Label
from zcr_xl.tables.reader import units
from zcr_xl.tables.reader.block import Block, Row, is_comment, is_data
from zcr_xl.tables.reader.cells import Cell, key_of, plain, quoted
from zcr_xl.tables.reader.numbers import Number
from zcr_xl.tables.reader.times import is_tenor, read_label
from zcr_xl.tables.reader.units import Quote

# A header names a rate only if each of its words is one of these: `zero rate` is no par rate.
_OIS = {"ois", "sofr", "estr", "ester", "str", "sonia", "saron", "tona", "tonar", "eonia"}
_SWAP = {"swap", "swaps", "irs", "libor", "euribor"}
_SIDES = {"mid": "mid", "bid": "bid", "ask": "ask", "offer": "ask", "last": "last", "close": "last"}
_RATE = {"rate", "rates", "par", "quote", "quotes", "value", "price", "shift"}
_FILLERS = {"usd", "eur", "gbp", "chf", "jpy", "1m", "3m", "6m", "px", "market", "fixed", "curve"}
_FILLERS |= {"final", "vs", "in", "pct", "percent", "bp", "bps", "decimal"}
_TENOR_HEADERS = {"tenor", "tenors", "term", "maturity", "pillar"}
_LAYOUT = "Head the columns tenor, swap and ois; or tenor and rate; or tenor, bid and ask."


@dataclass(frozen=True)
class Column:
    """Where one curve's rates are: one column, or a bid and an ask. No curve means unnamed."""

    curve: str | None
    tenors: int
    sides: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    block: Block  # turned, if need be, so that tenors run down
    header: int | None
    columns: tuple[Column, ...]

    def unit_of(self, column: Column) -> str | None:
        """The unit in the column's header, if any."""
        return units.header_unit(self.block.get(self.header or 0, column.sides[0]))


def read_column(layout: Layout, column: Column, notes: list[str]) -> list[tuple[Label, Quote]]:
    """One curve's numbers as they are written, each with its tenor."""
    block, found = layout.block, []
    for number, row in block.below(layout.header).items():
        if is_comment(row) or not any(side in row for side in column.sides):
            continue
        if not (is_tenor(row.get(column.tenors)) or any(is_data(row.get(s)) for s in column.sides)):
            names = {_role(row[side]) for side in column.sides if side in row} - {None}
            if layout.header and names - {
                _role(block.rows[layout.header][s]) for s in column.sides
            }:
                raise block.error(number, column.sides[0], f"a second header is here. {_LAYOUT}")
            continue  # a remark
        block.refuse_overflow(layout.header, number)
        label = block.read(number, column.tenors, read_label, "tenor")
        name = f"{column.curve} {label}" if column.curve else str(label)
        sides = [units.read_quote(block, number, side, name, notes) for side in column.sides]
        quotes = [quote for quote in sides if quote is not None]
        if quotes and (len(quotes) < len(sides) or quotes[0].number.unit != quotes[-1].number.unit):
            message = "a mid needs both a bid and an ask, in one unit. Give both, or clear both."
            raise block.error(number, quotes[0].column, message, name)
        if quotes:
            mid = sum(Decimal(repr(quote.number.value)) for quote in quotes) / len(quotes)
            number_at_mid = Number(float(mid), quotes[0].number.unit)
            found.append((label, quotes[0]._replace(number=number_at_mid)))
    return found


def find_layout(block: Block, notes: list[str]) -> Layout:
    """Which way the table runs, and which of its columns are rates."""
    # In the paper's Table 1 tenors run both ways, and only the names of the rates tell which.
    ways = [(way, _tenor_counts(way)) for way in (block, block.transposed())]
    ways = [(way, counts) for way, counts in ways if counts]
    if not ways:
        for row, column, _ in block.cells():
            block.read(row, column, plain)
        raise ZcrError(f"{block.name}: no tenors such as 6M or 10Y were found. {_LAYOUT}")
    ways.sort(key=lambda way: -max(way[1].values()))
    for way, counts in ways:
        if (header := _find_header(way, counts)) is not None:
            way.refuse_errors(header)
            _refuse_stacked(way, header)
            return Layout(way, header, _named_columns(way, header, counts, notes))
    return _unnamed_layout(*ways[0])


def _tenor_counts(block: Block) -> Counter[int]:
    """How many different tenors each column holds."""
    return Counter(column for column, _ in {(c, x) for _, c, x in block.cells() if is_tenor(x)})


def _role(header: Cell) -> tuple[str | None, str] | None:
    """The curve and the side that a header names, or None if it is not a rate's."""
    words = set(key_of(header).replace("ibor", "ibor_").split("_")) - _FILLERS - {""}
    if not words or words - _OIS - _SWAP - _RATE - set(_SIDES):
        return None
    curve = "ois" if words & _OIS else "swap" if words & _SWAP else None
    return curve, next((side for word, side in _SIDES.items() if word in words), "plain")


def _find_header(block: Block, counts: Counter[int]) -> int | None:
    """The last row above the tenors that names a rate, in a column other than theirs."""
    column = counts.most_common(1)[0][0]
    tenors = [number for number, row in block.rows.items() if is_tenor(row.get(column))]
    first = next((n for n in tenors if any(map(is_data, block.rows[n].values()))), tenors[-1])
    above = [(number, row) for number, row in block.rows.items() if number < first]
    filled = {at for number in tenors for at in block.rows[number]}
    for number, row in reversed(above):
        if any(at != column and at in filled and _role(cell) for at, cell in row.items()):
            return number
        if key_of(row.get(column)) in _TENOR_HEADERS and len(row) > 1:
            break
    return None


def _refuse_stacked(block: Block, header: int) -> None:
    """Two curves in one column of rates, with their names in another, must not be merged."""
    curves: dict[int, str] = {}
    for number, row in block.below(header).items():
        for at, cell in row.items() if any(map(is_tenor, row.values())) else ():
            curve = (_role(cell) or (None,))[0] if isinstance(cell, str) else None
            if curve and curves.setdefault(at, curve) != curve:
                raise block.error(number, at, f"swap and ois rates share a column. {_LAYOUT}")


def _named_columns(
    block: Block, header: int, counts: Counter[int], notes: list[str]
) -> tuple[Column, ...]:
    names, body = block.rows[header], block.below(header)
    tenor_columns = [at for at in counts if key_of(names.get(at)) in _TENOR_HEADERS]
    most = max(counts.values())
    tenor_columns = tenor_columns or [at for at in counts if counts[at] > 1 or counts[at] == most]
    filled = {at for row in body.values() for at in row}
    roles: dict[str | None, dict[str, int]] = {}
    for at, cell in names.items():
        if at in filled and at not in tenor_columns and (role := _role(cell)):
            first = roles.setdefault(role[0], {}).setdefault(role[1], at)
            if first != at:
                message = f"{quoted(cell)} and {quoted(names[first])} may each be the rate."
                raise block.error(header, at, f"{message} {_LAYOUT}", "header")
    if None in roles and len(roles) > 1:
        unnamed = next(iter(roles.pop(None).values()))
        if "swap" not in roles:
            message = f"{quoted(names[unnamed])} stands beside an ois column. {_LAYOUT}"
            raise block.error(header, unnamed, message, "header")
    columns = []
    for curve, sides in roles.items():
        chosen = _choose_sides(block, header, sides, notes)
        left = [at for at in tenor_columns if at < chosen[0]]
        columns.append(Column(curve, max(left, default=min(tenor_columns)), chosen))
    _note_unused(block, header, tenor_columns, columns, notes)
    return tuple(columns)


def _choose_sides(
    block: Block, header: int, sides: Mapping[str, int], notes: list[str]
) -> tuple[int, ...]:
    for choice in (("mid",), ("plain",), ("bid", "ask"), ("last",)):
        if all(side in sides for side in choice):
            if len(choice) == 2:
                notes.append(f"{block.name}: the mid of bid and ask is used.")
            return tuple(sides[side] for side in choice)
    message = f"only one side of the market is given. {_LAYOUT}"
    raise block.error(header, next(iter(sides.values())), message, "header")


def _numeric_columns(rows: Mapping[int, Row], tenors: list[int]) -> list[int]:
    quoted_rows = [row for row in rows.values() if any(is_tenor(row.get(at)) for at in tenors)]
    return sorted({at for row in quoted_rows for at, cell in row.items() if is_data(cell)})


def _note_unused(
    block: Block, header: int, tenors: list[int], columns: list[Column], notes: list[str]
) -> None:
    """Numbers that are left out are reported, and a misspelt `swap` or `ois` is refused."""
    used = {side for column in columns for side in column.sides}
    missing = {"swap", "ois"} - {column.curve for column in columns}
    for at in _numeric_columns(block.below(header), tenors):
        name = block.get(header, at)
        if at in used or at in tenors:
            continue
        if missing and ((name is None and at - 1 in used) or _resembles(key_of(name), missing)):
            what = "the column has numbers but no header" if name is None else quoted(name)
            problem = what if name is None else f"{what} is not a known name for a rate"
            raise block.error(header, at, f"{problem}. {_LAYOUT}", "header")
        shown = f"at {block.address(header, at)}" if name is None else quoted(name)
        notes.append(f"{block.name}: the column {shown} is not used.")


def _resembles(key: str, curves: set[str]) -> bool:
    return bool(difflib.get_close_matches(key, curves, cutoff=0.65))


def _unnamed_layout(block: Block, counts: Counter[int]) -> Layout:
    """With no header that names a rate, there must be one bare column of numbers."""
    tenors = counts.most_common(1)[0][0]
    numeric = [at for at in _numeric_columns(block.rows, [tenors]) if at != tenors]
    first = next(number for number, row in block.rows.items() if is_tenor(row.get(tenors)))
    if not numeric:
        raise ZcrError(f"{block.name}: no rates stand beside the tenors. {_LAYOUT}")
    above = [number for number, row in block.rows.items() if number < first and numeric[0] in row]
    if above and not is_data(name := block.read(above[-1], numeric[0], plain, "header")):
        message = f"{quoted(name)} is not a known name for a par rate. {_LAYOUT}"
        raise block.error(above[-1], numeric[0], message, "header")
    if len(numeric) > 1:
        message = f"there are {len(numeric)} columns of numbers and no header. {_LAYOUT}"
        raise block.error(first, numeric[1], message)
    return Layout(block, None, (Column(None, tenors, (numeric[0],)),))
