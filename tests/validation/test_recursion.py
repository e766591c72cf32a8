"""The paper's literal recursion tends to our prices as its time step shrinks."""

from functools import cache, partial

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.core import BOOK, CURVES, T, european, paper_model
from tests.support.references.quantlib_market import A365, QuantLibMarket
from tests.support.references.recursion import brownian_steps, curves_at, directions
from zcr_xl.trades.term_sheet import TermSheet

STEPS = (4, 8, 16, 32)
SCRAMBLINGS, PATHS = 8, 1024
TRADES = {
    "at the money": european("2Y", "5Y", notional=1.0, strike="2.3%"),
    "out of the money": european("2Y", "10Y", notional=1.0, strike="4%"),
    "spread": TermSheet("spread", (1.0,), T("2Y"), T("3M"), None, "max(CMS10Y - CMS2Y - 0.7%, 0)"),
}


def payoffs(market, deflated):
    """Dates and today's basis come from QuantLib."""
    start = market.start_after("2Y")

    def bond(day):
        return deflated(A365.yearFraction(market.today, day))

    def floating(coupon):
        a, b = coupon.accrualStartDate(), coupon.accrualEndDate()
        growth = [curve.discount(a) / curve.discount(b) for curve in curves]
        return growth[0] / growth[1] * bond(a) - bond(b)

    def rate_and_annuity(tenor):
        fixed, floats = market.legs(start, tenor, 1.0)
        annuity = sum(coupon.amount() * bond(coupon.date()) for coupon in fixed)
        return sum(floating(ql.as_coupon(coupon)) for coupon in floats) / annuity, annuity

    curves = market.projection, market.discount
    two, five, ten = map(rate_and_annuity, ("2Y", "5Y", "10Y"))
    end = market.calendar.advance(start, ql.Period("3M"), ql.ModifiedFollowing)
    return [
        five[1] * np.maximum(five[0] - 0.023, 0),
        ten[1] * np.maximum(ten[0] - 0.04, 0),
        (end - start) / 360 * bond(end) * np.maximum(ten[0] - two[0] - 0.007, 0),
    ]


@cache
def recursion_prices():
    """(scramblings, step counts, trades). All step counts follow the same Brownian paths."""
    market = QuantLibMarket("USD-LIBOR-3M", CURVES.today, BOOK.rates)
    surface = paper_model(factors=3, loading="paper", anchor=False).surface
    expiry = A365.yearFraction(market.today, market.calendar.advance(market.today, ql.Period("2Y")))
    discount = np.vectorize(cache(lambda time: market.discount.discount(float(time))))
    loadings = partial(directions, longest_tenor=30, phi=np.radians(30))

    def prices(moves):
        curves = curves_at(
            expiry, 12.1, discount, lambda t, s: surface.at([t], s)[0], loadings, moves
        )
        return np.mean(payoffs(market, curves), axis=1)

    fine = (brownian_steps(expiry, STEPS[-1], PATHS, seed) for seed in range(SCRAMBLINGS))
    return np.array(
        [[prices(moves.reshape(n, -1, 3, PATHS).sum(axis=1)) for n in STEPS] for moves in fine]
    )


@pytest.mark.parametrize(("place", "name"), list(enumerate(TRADES)))
def test_the_recursion_converges_to_our_price(place, name):
    ours = assess(paper_model(factors=3, loading="paper", anchor=False), TRADES[name], risk=False)
    prices = recursion_prices()[:, :, place]
    limit = 2 * prices[:, -1] - prices[:, -2]  # the scheme is of first order in its step
    error = np.hypot(limit.std(ddof=1) / np.sqrt(SCRAMBLINGS), ours.std_error)
    assert abs(limit.mean() - ours.pv) < 4 * error < 0.03 * ours.pv
    steps = np.abs(np.diff(prices.mean(axis=0)))
    assert steps[-1] < steps[0] / 2
