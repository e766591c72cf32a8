"""`zcr-xl selftest`, with pyOpenVBA's model standing in for the Excel that it starts."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.excel.automation import Application
from tests.support.excel.vba_host import Excel
from tests.support.small_book import write_small_book
from zcr_xl.cli import addin_commands, main
from zcr_xl.excel import ranges
from zcr_xl.excel.buttons.actions import ACTIONS
from zcr_xl.excel.setup.installer import doctor
from zcr_xl.excel.setup.installer.finding import Finding
from zcr_xl.excel.setup.selftest import checks, hidden_excel, samples
from zcr_xl.worksheet.functions import FUNCTIONS


@pytest.fixture
def hidden(monkeypatch, tmp_path):
    hidden = Application(Excel(monkeypatch))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        addin_commands, "this_machine", lambda: SimpleNamespace(addin=Path("zcr_xl.xlam"))
    )
    monkeypatch.setattr(doctor, "diagnose", lambda _: [Finding("The doctor's line.")])
    monkeypatch.setattr(hidden_excel, "new_excel", lambda: hidden)
    return hidden


def selftest():
    status = main(["selftest"])
    (report,) = Path().glob("zcr_selftest_*.txt")
    return status, report.read_text("utf-8")


def only(monkeypatch, *names):
    every = checks.SelfTest.steps
    monkeypatch.setattr(
        checks.SelfTest,
        "steps",
        lambda self_test: (step for step in every(self_test) if step[0] in names),
    )


def test_every_function_has_a_sample_call():
    lacking = {spec.name for spec in FUNCTIONS} - {*samples.CALLS, "ZcrWhy"}
    assert not lacking, "Add a line for each to CALLS in zcr_xl/excel/selftest/samples.py"


@pytest.mark.slow
def test_a_sound_addin_passes_every_step_and_its_excel_is_ended(hidden):
    status, report = selftest()
    assert "FAULT" not in report, report
    names = [*samples.CALLS, *(f"Button {action}" for action in ACTIONS), "The doctor's line."]
    assert all(f"ok     {name}" in report for name in names)
    assert (status, hidden.has_quit, hidden.Workbooks.Count) == (0, True, 0)
    assert (hidden.AutomationSecurity, hidden.excel.messages) == (2, [])


def test_a_lost_format_is_a_fault_and_the_steps_go_on(hidden, monkeypatch):
    only(monkeypatch, "A book opens", "ZcrCurves", "Button price", "ZcrConvention")
    monkeypatch.setattr(ranges, "is_percent_format", lambda _: False)
    status, report = selftest()
    assert (status, hidden.has_quit) == (1, True)
    assert "FAULT  ZcrCurves" in report
    assert "FAULT  Button price\n       It made nothing. The last message was: Rates" in report
    assert "ok     ZcrConvention" in report


def test_without_python_it_says_why_and_stops(hidden):
    hidden.excel.start_error = "Could not create Python process."
    status, report = selftest()
    assert (status, hidden.has_quit, report.count("FAULT")) == (1, True, 1)
    assert hidden.excel.start_error in report


def test_an_excel_that_is_in_use_is_left_alone(hidden, tmp_path):
    hidden.excel.open(write_small_book(tmp_path / "theirs.xlsx"))
    status, report = selftest()
    assert (status, "left alone" in report) == (1, True)
    assert (hidden.has_quit, hidden.excel.calls, hidden.Workbooks.Count) == (False, [], 1)


def test_a_workbook_that_the_user_opens_meanwhile_is_shown_not_closed(
    hidden, monkeypatch, tmp_path
):
    only(monkeypatch, "Python answers", "A book opens")
    hidden.excel.on_reply = lambda: hidden.excel.open(write_small_book(tmp_path / "theirs.xlsx"))
    selftest()
    assert [book.name for book in hidden.excel.app.workbooks()] == ["theirs.xlsx"]
    assert (hidden.has_quit, hidden.Visible, hidden.DisplayAlerts) == (False, True, True)


def test_ctrl_c_leaves_the_report_so_far_and_ends_its_excel(hidden, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(samples, "write_book", interrupt)
    status, report = selftest()
    assert (status, "ok     Python answers" in report, hidden.has_quit) == (130, True, True)


def test_the_report_never_replaces_a_file(hidden, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    assert main(["selftest", "-o", "mine.txt"]) == 2
    assert (tmp_path / "mine.txt").read_text() == "mine"
