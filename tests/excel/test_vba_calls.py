"""A cell's call to Python: what is sent, when nothing is, and how work is polled and stopped."""

import threading

import pytest
from pyopenvba.apps.excel._model import Application
from pyopenvba.interpreter._intrinsics import INTRINSICS
from pyopenvba.interpreter._values import VBAErrorValue, error

from tests.support import desk
from tests.support.excel.vba_host import Excel
from tests.support.small_book import write_small_book
from zcr_xl.engines.monte_carlo.simulation import Simulation
from zcr_xl.excel import calls
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.numerics.watch import checkpoint, report

VALUE, NOT_YET = VBAErrorValue(2015), VBAErrorValue(2042)
INTERRUPT, DISABLED, MANUAL = 1, 0, -4135
CURVES = '=ZcrCurves(Settings!B2,"USD-SOFR",Rates!A1:B5)'


@pytest.fixture
def excel(monkeypatch, tmp_path):
    desk.restart()
    excel = Excel(monkeypatch)
    excel.open(write_small_book(tmp_path / "book.xlsx", Out=[])).sheet_named("Out").Activate()
    return excel


def shown(excel, cell, formula=None):
    if formula:
        excel.range(cell).vba_set("Formula2", formula)
    return excel.range(cell).vba_get("Value")


def test_a_range_arrives_in_one_call_with_its_place_and_each_cells_format(excel, monkeypatch):
    given = []
    monkeypatch.setitem(calls._BY_NAME, "ZcrFit", lambda *arguments: given.extend(arguments))
    excel.range("C5:G11").vba_set("Value", 0.5)
    for cells, pattern in {"D6:D10": "0.0%", "G11": "0%", "C5:G5": "0%", "E7": '0"%"'}.items():
        excel.range(cells).vba_set("NumberFormat", pattern)
    excel.function("ZcrFit", excel.range("C5:G11"))
    area, options = given
    marks = ["".join("%" if type(x) is Percent else "." for x in row) for row in area.rows]
    assert marks == ["%%%%%", *[".%..."] * 5, "....%"]
    assert (area.top, area.left, area.sheet, options) == (5, 3, "Out", None)
    assert [call.name for call in excel.calls if call.name != "poll"] == ["start"]


@pytest.mark.parametrize("cells", ["B3", "A1:B5"])
def test_nothing_is_asked_or_refused_while_a_precedent_is_uncalculated(excel, cells):
    excel.app.application.vba_set("Calculation", MANUAL)
    excel.range("B3", "Rates").vba_set("Formula", "=3+0.45")
    excel.app.sheet("Rates").sheet.cells_[3, 2].value = excel.range("Z9").vba_get("Value")
    arguments = 46098.0, "USD-SOFR", excel.range(cells, "Rates")
    assert excel.function("ZcrCurves", *arguments, cell="D4") == NOT_YET
    assert (excel.commands, excel.function("ZcrWhy")) == ([], "")
    excel.app.application.vba_get("Calculate")
    assert isinstance(excel.function("ZcrCurves", *arguments, cell="D4"), str)


def test_a_blank_among_formulas_is_not_taken_for_an_uncalculated_one(excel):
    excel.range("B3", "Rates").vba_set("Formula", "=3+0.45")
    assert shown(excel, "D4", CURVES.replace("B5", "C9")).startswith("Curves")


def test_the_wizard_starts_no_work_and_ok_does(excel):
    excel.commands_enabled = False
    assert excel.function("ZcrTrade", "half typ", cell="A1") == NOT_YET
    assert (excel.commands, excel.function("ZcrWhy")) == ([], "")
    excel.commands_enabled = True
    assert shown(excel, "A1", CURVES).startswith("Curves")
    excel.event("mExcel_AfterCalculate")
    assert excel.dirtied == []


def test_disabled_commands_outside_the_wizard_leave_no_cell_at_zero_or_undone(excel):
    """So they are while a workbook opens. A1 is the active cell."""
    excel.commands_enabled = False
    assert shown(excel, "A2", CURVES).startswith("Curves")
    assert shown(excel, "A1", CURVES) == NOT_YET
    excel.event("mExcel_AfterCalculate")
    assert excel.dirtied == ["$A$1"]
    assert shown(excel, "A1", CURVES) == shown(excel, "A2")
    excel.event("mExcel_AfterCalculate")
    assert excel.dirtied == ["$A$1"]
    assert excel.function("ZcrInfo", cell="A1") == NOT_YET


def test_the_recalculation_on_opening_leaves_no_cell_for_the_wizard(excel):
    excel.commands_enabled = False
    assert shown(excel, "A1", CURVES) == NOT_YET
    excel.links["book.xlsx"] = ["zcr_xl.xlam"]
    excel.event("mExcel_WorkbookOpen", excel.app.workbook)
    assert shown(excel, "A1").startswith("Curves")


