"""A book: a market, settings and trades, from a workbook, a folder of CSV files or ranges."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import key_of, to_cell
from zcr_xl.inputs.cells.csv_file import read_csv
from zcr_xl.inputs.cells.lists import HedgePoints
from zcr_xl.inputs.fixings.table import read_fixings
from zcr_xl.inputs.fixings.units import CurveLevels
from zcr_xl.inputs.rates.table import read_rates
from zcr_xl.inputs.setting_cells import (
    StatedOptions,
    convention_from,
    curve_terms_from,
    read_options,
    settings_from,
    vol_type_from,
)
from zcr_xl.inputs.shifts import parallel_shifts, vol_shift_unit
from zcr_xl.inputs.trades.table import on_market, read_trades
from zcr_xl.inputs.vols.caps import read_caps
from zcr_xl.inputs.vols.correlations import read_correlations
from zcr_xl.inputs.vols.matrix import read_vols
from zcr_xl.inputs.vols.smile import read_smile
from zcr_xl.market.conventions import CONVENTIONS, Convention
from zcr_xl.market.cube import Cube, PairQuote
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import CapQuote, Fixing, RateQuote, Shift, VolMatrix
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

TABLES = ("settings", "rates", "vols", "trades", "caps", "fixings", "smile", "correlations")
_OPTIONAL = TABLES[4:]
_TEXT_SUFFIXES = (".csv", ".tsv")
_UNREAD_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".json", ".xml", ".zip", ".parquet")
_REQUIRED_SETTINGS = {
    "valuation_date": "a date such as 2026-03-16; today's is never assumed",
    "convention": f"one of {', '.join(CONVENTIONS)}",
    "vol_type": "normal, lognormal or shifted",
}


@dataclass(frozen=True)
class Book:
    """Everything that a book states, typed and in decimals."""

    valuation_date: date
    convention: Convention
    rates: tuple[RateQuote, ...]
    vols: VolMatrix
    caps: tuple[CapQuote, ...]
    fixings: tuple[Fixing, ...]
    settings: Settings
    trades: tuple[TermSheet | BadTrade, ...]
    notes: tuple[str, ...] = ()  # what the reader inferred or passed over
    hedge_buckets: HedgePoints | None = None
    rate_shifts: tuple[Shift, ...] = ()
    vol_shifts: tuple[Shift, ...] = ()
    group_by: str | None = None  # a column of Trades
    groups: tuple[str, ...] = ()  # each trade's text in that column, which may be blank
    smile: Cube | None = None
    correlations: tuple[PairQuote, ...] = ()


def table_name(name: str) -> str | None:
    """The table that a sheet or a file of this name holds, if any."""
    key = key_of(to_cell(name))
    return next((t for t in TABLES if key.removesuffix("s") == t.removesuffix("s")), None)


def read_book(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Book:
    """Read a workbook or a folder of CSV files. `overrides` take the place of its settings."""
    path, notes = Path(path), list[str]()
    try:
        blocks = _read_folder(path, notes) if path.is_dir() else _read_file(path)
    except OSError as error:
        raise ZcrError(
            f"{error.filename or path}: it cannot be read ({error.strerror}). Check the path, and "
            "that no other program has locked the file."
        ) from error
    return _build(blocks, overrides, notes)


def book_from_blocks(
    blocks: Mapping[str, object], overrides: Mapping[str, object] | None = None
) -> Book:
    """Read a book from the cells of its sheets, by name. Other sheets are passed over."""
    return _build(blocks, overrides, [])


def _read_folder(folder: Path, notes: list[str]) -> Mapping[str, object]:
    files = sorted(file for file in folder.iterdir() if file.is_file())
    tables = _by_table((f.stem, f.name) for f in files if f.suffix.lower() in _TEXT_SUFFIXES)
    for file in files:
        table = table_name(file.name.partition(".")[0])
        if table is None or table in tables:
            continue
        if file.name.lower().endswith((".txt", ".csv")):  # Windows hides a doubled suffix
            tables[table] = file.name
        elif file.suffix.lower() in _UNREAD_SUFFIXES:
            raise ZcrError(
                f"{file.name}: a folder's tables are read only from text files. Save it as "
                f"{table}.csv, or move it out of the folder."
            )
    _note_namesakes((file.name for file in files), tables, notes)
    for name in tables.values():
        _check_size(folder / name)
    return {table: read_csv(folder / name, notes) for table, name in tables.items()}


def _note_namesakes(names: Iterable[str], tables: Collection[str], notes: list[str]) -> None:
    """Note a sheet or a file such as `SOFR fixings`, which may be meant as a missing table."""
    for name in names:
        for table in set(_OPTIONAL).difference(tables):
            if table in map(table_name, key_of(name).split("_")):
                notes.append(f"'{name}' is not read. To use it, name it {table.title()}.")


def _read_file(path: Path) -> Mapping[str, object]:
    from zcr_xl.inputs.cells.workbook_file import read_workbook  # openpyxl is slow to import

    _check_size(path)
    if path.suffix.lower() in _TEXT_SUFFIXES:
        raise ZcrError(
            f"{path.name}: one CSV file is not a book. Give the folder that holds settings.csv, "
            "rates.csv, vols.csv and trades.csv."
        )
    return read_workbook(path, table_name)


def _check_size(path: Path) -> None:
    size = path.stat().st_size
    if size > limits.FILE_BYTES:
        raise ZcrError(
            f"{path.name}: it is {size / 1e6:,.0f} MB, and the limit is "
            f"{limits.FILE_BYTES / 1e6:,.0f} MB. Keep only the book's tables in it."
        )


def _by_table(names: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The full name of the one sheet or file that holds each table."""
    found: dict[str, str] = {}
    for stem, name in names:
        table = table_name(stem)
        if table and found.setdefault(table, name) != name:
            raise ZcrError(f"'{found[table]}' and '{name}' are both {table.title()}. Rename one.")
    return found


