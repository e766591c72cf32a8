"""No date is moved without a rule, or a warning."""

from dataclasses import replace
from datetime import date

import pytest
import QuantLib as ql

from tests.support.cells import typed
from tests.support.core import flat_curves
from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Fixing
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import resolve

SOFR, EURIBOR = flat_curves(), flat_curves(convention="EUR-EURIBOR-6M")
EUR = {"receive": "EURIBOR6M"}


def dated(curves=SOFR, **cells):
    return resolve(typed(**cells), curves)


def ends(leg):
    return [str(period.end) for period in leg.periods]


def starts(trade):
    return [str(exercise.start) for exercise in trade.exercises]


@pytest.mark.parametrize("end", ["18M", "2029-02-28"])
@pytest.mark.parametrize("stub", ["short_first", "short_last"])
def test_february_does_not_lose_the_roll_day(end, stub):
    fixed, floating = dated(EURIBOR, start="2027-08-30", end=end, stub=stub, **EUR).legs
    assert ends(floating) == ["2028-02-29", "2028-08-30", "2029-02-28"]
    assert set(ends(fixed)) < set(ends(floating))
    assert not any(period.stub for period in floating.periods)


def test_a_month_of_thirty_days_does_not_lose_the_thirty_first():
    libor = flat_curves(convention="USD-LIBOR-3M")
    floating = dated(libor, start="2026-12-31", end="9M", receive="LIBOR3M").legs[1]
    assert ends(floating) == ["2027-03-31", "2027-06-30", "2027-09-30"]


def test_exercises_keep_the_roll_day_through_february():
    trade = dated(
        start="2026-12-30", end="5M", option="cancel", first_exercise="2M", exercise_frequency="1M"
    )
    assert starts(trade) == ["2027-02-26", "2027-03-30", "2027-04-30"]


def test_imm_rolls_are_quantlibs_imm_dates():
    cells = {"start": "2026-06-17", "pay_frequency": "3M", "receive_frequency": "3M"}
    expected = [ql.Date(17, 6, 2026)]
    for _ in range(8):
        expected.append(ql.IMM.nextDate(expected[-1]))
    for end in ("2028-06-21", "2Y"):
        trade = dated(end=end, roll_day="IMM", option="cancel", exercise_frequency="3M", **cells)
        assert ends(trade.legs[0]) == [day.ISO() for day in expected[1:]]
        assert starts(trade) == [day.ISO() for day in expected[:-1]]
        assert trade.notes == ()
    assert "roll_day=IMM" in dated(end="2028-06-21", **cells).notes[0]


@pytest.mark.parametrize(
    ("roll_day", "expected"),
    [
        ("EOM", ["2026-04-30", "2026-10-30", "2027-04-30", "2027-10-29"]),
        ("15", ["2026-10-15", "2027-04-15", "2027-10-15"]),
    ],
)
def test_a_stated_roll_day(roll_day, expected):
    leg = dated(start="2026-04-20", end="18M", pay_frequency="6M", roll_day=roll_day).legs[0]
    assert ends(leg) == expected
    assert [place for place, period in enumerate(leg.periods) if period.stub] == [0]


def test_a_trades_own_payment_lag():
    assert dated(payment_lag="5").legs[0].periods[0].payment == date(2027, 3, 25)


@pytest.mark.parametrize("term", ["first_exercise", "exercise_dates"])
def test_an_exercise_on_a_business_day_stays_there(term):
    trade = dated(start="2026-03-18", option="enter", **{term: "2026-03-23"})
    assert trade.exercises[0][:2] == (date(2026, 3, 19), date(2026, 3, 23))
    assert trade.notes == ()


def test_later_exercises_follow_a_first_that_is_off_the_coupon_dates():
    cells = {"option": "enter", "exercise_frequency": "1Y", "start": "2026-03-18", "end": "3Y"}
    assert starts(dated(first_exercise="2026-03-23", **cells))[1:] == ["2027-03-23", "2028-03-23"]
    assert starts(dated(first_exercise="1Y", **cells)) == ["2027-03-18", "2028-03-20"]


def test_an_exercise_on_a_holiday_goes_to_the_coupon_date_that_was_rolled_from_it():
    trade = dated(start="2026-03-18", option="enter", first_exercise="2028-03-18")
    assert (starts(trade), trade.notes) == (["2028-03-20"], ())


