"""Caps and floors against Black's formula, simulation, and the swap between them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.core import T, with_settings
from tests.support.products import MARKETS, NOTIONAL, coupons, model_of, quantlib_market
from tests.support.references.quantlib_market import A365
from zcr_xl.market.quotes import CapQuote, Label
from zcr_xl.model.calibration.calibrate import calibrate

each_index = pytest.mark.parametrize("index", MARKETS)
SIGMA = 0.01
QUARTERLY = {"receive_frequency": T("3M")}
CAPS = {
    "LIBOR3M": (CapQuote(Label.of("3Y"), 0.56, 0.015), CapQuote(Label.of("7Y"), 0.41, 0.025)),
    "SOFR": (CapQuote(Label.of("3Y"), 0.0096, 0.025), CapQuote(Label.of("7Y"), 0.0093, 0.03)),
}


def quantlib_coupons(market, start, end, every):
    make = ql.IborLeg if market.practice.term else ql.OvernightLeg
    leg = make([NOTIONAL], market.schedule(start, end, every), market.index, paymentLag=market.lag)
    return list(map(ql.as_floating_rate_coupon, leg))


def ho_lee_caplet(market, coupon, strike):
    """With a flat sigma, one plus the period's interest is lognormal."""
    days = coupon.fixingDate(), coupon.accrualStartDate(), coupon.accrualEndDate(), coupon.date()
    fixing, start, end, pay = (A365.yearFraction(market.today, day) for day in days)
    length, accrual = end - start, coupon.accrualPeriod()
    if market.practice.term:
        variance, lag_effect = length**2 * fixing, 0.0
    else:  # set in arrears, and paid some days later still
        variance = length**2 * (start + length / 3)
        lag_effect = -(pay - end) * length * (start + length / 2)
    forward = (1 + accrual * coupon.rate()) * np.exp(SIGMA**2 * lag_effect)
    price = ql.blackFormula(ql.Option.Call, 1 + accrual * strike, forward, SIGMA * variance**0.5)
    return NOTIONAL * price * market.discount.discount(coupon.date())


@each_index
@pytest.mark.parametrize("strike", [0.0, 0.025, 0.05])
@pytest.mark.parametrize("engine", ["auto", "mc", "grid"])
def test_each_caplet_under_a_flat_sigma_is_blacks(index, strike, engine):
    market = quantlib_market(index)
    model = model_of(index, factors=1, flat_sigma=SIGMA, engine=engine)
    cap = assess(model, coupons(f"max({index} - {strike}, 0)"))
    periods = quantlib_coupons(market, market.start_after("1Y"), "4Y", market.float_tenor)
    expected = [ho_lee_caplet(market, coupon, strike) for coupon in periods]
    # The closed form leaves out the convexity of SOFR's two-day payment lag: 0.02 bp in year five.
    allowed = {"auto": 0.04 if index == "SOFR" else 1e-6, "mc": 6 * cap.std_error, "grid": 0.1}
    found = [flow.swap_pv for flow in cap.cashflows]
    np.testing.assert_allclose(found, expected, atol=allowed[engine], rtol=0)


@each_index
@pytest.mark.parametrize("factors", [1, 2, 3])
def test_the_closed_form_is_the_simulated_cap(index, factors):
    model, cap = model_of(index, factors=factors), coupons(f"max({index} - 2.5%, 0)")
    exact = assess(model, cap, risk=False)
    simulated = assess(model, cap, with_settings(model, engine="mc"), risk=False)
    assert (exact.engine, simulated.engine) == ("closed_form", "mc")
    # The closed form has a coarser rule for its time integral; the next test measures that.
    allowed = 4 * simulated.std_error + 0.0003 * exact.pv
    assert abs(simulated.pv - exact.pv) < allowed < 0.005 * exact.pv


@each_index
@pytest.mark.parametrize("start", ["1Y", "10Y"])
def test_each_caplet_on_a_calibrated_surface_is_blacks(index, start):
    market, model = quantlib_market(index), model_of(index, factors=1, anchor=False)

    def caplet(coupon):
        days = coupon.fixingDate(), coupon.accrualStartDate(), coupon.accrualEndDate()
        fixing, *dues = (A365.yearFraction(market.today, day) for day in days)
        known = fixing if market.practice.term else dues[1]
        times = (np.arange(500) + 0.5) * known / 500
        lives = [np.maximum(due - times, 0) for due in dues]
        short, long = (life * model.surface.at(times, life).diagonal() for life in lives)
        deviation, accrual = np.sqrt(known * np.mean((long - short) ** 2)), coupon.accrualPeriod()
        levels = 1 + accrual * 0.025, 1 + accrual * coupon.rate()
        price = ql.blackFormula(ql.Option.Call, *levels, deviation)
        return NOTIONAL * price * market.discount.discount(coupon.date())

    cap = assess(model, coupons(f"max({index} - 2.5%, 0)", start, **QUARTERLY))
    expected = list(map(caplet, quantlib_coupons(market, market.start_after(start), "4Y", "3M")))
    np.testing.assert_allclose([flow.swap_pv for flow in cap.cashflows], expected, rtol=0.003)


