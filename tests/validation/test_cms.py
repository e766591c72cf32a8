"""CMS convexity against QuantLib's replication, and spread options against Bachelier."""

from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.core import CURVES, T, matrix
from tests.support.products import NOTIONAL, coupons, model_of, quantlib_market
from tests.support.references.quantlib_market import A360, A365, BOND_BASIS, ROLL
from zcr_xl.market.black import NORMAL
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.implied import implied_vol, swap_rate_correlations
from zcr_xl.settings import Settings

VOL = 0.008


def cms_coupon(market, expiry, tenor, vol):
    """One quarter's coupon, with QuantLib's linear terminal swap rate pricer on a flat smile."""
    dating = (2, ql.USDCurrency(), market.calendar, ql.Period("6M"), ROLL, BOND_BASIS)
    index = ql.SwapIndex("CMS", ql.Period(tenor), *dating, market.index, market.discount)
    start = market.start_after(expiry)
    end = market.calendar.advance(start, ql.Period("3M"), ROLL)
    coupon = ql.CmsCoupon(end, NOTIONAL, start, end, 2, index, 1.0, 0.0, start, end, A360)
    vols = ql.ConstantSwaptionVolatility(market.today, market.calendar, ROLL, vol, A365, ql.Normal)
    no_reversion = ql.makeQuoteHandle(0.0)
    handle = ql.SwaptionVolatilityStructureHandle(vols)
    coupon.setPricer(ql.LinearTsrPricer(handle, no_reversion, market.discount))
    return coupon


@cache
def flat_vol_model(**settings):
    vols = matrix(VOL, tenors=("1Y", "2Y", "5Y", "10Y", "20Y", "30Y"))
    return calibrate(CURVES, vols, Settings(**settings))


@pytest.mark.parametrize("settings", [{"factors": 1}, {"factors": 2}, {"engine": "grid"}], ids=str)
@pytest.mark.parametrize(
    ("expiry", "tenor"), [("2Y", "10Y"), ("10Y", "2Y"), ("10Y", "10Y"), ("5Y", "30Y")]
)
def test_convexity_on_flat_normal_vols(settings, expiry, tenor):
    coupon = cms_coupon(quantlib_market("LIBOR3M"), expiry, tenor, VOL)
    found = assess(flat_vol_model(**settings), coupons(f"CMS{tenor}", expiry, "3M"))
    (flow,) = found.cashflows
    forward, noise = coupon.indexFixing(), found.std_error * flow.rate / found.pv
    ours, theirs = flow.rate - forward, coupon.rate() - forward
    assert theirs > 4e-4
    assert ours == pytest.approx(theirs, abs=0.03 * theirs + 4 * noise)


@pytest.mark.parametrize("settings", [{"factors": 2}, {"factors": 3, "loading": "paper"}], ids=str)
@pytest.mark.parametrize(
    ("expiry", "long", "moneyness"),  # in deviations; CMS30Y has a skew that Bachelier lacks
    [("1Y", "10Y", 0), ("1Y", "10Y", 1), ("5Y", "10Y", 0), ("5Y", "10Y", 1), ("3Y", "30Y", 0)],
)
def test_a_spread_option_is_bacheliers_at_the_models_own_correlation(
    settings, expiry, long, moneyness
):
    model, market = model_of("LIBOR3M", **settings), quantlib_market("LIBOR3M")
    tenors = [T(long), T("2Y")]
    a, b = (implied_vol(model, T(expiry), tenor, NORMAL) for tenor in tenors)
    correlation = swap_rate_correlations(model, T(expiry), tenors)[0, 1]
    coupon = cms_coupon(market, expiry, long, a)
    time = A365.yearFraction(market.today, coupon.fixingDate())
    deviation = np.sqrt((a * a + b * b - 2 * correlation * a * b) * time)
    unit = NOTIONAL * coupon.accrualPeriod() * market.discount.discount(coupon.date())
    forward = assess(model, coupons(f"CMS{long} - CMS2Y", expiry, "3M"), risk=False).pv / unit
    strike = round(forward + moneyness * deviation, 6)
    option = coupons(f"max(CMS{long} - CMS2Y - {strike:.6f}, 0)", expiry, "3M")
    found = assess(model, option, risk=False)
    expected = unit * ql.bachelierBlackFormula(ql.Option.Call, strike, forward, deviation)
    assert found.pv == pytest.approx(expected, abs=0.025 * expected + 4 * found.std_error)
