"""Each button, from the built add-in's VBA through xlwings and Python to the cells."""

import re
import shutil
import threading
from dataclasses import replace
from datetime import date
from functools import partial

import openpyxl
import pytest
from pyopenvba.interpreter._values import VBAErrorValue

import zcr_xl
from tests.support.excel.vba_host import Excel, built_addin
from tests.support.excel.xlwings_stub import FakeRange, call
from tests.support.small_book import RATES, SETTINGS, TRADES, VOLS, write_small_book
from zcr_xl.excel.buttons import actions
from zcr_xl.worksheet.functions import FUNCTIONS

BOOK_SHEETS = ["Settings", "Rates", "Vols", "Trades", "Mine"]


@pytest.fixture
def path(tmp_path):
    return write_small_book(tmp_path / "Zoé's book.xlsx", Mine=[["keep", 42]])


@pytest.fixture
def excel(monkeypatch, path):
    excel = Excel(monkeypatch)
    excel.open(path)
    return excel


def cells_of(excel):
    return {sheet.name: sheet.rows() for sheet in excel.app.sheets()}


def numbers_in(rows):
    return [cell for row in rows for cell in row if isinstance(cell, float | int)]


def assert_shows(rows, table):
    """Every number of an API table is on the sheet."""
    wanted, shown = table.select_dtypes("number").stack().dropna(), numbers_in(rows)
    assert wanted.abs().max() > 0
    for value in wanted:
        assert any(cell == pytest.approx(value, rel=1e-9, abs=1e-9) for cell in shown), value


def assert_tidy(excel):
    assert excel.statuses[-1] is False
    assert excel.calls[-1].name == "finish"


@pytest.mark.parametrize(
    ("label", "sheet", "expected"),
    [
        ("Calibrate", "ZCR Fit", lambda pricer: pricer.surface().loc[[1.0], [1.0, 5.0]]),
        ("Price book", "ZCR Prices", lambda pricer: pricer.prices()[["pv"]]),
        ("Hedge", "ZCR Hedge", lambda pricer: pricer.hedge()),
        ("Greeks", "ZCR Greeks", lambda pricer: pricer.greeks()),
        ("Delta", "ZCR Delta", lambda pricer: pricer.delta()),
        ("Scenarios", "ZCR Scenarios", lambda pricer: pricer.scenarios()[["change"]]),
    ],
)
@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_a_button_adds_one_sheet_with_the_apis_numbers(excel, path, label, sheet, expected):
    before = cells_of(excel)
    excel.press(label)
    after = cells_of(excel)
    assert excel.messages == []
    assert list(after) == [*BOOK_SHEETS, sheet]
    assert {name: after[name] for name in before} == before
    assert_shows(after[sheet], expected(zcr_xl.load(path)))
    assert [book.name for book in excel.app.workbooks()] == [path.name]
    assert not excel.template.parent.exists()
    assert_tidy(excel)


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_vega_report_opens_the_commands_report_as_a_new_workbook(excel, path, tmp_path):
    excel.press("Vega report")
    pricer = zcr_xl.load(path)
    pricer.report(tmp_path / "report.xlsx")
    written = openpyxl.load_workbook(tmp_path / "report.xlsx")
    opened = cells_of(excel)
    assert excel.app.workbook.name == "Vega report1"
    assert list(opened) == written.sheetnames
    for name, rows in opened.items():
        assert numbers_in(rows) == pytest.approx(numbers_in(written[name].values))
    assert_shows(opened["Book vega"], pricer.vega())
    assert [sheet.name for sheet in excel.app.workbooks()[0].sheets_] == BOOK_SHEETS


@pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
def test_explain_runs_from_the_chosen_book_to_the_active_one(excel, path, tmp_path):
    earlier = write_small_book(
        tmp_path / "monday.xlsx",
        Settings=[SETTINGS[0], ["valuation_date", date(2026, 3, 16)], *SETTINGS[2:]],
        Vols=[VOLS[0], *([row[0], *(vol - 2 for vol in row[1:])] for row in VOLS[1:])],
    )
    excel.chosen_file = str(earlier)
    excel.press("P&L explain")
    assert_shows(cells_of(excel)["ZCR Explain"], zcr_xl.load(earlier).explain(zcr_xl.load(path)))


def test_solve_finds_the_apis_value_for_the_trade_with_a_question_mark(excel, tmp_path):
    unsolved = ["unsolved", *TRADES[1][1:4], "?", "SOFR"]
    path = write_small_book(tmp_path / "quote.xlsx", Trades=[*TRADES, unsolved])
    excel.open(path)
    excel.press("Solve")
    percent = 100 * zcr_xl.load(path).solve("unsolved")
    assert pytest.approx(percent) in numbers_in(cells_of(excel)["ZCR Solved"])


