"""The third workbook: a dozen term sheets, each solved for its fair coupon."""

from collections.abc import Mapping
from dataclasses import replace

from zcr_xl.excel.books.book_data import BookData, InputRows, MarketData
from zcr_xl.excel.functions import catalogue as zcr

# Illustrative. The short end is from futures, as a desk would have it.
_RATES = (
    ("tenor", "type", "quote", "convexity (bp)"),
    ("ON", "deposit", 3.66, None),
    ("H6", "future", 96.36, 0.0),
    ("M6", "future", 96.47, 0.1),
    ("U6", "future", 96.56, 0.3),
    ("Z6", "future", 96.62, 0.5),
    *(
        (tenor, "swap", rate, None)
        for tenor, rate in (
            *(("2Y", 3.436), ("3Y", 3.451), ("5Y", 3.548), ("7Y", 3.669), ("10Y", 3.824)),
            *(("15Y", 4.012), ("20Y", 4.098), ("30Y", 4.071), ("40Y", 3.92)),
        )
    ),
)
_SETTINGS = {
    "convention": "USD-SOFR",
    "vol_type": "normal",
    "vol_unit": "bp",
    "paths": 8192,
    "buckets": "6",
    "interpolation": "smooth",
    "group_by": "book",
}

# Each is the swap behind a note: we pay its coupon, receive SOFR, and hold any call.
_NOTE = {"notional": 10e6, "start": "spot", "receive": "SOFR"}
_CALL = {"option": "cancel", "first_exercise": "1Y", "exercise_frequency": "1Y"}
_DEALS: Mapping[str, Mapping[str, Mapping[str, object]]] = {
    "Callables": {
        "Step-up 5nc1": {
            **_CALL,
            "end": "5Y",
            "pay": "? until 2Y; ? + 25bp until 4Y; ? + 50bp",
        },
        "Zero 20nc5": {
            **_CALL,
            "end": "20Y",
            "pay": "?",
            "pay_frequency": "zero",
            "first_exercise": "5Y",
        },
        "Fixed to floating": {
            "end": "6Y",
            "pay": "? until 5Y; SOFR + 80bp",
            "option": "cancel",
            "first_exercise": "5Y",
        },
        "Amortiser with fees": {
            **_CALL,
            "notional": "10m, 9m, 8m, 7m, 6m, 5m, 4m",
            "end": "7Y",
            "pay": "?",
            "last_exercise": "4Y",
            "exercise_fee": "20bp until 3Y; 10bp",
        },
    },
    "Structured": {
        "Callable steepener": {
            **_CALL,
            "end": "7Y",
            "pay": "? until 1Y; min(max(4 * (CMS10Y - CMS2Y), 0), 10%)",
        },
        "Callable corridor": {**_CALL, "end": "5Y", "pay": "? * range(2% < CMS10Y < 5%)"},
        "Autocallable digital": {
            "end": "5Y",
            "pay": "if(arrears(CMS10Y) < 4.5%, ?, 0)",
            "ends_when": "CMS10Y < 3%",
        },
        "TARN": {
            "end": "5Y",
            "pay": "5% until 1Y; max(? - 2 * SOFR, 0)",
            "ends_when": "total >= 15%",
        },
        "Snowball": {"end": "5Y", "pay": "4% until 1Y; max(previous + ? - SOFR, 0)"},
    },
    "Vanilla": {
        "Floored floater": {"end": "5Y", "pay": "max(SOFR + ?, 2.5%)", "lockout": 2},
        "Zero-cost collar": {
            "end": "5Y",
            "pay": "max(? - SOFR, 0)",
            "receive": "max(SOFR - 4.5%, 0)",
        },
        "Mid-curve for 100bp": {
            "start": "2Y",
            "end": "5Y",
            "pay": "?",
            "option": "enter",
            "notice": "1Y",
            "premium": "100bp",
            "premium_date": "expiry",
        },
    },
}


def term_sheets(base_market: MarketData, correlations: InputRows) -> BookData:
    """The gallery, on the date and vols of `base_market`.

    Its Trades are its term sheets, with each ? replaced by the value that solves it.
    """
    market = replace(base_market, rates=_RATES)
    sheets = [
        {"id": name, **_NOTE, **terms, "book": book}
        for book, deals in _DEALS.items()
        for name, terms in deals.items()
    ]
    options = dict(_SETTINGS)
    curves = zcr.ZcrCurves(market.valuation_date, options["convention"], market.rates, options)
    model = zcr.ZcrCalibrate(curves, market.vols, options["vol_type"], correlations=correlations)
    return BookData(
        title="Term-sheet gallery",
        source="Every quote and deal here is illustrative. None is market data.",
        market=market,
        settings=_SETTINGS,
        trades=[_solved(model, terms) for terms in sheets],
        term_sheets=sheets,
        correlations=correlations,
    )


def _solved(model: str, terms: Mapping[str, object]) -> Mapping[str, object]:
    rate = zcr.ZcrSolve(model, [list(terms), list(terms.values())])
    assert isinstance(rate, float)
    coupon = str(terms["pay"]).replace("?", f"{100 * rate:.3f}%").replace("+ -", "- ")
    return {**terms, "pay": coupon}