@each_index
@pytest.mark.parametrize("engine", ["auto", "mc", "grid"])
def test_a_cap_less_a_floor_is_quantlibs_swap(index, engine):
    market = quantlib_market(index)
    both = coupons(f"max({index} - 2.5%, 0)", pay=f"max(2.5% - {index}, 0)")
    found = assess(model_of(index, engine=engine), both, risk=False)
    swap = sum(
        (coupon.rate() - 0.025) * coupon.accrualPeriod() * market.discount.discount(coupon.date())
        for coupon in quantlib_coupons(market, market.start_after("1Y"), "4Y", market.float_tenor)
    )
    # QuantLib's swap, like our closed form, has no convexity for SOFR's payment lag.
    allowed = {"auto": 1e-6, "mc": 5 * found.std_error + 0.1 * (index == "SOFR"), "grid": 0.2}
    assert found.pv == pytest.approx(NOTIONAL * swap, abs=allowed[engine])


@cache
def fitted_to_caps(index, engine="auto"):
    model = model_of(index, engine=engine)
    settings = with_settings(model, anchor=engine == "auto")
    fitted = calibrate(model.curves, model.vols, settings, CAPS[index])
    assert fitted.fit.exact
    return fitted


def quoted_cap(index, quote):
    """The market's cap as a trade: quarterly from spot, without its first period."""
    market = quantlib_market(index)
    periods = quantlib_coupons(market, market.spot(market.today), quote.maturity.text, "3M")[1:]
    start, end = periods[0].accrualStartDate().to_date(), periods[-1].accrualEndDate().to_date()
    cap = coupons(f"max({index} - {quote.strike}, 0)", **QUARTERLY)
    return replace(cap, start=start, end=end), market, periods


def quantlib_cap_price(market, periods, strike, vol):
    if market.practice.term:
        cap = ql.Cap(periods, [strike])
        cap.setPricingEngine(ql.BlackCapFloorEngine(market.discount, ql.makeQuoteHandle(vol), A365))
        return cap.NPV()
    value = 0.0
    for coupon in periods:  # Lyashenko and Mercurio: a third of the period itself counts
        days = coupon.accrualStartDate(), coupon.accrualEndDate()
        start, end = (A365.yearFraction(market.today, day) for day in days)
        deviation = vol * (start + (end - start) / 3) ** 0.5
        rate = ql.bachelierBlackFormula(ql.Option.Call, strike, coupon.rate(), deviation)
        value += rate * coupon.accrualPeriod() * market.discount.discount(coupon.date())
    return NOTIONAL * value


@each_index
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("anchor", [False, True])
def test_a_quoted_cap_has_blacks_price_and_blacks_vega_to_its_own_quote(index, place, anchor):
    model, quote = fitted_to_caps(index), CAPS[index][place]
    terms, market, periods = quoted_cap(index, quote)
    found = assess(model, terms, with_settings(model, anchor=anchor))
    point = model.vols.vol_type.point
    down, price, up = (
        quantlib_cap_price(market, periods, quote.strike, quote.vol + move * point)
        for move in (-0.01, 0, 0.01)
    )
    # Anchors are stripped by Black's formula, which is the model's to 0.005 bp of vol.
    assert found.pv == pytest.approx(price, rel=5e-5 if anchor else 1e-6)
    assert found.vega.caps[place] == pytest.approx((up - down) / 0.02, rel=1e-3)
    assert found.vega.gross == pytest.approx(found.vega.caps[place], rel=0.01)


@each_index
@pytest.mark.parametrize("engine", ["auto", "grid"])
def test_vega_to_cap_quotes_is_that_of_a_bump(index, engine):
    model, floor = fitted_to_caps(index, engine), coupons(f"max(2% - {index}, 0)", **QUARTERLY)
    vega, bump = assess(model, floor).vega, 0.02 * model.vols.vol_type.point

    def bumped(place, move):
        caps = list(model.caps)
        caps[place] = replace(caps[place], vol=caps[place].vol + move)
        moved = calibrate(model.curves, model.vols, model.settings, tuple(caps))
        return assess(moved, floor, risk=False).pv

    expected = [(bumped(place, bump) - bumped(place, -bump)) / 0.04 for place in (0, 1)]
    assert max(map(abs, expected)) > 0.1 * vega.net
    np.testing.assert_allclose(vega.caps, expected, atol=0.002 * vega.net, rtol=0)