def test_explain_does_nothing_when_its_dialog_is_cancelled(excel):
    excel.press("P&L explain")
    assert (excel.calls, excel.messages) == ([], [])


def test_explain_says_which_book_is_at_fault(excel, tmp_path):
    excel.chosen_file = str(write_small_book(tmp_path / "monday.xlsx", Vols=None))
    excel.press("P&L explain")
    assert excel.messages[0].startswith("In the earlier book, monday.xlsx: Vols")


def test_new_book_and_help_need_no_open_workbook(monkeypatch):
    excel = Excel(monkeypatch)
    excel.press("New book")
    assert {"Start", "Vega", *BOOK_SHEETS[:4]} < {sheet.name for sheet in excel.app.sheets()}
    excel.press("Help")
    text = " ".join(str(cell) for row in excel.app.sheet(1).rows() for cell in row)
    assert all(f"{spec.name}(" in text for spec in FUNCTIONS)
    assert excel.messages == []
    assert "take" not in [call.name for call in excel.calls]


def test_recalculate_marks_every_sheet_of_the_active_book(excel, path):
    excel.press("Recalculate")
    assert excel.dirtied == [(path.name, name) for name in BOOK_SHEETS]


def test_why_shows_the_message_of_the_selected_cell(excel):
    excel.press("Why this error")
    failed = excel.function("ZcrSwapRate", "nonsense", "spot", "5Y", cell="D1")
    excel.range("D1").vba_set("Value", failed)
    excel.range("D1").vba_get("Select")
    excel.press("Why this error")
    assert excel.messages[0].startswith("Select a cell")
    assert "'nonsense' is not a handle" in excel.messages[1]


def test_every_button_has_its_action_and_every_action_its_button():
    assert sorted(re.findall(r' tag="(\w+)"', built_addin()[1])) == sorted(actions.ACTIONS)


def test_a_users_sheet_of_the_same_name_is_not_overwritten(monkeypatch, tmp_path):
    excel = Excel(monkeypatch)
    excel.open(write_small_book(tmp_path / "b.xlsx", **{"ZCR Prices": [["mine", 1]]}))
    excel.press("Price book")
    excel.press("Price book")
    sheets = cells_of(excel)
    assert list(sheets)[-3:] == ["ZCR Prices", "ZCR Prices (2)", "ZCR Prices (3)"]
    assert sheets["ZCR Prices"] == [["mine", 1]]


def test_a_protected_book_gets_its_result_in_a_new_workbook(excel):
    book = excel.app.workbook
    book.vba_get("Protect", named={"Structure": True})
    excel.press("Price book")
    assert [sheet.name for sheet in book.sheets_] == BOOK_SHEETS
    assert list(cells_of(excel)) == ["ZCR Prices"]


def test_a_trade_id_that_looks_like_a_formula_stays_text(excel):
    excel.press("Price book")
    cells = excel.app.sheet("ZCR Prices").sheet.cells_.values()
    assert {"=1+1", "@european"} < {cell.value for cell in cells if isinstance(cell.value, str)}
    assert not any(cell.formula for cell in cells)


def test_only_the_books_own_sheets_leave_excel(excel):
    excel.press("Price book")
    taken = [call.arguments[0] for call in excel.calls if call.name == "take"]
    assert [parcel[4] for parcel in taken] == BOOK_SHEETS[:4]


def test_a_percent_format_is_read_as_on_a_saved_sheet(excel, path):
    for row, (_, rate) in enumerate(RATES[1:], 2):
        excel.range(f"B{row}", "Rates").vba_set("Value", f"{rate}%")
    excel.app.sheet("Settings").set_value("A9", "rate_unit")
    excel.app.sheet("Settings").set_value("B9", "percent")
    excel.press("Price book")
    assert_shows(cells_of(excel)["ZCR Prices"], zcr_xl.load(path).prices()[["pv"]])


def test_one_bad_trade_is_named_and_the_rest_are_priced(excel, path):
    excel.app.sheet("Trades").set_value("E2", "SOFR +")
    excel.press("Price book")
    rows = cells_of(excel)["ZCR Prices"]
    assert_shows(rows, zcr_xl.load(path).prices("@european")[["pv"]])
    assert any("E2" in str(cell) for row in rows for cell in row)


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Trades": TRADES[:1]}, "Trades: the sheet has none"),
        ({"Vols": None}, "Add a sheet named Vols"),
        ({**dict.fromkeys(BOOK_SHEETS), "Other": [[1]]}, "press New book"),
    ],
)
def test_a_refusal_is_a_message_and_changes_nothing(monkeypatch, tmp_path, sheets, words):
    excel = Excel(monkeypatch)
    excel.open(write_small_book(tmp_path / "b.xlsx", **sheets))
    before = cells_of(excel)
    excel.press("Price book")
    assert words in excel.messages[0]
    assert cells_of(excel) == before
    assert_tidy(excel)


