"""Handles across restarts, nested formulas and several workbooks.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

from datetime import date

import pytest

from tests.support import desk
from tests.support.desk import BERMUDAN, EUROPEAN, TODAY, book, price, records
from tests.support.excel import xlwings_stub
from zcr_xl.errors import ZcrError
from zcr_xl.worksheet import functions as zcr


def test_after_a_restart_the_message_says_how_to_recover_and_that_works():
    model, trade = desk.model(), zcr.ZcrTrade(book(BERMUDAN))
    before = zcr.ZcrPrice(model, trade)
    desk.restart()
    with pytest.raises(ZcrError, match=r"Recalculate.*Ctrl\+Alt\+F9"):
        zcr.ZcrPrice(model, trade)
    assert (desk.model(), zcr.ZcrTrade(book(BERMUDAN))) == (model, trade)
    assert zcr.ZcrPrice(model, trade) == before


def test_two_handles_made_in_one_formula_give_what_separate_cells_give():
    def call(name, *arguments):
        return xlwings_stub.call(xlwings_stub.FUNCTIONS, name, *arguments)

    def explain(passed):
        cells = xlwings_stub.FakeRange
        curves = call("ZcrCurves", cells(TODAY), "USD-SOFR", cells(desk.rates()))
        made = [
            call("ZcrCalibrate", passed(curves), cells(desk.vols(v)), "normal") for v in (80, 82)
        ]
        return call("ZcrExplain", *map(passed, made), cells(book(EUROPEAN)))

    nested = explain(str)
    desk.restart()
    assert nested == explain(xlwings_stub.FakeRange)
    assert records(nested)[0]["vols"] > 0


def test_two_workbooks_with_different_dates_do_not_depend_on_the_order_of_calls():
    def prices(days):
        desk.restart()
        curves = {day: desk.curves(today=day) for day in days}
        models = {day: zcr.ZcrCalibrate(curves[day], desk.vols(), "normal") for day in days[::-1]}
        return {day: price(models[day], BERMUDAN) for day in days}

    other = date(2019, 7, 1)
    assert prices([TODAY, other]) == prices([other, TODAY]) == prices([TODAY]) | prices([other])
