"""Finding the numbers of a Smile table, each with its expiry, tenor and offset from the forward.

The offsets run across, or down a column of their own, or head a stack of matrices.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import tenor_units, units
from zcr_xl.inputs.cells.cell_block import ABOVE_HEADER, CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of, plain, quoted
from zcr_xl.inputs.cells.numbers import WrittenNumber, parse_number
from zcr_xl.inputs.cells.records import refuse_unread
from zcr_xl.inputs.cells.times import is_tenor, read_label
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.vols.long_form import find_labels, has_labels, is_labelled, read_labels
from zcr_xl.inputs.vols.matrix import read_matrix
from zcr_xl.inputs.vols.words import is_of_other_type, vol_column
from zcr_xl.market.quotes import Label, VolType

_LAYOUT = "Head the columns expiry, tenor, and offsets from the forward such as -100bp and +50bp."
_PREFIX = re.compile(r"(?:(?:strike|offset|k)\b[ :=]*)*(atmf?(?: vols?)?)? ?")
_RELATIVE = re.compile("offset|moneyness|relative|strike_spread")
_STRIKE = re.compile(rf"(?:.*_)?(?:strike|k|{_RELATIVE.pattern})(?:_.*)?")
_SPREAD = {"spread", "spreads", "skew", "smile"}
_LEAST_BP, _MOST_DECIMAL = 10.0, 0.1  # the largest bare offset says which unit they are all in


class Offset(NamedTuple):
    """A strike's distance from the forward, as it is written."""

    number: WrittenNumber
    row: int
    column: int
    is_relative: bool  # whether it, or its header, says that it is a distance from the forward


class SmileEntry(NamedTuple):
    expiry: Label
    tenor: Label
    offset: Offset
    quote: QuoteCell


def find_entries(block: CellBlock, vol_type: VolType, notes: list[str]) -> list[SmileEntry]:
    block = tenor_units.with_header_units(block)
    headers = [n for n, row in block.rows.items() if _heads_a_matrix(row)]
    found = find_labels(block)
    if found and found[0] is not None:
        entries = list(_by_rows(block, found[0], found[1], vol_type, notes))
    else:
        entries = list(_matrices(block, headers, notes))
    if not entries and not (found or headers):
        refuse_unread(block, _LAYOUT)
    if not entries and found and found[0] is None:
        raise ZcrError(f"Smile: it has no header. {_LAYOUT}")
    return entries


def as_decimals(block: CellBlock, offsets: set[Offset], notes: list[str]) -> dict[Offset, float]:
    """Each offset as a decimal.

    Fixed strikes must not be taken for offsets, so those in percent must show what they are.
    """
    largest = max((abs(o.number.value) for o in offsets if o.number.unit is None), default=0.0)
    unit = "bp" if largest >= _LEAST_BP else "percent" if largest > _MOST_DECIMAL else "decimal"
    if largest:
        notes.append(f"Smile: offsets are read as {unit} (inferred).")
    values = {offset: round(offset.number.as_decimal(unit), 10) for offset in offsets}
    low, high = min(values.values()), max(values.values())
    in_bp = all((o.number.unit or unit) == "bp" for o in offsets if o.number.value)
    is_relative = any(o.is_relative for o in offsets if o.number.value)
    if not (is_relative or low == -high or (in_bp and low <= 0)):
        last = max(values, key=values.__getitem__)
        raise block.error(
            last.row,
            last.column,
            f"{quoted(block.rows[last.row][last.column])} may be a fixed strike. Give each as an "
            "offset from the forward, with its sign, like -100bp or ATM+50.",
        )
    return values


def _offset(cell: Cell | None, row: int, column: int, header: Cell | None = None) -> Offset | None:
    number, says_so = parse_number(cell), False
    if isinstance(cell, str):
        text = plain(cell).lower()
        prefix = _PREFIX.match(text)
        assert prefix is not None
        rest = text[prefix.end() :]
        number = WrittenNumber(0.0) if prefix[1] and not rest else parse_number(rest)
        says_so = bool(prefix[1] or rest.startswith("+") or _RELATIVE.search(text))
    if number is None:
        return None
    number = WrittenNumber(number.value, number.unit or units.header_unit(header))
    return Offset(number, row, column, says_so or bool(_RELATIVE.search(key_of(header))))


def _offset_in(block: CellBlock, row: int, column: int, header: int) -> Offset:
    def read(cell: Cell) -> Offset:
        if offset := _offset(cell, row, column, block.get(header, column)):
            return offset
        raise ZcrError(f"{quoted(cell)} is not an offset. Write it like -100bp, +50 or ATM.")

    return block.read(row, column, read, "offset")


def _strike_column(names: Row) -> int | None:
    found = [at for at, name in names.items() if _STRIKE.fullmatch(key_of(name))]
    return max(found, key=lambda at: bool(_RELATIVE.search(key_of(names[at]))), default=None)