def test_an_exercise_that_looks_like_a_notice_date_is_pointed_out():
    trade = dated(start="2026-03-18", option="enter", first_exercise="2027-03-16")
    assert starts(trade) == ["2027-03-16"]
    assert "day of notice, give 2027-03-18" in trade.notes[0]


def test_an_exercise_that_has_to_be_moved_gets_a_warning():
    trade = dated(EURIBOR, start="2026-03-18", option="cancel", first_exercise="2027-03-22", **EUR)
    assert starts(trade) == ["2027-03-18"]
    assert "cannot be cut on 2027-03-22, so exercise is moved to 2027-03-18" in trade.notes[0]


def test_listed_and_last_exercises():
    listed = dated(option="cancel", exercise_dates="3Y, 1Y, 18-Mar-2030")
    assert starts(listed) == ["2027-03-18", "2029-03-19", "2030-03-18"]
    for last in ("3Y", "2029-03-18", "2029-09-01"):
        trade = dated(option="cancel", exercise_frequency="1Y", last_exercise=last)
        assert starts(trade)[-2:] == ["2028-03-20", "2029-03-19"]


@pytest.mark.parametrize(
    ("notice", "day"),
    [("2Y", "2027-03-19"), ("500", "2027-03-19"), ("10D", "2029-03-06"), ("30D", "2029-02-16")],
)
def test_a_notice_of_any_length(notice, day):
    (exercise,) = dated(start="3Y", end="2Y", option="enter", notice=notice).exercises
    assert (str(exercise.notice), str(exercise.start)) == (day, "2029-03-20")


@pytest.mark.parametrize(
    ("end", "grid", "days"), [("2Y", "1W", 7), ("10Y", "1M", 31), ("30Y", "3M", 92)]
)
def test_the_grid_of_an_american(end, grid, days):
    trade = dated(start="1Y", end=end, option="enter", exercise_frequency="american")
    found = [exercise.start for exercise in trade.exercises]
    assert str(trade.american_grid) == grid
    assert (
        max((b - a).days for a, b in zip(found, [*found[1:], trade.end], strict=True)) <= days + 5
    )
    assert {period.start for period in trade.legs[0].periods} <= set(found)


def test_a_running_american_can_be_exercised_today():
    trade = dated(start="2025-06-04", option="enter", exercise_frequency="american")
    assert trade.exercises[0].notice == SOFR.today


def stub_rate(end, **fixings):
    day = date(2026, 3, 2)
    published = tuple(Fixing(f"EURIBOR{tenor[1:]}", day, rate) for tenor, rate in fixings.items())
    curves = replace(EURIBOR, fixings=published)
    stub = "long_first" if end.startswith("2026-11") else "short_first"
    trade = dated(curves, start="2026-03-04", end=end, pay=None, stub=stub, **EUR)
    projected = project_trade(trade, curves, 46, closed_form=True)
    return projected.linear_flows.totals(len(projected.rows))[0] / projected.annuities[
        0
    ], trade.notes


def test_a_stub_is_interpolated_between_the_tenors_either_side():
    # 61 days, between the 34 of one month and the 92 of three.
    rate, notes = stub_rate("2028-05-04", _1M=0.019, _3M=0.0202, _6M=0.0215)
    assert (rate, notes) == (pytest.approx(0.019 + 0.0012 * 27 / 58), ())
    # 245 days, between 184 and 365.
    rate, notes = stub_rate("2026-11-04", _6M=0.0215, _12M=0.024)
    assert (rate, notes) == (pytest.approx(0.0215 + 0.0025 * 61 / 181), ())


def test_a_stub_with_no_tenor_either_side_takes_the_indexs_fixing_and_says_so():
    rate, (note,) = stub_rate("2028-05-04", _3M=0.0202, _6M=0.0215)
    assert rate == pytest.approx(0.0215)
    assert "stub of 61 days takes the EURIBOR6M fixing" in note


@pytest.mark.parametrize(
    ("cells", "warned"),
    [
        ({"pay_frequency": "15Y"}, "pay: a period of 15 years earns simple interest"),
        ({"pay_frequency": "2Y"}, "pay_frequency=zero compounds"),
        ({"receive_frequency": "5Y", "receive": "SOFR + 1%"}, "receive_frequency=zero"),
        ({"pay_frequency": "zero", "notional": "1m accreting 3%"}, "accretes as well"),
        ({"receive_frequency": "15Y"}, None),
        ({"pay_frequency": "zero"}, None),
        ({"end": "186M", "stub": "long_first"}, None),
    ],
)
def test_simple_interest_over_years_is_pointed_out(cells, warned):
    notes = dated(**{"end": "15Y"} | cells).notes
    assert warned in notes[0] if warned else notes == ()


