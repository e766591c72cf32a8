"""The built add-in's wrappers and start-up code, run in pyOpenVBA's interpreter."""

import pytest
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._values import MISSING, VBAArray, VBAErrorValue

import zcr_xl
from tests.support.excel.vba_host import PYTHON, Excel
from tests.support.small_book import TRADES, write_small_book
from zcr_xl.worksheet.functions import FUNCTIONS

VALUE = VBAErrorValue(2015)
ELSEWHERE = r"C:\Users\Ann\AppData\Roaming\Microsoft\Excel\XLSTART\ZCR_XL.xlam"


@pytest.fixture
def path(tmp_path):
    return write_small_book(tmp_path / "book.xlsx", Out=[])


@pytest.fixture
def excel(monkeypatch, path):
    excel = Excel(monkeypatch)
    excel.open(path).sheet_named("Out").Activate()
    return excel


def model_in(excel):
    settings = excel.range("A1:B9", "Settings")
    day, rates = excel.range("B2", "Settings"), excel.range("A1:B5", "Rates")
    curves = excel.function("ZcrCurves", day, "USD-SOFR", rates, settings)
    return excel.function("ZcrCalibrate", curves, excel.range("A1:D4", "Vols"), "normal")


def enter(excel, cell, name, *arguments):
    """As Excel does for a formula: call the wrapper, and put what it gives in the cells."""
    result = excel.function(name, *arguments, cell=cell)
    for down, row in enumerate(result if isinstance(result, list) else [[result]]):
        excel.range(cell).vba_get("Offset", [down, 0]).vba_set("Value", row[0])
    return result


def started(excel):
    return [call.arguments for call in excel.calls if call.name == "start"]


def why(excel, cell):
    return excel.function("ZcrWhy", excel.range(cell))


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_a_grid_comes_back_through_the_wrappers(excel, path):
    grid = excel.function("ZcrVega", model_in(excel), excel.range("A1:H3", "Trades"))
    expected = zcr_xl.load(path).vega()
    assert grid[0][1:] == list(expected.columns)
    assert [row[1:] for row in grid[1:]] == [pytest.approx(row) for row in expected.to_numpy()]


def test_every_wrapper_reaches_its_function_and_refuses_nonsense(excel):
    for spec in FUNCTIONS:
        if spec.name != "ZcrWhy":
            given = [MISSING if each.optional else "?" for each in spec.arguments[1:]]
            result = excel.function(spec.name, "nonsense", *given)
            assert started(excel)[-1][0] == spec.name
            assert result.startswith("#ZCR! ") if spec.shows_message else result == VALUE
            assert "A fault" not in excel.function("ZcrWhy")


def test_each_cell_keeps_its_own_message(excel):
    model = model_in(excel)
    assert enter(excel, "A1", "ZcrSwapRate", model, "spot", "banana") == VALUE
    assert enter(excel, "A2", "ZcrFit", model, "shwo=misses") == VALUE
    enter(excel, "A3", "ZcrSwapRate", model, "spot", "5Y")
    enter(excel, "A4", "ZcrTrade", "cherry")
    assert "banana" in why(excel, "A1")
    assert "Did you mean show?" in why(excel, "A2")
    assert why(excel, "A3") == why(excel, "A9") == ""
    assert why(excel, "A4").startswith("Trades")
    enter(excel, "A1", "ZcrSwapRate", model, "spot", "damson")
    assert "damson" in why(excel, "A1")


def test_one_bad_trade_is_one_error_in_a_column_of_prices(excel):
    excel.app.sheet("Trades").set_value("F3", "3.7% +")
    prices = enter(excel, "B5", "ZcrPrice", model_in(excel), excel.range("A1:H3", "Trades"))
    assert prices[0][0] > 0
    assert prices[1] == [VALUE]
    assert TRADES[2][0] in why(excel, "B6")


@pytest.mark.parametrize(
    ("number", "words"), [(2045, "more room"), (2029, "Recalculate"), (2007, "No ZCR message")]
)
def test_errors_of_excels_own_are_not_given_an_old_message(excel, number, words):
    enter(excel, "A1", "ZcrFit", "nonsense")
    excel.range("A1").vba_set("Value", VBAErrorValue(number))
    assert words in why(excel, "A1")