def _by_rows(
    block: CellBlock, header: int, labels: tuple[int, ...], vol_type: VolType, notes: list[str]
) -> Iterator[SmileEntry]:
    block.refuse_errors(header)
    for number, row in block.rows.items():
        if number < header and has_labels(row, labels):
            raise block.error(number, labels[0], ABOVE_HEADER)
    names = {at: cell for at, cell in block.rows[header].items() if at not in labels}
    across = {at: found for at, cell in names.items() if (found := _offset(cell, header, at))}
    strikes, columns, unit = None, list(across), None
    if not any(offset.number.value for offset in across.values()):
        strikes, column = _long_columns(block, header, names, vol_type)
        columns, unit = [column], units.header_unit(names[column])
    body = {n: row for n, row in block.below(header).items() if not is_comment(row)}
    filled = {at for row in body.values() for at, cell in row.items() if is_data(cell)}
    for at in sorted(filled - {*labels, *columns, strikes}):
        if at not in names or any(letter.isdigit() for letter in plain(names[at])):
            raise block.error(header, at, f"this column has no offset. {_LAYOUT}", "header")
        notes.append(f"Smile: the column {quoted(names[at])} is not read.")
    for number, row in body.items():
        is_remark = not (is_labelled(row, labels) or any(is_data(row.get(c)) for c in columns))
        if is_remark or is_of_other_type(row, vol_type):
            continue
        block.refuse_overflow(header, number)
        expiry, tenor = read_labels(block, number, labels)
        for at in columns:
            if quote := units.read_quote(block, number, at, f"{expiry} x {tenor}", notes):
                offset = _offset_in(block, number, strikes, header) if strikes else across[at]
                stated = WrittenNumber(quote.number.value, quote.number.unit or unit)
                yield SmileEntry(expiry, tenor, offset, quote._replace(number=stated))


def _long_columns(block: CellBlock, header: int, names: Row, vol_type: VolType) -> tuple[int, int]:
    """The column of offsets, and that of vols or spreads."""
    strikes = _strike_column(names)
    others = {at: name for at, name in names.items() if at != strikes}
    spreads = [at for at, name in others.items() if _SPREAD & {*key_of(name).split("_")}]
    if strikes is None and spreads:
        strikes = spreads.pop(0)  # as in expiry, tenor, spread, vol
        del others[strikes]
    away = {at: name for at, name in others.items() if "atm" not in key_of(name)}
    column = spreads[0] if spreads else vol_column(block, header, away, vol_type, False)
    if strikes is None or column is None:
        problem = f"no offsets were found. {_LAYOUT} Or head them expiry, tenor, offset and vol."
        raise block.error(header, min(block.rows[header]), problem, "header")
    return strikes, column


def _heads_a_matrix(row: Row) -> bool:
    """Tenors, with no number after the first of them."""
    first = next((at for at, cell in row.items() if is_tenor(cell)), None)
    rest = [cell for at, cell in row.items() if first is not None and at >= first]
    return sum(map(is_tenor, rest)) > 1 and not any(map(is_data, rest))


def _matrices(block: CellBlock, headers: list[int], notes: list[str]) -> Iterator[SmileEntry]:
    if headers and (strikes := _strike_column(block.rows[headers[0]])):
        corner = block.rows[headers[0]][strikes]
        if _offset(corner, 0, 0) is None:
            yield from _with_strike_column(block, headers[0], strikes, notes)
            return
    titles = [_title(block, header) for header in headers]
    ends = [*(title.row for title in titles), max(block.rows, default=0) + 1]
    for header, title, (_, end) in zip(headers, titles, pairwise(ends), strict=True):
        rows = {n: row for n, row in block.rows.items() if header < n < end}
        tenors = {at: cell for at, cell in block.rows[header].items() if at != title.column}
        names = tenors if title.row == header else block.rows[header]
        matrix = read_matrix(replace(block, rows={header: names, **rows}), notes)
        for (expiry, tenor), quote in matrix.quotes:
            yield SmileEntry(matrix.expiries[expiry], matrix.tenors[tenor], title, quote)


def _title(block: CellBlock, header: int) -> Offset:
    """A matrix's offset, which stands in its corner or in the row above it."""
    above = [n for n in block.rows if n < header][-1:]
    for number in (header, *(n for n in above if not any(map(is_tenor, block.rows[n].values())))):
        row = block.rows[number]
        for at, cell in row.items():
            if offset := _offset(cell, number, at, row.get(at - 1)):
                return offset
    problem = "this matrix has no offset. Put one, such as -100bp, in its corner or above it."
    raise block.error(header, min(block.rows[header]), problem)


def _with_strike_column(
    block: CellBlock, header: int, strikes: int, notes: list[str]
) -> Iterator[SmileEntry]:
    """Tenors run across, and each row is one expiry at one offset."""
    names = block.rows[header]
    tenors = {at: read_label(cell) for at, cell in names.items() if is_tenor(cell)}
    for number, row in block.below(header).items():
        if is_comment(row) or not any(is_data(row.get(at)) for at in tenors):
            continue
        labelled = (at for at, cell in row.items() if at not in tenors and is_tenor(cell))
        expiry = block.read(number, next(labelled, min(names)), read_label, "expiry")
        offset = _offset_in(block, number, strikes, header)
        for at, tenor in tenors.items():
            if quote := units.read_quote(block, number, at, f"{expiry} x {tenor}", notes):
                yield SmileEntry(expiry, tenor, offset, quote)
