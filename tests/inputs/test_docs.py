"""The pages on books and conventions say what the reader does."""

import re
from dataclasses import fields
from pathlib import Path

from tests.support.cells import typed
from tests.support.tables import read
from zcr_xl import limits
from zcr_xl.inputs.book import read_book
from zcr_xl.inputs.setting_cells import READERS, SETTING_READERS, read_options
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.term_sheet import TermSheet

DOCS = Path(__file__).parents[2] / "docs" / "trader"
BOOKS, PAGE = ((DOCS / name).read_text("utf-8") for name in ("books.md", "conventions.md"))
SETTINGS = (DOCS / "settings.md").read_text("utf-8")
MANUAL = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))


def test_the_example_is_a_book(tmp_path):
    for name, text in re.findall(r"`(\w+\.csv)`\n```csv\n(.*?)```", BOOKS, re.DOTALL):
        (tmp_path / name).write_text(text)
    assert [type(trade) for trade in read_book(tmp_path).trades] == [TermSheet, TermSheet]


def test_each_example_of_a_curve_builds_with_no_warning():
    examples = re.findall(r"```csv\n(.*?)```", (DOCS / "curves.md").read_text("utf-8"), re.DOTALL)
    settings = {"zero_compounding": "continuous", "zero_daycount": "ACT/365F"}
    for text, index in zip(examples, ("6M", "6M", "3M"), strict=True):
        rows = [line.split(",") for line in text.splitlines()]
        book = read("EUR-EURIBOR-6M", settings | {"float_frequency": index}, rates=rows)
        assert build_curves(book.valuation_date, book.convention, book.rates).warnings == ()


def test_each_example_of_a_trade_can_be_booked():
    page = (DOCS / "trades.md").read_text("utf-8")
    rows = re.findall(r"^\|.*\|$", page.partition("## Examples")[2].partition("## ")[0], re.M)[2:]
    assert len(rows) > 10
    book, stated = read("USD-LIBOR-3M"), {}
    curves = build_curves(book.valuation_date, book.convention, book.rates)
    for row in rows:
        _, pay, receive, others = (cell.strip(" `") for cell in row.strip("|").split("|"))
        terms = dict(re.findall(r"(\w+)` = `([^`]+)", others))
        stated = stated | terms if others.startswith("The same") else terms
        assert resolve(typed(pay=pay, receive=receive, **stated), curves).legs


def test_every_setting_and_term_is_described():
    for name in (*READERS, *(field.name for field in fields(TermSheet))):
        assert f"`{name}`" in MANUAL


def test_the_stated_defaults_are_the_real_ones():
    stated = dict(re.findall(r"^\| `(\w+)`[^|]*\| `?([\w.]+)`? \|", SETTINGS, re.MULTILINE))
    defaults = read_options({key: stated[key] for key in SETTING_READERS if key in stated})
    assert defaults.pop("factors") == Settings().factor_count
    assert len(defaults) > 10
    assert Settings(**defaults) == Settings()


def test_the_stated_limits_are_the_real_ones():
    table = BOOKS.partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper() and name != "LOADINGS":
            assert (f"{value // 10**6} MB" if "BYTES" in name else f"{value:,}") in table


def test_each_convention_has_its_row():
    for c in CONVENTIONS.values():
        legs = f"{c.fixed_frequency} {c.fixed_daycount} | {c.float_frequency} {c.float_daycount}"
        dating = f"`{c.calendar}` | {c.spot_lag} | {legs} | {c.payment_lag}"
        assert (
            f"| `{c.name}` | `{c.index}` | {dating} | {'yes' if c.end_of_month else 'no'} |" in PAGE
        )
