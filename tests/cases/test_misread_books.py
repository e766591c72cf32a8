"""Small books with an ordinary input that is easy to misread. See books/README.md."""

from functools import cache
from pathlib import Path

import pytest

import zcr_xl

BOOKS = Path(__file__).parent / "books"
EUROPEAN = {"eur": 1_585_259}
RUNNING = {"run": 238_412}
SWAPS = {
    "fred-two-column-fixings": RUNNING,
    "reference-date-value-fixings": RUNNING,
    "unreadable-fixings-ignored": RUNNING,
    "low-fixings-read-as-decimals": {"run": 1_757_718},
    "imm-rolls": {"imm": -156_710},  # QuantLib
    "rfr-terms-dropped": {"lookback": 551_868, "averaged": 233_977},  # QuantLib
}
OPTIONS = {
    "bloomberg-yield-header": EUROPEAN,
    "crossed-bid-ask": EUROPEAN,
    "icvs-curve-by-date": EUROPEAN,
    "long-vol-cube": EUROPEAN,
    "price-column-read-as-rate": {"eur": 1_564_618},
    "cap-vols-by-strike": {"cap": 1_079_554},
    "exercise-date-snapped": {"live": 4_783_631},
}
MODEL_CHANGE = 0.01  # see the README

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")


@cache
def prices(case, folder="book"):
    return zcr_xl.load(BOOKS / case / folder).prices()


def pvs(case, folder="book"):
    return prices(case, folder)["pv"].to_dict()


@pytest.mark.parametrize("case", SWAPS)
def test_swaps_have_their_right_value(case):
    assert pvs(case) == pytest.approx(SWAPS[case], abs=1)


@pytest.mark.parametrize("case", OPTIONS)
def test_options_have_the_value_of_their_clean_twin(case):
    assert pvs(case) == pytest.approx(pvs(case, "clean"), rel=1e-9)
    assert pvs(case) == pytest.approx(OPTIONS[case], rel=MODEL_CHANGE)


def test_crossed_and_wide_quotes_warn_on_the_trade():
    warnings = prices("crossed-bid-ask").loc["eur", "warnings"]
    assert "5 YR: the bid is above the ask" in warnings
    assert "10 YR: the spread from bid to ask, 9 bp, is 15 times its neighbours'" in warnings


def test_day_tenors_are_calendar_days():
    """360D ends three days short of a year, and 90D one day short of three months."""
    found = pvs("day-tenors-are-business-days")
    assert abs(found["one_year"]) < 100e6 * 0.002 * 3 / 360  # three days of a 20 bp step
    day_short = pvs("day-tenors-are-business-days", "clean")["opt_90d"] * (91 / 92) ** 0.5
    assert found["opt_90d"] == pytest.approx(day_short, rel=1e-3)


def test_bare_numbers_are_refused_with_their_likely_spelling():
    errors = prices("bare-numbers")["error"]
    likely = {"spread": "0.25%", "coupon": "0.45%", "barrier": "0.25%", "step": "4% until"}
    assert all(spelling in errors[trade] for trade, spelling in likely.items())
    assert pvs("bare-numbers")["fine"] > 0


def test_columns_that_contradict_their_trades_stop_them():
    errors = prices("trade-terms-dropped")["error"]
    columns = {"sold": "B/S", "berm": "style", "midcurve": "expiry_date", "eur_cms": "currency"}
    assert all(f"'{column}' is not a term" in errors[trade] for trade, column in columns.items())
    meant = {"sold": -1_585_215, "berm": 2_356_346}
    assert pvs("trade-terms-dropped", "clean") == pytest.approx(meant, rel=MODEL_CHANGE)


def test_a_mid_curve_is_near_bachelier_at_the_vol_of_its_expiry():
    found = pvs("mid-curve")
    assert found["by_tenor"] == pytest.approx(590_000, rel=0.03)
    assert found["by_days"] == pytest.approx(found["by_tenor"], rel=0.01)


def test_a_stub_fixes_between_two_tenors():
    """The clean twin's fixing is rounded to 0.005 bp, over 61 days."""
    rounding = 100e6 * 0.005e-4 * 61 / 360
    assert pvs("stub-fixes-at-full-tenor")["stub"] == pytest.approx(22_643, abs=rounding)


def test_the_roll_day_outlives_february():
    flows = zcr_xl.load(BOOKS / "roll-day-lost-in-february" / "book").cashflows()
    ends = flows[flows["leg"] == "receive"]["end"]
    assert [str(day)[:10] for day in ends] == ["2028-02-29", "2028-08-30", "2029-02-28"]


def test_years_of_simple_interest_get_a_warning():
    warnings = prices("zero-coupon-simple-interest").loc["zero", "warnings"]
    assert "simple interest" in warnings
    assert "pay_frequency=zero" in warnings


def test_a_sold_option_keeps_our_legs():
    """We pay the index and receive 5%, so the holder has a payer that is far out of the money."""
    details = zcr_xl.load(BOOKS / "sold-option" / "book").details()
    assert details.loc["sold", "description"].startswith("sold European payer, first exercise")
    assert details.loc["sold", "pv"] == pytest.approx(-80_713, rel=0.05)
