"""The convexity column of the Rates table: a future's rate less the forward rate."""

from collections.abc import Sequence
from dataclasses import replace

from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.numbers import read_number
from zcr_xl.inputs.rates.instruments import PendingQuote
from zcr_xl.inputs.rates.rows import RowDescriptions

_LOWEST_VOL = 0.0025  # under this, bare basis points may be percent at a usual vol
_LARGEST = 0.02


def with_convexity(
    rows: RowDescriptions, entries: Sequence[PendingQuote], notes: list[str]
) -> list[PendingQuote]:
    """Bare numbers are basis points, if that is the size that a usual vol would give them."""
    block, at = rows.layout.block, rows.columns.get("convexity")
    futures = [entry for entry in entries if entry.instrument.kind == "future"]
    if at is None or not futures:
        notes += ["Rates: the futures have no convexity column."] if futures else []
        return list(entries)
    read = {e: rows.read(e.quote.row, "convexity", read_number, e.quote.label) for e in entries}
    given = {entry: number for entry, number in read.items() if number and number.value}
    unit = units.header_unit(rows.layout.headings[at])
    bare = [entry for entry in futures if entry in given and not given[entry].unit]
    if bare and not unit:
        last = max(bare, key=lambda entry: entry.instrument.label.tenor.years)
        end = (
            last.instrument.label.tenor.years
        )  # convexity is about half of vol squared x start x end
        if abs(given[last].as_decimal("bp")) < _LOWEST_VOL**2 * end * (end - 0.25) / 2:
            problem = (
                f"{given[last].value:g} is very small for basis points. Head the column "
                "convexity (bp), convexity (%) or convexity (decimal)."
            )
            raise block.error(last.quote.row, at, problem, f"{last.quote.label} convexity")
        notes.append("Rates: convexity is read as bp (inferred).")
    sizes = {entry: number.as_decimal(unit or "bp") for entry, number in given.items()}
    negative = all(size < 0 for size in sizes.values())  # written as what is added to the rate
    for entry, size in sizes.items():
        if entry not in futures or abs(size) > _LARGEST or (size < 0 and not negative):
            problem = (
                f"it is {size * 1e4:g} bp. Give a convexity to futures alone, with one sign, and "
                "of the size of a few basis points."
            )
            raise block.error(entry.quote.row, at, problem, f"{entry.quote.label} convexity")
    return [
        e._replace(instrument=replace(e.instrument, convexity=abs(sizes.get(e, 0.0))))
        for e in entries
    ]