def test_a_fault_in_python_is_an_error_too(excel, monkeypatch):
    model = model_in(excel)
    monkeypatch.setattr("zcr_xl.excel.functions.model_functions.swap_rate", lambda *_: 1 / 0)
    assert enter(excel, "A1", "ZcrSwapRate", model, "spot", "7Y") == VALUE
    assert "please report it. ZeroDivisionError" in why(excel, "A1")


def test_without_an_install_cells_say_so(excel):
    excel.line.registry.clear()
    assert enter(excel, "A1", "ZcrFit", "anything") == VALUE
    assert "run: zcr-xl install" in why(excel, "A1")
    assert excel.function("ZcrInfo").startswith("#ZCR! ZCR is not installed")
    assert excel.commands == []


def test_whole_columns_are_cut_short_but_lose_no_cell(excel):
    excel.app.sheet("Trades").set_value("T700", "far away")
    excel.function("ZcrTrade", excel.range("A:AZ", "Trades"))
    _, values, *place = started(excel)[-1][1]
    assert (
        excel.app.run("Trimmed", excel.range("A:AZ", "Trades")).vba_get("Address") == "$A$1:$Z$1024"
    )
    assert place == [1, 1, "Trades"]
    assert values[699][19] == "far away"


def test_a_range_in_pieces_is_refused_and_not_half_read(excel):
    assert "several pieces" in excel.function("ZcrTrade", excel.range("A1:H2,A3:H3", "Trades"))


def test_no_workbook_chooses_the_interpreter_or_the_module(excel, tmp_path):
    """Each way in which stock xlwings lets a workbook or its folder choose is laid out here."""
    settings = [["INTERPRETER_WIN", "other.exe"], ["UDF MODULES", "other"], ["PYTHONPATH", "x"]]
    sheets = {"zcr_xl.conf": settings, "xlwings.conf": settings, "other.py": [["print(1)"]]}
    for name in ("zcr_xl.conf", "xlwings.conf"):
        (tmp_path / name).write_text('"INTERPRETER_WIN","other.exe"\n')
    excel.function("ZcrInfo")
    excel.open(write_small_book(tmp_path / "theirs.xlsx", **sheets))
    excel.function("ZcrInfo")
    excel.press("Calibrate")
    assert set(excel.commands) == {f'"{PYTHON}" -I -m zcr_xl.excel.server $(CLSID)'}
    assert {call.module for call in excel.calls} == {"zcr_xl.excel.calls", "zcr_xl.excel.ribbon"}


def test_a_formula_cannot_start_a_ribbon_action(excel):
    with pytest.raises(VBARuntimeError, match="Only the ZCR tab"):
        excel.app.run("ZcrRibbon.Ask", "start", VBAArray([(0, 0)]))
    assert excel.calls == []


def test_opening_a_linked_book_mends_its_link_and_recalculates_it(excel, path):
    excel.links[path.name] = [r"C:\data\prices.xlsx", ELSEWHERE, r"C:\not_zcr_xl.xlam"]
    excel.app.workbook.sheet_named("Out").vba_set("EnableCalculation", False)
    excel.event("mExcel_WorkbookOpen", excel.app.workbook)
    here = excel.this_workbook.vba_get("FullName")
    assert excel.links[path.name] == [r"C:\data\prices.xlsx", here, r"C:\not_zcr_xl.xlam"]
    assert [sheet for _, sheet in excel.dirtied] == ["Settings", "Rates", "Vols", "Trades"]


def test_books_open_before_the_addin_are_refreshed_and_others_left_alone(excel, path, tmp_path):
    excel.links[path.name] = ["zcr_xl.xlam"]
    excel.open(write_small_book(tmp_path / "unrelated.xlsx"))
    excel.event("Workbook_Open")
    assert {book for book, _ in excel.dirtied} == {path.name}
    assert (excel.links[path.name], excel.commands) == (["zcr_xl.xlam"], [])


def test_a_self_contained_book_refreshes_only_itself(monkeypatch, path):
    excel = Excel(monkeypatch, is_addin=False)
    excel.open(path)
    excel.links[path.name] = [ELSEWHERE]
    excel.event("Workbook_Open")
    assert {book for book, _ in excel.dirtied} == {excel.this_workbook.name}
    excel.press("Recalculate")
    assert excel.links[path.name] == [ELSEWHERE]
