"""Greeks and a trader's figures, against QuantLib's swaps and Bachelier's formula."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.core import TODAY, T, european, flat_curves, matrix, with_settings
from tests.support.products import coupons, model_of, product
from tests.support.references.quantlib_market import A365, QuantLibMarket, to_ql
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.trades.term_sheet import TermSheet

VOL, NOTIONAL = 0.008, 1e4
FLAT = calibrate(flat_curves(), matrix(VOL))
BERMUDAN = replace(european("1Y", "10Y", index="SOFR"), exercise_frequency=T("1Y"))


def bachelier(start, tenor, strike, kind=ql.Option.Call, today=TODAY, shift=0.0):
    """The price, the forward and the annuity."""
    quotes = tuple(replace(quote, rate=quote.rate + shift) for quote in FLAT.curves.quotes)
    market = QuantLibMarket("USD-SOFR", today, quotes)
    annuity, floating = (
        ql.CashFlows.npv(leg, market.discount, False)
        for leg in market.legs(to_ql(start), tenor, 1.0)
    )
    time = A365.yearFraction(market.today, market.calendar.advance(to_ql(start), -2, ql.Days))
    price = ql.bachelierBlackFormula(kind, strike, floating / annuity, VOL * time**0.5)
    return NOTIONAL * annuity * price, floating / annuity, annuity


@pytest.mark.parametrize(("expiry", "tenor"), [("1M", "5Y"), ("1Y", "10Y"), ("42M", "7Y")])
def test_a_europeans_greeks_are_bacheliers(expiry, tenor):
    result = assess(FLAT, european(expiry, tenor, index="SOFR"), greeks=True)
    swaption = result.start, tenor, result.atm
    down, price, up = (bachelier(*swaption, shift=bp * 1e-4)[0] for bp in (-1, 0, 1))
    tomorrow = bachelier(*swaption, today=TODAY + timedelta(1))[0]
    assert result.greeks.delta == pytest.approx((up - down) / 2, rel=0.01)
    assert result.greeks.gamma == pytest.approx(up - 2 * price + down, rel=0.01)
    assert result.greeks.theta == pytest.approx(tomorrow - price, rel=0.01)
    assert result.greeks.vega == pytest.approx(price / 80, rel=1e-6)


def test_a_bermudans_gamma_hardly_moves_with_the_seed():
    each = (assess(FLAT, BERMUDAN, with_settings(FLAT, seed=n), greeks=True) for n in (1, 2, 3))
    gammas = [result.greeks.gamma for result in each]
    assert np.ptp(gammas) < 0.05 * min(gammas)


def test_theta_counts_a_coupon_as_cash_and_needs_no_fixing_for_today():
    start, today = date(2025, 3, 17), date(2026, 3, 18)  # the first coupon is paid on the 19th
    fixings = tuple(Fixing("SOFR", start + timedelta(n), 0.03) for n in range((today - start).days))
    model = calibrate(flat_curves(0.03, today, fixings=fixings), matrix(VOL))
    result = assess(
        model, TermSheet("floater", (1e6,), start, T("3Y"), None, "SOFR + 2%"), greeks=True
    )
    assert result.greeks.theta == pytest.approx(0.03 * result.pv / 360, rel=0.2)


@pytest.mark.parametrize("payer", [True, False])
def test_a_europeans_figures_give_back_its_price(payer):
    result = assess(
        FLAT, european("3Y", "7Y", index="SOFR", strike="3.4%", payer=payer), details=True
    )
    figures, kind = result.details.figures, ql.Option.Call if payer else ql.Option.Put
    _, forward, annuity = bachelier(result.start, "7Y", 0.034)
    assert (figures.forward_rate, figures.annuity) == pytest.approx((forward, annuity))
    deviation = figures.implied_vol * ((result.exercises[0].notice - TODAY).days / 365) ** 0.5
    price = annuity * ql.bachelierBlackFormula(kind, 0.034, forward, deviation)
    assert figures.premium_bp == pytest.approx(1e4 * price) == pytest.approx(result.pv)
    paid_later = figures.forward_premium_bp * FLAT.curves.discount(result.start)
    assert paid_later == pytest.approx(figures.premium_bp)
    assert (figures.dearest_european, figures.expected_life) == (None, None)


@pytest.mark.parametrize(
    "terms",
    [
        replace(european("2Y", "5Y", index="SOFR"), option="straddle"),
        coupons("max(SOFR - 3.2%, 0)"),
        coupons(None, pay="max(2.8% - SOFR, 0)"),
    ],
    ids=["straddle", "cap", "sold floor"],
)
def test_the_implied_vol_on_a_flat_matrix_is_that_vol(terms):
    assert assess(FLAT, terms, details=True).details.figures.implied_vol == pytest.approx(
        VOL, rel=0.003
    )


@pytest.mark.parametrize(
    ("terms", "near"),
    [(replace(BERMUDAN, pay="3.8%"), 1e-9), (product("CMS spread", "SOFR", "cancel"), 0.03)],
    ids=["plain", "structured"],
)
def test_a_callable_is_its_dearest_european_and_a_switch_value(terms, near):
    model = model_of("SOFR", paths=4096)
    result = assess(model, terms, details=True)
    singles = [
        replace(terms, first_exercise=e.start, exercise_frequency=None) for e in result.exercises
    ]
    dearest = max(assess(model, single, risk=False).option_pv for single in singles)
    figures = result.details.figures
    assert figures.dearest_european == pytest.approx(dearest, rel=near)
    assert figures.switch_value == pytest.approx(result.option_pv - figures.dearest_european)
    assert figures.switch_value > 0


@pytest.mark.parametrize(("coupon", "years"), [("20%", 1), ("-10%", 11)])
def test_a_callable_that_is_sure_to_be_called_or_never_has_that_life(coupon, years):
    terms = replace(BERMUDAN, pay=coupon, option="cancel")
    life = assess(model_of("SOFR", paths=4096), terms, details=True).details.figures.expected_life
    assert life == pytest.approx(years, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "bought Bermudan payer, first exercise 2027-03-18 (notice 2027-03-16)"),
        ({"pay": "SOFR", "receive": "5%", "option_holder": "them"}, "sold Bermudan payer"),
        ({"option_holder": "them", "exercise_frequency": None}, "sold European receiver"),
        ({"option": "cancel"}, "payer swap that we may cancel: bought Bermudan receiver"),
        ({"option": "cancel", "option_holder": "them"}, "they may cancel: sold Bermudan payer"),
        ({"option": "none", "exercise_frequency": None}, "payer swap, 2027-03-18 to"),
    ],
)
def test_what_was_booked_is_said_in_market_words(changes, words):
    terms = replace(BERMUDAN, end=T("2Y"), **changes)
    assert words in assess(model_of("SOFR", paths=4096), terms, risk=False).description


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (coupons("max(SOFR - 3%, 0)"), "bought cap"),
        (coupons(None, pay="max(3% - SOFR, 0)"), "sold floor"),
        (product("corridor", "SOFR"), "swap paying range accrual and receiving floating"),
    ],
)
def test_a_trade_with_no_right_is_named_for_its_coupons(terms, words):
    assert assess(model_of("SOFR", paths=4096), terms, risk=False).description.startswith(words)