@pytest.fixture
def slow(monkeypatch):
    """ZcrPrice, made to work until `go` is set. `ended` is set however it ends."""

    def price(*_):
        try:
            report("Pricing", 1, 2)
            while not price.go.wait(0.001):
                checkpoint()
            return 42.0
        finally:
            price.ended.set()

    price.go, price.ended = threading.Event(), threading.Event()
    monkeypatch.setitem(calls._BY_NAME, "ZcrPrice", price)
    monkeypatch.setattr(calls, "_WAIT_SECONDS", 0.01)
    yield price
    price.go.set()


def once_progress_shows(excel, act):
    def on_reply():
        if excel.calls[-1].name == "poll" and "1 of 2" in excel.statuses[-1]:
            act()

    excel.on_reply = on_reply


def test_long_work_is_polled_and_gives_the_status_bar_back(excel, slow):
    excel.statuses.append("Somebody's own text")
    once_progress_shows(excel, slow.go.set)
    assert excel.function("ZcrPrice", "m", "t", cell="B2") == 42
    assert excel.statuses[-2:] == [
        "ZcrPrice: Pricing 1 of 2. Hold Esc to stop.",
        "Somebody's own text",
    ]
    assert excel.cancel_key == INTERRUPT


def test_esc_stops_the_work_and_the_cells_after_it_until_recalculate(excel, slow, monkeypatch):
    monkeypatch.setitem(INTRINSICS, "timer", lambda *_: 100.0)
    once_progress_shows(excel, excel.press_escape)
    assert shown(excel, "B2", '=ZcrPrice("m","t")') == VALUE
    assert slow.ended.wait(60)
    assert (excel.statuses[-1], excel.cancel_key) == (False, DISABLED)
    assert excel.function("ZcrWhy", excel.range("B2")).startswith("Stopped by Esc")
    assert shown(excel, "B3", CURVES).startswith("#ZCR! Stopped by Esc")
    assert excel.calls[-1].name == "stop"
    excel.on_reply = slow.go.set
    excel.press("Recalculate")
    assert (shown(excel, "B2"), shown(excel, "B3")[:6]) == (42, "Curves")


def test_a_stop_wears_off_and_a_macro_gets_esc_back(excel, slow, monkeypatch):
    monkeypatch.setitem(INTRINSICS, "timer", lambda *_: 86399.0)
    once_progress_shows(excel, excel.press_escape)
    assert (excel.function("ZcrPrice", "m", "t"), excel.cancel_key) == (VALUE, INTERRUPT)
    monkeypatch.setitem(INTRINSICS, "timer", lambda *_: 5.0)  # past midnight
    assert excel.function("ZcrInfo").startswith("zcr-xl")


def test_work_that_vba_has_left_stops_by_itself_and_gives_no_number(excel, slow, monkeypatch):
    monkeypatch.setattr(calls, "_PATIENCE_SECONDS", 0.01)
    excel.on_reply = lambda: slow.ended.wait(60)
    assert excel.function("ZcrPrice", "m", "t") == VALUE
    assert "was stopped" in excel.function("ZcrWhy")


def test_a_restart_of_python_in_mid_call_is_an_error(excel, slow):
    excel.on_reply = calls.stop
    assert excel.function("ZcrPrice", "m", "t") == VALUE
    assert "restarted" in excel.function("ZcrWhy")


def test_a_cell_works_where_excel_refuses_it_the_status_bar_and_esc(excel, slow):
    def refuse(*_):
        raise error(1004)

    for name in ("StatusBar", "EnableCancelKey"):
        excel._supply(Application, name, lambda _: 1, refuse)
    excel.on_reply = lambda: excel.calls[-1].name == "poll" and slow.go.set()
    assert shown(excel, "B2", '=ZcrPrice("m","t")') == 42
    assert "'m' is not a handle" in shown(excel, "B3", '=ZcrInfo("m")')


def test_esc_reaches_into_one_long_simulation(excel, monkeypatch):
    """Left alone it would take a minute."""
    model, finished, stream = desk.model(), [], Simulation.stream
    monkeypatch.setattr(Simulation, "stream", lambda *given: finished.append(stream(*given)))
    excel.range("A1:H2", "Trades").vba_get("Copy", [excel.range("A1")])
    excel.range("D2:E2").vba_set("Value", "15Y")
    excel.range("E2").vba_set("Value", "5% * range(1% < SOFR < 4%)")
    before = set(threading.enumerate())
    excel.on_reply = lambda: (
        excel.calls[-1].name == "poll" and "of paths" in excel.statuses[-1] and excel.press_escape()
    )
    assert excel.function("ZcrPrice", model, excel.range("A1:H2"), "paths=10000000") == VALUE
    for thread in set(threading.enumerate()) - before:
        if not isinstance(thread, threading.Timer):
            thread.join(60)
    assert excel.function("ZcrWhy").startswith("Stopped by Esc")
    assert finished == []
