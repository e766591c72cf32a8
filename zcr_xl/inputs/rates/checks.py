"""Numbers in the Rates table that are not what their header says, or are not to be trusted."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import key_of
from zcr_xl.inputs.cells.numbers import WrittenNumber, parse_number
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.rates.columns import QuoteColumn, is_price
from zcr_xl.inputs.rates.instruments import PendingQuote
from zcr_xl.inputs.rates.layout import RatesLayout
from zcr_xl.market.quotes import RateQuote

_HIGHEST_PERCENT = 15.0  # beside numbers near 100, one under this is a rate in percent
_WIDE = 5.0  # times the spreads of its neighbours
_LEAST_WIDE, _ALWAYS_WIDE = 2e-4, 50e-4
_NEIGHBOURS = 2  # on each side
_MOST_WARNINGS = 4


def refuse_prices(
    block: CellBlock, column: QuoteColumn, entries: Sequence[PendingQuote], unit: str
) -> None:
    """Refuse numbers near 100 that are prices, and would be read as rates of about 100 bp."""
    bare = [entry.quote for entry in entries if not entry.quote.number.unit]
    priced = [quote for quote in bare if is_price(quote.number)]
    others = [abs(quote.number.value) for quote in bare if not is_price(quote.number)]
    if unit == "bp":
        doubtful = column.role.is_price and not others
    else:
        mixed = bool(others) and max(others) < _HIGHEST_PERCENT
        # A flat curve of round numbers may well be in basis points, if it is called rates.
        is_round = column.role.says_rate and all(quote.number.value % 1 == 0 for quote in priced)
        doubtful = column.role.is_price or mixed or not (others or is_round)
    if priced and doubtful:
        raise block.error(
            priced[0].row,
            priced[0].column,
            f"{priced[0]} looks like a price, not a rate. Give the yield; or, for a future, name "
            "its contract, like H27. If it is in basis points, head the column rate (bp).",
            priced[0].label,
        )


def refuse_factors(block: CellBlock, entries: Sequence[PendingQuote]) -> None:
    """Refuse numbers that fall steadily from just under one: they are discount factors."""
    points = sorted((e.instrument.label.tenor.years, e.quote.number.value) for e in entries)
    if len(points) < 3 or any(e.quote.number.unit for e in entries) or min(points)[0] <= 0:
        return
    if min(value for _, value in points) <= 0:
        return
    scale = 100 if is_price(WrittenNumber(points[0][1])) else 1  # factors are sometimes per hundred
    zeros = [-math.log(value / scale) / years for years, value in points]
    steady = all(abs(a - b) < 0.02 for a, b in pairwise(zeros))
    if steady and -0.01 < min(zeros) <= max(zeros) < 0.2 and points[-1][1] < 0.97 * points[0][1]:
        first = entries[0].quote
        raise block.error(
            first.row,
            first.column,
            "these numbers fall from one as discount factors do. Head the column discount; or, "
            "if they are rates, rate (%).",
            first.label,
        )


def refuse_shifted(layout: RatesLayout) -> None:
    """Refuse Bloomberg's export of a shifted curve, which has the quotes both before and after."""
    if any(key_of(cell) == "shifted_rate" for cell in layout.headings.values()):
        for at in (at for at, role in layout.roles.items() if role.has("shift")):
            for number, row in layout.body.items():
                if (shift := parse_number(row.get(at))) and shift.value:
                    problem = (
                        "the curve was exported with a shift, so either column may be meant. "
                        "Remove Shifted Rate; or remove Market Rate, and rename the other rate."
                    )
                    raise layout.block.error(number, at, problem, "shift")


def refuse_mixed_units(block: CellBlock, rates: Sequence[tuple[RateQuote, QuoteCell]]) -> None:
    """Refuse a bare number, or a whole column, that is a hundredth of the rates beside it."""
    curves: dict[str, dict[object, tuple[QuoteCell, float]]] = {}
    for rate, quote in rates:
        curves.setdefault(rate.curve, {})[rate.place] = quote, rate.rate
    for column in curves.values():
        values = [value for _, value in column.values()]
        for at, (quote, value) in enumerate(column.values()):
            beside = values[max(at - 1, 0) : at] + values[at + 1 : at + 2]
            if not beside or min(beside) < 0 < max(beside):  # the curve passes through zero
                continue
            for reference in beside:
                units.refuse_slip(block, quote, value, reference)
        for other in curves.values():
            pairs = [(*column[place], other[place][1]) for place in column if place in other]
            slipped = [pair for pair in pairs if units.is_slip(*pair)]
            if 2 * len(slipped) > len(pairs):
                units.refuse_slip(block, *slipped[-1])


def spread_warnings(
    layout: RatesLayout, column: QuoteColumn, entries: Sequence[PendingQuote], unit: str
) -> Mapping[int, str]:
    """By row: a bid above its ask, or a spread that is far wider than those around it."""
    spreads: dict[PendingQuote, float] = {}
    for entry in sorted(entries, key=lambda entry: entry.instrument.label.tenor.years):
        sides = [parse_number(layout.body[entry.quote.row].get(at)) for at in column.bid_ask]
        if sides and (bid := sides[0]) and (ask := sides[1]):
            own = "percent" if entry.instrument.kind == "future" and is_price(bid) else unit
            spreads[entry] = ask.as_decimal(own) - bid.as_decimal(own)
    # A yield falls as its price rises, so a table of yields may have every bid above its ask.
    by_price = column.role.is_yield and all(spread <= 0 for spread in spreads.values())
    widths, warnings = [abs(spread) for spread in spreads.values()], {}
    for at, (entry, spread) in enumerate(spreads.items()):
        around = widths[max(at - _NEIGHBOURS, 0) : at] + widths[at + 1 : at + 1 + _NEIGHBOURS]
        usual, width = median(around or [0.0]), f"{abs(spread) * 1e4:.3g} bp"
        is_rate_of_future = entry.instrument.kind == "future" and entry.quote.number.unit is None
        if spread < 0 and not (by_price or is_rate_of_future):
            problem = f"the bid is above the ask, by {width}"
        elif usual and abs(spread) > max(_WIDE * usual, _LEAST_WIDE):
            times = abs(spread) / usual
            problem = f"the spread from bid to ask, {width}, is {times:.0f} times its neighbours'"
        elif abs(spread) > _ALWAYS_WIDE:
            problem = f"the spread from bid to ask is {width}"
        else:
            continue
        warnings[entry.quote.row] = f"Rates {entry.instrument.name}: {problem}. Check its mid."
    return _few(warnings)


def _few(warnings: dict[int, str]) -> dict[int, str]:
    """The first few warnings, with a count of the rest. Every trade repeats each of them."""
    rows = list(warnings)
    if len(rows) > _MOST_WARNINGS:
        warnings[rows[_MOST_WARNINGS - 1]] += f" {len(rows) - _MOST_WARNINGS} more are in doubt."
    return {row: warnings[row] for row in rows[:_MOST_WARNINGS]}