def test_each_step_takes_its_own_terms():
    cells = {"pay": "2% until 1Y; 2.5% until 2028-03-20; EURIBOR6M", "end": "3Y"}
    legs = dated(EURIBOR, **cells, **EUR).legs[:-1]
    assert [(str(leg.frequency), leg.day_count, len(leg.periods)) for leg in legs] == [
        ("1Y", "30/360", 1),
        ("1Y", "30/360", 1),
        ("6M", "ACT/360", 2),
    ]
    stepped = dated(
        pay_frequency="6M until 1Y; 3M", pay_daycount="30/360 until 6M; ACT/360", end="18M"
    )
    assert [ends(leg) for leg in stepped.legs[:-1]] == [
        ["2026-09-18"],
        ["2027-03-18"],
        ["2027-06-21", "2027-09-20"],
    ]


def test_a_fee_steps_with_the_period_that_its_exercise_affects():
    cells = {"option": "cancel", "exercise_dates": "1Y, 2Y, 3Y", "notional": "4m, 3m, 2m, 1m"}
    trade = dated(exercise_fee="10bp until 2Y; 5bp until 3Y; 7k", **cells)
    assert [exercise.fee for exercise in trade.exercises] == pytest.approx([3000, 1000, 7000])


CALL = {"option": "cancel", "exercise_frequency": "1Y"}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"pay": "2% until 18M; 3%"}, "pay: the step on 2027-09-18 falls inside the period"),
        ({"pay": "2% until 2Y; 3% until 1Y; 4%"}, "pay: .*in order"),
        ({"pay": "2% until 5Y; 3%"}, "leaves nothing for the next"),
        ({"pay": "2% until 1Y; 3% until 4Y"}, "but the trade ends on"),
        ({"pay_frequency": "1W until 40Y; 1Y", "end": "50Y"}, "over 1,500 periods"),
        ({"exercise_fee": "1bp until 2Y", **CALL}, "without a fee"),
        ({"last_exercise": "9Y", **CALL}, "last_exercise: .* is not between"),
        ({"option": "enter", "exercise_dates": "1Y, 7Y"}, "exercise_dates: .* outside the swap"),
        ({"option": "straddle", "exercise_frequency": "1Y"}, "a straddle has one exercise date"),
        ({"option": "enter", "settlement": "par_yield", "receive": "SOFR + 1%"}, "bare index"),
        ({"ends_when": "total >= 9%", "pay_frequency": "3M"}, "Set receive_frequency"),
        ({"ends_when": "total >= 9% and SOFR > 1%"}, "last_coupon to full"),
        ({"ends_when": "total >= 9%", "pay": None}, r"Write total\(receive\)"),
        ({"ends_when": "EURIBOR6M > 9%"}, "ends_when: EURIBOR6M is not an index"),
        ({"ends_when": "SOFR > 9%", **CALL, "exercise_frequency": "6M"}, "falls inside"),
        ({"lookback": "2", "receive": "CMS2Y"}, "lookback: it is for overnight coupons"),
        ({"premium": "10bp", "premium_date": "expiry"}, "no expiry"),
    ],
)
def test_terms_that_do_not_fit_together_are_refused(cells, message):
    with pytest.raises(ZcrError, match=message):
        dated(**cells)


def test_a_total_of_the_plain_leg_is_pointed_out():
    cells = {"pay": "SOFR", "receive": "max(7% - SOFR, 0)"}
    assert "total(receive)" in dated(ends_when="total >= 9%", **cells).notes[0]
    assert dated(ends_when="total(receive) >= 9%", **cells).notes == ()


@pytest.mark.parametrize(("holder", "premium"), [("them", "1%"), ("us", "-10k")])
def test_a_premium_that_goes_the_same_way_as_the_option_is_pointed_out(holder, premium):
    cells = {"option": "enter", "start": "1Y", "premium": premium, "premium_date": "spot"}
    assert "positive if we pay" in dated(option_holder=holder, **cells).notes[0]
    assert dated(option_holder="us" if holder == "them" else "them", **cells).notes == ()
