"""The desk's own curves through each door. All quotes are illustrative."""

import csv
import json
from datetime import date

import numpy as np
import openpyxl
import pytest

import zcr_xl
from tests.support import desk
from tests.support.tables import TODAY, read, table
from zcr_xl.cli import main
from zcr_xl.excel.functions.refusals import MARK
from zcr_xl.market.curves import build_curves
from zcr_xl.worksheet import functions as zcr

SETTINGS = {"convention": "EUR-EURIBOR-6M", "vol_type": "normal", "factors": 1}
SETTINGS |= {"zero_compounding": "annual", "zero_daycount": "ACT/360", "interpolation": "smooth"}
VOLS = table("x|2Y|5Y / 1Y|70|72 / 3Y|74|73")
TRADES = table(
    "id|notional|start|end|pay|receive|receive_frequency|option / "
    "basis|100m|2026-06-17|3Y|2.2%|EURIBOR3M|3M| / "
    "european|100m|2027-03-18|5Y|2.6%|EURIBOR6M||enter"
)
INSTRUMENTS = (
    "curve|tenor|type|quote|convexity / ois|2026-03-17|DF|0.999945| / ois|2027-06-30|DF|0.974| / "
    "ois|2036-06-30|zero|2.6| / swap|6M|depo|2.15| / swap|6x12|FRA|2.3| / swap|3Y|swap|2.5| / "
    "swap|10Y|swap|2.9| / EURIBOR3M|3M|depo|2.05| / EURIBOR3M|U6|future|97.80|0.3 / "
    "EURIBOR3M|9x12|FRA|2.25| / EURIBOR3M|5Y|swap|2.55|"
)

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")


def pricer(rates=INSTRUMENTS, today=TODAY, **settings):
    rows = table(rates) if isinstance(rates, str) else rates
    return zcr_xl.from_tables(rows, VOLS, TRADES, valuation_date=today, **SETTINGS | settings)


def total(priced):
    return priced.prices()["pv"].sum()


@pytest.mark.parametrize("interpolation", ["flat_forward", "smooth", "linear_zero"])
def test_our_own_discount_factors_give_the_same_prices(interpolation):
    book = read("EUR-EURIBOR-6M", SETTINGS | {"interpolation": interpolation}, rates=INSTRUMENTS)
    nodes = build_curves(TODAY, book.convention, book.rates).nodes()
    rows = [[name, day, factor] for name in nodes for day, factor in nodes[name].items()]
    again = pricer([["curve", "date", "discount"], *rows], interpolation=interpolation)
    first = pricer(interpolation=interpolation)
    assert list(again.prices()["pv"]) == pytest.approx(list(first.prices()["pv"]), abs=1e-3)


def test_the_ladder_is_the_change_for_each_cell_typed_one_bp_higher():
    base = pricer()
    ladder = base.delta()
    assert ladder.count().sum() == INSTRUMENTS.count(" / ")
    years = (date(2027, 6, 30) - TODAY).days / 365
    edits = {
        ("2027-06-30", "ois"): ("0.974", f"{0.974 * np.exp(-1e-4 * years):.12f}"),
        ("2036-06-30", "ois"): ("zero|2.6", "zero|2.61"),
        ("6x12", "swap"): ("FRA|2.3", "FRA|2.31"),
        ("U6", "EURIBOR3M"): ("97.80", "97.79"),
        ("9x12", "EURIBOR3M"): ("2.25", "2.26"),
        ("5Y", "EURIBOR3M"): ("2.55", "2.56"),
    }
    for place, edit in edits.items():
        change = total(pricer(INSTRUMENTS.replace(*edit))) - total(base)
        assert ladder.loc[place] == pytest.approx(change, rel=0.01, abs=1)


def test_scenarios_and_explain():
    base = pricer()
    ladder = base.delta()
    parallel = base.scenarios(rate_shifts=[1])["change"].item()
    assert parallel == pytest.approx(ladder.sum().sum(), rel=0.01)
    future = base.scenarios(rate_shifts=[["U6", 1]])["change"].item()
    assert future == pytest.approx(ladder.loc["U6", "EURIBOR3M"], rel=1e-3)
    # A day on, the first node has lapsed, and only the future's price has moved.
    rates = INSTRUMENTS.replace("ois|2026-03-17|DF|0.999945| / ", "")
    factor = 0.974 ** (470 / 471)  # at the same zero rate
    rates = rates.replace("0.974", f"{factor:.14f}").replace("97.80", "97.79")
    later = pricer(rates, date(2026, 3, 17))
    parts = base.explain(later).iloc[-1]
    assert parts["rates"] == pytest.approx(later.delta().loc["U6", "EURIBOR3M"], rel=1e-3)
    assert parts["rest"] == pytest.approx(0, abs=1e-3)


def test_the_command_reports_each_quote(tmp_path, capsys):
    settings = [("valuation_date", TODAY), *SETTINGS.items()]
    tables = {"settings": settings, "rates": table(INSTRUMENTS), "vols": VOLS, "trades": TRADES}
    for name, rows in tables.items():
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    report = tmp_path / "report.xlsx"
    assert main(["report", str(tmp_path), "--delta", "-o", str(report), "--json"]) == 0
    text = json.dumps(json.loads(capsys.readouterr().out))
    cells = {cell for row in openpyxl.load_workbook(report)["Delta"].values for cell in row}
    for name in ("EURIBOR3M", "U6", "6x12", "9x12", "2027-06-30"):
        assert f'"{name}"' in text
        assert name in cells


def test_the_worksheet_gives_what_python_gives():
    options = [list(pair) for pair in SETTINGS.items()]
    curves = zcr.ZcrCurves(TODAY, "EUR-EURIBOR-6M", table(INSTRUMENTS), options)
    model = zcr.ZcrCalibrate(curves, VOLS, "normal", options)
    assert np.ravel(zcr.ZcrPrice(model, TRADES)) == pytest.approx(list(pricer().prices()["pv"]))
    assert zcr.ZcrDiscount(curves, "2027-06-30") == pytest.approx(0.974, abs=1e-14)
    for late in ("interpolation=flat_forward", "zero_compounding=simple"):
        assert "Give it to ZcrCurves" in zcr.ZcrCalibrate(curves, VOLS, "normal", late)


def test_a_crossed_quote_shows_on_both_handles():
    curves = zcr.ZcrCurves(TODAY, "USD-SOFR", table("tenor|bid|ask / 2Y|3|3.01 / 20Y|3.02|3"))
    assert "the bid is above the ask" in curves
    assert "the bid is above the ask" in zcr.ZcrCalibrate(curves, desk.vols(), "normal")


def test_other_columns_in_a_worksheet():
    model, sold, in_euros = desk.model(), desk.SWAP | {"B/S": "S"}, desk.SWAP | {"ccy": "EUR"}
    plain = zcr.ZcrPrice(model, desk.book(desk.SWAP))
    assert zcr.ZcrTrade(desk.book(sold)).startswith(MARK)
    assert zcr.ZcrPrice(model, zcr.ZcrTrade(desk.book(sold), "ignore_columns=B/S")) == plain
    for trades in (desk.book(in_euros), zcr.ZcrTrade(desk.book(in_euros))):
        with pytest.raises(zcr_xl.ZcrError, match="'ccy' is not a term"):
            zcr.ZcrPrice(model, trades)
        assert zcr.ZcrPrice(model, trades, "ignore_columns=ccy") == plain