def test_an_error_cell_is_named(excel):
    excel.range("C3", "Vols").vba_set("Value", VBAErrorValue(2042))
    excel.press("Vega report")
    assert "#N/A" in excel.messages[0]
    assert "C3" in excel.messages[0]


def test_python_failing_to_start_points_to_the_doctor(excel):
    excel.start_error = "Could not create Python process. Access is denied."
    excel.press("Calibrate")
    assert "zcr-xl doctor" in excel.messages[0]
    assert excel.start_error in excel.messages[0]
    assert excel.statuses[-1] is False
    excel.start_error = None
    excel.press("Calibrate")
    assert "ZCR Fit" in cells_of(excel)


def test_progress_shows_and_escape_stops_the_work(excel, monkeypatch):
    """The real pricing is held at its first step until Esc has been pressed."""
    escaped, ended, steps = threading.Event(), threading.Event(), []
    analyse = actions.analysis.analyse

    def held(*book, progress, **wanted):
        def step(stage, done, total):
            progress(stage, done, total)
            steps.append((stage, done))
            if done:
                assert escaped.wait(60)

        try:
            return analyse(*book, progress=step, **wanted)
        finally:
            ended.set()

    def on_events():
        excel.press("Hedge")  # a second press is ignored
        if "of 2" in excel.statuses[-1]:
            excel.press_escape()

    monkeypatch.setattr(actions.analysis, "analyse", held)
    excel.on_events = on_events
    excel.press("Price book")
    escaped.set()
    assert ended.wait(60)
    assert excel.statuses[-2] == "ZCR: Pricing 1 of 2. Hold Esc to stop."
    assert steps[-1] == ("Pricing", 1)
    assert [call.name for call in excel.calls].count("begin") == 1
    assert (list(cells_of(excel)), excel.messages) == (BOOK_SHEETS, [])
    assert_tidy(excel)


def test_a_held_escape_cannot_interrupt_the_clean_up(excel, monkeypatch):
    """Esc is disarmed before the handler so much as reads the error, and stays so."""
    armed_at = []
    number = type(excel.app.interpreter.err)._vba_members["number"]
    watched = replace(
        number, getter=lambda err: armed_at.append(excel.cancel_key) or number.getter(err)
    )
    monkeypatch.setitem(type(excel.app.interpreter.err)._vba_members, "number", watched)
    excel.on_reply = lambda: excel.calls[-1].name == "start" and excel.press_escape()
    excel.press("Price book")
    assert (armed_at, excel.cancel_key, excel.messages) == ([0], 0, [])
    assert_tidy(excel)


def test_a_result_that_could_not_be_removed_goes_at_the_next_press(excel, monkeypatch):
    with monkeypatch.context() as held:
        held.setattr(shutil, "rmtree", lambda *_, **__: None)
        excel.press("Help")
    left = excel.template
    assert left.exists()
    excel.press("Help")
    assert not left.parent.exists()


def test_a_workbook_that_carries_the_first_versions_vba_still_works(path):
    """That VBA calls each function by its own name, and sends Range objects."""
    curves = call("zcr_xl.excel.bridge", "ZcrCurves", 46098.0, "USD-SOFR", FakeRange(RATES))
    assert call("zcr_xl.excel.bridge", "ZcrSwapRate", curves, "spot", "5Y") == pytest.approx(0.0355)
    ask = partial(call, "zcr_xl.excel.ribbon")
    ask("begin", "price", path.name, "")
    for name, rows in zip(BOOK_SHEETS, (SETTINGS, RATES, VOLS, TRADES), strict=False):
        ask(ask("taker", name), FakeRange(rows, sheet=name))
    ask("start")
    while status := ask("status"):
        assert status.startswith("ZCR: ")
    rows = list(openpyxl.load_workbook(ask("result")[0]).active.values)
    ask("finish")
    assert_shows(rows, zcr_xl.load(path).prices()[["pv"]])


def test_a_hidden_excel_gets_no_dialog(excel):
    excel.visible = False
    excel.range("C3", "Vols").vba_set("Value", "high")
    excel.press("Calibrate")
    assert (excel.messages, "C3" in excel.function("ZcrWhy")) == ([], True)
