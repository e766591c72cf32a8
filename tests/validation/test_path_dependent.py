"""Coupons that depend on the path, against a plain simulation with no smoothing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.references.ho_lee import (
    DAYS,
    ONE_CURVE,
    SIGMA,
    Paths,
    bond,
    deposit,
    flat_model,
    libor,
    mean_and_error,
    years,
)
from zcr_xl.errors import ZcrError
from zcr_xl.trades.resolve import resolve

ROW = {"id": "a", "notional": "10000", "start": "1Y", "end": "8Y", "receive": "LIBOR12M"}
ROW |= {"pay_frequency": "1Y", "receive_frequency": "1Y", "pay_daycount": "ACT/360"}
PERIODS = resolve(typed(ROW), ONE_CURVE).legs[0].periods
CALLABLE = {"option": "cancel", "first_exercise": "1Y", "exercise_frequency": "1Y"}
SNOWBALL = "3% until 1Y; max(previous + 2.5% - LIBOR12M, 0)"


@cache
def simulated():
    """The paths, and for each period LIBOR in advance and in arrears."""
    bounds = [PERIODS[0].start, *(period.end for period in PERIODS)]
    paths = Paths([*bounds, *(DAYS.shift(day, -2) for day in bounds)])
    advance = [paths.libor(period.start, period.end) for period in PERIODS]
    return paths, advance, [paths.libor(p.end, deposit(p.end, 12)[1]) for p in PERIODS]


def plain_flows(coupon, *, target=np.inf, capped=True, ends=lambda late: False):
    """Each period's deflated net payment to us, and the coupon rate that we paid."""
    paths, advance, arrears = simulated()
    previous, total, alive, flows, rates = 0.0, 0.0, True, [], []
    for n, (period, early, late) in enumerate(zip(PERIODS, advance, arrears, strict=True)):
        previous = coupon(n, early, late, previous)
        due = previous * period.accrual
        paid = np.minimum(due, target - total) if capped else due
        flows.append(1e4 * alive * (early * period.accrual - paid) * paths.deflator[period.end])
        rates.append(previous + 0 * early)
        total = total + due
        alive = alive & (total < target - 1e-12) & np.logical_not(ends(late))
    return np.array(flows), rates


def inverse(n, early, late, previous):
    return np.maximum(0.0754 - 2 * late, 0) if n else 0.08


def snowball(n, early, late, previous):
    return np.maximum(previous + 0.025 - early, 0) if n else 0.03


def snowball_with_a_jump(n, early, late, previous):
    outside = np.maximum(0.02 - early, early - 0.04)
    return np.maximum(previous + np.where(outside <= 0, -0.005, 2 * outside), 0) if n else 0.01


def ratchet(n, early, late, previous):
    return np.clip(early + 0.005, previous, previous + 0.006) if n else early + 0.005


def digital(n, early, late, previous):
    return np.where(late < 0.0265, 0.06, 0.0)


TARN = {"pay": "8% until 1Y; max(7.54% - 2 * arrears(LIBOR12M), 0)", "ends_when": "total >= 13%"}
DIGITAL = "if(arrears(LIBOR12M) < 2.65%, 6%, 0)"
# Our cells, and the plain simulation's coupon and ending.
CASES = {
    "TARN": (TARN, inverse, {"target": 0.13}),
    "TARN, last coupon in full": (
        TARN | {"last_coupon": "full"},
        inverse,
        {"target": 0.13, "capped": False},
    ),
    "TARN just short of its target": (
        TARN | {"ends_when": "total >= 8.3%"},
        inverse,
        {"target": 0.083},
    ),
    "TARN of digitals": ({"pay": DIGITAL, "ends_when": "total >= 15%"}, digital, {"target": 0.15}),
    "TARN or a trigger": (
        TARN | {"ends_when": "total >= 13% or LIBOR12M > 4%"},
        inverse,
        {"target": 0.13, "ends": lambda late: late > 0.04},
    ),
    "autocall": (
        {"pay": DIGITAL, "ends_when": "LIBOR12M < 1.5%"},
        digital,
        {"ends": lambda late: late < 0.015},
    ),
    "snowball": ({"pay": SNOWBALL}, snowball, {}),
    "snowball with a jump": (
        {
            "pay": "1% until 1Y; max(previous + if(2% <= LIBOR12M <= 4%, -50bp, "
            "2 * max(2% - LIBOR12M, LIBOR12M - 4%)), 0)"
        },
        snowball_with_a_jump,
        {},
    ),
    "ratchet": (
        {"pay": "LIBOR12M + 50bp until 1Y; min(max(LIBOR12M + 50bp, previous), previous + 60bp)"},
        ratchet,
        {},
    ),
}


