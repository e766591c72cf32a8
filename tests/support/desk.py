"""An illustrative desk for tests of the worksheet functions: flat 3% rates and 80 bp vols."""

from datetime import date, timedelta
from math import pi, sqrt

import numpy as np

from zcr_xl.excel.functions import handles
from zcr_xl.excel.functions.refusals import MARK
from zcr_xl.excel.functions.result_cache import forget_results
from zcr_xl.worksheet.functions import ZcrCalibrate, ZcrCurves, ZcrDetails, ZcrPrice

TODAY = date(2026, 3, 16)
EXPIRIES, TENORS = ("1Y", "2Y", "5Y"), ("1Y", "2Y", "5Y", "10Y")
SWAP = {"id": "a", "notional": 1e6, "start": "spot", "end": "5Y", "pay": "3%", "receive": "SOFR"}
EUROPEAN = SWAP | {"start": "5Y", "end": "10Y", "pay": "ATM", "option": "enter"}
BERMUDAN = SWAP | {"start": "1Y", "option": "enter", "exercise_frequency": "1Y"}


def rates(level=3.0):
    return [["tenor", "ois"], *([tenor, level] for tenor in ("1Y", "2Y", "5Y", "10Y", "20Y"))]


def vols(level=80.0, cells=None):
    """`cells` replaces single quotes, by (expiry, tenor)."""
    rows = ([e, *((cells or {}).get((e, t), level) for t in TENORS)] for e in EXPIRIES)
    return [["expiry", *TENORS], *rows]


def curves(level=3.0, today=TODAY, convention="USD-SOFR", options=None, fixings=None):
    return ZcrCurves(today, convention, rates(level), options, fixings)


def model(matrix=None, vol_type="normal", options=None, caps=None, **market):
    return ZcrCalibrate(curves(**market), matrix or vols(), vol_type, options, caps)


def book(*trades):
    """A header row and a row for each trade."""
    names = list({name: None for trade in trades for name in trade})
    return [names, *([trade.get(name) for name in names] for trade in trades)]


def price(handle, trade, options=None):
    return ZcrPrice(handle, book(trade), options)


def refusal(handle):
    assert handle.startswith(MARK), handle
    return handle


def sofr_fixings(since, until):
    days = (since + timedelta(n) for n in range((until - since).days))
    return [["index", "date", "rate"], *(["SOFR", day, "3%"] for day in days if day.weekday() < 5)]


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def details(handle, trade, options=None):
    """ZcrDetails of one trade, with warnings that ran on under the table joined in."""
    first, *more = records(ZcrDetails(handle, book(trade), options))
    return first | {"warnings": " ".join(row["warnings"] or "" for row in (first, *more))}


def numbers(grid):
    """The body of a grid, with NaN for its blanks."""
    return np.array(
        [[np.nan if x in (None, "") else x for x in row[1:]] for row in grid[1:]], float
    )


def bachelier_atm(annuity, vol, expiry: date):
    return annuity * vol * sqrt((expiry - TODAY).days / 365 / (2 * pi))


def restart():
    """Leave this process as a new one would find it."""
    handles.forget()
    forget_results()
