"""Scenario shifts: a list of parallel moves, or one move laid out as the quotes are.

A bare number is in the market's own unit: basis points, or vol points for lognormal vols.
A list of vol shifts may also move the smile, as `skew 5` and `wings -2` do, in normal bp.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import Cell, plain
from zcr_xl.inputs.cells.lists import split_list
from zcr_xl.inputs.cells.numbers import UNITS, WrittenNumber, read_number
from zcr_xl.inputs.cells.times import is_date, is_tenor, read_date, read_tenor
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.rates.columns import grouped, note_unused, one_column, read_mid, unit_of
from zcr_xl.inputs.rates.layout import find_layout
from zcr_xl.inputs.rates.pillars import is_pillar
from zcr_xl.inputs.rates.words import Role
from zcr_xl.inputs.vols.matrix import read_matrix
from zcr_xl.market.quotes import Place, RateQuote, Shift, VolMatrix, VolType
from zcr_xl.market.tenor import Tenor

K = TypeVar("K")

_BY_BUCKET = "by bucket"
_NO_TENOR = Tenor(0, "D")
_SMILE_MOVE = re.compile(r"(skew|wings?) ?:? ?(.+)")
_SMALLEST = 0.05  # a bare shift under this was meant as a decimal


def vol_shift_unit(vol_type: VolType) -> str:
    return "bp" if vol_type.name == "normal" else "percent"


def read_vol_move(cell: Cell) -> WrittenNumber | Shift:
    """One entry of a list of vol shifts."""
    match = _SMILE_MOVE.fullmatch(plain(cell).lower())
    if match is None:
        return read_number(cell)
    number = read_number(match[2])
    _refuse_decimals(match[1], [number], "bp")
    size = number.as_decimal("bp")
    if match[1] == "skew":
        return Shift(f"skew {1e4 * size:+g} bp", 0.0, skew=size)
    return Shift(f"wings {1e4 * size:+g} bp", 0.0, wings=size)


def parallel_shifts(
    name: str, numbers: Sequence[WrittenNumber | Shift], unit: str
) -> tuple[Shift, ...]:
    """A shift for each number, named by its size."""
    if len(numbers) > limits.SCENARIOS:
        raise ZcrError(f"{name}: {len(numbers):,} are given. Give at most {limits.SCENARIOS}.")
    _refuse_decimals(name, [each for each in numbers if isinstance(each, WrittenNumber)], unit)
    suffix = " bp" if unit == "bp" else " vol points"

    def named(size: float) -> Shift:
        return Shift(f"{size / 10 ** UNITS[unit]:+g}{suffix}", size)

    return tuple(n if isinstance(n, Shift) else named(n.as_decimal(unit)) for n in numbers)


def read_rate_shifts(cells: object, quotes: Sequence[RateQuote]) -> tuple[Shift, ...]:
    """Parallel shifts, or a table like Rates. Its unnamed column moves both curves."""
    block = CellBlock.of("rate_shifts", cells)
    has_labels = any(is_pillar(cell) or is_date(cell) for _, _, cell in block.cells())
    if block.lone or not has_labels:  # a list such as 5, 10, 25 has the form of a date
        return _read_parallel(block, "bp")
    layout, moves = find_layout(block), []
    keys = [(quote.curve, quote.place) for quote in quotes]
    curves = {quote.curve for quote in quotes}
    named = grouped(layout.roles, lambda at: _curve_to_shift(layout.roles[at], curves))
    if len(named) > 1 and (unnamed := named.pop(None, None)) and "swap" not in named:
        problem = "it stands beside a column that names its curve. Name this one too."
        raise layout.block.error(layout.header or 0, unnamed[0], problem, "header")
    columns = [one_column(layout, curve, group) for curve, group in named.items()]
    note_unused(layout, columns, (), [])
    for column in columns:
        for row in layout.quoted_rows(column.pillars, column.numbers):
            text, places = layout.block.read(row, column.pillars, partial(_places, quotes), "tenor")
            name = f"{column.curve} {text}" if column.curve else text
            if bare := read_mid(layout, row, column.numbers, name, []):
                unit = bare.number.unit or unit_of(layout, column)
                move = bare._replace(number=WrittenNumber(bare.number.value, unit))
                matches = [
                    key for key in keys if key[1] in places and column.curve in (None, key[0])
                ]
                moves += [(key, move) for key in matches or [(name, (None, _NO_TENOR))]]
    return (_by_bucket(layout.block, moves, keys, "bp"),)


def _curve_to_shift(role: Role, curves: set[str]) -> str | None:
    if role.is_overnight or not role.is_swap:
        return "ois" if role.is_overnight else None
    return next((name for name in curves if name.endswith(f"R{role.index_tenor}")), "swap")


def _places(quotes: Sequence[RateQuote], cell: Cell) -> tuple[str, set[Place]]:
    """The label, and the quotes that it names: by their tenor, or as the ladder spells them."""
    text = str(read_date(cell)) if is_date(cell) else plain(cell)
    places = {quote.place for quote in quotes if quote.label.text.lower() == text.lower()}
    if is_tenor(cell) or not (places or is_pillar(cell) or is_date(cell)):
        places.add((None, read_tenor(cell)))
    return text, places


def read_vol_shifts(cells: object, vols: VolMatrix) -> tuple[Shift, ...]:
    """Parallel shifts, or a table like Vols."""
    block, unit = CellBlock.of("vol_shifts", cells), vol_shift_unit(vols.vol_type)
    if not any(is_tenor(cell) for _, _, cell in block.cells()):
        return _read_parallel(block, unit)
    return (_by_bucket(block, read_matrix(block, []).quotes, list(vols.cells), unit),)


def _read_parallel(block: CellBlock, unit: str) -> tuple[Shift, ...]:
    def read(cell: Cell) -> list[WrittenNumber | Shift]:
        one = read_vol_move if block.name == "vol_shifts" else read_number
        return [one(entry) for entry in (split_list(cell) if block.lone else [cell])]

    numbers = [n for row, column, _ in block.cells() for n in block.read(row, column, read)]
    return parallel_shifts(block.name, numbers, unit)


def _by_bucket(
    block: CellBlock, moves: Iterable[tuple[K, QuoteCell]], keys: list[K], unit: str
) -> Shift:
    sizes: Mapping[K, tuple[QuoteCell, float]] = units.distinct(block, moves, unit)
    _refuse_decimals(block.name, [quote.number for quote, _ in sizes.values()], unit)
    for key, (quote, size) in sizes.items():
        if size and key not in keys:
            message = "the market has no such quote to shift. Clear it, or use a quoted label."
            raise block.error(quote.row, quote.column, message, quote.label)
    return Shift(_BY_BUCKET, tuple(sizes[key][1] if key in sizes else 0.0 for key in keys))


def _refuse_decimals(name: str, numbers: Iterable[WrittenNumber], unit: str) -> None:
    largest = max((abs(number.value) for number in numbers if number.unit is None), default=0.0)
    if 0 < largest <= _SMALLEST:
        word, example = ("basis points", "25bp") if unit == "bp" else ("vol points", "2%")
        raise ZcrError(
            f"{name}: {largest:g} looks like a decimal, but a bare shift is in {word}. Write it "
            f"with its unit, like {example}."
        )
