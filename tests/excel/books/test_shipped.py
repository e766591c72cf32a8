"""The shipped workbooks: current, valid as books, and legible."""

import re
from datetime import date
from functools import cache

import pytest
from openpyxl.utils import get_column_letter

import zcr_xl
from tests.support.excel.workbook_cells import STALE, differences, filled, formulas, opened
from tests.support.reports import read_sheets, tables_in
from zcr_xl.cli import main
from zcr_xl.data import PAPER_BOOK
from zcr_xl.errors import ZcrError
from zcr_xl.excel.books.assembly import workbook_bytes
from zcr_xl.excel.books.blank import blank_book
from zcr_xl.excel.books.examples import EXAMPLES
from zcr_xl.excel.setup.addin import shipped
from zcr_xl.excel.setup.addin.office_file import WORKBOOK, OfficeFile
from zcr_xl.inputs.book import book_from_blocks, read_book
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.outputs.sheets.display import width_of
from zcr_xl.outputs.sheets.styles import Style
from zcr_xl.worksheet.functions import FUNCTIONS

each_example = pytest.mark.parametrize("path", shipped.EXAMPLES, ids=lambda path: path.stem)


@cache
def shipped_book(path, values=False):
    return opened(path.read_bytes(), values=values)


def structure(book):
    names = {name: defined.attr_text for name, defined in book.defined_names.items()}
    return names, {
        sheet.title: (
            formulas(sheet),
            {cell.coordinate: cell.number_format for row in sheet.rows for cell in row},
            {name: round(column.width) for name, column in sheet.column_dimensions.items()},
            [(str(rule.sqref), rule.formula1) for rule in sheet.data_validations.dataValidation],
            [(str(area.sqref), len(area.rules)) for area in sheet.conditional_formatting],
            len(sheet._charts),
        )
        for sheet in book
    }


@each_example
@pytest.mark.slow
def test_the_workbook_is_what_the_code_writes_now(path):
    """Another processor may change the last digits of a number, and nothing else."""
    fresh = workbook_bytes(EXAMPLES[path]())
    assert structure(opened(fresh)) == structure(shipped_book(path)), STALE
    for sheet in opened(fresh, values=True):
        kept = filled(shipped_book(path, True)[sheet.title].values)
        assert differences(kept, filled(sheet.values), 1e-5) == [], f"{sheet.title}. {STALE}"


def test_a_changed_number_or_label_counts_as_a_difference():
    wanted = {(0, 0): "1Y", (1, 0): 700.0, (2, 0): 1e-12}
    assert differences({**wanted, (1, 0): 700.000001, (2, 0): -3e-12}, wanted, 1e-5) == []
    assert len(differences({(0, 0): "2Y", (1, 0): 700.05}, wanted, 1e-5)) == 3


def test_the_paper_pricer_is_the_papers_book():
    ours, papers = read_book(shipped.PAPER_PRICER), read_book(PAPER_BOOK)
    assert len(ours.trades) == 5
    assert repr(ours) == repr(papers)


@pytest.mark.slow
def test_the_desk_book_is_reported_whole_and_called_illustrative(tmp_path):
    assert main(["report", str(shipped.SOFR_DESK), "-o", str(tmp_path / "report.xlsx")]) == 0
    assert "illustrative" in shipped_book(shipped.SOFR_DESK)["Start"]["A2"].value
    (smile,) = tables_in(read_sheets(tmp_path / "report.xlsx")["Quotes"], "Cell")
    cell = calibrate_book(read_book(shipped.SOFR_DESK)).cube.cells[0]
    assert list(smile[cell.name].values()) == pytest.approx([1e4 * x for x in cell.spreads])


def test_each_deal_of_the_gallery_is_fair_at_its_typed_coupon():
    """The coupon is typed to a thousandth of a per cent, and no deal has an annuity over 50."""
    prices = zcr_xl.load(shipped.TERM_SHEETS).prices()
    assert len(prices) == 12
    assert (prices["pv"].abs() < prices["std_error"] + 10e6 * 50 * 0.5e-5).all()


def test_the_workbooks_show_every_function_but_the_conventions():
    texts = (
        text
        for path in shipped.EXAMPLES
        for sheet in shipped_book(path)
        for text, _ in formulas(sheet).values()
    )
    used = set(re.findall(r"Zcr\w+", " ".join(texts)))
    assert used == {spec.name for spec in FUNCTIONS} - {"ZcrConvention"}


