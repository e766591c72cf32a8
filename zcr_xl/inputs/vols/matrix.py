"""The Vols table: tenors across, expiries down; or a row for each expiry and tenor."""

from collections import Counter
from dataclasses import dataclass, replace

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import ABOVE_HEADER, CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import is_error, plain, quoted
from zcr_xl.inputs.cells.tenor_units import with_corner_units
from zcr_xl.inputs.cells.times import is_tenor, read_label
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.vols.long_form import VolPoint, read_long
from zcr_xl.inputs.vols.words import is_at_the_money, refuse_other_type, strike_column
from zcr_xl.market.quotes import Label, VolMatrix, VolType
from zcr_xl.market.tenor import Tenor

_LAYOUT = "Put tenors across the first row and expiries down the first column, like 6M or 10Y."


@dataclass(frozen=True)
class WrittenMatrix:
    """Numbers as they are written, by expiry and tenor. Labels are in the user's order."""

    expiries: dict[Tenor, Label]
    tenors: dict[Tenor, Label]
    quotes: list[tuple[tuple[Tenor, Tenor], QuoteCell]]


@dataclass(frozen=True)
class VolsTable:
    matrix: VolMatrix
    unit: str  # of the bare numbers


def read_vols(cells: object, vol_type: VolType, unit: str, notes: list[str]) -> VolsTable:
    """The matrix as decimals, with its labels in the user's order and spelling."""
    block = CellBlock.of("Vols", cells)
    refuse_other_type(block, vol_type)
    long = read_long(block, vol_type, notes)
    matrix = _from_points(long.points) if long else read_matrix(_at_the_money(block), notes)
    unit = (long and long.unit) or unit
    quotes = [quote for _, quote in matrix.quotes]
    refuse_not_positive(block, quotes)
    if not long:
        _refuse_transposed(matrix)
    unit = units.find_unit(block, quotes, units.vol_scale(vol_type), unit, notes)
    vols = {key: vol for key, (_, vol) in units.distinct(block, matrix.quotes, unit).items()}
    expiries, tenors = tuple(matrix.expiries.values()), tuple(matrix.tenors.values())
    rows = tuple(tuple(vols.get((e.tenor, t.tenor)) for t in tenors) for e in expiries)
    return VolsTable(VolMatrix(vol_type, expiries, tenors, rows), unit)


def _refuse_transposed(matrix: WrittenMatrix) -> None:
    short_tenors = sum(tenor.years < 1 for tenor in matrix.tenors)
    if short_tenors > 1 and all(expiry.years >= 1 for expiry in matrix.expiries):
        raise ZcrError(
            "Vols: labels under a year run across and none run down, so the matrix looks "
            f"transposed. {_LAYOUT} If it is not, add an empty 6M row."
        )


def _at_the_money(block: CellBlock) -> CellBlock:
    """The block without its rows away from the money, if it has one for each expiry and strike."""
    for header, names in block.rows.items():
        if sum(map(is_tenor, names.values())) > 1:
            body = {
                n: row for n, row in block.below(header).items() if any(map(is_tenor, row.values()))
            }
            if (at := strike_column(names, list(body.values()), repeats=False)) is None:
                break
            away = [n for n in body if not block.read(n, at, is_at_the_money, "strike")]
            if len(away) == len(body):
                problem = "no row is at the money. Mark those that are with ATM, or an offset of 0."
                raise block.error(header, at, problem, "header")
            return replace(block, rows={n: row for n, row in block.rows.items() if n not in away})
    return block


def _from_points(points: list[VolPoint]) -> WrittenMatrix:
    """The matrix of a table in long form, with its labels from short to long."""
    matrix = WrittenMatrix({}, {}, [((e.tenor, t.tenor), quote) for e, t, quote in points if quote])
    for expiry in sorted((point.expiry for point in points), key=lambda label: label.tenor.years):
        matrix.expiries.setdefault(expiry.tenor, expiry)
    for tenor in sorted((point.tenor for point in points), key=lambda label: label.tenor.years):
        matrix.tenors.setdefault(tenor.tenor, tenor)
    return matrix


