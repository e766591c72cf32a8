"""The manual's examples run, and its links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

import zcr_xl
from tests.support import reports as books
from zcr_xl.cli import arguments, book_commands, main
from zcr_xl.measures import catalogue
from zcr_xl.outputs import json as json_output
from zcr_xl.outputs.reports import vega_report

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run_examples(page):
    names = {"__name__": __name__}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(example, names)
    return names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_walkthroughs_steepener_is_short_the_long_rate(monkeypatch):
    monkeypatch.chdir(ROOT)
    vega = run_examples("docs/trader/walkthrough.md")["book"].vega("Callable steepener").sum()
    assert vega["10Y"] < 0 < vega["2Y"]


def test_the_tables_of_quotes_can_be_fitted():
    page = (ROOT / "docs" / "trader" / "quotes.md").read_text("utf-8")
    smile, correlations = (
        [
            [cell.strip() for cell in row.split("|")[1:-1]]
            for row in table.splitlines()
            if "---" not in row
        ]
        for table in re.findall(r"(?:^\|.*\n)+", page, re.MULTILINE)
    )
    vols = [["expiry", "2Y", "10Y", "30Y"], ["1Y", 85, 80, 74], ["5Y", 85, 81, 74]]
    market = books.RATES, vols
    assert zcr_xl.from_tables(*market, smile=smile, **books.SETTINGS).smile_fit().shape == (2, 4)
    fit = zcr_xl.from_tables(*market, correlations=correlations, **books.SETTINGS).correlation_fit()
    assert fit["error"].abs().max() < 0.005


def test_the_new_measure_reaches_the_command_its_json_and_its_report(tmp_path, monkeypatch, capsys):
    measure = run_examples("docs/developer/README.md")["ANNUITIES"]
    for module in (book_commands, json_output, vega_report):
        monkeypatch.setattr(module, "MEASURES", (*catalogue.MEASURES, measure))
    monkeypatch.setitem(arguments._MEASURE_FLAGS, "annuities", "add them")
    folder, output = (
        books.write_book(tmp_path / "book", books.SWAP, books.SWAP),
        tmp_path / "r.xlsx",
    )
    assert main(["report", str(folder), "--annuities", "--json", "-o", str(output)]) == 0

    total = json.loads(capsys.readouterr().out)["total"]["annuities"]
    annuity = zcr_xl.load(folder).details()["annuity"].sum()
    assert total["pay"] == pytest.approx(-1e-4 * 50e6 * annuity)
    (table,) = books.tables_in(books.read_sheets(output)["Annuities"], "Trade")
    assert table["Total"]["Pay"] == pytest.approx(total["pay"])
