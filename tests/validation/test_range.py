"""range(), which is sampled and smoothed, against observation on every day."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from benchmarks.measured import assess
from tests.support.core import with_settings
from tests.support.products import MARKETS, NOTIONAL, coupons, model_of, quantlib_market
from tests.support.references.quantlib_market import A360, A365

SIGMA = 0.01


def chance_below(market, day, barrier, payment):
    """Under a flat sigma, and in the measure of the payment. A holiday takes the fixing before."""
    index = market.index
    fixing = market.calendar.adjust(day, ql.Preceding)
    start = index.valueDate(fixing)
    end = index.maturityDate(start)
    time, length = A365.yearFraction(market.today, fixing), A365.yearFraction(start, end)
    accrual, deviation = A360.yearFraction(start, end), SIGMA * length * time**0.5
    drift = SIGMA**2 * length * time * A365.yearFraction(payment, end) - deviation**2 / 2
    forward = 1 + accrual * index.fixing(fixing, True)
    return ndtr((np.log((1 + accrual * barrier) / forward) - drift) / deviation)


def daily_digitals(market, start, end, low, high):
    value = 0.0
    for coupon in map(ql.as_coupon, market.legs(start, end, 0.0)[1]):
        first, pay = coupon.accrualStartDate(), coupon.date()
        days = [first + n for n in range(coupon.accrualDays())]
        inside = [
            chance_below(market, d, high, pay) - chance_below(market, d, low, pay) for d in days
        ]
        value += np.mean(inside) * coupon.accrualPeriod() * market.discount.discount(pay)
    return 0.05 * NOTIONAL * value


@pytest.mark.parametrize("index", MARKETS)
@pytest.mark.parametrize("engine", ["mc", "grid"])
@pytest.mark.parametrize(
    ("start", "end", "low", "high"),
    [("1W", "1Y", 0.002, 0.008), ("1Y", "4Y", 0.01, 0.03), ("1Y", "4Y", 0.04, 0.1)],
)
def test_a_corridor_is_a_sum_of_daily_digitals(index, engine, start, end, low, high):
    market, model = (
        quantlib_market(index),
        model_of(index, factors=1, flat_sigma=SIGMA, engine=engine),
    )
    found = assess(model, coupons(f"5% * range({low} < {index} < {high})", start, end), risk=False)
    expected = daily_digitals(market, market.start_after(start), end, low, high)
    assert found.pv == pytest.approx(expected, abs=0.005 * expected + 4 * found.std_error)


@pytest.mark.parametrize("index", MARKETS)
@pytest.mark.parametrize("condition", ["2.5% < {0} < 3%", "{0} > 2.5% and {0} < 3%"])
def test_a_corridor_narrower_than_the_smoothing(index, condition):
    market, model = (
        quantlib_market(index),
        model_of(index, factors=1, flat_sigma=SIGMA, engine="mc"),
    )
    found = assess(model, coupons(f"5% * range({condition.format(index)})", "5Y", "1Y"), risk=False)
    expected = daily_digitals(market, market.start_after("5Y"), "1Y", 0.025, 0.03)
    assert found.pv == pytest.approx(expected, abs=0.005 * expected + 4 * found.std_error)


@pytest.mark.parametrize(
    ("index", "formula"),
    [
        ("LIBOR3M", "max(6% - LIBOR3M, 0) * range(CMS10Y - CMS2Y > 0.5%)"),
        ("LIBOR3M", "5% * range(1% < LIBOR3M < 3%)"),
        ("SOFR", "5% * range(1% < SOFR < 3%)"),
        ("SOFR", "5% * range(CMS10Y > CMS2Y)"),
    ],
)
def test_the_default_sampling_is_within_half_a_percent_of_daily(index, formula):
    model, terms = model_of(index), coupons(formula, "1Y", "1Y")
    sampled = assess(model, terms, risk=False)
    daily = assess(model, terms, with_settings(model, range_days=1, paths=8192), risk=False)
    assert abs(sampled.pv - daily.pv) < 0.005 * daily.pv + 2 * daily.std_error
