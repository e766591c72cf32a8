"""Writing a layout to disk: text stays text, and no file is ever lost."""

import errno
import os
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from zcr_xl.errors import ZcrError
from zcr_xl.outputs.reports.xlsx import write_report
from zcr_xl.outputs.sheets.canvas import Canvas

AWKWARD = [
    "=1+1",
    "@x",
    "+5",
    "-A1",
    "{=SUM(A1)}",
    "007",
    "https://example.com/a",
    "#N/A",
    "<r>a & b</r>",
    "Zürich 東京",
]


def sheets(*texts):
    canvas = Canvas("Only", "P&L")
    for text in texts:
        canvas.text(text)
    canvas.table(["Name", "Value", "Day"], [[text, 1.5, date(2026, 3, 16)] for text in texts])
    return [canvas.finish()]


def first_cell(path):
    return openpyxl.load_workbook(path).active["A1"].value


def test_text_stays_text_in_paragraphs_and_tables(tmp_path):
    write_report(sheets(*AWKWARD), tmp_path / "r.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx").active
    cells = list(sheet["A"])
    assert [cell.value for cell in cells] == [*AWKWARD, "Name", *AWKWARD]
    assert all(cell.data_type == "s" and cell.hyperlink is None for cell in cells)
    assert [cell.value for cell in cells[:10] if cell.quotePrefix] == AWKWARD[:4]


def test_numbers_and_dates_keep_their_types(tmp_path):
    write_report(sheets("a"), tmp_path / "r.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx").active
    assert (sheet["B3"].value, sheet["C3"].value) == (1.5, datetime(2026, 3, 16))


def test_an_earlier_report_or_an_empty_file_is_replaced(tmp_path):
    path = tmp_path / "r.xlsx"
    path.touch()
    for text in ("first", "second"):
        write_report(sheets(text), path)
        assert first_cell(path) == text
    assert list(tmp_path.iterdir()) == [path]


def someone_elses_workbook(path):
    with xlsxwriter.Workbook(path) as workbook:
        workbook.set_custom_property("desk", "rates")
        workbook.add_worksheet().write("A1", "mine")


def edited_report(path):
    write_report(sheets("a"), path)
    workbook = openpyxl.load_workbook(path)
    workbook.active["H9"] = "my own sums"
    workbook.save(path)


@pytest.mark.parametrize(
    "make", [someone_elses_workbook, edited_report, lambda path: path.write_text("notes")]
)
def test_any_other_file_is_left_alone(tmp_path, make):
    path = tmp_path / "r.xlsx"
    make(path)
    before = path.read_bytes()
    with pytest.raises(ZcrError, match=r"r\.xlsx.*not a zcr-xl report"):
        write_report(sheets("b"), path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [("r.csv", "End the name with .xlsx"), ("no/r.xlsx", "does not exist"), ("d.xlsx", "plain")],
)
def test_a_path_that_cannot_take_a_report_is_refused(tmp_path, name, cause):
    (tmp_path / "d.xlsx").mkdir()
    with pytest.raises(ZcrError, match=cause):
        write_report(sheets("a"), tmp_path / name)


@pytest.mark.parametrize(
    ("owner", "step", "code", "remedy"),
    [
        (Path, "replace", errno.EACCES, "open in Excel, close it"),  # as Windows locks a file
        (os, "fsync", errno.ENOSPC, os.strerror(errno.ENOSPC)),
    ],
)
def test_a_failed_write_leaves_the_earlier_report(tmp_path, monkeypatch, owner, step, code, remedy):
    path = tmp_path / "r.xlsx"
    write_report(sheets("first"), path)

    def fail(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(ZcrError, match=remedy):
        write_report(sheets("second"), path)
    assert first_cell(path) == "first"
    assert list(tmp_path.iterdir()) == [path]
