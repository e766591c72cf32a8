"""The workbooks that ship: a pricer on the paper's market, a SOFR desk book, and a gallery."""

import csv
import re
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from zcr_xl.data import PAPER_BOOK
from zcr_xl.excel.books.book_data import BookData, MarketData
from zcr_xl.excel.books.gallery import term_sheets
from zcr_xl.excel.setup.addin import shipped
from zcr_xl.market.conventions import CONVENTIONS


def paper_pricer() -> BookData:
    settings = {str(key): value for key, value in _table("settings")[1:]}
    day = settings.pop("valuation_date")
    assert isinstance(day, date)
    header, *trades = _table("trades")
    return BookData(
        title="The paper's five deals",
        source="USD LIBOR on 3 August 2015, from Xiao Lin, The Zero-Coupon Rate Model for "
        "Derivatives Pricing.",
        market=MarketData(day, _table("rates"), _table("vols")),
        settings=settings,
        trades=[dict(zip(map(str, header), trade, strict=True)) for trade in trades],
        money_decimals=2,
    )


def _table(name: str) -> list[list[object]]:
    with (PAPER_BOOK / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [[_typed(text) for text in row] for row in csv.reader(file)]


def _typed(text: str) -> object:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    return float(text) if re.fullmatch(r"[\d.]+", text) else text or None


_TODAY, _PREVIOUS, _RUNNING_SINCE = date(2026, 3, 17), date(2026, 3, 16), date(2026, 3, 4)
# Percent today, and the move in bp since the day before.
_SOFR_RATES = {
    "3M": (3.662, 0.2),
    "6M": (3.608, 0.6),
    "1Y": (3.512, 1.4),
    "2Y": (3.436, 2.3),
    "3Y": (3.451, 2.8),
    "5Y": (3.548, 3.1),
    "7Y": (3.669, 3.0),
    "10Y": (3.824, 2.7),
    "15Y": (4.012, 2.2),
    "20Y": (4.098, 1.9),
    "30Y": (4.071, 1.6),
}
_SOFR_TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
# Normal bp today, and the row's move since the day before.
_SOFR_VOLS = {
    "3M": ((68.5, 77.6, 79.4, 79.8, 78.1, 75.2, 70.6, 68.3), 1.2),
    "6M": ((73.9, 80.4, 81.3, 81.0, 79.5, 77.1, 72.9, 70.7), 1.0),
    "1Y": ((81.2, 84.0, 83.9, 82.7, 81.3, 79.2, 75.1, 73.0), 0.8),
    "2Y": ((86.3, 86.1, 85.3, 83.9, 82.6, 80.8, 76.6, 74.4), 0.6),
    "3Y": ((86.9, 86.2, 85.5, 84.1, 82.9, 81.2, 76.9, 74.6), 0.5),
    "5Y": ((86.1, 85.5, 84.9, 83.7, 82.6, 81.0, 76.4, 74.0), 0.4),
    "7Y": ((84.7, 84.2, 83.6, 82.4, 81.3, 79.8, 75.1, 72.7), 0.3),
    "10Y": ((82.1, 81.6, 81.0, 79.9, 78.8, 77.3, 72.6, 70.3), 0.2),
}
_SMILE_OFFSETS = (-200, -100, -50, 50, 100, 200)
# By expiry, in bp for 100 bp of strike: the slope of a 10-year tail's vol, and its curvature.
_SOFR_SMILES = {
    "6M": (3.2, 7.4),
    "1Y": (3.9, 5.4),
    "2Y": (4.6, 3.8),
    "5Y": (5.2, 2.0),
    "10Y": (5.0, 1.2),
}
_SMILE_SLOPES = {"2Y": -1.6, "10Y": 0.0, "30Y": 0.4}  # what each tenor adds to that slope
_SMILE_PARAMETERS = "0.0245, -0.0053, 0.3166, -0.0941, 0.4033, 0.6848, 0.6509"  # as fitted to them
# A little above those that Treasury yields have shown, and rising with the expiry.
_SOFR_CORRELATIONS = (
    ("1Y", "2Y", "10Y", 0.79),
    ("5Y", "2Y", "10Y", 0.84),
    ("1Y", "10Y", "30Y", 0.93),
    ("5Y", "10Y", "30Y", 0.94),
)
_TERMS = ("id", "notional", "start", "end", "pay", "receive")
_OPTION_TERMS = ("option", "first_exercise", "exercise_frequency", "option_holder")
_SPOT, _IN_5Y = date(2026, 3, 19), date(2031, 3, 19)
_SOFR_TRADES = (
    ("Bermudan 10nc1 payer", 50e6, _SPOT, "10Y", "3.85%", "SOFR", "enter", "1Y", "1Y"),
    ("Callable 7nc2, sold", 75e6, _SPOT, "7Y", "SOFR", "4.05%", "cancel", "2Y", "1Y", "them"),
    ("5Yx10Y receiver", 25e6, _IN_5Y, "10Y", "SOFR", "4.1%", "enter"),
    ("5Y cap at 4%", 100e6, _SPOT, "5Y", None, "max(SOFR - 4%, 0)"),
    ("CMS steepener", 20e6, _SPOT, "5Y", "2.2%", "4 * max(CMS10Y - CMS2Y, 0)"),
    ("Amortising payer", "60m, 45m, 30m, 15m", _SPOT, "4Y", "3.47%", "SOFR"),
    ("Running receiver", 40e6, _RUNNING_SINCE, "5Y", "SOFR", "3.58%"),
)


def sofr_desk() -> BookData:
    days = (_RUNNING_SINCE + timedelta(n) for n in range((_PREVIOUS - _RUNNING_SINCE).days + 1))
    fixed = filter(CONVENTIONS["USD-SOFR"].days.is_business_day, days)
    return BookData(
        title="SOFR desk book",
        source="Every quote, fixing and trade here is illustrative. None is market data.",
        market=_sofr_market(_TODAY, days_back=0),
        previous=_sofr_market(_PREVIOUS, days_back=1),
        settings={
            "convention": "USD-SOFR",
            "vol_type": "normal",
            "rate_unit": "percent",
            "vol_unit": "bp",
            "buckets": "6",
            "rate_shifts": "-25, 0, 25",
            "vol_shifts": "0, 5",
            "smile_parameters": _SMILE_PARAMETERS,
        },
        trades=[dict(zip(_TERMS + _OPTION_TERMS, trade, strict=False)) for trade in _SOFR_TRADES],
        fixings=[("SOFR", day, (3.67, 3.66, 3.68)[day.day % 3]) for day in fixed],
        smile=_sofr_smile(),
        correlations=_SOFR_CORRELATIONS,
    )


def _sofr_smile() -> list[tuple[object, ...]]:
    """Spreads over ATM, in bp. The wings straighten, as real ones do."""
    rows: list[tuple[object, ...]] = [("expiry", "tenor", *(f"{x:+}bp" for x in _SMILE_OFFSETS))]
    for expiry, (slope, curvature) in _SOFR_SMILES.items():
        for tenor, extra_slope in _SMILE_SLOPES.items():
            sizes = [offset / 100 for offset in _SMILE_OFFSETS]
            spreads = [(slope + extra_slope) * x + curvature * abs(x) ** 1.7 for x in sizes]
            rows.append((expiry, tenor, *(round(spread, 1) for spread in spreads)))
    return rows


def _sofr_market(day: date, days_back: int) -> MarketData:
    rates = [
        (tenor, round(rate - days_back * move / 100, 3))
        for tenor, (rate, move) in _SOFR_RATES.items()
    ]
    vols = [
        (expiry, *(round(vol - days_back * move, 1) for vol in row))
        for expiry, (row, move) in _SOFR_VOLS.items()
    ]
    return MarketData(day, [("tenor", "swap"), *rates], [("expiry", *_SOFR_TENORS), *vols])


EXAMPLES: dict[Path, Callable[[], BookData]] = {
    shipped.PAPER_PRICER: paper_pricer,
    shipped.SOFR_DESK: sofr_desk,
    shipped.TERM_SHEETS: lambda: term_sheets(_sofr_market(_TODAY, days_back=0), _SOFR_CORRELATIONS),
}
