from dataclasses import replace
from datetime import date

import pytest

from tests.support.core import CURVES, ENTER, T, flat_curves
from zcr_xl.errors import ZcrError
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.terms import Terms

SWAP = Terms("swap", (100.0,), date(2026, 6, 15), date(2029, 9, 17), "3%", "SOFR")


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
