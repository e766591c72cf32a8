"""The fit to quoted correlations, spread vols and premiums, and the risk to each."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import zcr_xl
from benchmarks.correlations import ILLUSTRATIVE, REALISED, quoted
from benchmarks.measured import assess
from tests.support.core import T
from tests.support.markets import PUBLIC_BOOKS, needs_public_books
from tests.support.products import MARKETS, coupons
from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.inputs.book import read_book
from zcr_xl.model.calibration.calibrate import calibrate, recalibrate
from zcr_xl.model.implied import swap_rate_correlations
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.settings import Settings

CASES = Path(__file__).parents[1] / "cases" / "books"
QUOTES = quoted(("1Y", "2Y", "10Y", 0.78), ("5Y", "2Y", "10Y", 0.86))
SPREAD = coupons("max(CMS10Y - CMS2Y, 0)")
# One fixing in two years and an accrual of one, on a notional that makes the PV a number of bp.
SINGLE_LOOK = {
    "id": "cap",
    "notional": 1e4,
    "start": "2027-03-24",
    "end": "2028-03-20",
    "receive": "max(arrears(CMS10Y - CMS2Y) - 0.5%, 0) * 360 / 362",
    "payment_lag": 0,
}

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.ZcrWarning")


@cache
def fitted(quotes=QUOTES, **settings):
    return calibrate(*MARKETS["SOFR"], Settings(paths=16384, **settings), correlations=quotes)


def pricer(*rows, header=("expiry", "first", "second", "correlation"), trade=SINGLE_LOOK):
    book = CASES / "unquoted-pair" / "book"
    tables = (
        [line.split(",") for line in (book / f"{name}.csv").read_text().split()]
        for name in ("rates", "vols")
    )
    market = {"valuation_date": "2026-03-16", "convention": "USD-SOFR", "vol_type": "normal"}
    return zcr_xl.from_tables(*tables, [trade], correlations=[header, *rows], **market)


@needs_public_books
@pytest.mark.parametrize(
    ("quotes", "within", "factors"), [(ILLUSTRATIVE, 0.002, 2), (REALISED, 0.005, 3)]
)
def test_every_quote_is_met_on_sofr_and_the_matrix_stays_exact(quotes, within, factors):
    model = calibrate_book(replace(read_book(PUBLIC_BOOKS / "usd_sofr_2024"), correlations=quotes))
    for quote in quotes:
        found = swap_rate_correlations(model, quote.expiry.tenor, list(quote.pair))[0, 1]
        assert found == pytest.approx(quote.correlation, abs=within)
    assert (model.fit.exact, model.warnings, model.dynamics.factors.count) == (True, (), factors)


def test_a_simulated_spread_has_the_variance_that_the_quoted_correlation_gives():
    """Bachelier's formula on the matrix's two vols knows nothing of the model."""
    found = pricer(("2Y", "2Y", "10Y", 0.7), trade=SINGLE_LOOK | {"receive": "0%"})
    straddle = "max(arrears(CMS10Y - CMS2Y) - {0}, 0) + max({0} - arrears(CMS10Y - CMS2Y), 0)"

    def rate(coupon):
        priced = pricer(("2Y", "2Y", "10Y", 0.7), trade=SINGLE_LOOK | {"receive": coupon})
        return priced.cashflows()["rate"].item()

    forward = rate("arrears(CMS10Y - CMS2Y)")
    vol = rate(straddle.format(f"{100 * forward:.4f}%")) / np.sqrt(2 * 2 / np.pi)
    assert 1e4 * vol == pytest.approx(np.sqrt(86**2 + 80**2 - 2 * 0.7 * 86 * 80), rel=0.01)
    assert found.correlation("2Y", "2Y, 10Y").iloc[0, 1] == pytest.approx(0.7, abs=0.002)


def test_the_risk_to_each_quote_is_its_bump():
    risks = assess(fitted(), SPREAD, delta=True).delta.by_correlation
    for place, quote in enumerate(QUOTES):
        pvs = []
        for move in (0.01, -0.01):
            moved = list(QUOTES)
            moved[place] = replace(quote, correlation=quote.correlation + move)
            pvs.append(assess(fitted(tuple(moved)), SPREAD).pv)
        assert risks[quote.name] == pytest.approx((pvs[0] - pvs[1]) / 2, rel=0.03)


def test_vega_and_delta_hold_the_quoted_correlations():
    model = fitted()
    result, move = assess(model, SPREAD, delta=True), np.random.default_rng(1).normal(size=16)

    def slope(moved):
        up, down = (assess(recalibrate(model, **moved(sign * 1e-4)), SPREAD).pv for sign in (1, -1))
        return (up - down) / 2

    in_vols = slope(lambda size: {"vols": shifted_vols(model.vols, size * move)})
    assert result.vega.by_quote @ move == pytest.approx(in_vols, abs=0.01 * result.vega.gross)
    shifts = np.ones(len(model.curves.quotes))
    in_rates = slope(lambda size: {"curves": model.curves.shifted(size * shifts)})
    gross = np.abs(result.delta.deltas).sum()
    assert result.delta.deltas.sum() == pytest.approx(in_rates, abs=0.002 * gross)


def test_a_simulated_spread_option_reprices_its_premium_and_its_risk_to_it_is_one():
    found = pricer(("2Y", "2s10s", "0.5%", 24), header=("expiry", "pair", "strike", "premium"))
    price = found.prices().loc["cap"]
    assert abs(price["pv"] - 24) < 3 * price["std_error"]
    risk = found.delta().loc["10Y/2Y at 2Y premium +1 bp", "correlation"]
    assert risk == pytest.approx(1, rel=0.05)


def test_a_spread_vol_implies_the_correlation_of_bacheliers_formula():
    found = pricer(
        ("2Y", "CMS10Y", "CMS2Y", 60), header=("expiry", "first", "second", "spread_vol")
    )
    implied = (86**2 + 80**2 - 60**2) / (2 * 86 * 80)
    assert found.correlation_fit()["model"].item() == pytest.approx(implied, abs=0.005)


def test_a_spread_vol_that_no_correlation_gives_is_named():
    with pytest.warns(zcr_xl.ZcrWarning, match="10Y/2Y at 2Y, 200 bp, cannot be met"):
        pricer(("2Y", "2s10s", 200), header=("expiry", "pair", "spread_vol"))


def test_three_correlations_that_no_model_could_meet_are_named():
    pairs = ("2Y", "10Y", 0.98), ("10Y", "30Y", 0.98), ("2Y", "30Y", 0.6)
    model = fitted(quoted(*(("5Y", *pair) for pair in pairs)))
    assert "No model could meet 2Y/10Y at 5Y, 10Y/30Y at 5Y and 2Y/30Y at 5Y" in model.warnings[-1]


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        (("expiry", "pair", "premium"), ("2Y", "2s10s", 24), "needs a strike"),
        (("expiry", "pair", "correlation", "spread_vol"), ("2Y", "2s10s", 0.8, 50), "Keep one"),
        (("expiry", "pair", "correlation"), ("2Y", "10Y", 0.8), "takes two rates"),
        (("expiry", "pair", "correlation"), ("2Y", "2s10s", 1.2), "between 0 and 1"),
    ],
)
def test_a_row_that_cannot_be_used_is_refused_by_its_cell(header, row, words):
    with pytest.raises(zcr_xl.ZcrError, match=rf"Correlations.*[A-D]2.*{words}"):
        pricer(row, header=header)


def test_rates_may_be_named_as_in_a_formula_or_as_a_system_names_them():
    book, clean = (zcr_xl.load(CASES / "correlation-cms-names" / n) for n in ("book", "clean"))
    assert book.prices().equals(clean.prices())


def test_a_pair_that_no_quote_fixes_has_a_warning_with_what_a_fall_is_worth():
    book = read_book(CASES / "unquoted-pair" / "book")
    model, (terms,) = calibrate_book(book), book.trades
    result = assess(model, terms)
    (warning,) = (text for text in result.warnings if "correlation" in text)
    correlation = swap_rate_correlations(model, T("5Y"), [T("10Y"), T("30Y")])[0, 1]
    assert "10Y and 30Y rates, which no quote fixes" in warning
    assert f"has {correlation:.3f} at 5Y" in warning

    lower = (*book.correlations, *quoted(("5Y", "10Y", "30Y", correlation - 0.05)))
    after = assess(calibrate_book(replace(book, correlations=lower)), terms)
    said = float(warning.split("worth about ")[1].split(". ")[0].replace(",", ""))
    assert said == pytest.approx(after.pv - result.pv, rel=0.03)
    assert not any("correlation" in text for text in after.warnings)
