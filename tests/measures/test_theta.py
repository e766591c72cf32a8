"""Theta and the time in an explain: their values, their noise, and the days of events."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import zcr_xl
from benchmarks.measured import assess
from benchmarks.smile import SOFR, bermudan, public_model
from tests.support.core import TODAY, T, flat_curves, matrix, with_settings
from tests.support.moves import explain
from tests.support.products import model_of, product
from tests.support.smiles import model_with_parameters, needs_public_cubes, swaption
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Fixing
from zcr_xl.measures.greeks import next_day
from zcr_xl.model.calibration.calibrate import calibrate, recalibrate
from zcr_xl.pricing.ageing import aged
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
CASE = Path(__file__).parents[1] / "cases" / "books" / "theta-on-expiry-day" / "book"
SPOT = TODAY + timedelta(2)  # so a swap from here has its notice today
SWAP = TermSheet("deal", (1e8,), SPOT, T("5Y"), "2%", "SOFR")  # far in the money to its payer
A_DAY = 0.03 * 1e8 / 360  # of interest on that notional


def market(days=0, rate=0.03):
    today, first = TODAY + timedelta(days), date(2025, 3, 17)
    fixings = tuple(Fixing("SOFR", first + timedelta(n), 0.03) for n in range((today - first).days))
    return calibrate(flat_curves(rate, today, fixings=fixings), matrix(0.008), Settings(paths=8192))


def valued(model, terms, **settings):
    trade, size = per_unit(terms, model.curves)
    return Valuation.of(model, trade, with_settings(model, **settings), size)


def theta(model, terms, **settings):
    return next_day(valued(model, terms, **settings)).gain


def test_on_its_notice_day_a_swaption_far_in_the_money_has_its_swaps_theta():
    thetas = zcr_xl.load(CASE).greeks()["theta"]
    assert thetas["swaption"] == pytest.approx(thetas["swap"])


@pytest.mark.parametrize(
    "right",
    [{}, {"exercise_frequency": T("1Y")}, {"option": "straddle"}, {"engine": "grid"}],
    ids=str,
)
def test_exercise_overnight_keeps_the_swap_in_theta_and_in_explain(right):
    terms = replace(SWAP, **{"option": "enter"} | {k: v for k, v in right.items() if k != "engine"})
    before, after = market(), market(1, 0.031)
    if "engine" in right:
        before, after = (calibrate(m.curves, m.vols, Settings(**right)) for m in (before, after))
    option, swap = explain(before, after, [terms, SWAP])
    assert theta(before, terms) == pytest.approx(theta(before, SWAP))
    assert option.cells() == pytest.approx(swap.cells(), abs=1e-3)
    assert "taken as exercised" in option.cautions[0].text


def test_an_option_out_of_the_money_lapses_overnight():
    terms = replace(SWAP, pay="4%", option="enter")
    (found,) = explain(market(), market(1), [terms])
    assert (theta(market(), terms), found.pv_after) == (0, 0)


def test_a_swap_that_is_cancelled_overnight_is_gone():
    terms = replace(SWAP, pay="5%", option="cancel", first_exercise=SPOT)
    (found,) = explain(market(), market(1, 0.031), [terms])
    assert (theta(market(), terms), found.pv_after) == pytest.approx((0, 0), abs=1e-6)


def test_an_option_settled_in_cash_keeps_its_amount_whatever_rates_then_do():
    terms = replace(SWAP, option="enter", settlement="cash")
    (found,) = explain(market(), market(1, 0.035), [terms])
    assert found.pv_after == pytest.approx(found.pv_before, rel=2e-4)


def test_a_notice_between_two_markets_is_decided_on_the_later():
    terms = replace(SWAP, start=SPOT + timedelta(1), option="enter")
    option, swap = explain(market(), market(7), [terms, replace(terms, option="none")])
    assert option.pv_after == pytest.approx(swap.pv_after)


@pytest.mark.parametrize(
    ("coupon", "more"),
    [
        ("5%", {}),
        ("max(SOFR - 2%, 0)", {}),
        ("CMS10Y", {}),
        ("5% * range(SOFR < 4.5%)", {}),
        ("5%", {"premium": 3e6, "premium_date": SPOT}),
    ],
    ids=str,
)
def test_on_fixing_payment_and_premium_days_theta_is_no_more_than_a_days_carry(coupon, more):
    """The year's coupon ends on the day after today, when the next is set, and is then paid."""
    start = TODAY + timedelta(3) if "CMS" in coupon else date(2025, 3, 17)
    terms = TermSheet("deal", (1e8,), start, T("3Y"), None, coupon, **more)
    for days in (0, 1) if "CMS" in coupon else (0, 1, 2, 3):
        assert abs(theta(market(days), terms)) < 0.4 * A_DAY, days


def test_under_a_smile_a_simulated_european_has_the_theta_of_its_closed_form():
    model, terms = model_with_parameters(), swaption("2Y", "5Y", 0.005)
    assert theta(model, terms, engine="mc") == pytest.approx(theta(model, terms), rel=0.05)


def test_under_a_smile_a_bermudans_theta_is_steady_and_is_the_slope_of_its_price():
    model, terms = model_with_parameters(), swaption("1Y", "5Y", every="1Y")
    thetas = [theta(model, terms, seed=seed) for seed in (1, 2, 3)]
    assert np.ptp(thetas) < 0.1 * abs(thetas[0])

    # Whole weeks, as the curve's pillars jump over weekends. The later price has its own paths.
    start, curves = valued(model, terms), model.curves
    later = build_curves(TODAY + timedelta(28), curves.convention, curves.quotes)
    end = Valuation.of(recalibrate(model, curves=later), start.trade, start.settings, start.size)
    assert aged(start, TODAY + timedelta(7)).gain == pytest.approx((end.pv - start.pv) / 4, rel=0.1)


def test_the_time_in_an_explain_is_theta():
    model, terms = model_with_parameters(), swaption("1Y", "5Y", every="1Y")
    tomorrow = flat_curves(0.031, TODAY + timedelta(1))
    (found,) = explain(model, recalibrate(model, curves=tomorrow), [terms])
    assert found.time == theta(model, terms)


@needs_public_cubes
@pytest.mark.slow
@pytest.mark.parametrize("option", ["enter", "cancel"])
def test_on_sofr_with_its_smile_theta_moves_by_under_150_on_100m(option):
    terms = replace(bermudan(0.0, True), notional=(1e8,), option=option)
    assert np.std([theta(public_model(SOFR), terms, seed=n) for n in range(1, 7)], ddof=1) < 150


@pytest.mark.parametrize("notional", [1.0, 1e8])
def test_a_theta_lost_in_noise_says_how_much_it_moves_with_the_seed(notional):
    model = model_of("SOFR", paths=512)
    terms = replace(product("corridor", "SOFR"), notional=(notional,))
    warnings = " ".join(assess(model, terms, greeks=True).warnings)
    said = float(warnings.split("theta is uncertain by about ")[1].split(". ")[0].replace(",", ""))
    seeds = [valued(model, terms, seed=seed) for seed in range(1, 25)]
    stated = [today.std_error_of_change(next_day(today).valuation) for today in seeds]
    assert said == pytest.approx(stated[0], rel=0.01)
    assert 0.6 < np.mean(stated) / np.std([next_day(today).gain for today in seeds], ddof=1) < 1.7
