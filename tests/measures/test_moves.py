"""Delta, scenarios and P&L explain, against building and calibrating the moved market afresh."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.accuracy import daily_moves, unexplained
from benchmarks.measured import assess
from tests.support.core import (
    BOOK,
    CURVES,
    DEALS,
    ENTER,
    TODAY,
    T,
    european,
    flat_curves,
    matrix,
    paper_model,
    recalibrated,
    with_settings,
)
from tests.support.moves import explain, scenarios
from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Fixing, Shift
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.trades.term_sheet import TermSheet

CAP = TermSheet("cap", (1e6,), None, T("5Y"), None, "max(LIBOR3M - 2%, 0)")


def on_rates(model, sizes):
    curves = CURVES.shifted(np.broadcast_to(sizes, len(CURVES.quotes)))
    return calibrate(curves, BOOK.vols, model.settings)


@pytest.mark.parametrize("choice", [{"factors": 2}, {"engine": "grid", "anchor": False}], ids=str)
@pytest.mark.parametrize("terms", [ENTER, CAP, DEALS["cms_spread_callable"]], ids=lambda t: t.id)
def test_the_ladder_agrees_with_bumping_the_rates_and_recalibrating(terms, choice):
    model = paper_model(**choice)
    deltas = assess(model, terms, delta=True).delta.deltas

    def bumped(bp):
        up, down = (assess(on_rates(model, s * bp), terms, risk=False).pv for s in (1e-4, -1e-4))
        return (up - down) / 2

    largest, gross = np.abs(deltas).argmax(), np.abs(deltas).sum()
    assert abs(bumped(np.eye(len(deltas))[largest]) - deltas[largest]) < 0.02 * gross
    scale = abs(deltas.sum()) if terms is ENTER else gross  # a spread's buckets nearly cancel
    assert abs(bumped(np.ones(len(deltas))) - deltas.sum()) < 0.02 * scale


def test_another_seed_moves_no_delta():
    model = paper_model(factors=2)
    first, second = (
        assess(model, ENTER, with_settings(model, seed=seed), delta=True).delta for seed in (1, 2)
    )
    assert np.abs(first.deltas - second.deltas).max() < 0.02 * np.abs(first.deltas).sum()


def test_the_correlation_risk_is_the_slope_of_the_price():
    spread = DEALS["cms_spread"]
    high, low = (assess(paper_model(correlation=c), spread).pv for c in (0.87, 0.84))
    ladder = assess(paper_model(), spread, delta=True).delta
    assert ladder.correlation == pytest.approx((high - low) / 3, rel=0.02)
    assert assess(paper_model(factors=1), spread, delta=True).delta.correlation is None


def test_a_scenario_is_a_full_revaluation_with_the_strike_held():
    model, terms = paper_model(factors=2), european("5Y", "10Y")
    rates, vols = [Shift("0", 0.0), Shift("+50", 0.005)], [Shift("0", 0.0), Shift("+1", 0.01)]
    rows = scenarios(model, [terms], rates, vols)
    struck = replace(terms, pay=repr(assess(model, terms).atm))
    assert rows[0].change == 0
    assert rows[3].pv == pytest.approx(
        assess(recalibrated(on_rates(model, 0.005), 0.01), struck).pv
    )


def test_an_impossible_scenario_says_why_and_the_others_stand():
    rates = [Shift("-200", -0.02), Shift("+1", 1e-4)]
    bad, good = scenarios(paper_model(factors=2), [CAP], rates, [Shift("0", 0.0)])
    assert (bad.pv, good.error) == (None, None)
    assert "the forward is" in bad.error


@pytest.mark.parametrize("anchor", [True, False])
@pytest.mark.slow
def test_vega_explains_a_bermudans_daily_pnl(anchor):
    model = paper_model(factors=1, anchor=anchor)
    assert unexplained(model, ENTER, daily_moves(model, 12))["recalibrated"] < 0.07


def test_explain_puts_each_move_in_its_own_part():
    model = paper_model(factors=2, anchor=False)
    (vols,) = explain(model, recalibrated(model, 0.003 * np.eye(90)[72]), [ENTER])
    assert (vols.time, vols.rates, np.count_nonzero(vols.vols.grid)) == (0, 0, 1)
    assert vols.vols.grid[7, 2] == pytest.approx(vols.pv_after - vols.pv_before, rel=0.05)
    (rates,) = explain(model, on_rates(model, 0.001), [ENTER])
    assert rates.rates == pytest.approx(rates.pv_after - rates.pv_before)
    assert (rates.time, rates.vols.gross, rates.rest) == pytest.approx((0, 0, 0), abs=1e-9)


def test_explain_counts_a_coupon_as_cash_and_not_as_a_loss():
    start, later = date(2025, 3, 17), TODAY + timedelta(7)
    fixings = tuple(Fixing("SOFR", start + timedelta(n), 0.03) for n in range(372))
    before, after = (
        calibrate(flat_curves(0.03, today, fixings=fixings), matrix(0.008))
        for today in (TODAY, later)
    )
    bond = TermSheet("bond", (1e6,), start, T("3Y"), None, "5%")
    swap = replace(bond, pay="SOFR", receive="max(SOFR, 4%)")
    coupon, floored = explain(before, after, [bond, swap])
    assert coupon.cash_paid == pytest.approx(1e6 * 0.05 * 365 / 360)
    # It earns a week's interest, less that on the coupon for the four days since it was paid.
    interest = 0.03 * (7 * coupon.pv_before - 4 * coupon.cash_paid) / 360
    assert coupon.time == pytest.approx(interest, rel=0.03)
    assert floored.cash_paid == pytest.approx(
        1e6 * (0.04 * 365 / 360 - np.expm1(0.03 * 365 / 360)), rel=1e-3
    )
    parts = floored.time - floored.cash_paid + floored.rates + floored.vols.net + floored.rest
    assert parts == pytest.approx(floored.pv_after - floored.pv_before)
    with pytest.raises(ZcrError, match="Swap them"):
        explain(after, before, [bond])
