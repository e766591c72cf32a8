"""A vol matrix or cube in long form: a row for each expiry and tenor, or for each strike too."""

import re
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import tenor_units, units
from zcr_xl.inputs.cells.cell_block import ABOVE_HEADER, CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, plain
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import is_tenor, read_label
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.vols.words import (
    is_at_the_money,
    is_of_other_type,
    strike_column,
    vol_column,
)
from zcr_xl.market.quotes import Label, VolType

_EXPIRY = re.compile(
    r"(?:option_?)?(?:expiry|expiries|expiration|exp)|option(?:_?(?:tenor|term|maturity))?"
)
_TENOR = re.compile(
    r"(?:(?:swap|underlying)_?)?(?:tenors?|length|maturity|term|tail)|swap|underlying"
)
_PAIR = re.compile(r"([0-9][0-9a-z. ]*?[a-z]) ?(?:x|\u00d7|\*|/|into|_|-)? ?([0-9]+ ?[a-z]{1,5})")
_LAYOUT = "Head the columns expiry, tenor and vol; or expiry, tenor, and ATM among the strikes."


class VolPoint(NamedTuple):
    expiry: Label
    tenor: Label
    quote: QuoteCell | None


class LongVols(NamedTuple):
    points: list[VolPoint]
    unit: str | None  # in the header


def read_long(block: CellBlock, vol_type: VolType, notes: list[str]) -> LongVols | None:
    """The vols at the money, or None if the table is not in long form."""
    block = tenor_units.with_header_units(block)
    found = find_labels(block)
    if found is None:
        return None
    header, labels = found
    body = {n: row for n, row in block.below(header).items() if not is_comment(row)}
    for number, row in block.rows.items():
        if header and number < header and has_labels(row, labels):
            raise block.error(number, labels[0], ABOVE_HEADER)
    column, strikes = _find_vols(block, header, labels, body, vol_type, notes)
    points = []
    for number, row in body.items():
        if not (is_labelled(row, labels) or is_data(row.get(column))):
            continue  # a remark
        block.refuse_overflow(header, number)
        if is_of_other_type(row, vol_type) or (
            strikes and not block.read(number, strikes, is_at_the_money, "strike")
        ):
            continue
        expiry, tenor = read_labels(block, number, labels)
        quote = units.read_quote(block, number, column, f"{expiry} x {tenor}", notes)
        points.append(VolPoint(expiry, tenor, quote))
    if not points:
        raise ZcrError(
            f"Vols: no row is at the money, with a {vol_type.name} vol. Mark those that are with "
            "ATM, or an offset of 0; and check vol_type."
        )
    return LongVols(points, units.header_unit(block.get(header or 0, column)))


def _pair(cell: Cell | None) -> tuple[str, str] | None:
    """The two tenors in `1Yr X 5Yr` or 1y5y. 1Y6M is one tenor."""
    match = _PAIR.fullmatch(plain(cell).lower()) if isinstance(cell, str) else None
    if match and not is_tenor(cell) and is_tenor(match[1]) and is_tenor(match[2]):
        text = plain(cell or "")
        return text[: match.end(1)], text[match.start(2) :]
    return None


def _read_pair(cell: Cell) -> tuple[Label, Label]:
    if (pair := _pair(cell)) is None:
        raise ZcrError(f"'{plain(cell)}' is not an expiry and a tenor. Write it like 1Y x 5Y.")
    return read_label(pair[0]), read_label(pair[1])


def is_labelled(row: Row, labels: tuple[int, ...]) -> bool:
    """Whether the row has, or may have had, an expiry or a tenor."""
    return any(is_tenor(c) or _pair(c) or is_error(c) for c in map(row.get, labels))


def read_labels(block: CellBlock, row: int, labels: tuple[int, ...]) -> tuple[Label, Label]:
    if len(labels) == 1:
        return block.read(row, labels[0], _read_pair, "expiry and tenor")
    expiry = block.read(row, labels[0], read_label, "expiry")
    return expiry, block.read(row, labels[1], read_label, "tenor")


def has_labels(row: Row, labels: tuple[int, ...]) -> bool:
    is_label = is_tenor if len(labels) == 2 else _pair
    return all(is_label(row.get(at)) for at in labels) and any(map(is_data, row.values()))


def find_labels(block: CellBlock) -> tuple[int | None, tuple[int, ...]] | None:
    """The header, and the columns of expiries and of tenors, or the one that holds both."""
    quoted_rows = {n: row for n, row in block.rows.items() if any(map(is_data, row.values()))}
    for header, names in block.rows.items():
        if any(map(is_tenor, names.values())) and any(map(is_data, names.values())):
            break
        keys = {at: key_of(cell) for at, cell in names.items()}
        tenors = [at for at, key in keys.items() if _TENOR.fullmatch(key)]
        expiries = [at for at, key in keys.items() if _EXPIRY.fullmatch(key)]
        if not expiries and len(tenors) == 2 and keys[tenors[1]] == "tenor":
            expiries = [tenors.pop(0)]  # as in Bloomberg's `Term, Tenor`
        for labels in ((expiry, tenor) for expiry in expiries for tenor in tenors):
            if any(has_labels(row, labels) for row in quoted_rows.values()):
                return header, labels
    for number, row in quoted_rows.items():
        if pairs := tuple(at for at, cell in row.items() if _pair(cell))[:1]:
            above = [n for n, cells in block.rows.items() if n < number and len(cells) > 1]
            return max(above, default=None), pairs
        if any(map(is_tenor, row.values())):
            break
    return None


def _find_vols(
    block: CellBlock,
    header: int | None,
    labels: tuple[int, ...],
    body: dict[int, Row],
    vol_type: VolType,
    notes: list[str],
) -> tuple[int, int | None]:
    """The column of vols, and any column that gives each row's strike."""
    numeric = sorted(
        {at for row in body.values() for at, c in row.items() if is_data(c)} - {*labels}
    )
    if header is None:
        if len(numeric) != 1:
            raise ZcrError(
                f"Vols: it has {len(numeric)} columns of numbers and no header. {_LAYOUT}"
            )
        return numeric[0], None
    block.refuse_errors(header)
    names = {at: cell for at, cell in block.rows[header].items() if at not in labels}
    column = vol_column(block, header, names, vol_type, zero_is_atm=True)
    if column is None:
        raise block.error(
            header, labels[0], f"no column holds vols at the money. {_LAYOUT}", "header"
        )
    rows = [row for row in body.values() if column in row and not is_of_other_type(row, vol_type)]
    repeats = len({tuple(row.get(at) for at in labels) for row in rows}) < len(rows)
    strikes = strike_column(names, rows, repeats)
    if strikes or any(parse_number(cell) for at, cell in names.items() if at != column):
        notes.append("Vols: only the vols at the money are used.")
    return column, strikes
