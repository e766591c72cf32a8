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

_CLEAR_RATE = 0.005  # under this, neighbouring rates can really differ a hundredfold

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
        header = None if layout.header is None else block.get(layout.header, column.sides[0])
        for label, quote in read_column(layout, column, notes):
            key = (column.curve or own, label.tenor)
            labels.setdefault(key, label)
            by_unit.setdefault(units.header_unit(header) or unit, []).append((key, quote))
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

    def refuse(quote: Quote, value: float, other: float) -> None:
        if quote.number.unit is None:
            message = (
                f"{quote} reads as {value:.4%}, beside rates near {other:.2%}. Use one unit for "
                "the whole table; or, if that is right, write the unit in the cell, like 0.05%."
            )
            raise block.error(quote.row, quote.column, message, quote.label)

    for curve, other in (("swap", "ois"), ("ois", "swap")):
        column = [rate for key, rate in rates.items() if key[0] == curve]
        for at, (quote, value) in enumerate(column):
            beside = [rate for _, rate in column[max(at - 1, 0) : at] + column[at + 1 : at + 2]]
            if beside and _is_slipped(value, sum(beside) / len(beside)) and _agree(beside):
                refuse(quote, value, beside[0])
        pairs = [
            (*rate, rates[other, key[1]][1])
            for key, rate in rates.items()
            if key[0] == curve and (other, key[1]) in rates
        ]
        slipped = [pair for pair in pairs if _is_slipped(pair[1], pair[2])]
        if 2 * len(slipped) > len(pairs):
            refuse(*slipped[-1])


def _is_slipped(value: float, reference: float) -> bool:
    return abs(reference) >= _CLEAR_RATE and 0.6 < 100 * value / reference < 1.5


def _agree(rates: list[float]) -> bool:
    """Whether a curve does not merely pass through zero between these neighbours."""
    return min(rates) > 0 or max(rates) < 0
