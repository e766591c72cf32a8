"""Awkward dates and schedules in a trade's life, through the worksheet functions.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from tests.support import desk
from tests.support.desk import (
    BERMUDAN,
    SWAP,
    TODAY,
    book,
    details,
    numbers,
    price,
    records,
    sofr_fixings,
)
from zcr_xl.errors import ZcrError
from zcr_xl.worksheet import functions as zcr


@pytest.mark.parametrize("options", [None, "engine=grid"])
@pytest.mark.parametrize(("strike", "exercised"), [("1%", True), ("2.9%", False), ("4%", False)])
def test_notice_due_today_gives_the_better_of_exercising_and_holding(options, strike, exercised):
    model, trade = desk.model(options=options), BERMUDAN | {"start": "spot", "pay": strike}
    exercise, hold = (
        price(model, SWAP | {"pay": strike}),
        price(model, trade | {"first_exercise": "1Y"}),
    )
    assert (exercise > hold) == exercised
    assert price(model, trade) == pytest.approx(max(exercise, hold), rel=1e-9)
    assert np.isfinite(numbers(zcr.ZcrVega(model, book(trade)))).all()
    assert np.isfinite(numbers(zcr.ZcrDelta(model, book(trade)))[:5, 0]).all()


def test_valuation_on_the_last_call_date_on_maturity_and_after():
    start, end = date(2024, 3, 18), date(2026, 3, 18)
    trade = BERMUDAN | {"start": start, "end": end, "option": "cancel", "pay": "4%"}

    def on(day):
        return details(desk.model(today=day, fixings=sofr_fixings(start, day)), trade)

    called, matured, paid = on(date(2025, 3, 14)), on(end), on(date(2026, 4, 1))
    one_coupon = 1e6 * (np.expm1(0.03 * 365 / 360) - 0.04 * 365 / 360)
    assert called["pv"] == pytest.approx(one_coupon, rel=0.01)  # the second year is cancelled
    assert matured["pv"] == pytest.approx(one_coupon, rel=0.01)  # it is paid two days later
    assert paid["pv"] == 0
    assert "Nothing is left to be paid" in paid["warnings"]


def test_a_missing_fixing_stops_price_cash_flows_and_risk_but_a_holiday_needs_none():
    start, holiday, missing = date(2026, 2, 2), date(2026, 2, 16), date(2026, 2, 18)
    published = [row for row in sofr_fixings(start, TODAY) if row[1] != holiday]
    trade = book(SWAP | {"start": start})
    assert abs(zcr.ZcrPrice(desk.model(fixings=published), trade)) < 500
    model = desk.model(fixings=[row for row in published if row[1] != missing])
    for function in (zcr.ZcrPrice, zcr.ZcrCashflows, zcr.ZcrVega, zcr.ZcrDelta, zcr.ZcrHedge):
        with pytest.raises(ZcrError, match="SOFR on 2026-02-18"):
            function(model, trade)


def fixed_periods(model, **terms):
    flows = records(zcr.ZcrCashflows(model, book(SWAP | terms)))
    return [flow for flow in flows if flow["leg"] == "pay"]


def test_a_start_on_28_february_follows_the_conventions_end_of_month_rule():
    terms = {"start": date(2029, 2, 28), "end": "1Y", "pay_frequency": "3M"}
    ruled = fixed_periods(desk.model(), **terms)
    assert [flow["end"].day for flow in ruled] == [31, 31, 30, 28]
    plain = zcr.ZcrCalibrate(desk.curves(options="end_of_month=no"), desk.vols(), "normal")
    assert [flow["end"].day for flow in fixed_periods(plain, **terms)] == [29, 28, 28, 28]


def test_a_stub_that_a_holiday_shrinks_to_nothing_is_merged_and_shown():
    # Friday 3 July 2026 is a holiday, so the stub up to Sunday the 5th has no business day.
    flows = fixed_periods(desk.model(), start=date(2026, 7, 3), end=date(2028, 7, 5))
    days = [(flow["start"], flow["end"]) for flow in flows]
    assert days == [(date(2026, 7, 6), date(2027, 7, 6)), (date(2027, 7, 6), date(2028, 7, 5))]
    assert "stub" in flows[0]["note"]


@pytest.mark.parametrize("options", [None, "engine=grid"])
def test_more_exercise_dates_never_lower_the_value(options):
    model, trade = desk.model(options=options), BERMUDAN | {"end": "8Y"}
    rows = [details(model, trade | {"exercise_frequency": f}) for f in ("once", "4Y", "2Y", "1Y")]
    assert all(more["pv"] > fewer["pv"] for fewer, more in pairwise(rows))
    once = trade | {"exercise_frequency": "once"}
    europeans = [price(model, once | {"first_exercise": f"{years}Y"}) for years in range(8)]
    assert rows[-1]["pv"] > max(europeans)
    assert price(model, trade | {"first_exercise": "7Y"}) == pytest.approx(europeans[-1], rel=1e-9)


def test_notional_schedules():
    def value(notional, trade=BERMUDAN):
        return price(desk.model(), trade | {"end": "6Y", "notional": notional})

    assert value("100, 100, 100") == value(100)
    assert 0 < value("100, 80, 60, 40, 20, 0") < value(100)
    assert 0 < value("0, 20, 40, 60, 80, 100") < value(100)
    swap = SWAP | {"pay": "2%"}
    swaps = [price(desk.model(), swap | {"end": f"{n}Y", "notional": 20}) for n in range(1, 6)]
    assert value("100, 80, 60, 40, 20, 0", swap) == pytest.approx(sum(swaps))
