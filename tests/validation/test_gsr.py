"""Callables under a flat sigma, against QuantLib's Gsr model with no mean reversion."""

from functools import cache
from itertools import accumulate, pairwise

import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import CURVES
from tests.support.references.ho_lee import ONE_CURVE, SIGMA, flat_model
from tests.support.references.quantlib_market import A360, A365, BOND_BASIS, ROLL, to_ql
from zcr_xl.market.dates import CALENDARS, day_at

START, CALENDAR = ql.Date(5, 8, 2015), CALENDARS["US-GOVERNMENT-BOND"]
ROW = {"id": "a", "notional": "1m", "start": "2015-08-05", "end": "10Y", "receive": "LIBOR3M"}
ROW |= {"pay": "2.5%", "pay_frequency": "1Y", "option": "cancel"}
YEARLY = {"first_exercise": "1Y", "exercise_frequency": "1Y"}


def schedule(years, every):
    end, rule = START + ql.Period(years, ql.Years), ql.DateGeneration.Forward
    return ql.Schedule(START, end, ql.Period(every), CALENDAR, ROLL, ROLL, rule, False)


@cache
def right_to_cancel(notionals, rates, calls, fees=()):
    """QuantLib's value of the right to receive these yearly rates, from the start of any call."""
    ql.Settings.instance().evaluationDate = to_ql(CURVES.today)
    ql.IndexManager.instance().clearHistories()
    days = [day_at(CURVES.today, time) for time in (*ONE_CURVE.discounting.times, 70.0)]
    curve = ql.DiscountCurve(list(map(to_ql, days)), list(map(ONE_CURVE.discount, days)), A365)
    handle = ql.YieldTermStructureHandle(curve)
    index = ql.IborIndex(
        "L", ql.Period("3M"), 2, ql.USDCurrency(), CALENDAR, ROLL, False, A360, handle
    )
    years = len(rates)
    fixed, floating = schedule(years, "1Y"), schedule(years, "3M")
    quarterly = [amount for amount in notionals for _ in range(4)]
    legs = (fixed, rates, BOND_BASIS, floating, index, [1.0] * 4 * years, [0.0] * 4 * years, A360)
    swap = ql.NonstandardSwap(ql.Swap.Receiver, notionals, quarterly, *legs)
    exercise = ql.BermudanExercise([CALENDAR.advance(fixed[year], -2, ql.Days) for year in calls])
    if fees:
        exercise = ql.RebatedExercise(exercise, [-fee for fee in fees], 2, CALENDAR)
    sigma, reversion = ([ql.QuoteHandle(ql.SimpleQuote(x))] for x in (SIGMA, 0.0))
    model = ql.Gsr(handle, [], sigma, reversion, years + 1.0)
    option = ql.NonstandardSwaption(swap, exercise)
    option.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(model, 64, 7.0))
    return option.NPV()


def balances(years, rate):
    """On one curve, a zero against a level floating leg is worth the swap on these notionals."""
    accruals = [BOND_BASIS.yearFraction(*pair) for pair in pairwise(schedule(years, "1Y"))]
    return tuple(accumulate(accruals[:-1], lambda b, length: b * (1 + rate * length), initial=1e6))


LEVEL, FIXED, STEPS = (1e6,) * 10, (0.025,) * 10, tuple(0.015 + 0.002 * n for n in range(10))
AMORTISING = tuple(1e5 * n for n in range(10, 0, -1))
FEES = tuple(share * AMORTISING[n] for n, share in enumerate([0.01] * 2 + [0.005] * 4, 1))
# Our cells, and QuantLib's notionals, rates, years of the calls, and fees.
CASES = {
    "step-up": (
        YEARLY | {"pay": "; ".join(f"{r:.2%} until {n}Y" for n, r in enumerate(STEPS, 1))},
        (LEVEL, STEPS, range(1, 10)),
    ),
    "zero": (
        YEARLY | {"end": "30Y", "pay": "3%", "pay_frequency": "zero", "first_exercise": "5Y"},
        (balances(30, 0.03), (0.03,) * 30, range(5, 30)),
    ),
    "accreting": (
        YEARLY | {"notional": "1m accreting 5%"},
        (tuple(1e6 * 1.05**n for n in range(10)), FIXED, range(1, 10)),
    ),
    "listed dates": ({"exercise_dates": "2Y, 2018-08-06, 7Y"}, (LEVEL, FIXED, (2, 3, 7))),
    "fees": (
        YEARLY
        | {"notional": AMORTISING, "last_exercise": "6Y", "exercise_fee": "1% until 3Y; 50bp"},
        (AMORTISING, FIXED, range(1, 7), FEES),
    ),
    "one date with a fee": (
        {"first_exercise": "4Y", "exercise_fee": "20k"},
        (LEVEL, FIXED, (4,), (2e4,)),
    ),
}


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize("case", CASES)
def test_the_call_is_worth_what_gsr_says(case, engine):
    cells, theirs = CASES[case]
    found = assess(flat_model(engine), typed(ROW, **cells), risk=False)
    assert found.option_pv == pytest.approx(right_to_cancel(*theirs), rel=0.003)
