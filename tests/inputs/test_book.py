"""Whole books: CSV folders, workbooks and blocks of cells."""

import contextlib
import csv
import shutil
import zipfile
from dataclasses import replace
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.markets import PUBLIC_BOOKS, needs_public_books
from zcr_xl import limits
from zcr_xl.data import PAPER_BOOK
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import TABLES, book_from_blocks, read_book
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.trades.term_sheet import BadTrade

PAPER = read_book(PAPER_BOOK)
BLOCKS = {
    file.stem: list(csv.reader(file.read_text().splitlines())) for file in PAPER_BOOK.glob("*.csv")
}


def assert_is_the_paper(book):
    assert replace(book, notes=()) == replace(PAPER, notes=())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(PAPER_BOOK, tmp_path / "book")


def test_the_papers_book_holds_table_1():
    assert (PAPER.valuation_date, PAPER.convention.name) == (date(2015, 8, 3), "USD-LIBOR-3M")
    assert {quote.name: quote.rate for quote in PAPER.rates}["swap 10Y"] == 0.02281
    assert (len(PAPER.vols.quoted), PAPER.vols.vols[6][6]) == (90, 0.2912)
    assert PAPER.trades[2].pay == "max(6% - LIBOR6M, 0) * range(CMS30Y - CMS2Y > 0)"


@needs_public_books
def test_auto_finds_the_stated_units_of_real_markets():
    folders = [path for path in PUBLIC_BOOKS.iterdir() if path.is_dir()]
    assert folders
    for path in folders:
        inferred = read_book(path, {"rate_unit": "auto", "vol_unit": "auto"})
        assert len(inferred.notes) == 2
        assert replace(inferred, notes=()) == read_book(path)


@pytest.mark.parametrize(
    ("encoding", "separator", "newline", "first_line"),
    [
        ("utf-8-sig", ",", "\r\n", ""),
        ("utf-16", "\t", "\r\n", ""),
        ("utf-16-be", "|", "\n", ""),
        ("cp1252", ";", "\r\n", "March\u00e9 au 3 ao\u00fbt, taux, vols, et options\r\n\r\n"),
        ("utf-8", ";", "\r", "sep=;\r"),
    ],
)
def test_encodings_separators_and_decimal_commas(folder, encoding, separator, newline, first_line):
    for name, rows in BLOCKS.items():
        (folder / f"{name}.csv").unlink()
        with (folder / f"{name.title()}.CSV").open("w", encoding=encoding, newline="") as file:
            file.write(first_line)
            writer = csv.writer(file, delimiter=separator, lineterminator=newline)
            point = "," if separator == ";" else "."
            writer.writerows([cell.replace(".", point) for cell in row] for row in rows)
    book = read_book(folder)
    assert_is_the_paper(book)
    assert any("Windows-1252" in note for note in book.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("rates", "tenor,swap,ois\n1Y,0,545,0,385\n", "a comma has split a value"),
        ("settings", "setting,value\ncorrelation,0,85\n", "a comma has split a value"),
        ("settings", "setting,value\nbuckets,1Yx10Y, 5Yx5Y\n", "a comma has split a value"),
        (
            "trades",
            'id,notional,start,end,pay\n"a,1,spot,5Y,1%\nb,1,spot,5Y,1%\n',
            "row 2: a quote",
        ),
        ("vols", "PK\x03\x04\x00\x00 and so on, and so forth", "not a text file"),
        ("vols", "", "Vols: no matrix"),
    ],
)
def test_refused_csv(folder, name, text, message):
    (folder / f"{name}.csv").write_text(text)
    with pytest.raises(ZcrError, match=message):
        read_book(folder)


def test_a_missing_or_doubled_table(folder):
    shutil.copy(folder / "rates.csv", folder / "rate.csv")
    with pytest.raises(ZcrError, match="both Rates"):
        read_book(folder)
    with pytest.raises(ZcrError, match=r"Vols: the book has no such table.*vols\.csv"):
        book_from_blocks({name: rows for name, rows in BLOCKS.items() if name != "vols"})


