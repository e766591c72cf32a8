"""The Fixings table: published rates by index and date."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache, partial
from itertools import pairwise

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, plain, quoted
from zcr_xl.inputs.cells.times import Order, date_order, read_date
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.fixings.index_names import index_name, is_index_of, is_published
from zcr_xl.inputs.fixings.layout import FixingSeries, FixingsLayout, find_series
from zcr_xl.inputs.fixings.units import CurveLevels, judge_unit
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import Fixing

Key = tuple[str, date]

_NEAR_DAYS = 7  # no index moves a hundredfold within this
_NEW_YORK_FED = {"effective_date", "rate_type", "rate"}  # whose dates have the month first
_MOST_NAMED = 8


def read_fixings(
    cells: object,
    convention: Convention,
    unit: str,
    curve_unit: str | None,
    notes: list[str],
    levels: CurveLevels | None = None,
) -> tuple[Fixing, ...]:
    """The fixings of the convention's indices, as decimals, by index and date.

    `curve_unit` is what Rates turned out to have, and `levels` are its rates.
    """
    table = find_series(CellBlock.of("Fixings", cells), convention.currency, notes)
    block, keyed = table.block, list[tuple[Key, QuoteCell]]()
    passed_over: dict[str, ZcrError | None] = {}
    for series in table.series:
        by_index: dict[str, list[tuple[date, QuoteCell]]] = {}
        for index, day, quote in _read_series(table, series, convention, passed_over, notes):
            by_index.setdefault(index, []).append((day, quote))
        for index, dated in by_index.items():
            found = _find_unit(block, series, index, dated, levels, unit, curve_unit, notes)
            keyed += [((index, day), quote.in_unit(found)) for day, quote in dated]
    if len(keyed) > limits.FIXINGS:
        raise ZcrError(f"Fixings: {len(keyed):,} are given. Give at most {limits.FIXINGS:,}.")
    if not keyed and (error := next(filter(None, passed_over.values()), None)):
        raise error
    if passed_over:
        names = ", ".join(list(passed_over)[:_MOST_NAMED])
        notes.append(f"Fixings: not used, as no index of {convention.name}: {names}.")
    fixings = units.distinct(block, keyed, "decimal")
    order = sorted(fixings)
    for first, second in pairwise(order):
        if first[0] == second[0] and (second[1] - first[1]).days <= _NEAR_DAYS:
            units.refuse_slip(block, *fixings[first], fixings[second][1])
            units.refuse_slip(block, *fixings[second], fixings[first][1])
    return tuple(Fixing(*key, fixings[key][1]) for key in order)


def _read_series(
    table: FixingsLayout,
    series: FixingSeries,
    convention: Convention,
    passed_over: dict[str, ZcrError | None],
    notes: list[str],
) -> Iterator[tuple[str, date, QuoteCell]]:
    """Each fixing of one of the convention's indices.

    Any other name goes into `passed_over`, with an error if it is no index at all.
    """
    block = table.block
    rows = {n: row for n, row in block.below(table.header).items() if _is_fixing(row, series)}
    name_of = cache(partial(index_name, currency=convention.currency))
    is_ours = cache(partial(is_index_of, convention=convention))
    read_day = cache(partial(read_date, order=_find_order(table, rows, series.dates, notes)))
    for number, row in rows.items():
        block.refuse_overflow(table.header, number)
        index = series.name
        if isinstance(index, int):
            index = block.read(number, index, name_of, "index")
            if series.tenors and series.tenors in row and index.endswith(("IBOR", "CMS")):
                index = name_of(f"{index} {plain(row[series.tenors])}")
        if not is_ours(index):
            if index not in passed_over:
                passed_over[index] = _no_index(block, number, series, index)
            continue
        day = block.read(number, series.dates, read_day, f"{index} date")
        if quote := units.read_quote(block, number, series.rates, f"{index} {day}", notes):
            yield index, day, quote


def _no_index(block: CellBlock, row: int, series: FixingSeries, name: str) -> ZcrError | None:
    if isinstance(series.name, str) or is_published(name):
        return None
    shown = quoted(block.rows[row][series.name])
    problem = f"{shown} is not an index. Write it like SOFR, LIBOR3M or CMS10Y."
    return block.error(row, series.name, problem, "index")


def _is_fixing(row: Row, series: FixingSeries) -> bool:
    """Whether the row is more than a remark."""
    when = row.get(series.dates)
    dated = isinstance(when, date | float) or (isinstance(when, str) and when[0].isdigit())
    return (dated or is_error(when) or is_data(row.get(series.rates))) and not is_comment(row)


def _find_unit(
    block: CellBlock,
    series: FixingSeries,
    index: str,
    dated: list[tuple[date, QuoteCell]],
    levels: CurveLevels | None,
    stated: str,
    curve_unit: str | None,
    notes: list[str],
) -> str:
    quotes = [quote for _, quote in dated]
    heading = next((cell for cell in series.headings if units.header_unit(cell)), None)
    bare = {day: quote for day, quote in dated if quote.number.value and not quote.number.unit}
    if heading or not bare or levels is None:
        return units.find_rate_unit(block, quotes, heading, stated, curve_unit, notes)
    unit = judge_unit(block, index, bare, levels, stated, curve_unit)
    units.refuse_absurd(block, quotes, units.RATES, unit)
    if unit != stated:
        notes.append(f"Fixings: {index} is read as {unit} (inferred).")
    return unit


def _find_order(
    table: FixingsLayout, rows: dict[int, Row], column: int, notes: list[str]
) -> Order | None:
    """Whether day or month comes first in text such as 03/04/2026, if the other dates prove it."""
    block = table.block
    cells = {number: row[column] for number, row in rows.items() if column in row}
    proofs = {order: number for number, cell in cells.items() if (order := date_order(cell))}
    if (
        not proofs
        and set(map(key_of, block.rows.get(table.header or 0, {}).values())) >= _NEW_YORK_FED
    ):
        return _new_york_order(cells.values())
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


def _new_york_order(cells: Iterable[Cell]) -> Order | None:
    """The order of dates in a short download from the New York Fed, if month first fits.

    A few days prove no order. Read month first, they must still span only a few days.
    """
    try:
        days = [read_date(cell, "month first") for cell in cells]
    except ZcrError:
        return None
    return "month first" if days and (max(days) - min(days)).days < 12 else None
