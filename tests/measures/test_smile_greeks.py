"""Greeks, solving, scenarios and explain under a smile, against Bachelier on QuantLib's swaps.

The matrix is flat, and one smile serves every expiry and tenor. It moves with the forward.
"""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.core import TODAY, T, european, flat_curves, matrix, with_settings
from tests.support.moves import explain, scenarios, solve
from tests.support.references.quantlib_market import A365, QuantLibMarket, to_ql
from tests.support.smiles import PARAMETERS
from zcr_xl.market.cube import Cube, SmileMove, SmileQuotes
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Label, Shift, VolType
from zcr_xl.model.calibration.calibrate import calibrate, recalibrate
from zcr_xl.settings import Settings

VOL, STRIKE = 0.008, 0.041
OFFSETS, SPREADS = (-0.02, -0.01, 0.01, 0.02), (2e-4, -2e-4, 8e-4, 20e-4)
CUBE = Cube(VolType("normal"), (SmileQuotes(Label.of("2Y"), Label.of("5Y"), OFFSETS, SPREADS),))
SPLINE = ql.CubicNaturalSpline([*OFFSETS[:2], 0, *OFFSETS[2:]], [*SPREADS[:2], 0, *SPREADS[2:]])
PAYER = european("30M", "7Y", index="SOFR", strike="4.1%")


@cache
def model():
    settings = Settings(smile_parameters=PARAMETERS[2])
    return calibrate(flat_curves(), matrix(VOL), settings, smile=CUBE)


def moved_quotes(shift):
    return tuple(replace(quote, rate=quote.rate + shift) for quote in model().curves.quotes)


def bachelier(strike=STRIKE, days=0, rates=0.0, vols=0.0, skew=0.0):
    start = to_ql(assess(model(), PAYER).start)
    market = QuantLibMarket("USD-SOFR", TODAY + timedelta(days), moved_quotes(rates))
    annuity, floating = (
        ql.CashFlows.npv(leg, market.discount, False) for leg in market.legs(start, "7Y", 1.0)
    )
    time = A365.yearFraction(market.today, market.calendar.advance(start, -2, ql.Days))
    offset = strike - floating / annuity
    vol = VOL + vols + SPLINE(offset) + skew * offset / 0.02
    return 1e4 * annuity * ql.bachelierBlackFormula(ql.Option.Call, offset, 0.0, vol * time**0.5)


def test_a_europeans_greeks_follow_the_smile():
    result = assess(model(), PAYER, greeks=True)
    down, price, up = (bachelier(rates=bp * 1e-4) for bp in (-1, 0, 1))
    assert result.pv == pytest.approx(price, rel=1e-6)
    assert result.greeks.delta == pytest.approx((up - down) / 2, rel=0.005)
    assert result.greeks.gamma == pytest.approx(up - 2 * price + down, rel=0.005)
    assert result.greeks.theta == pytest.approx(bachelier(days=1) - price, rel=0.005)
    assert result.greeks.vega == pytest.approx(100 * (bachelier(vols=1e-6) - price), rel=0.001)


def test_a_solved_strike_has_the_wanted_price_at_its_own_vol():
    found = solve(model(), replace(PAYER, pay="?"), 100.0)
    assert bachelier(found.value) == pytest.approx(100.0, rel=1e-6)


def test_a_bermudans_solved_strike_reprices_within_a_standard_error():
    terms = replace(european("1Y", "3Y", index="SOFR", strike="?"), exercise_frequency=T("1Y"))
    settings = with_settings(model(), paths=2048)
    found = solve(model(), terms, 60.0, settings)
    result = assess(model(), replace(terms, pay=f"{100 * found.value:.10f}%"), settings)
    assert result.pv == pytest.approx(60.0, abs=result.std_error)


def test_a_scenario_carries_the_smile_along_with_rates_and_vols():
    shifts = [Shift("", 0.005)], [Shift("", 0.001, skew=5e-4)]
    (found,) = scenarios(model(), [PAYER], *shifts)
    assert found.pv == pytest.approx(bachelier(rates=0.005, vols=0.001, skew=5e-4), rel=1e-6)


def test_each_part_of_an_explain_is_its_own_move():
    curves = model().curves
    later = build_curves(TODAY + timedelta(1), curves.convention, moved_quotes(0.001))
    smile = CUBE.moved(SmileMove(skew=3e-4))
    after = recalibrate(model(), curves=later, vols=matrix(VOL + 2e-4), smile=smile)
    (found,) = explain(model(), after, [PAYER])
    moves, price = {}, bachelier()
    for part, move in (
        (found.time, {"days": 1}),
        (found.rates, {"rates": 0.001}),
        (found.smile, {"skew": 3e-4}),
        (found.vols.net, {"vols": 2e-4}),
    ):
        moves |= move
        price, before = bachelier(**moves), price
        assert part == pytest.approx(price - before, rel=0.001), move
