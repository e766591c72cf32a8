"""The Smile table: vols away from the money, or their spreads over it."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of
from zcr_xl.inputs.cells.lists import split_list
from zcr_xl.inputs.cells.numbers import read_number
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.setting_cells import StatedOptions
from zcr_xl.inputs.vols.matrix import VolsTable, refuse_not_positive
from zcr_xl.inputs.vols.smile_layouts import as_decimals, find_entries
from zcr_xl.inputs.vols.words import refuse_other_type
from zcr_xl.market.cube import Cube, SmileQuotes
from zcr_xl.market.quotes import Label, VolMatrix
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.marks.bad_quotes import cleaned

ExpiryAndTenor = tuple[Tenor, Tenor]

# The table's typical number, as a multiple of the vol at the money.
_AS_VOLS, _AS_SPREADS = (0.6, 2.5), (0.002, 0.5)


def read_smile(
    cells: object, vols: VolsTable, options: StatedOptions, notes: list[str]
) -> Cube | None:
    """The table as spreads over ATM. None if it is empty, or the setting `smile` passes it over."""
    block, matrix = CellBlock.of("Smile", cells), vols.matrix
    filled = [row for row in block.rows.values() if any(map(is_data, row.values()))]
    if len(filled) == 1 and "expiry" in map(key_of, filled[0].values()):
        return None  # a header with nothing under it
    if not block.rows:
        return None
    if options.get("smile", "auto") != "auto":
        notes.append(f"Smile: the table is not used, for smile={options['smile']}.")
        return None
    refuse_other_type(block, matrix.vol_type)
    entries = find_entries(block, matrix.vol_type, notes)
    if not entries:
        return None
    offsets = as_decimals(block, {entry.offset for entry in entries}, notes)
    keyed = [((e.expiry.tenor, e.tenor.tenor, offsets[e.offset]), e.quote) for e in entries]
    labels = {(e.expiry.tenor, e.tenor.tenor): (e.expiry, e.tenor) for e in entries}
    atm = {place: _interpolated(matrix, place) for place in labels}
    away = [(quote, atm[key[:2]]) for key, quote in keyed if key[2]]
    if not away:
        raise ZcrError("Smile: every quote is at the money. Add some away from it, or clear it.")
    kind, unit = _vols_or_spreads(block, away, vols, options.get("smile_quotes", "auto"))
    notes.append(f"Smile: it is read as {kind}, in {unit}.")
    if kind == "vols":
        refuse_not_positive(block, [quote for _, quote in keyed])
    by_place: dict[ExpiryAndTenor, dict[float, float]] = {}
    for (expiry, tenor, offset), (_, value) in units.distinct(block, keyed, unit).items():
        by_place.setdefault((expiry, tenor), {})[offset] = value
    warnings: list[str] = []
    found = [
        _as_spreads(labels[place], by_place[place], kind, atm[place])
        for place in sorted(by_place, key=lambda place: (place[0].years, place[1].years))
        if any(by_place[place])
    ]
    kept = cleaned(found, matrix.vol_type, warnings)
    return Cube(matrix.vol_type, kept, warnings=tuple(warnings))


def _as_spreads(
    labels: tuple[Label, Label], values: dict[float, float], kind: str, atm: float
) -> tuple[SmileQuotes, float]:
    """The cell, and the vol at the money that its spreads are over: its own, if it has one."""
    level = values.get(0.0, atm) if kind == "vols" else atm
    offsets = tuple(sorted(filter(None, values)))
    spreads = tuple(values[offset] - (level if kind == "vols" else 0.0) for offset in offsets)
    return SmileQuotes(*labels, offsets, spreads), level


def _interpolated(matrix: VolMatrix, place: ExpiryAndTenor) -> float:
    """The matrix at a cell: along each expiry's quoted tenors, then down the expiries."""
    rows: dict[float, list[tuple[float, float]]] = {}
    for (expiry, tenor), (*_, vol) in zip(matrix.cells, matrix.quoted, strict=True):
        rows.setdefault(expiry.years, []).append((tenor.years, vol))
    expiries = sorted(rows)
    column = [np.interp(place[1].years, *np.array(sorted(rows[e])).T) for e in expiries]
    return float(np.interp(place[0].years, expiries, column))


def _vols_or_spreads(
    block: CellBlock, away: Sequence[tuple[QuoteCell, float]], vols: VolsTable, stated: str
) -> tuple[str, str]:
    """Whether the table holds vols or spreads, and in which unit.

    It is judged as a whole against the matrix, whose own unit is tried first.
    """
    sized = [(quote, atm) for quote, atm in away if quote.number.value]
    if not sized:  # a flat smile
        return "spreads", vols.unit
    is_positive = 20 * sum(quote.number.value <= 0 for quote, _ in away) < len(away)
    readings = []
    for unit in dict.fromkeys((vols.unit, *units.vol_scale(vols.matrix.vol_type).units)):
        size = median(abs(quote.number.as_decimal(unit)) / atm for quote, atm in sized)
        if stated != "spreads" and is_positive and _AS_VOLS[0] < size < _AS_VOLS[1]:
            readings.append(("vols", unit))
        elif stated != "vols" and size < (_AS_SPREADS[1] if stated == "auto" else _AS_VOLS[1]):
            readings += [("spreads", unit)] if size > _AS_SPREADS[0] else []
    others = [unit for kind, unit in readings[1:] if kind == "vols"]
    if readings and not (readings[0][0] == "spreads" and others):
        return readings[0]
    quote, atm = sized[len(sized) // 2]
    beside = f"beside {vols.matrix.vol_type.show(atm)} at the money, {quote}"
    if readings:
        problem = f"may be a spread in {readings[0][1]}, or a vol in {others[0]}. Set smile_quotes"
    else:
        problem = "is neither a likely vol nor a likely spread. Check vol_type and smile_quotes"
    raise block.error(quote.row, quote.column, f"{beside} {problem}.", quote.label)


def read_offsets(cell: Cell) -> tuple[float, ...]:
    """A list of distances from the forward. A bare one is in bp."""
    offsets = tuple(read_number(entry).as_decimal("bp") for entry in split_list(cell))
    if max(map(abs, offsets)) > limits.SMILE_OFFSET:
        raise ZcrError(f"an offset is past {1e4 * limits.SMILE_OFFSET:,.0f} bp. Give nearer ones.")
    return offsets
