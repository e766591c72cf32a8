"""A measure fails alone, has one value wherever it is shown, and does its work once."""

import json
import warnings

import pytest

import zcr_xl
from benchmarks.measured import assess
from tests.support import reports as books
from tests.support.core import with_settings
from tests.support.products import coupons, model_of, product
from tests.support.smiles import fitted_model, model_with_parameters, swaption
from zcr_xl.cli import main
from zcr_xl.engines import dispatch
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import read_book
from zcr_xl.measures import greeks
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.outputs.reports.analysis import Report, analyse
from zcr_xl.outputs.reports.messages import report_messages

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")
BERMUDAN = swaption("1Y", "4Y", every="1Y")


def pricer(rates=books.RATES, vols=books.VOLS, **settings):
    trades = [books.TERMS, books.EUROPEAN, [*books.BERMUDAN[:5], "ATM", *books.BERMUDAN[6:]]]
    return zcr_xl.from_tables(rates, vols, trades, **books.SETTINGS | settings)


@pytest.fixture
def no_simulated_gamma(monkeypatch):
    def gamma(valuation, real=greeks.gamma):
        if valuation.unit_value.engine == "mc":
            raise ZcrError("gamma: no.")
        return real(valuation)

    monkeypatch.setattr(greeks, "gamma", gamma)


def test_lognormal_vols_on_rates_near_zero_have_greeks_and_keep_their_vega():
    rates = [["tenor", "swap"], *([tenor, "0.2%"] for tenor in ("1Y", "2Y", "5Y", "15Y"))]
    vols = [["expiry", "1Y", "5Y"], ["1Y", "60%", "60%"], ["5Y", "50%", "50%"]]
    asked, fresh = (pricer(rates, vols, vol_type="lognormal") for _ in range(2))
    assert (asked.greeks()["gamma"] > 0).all()
    assert asked.vega().equals(fresh.vega())


def test_a_greek_that_fails_takes_nothing_from_later_prices_and_vega(no_simulated_gamma):
    asked, fresh = pricer(), pricer()
    table = asked.greeks(totals=True)
    assert table.loc["bermudan", "error"] == "Trade bermudan: gamma: no."
    assert table.index[-1] == "Total without 1 failed trade"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert asked.vega().equals(fresh.vega())
    assert asked.prices().equals(fresh.prices())


def test_a_report_says_which_measure_failed_and_has_all_the_rest(
    no_simulated_gamma, tmp_path, capsys
):
    folder = books.write_book(tmp_path / "book", books.EUROPEAN, books.BERMUDAN)
    assert main(["report", str(folder), "--greeks", "--json", "-o", str(tmp_path / "r.xlsx")]) == 1
    found, sheets = json.loads(capsys.readouterr().out), books.read_sheets(tmp_path / "r.xlsx")
    european, bermudan = found["trades"]
    assert bermudan["measure_errors"] == {"greeks": "Trade bermudan: gamma: no."}
    assert found["total"]["left_out_of"] == {"greeks": ["bermudan"]}
    vega = european["vega"]["net"] + bermudan["vega"]["net"]
    assert found["total"]["vega"]["net"] == pytest.approx(vega)
    assert "total leaves out 1 failed trade: bermudan" in books.text_of(sheets["Greeks"])
    assert "has no greeks: gamma: no." in books.text_of(sheets["Summary"])
    assert "leave" not in books.text_of(sheets["Book vega"])


def test_a_book_has_one_delta(tmp_path, capsys):
    folder = books.write_book(tmp_path / "book", books.EUROPEAN, books.BERMUDAN, books.SWAP)
    main(["report", str(folder), "--greeks", "--delta", "--json"])
    found = json.loads(capsys.readouterr().out)
    hedged = sum(swap["book_delta"] for swap in found["tradable_hedge"]["swaps"])
    deltas = found["total"]["greeks"]["delta"], hedged, zcr_xl.load(folder).greeks()["delta"].sum()
    assert deltas == pytest.approx([found["total"]["delta"]["net"]] * 3, rel=1e-12)


def test_correlation_risk_is_the_same_whether_the_smile_is_fitted_or_held():
    fitted = fitted_model(paths=8192)
    held = fitted_model(paths=8192, smile_parameters=fitted.stochastic_vol.parameters)
    one, other = (assess(m, BERMUDAN, delta=True).delta.correlation for m in (fitted, held))
    assert one == pytest.approx(other, rel=0.01)
    assert one != 0


def test_with_no_anchors_smile_risk_needs_no_second_run_for_the_gradient(monkeypatch):
    model, runs, run = model_with_parameters(), [], dispatch.run_engine
    monkeypatch.setattr(dispatch, "run_engine", lambda *a, **k: runs.append(1) or run(*a, **k))
    settings = with_settings(model, anchor=False, paths=1024, seed=99)
    assess(model, BERMUDAN, settings, risk=False, smile_risk=True)
    assert len(runs) == 1


def test_warnings_are_in_order_of_the_money_at_stake(tmp_path):
    noisy = ["noisy", "1m", "1Y", "3Y", None, "5% * range(SOFR < 3.5%)", None, None]
    far = ["far", "900m", "9Y", "5Y", "ATM", "SOFR", "enter", None]
    book = read_book(books.write_book(tmp_path / "book", noisy, far, paths=256))
    listed = report_messages(analyse(Report.of(book, "book"), [GREEKS]))
    warned = [message for message in listed if message.kind == "Warning"]
    assert warned[0].trades == ("far",)
    assert "theta is uncertain" in warned[-1].text


def test_a_scenarios_own_shift_is_not_taken_for_a_typing_error():
    table = pricer().scenarios(vol_shifts=[["expiry", "5Y"], ["2Y", 120]], rate_shifts=0)
    assert table["change"].iloc[0] > 0
    assert table[["warnings", "error"]].isna().all(axis=None)


def test_a_correlation_risk_that_is_lost_in_noise_says_so():
    model = model_of("SOFR", paths=256)
    corridor, spread = (
        " ".join(assess(model, terms, delta=True).warnings)
        for terms in (product("corridor", "SOFR"), coupons("max(CMS10Y - CMS2Y, 0)"))
    )
    assert "correlation risk is uncertain" in corridor
    assert "correlation risk is uncertain" not in spread
