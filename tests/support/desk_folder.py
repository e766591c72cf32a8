"""The illustrative desk as a folder of CSV files, and the report that the command makes of it."""

import csv

import openpyxl

from tests.support import desk
from tests.support.desk import TODAY, book

SETTINGS = {"valuation_date": TODAY, "convention": "USD-SOFR", "vol_type": "normal", "paths": 2048}


def write_book(folder, trades, level=3.0, vols=None, **settings):
    tables = {
        "settings": [("setting", "value"), *(SETTINGS | settings).items()],
        "rates": desk.rates(level),
        "vols": vols or desk.vols(),
        "trades": book(*trades),
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return ["report", str(folder), "-o", str(folder / "report.xlsx")]


def report_cells(folder):
    sheets = openpyxl.load_workbook(folder / "report.xlsx")
    return [cell for sheet in sheets for row in sheet.iter_rows() for cell in row if cell.value]
