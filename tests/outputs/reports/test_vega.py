"""The vega report, read back from its file and printed by LibreOffice."""

import csv
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import openpyxl
import pytest

from benchmarks.measured import flat
from tests.support import reports as books
from tests.support.reports import CORNER, read_sheets, tables_in, text_of, write_book
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import read_book
from zcr_xl.measures.delta import DELTA
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.measures.results import BookResult
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports import analysis
from zcr_xl.outputs.reports.analysis import FOR_REPORT, Report, analyse
from zcr_xl.outputs.reports.pages import hedge_pages, model_pages, parts, risk_pages, trade_pages
from zcr_xl.outputs.reports.vega_report import topic_sheet, vega_report
from zcr_xl.outputs.reports.xlsx import write_report

LONG_ID = "=HYPERLINK(1) " + "a very long description of a trade " * 4 + "END"
HUGE = [LONG_ID, "900000m", *books.BERMUDAN[2:]]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books") / "desk"
    trades = books.EUROPEAN, books.BROKEN, books.SWAP, HUGE
    shifts = {"rate_shifts": "0, 25", "vol_shifts": "-90, 0, 10"}
    write_book(folder, *trades, caps=books.CAPS, buckets="2Yx5Y, 1Yx2Y", **shifts)
    return analyse(
        Report.of(read_book(folder), "desk"), (*FOR_REPORT, DELTA, GREEKS), scenarios=True
    )


@pytest.fixture(scope="module")
def path(report, tmp_path_factory):
    path = tmp_path_factory.mktemp("reports") / "report.xlsx"
    write_report(vega_report(report), path)
    return path


@pytest.fixture(scope="module")
def sheets(path):
    return read_sheets(path)


def written(tmp_path, *trades, **changes):
    book = read_book(write_book(tmp_path / "book", *trades, **changes))
    write_report(vega_report(analyse(Report.of(book, "book"))), tmp_path / "r.xlsx")
    return read_sheets(tmp_path / "r.xlsx")


def as_array(grid):
    return np.array([list(row.values()) for row in grid.values()], dtype=float)


def test_every_grid_adds_up_to_its_net_and_gross_totals(sheets):
    grids = tables_in(sheets["Book vega"], CORNER) + tables_in(sheets["Trade vega"], CORNER)
    assert len(grids) == 3
    for grid in map(as_array, grids):
        cells = grid[:-2, :-2]
        for place, values in ((-2, cells), (-1, np.abs(cells))):
            assert grid[:-2, place] == pytest.approx(np.nansum(values, axis=1), abs=1e-6)
            assert grid[place, :-2] == pytest.approx(np.nansum(values, axis=0), abs=1e-6)
            assert grid[place, place] == pytest.approx(np.nansum(values))


def test_the_book_grid_is_the_sum_of_the_trades_with_holes_blank_and_caps_shown(sheets, report):
    (book,) = tables_in(sheets["Book vega"], CORNER)
    each = [as_array(grid)[:-2, :-2] for grid in tables_in(sheets["Trade vega"], CORNER)]
    assert as_array(book)[:-2, :-2] == pytest.approx(sum(each), nan_ok=True)
    assert book["2Y"]["2Yr"] is None
    assert book["cap 4Y"]["cap"] == pytest.approx(report.result.total(VEGA).caps[0])


def test_a_european_has_bacheliers_vega_in_its_own_cell(sheets):
    price = tables_in(sheets["Trades"], "Trade")[0]["european"]["PV"]
    grid = tables_in(sheets["Trade vega"], CORNER)[0]
    assert grid["2Y"]["5Y"] == pytest.approx(price / 82, rel=1e-4)  # linear in an ATM normal vol
    assert grid["Gross"]["Gross"] == pytest.approx(price / 82, rel=1e-3)


def test_every_total_says_what_it_leaves_out(sheets):
    for name in ("Summary", "Book vega", "Hedge", "Delta", "Scenarios", "Trades"):
        assert "leave out 1 failed trade: broken" in text_of(sheets[name]), name
    (trades,) = tables_in(sheets["Trades"], "Trade")
    total = trades.pop("Total without 1 failed trade")
    assert trades.pop("broken")["PV"] is None
    assert total["PV"] == pytest.approx(sum(trade["PV"] for trade in trades.values()))
    assert "No grid is drawn for the 1 trade without vega" in text_of(sheets["Notes"])


def test_a_trade_points_at_its_note_and_its_grid(sheets, path):
    (trades,) = tables_in(sheets["Trades"], "Trade")
    number = trades["broken"]["Notes"].removeprefix("FAILED: see ")
    note = next(row[1] for row in sheets["Notes"] if row[0] == f"{number}. Failed")
    assert note.startswith("Trade broken: pay")
    workbook = openpyxl.load_workbook(path)
    pages = {-2: ("Vega of ", ["european", LONG_ID]), -1: ("", ["european", "swap", LONG_ID])}
    for column, (title, names) in pages.items():
        links = {r[0].value: r[column].hyperlink for r in workbook["Trades"] if r[column].hyperlink}
        assert list(links) == names
        for name, link in links.items():
            sheet, cell = link.location.split("!")
            assert workbook[sheet.strip("'")][cell].value == title + name


