"""The Rates table: par rates by tenor, running down or across."""

from collections.abc import Mapping
from dataclasses import dataclass

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import Label, RateQuote
from zcr_xl.market.tenor import Tenor
from zcr_xl.tables.reader import units
from zcr_xl.tables.reader.block import Block
from zcr_xl.tables.reader.rate_columns import find_layout, read_column
from zcr_xl.tables.reader.units import Quote

Key = tuple[str, Tenor]


@dataclass(frozen=True)
class Rates:
    quotes: tuple[RateQuote, ...]
    unit: str | None  # of the bare numbers, if there are any


def read_rates(cells: object, convention: Convention, unit: str, notes: list[str]) -> Rates:
    """The quotes as decimals. An unnamed column holds the convention's own swaps."""
    layout = find_layout(Block.of("Rates", cells), notes)
    block, own = layout.block, "swap" if convention.term_index else "ois"
    labels: dict[Key, Label] = {}
    by_unit: dict[str, list[tuple[Key, Quote]]] = {}
    for column in layout.columns:
        for label, quote in read_column(layout, column, notes):
            key = (column.curve or own, label.tenor)
            labels.setdefault(key, label)
            by_unit.setdefault(layout.unit_of(column) or unit, []).append((key, quote))
    if not 0 < len(labels) <= limits.RATE_QUOTES:
        raise ZcrError(f"Rates: {len(labels)} are quoted. Give 1 to {limits.RATE_QUOTES}.")
    rates: dict[Key, tuple[Quote, float]] = {}
    bare_unit = None
    for stated, keyed in by_unit.items():
        found = units.find_unit(block, [quote for _, quote in keyed], units.RATES, stated, notes)
        rates |= units.distinct(block, keyed, found)
        bare_unit = found if any(not quote.number.unit for _, quote in keyed) else bare_unit
    order = sorted(rates, key=lambda key: (key[0] != "swap", key[1].years))
    _refuse_mixed_units(block, {key: rates[key] for key in order})
    return Rates(tuple(RateQuote(key[0], labels[key], rates[key][1]) for key in order), bare_unit)


def _refuse_mixed_units(block: Block, rates: Mapping[Key, tuple[Quote, float]]) -> None:
    """A bare number, or a whole column, that is a hundredth of the rates beside it."""
    for curve, other in (("swap", "ois"), ("ois", "swap")):
        column = {key[1]: rate for key, rate in rates.items() if key[0] == curve}
        values = [value for _, value in column.values()]
        for at, (quote, value) in enumerate(column.values()):
            beside = values[max(at - 1, 0) : at] + values[at + 1 : at + 2]
            if not beside or min(beside) < 0 < max(beside):  # the curve passes through zero
                continue
            for reference in beside:
                units.refuse_slip(block, quote, value, reference)
        pairs = [(*column[t], rates[other, t][1]) for t in column if (other, t) in rates]
        slipped = [pair for pair in pairs if units.is_slip(*pair)]
        if 2 * len(slipped) > len(pairs):
            units.refuse_slip(block, *slipped[-1])
