"""A book to fill in. It has labels and live formulas, and not one made-up number."""

from zcr_xl.excel.books.assembly import workbook_bytes
from zcr_xl.excel.books.book_data import BookData, MarketData
from zcr_xl.market.conventions import Convention

_TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_EXPIRIES = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y")


def blank_book(convention: Convention) -> bytes:
    curves = ("swap", "ois") if convention.term_index else ("swap",)
    short = (str(convention.float_frequency),) if convention.term_index else ("3M", "6M")
    rates = [("tenor", *curves), *((tenor, *[None] * len(curves)) for tenor in short + _TENORS)]
    vols = [("expiry", *_TENORS), *((expiry, *[None] * len(_TENORS)) for expiry in _EXPIRIES)]
    source = "Fill in Settings, Rates, Vols and Trades. Until then, each result says what it lacks."
    settings = {"convention": convention.name}
    return workbook_bytes(BookData("ZCR book", source, MarketData(None, rates, vols), settings))
