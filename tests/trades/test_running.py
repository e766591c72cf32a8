"""Trades that have begun: what they remember, and what they have paid."""

from datetime import date, timedelta

import pytest

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import flat_curves, matrix
from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.paid_periods import cash_paid
from zcr_xl.trades.resolve import resolve

# Every period is a whole year on 30/360, from 15 January to 15 January.
ROW = {"id": "a", "notional": "100", "start": "2018-01-15", "end": "4Y", "pay_frequency": "1Y"}
ROW |= {"pay_daycount": "30/360"}
CMS = {2018: 0.01, 2019: 0.02, 2020: 0.005, 2021: 0.03}  # CMS2Y in each January
TARN = {"pay": "8% until 1Y; max(7% - 2 * CMS2Y, 0)", "ends_when": "total >= 13%"}
SNOWBALL = {"pay": "4% until 1Y; max(previous + 1.5% - CMS2Y, 0)"}


def market(today, cms=CMS):
    days = [
        (date(year, 1, 1) + timedelta(n), rate) for year, rate in cms.items() for n in range(31)
    ]
    fixings = tuple(Fixing("CMS2Y", day, rate) for day, rate in days if day <= today)
    return flat_curves(0.02, today, "EUR-EURIBOR-6M", fixings)


def result(today, cms=CMS, paths=4096, **cells):
    model = calibrate(market(today, cms), matrix(0.008), Settings(flat_sigma=0.008, paths=paths))
    return assess(model, typed(ROW, **cells), delta=True)


def yearly_cash(**cells):
    trade = resolve(typed(ROW, **cells), market(date(2018, 1, 2)))
    years = range(2019, 2022)
    return [cash_paid(trade, market(date(y, 6, 1)), date(y - 1, 6, 1)) for y in years]


@pytest.mark.parametrize(
    ("cells", "cash"),
    [
        (SNOWBALL, [-4, -3.5, -4.5]),
        (TARN, [-8, -3, -2]),
        (TARN | {"last_coupon": "full"}, [-8, -3, -6]),
        (TARN | {"ends_when": "total >= 11%"}, [-8, -3, 0]),
        (TARN | {"ends_when": "total > 11%", "last_coupon": "full"}, [-8, -3, -6]),
        ({"pay": "5%", "ends_when": "CMS2Y < 1%"}, [-5, -5, 0]),
        ({"pay": "if(arrears(CMS2Y) > 1%, 6%, 0)"}, [-6, 0, -6]),
        ({"pay": "1% until 2Y; 10% - total"}, [-1, -1, -8]),
        ({"pay": "10%", "pay_frequency": "zero", "end": "3Y"}, [0, 0, -33.1]),
        ({"pay": "10 * CMS2Y", "pay_frequency": "zero", "end": "2Y"}, [0, -32, 0]),
        ({"pay": "10%", "pay_frequency": "zero", "ends_when": "CMS2Y < 1%"}, [0, -21, 0]),
        ({"pay": "1%", "premium": "2", "premium_date": "1Y"}, [-3, -1, -1]),
        ({"pay": "1%", "premium": "-2", "premium_date": "2Y", "option": "enter"}, [0, 2, 0]),
    ],
)
def test_the_cash_paid_in_each_year(cells, cash):
    assert yearly_cash(**cells) == pytest.approx(cash)


def test_a_snowball_goes_on_from_the_coupon_that_its_fixings_gave():
    today = date(2020, 6, 1)
    running = result(today, **SNOWBALL)
    fresh = result(today, start="2020-01-15", end="2Y", pay="4.5% until 1Y; max(6% - CMS2Y, 0)")
    assert running.cashflows[0].rate == pytest.approx(0.045)
    assert abs(running.pv - fresh.pv) < 3 * (running.std_error + fresh.std_error)


def test_a_tarn_counts_what_it_has_paid():
    found = result(date(2020, 6, 1), **TARN)
    assert [flow.amount for flow in found.cashflows] == pytest.approx([-2, 0])


def test_a_trade_that_has_ended_itself_is_worth_nothing_and_says_when():
    found = result(date(2021, 6, 1), receive="EURIBOR6M", **TARN)
    assert (found.pv, found.cashflows) == (0, ())
    assert "ended itself on 2021-01-15" in found.warnings[0]


def test_a_missing_fixing_is_asked_for_only_if_it_is_recalled():
    today, recent = date(2020, 6, 1), {2020: 0.005}
    assert result(today, recent, pay=TARN["pay"]).pv < 0
    with pytest.raises(ZcrError, match="CMS2Y on 2019-01-11 is missing"):
        result(today, recent, **TARN)


@pytest.mark.parametrize("pay", ["10%", "10% + 0 * CMS2Y"], ids=["fixed", "on paths"])
def test_a_running_zero_keeps_its_balance_and_pays_it_out_when_called(pay):
    cells, today = {"pay": pay, "pay_frequency": "zero"}, date(2020, 1, 15)
    (flow,) = result(today, paths=65536, **cells | {"end": "3Y"}).cashflows
    assert (flow.start, flow.amount) == (date(2018, 1, 15), pytest.approx(-33.1))
    for first, amount, day in (("2Y", 21, today), ("3Y", 33.1, date(2021, 1, 15))):
        called = result(today, option="cancel", first_exercise=first, notice="0", **cells)
        assert called.pv == pytest.approx(-amount * market(today).discount(day), rel=1e-3)