def assert_agrees(found, values):
    expected, error = mean_and_error(values)
    assert abs(found.pv - expected) < 3 * np.hypot(error, found.std_error)


@pytest.mark.parametrize("case", CASES)
def test_the_value_is_the_plain_simulations(case):
    cells, coupon, ending = CASES[case]
    found = assess(flat_model(), typed(ROW, **cells), risk=False)
    assert_agrees(found, plain_flows(coupon, **ending)[0].sum(axis=0))


def test_a_floating_zero_compounds_at_its_own_rates():
    paths, advance, _ = simulated()
    rates = (np.maximum(rate, 0.02) + 0.01 for rate in advance)
    grown = np.prod([1 + r * p.accrual for r, p in zip(rates, PERIODS, strict=True)], axis=0)
    terms = typed(ROW, pay="max(LIBOR12M, 2%) + 1%", pay_frequency="zero", receive=None)
    found = assess(flat_model(), terms)
    assert_agrees(found, -1e4 * (grown - 1) * paths.deflator[PERIODS[-1].end])
    (flow,) = found.cashflows
    assert (flow.payment, flow.swap_pv) == (PERIODS[-1].end, pytest.approx(found.pv))


def test_a_callable_snowball_against_backward_induction_in_the_rate_and_the_coupon():
    w, coupons = np.linspace(-16, 16, 641), np.linspace(0, 0.6, 601)
    value, later = np.zeros((len(w), len(coupons))), None  # at a fixing, by the coupon before it
    for n, period in reversed(list(enumerate(PERIODS))):
        day, rate = DAYS.shift(period.start, -2), libor(period.start, period.end, w)[:, None]
        coupon = snowball(n, rate, None, coupons) + 0 * value
        held = (rate - coupon) * period.accrual * bond(day, period.end, w)[:, None]
        if later:
            rolled = rolled_back(day, later, w, w, value)
            held += [np.interp(own, coupons, row) for own, row in zip(coupon, rolled, strict=True)]
        value, later = np.maximum(held, 0) if n else held, day
    expected = 1e4 * rolled_back(ONE_CURVE.today, later, np.zeros(1), w, value)[0, 0]

    found = assess(flat_model(), typed(ROW, pay=SNOWBALL, **CALLABLE), risk=False)

    assert abs(found.pv - expected) < 3 * found.std_error


def rolled_back(day, later, w, later_w, values):
    step = years(later) - years(day)
    weights = np.exp(-((later_w - w[:, None] + SIGMA * step**2 / 2) ** 2) / (2 * step))
    return bond(day, later, w)[:, None] * (weights / weights.sum(axis=1, keepdims=True)) @ values


def test_a_call_beside_a_target_is_as_good_as_a_regression_on_the_rate_and_the_memory():
    paths, advance, _ = simulated()
    flows, rates = plain_flows(snowball, target=0.25)
    held = 0.0
    for n in reversed(range(1, len(PERIODS))):
        held = held + flows[n]
        total = sum(rate * p.accrual for rate, p in zip(rates[:n], PERIODS, strict=False))
        alive = np.flatnonzero(total < 0.25)
        x, y, z = (30 * state[alive] for state in (advance[n], rates[n], total / 3))
        powers = [x**i * y**j for i in range(5) for j in range(5 - i)]
        basis = np.array([*powers, z, z * x, z * y, z * z, z * z * x, z * x * x])
        worth = (held / paths.deflator[DAYS.shift(PERIODS[n].start, -2)])[alive]
        held[alive[np.linalg.lstsq(basis @ basis.T, basis @ worth)[0] @ basis < 0]] = 0.0
    found = assess(flat_model(), typed(ROW, pay=SNOWBALL, ends_when="total >= 25%", **CALLABLE))
    assert_agrees(found, held + flows[0])


def test_a_trade_that_has_ended_itself_is_not_called():
    terms = typed(ROW, pay="20%", ends_when="total >= 5%", **CALLABLE | {"first_exercise": "2Y"})
    found = assess(flat_model(), terms)
    assert found.option_pv == sum(exercise.probability for exercise in found.exercises) == 0


def test_a_target_that_is_never_met_leaves_the_swap_as_it_is():
    terms = typed(ROW, pay="3%", ends_when="total >= 45%")
    found, plain = (
        assess(flat_model(), t, risk=False) for t in (terms, replace(terms, ends_when=None))
    )
    assert abs(found.pv - plain.pv) < 3 * found.std_error


def test_the_lattice_refuses_and_names_the_remedy():
    with pytest.raises(ZcrError, match=r"depend on the path.*engine=auto"):
        assess(flat_model("grid"), typed(ROW, **TARN))
