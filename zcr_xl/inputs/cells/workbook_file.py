"""The sheets of a workbook as blocks of cells. The file is only ever read."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import openpyxl

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import CellBlock, SourceRange
from zcr_xl.inputs.cells.cells import UNCALCULATED, Percent, is_percent_format

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_RECALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_workbook(path: Path, table_of: Callable[[str], str | None]) -> dict[str, CellBlock]:
    """A block for each sheet that `table_of` gives a table's name, by the sheet's own name."""
    data = path.read_bytes()
    if data.startswith(_OLD_OR_ENCRYPTED):
        raise ZcrError(
            f"{path.name}: it has a password, or is an old .xls file. Save it as a plain .xlsx."
        )
    try:
        with warnings.catch_warnings():
            # openpyxl warns of features that it would drop on saving, and nothing is saved here.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(path.name, data, table_of)
    except ZcrError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise ZcrError(
            f"{path.name}: it cannot be read as a workbook ({error}). Give an .xlsx or .xlsm file "
            "as Excel saves it, or a folder of CSV files."
        ) from error


def _read(name: str, data: bytes, table_of: Callable[[str], str | None]) -> dict[str, CellBlock]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > limits.UNZIPPED_BYTES:
            raise ZcrError(
                f"{name}: it unzips to {size / 1e6:,.0f} MB, and the limit is "
                f"{limits.UNZIPPED_BYTES / 1e6:,.0f} MB. Copy the book's sheets to a new workbook."
            )
        main = [part for part in archive.namelist() if part.endswith("workbook.xml")]
        # A program that writes formulas but cannot calculate stores zeros, and sets this flag.
        zeros_are_stale = any(_RECALCULATE_ON_LOAD.search(archive.read(part)) for part in main)
    formulas, values = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached, keep_links=False)
        for cached in (False, True)
    )
    return {
        sheet.title: CellBlock.of(
            table.title(),
            SourceRange(_rows(sheet, values[sheet.title], zeros_are_stale), sheet=sheet.title),
        )
        for sheet in formulas.worksheets
        if (table := table_of(sheet.title))
    }


def _rows(formulas: Any, values: Any, zeros_are_stale: bool) -> Iterator[list[object]]:
    """The values row by row. The second view is read only as far as the last formula."""
    for sheet in (formulas, values):
        sheet.reset_dimensions()  # the stated size may be wrong, or all of a million rows
    cached_rows = enumerate(values.iter_rows())
    for number, row in enumerate(formulas.iter_rows()):
        if not any(cell.data_type == "f" for cell in row):
            yield [_value(cell) for cell in row]
            continue
        cached = next(cells for at, cells in cached_rows if at == number)
        yield [
            _result(result, zeros_are_stale) if cell.data_type == "f" else _value(cell)
            for cell, result in zip(row, cached, strict=True)
        ]


def _value(cell: Any) -> object:
    value = cell.value
    if type(value) in (int, float) and is_percent_format(cell.number_format or ""):
        return Percent(value)
    return value


def _result(cell: Any, zeros_are_stale: bool) -> object:
    """A formula's cached value. One that gave "" is stored as text with no content."""
    missing = cell.value is None and cell.data_type != "str"
    return UNCALCULATED if missing or (zeros_are_stale and cell.value == 0) else _value(cell)
