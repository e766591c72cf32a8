"""Settings, which are also the `options` of a worksheet function and the `--set` of a command."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from zcr_xl.errors import ZcrError, suggest
from zcr_xl.inputs.cells.cell_block import CellBlock, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, plain, quoted, refuse_error, to_cell
from zcr_xl.inputs.cells.lists import read_buckets, split_list
from zcr_xl.inputs.cells.numbers import (
    UNITS,
    WrittenNumber,
    parse_number,
    read_count,
    read_decimal,
    read_number,
)
from zcr_xl.inputs.cells.times import read_date, read_frequency
from zcr_xl.inputs.cells.words import one_of, read_day_count, read_flag, read_roll
from zcr_xl.inputs.rates.columns import SOURCES
from zcr_xl.inputs.rates.instruments import CurveTerms, read_compounding
from zcr_xl.inputs.shifts import read_vol_move
from zcr_xl.market.conventions import CONVENTIONS, Convention
from zcr_xl.market.dates import CALENDARS
from zcr_xl.market.interpolation import INTERPOLATIONS
from zcr_xl.market.quotes import VOL_TYPES, VolType
from zcr_xl.settings import CHOICES, Settings

StatedOptions = dict[str, Any]  # typed values by key; a key that is left to its default is absent
Readers = Mapping[str, Callable[[Cell], Any]]

_KEY_HEADERS = {"setting", "settings", "key", "name", "option", "options", "parameter"}
_VALUE_HEADERS = {"value", "values"}
_DEFAULTS = Settings()


class _Entry(NamedTuple):
    key: str
    value: Cell
    row: int
    key_column: int
    value_column: int


def _read_numbers(cell: Cell) -> tuple[WrittenNumber, ...]:
    return tuple(map(read_number, split_list(cell)))


def _read_parameters(cell: Cell) -> tuple[float, ...] | None:
    return None if key_of(cell) == "auto" else tuple(map(read_decimal, split_list(cell)))


def _setting_reader(key: str, hint: object) -> Callable[[Cell], Any]:
    if key == "paths":
        return lambda cell: None if key_of(cell) == "auto" else read_count(cell)
    if key == "smile_parameters":
        return _read_parameters
    if key in CHOICES:
        return one_of(CHOICES[key])
    return read_flag if hint is bool else read_count if hint in (int, int | None) else read_decimal


read_convention_name = one_of(CONVENTIONS)
read_vol_type_name = one_of(
    VOL_TYPES,
    {"bachelier": "normal", "black": "lognormal", "shiftedlognormal": "shifted"},
)
_read_unit = one_of(("auto", *UNITS), {"bps": "bp", "pct": "percent", "decimals": "decimal"})

CONVENTION_READERS: Readers = {
    "calendar": one_of(CALENDARS),
    "roll": read_roll,
    "end_of_month": read_flag,
    **dict.fromkeys(("spot_lag", "payment_lag", "ois_payment_lag"), read_count),
    **{f"{leg}_frequency": read_frequency for leg in ("fixed", "float", "ois")},
    **{f"{leg}_daycount": read_day_count for leg in ("fixed", "float", "ois")},
    "interpolation": one_of(
        INTERPOLATIONS,
        dict.fromkeys(("flat", "flatforwards", "loglinear"), "flat_forward")
        | dict.fromkeys(("cubic", "logcubic", "spline", "cubicspline", "naturalcubic"), "smooth"),
    ),
}
SETTING_READERS: Readers = {
    field.name: _setting_reader(field.name, field.type) for field in fields(Settings)
}
CURVE_READERS: Readers = {
    "curve_from": one_of(("auto", *SOURCES)),
    "zero_compounding": read_compounding,
    "zero_daycount": read_day_count,
}
READERS: Readers = {
    "valuation_date": read_date,
    "convention": read_convention_name,
    "vol_type": read_vol_type_name,
    "vol_shift": read_decimal,
    **dict.fromkeys(
        ("rate_unit", "vol_unit"), lambda cell: _read_unit("percent" if cell == "%" else cell)
    ),
    **SETTING_READERS,
    **CONVENTION_READERS,
    **CURVE_READERS,
    "buckets": read_buckets,
    "rate_shifts": _read_numbers,
    "vol_shifts": lambda cell: tuple(map(read_vol_move, split_list(cell))),
    "smile_quotes": one_of(("auto", "vols", "spreads")),
    "group_by": plain,
    "ignore_columns": lambda cell: tuple(map(plain, split_list(cell))),
}


def read_options(
    cells: object, name: str = "Options", readers: Readers = READERS, skip: Collection[str] = ()
) -> StatedOptions:
    """Typed values from two columns, a mapping, or text such as `factors=1; engine=grid`.

    The keys in `skip` are not read at all, so a bad value there does no harm.
    """
    block = CellBlock.of(name, cells)
    skipped = {_known_key(key, readers) for key in skip}
    options: StatedOptions = {}
    for entry in _entries(block, readers):
        key = _known_key(entry.key, readers)
        if key is None:
            message = f"{quoted(entry.key)} is not known. {suggest(key_of(entry.key), readers)}"
            raise block.error(entry.row, entry.key_column, message)
        if key in skipped:
            continue
        fail = partial(block.error, entry.row, entry.value_column)
        try:
            refuse_error(entry.value)
            typed = readers[key](entry.value)
        except ZcrError as error:
            raise fail(str(error), key) from None
        if options.setdefault(key, typed) != typed:
            raise fail("it is given twice, with two values. Keep one of them.", key)
    return options


def _known_key(cell: Cell | None, readers: Readers) -> str | None:
    squeezed = key_of(cell).replace("_", "")
    return next((key for key in readers if key.replace("_", "") == squeezed), None)


def _entries(block: CellBlock, readers: Readers) -> Iterator[_Entry]:
    """Each key that has a value."""
    header, keys, values = _find_columns(block, readers)
    _refuse_strays(block, header, keys, values, readers)
    for number, row in block.below(header).items():
        if is_comment(row) or not (keys in row or values in row):
            continue
        if keys not in row:
            if header is None or is_data(row[values]):
                block.read(number, values, plain)
                raise block.error(number, keys, "a value has no key. Name it, or clear it.")
            continue
        key = block.read(number, keys, plain)
        if header is None and (values not in row or "=" in key):
            texts = [(column, block.read(number, column, plain)) for column in row]
            for column, text in texts:
                yield from _text_entries(block, number, column, text, readers)
        elif values in row:
            block.refuse_overflow(header, number)
            yield _Entry(key, row[values], number, keys, values)
        elif "=" not in key or _known_key(key.partition("=")[0], readers):
            yield from _text_entries(block, number, keys, key, readers)


def _refuse_strays(
    block: CellBlock, header: int | None, keys: int, values: int, readers: Readers
) -> None:
    """Refuse a setting in the wrong place, which would be taken for a title and so be lost."""
    for number, row in block.rows.items():
        key = row.get(keys)
        if header is not None:
            stray = number < header and _is_setting(key, row.get(values), readers)
        else:
            apart = any(_is_setting(key, cell, readers) for at, cell in row.items() if at > values)
            stray = values not in row and (apart or _is_bare_value(key))
        if stray:
            remedy = "Put each value beside its key, and all of them under any header."
            raise block.error(number, keys, f"this is out of place. {remedy}")
    cells = [cell for _, _, cell in block.cells()]
    keyed = any(is_error(cell) or "=" in plain(cell) or _known_key(cell, readers) for cell in cells)
    if len(cells) == len(block.rows) > 1 and not keyed:
        raise ZcrError(f"{block.name}: no key was found. Give two columns: keys and values.")


def _is_bare_value(cell: Cell | None) -> bool:
    return isinstance(cell, date) or parse_number(cell) is not None


def _find_columns(block: CellBlock, readers: Readers) -> tuple[int | None, int, int]:
    """The header row, if there is one, and the columns of the keys and of the values."""
    for number, row in block.rows.items():
        keys = [column for column, cell in row.items() if key_of(cell) in _KEY_HEADERS]
        values = [column for column, cell in row.items() if key_of(cell) in _VALUE_HEADERS]
        if keys and values:
            return number, keys[0], values[0]
    known = (column for _, column, cell in block.cells() if _known_key(cell, readers))
    first = min(known, default=min((column for _, column, _ in block.cells()), default=1))
    return None, first, first + 1


def _text_entries(
    block: CellBlock, row: int, column: int, text: str, readers: Readers
) -> Iterator[_Entry]:
    if "=" not in text and not block.lone:
        words = re.split("[: ]+", text)
        if len(words) == 2 and _is_setting(words[0], words[1], readers):
            raise block.error(row, column, f"{quoted(text)} has no = sign. Write key=value.")
        return  # a title, or a key that is left blank
    for part in re.split(r";|[, ](?=[A-Za-z_]+ ?=)", text):
        key, equals, value = part.strip(" ,").partition("=")
        if (cell := to_cell(value)) is not None:
            yield _Entry(key.strip(), cell, row, column, column)
        elif key:
            known = _known_key(key, readers)
            remedy = f"Write {known}=value." if known else "Write options like factors=1; seed=2."
            raise block.error(row, column, f"{quoted(key + equals)} has no value. {remedy}")


def _is_setting(key: Cell | None, value: Cell | None, readers: Readers) -> bool:
    if value is None:
        return False
    try:
        readers[_known_key(key, readers) or ""](value)
    except (KeyError, ZcrError):
        return False
    return True


def settings_from(options: StatedOptions, base: Settings = _DEFAULTS) -> Settings:
    """The model and valuation settings among the options."""
    return replace(base, **{key: options[key] for key in SETTING_READERS if key in options})


def convention_from(options: StatedOptions) -> Convention:
    """The named convention, with the fields that the options override."""
    changes = {key: options[key] for key in CONVENTION_READERS if key in options}
    convention = replace(CONVENTIONS[options["convention"]], **changes)
    unused = [key for key in changes if key.startswith("ois_") and convention.term_index is None]
    for key in unused:
        if changes[key] != getattr(CONVENTIONS[convention.name], key):
            raise ZcrError(
                f"Setting {key}: the swaps of {convention.name} are themselves OIS, so it has no "
                "effect. Set the fixed_ and float_ fields, or payment_lag."
            )
    return convention


def curve_terms_from(options: StatedOptions) -> CurveTerms:
    stated = {key: options[key] for key in CURVE_READERS if key in options}
    return CurveTerms(options["valuation_date"], **stated)


def vol_type_from(options: StatedOptions) -> VolType:
    return VolType(options["vol_type"], options.get("vol_shift", 0.0))