def refuse_not_positive(block: CellBlock, quotes: list[QuoteCell]) -> None:
    for quote in quotes:
        if quote.number.value <= 0:
            message = f"the vol is {quote}, and must be above zero. Leave it blank if unquoted."
            raise block.error(quote.row, quote.column, message, quote.label)


def read_matrix(block: CellBlock, notes: list[str]) -> WrittenMatrix:
    """Any table with tenors across and expiries down."""
    block = with_corner_units(block)
    header, first = _find_labels(block)
    for number, row in block.rows.items():
        if number < header and is_tenor(row.get(first)) and any(map(is_data, row.values())):
            raise block.error(number, first, ABOVE_HEADER)
    body = {number: row for number, row in block.below(header).items() if not is_comment(row)}
    tenors = _read_tenors(block, header, first, body, notes)
    matrix = WrittenMatrix({}, {}, [])
    for label in tenors.values():
        matrix.tenors.setdefault(label.tenor, label)
    for number, row in body.items():
        expiry = row.get(first)
        if not (is_tenor(expiry) or is_error(expiry) or any(is_data(row.get(t)) for t in tenors)):
            if any(is_tenor(row.get(column)) for column in tenors):
                raise block.error(number, first, "a second matrix starts here. Keep only one.")
            block.refuse_run_together(number, first)
            continue  # a remark
        label = block.read(number, first, read_label, "expiry")
        matrix.expiries.setdefault(label.tenor, label)
        for column, tenor in tenors.items():
            if quote := units.read_quote(block, number, column, f"{label} x {tenor}", notes):
                matrix.quotes.append(((label.tenor, tenor.tenor), quote))
    return matrix


def _find_labels(block: CellBlock) -> tuple[int, int]:
    """The row of tenors and the column of expiries."""
    found = [(row, column) for row, column, cell in block.cells() if is_tenor(cell)]
    for header, _ in Counter(row for row, _ in found).most_common(1):
        below = Counter(column for row, column in found if row > header)
        most = max(below.values(), default=0)
        first = min((column for column in below if 2 * below[column] > most), default=0)
        if first and any(row == header and column != first for row, column in found):
            return header, first
    for row, column, _ in block.cells():
        block.read(row, column, plain)
    raise ZcrError(f"{block.name}: no matrix with labels on two sides was found. {_LAYOUT}")


def _read_tenors(
    block: CellBlock, header: int, first: int, body: dict[int, Row], notes: list[str]
) -> dict[int, Label]:
    """The tenor of each column of the matrix. No column of numbers is passed over in silence."""
    block.refuse_errors(header)
    names = block.rows[header]
    cells = [(at, cell) for row in body.values() for at, cell in row.items() if at != first]
    numeric = {at for at, cell in cells if is_data(cell)}
    columns = [at for at in names if at != first and is_tenor(names[at])]
    labelled = Counter(at for at, cell in cells if at > columns[0] and is_tenor(cell))
    beside = min((at for at in labelled if at not in numeric and at not in columns), default=None)
    if beside is not None and beside < columns[-1]:
        raise block.error(header, beside, "a second matrix starts here. Keep only one.")
    for at in sorted(numeric - set(columns)):
        name = names.get(at)
        apart = at < min(first, columns[0]) or (at > columns[-1] + 1 and at - 1 not in numeric)
        worded = isinstance(name, str) and not any(map(str.isdigit, name))
        if (worded and not columns[0] < at < columns[-1]) or (name is None and apart):
            shown = f"at {block.address(header, at)}" if name is None else quoted(name)
            notes.append(f"{block.name}: the column {shown} is not used.")
        elif name is None:
            problem = "the column has numbers but no tenor. Give it one, or clear it."
            raise block.error(header, at, problem, "header")
        else:
            block.read(header, at, read_label, "tenor")
    return {at: block.read(header, at, read_label, "tenor") for at in columns}
