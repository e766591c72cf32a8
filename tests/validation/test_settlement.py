"""Straddles, settlement, premiums, mid-curves and Americans, against identities and integrals."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import TODAY, flat_curves, matrix, paper_model
from tests.support.references.ho_lee import ONE_CURVE, SIGMA, bond, flat_model, years
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import resolve

PAYER = {"id": "a", "notional": "1m", "start": "5Y", "end": "10Y", "pay": "3%"}
PAYER |= {"receive": "LIBOR3M", "option": "enter"}


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize("holder", ["us", "them"])
def test_a_straddle_is_a_payer_and_a_receiver(holder, engine):
    model, row = paper_model(engine=engine), PAYER | {"option_holder": holder}
    payer, receiver, both = (
        assess(model, typed(row, **cells), delta=True)
        for cells in ({}, {"pay": "LIBOR3M", "receive": "3%"}, {"option": "straddle"})
    )
    assert both.pv == both.option_pv == pytest.approx(payer.pv + receiver.pv)
    assert both.vega.by_quote == pytest.approx(
        payer.vega.by_quote + receiver.vega.by_quote, abs=1e-6
    )
    assert both.delta.deltas == pytest.approx(payer.delta.deltas + receiver.delta.deltas, abs=1e-6)
    assert both.exercises[0].probability == pytest.approx(1, abs=1e-6)


def test_cash_at_the_collateralised_price_is_worth_the_same_as_physical():
    cash, physical = (assess(paper_model(), typed(PAYER, settlement=s)) for s in ("cash", None))
    assert cash.pv == physical.pv > 0


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize(
    ("cells", "payoff"),
    [
        ({}, lambda gap: gap.clip(0)),
        ({"option_holder": "them"}, lambda gap: gap.clip(None, 0)),
        ({"option": "straddle"}, np.abs),
    ],
    ids=["bought payer", "sold receiver", "straddle"],
)
def test_the_par_yield_against_an_integral_over_the_one_factor(cells, payoff, engine):
    terms = typed(PAYER, settlement="par_yield", **cells)
    trade = resolve(terms, ONE_CURVE)
    (notice, start, _), periods = trade.exercises[0], trade.legs[0].periods
    t, z = years(notice), np.linspace(-8, 8, 8001)
    w = t**0.5 * z - SIGMA * t * (years(start) - t / 2)  # under the measure of the payment
    annuity = sum(period.accrual * bond(notice, period.end, w) for period in periods)
    rate = (bond(notice, start, w) - bond(notice, trade.end, w)) / annuity
    lengths = np.array([[period.accrual] for period in periods])
    cash_annuity = (lengths / np.cumprod(1 + lengths * rate, axis=0)).sum(axis=0)
    mean = np.average(cash_annuity * payoff(rate - 0.03), weights=np.exp(-z * z / 2))
    expected = 1e6 * ONE_CURVE.discount(start) * mean

    found, physical = (
        assess(flat_model(engine), each) for each in (terms, replace(terms, settlement="physical"))
    )

    assert abs(found.pv - expected) < 0.02 * abs(physical.pv - expected)


@pytest.mark.parametrize("option", ["none", "enter"])
def test_a_premium_is_in_the_value_until_it_is_paid(option):
    model = paper_model()
    free = assess(model, typed(PAYER, option=option), delta=True)
    due = assess(model, typed(PAYER, option=option, premium="2%", premium_date="0M"), delta=True)
    worth = 20_000 * model.curves.discount(free.start)
    assert due.pv == pytest.approx(free.pv - worth)
    assert (due.swap_pv, due.option_pv) == pytest.approx((free.swap_pv, free.option_pv))
    moved = model.curves.shifted(np.full(len(model.curves.quotes), 1e-4))
    change = worth - 20_000 * moved.discount(free.start)
    assert due.delta.deltas.sum() - free.delta.deltas.sum() == pytest.approx(change, rel=0.01)
    flow = due.cashflows[-1]
    assert (flow.leg, flow.payment, flow.amount) == ("premium", free.start, pytest.approx(-20_000))
    for day in (None, model.curves.today):
        paid = typed(PAYER, option=option, premium="20k", premium_date=day)
        assert assess(model, paid).pv == pytest.approx(free.pv)


def test_a_mid_curve_is_bacheliers_with_the_time_to_its_notice():
    model = calibrate(flat_curves(), matrix(0.008), Settings(factors=1))
    found = assess(model, typed(start="3Y", end="2Y", pay="ATM", option="enter", notice="2Y"))
    annuity = sum(f.notional * f.accrual * f.discount for f in found.cashflows if f.leg == "pay")
    time = (found.exercises[0].notice - TODAY).days / 365
    assert found.pv == pytest.approx(annuity * 0.008 * (time / 2 / np.pi) ** 0.5, rel=0.01)


def test_entering_a_term_rate_inside_its_period_is_the_option_on_the_shorter_swap():
    row = PAYER | {"start": "2020-08-05", "end": "2030-08-05"}
    inside, shorter = typed(row, exercise_dates="2020-12-07"), typed(row, start="2020-12-07")
    assert assess(flat_model(), inside).pv == pytest.approx(assess(flat_model(), shorter).pv)


def test_an_american_is_worth_a_little_more_than_its_bermudan_on_both_engines():
    row = PAYER | {"start": "1Y", "end": "5Y", "pay": "2%"}
    american, on_lattice = (
        assess(flat_model(engine), typed(row, exercise_frequency="american"), risk=False)
        for engine in ("auto", "grid")
    )
    bermudan = assess(flat_model("grid"), typed(row, exercise_frequency="6M"), risk=False)
    assert bermudan.pv < on_lattice.pv < 1.03 * bermudan.pv
    assert american.pv == pytest.approx(on_lattice.pv, rel=0.003)
    assert any("every 1M" in note for note in american.notes)


def test_zeros_at_the_money_are_worth_nothing_and_need_no_model():
    model = calibrate(flat_curves(), matrix(0.008))
    found = assess(model, typed(pay="ATM", pay_frequency="zero", receive_frequency="zero"))
    assert (found.engine, found.pv) == ("closed_form", pytest.approx(0, abs=1e-6))
    assert [flow.payment for flow in found.cashflows] == [found.cashflows[0].payment] * 2


def test_a_zero_that_is_sure_to_be_called_inside_a_year_is_the_zero_to_that_day():
    model, row = calibrate(flat_curves(), matrix(0.008)), {"pay": "20%", "pay_frequency": "zero"}
    called = typed(option="cancel", first_exercise="30M", **row)
    short = typed(end="30M", stub="short_last", **row)
    assert assess(model, called).pv == pytest.approx(assess(model, short).pv, rel=1e-4)