def test_what_is_not_a_book(folder):
    (folder / "a.xlsx").write_text("tenor,swap")
    (folder / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    for name, message in {
        "absent.xlsx": "cannot be read",
        "a.xlsx": "cannot be read as a workbook",
        "a.xls": "password",
        "rates.csv": "Give the folder",
    }.items():
        with pytest.raises(ZcrError, match=message):
            read_book(folder / name)


def test_overrides_replace_settings_even_bad_ones():
    rows = [*BLOCKS["settings"], ["paths", "#REF!"]]
    overrides = {"Paths": "4096", "factors": "", "spot_lag": 1, "rate_shifts": "-5, 5"}
    book = book_from_blocks(BLOCKS | {"settings": rows}, overrides)
    assert (book.settings.paths, book.settings.factors, book.convention.spot_lag) == (4096, None, 1)
    assert [shift.size for shift in book.rate_shifts] == [-0.0005, 0.0005]
    with pytest.raises(ZcrError, match="Did you mean paths"):
        book_from_blocks(BLOCKS, {"pths": "4096"})


@pytest.mark.parametrize("key", ["valuation_date", "convention", "vol_type"])
def test_required_settings_have_no_default(key):
    with pytest.raises(ZcrError, match=f"{key}: it is missing"):
        book_from_blocks(BLOCKS, {key: None})


def write_workbook(path, change=lambda workbook, sheets: None):
    """The paper's book, with each table at B3 under a title."""
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as workbook:
        workbook.add_worksheet("Start").write("A1", "#REF!")
        sheets = {name: workbook.add_worksheet(f"{name.upper()} ") for name in TABLES}
        for name, rows in BLOCKS.items():
            sheets[name].write("A1", f"The {name}")
            for number, row in enumerate(rows):
                sheets[name].write_row(2 + number, 1, row)
        change(workbook, sheets)
    return path


def test_a_workbook_with_formats_formulas_and_a_vast_used_range(tmp_path):
    def change(workbook, sheets):
        percent = workbook.add_format({"num_format": "0.00%"})
        sheets["settings"].write("C4", date(2015, 8, 3), workbook.add_format({"num_format": 14}))
        sheets["rates"].write("C4", 0.0031, percent)
        sheets["rates"].write("C5", 0.545, workbook.add_format({"num_format": '0.00"%"'}))
        sheets["vols"].write_formula("C4", "=69.63%", percent, 0.6963)
        sheets["vols"].write_blank("XFD1048576", None, percent)

    path = write_workbook(tmp_path / "book.xlsx", change)
    before = path.read_bytes()
    assert_is_the_paper(read_book(path))
    assert path.read_bytes() == before


def test_a_formula_that_gave_empty_text_is_blank(tmp_path):
    def change(workbook, sheets):
        sheets["vols"].write_formula("C4", '=""', None, "placeholder")

    source, path = write_workbook(tmp_path / "source.xlsx", change), tmp_path / "book.xlsx"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>placeholder</v>", b"<v></v>"))
    assert read_book(path).vols.vols[0][:2] == (None, 0.6075)


def test_a_formula_with_no_cached_value_is_no_hole_and_no_zero(tmp_path):
    zero = write_workbook(tmp_path / "zero.xlsx", lambda _, s: s["rates"].write("C5", "=0.545"))
    workbook = openpyxl.load_workbook(zero)
    workbook.calculation.fullCalcOnLoad = False
    workbook.save(tmp_path / "none.xlsx")
    for path in (zero, tmp_path / "none.xlsx"):
        with pytest.raises(ZcrError, match=r"swap 1Y \(cell C5\): its formula was saved with no"):
            read_book(path)


def test_an_error_cell_in_a_workbook_spoils_only_its_trade(tmp_path):
    def change(workbook, sheets):
        sheets["trades"].write_formula("C5", "=1/0", None, "#DIV/0!")

    trades = read_book(write_workbook(tmp_path / "book.xlsx", change)).trades
    assert [isinstance(trade, BadTrade) for trade in trades] == [False, True, False, False, False]
    assert "notional (cell C5): the cell shows the error #DIV/0!" in trades[1].error


@pytest.mark.parametrize(
    ("limit", "words"), [("FILE_BYTES", "it is"), ("UNZIPPED_BYTES", "unzips")]
)
def test_a_file_past_a_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch, limit, words):
    path = write_workbook(tmp_path / "book.xlsx")
    monkeypatch.setattr(limits, limit, 1_000)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(ZcrError, match=f"{words}.*the limit is"):
        read_book(path)


def test_whole_columns():
    padded = {"rates": [*BLOCKS["rates"], *[[None] * 3] * 1_048_000]}
    assert_is_the_paper(book_from_blocks(BLOCKS | padded))


