"""The Python API, and the examples in its manual."""

import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zcr_xl
from tests.support import reports as books
from zcr_xl import ZcrError, ZcrWarning, api

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.api.ZcrWarning")

MANUAL = (Path(__file__).parents[1] / "docs" / "developer" / "python.md").read_text(
    encoding="utf-8"
)


def pricer(*trades, vols=books.VOLS, **settings):
    return zcr_xl.from_tables(
        books.RATES, vols, [books.TERMS, *trades], **books.SETTINGS | settings
    )


@pytest.fixture(scope="module")
def desk():
    return pricer(books.EUROPEAN, books.BROKEN, books.BERMUDAN, books.SWAP)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    with warnings.catch_warnings():
        for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
            exec(example, names)
    european, bermudan = names["today"].prices()["pv"]
    assert bermudan > european > 0
    assert (tmp_path / "today.xlsx").exists()


def test_the_manual_names_all_that_is_public():
    methods = [name for name in vars(zcr_xl.Pricer) if not name.startswith("_")]
    for name in (*zcr_xl.__all__, *methods):
        assert re.search(rf"[`.]{name}\b", MANUAL), name


def test_heavy_modules_wait_until_they_are_needed():
    script = (
        "import sys, zcr_xl, zcr_xl.cli; print(*sys.modules);"
        "zcr_xl.load(zcr_xl.PAPER_BOOK, engine='grid').vega('bermudan_enter'); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    at_import, at_vega = (set(line.split()) for line in done.stdout.splitlines())
    assert not at_import & {"numpy", "pandas", "QuantLib", "rich"}
    assert not at_vega & {"xlsxwriter", "openpyxl", "xlwings", "rich", "distributed"}


def test_files_and_dataframes_give_the_same_numbers(tmp_path, desk):
    folder = books.write_book(tmp_path / "desk", books.EUROPEAN, books.BERMUDAN)
    frames = [pd.read_csv(folder / f"{name}.csv") for name in ("rates", "vols", "trades")]
    expected = desk.vega(["european", "bermudan"])
    for other in (zcr_xl.load(folder), zcr_xl.from_tables(*frames, **books.SETTINGS)):
        pd.testing.assert_frame_equal(other.vega(), expected)


def test_vega_is_what_a_bumped_quote_does(desk):
    vols = [list(row) for row in books.VOLS]
    vols[2][3] += 1
    bumped = pricer(books.EUROPEAN, vols=vols)
    change = bumped.prices().loc["european", "pv"] - desk.prices().loc["european", "pv"]
    assert desk.vega("european").loc["2Y", "5Y"] == pytest.approx(change, rel=1e-4)
    assert desk.explain(bumped, "european").loc["Total", "vols"] == pytest.approx(change, rel=1e-4)
    shift = [["expiry", "5Y"], ["2Y", 1]]
    assert desk.scenarios("european", vol_shifts=shift)["change"].item() == pytest.approx(change)


def test_a_sum_warns_at_the_callers_line_of_what_it_leaves_out(desk):
    with pytest.warns(ZcrWarning) as caught:
        whole = desk.vega()
    assert any("leave out 1 failed trade: broken" in str(found.message) for found in caught)
    assert {found.filename for found in caught} == {__file__}
    parts = desk.vega("european") + desk.vega("bermudan")
    assert whole.to_numpy() == pytest.approx(parts.to_numpy(), nan_ok=True)
    assert np.isnan(desk.prices().loc["broken", "pv"])


def test_an_inexact_fit_warns_and_shows_in_the_fit():
    with pytest.warns(ZcrWarning, match="NOT EXACT"):
        loose = pricer(vols=books.NO_EXACT_FIT)
    assert loose.fit().loc["1Y", "2Y"] < -0.01


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda desk: desk.vega("bermuda"), "Did you mean bermudan"),
        (lambda desk: desk.vega("broken"), "position 7"),
        (lambda desk: desk.vega([]), "there are none"),
        (lambda desk: desk.hedge(buckets="2Yx2Y"), "not quoted"),
        (lambda desk: desk.correlation("soon", "2Y, 5Y"), "expiry"),
        (lambda _: pricer(factrs=1), "Did you mean factors"),
        (lambda _: zcr_xl.from_tables(books.RATES, books.VOLS), "valuation_date"),
    ],
)
def test_bad_input_is_named(desk, call, words):
    with pytest.raises(ZcrError, match=words):
        call(desk)


def test_no_trade_is_valued_twice(monkeypatch):
    valued, assess_book = [], api.assess_book

    def counting(model, trades, measures):
        valued.extend(trade.id for trade in trades)
        return assess_book(model, trades, measures)

    monkeypatch.setattr(api, "assess_book", counting)
    desk = pricer(books.EUROPEAN, books.SWAP)
    desk.vega("swap"), desk.vega(), desk.prices(), desk.hedge(), desk.terms("swap")
    assert valued == ["swap", "european"]


def test_cash_flows_exercises_and_the_surface_agree_with_the_prices(desk):
    details, flows = desk.details().loc["bermudan"], desk.cashflows("bermudan")
    assert flows["swap_pv"].sum() == pytest.approx(details["swap_pv"], abs=1e-3)
    assert flows["option_pv"].sum() == pytest.approx(details["option_pv"])
    assert 0.3 < desk.exercises("bermudan")["cumulative"].iloc[-1] < 1
    assert pricer(flat_sigma=0.01).surface().to_numpy() == pytest.approx(100)


def test_a_solved_coupon_makes_the_trade_fair_and_an_unsolved_one_has_no_price():
    quote = ["quote", "50m", "1Y", "5Y", "3.5%", "SOFR + ?", None, None]
    spread = pricer(quote).solve("quote")
    assert "ZcrSolve" in pricer(quote).prices().loc["quote", "error"]
    dealt = [*quote[:5], f"SOFR + {spread!r}", None, None]
    assert pricer(dealt).prices().loc["quote", "pv"] == pytest.approx(0, abs=0.01)
    assert pricer(quote).solve("quote", target="10bp") == pricer(quote).solve("quote", 50_000)
    with pytest.raises(ZcrError, match="it has no \\? to solve for"):
        pricer(dealt).solve("quote")


def test_greeks_and_the_hedge_agree_with_the_ladder_and_the_grid(desk):
    greeks = desk.greeks(totals=True)
    assert "max(3%" in greeks.loc["broken", "error"]
    total = greeks.loc["Total without 1 failed trade"]
    assert total["vega"] == pytest.approx(desk.vega(totals=True).loc["Total", "Total"])
    assert total["delta"] == pytest.approx(desk.delta(totals=True).loc["Total", "Total"], rel=2e-3)
    straddles = desk.hedge_trades(buckets=2).filter(like="straddle", axis=0)
    assert straddles["notional"].sum() == pytest.approx(desk.hedge(buckets=2).abs().sum().sum())
    left = desk.hedge_risk(buckets=2).loc["risk_left", "hedged"]
    assert desk.hedge_points().loc[2, "risk_left"] == pytest.approx(left)


def test_the_curves_given_back_as_rates_give_the_same_prices(desk):
    again = zcr_xl.from_tables(
        desk.curves(), books.VOLS, [books.TERMS, books.SWAP], **books.SETTINGS
    )
    assert again.prices()["pv"].item() == pytest.approx(desk.prices("swap")["pv"].item(), abs=1e-3)
