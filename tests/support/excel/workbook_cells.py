"""Reading a workbook's cells, and comparing two readings of them."""

import io
import re
import warnings
from datetime import date

import openpyxl

from tests.support.excel.libreoffice import serial

STALE = "The workbooks are out of date. Run: python workbooks/regenerate.py"


def opened(data: bytes, *, values: bool = False):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        return openpyxl.load_workbook(io.BytesIO(data), data_only=values)


def filled(rows) -> dict[tuple[int, int], object]:
    """The cells that hold something, by row and column from 0. A date is its serial."""
    return {
        (i, j): serial(cell) if isinstance(cell, date) else cell
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if cell is not None and cell != "" and cell == cell
    }


def formulas(sheet) -> dict[tuple[int, int], tuple[str, str]]:
    """Each formula's text, without its link to the add-in, and the cells that it fills."""
    return {
        place: (re.sub(r"\[1\]!", "", cell.text), cell.ref)
        for place, cell in filled(sheet.values).items()
        if hasattr(cell, "ref")
    }


def differences(found: dict, wanted: dict, share: float) -> list[str]:
    """Numbers may differ by a share of the largest in their column; all else must be equal."""
    largest: dict[int, float] = {}
    for (_, column), cell in wanted.items():
        if isinstance(cell, float | int):
            largest[column] = max(largest.get(column, 1.0), abs(cell))

    def same(place) -> bool:
        pair = found.get(place), wanted.get(place)
        if all(isinstance(cell, float | int) for cell in pair):
            return abs(pair[0] - pair[1]) <= share * largest[place[1]]
        return pair[0] == pair[1]

    places = sorted(found.keys() | wanted.keys())
    return [f"{at}: {found.get(at)!r}, not {wanted.get(at)!r}" for at in places if not same(at)]
