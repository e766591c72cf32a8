"""The Fixings table: published rates by index and date."""

import re
from datetime import date
from functools import cache, partial
from itertools import pairwise

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import Fixing
from zcr_xl.tables.reader import units
from zcr_xl.tables.reader.block import Block, Row, is_comment, is_data
from zcr_xl.tables.reader.cells import Cell, is_error, plain, quoted
from zcr_xl.tables.reader.records import Fields, find_records
from zcr_xl.tables.reader.times import Order, date_order, read_date

_FIELDS = Fields(
    {
        "index": ("indexname", "name", "ratetype", "benchmark"),
        "date": ("fixingdate", "day", "effectivedate"),
        "rate": ("fixing", "value", "fixingrate"),
    },
    required=("index", "date", "rate"),
)
_NEAR_DAYS = 7  # no index moves a hundredfold within this
_OTHER_NAMES = {"\u20acSTR": "ESTR", "ESTER": "ESTR", "TONAR": "TONA"}


def read_fixings(
    cells: object, convention: Convention, unit: str, curve_unit: str | None, notes: list[str]
) -> tuple[Fixing, ...]:
    """The fixings as decimals, by index and date. `curve_unit` is what Rates turned out to have."""
    records = find_records(Block.of("Fixings", cells), _FIELDS, notes)
    if not records.columns:
        return ()
    block = records.block
    index, day, rate = (records.columns[name] for name in _FIELDS.required)
    rows = {number: row for number, row in records.rows.items() if _is_fixing(row, day, rate)}
    if len(rows) > limits.FIXINGS:
        raise ZcrError(f"Fixings: {len(rows):,} are given. Give at most {limits.FIXINGS:,}.")
    read_index = cache(partial(_read_index, currency=convention.currency))
    read_day = cache(partial(read_date, order=_find_order(block, rows, day, notes)))
    keyed = []
    for number in rows:
        block.refuse_overflow(records.header, number)
        name = block.read(number, index, read_index, "index")
        when = block.read(number, day, read_day, f"{name} date")
        if quote := units.read_quote(block, number, rate, f"{name} {when}", notes):
            keyed.append(((name, when), quote))
    quotes = [quote for _, quote in keyed]
    unit = units.find_rate_unit(block, quotes, records.heading("rate"), unit, curve_unit, notes)
    fixings = units.distinct(block, keyed, unit)
    order = sorted(fixings)
    for first, second in pairwise(order):
        if first[0] == second[0] and (second[1] - first[1]).days <= _NEAR_DAYS:
            units.refuse_slip(block, *fixings[first], fixings[second][1])
            units.refuse_slip(block, *fixings[second], fixings[first][1])
    return tuple(Fixing(*key, fixings[key][1]) for key in order)


def _is_fixing(row: Row, day: int, rate: int) -> bool:
    """Whether the row is more than a remark."""
    when = row.get(day)
    dated = isinstance(when, date | float) or (isinstance(when, str) and when[0].isdigit())
    return (dated or is_error(when) or is_data(row.get(rate))) and not is_comment(row)


def _read_index(cell: Cell, currency: str) -> str:
    """The index as a formula spells it: USD-LIBOR-3M and 3M Libor are both LIBOR3M."""
    name = re.sub(r"[-_ /.]", "", plain(cell).upper())
    if not name.startswith("EURIBOR"):
        name = name.removeprefix(currency)
    name = re.sub(r"^([0-9]+[MY])([A-Z]+)$", r"\2\1", _OTHER_NAMES.get(name, name))
    if not re.fullmatch(r"[A-Z]+(?:[0-9]+[DWMY])?", name):
        raise ZcrError(f"{quoted(cell)} is not an index. Write it like SOFR, LIBOR3M or CMS10Y.")
    return name.replace("IBOR1Y", "IBOR12M")


def _find_order(block: Block, rows: dict[int, Row], column: int, notes: list[str]) -> Order | None:
    """Whether day or month comes first in text such as 03/04/2026, if the other dates prove it."""
    cells = {number: row[column] for number, row in rows.items() if column in row}
    proofs = {order: number for number, cell in cells.items() if (order := date_order(cell))}
    if len(proofs) != 1:
        return None
    ((order, proof),) = proofs.items()
    real = {number: cell for number, cell in cells.items() if isinstance(cell, date)}
    if real and all(cell.day <= 12 for cell in real.values()):
        raise block.error(
            next(iter(real)),
            column,
            f"this is a real date, but cell {block.address(proof, column)} is text, so Excel may "
            "have swapped day and month. Import the column again in the right order.",
            "date",
        )
    notes.append(f"Fixings: dates are read {order}, as cell {block.address(proof, column)} shows.")
    return order
