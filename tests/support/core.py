"""The paper's market and deals, and flat markets, as the core's own types."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.data import PAPER_BOOK
from zcr_xl.inputs.book import read_book
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Label, RateQuote, VolMatrix, VolType
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import TermSheet

T = Tenor.of
BOOK = read_book(PAPER_BOOK)
CURVES = build_curves(BOOK.valuation_date, BOOK.convention, BOOK.rates)
DEALS = {terms.id: terms for terms in BOOK.trades}
ENTER, CANCEL = DEALS["bermudan_enter"], DEALS["bermudan_cancel"]
TODAY = date(2026, 3, 16)


@cache
def paper_model(**settings):
    return calibrate(CURVES, BOOK.vols, Settings(**settings))


def recalibrated(model, vol_moves):
    """The model fitted again, with the quoted vols moved by these decimals."""
    sizes = np.broadcast_to(vol_moves, len(model.vols.quoted))
    return calibrate(model.curves, shifted_vols(model.vols, sizes), model.settings, like=model)


def with_settings(model, **changes):
    return replace(model.settings, **changes)


def european(expiry, tenor, *, payer=True, notional=1e4, index="LIBOR3M", strike="ATM"):
    legs = (strike, index) if payer else (index, strike)
    return TermSheet(f"{expiry}x{tenor}", (notional,), T(expiry), T(tenor), *legs, option="enter")


def flat_curves(rate=0.03, today=TODAY, convention="USD-SOFR", fixings=()):
    quotes = tuple(RateQuote("ois", Label.of(t), rate) for t in ("1Y", "5Y", "10Y", "30Y"))
    return build_curves(today, CONVENTIONS[convention], quotes, fixings)


def matrix(vols, expiries=("1Y", "2Y", "5Y", "10Y"), tenors=("1Y", "2Y", "5Y", "10Y")):
    """Normal vols; NaN is unquoted."""
    grid = np.broadcast_to(vols, (len(expiries), len(tenors))).tolist()
    rows = tuple(tuple(None if np.isnan(vol) else vol for vol in row) for row in grid)
    labels = (tuple(map(Label.of, texts)) for texts in (expiries, tenors))
    return VolMatrix(VolType("normal"), *labels, rows)
