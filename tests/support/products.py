"""Structured products for validation, and a LIBOR and a SOFR market to value them in."""

from functools import cache

from tests.support.core import BOOK, CURVES, TODAY, T, matrix
from tests.support.references.quantlib_market import QuantLibMarket, illustrative_quotes
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import TermSheet

NOTIONAL = 10_000.0  # so that values are in basis points
_SOFR = build_curves(TODAY, CONVENTIONS["USD-SOFR"], illustrative_quotes("USD-SOFR"))
_SOFR_VOLS = [[95, 93, 88, 82], [97, 94, 88, 82], [92, 90, 85, 80], [83, 82, 78, 74]]
MARKETS = {
    "LIBOR3M": (CURVES, BOOK.vols),
    "SOFR": (_SOFR, matrix([[vol / 1e4 for vol in row] for row in _SOFR_VOLS])),
}
# What is paid and received, with {rate} for the market's index.
PRODUCTS = {
    "swap": ("2.5%", "{rate}"),
    "cap": ("0.6%", "max({rate} - 2.5%, 0)"),
    "floor": ("0.4%", "max(2% - {rate}, 0)"),
    "collar": ("2.3%", "min(max({rate}, 1%), 3.5%)"),
    "CMS": ("3%", "CMS10Y"),
    "CMS cap": ("0.5%", "max(CMS10Y - 3%, 0)"),
    "CMS spread": ("{rate} - 1.5%", "2 * max(CMS10Y - CMS2Y, 0)"),
    "inverse floater": ("max(5% - {rate}, 0)", "{rate}"),
    "range accrual": ("max(6% - {rate}, 0) * range(CMS10Y > CMS2Y and CMS2Y < 4%)", "{rate}"),
    "corridor": ("5% * range(1% < {rate} < 3.5%)", "{rate}"),
}


@cache
def model_of(index, **settings):
    return calibrate(*MARKETS[index], Settings(**settings))


def quantlib_market(index):
    curves = MARKETS[index][0]
    return QuantLibMarket(curves.convention.name, curves.today, curves.quotes)


def coupons(receive, start="1Y", end="4Y", **terms):
    return TermSheet("coupons", (NOTIONAL,), T(start), T(end), receive=receive, **terms)


def product(name, index, option="none"):
    pay, receive = (formula.format(rate=index) for formula in PRODUCTS[name])
    every = None if option == "none" else T("1Y")
    return coupons(receive, pay=pay, option=option, exercise_frequency=every)


def cases(*options):
    """Each product with each option. The markets alternate, so that every product meets both."""
    return [
        (name, option, list(MARKETS)[(row + column) % 2])
        for row, name in enumerate(PRODUCTS)
        for column, option in enumerate(options)
    ]