@each_example
def test_it_shows_numbers_and_no_error_before_the_addin_is_installed(path):
    package = OfficeFile(path.read_bytes())
    assert "fullCalcOnLoad" not in package.text(WORKBOOK)
    assert 'xlStartup" Target="zcr_xl.xlam"' in "".join(
        package.text(part) for part in package.parts if "externalLink" in part
    )
    for part in package.worksheets():
        for formula in re.findall(r"<f .*?</f>", package.text(part)):
            assert formula.count("Zcr") == formula.count("[1]!Zcr")
    cells = [cell for sheet in shipped_book(path, True) for cell in filled(sheet.values).values()]
    assert not [cell for cell in cells if str(cell).startswith(("#", "WITHOUT"))]


def conditional_number_formats(sheet, cell):
    areas = (area for area in sheet.conditional_formatting if cell.coordinate in area.sqref)
    return [r.dxf.numFmt.formatCode for area in areas for r in area.rules if r.dxf and r.dxf.numFmt]


def width(sheet, column):
    spans = sheet.column_dimensions.values()
    return next((span.width for span in spans if span.min <= column <= span.max), 9.14)


@each_example
def test_no_label_is_clipped_and_no_date_is_a_serial(path):
    for sheet in shipped_book(path, True):
        for cell in (cell for row in sheet.rows for cell in row if cell.value):
            where = f"{sheet.title}!{get_column_letter(cell.column)}{cell.row}"
            if isinstance(cell.value, str) and cell.offset(0, 1).data_type != "n":
                lines = 2 if cell.alignment.wrap_text else 1
                needed = width_of(cell.value, Style(size=cell.font.sz))
                assert 0.9 * needed < lines * width(sheet, cell.column), where
            if isinstance(cell.value, int) and 40_000 < cell.value < 70_000:
                shown = [cell.number_format, *conditional_number_formats(sheet, cell)]
                assert shown != ["General"], where


@each_example
def test_quotes_have_no_format_that_would_swallow_a_typed_percent_sign(path):
    for name in ("Rates", "Vols", "Caps"):
        formats = {cell.number_format for row in shipped_book(path)[name].rows for cell in row}
        assert formats == {"General"}


@pytest.mark.parametrize("name", ["USD-SOFR", "EUR-EURIBOR-6M"])
def test_a_new_book_says_what_it_lacks_and_is_valid_once_filled_in(name):
    book = opened(blank_book(CONVENTIONS[name]), values=True)
    assert "valuation_date" in book["Vega"]["A5"].value

    def read():
        return book_from_blocks({sheet.title: list(sheet.values) for sheet in book})

    with pytest.raises(ZcrError, match="valuation_date"):
        read()
    book["Settings"]["B5"], book["Settings"]["B7"] = date(2026, 3, 17), "normal"
    for sheet, quote in ((book["Rates"], 3.0), (book["Vols"], 80.0)):
        for row in sheet.iter_rows(min_row=5, min_col=2):
            for cell in row:
                cell.value = quote
    for cell, term in zip(book["Trades"][5], ("a", 1e6, "spot", "5Y", "3%"), strict=False):
        cell.value = term
    filled_in = read()
    assert (filled_in.convention.name, len(filled_in.vols.quoted)) == (name, 90)
    assert [trade.id for trade in filled_in.trades] == ["a"]


def test_new_writes_a_book_and_never_over_one(tmp_path, capsys):
    path = tmp_path / "Zoé's books" / "gilts.xlsx"
    assert main(["new", str(path), "--convention", "gbp-sonia"]) == 0
    assert opened(path.read_bytes())["Settings"]["B6"].value == "GBP-SONIA"
    path.write_bytes(b"mine")
    for arguments, words in (
        ([str(path)], "exists"),
        ([str(tmp_path / "b.csv")], "b.xlsx"),
        ([str(tmp_path / "b.xlsx"), "--convention", "USD-SOFT"], "Did you mean USD-SOFR"),
    ):
        assert main(["new", *arguments]) == 2
        assert words in " ".join(capsys.readouterr().err.split())
    assert path.read_bytes() == b"mine"
    assert list(tmp_path.iterdir()) == [path.parent]
