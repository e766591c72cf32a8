"""A book that calibrates and prices in a moment, for tests of the add-in."""

from datetime import date
from pathlib import Path

import xlsxwriter

SETTINGS = [
    ["setting", "value"],
    ["valuation_date", date(2026, 3, 17)],
    ["convention", "USD-SOFR"],
    ["vol_type", "normal"],
    ["factors", 1],
    ["paths", 1024],
    ["rate_shifts", "-25, 25"],
]
RATES = [["tenor", "swap"], ["1Y", 3.5], ["2Y", 3.45], ["5Y", 3.55], ["10Y", 3.8]]
VOLS = [["expiry", "1Y", "2Y", "5Y"], ["1Y", 81, 84, 82], ["2Y", 86, 86, 84], ["3Y", 87, 86, 84]]
TRADES = [
    ["id", "notional", "start", "end", "pay", "receive", "option", "exercise_frequency"],
    ["=1+1", 1e6, "1Y", "4Y", "3.6%", "SOFR", "enter", "1Y"],
    ["@european", 2e6, "2Y", "5Y", "SOFR", "3.7%", "enter", None],
]


def write_small_book(path: Path, **sheets) -> Path:
    """Keywords replace a sheet's rows or add a sheet; None leaves one out."""
    tables = {"Settings": SETTINGS, "Rates": RATES, "Vols": VOLS, "Trades": TRADES, **sheets}
    options = {"strings_to_formulas": False, "default_date_format": "dd-mmm-yyyy"}
    with xlsxwriter.Workbook(path, options) as workbook:
        for name, rows in tables.items():
            if rows is not None:
                sheet = workbook.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
    return path