WORDS = sorted({cell for rows in BLOCKS.values() for row in rows[:3] for cell in row})
WORDS += [
    "bid",
    "ask",
    "mid",
    "rate",
    "maturity",
    "vol",
    "strike",
    "index",
    "date",
    "SOFR",
    "ATM",
    "#N/A",
    "-",
    "0D",
    "ON",
    "999Y",
    "1e99",
]
WORDS += ["buckets", "5Yx5Y", "rate_shifts", "16/03/2026", "1,5", "100m, 80m", "a=b", "seed=1", "="]
CELLS = st.one_of(
    st.none(),
    st.sampled_from(WORDS),
    st.sampled_from(WORDS),
    st.floats(),
    st.floats(0, 100).map(Percent),
    st.integers() | st.booleans() | st.decimals() | st.datetimes() | st.times(),
    st.text(max_size=8) | st.text("0123456789.,-/%: eYMm", max_size=10),
)
FULL = BLOCKS | {
    "caps": [["maturity", "vol", "strike"], ["2Y", 50, 1.5], ["5Y", 45, None]],
    "fixings": [["index", "date", "rate"], ["LIBOR3M", "2015-07-30", 0.3]],
    "smile": [
        ["expiry", "tenor", "-100bp", "-50bp", "+50bp", "+100bp"],
        ["1Y", "5Y", 12, 5, -3, -5],
        ["5Y", "10Y", 7, 3, -2, -4],
    ],
    "correlations": [["expiry", "first", "second", "correlation"], ["5Y", "2Y", "10Y", 0.9]],
}
EDITS = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 13), CELLS), max_size=6)


def reads_or_refuses(read):
    with contextlib.suppress(ZcrError):
        book = read()
        assert all(-0.2 < quote.rate < 1 for quote in book.rates)
        assert all(0 < vol < float("inf") for *_, vol in book.vols.quoted)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.sampled_from(TABLES), st.lists(st.lists(CELLS, max_size=5), max_size=5))
def test_random_blocks_give_a_book_or_one_of_our_errors(table, rows):
    reads_or_refuses(lambda: book_from_blocks(FULL | {table: rows}))


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.sampled_from(TABLES), EDITS)
def test_random_edits_give_a_book_or_one_of_our_errors(table, edits):
    rows = [[*row, None] for row in FULL[table]]
    for row, column, cell in edits:
        edited = rows[row % len(rows)]
        edited[column % len(edited)] = cell
    reads_or_refuses(lambda: book_from_blocks(FULL | {table: rows}))


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.binary(max_size=30) | st.text('sep=,;"\n\r\t 1Y', max_size=30).map(str.encode))
def test_random_files_give_a_book_or_one_of_our_errors(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp() / "random"
    shutil.copytree(PAPER_BOOK, folder, dirs_exist_ok=True)
    (folder / "rates.csv").write_bytes(data)
    reads_or_refuses(lambda: read_book(folder))


def test_group_by_names_a_column_of_trades():
    header, *rows = BLOCKS["trades"]
    trades = [[*header, "Risk Book"], [*rows[0], "Exotics"], rows[1], [*rows[2], 7.0]]
    book = book_from_blocks(BLOCKS | {"trades": trades}, {"group_by": "risk_book"})
    assert (book.group_by, book.groups) == ("risk_book", ("Exotics", "", "7"))
    assert book_from_blocks(BLOCKS).groups == ()
    with pytest.raises(ZcrError, match=r"no column 'desk'.*id, notional.*Risk Book"):
        book_from_blocks(BLOCKS | {"trades": trades}, {"group_by": "desk"})


def test_a_table_in_another_form_or_under_another_name_is_never_passed_over_in_silence(tmp_path):
    folder = shutil.copytree(PAPER_BOOK, tmp_path / "book")
    (folder / "fixings.txt").write_text("2015-07-30 LIBOR3M 0.3\n")
    (folder / "USD caps.csv").write_text("2Y,50\n")
    book = read_book(folder)
    assert [fixing.rate for fixing in book.fixings] == [0.003]
    assert "'USD caps.csv' is not read. To use it, name it Caps." in book.notes
    (folder / "caps.xlsx").write_bytes(b"")
    with pytest.raises(ZcrError, match=r"caps\.xlsx.*Save it as caps\.csv"):
        read_book(folder)
