from dataclasses import replace
from datetime import date

import pytest

from benchmarks.measured import assess
from tests.support.core import BOOK, CURVES, ENTER, T, flat_curves, matrix
from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.term_sheet import TermSheet

SWAP = TermSheet("swap", (100.0,), date(2026, 6, 15), date(2029, 9, 17), "3%", "SOFR")


def test_the_bermudans_notices_come_two_business_days_before_each_period():
    exercises = resolve(ENTER, CURVES).exercises
    assert len(exercises) == 19
    assert (exercises[2].notice, exercises[2].start) == (date(2017, 2, 2), date(2017, 2, 6))
    assert resolve(replace(ENTER, notice=10), CURVES).exercises[1].notice == date(2016, 7, 22)


@pytest.mark.parametrize(
    ("stub", "months", "odd"),
    [
        ("short_first", [3, 12, 12, 12], 0),
        ("long_first", [15, 12, 12], 0),
        ("short_last", [12, 12, 12, 3], 3),
        ("long_last", [12, 12, 15], 2),
    ],
)
def test_stubs(stub, months, odd):
    periods = resolve(replace(SWAP, stub=stub), flat_curves()).legs[0].periods
    assert [round((p.end - p.start).days / 30.4) for p in periods] == months
    assert [place for place, p in enumerate(periods) if p.stub] == [odd]


@pytest.mark.parametrize("stub", ["short_first", "long_first", "long_last"])
def test_an_end_date_that_was_rolled_over_a_weekend_makes_no_stub(stub):
    rolled = replace(SWAP, start=date(2026, 6, 16), end=date(2029, 6, 18), stub=stub)
    by_tenor = replace(rolled, end=T("3Y"))
    assert resolve(rolled, flat_curves()).legs == resolve(by_tenor, flat_curves()).legs


def test_after_a_first_stub_the_end_of_month_rule_follows_the_end_date():
    terms = replace(SWAP, end=date(2027, 4, 30), pay_frequency=T("3M"))
    ends = [period.end for period in resolve(terms, flat_curves()).legs[0].periods]
    assert ends == [date(2026, 7, 31), date(2026, 10, 30), date(2027, 1, 29), date(2027, 4, 30)]


def test_a_notional_schedule_steps_yearly_and_its_last_entry_holds():
    terms = replace(SWAP, notional=(100, 80, 60), end=T("4Y"), pay_frequency=T("6M"))
    periods = resolve(terms, flat_curves()).legs[0].periods
    assert [p.notional for p in periods] == [100, 100, 80, 80, 60, 60, 60, 60]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": date(2015, 8, 5)}, "not after the start"),
        ({"receive": "EURIBOR6M"}, "receive: EURIBOR6M is not an index of USD-LIBOR-3M"),
        ({"first_exercise": T("11Y")}, "outside the swap"),
        ({"exercise_frequency": T("1M")}, "inside the receive leg's period"),
        ({"start": date(2014, 8, 5), "pay": "ATM"}, "Give the rate that was dealt"),
        ({"end": T("100Y"), "pay_frequency": T("1W")}, "periods"),
        ({"end": date(2190, 1, 1)}, "limit is 150"),
    ],
)
def test_terms_that_cannot_be_dated_are_refused(changes, message):
    with pytest.raises(ZcrError, match=message):
        resolve(replace(ENTER, **changes), CURVES)


def test_a_notional_step_that_would_reach_the_legs_on_different_dates_is_refused():
    terms = replace(ENTER, notional=(4, 3, 2), notional_frequency=T("3M"))
    with pytest.raises(ZcrError, match="one leg on 2015-11-05 and the other on 2016-02-05"):
        resolve(terms, CURVES)


def test_a_notional_step_inside_a_period_is_pointed_out():
    terms = replace(SWAP, notional=(3, 2, 1))
    assert "step on 2027-06-15 falls inside a period" in resolve(terms, flat_curves()).notes[0]
    assert resolve(replace(terms, stub="short_last"), flat_curves()).notes == ()


@pytest.mark.parametrize("pay", ["ATM", "ATM * range(SOFR < 50%)"])
def test_an_atm_swap_is_worth_nothing_even_after_its_first_fixing(pay):
    fixings = (Fixing("LIBOR3M", CURVES.today, 0.05),)
    model = calibrate(
        build_curves(CURVES.today, CURVES.convention, CURVES.quotes, fixings), BOOK.vols
    )
    assert assess(
        model, TermSheet("atm", (1e6,), None, T("2Y"), pay, "LIBOR3M")
    ).pv == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("engine", ["auto", "grid"])
def test_a_certain_cancellation_inside_a_period_leaves_the_swap_up_to_that_date(engine):
    model = calibrate(flat_curves(), matrix(0.008), Settings(engine=engine))
    swap = replace(SWAP, notional=(1e6,), end=T("5Y"), pay="12%", pay_frequency=T("5Y"))
    called = replace(swap, option="cancel", first_exercise=T("2Y"))
    short = assess(model, replace(swap, end=T("2Y")))
    assert assess(model, called).pv == pytest.approx(short.pv, rel=1e-4)