def test_the_audit_has_each_trades_terms_cash_flows_odds_and_ladder(sheets, report):
    rows, (european, swap, huge) = sheets["Trade audit"], map(flat, report.result.priced)
    assert "bought European payer, first exercise 2028-03-20" in text_of(rows)
    assert "pay_daycount = ACT/360" in text_of(rows)
    flows = [row for row in rows if row[0] in ("pay", "receive")]
    assert flows[len(european.cashflows)][1] == datetime(2027, 3, 18)
    assert sum(row[9] for row in flows) == pytest.approx(
        european.swap_pv + swap.swap_pv + huge.swap_pv
    )
    assert [len(odds) for odds in tables_in(rows, "Notice")] == [1, 4]
    ladders = [as_array(ladder).sum() for ladder in tables_in(rows, "Tenor")]
    assert sum(ladders) == pytest.approx(report.result.total(DELTA).deltas.sum())


def test_the_quotes_that_went_in_are_those_of_the_book(sheets):
    (vols,), (rates,) = (tables_in(sheets["Quotes"], corner) for corner in (CORNER, "Quote"))
    assert (vols["1Y"]["2Yr"], vols["2Y"]["2Yr"]) == (pytest.approx(81), None)
    assert vols["cap 4Y"]["cap"] == pytest.approx(81)
    assert [row["Rate %"] for row in rates.values()] == pytest.approx([3.0] * 5)


def test_groups_have_subtotals_and_grids_that_add_up_to_the_book(tmp_path):
    desks = zip((books.EUROPEAN, books.BERMUDAN, books.SWAP, books.BROKEN), "ABAB", strict=True)
    folder = write_book(tmp_path / "book", group_by="desk")
    with (folder / "trades.csv").open("w", newline="") as file:
        csv.writer(file).writerows([[*books.TERMS, "desk"], *([*t, desk] for t, desk in desks)])
    write_report(vega_report(analyse(Report.of(read_book(folder), "book"))), tmp_path / "r.xlsx")
    sheets = read_sheets(tmp_path / "r.xlsx")
    (groups,), (trades,) = tables_in(sheets["Groups"], "desk"), tables_in(sheets["Trades"], "Trade")
    assert groups["A"]["PV"] == pytest.approx(trades["european"]["PV"] + trades["swap"]["PV"])
    assert (groups["B"]["Priced"], groups["B"]["Failed"]) == (1, 1)
    grids = [as_array(grid)[:-2, :-2] for grid in tables_in(sheets["Groups"], CORNER)]
    (whole,) = tables_in(sheets["Book vega"], CORNER)
    assert sum(grids) == pytest.approx(as_array(whole)[:-2, :-2], nan_ok=True)


def test_the_trades_page_prints_at_a_size_that_can_be_read(report):
    usual = replace(report, result=BookResult(report.model, report.result.trades[:3]))
    scales = {sheet.name: sheet.print_scale for sheet in vega_report(usual)}
    assert scales["Trades"] >= 80


def test_no_cell_is_a_formula_and_grids_are_heat_mapped(path):
    workbook = openpyxl.load_workbook(path)
    assert not [c for sheet in workbook for row in sheet for c in row if c.data_type == "f"]
    rules = [rule for area in workbook["Trade vega"].conditional_formatting for rule in area.rules]
    assert sum(rule.type == "colorScale" for rule in rules) == 2


def test_scenarios_show_each_change_and_why_one_is_refused(sheets, report):
    (table,) = tables_in(sheets["Scenarios"], "Rates \\ vols")
    assert table["+0 bp"]["+0 bp"] == 0
    assert table["+0 bp"]["+10 bp"] == pytest.approx(10 * report.result.total(VEGA).net, rel=0.02)
    assert table["+25 bp"]["-90 bp"] == "refused"
    assert re.search(r"rates \+25 bp and vols -90 bp: .*above zero", text_of(sheets["Notes"]))


def test_the_hedge_is_in_the_chosen_buckets_and_shows_what_is_left(sheets, report):
    (trades,), (left,) = (
        tables_in(sheets["Hedge"], "Trade"),
        tables_in(sheets["Hedge grids"], CORNER),
    )
    assert [name for name in trades if "swap" not in name] == [
        "1Y x 2Yr straddle",
        "2Y x 5Y straddle",
    ]
    assert "5Y swap" in trades
    assert left["Gross"]["Gross"] == pytest.approx(report.hedge.residual.gross)