def _build(
    blocks: Mapping[str, object], overrides: Mapping[str, object] | None, notes: list[str]
) -> Book:
    tables = {table: blocks[name] for table, name in _by_table((n, n) for n in blocks).items()}
    for table in TABLES:
        if table not in (*tables, *_OPTIONAL) and not (table == "settings" and overrides):
            raise ZcrError(
                f"{table.title()}: the book has no such table. Add a sheet named {table.title()} "
                f"or, in a folder, {table}.csv."
            )
    _note_namesakes(blocks, tables, notes)
    options = _read_settings(tables.get("settings"), overrides or {})
    settings, convention = settings_from(options), convention_from(options)
    today, vol_type = options["valuation_date"], vol_type_from(options)
    rate_unit, vol_unit = options.get("rate_unit", "auto"), options.get("vol_unit", "auto")
    rates = read_rates(tables["rates"], convention, rate_unit, notes, curve_terms_from(options))
    vols = read_vols(tables["vols"], vol_type, vol_unit, notes)
    smile = read_smile(tables.get("smile"), vols, options, notes)
    correlations = read_correlations(tables.get("correlations"), notes)
    caps = read_caps(
        tables.get("caps"), vol_type, vol_unit, rate_unit, rates.unit, notes, rates.quotes
    )
    levels = CurveLevels.of(today, rates.quotes)
    fixings = read_fixings(tables.get("fixings"), convention, rate_unit, rates.unit, notes, levels)
    group_by, ignored = options.get("group_by"), options.get("ignore_columns", ())
    trades = read_trades(tables["trades"], notes, group_by, ignored)
    market = partial(build_curves, today, convention, rates.quotes, fixings)
    shift_unit = vol_shift_unit(vol_type)
    return Book(
        valuation_date=today,
        convention=convention,
        rates=rates.quotes,
        vols=vols.matrix,
        caps=caps,
        fixings=fixings,
        settings=settings,
        trades=on_market(trades.trades, trades.waiting, market),
        notes=tuple(dict.fromkeys(notes)),
        hedge_buckets=options.get("buckets") or None,
        rate_shifts=parallel_shifts("rate_shifts", options.get("rate_shifts", ()), "bp"),
        vol_shifts=parallel_shifts("vol_shifts", options.get("vol_shifts", ()), shift_unit),
        group_by=group_by,
        groups=trades.groups,
        smile=smile,
        correlations=correlations,
    )


def _read_settings(cells: object, overrides: Mapping[str, object]) -> StatedOptions:
    options = read_options(cells, "Settings", skip=overrides) | read_options(overrides, "Setting")
    for key, example in _REQUIRED_SETTINGS.items():
        if key not in options:
            raise ZcrError(f"Settings {key}: it is missing. Give {example}.")
    return options
