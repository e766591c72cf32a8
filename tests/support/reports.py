"""A small illustrative book that prices in a moment, and ways to read a report back."""

import csv

import openpyxl

SETTINGS = {
    "valuation_date": "2026-03-16",
    "convention": "USD-SOFR",
    "vol_type": "normal",
    "paths": 2048,
}
RATES = [["tenor", "swap"], *([tenor, 3.0] for tenor in ("1Y", "2Y", "5Y", "10Y", "15Y"))]
VOLS = [
    ["expiry", "1Y", "2Yr", "5Y"],
    ["1Y", 80, 81, 82],
    ["2Y", 81, None, 82],
    ["5Y", 80, 80, 80],
]
NO_EXACT_FIT = [["expiry", "1Y", "2Y"], ["1Y", 80, 120], ["2Y", 80, None]]
CAPS = [["maturity", "vol"], ["4Y", 81]]
CORNER = "Expiry \\ tenor"
TERMS = ["id", "notional", "start", "end", "pay", "receive", "option", "exercise_frequency"]
EUROPEAN = ["european", "10m", "2Y", "5Y", "ATM", "SOFR", "enter", None]
BERMUDAN = ["bermudan", "25m", "1Y", "4Y", "SOFR", "3%", "enter", "1Y"]
SWAP = ["swap", "50m", "1Y", "5Y", "2.9%", "SOFR", None, None]
BROKEN = ["broken", "1m", "spot", "5Y", "max(3%", "SOFR", None, None]


def write_book(folder, *trades, **changes):
    """A folder of CSV files. A keyword replaces the table, or the setting, of its name."""
    tables = {"rates": RATES, "vols": VOLS, "trades": [TERMS, *trades]}
    tables |= {name: changes.pop(name) for name in ("rates", "vols", "caps") if name in changes}
    tables["settings"] = [["setting", "value"], *(SETTINGS | changes).items()]
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return folder


def read_sheets(path):
    """The rows of values on each sheet."""
    workbook = openpyxl.load_workbook(path)
    return {sheet.title: [list(row) for row in sheet.values] for sheet in workbook}


def text_of(rows):
    return "\n".join(cell for row in rows for cell in row if isinstance(cell, str))


def tables_in(rows, corner):
    """Each table whose header starts with `corner`, as {row label: {column name: value}}."""
    found = []
    for top, header in enumerate(rows):
        if header[0] == corner:
            found.append({})
            for row in rows[top + 1 :]:
                if row[0] is None:
                    break
                cells = zip(header[1:], row[1:], strict=True)
                found[-1][row[0]] = {name: cell for name, cell in cells if name is not None}
    return found
