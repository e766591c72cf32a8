"""Tenors that are written as bare numbers, with their unit in a header or in the next column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import TENOR_UNITS, is_tenor

Changes = dict[tuple[int, int], Cell]

_NOUNS = {"tenor", "tenors", "term", "maturity", "maturities", "pillar", "expiry", "expiries"}
_NOUNS |= {"expiration", "time", "t", "tail", "length", "ttm"}
_FILLERS = {"in", "to", "of", "option", "swap", "cap", "underlying", "x"}
_UNIT_HEADERS = ("unit", "units", "term_unit", "tenor_unit", "period_unit")
END_DATE = "actdate"  # Bloomberg's unit for a term that is the date on which a contract ends
_MONTH_SLACK = 0.05  # in months: 0.08 years is a month, as it is commonly rounded
_HEADER_ROWS, _LONGEST_HEADER = 30, 60


def _words(cell: Cell) -> list[str]:
    return key_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", plain(cell))).split("_")


@lru_cache(maxsize=4096)
def _heading_units(cell: str, needs_noun: bool) -> tuple[str, ...]:
    """The units in a header such as `Tenor (years)`, or in a corner that names two."""
    words = set(listed := _words(cell))
    units = tuple(TENOR_UNITS[word] for word in listed if word in TENOR_UNITS)
    named = bool(words & _NOUNS) or not (needs_noun or max(map(len, words)) < 3)
    return units if named and words <= _NOUNS | _FILLERS | TENOR_UNITS.keys() else ()


def _without_unit(cell: Cell) -> str:
    return " ".join(word for word in _words(cell) if word not in {*TENOR_UNITS, "in"}) or "tenor"


def _as_tenor(cell: Cell | None, unit: str) -> str | None:
    """A bare number as a tenor. Years that are no whole number of months are ACT/365F time."""
    number = parse_number(cell)
    if number is None or number.unit or number.value < 0:
        return None
    months = number.value * (12 if unit == "Y" else 1)
    if unit in "YM" and number.value % 1:
        slack = _MONTH_SLACK if months < 12 else _MONTH_SLACK / 10
        whole = round(months) > 0 and abs(months - round(months)) < slack
        return f"{round(months)}M" if whole else f"{round(months / 12 * 365)}D"
    return f"{number.value:g}{'BD' if unit == 'B' else unit}"


def with_header_units(block: CellBlock, needs_noun: bool = True) -> CellBlock:
    """The block with real tenors under, or else beside, each header that gives their unit."""
    changes: Changes = {}
    for row, column, units in _headings(block, needs_noun):
        down = _converted(block, [(n, column) for n in block.rows if n > row], units[0])
        across = _converted(block, [(row, at) for at in block.rows[row] if at > column], units[0])
        changes |= across if len(across) > len(down) else down
        changes[row, column] = _without_unit(block.rows[row][column])
    return _changed(block, changes)


def with_corner_units(block: CellBlock) -> CellBlock:
    """A matrix whose corner gives the unit of its labels: one for both sides, or one for each."""
    for row, column, units in _headings(block, needs_noun=False):
        words = set(_words(block.rows[row][column]))
        down = [(number, column) for number in block.rows if number > row]
        across = [(row, at) for at in block.rows[row] if at > column]
        changes = _converted(block, down, units[0])
        # "Expiry (months)" says nothing of the tenors, which are seldom in months.
        if units[-1] == "Y" or len(units) > 1 or not any(w.startswith("expir") for w in words):
            changes |= _converted(block, across, units[-1])
        return _changed(block, changes)
    return block


def with_unit_column(block: CellBlock) -> CellBlock:
    """Bloomberg's `Term` and `Unit` columns as one: 18 and MO make 18M."""
    for header, names in list(block.rows.items())[:_HEADER_ROWS]:
        keys = {at: key_of(cell) for at, cell in names.items() if isinstance(cell, str)}
        terms = [at for at, key in keys.items() if key in _NOUNS]
        units = [at for at, key in keys.items() if key in _UNIT_HEADERS]
        changes: Changes = {}
        for number, row in block.below(header).items() if terms and units else ():
            for at in units:
                term = min(terms, key=lambda column: abs(column - at))
                unit = TENOR_UNITS.get(key_of(row.get(at)))
                if unit and (tenor := _as_tenor(row.get(term), unit)):
                    changes[number, term] = tenor
        if changes:
            return _changed(block, changes)
    return block


def has_plain_tenors(block: CellBlock) -> bool:
    """Whether some column holds tenors that need no unit from a header."""
    headed = {column for _, column, _ in _headings(block, needs_noun=False)}
    return sum(is_tenor(cell) and at not in headed for _, at, cell in block.cells()) > 1


def _changed(block: CellBlock, changes: Changes) -> CellBlock:
    rows = {
        number: {at: changes.get((number, at), cell) for at, cell in row.items()}
        for number, row in (block.rows.items() if changes else ())
    }
    return replace(block, rows=rows) if changes else block


def _headings(block: CellBlock, needs_noun: bool) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    for number, row in list(block.rows.items())[:_HEADER_ROWS]:
        for column, cell in row.items():
            if not isinstance(cell, str) or len(cell) > _LONGEST_HEADER:
                continue
            if units := _heading_units(cell, needs_noun):
                yield number, column, units


def _converted(block: CellBlock, places: Sequence[tuple[int, int]], unit: str) -> Changes:
    return {place: tenor for place in places if (tenor := _as_tenor(block.get(*place), unit))}
