"""A small illustrative book, and one call of each worksheet function on it.

`zcr-xl selftest` makes these calls in Excel, and CI's Windows stage makes them across COM. Both
also press every button on this book. A new function needs a line in `CALLS`; a new button needs
nothing, unless it reads a sheet or a setting that `SHEETS` lacks.
"""

from datetime import date
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range

from zcr_xl.excel.books.live_formula import LiveFormula, call
from zcr_xl.excel.functions.catalogue import FUNCTIONS
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.inputs.cells.cells import Percent

_HEADER = ["id", "notional", "start", "end", "pay", "receive", "option", "exercise_frequency"]
_PRICED: list[list[Any]] = [
    ["Zürich € 東京", 1e6, "1Y", "4Y", "3.6%", "SOFR", "enter", "1Y"],
    ["european", 2e6, date(2028, 3, 21), "5Y", "SOFR", "3.7%", "enter", None],
    ["spread", 1e6, "1Y", "3Y", "5 * max(CMS5Y - CMS1Y, 0)", "SOFR", "cancel", "1Y"],
]
_UNSOLVED = ["to solve", 1e6, "spot", "4Y", "?", "SOFR", None, None]
SHEETS: dict[str, list[list[Any]]] = {
    "Settings": [
        ["setting", "value"],
        ["valuation_date", date(2026, 3, 17)],
        ["convention", "USD-SOFR"],
        ["vol_type", "normal"],
        ["paths", 2048],
        ["rate_shifts", "-25, 25"],
        ["vol_shifts", "0, 5"],
    ],
    # Formats are mixed on purpose: a lost percent sign would make one rate a hundredth of itself.
    "Rates": [["tenor", "swap"], ["1Y", 3.5], ["2Y", Percent(0.0345)], ["5Y", 3.55], ["10Y", 3.8]],
    "Vols": [
        ["expiry", "1Y", "2Y", "5Y"],
        ["1Y", 81, 84, 82],
        ["2Y", 86, None, 84],
        ["3Y", 87, 86, 84],
    ],
    "Trades": [_HEADER, *_PRICED, _UNSOLVED],  # each button passes over those that are not for it
    "Cube": [["expiry", "tenor", "-100bp", "+100bp"], ["1Y", "5Y", -2, 6], ["3Y", "5Y", -3, 5]],
    "Priced": [_HEADER, *_PRICED],
    "Unsolved": [_HEADER, _UNSOLVED],
}

# The arguments of each function. "=Name" is the table on that sheet, or the result of that
# function, which must come earlier. Anything else is text. ZcrWhy needs an error, and has a step.
_MODEL, _TRADES = "=ZcrCalibrate", "=Priced"
_HELD_SMILE = "smile_parameters=0.1, 0.1, 0.2, 0.2, 0.1, 0.2, 0.4"
CALLS: dict[str, tuple[str, ...]] = {
    "ZcrCurves": ("2026-03-17", "USD-SOFR", "=Rates", "=Settings"),
    "ZcrCalibrate": ("=ZcrCurves", "=Vols", "normal", _HELD_SMILE, "", "=Cube"),
    "ZcrTrade": (_TRADES,),
    "ZcrPrice": (_MODEL, "=ZcrTrade"),
    "ZcrSolve": (_MODEL, "=Unsolved", "25bp"),
    "ZcrVega": (_MODEL, _TRADES, "totals=yes"),
    "ZcrHedge": (_MODEL, _TRADES),
    "ZcrGreeks": (_MODEL, _TRADES, "totals=yes"),
    "ZcrDelta": (_MODEL, _TRADES),
    "ZcrScenario": (_MODEL, _TRADES, "-25, 25", "0, 5"),
    "ZcrExplain": (_MODEL, _MODEL, _TRADES),
    "ZcrSmile": (_MODEL, "2Y", "5Y"),
    "ZcrSmileRisk": (_MODEL, _TRADES),
    "ZcrDetails": (_MODEL, _TRADES),
    "ZcrCashflows": (_MODEL, _TRADES),
    "ZcrExercise": (_MODEL, _TRADES),
    "ZcrFit": (_MODEL,),
    "ZcrSurface": (_MODEL,),
    "ZcrCorrelation": (_MODEL,),
    "ZcrImpliedVol": (_MODEL, "18M", "3Y"),
    "ZcrSwapRate": ("=ZcrCurves", "spot", "7Y"),
    "ZcrDiscount": ("=ZcrCurves", "7Y"),
    "ZcrConvention": (),
    "ZcrInfo": (_MODEL,),
}


def live_calls(sheets: dict[str, list[list[Any]]] = SHEETS) -> dict[str, LiveFormula]:
    """Each function's formula, for cell A1 of the sheet of its name, with its value in Python."""
    functions = {spec.name: spec.call for spec in FUNCTIONS}
    named = {
        f"={name}": LiveFormula(
            f"{name}!{xl_range(0, 0, len(rows) - 1, len(rows[0]) - 1)}",
            SourceRange(rows, sheet=name),
        )
        for name, rows in sheets.items()
    }
    made = {}
    for name, words in CALLS.items():
        made[name] = call(
            functions[name], *(named[word] if word.startswith("=") else word for word in words)
        )
        named[f"={name}"] = LiveFormula(f"{name}!A1", made[name].value)
    return made


def write_book(path: Path, sheets: dict[str, list[list[Any]]] = SHEETS) -> Path:
    """The tables, and an empty sheet for each function."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        percent = book.add_format({"num_format": "0.00%"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell, percent if isinstance(cell, Percent) else None)
        for name in (*CALLS, "ZcrWhy"):
            book.add_worksheet(name)
    return path
