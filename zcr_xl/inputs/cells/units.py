"""Whether a table's bare numbers are decimals, percent or basis points.

A table is judged as a whole by its level: its largest rate, or its median vol. No one cell ever
has its unit guessed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple, TypeVar

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.cells.numbers import UNITS, WrittenNumber, read_number
from zcr_xl.market.quotes import VolType

K = TypeVar("K")

_UNQUOTED = ("-", "--", "n/a", "na", "n.a.", "nan", "null", "none", ".", "nd")
_CLEAR_RATE = 0.005  # under this, neighbouring rates can really differ a hundredfold
_HEADER_UNITS = {"pct": "percent", "bps": "bp"} | {unit: unit for unit in UNITS}


class QuoteCell(NamedTuple):
    """A number in its cell. `label` says what it stands for, as in 5Y x 10Y."""

    number: WrittenNumber
    row: int
    column: int
    label: str
    unit: str | None = None  # of its own column, where a table's columns may differ

    def __str__(self) -> str:
        return f"{self.number.value:g}"

    def in_unit(self, unit: str) -> "QuoteCell":
        return self._replace(unit=unit)


@dataclass(frozen=True)
class QuoteScale:
    """The levels, as decimals, that one kind of quote has in real markets."""

    noun: str
    setting: str
    level: Callable[[Sequence[float]], float]
    usual: tuple[float, float]  # `auto` takes a unit that puts the level here
    possible: tuple[float, float]  # a level outside these is absurd
    units: tuple[str, ...] = tuple(UNITS)
    lowest: float = -float("inf")  # no usual table has a quote under this

    def plausible(self, values: Sequence[float]) -> list[str]:
        """The units in which these bare numbers make a usual table."""
        level, least, (low, high) = (
            WrittenNumber(self.level(values)),
            WrittenNumber(min(values)),
            self.usual,
        )
        return [
            unit
            for unit in self.units
            if low <= level.as_decimal(unit) <= high and least.as_decimal(unit) >= self.lowest
        ]

    def allows(self, values: Sequence[float], unit: str) -> bool:
        """Whether the numbers are not too large in this unit, however small they may be."""
        level, least = (
            WrittenNumber(x).as_decimal(unit) for x in (self.level(values), min(values))
        )
        return level <= self.usual[1] and least >= self.lowest


def _largest(values: Sequence[float]) -> float:
    return max(map(abs, values))


RATES = QuoteScale("rate", "rate_unit", _largest, (0.001, 0.25), (0.0, 0.5), lowest=-0.025)
_NORMAL = QuoteScale("normal vol", "vol_unit", median_low, (0.001, 0.04), (0.0002, 0.06))
_BLACK = QuoteScale(
    "lognormal vol", "vol_unit", median_low, (0.02, 4.0), (0.01, 10.0), ("decimal", "percent")
)


def vol_scale(vol_type: VolType) -> QuoteScale:
    return _NORMAL if vol_type.name == "normal" else _BLACK


def header_unit(header: Cell | None) -> str | None:
    """The unit in a header such as `Rate (%)`."""
    if header is not None and "%" in plain(header):
        return "percent"
    key = key_of(header).replace("basis_point", "bp").replace("per_cent", "percent")
    return next(filter(None, map(_HEADER_UNITS.get, key.split("_"))), None)


def is_unquoted(cell: Cell) -> bool:
    """Whether the cell says that there is no number, as n/a does."""
    return isinstance(cell, str) and plain(cell).lower() in _UNQUOTED


def read_quote(
    block: CellBlock, row: int, column: int, label: str, notes: list[str]
) -> QuoteCell | None:
    """The number in a cell, or None where it is blank or says that there is none."""
    cell = block.get(row, column)
    if cell is None:
        return None
    if is_unquoted(cell):
        note = f"{block.name}: cells that say '{plain(cell)}' are read as unquoted."
        if note not in notes:
            notes.append(note)
        return None
    return QuoteCell(block.read(row, column, read_number, label), row, column, label)


def find_unit(
    block: CellBlock, quotes: Sequence[QuoteCell], scale: QuoteScale, stated: str, notes: list[str]
) -> str:
    """The unit of the bare numbers: the stated one, checked, or else the one plausible one."""
    bare = [quote for quote in quotes if quote.number.unit is None]
    unit = "decimal" if stated == "auto" else stated
    if stated == "auto" and any(quote.number.value for quote in bare):
        unit = _infer(block, bare, scale)
        notes.append(f"{block.name}: {scale.noun}s are read as {unit} (inferred).")
    elif bare and scale is RATES:
        _refuse_too_low(block, bare, unit)
    if quotes:
        refuse_absurd(block, quotes, scale, unit)
    return unit


def _typical(quotes: Sequence[QuoteCell], scale: QuoteScale, unit: str) -> tuple[QuoteCell, float]:
    """The quote that sets the level of the table, and that level."""
    values = [abs(quote.number.as_decimal(unit)) for quote in quotes]
    level = scale.level(values)
    return quotes[values.index(level)], level


def _infer(block: CellBlock, bare: Sequence[QuoteCell], scale: QuoteScale) -> str:
    units = scale.plausible([quote.number.value for quote in bare])
    quote, level = _typical(bare, scale, "decimal")
    if len(units) == 1:
        return units[0]
    if scale is RATES and level < scale.usual[0]:  # any other unit would make it lower still
        return "decimal"
    if units:
        problem = f"may be in {' or in '.join(units)}. Set {scale.setting} to one of them"
    else:
        suspect = "it" if scale is RATES else "vol_type"
        problem = f"is unusual in any unit. Check {suspect}, or set {scale.setting}"
    raise block.error(quote.row, quote.column, f"a {scale.noun} of {quote} {problem}.", quote.label)


def _refuse_too_low(block: CellBlock, bare: Sequence[QuoteCell], unit: str) -> None:
    """Refuse rates near zero, but only if another unit would make them usual."""
    quote, level = _typical(bare, RATES, unit)
    others = RATES.plausible([each.number.value for each in bare])
    if level < RATES.usual[0] and others:
        raise block.error(
            quote.row,
            quote.column,
            f"in {unit}, the largest rate, {quote}, is only {level:.4%}. Set rate_unit to "
            f"{others[0]}; or, if that is right, write the unit in the cells, like 0.05%.",
            quote.label,
        )


def refuse_absurd(
    block: CellBlock, quotes: Sequence[QuoteCell], scale: QuoteScale, unit: str
) -> None:
    """Refuse a table whose level, in this unit, no market has."""
    quote, level = _typical(quotes, scale, unit)
    if scale.possible[0] <= level <= scale.possible[1]:
        return
    shown = f"{level * 1e4:,.4g} bp" if scale is _NORMAL else f"{level * 100:,.4g}%"
    settings = "rate_unit" if scale is RATES else "vol_type and vol_unit"
    source = "the cell" if quote.number.unit else f"{quote} in {unit}"
    message = (
        f"{source} gives a {scale.noun} of {shown}, which is absurd. Check it, and {settings}."
    )
    raise block.error(quote.row, quote.column, message, quote.label)


def find_rate_unit(
    block: CellBlock,
    quotes: Sequence[QuoteCell],
    header: Cell | None,
    stated: str,
    curve_unit: str | None,
    notes: list[str],
) -> str:
    """The unit of strikes or fixings. Under `auto`, that of the curve is preferred.

    They can all be near zero, so their size may not tell: beside a curve in percent, 0.05 may well
    be 0.05%.
    """
    if quotes and (unit := header_unit(header)):
        refuse_absurd(block, quotes, RATES, unit)
        return unit
    bare = [quote for quote in quotes if quote.number.unit is None and quote.number.value]
    if stated == "auto" and bare and curve_unit:
        units = RATES.plausible([quote.number.value for quote in bare])
        if curve_unit in units:
            notes.append(f"{block.name}: rates are read as {curve_unit} (inferred).")
            stated = curve_unit
        elif units and UNITS[units[0]] > UNITS[curve_unit]:
            quote, _ = _typical(bare, RATES, curve_unit)
            raise block.error(
                quote.row,
                quote.column,
                f"{quote} may be in {units[0]}, or in {curve_unit} as Rates is. Write the unit in "
                "the cells, or in the header, like rate (%) or rate (decimal).",
                quote.label,
            )
    return find_unit(block, quotes, RATES, stated, notes)


def is_slip(quote: QuoteCell, value: float, reference: float) -> bool:
    """Whether a bare rate is about a hundredth of one that should be near it."""
    comparable = quote.number.unit is None and abs(reference) >= _CLEAR_RATE
    return comparable and 0.6 < 100 * value / reference < 1.5


def refuse_slip(block: CellBlock, quote: QuoteCell, value: float, reference: float) -> None:
    if is_slip(quote, value, reference):
        message = (
            f"{quote} reads as {value:.4%}, beside a rate of {reference:.2%}. Use one unit for "
            "the whole table; or, if that is right, write the unit in the cell, like 0.05%."
        )
        raise block.error(quote.row, quote.column, message, quote.label)


def distinct(
    block: CellBlock, quotes: Iterable[tuple[K, QuoteCell]], unit: str
) -> dict[K, tuple[QuoteCell, float]]:
    """Each quote once, with its value as a decimal. One that is repeated must not differ."""
    kept: dict[K, tuple[QuoteCell, float]] = {}
    for key, quote in quotes:
        value = quote.number.as_decimal(quote.unit or unit)
        first, before = kept.setdefault(key, (quote, value))
        if value != before:
            raise repeat_error(block, quote, first)
    return kept


def repeat_error(block: CellBlock, quote: QuoteCell, first: QuoteCell) -> ZcrError:
    return block.error(
        quote.row,
        quote.column,
        f"{quote} repeats {first.label}, which is {first} in cell "
        f"{block.address(first.row, first.column)}. Keep one of them.",
        quote.label,
    )