def test_with_no_buckets_the_hedge_leads_with_six_points(tmp_path):
    sheets = written(tmp_path, books.EUROPEAN, books.BERMUDAN)
    rows = sheets["Hedge"]
    (trades,), (by_points,) = tables_in(rows, "Trade"), tables_in(rows, "Points")
    assert sum("straddle" in name for name in trades) == 6
    left = [row["Left %"] for row in by_points.values()]
    assert left == sorted(left, reverse=True)
    assert f"{left[5]:.1f}% of the standard deviation" in text_of(rows)
    assert "The hedge in every quote" in text_of(sheets["Hedge grids"])


def test_a_bucket_that_is_not_quoted_is_refused_before_any_pricing(tmp_path, monkeypatch):
    book = read_book(write_book(tmp_path / "b", books.EUROPEAN, buckets="2Yx2Y"))
    monkeypatch.delattr(analysis, "assess_book")
    with pytest.raises(ZcrError, match="2Y x 2Y is not quoted"):
        analyse(Report.of(book, "b"))


def test_the_stamp_gives_date_units_vol_type_shift_settings_and_fit(tmp_path):
    vols = [["expiry", "2Y", "5Y"], ["1Y", 15, 15], ["2Y", 15, 15]]
    changes = {"vols": vols, "vol_type": "shifted", "vol_shift": "3%", "seed": 7}
    summary = text_of(written(tmp_path, books.EUROPEAN, **changes)["Summary"])
    stamp = ("16-Mar-2026", "USD", "shifted (3.00%)", "per +1 shifted lognormal vol point")
    for words in (*stamp, "factors=2", "correlation=0.85", "seed=7", "worst error"):
        assert words in summary


def test_misses_are_named_on_every_sheet(tmp_path):
    for name, rows in written(tmp_path, books.EUROPEAN, vols=books.NO_EXACT_FIT).items():
        assert re.search(r"NOT EXACT.*1Y x 2Y -\d", text_of(rows)), name


@pytest.mark.parametrize("trades", [(), (books.BROKEN,)])
def test_with_nothing_priced_there_is_no_total(tmp_path, trades):
    sheets = written(tmp_path, *trades)
    assert set(sheets) - {"Trades"} == {"Summary", "Quotes", "Fit", "Surface", "Notes"}
    assert not [cell for row in sheets["Summary"] for cell in row if isinstance(cell, int | float)]


@pytest.mark.parametrize(
    "page",
    [
        model_pages.draw_fit,
        trade_pages.draw_prices,
        hedge_pages.draw_hedge,
        risk_pages.draw_delta,
        partial(parts.draw_measure, GREEKS),
        risk_pages.draw_scenarios,
    ],
)
def test_a_sheet_alone_carries_the_notes_and_stamp_and_nothing_overlaps(report, page):
    sheet = topic_sheet(report, [page], "Mine")
    text = text_of(row for each in sheet.contents for row in each.values)
    assert "Trade broken: " in text
    assert "Valuation date" in text
    cells = [
        (area.row + row, area.column + column)
        for area in (each.cells for each in sheet.contents)
        for row in range(area.rows)
        for column in range(area.columns)
    ]
    assert len(cells) == len(set(cells))


def test_a_large_book_stays_within_excels_page_breaks_and_says_what_has_no_grid(
    report, monkeypatch
):
    monkeypatch.setattr(trade_pages, "MOST_GRIDS", 1_030)
    trade = report.result.priced[-1]
    trade = replace(trade, measured={name: trade.measured[name] for name in ("price", "vega")})
    names = [f"t{n}" for n in range(1_040)]
    book = replace(report.book, trades=tuple(replace(trade.terms, id=name) for name in names))
    result = BookResult(report.model, tuple(replace(trade, id=name) for name in names))
    sheets = {s.name: s for s in vega_report(replace(report, book=book, result=result))}
    for name in ("Trade vega", "Trade audit"):
        assert [len(sheets[each].page_breaks) for each in (name, f"{name} 2")] == [999, 29]
    assert sheets["Summary"].contents[-1].row < 45
    notes = text_of(row for each in sheets["Notes"].contents for row in each.values)
    assert notes.count("and 1,032 more") == len(trade.warnings) + len(trade.notes)
    assert "the other 10 are in all totals" in notes


@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftotext")),
    reason="needs LibreOffice and poppler-utils",
)
def test_it_prints_one_grid_to_a_page_with_nothing_cut_short(path, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path, path]
    subprocess.run(convert, check=True, capture_output=True, timeout=180)
    extract = ["pdftotext", "-layout", tmp_path / "report.pdf", "-"]
    text = subprocess.run(extract, check=True, capture_output=True, encoding="utf-8").stdout
    pages = text.split("\f")[:-1]
    assert "###" not in text
    assert max(page.count(CORNER) for page in pages) == 1
    assert sum(page.count(CORNER) for page in pages) == 6
    (trades,) = (page for page in pages if "Trades, page" in page)
    assert "END" in trades
    assert "18-Mar-2027" in next(page for page in pages if "Notice" in page and "END" in page)
    assert "sigma by life of the rate" in pages[-2]
