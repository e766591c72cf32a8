"""A history of curves, as central banks publish it: tenors across, and a row for each day."""

from dataclasses import replace
from datetime import date
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.times import is_date, is_tenor, proven_order, read_date

_LEAST_TENORS = 3


def curve_of_day(block: CellBlock, today: date | None, notes: list[str]) -> CellBlock:
    """The titles, the tenors and the valuation date's row. Any other table is left as it is."""
    across = (
        n for n, row in block.rows.items() if sum(map(is_tenor, row.values())) >= _LEAST_TENORS
    )
    header = next(across, None)
    if header is None or today is None:
        return block
    first = min(at for at, cell in block.rows[header].items() if is_tenor(cell)) - 1
    cells = {n: row[first] for n, row in block.below(header).items() if is_date(row.get(first))}
    if not cells or any(is_tenor(cell) for n in cells for cell in block.rows[n].values()):
        return block
    read = partial(read_date, order=proven_order(cells.values()))
    days = {number: block.read(number, first, read, "date") for number in cells}
    rows = {number: row for number, row in block.rows.items() if number <= header}
    rows[header] = {first: "tenor"} | {at: cell for at, cell in rows[header].items() if at > first}
    chosen = {n: {**block.rows[n], first: "rate"} for n, day in days.items() if day == today}
    if not chosen:
        raise ZcrError(
            f"Rates: its rows run from {min(days.values())} to {max(days.values())}, and none is "
            f"for the valuation date, {today}. Add that row, or change valuation_date."
        )
    notes.append(f"Rates: the row of {today} is used.")
    return replace(block, rows=rows | chosen)
