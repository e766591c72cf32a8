"""Vol matrices that trip up users: other types and units, holes, slips and no exact fit.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

from datetime import date
from math import erf, pi, sqrt
from statistics import NormalDist

import numpy as np
import pytest

from tests.support import desk
from tests.support.desk import BERMUDAN, EUROPEAN, TODAY, book, details, numbers, price, refusal
from tests.support.desk_folder import report_cells, write_book
from zcr_xl.cli import main
from zcr_xl.worksheet import functions as zcr

EXPIRY_DATES = {"1Y": date(2027, 3, 16), "2Y": date(2028, 3, 16), "5Y": date(2031, 3, 17)}
YEARS = {expiry: (day - TODAY).days / 365 for expiry, day in EXPIRY_DATES.items()}


def test_negative_rates_refuse_lognormal_vols_and_take_normal_ones():
    message = refusal(desk.model(desk.vols(30), "lognormal", level=-0.4))
    assert "1Y x 1Y" in message
    assert "-0.40%" in message
    assert "exact fit" in desk.model(desk.vols(50), level=-0.4)


def test_shifted_vols_give_the_shifted_black_price_and_show_in_the_report(tmp_path):
    model = desk.model(desk.vols(15), "shifted", "vol_shift=3%", level=-1.0)
    annuity = price(model, EUROPEAN | {"pay": None, "receive": "1%", "option": None}) / 0.01
    forward = zcr.ZcrSwapRate(model, "5Y", "10Y")
    assert forward == pytest.approx(-0.01, abs=1e-5)
    black = annuity * (forward + 0.03) * erf(0.15 * sqrt(YEARS["5Y"] / 8))
    assert price(model, EUROPEAN) == pytest.approx(black, rel=1e-6)
    stated = {"vol_type": "shifted", "vol_shift": "3%"}
    assert main(write_book(tmp_path, [EUROPEAN], -1.0, desk.vols(15), **stated)) == 0
    assert any("shifted (3.00%)" in str(cell.value) for cell in report_cells(tmp_path))


def test_vols_in_any_unit_give_one_result():
    prices = {
        price(desk.model(desk.vols(vol), options=options), BERMUDAN)
        for vol, unit in ((80, "bp"), (0.80, "percent"), (0.008, "decimal"))
        for options in (None, f"vol_unit={unit}")
    }
    assert len(prices) == 1
    assert "absurd" in refusal(desk.model(desk.vols(0.20), options="vol_unit=decimal"))


def test_normal_and_lognormal_quotes_of_one_market_give_the_same_prices():
    def black_vol(expiry, tenor):
        share = (
            0.008 * sqrt(YEARS[expiry] / (2 * pi)) / zcr.ZcrSwapRate(desk.curves(), expiry, tenor)
        )
        return 2 * NormalDist().inv_cdf((1 + share) / 2) / sqrt(YEARS[expiry])

    cells = {(e, t): black_vol(e, t) for e in desk.EXPIRIES for t in desk.TENORS}
    # Anchors interpolate in the type of vol that is quoted, so only the models themselves agree.
    lognormal = desk.model(desk.vols(cells=cells), "lognormal", "anchor=no")
    normal = desk.model(options="anchor=no")
    for trade in (EUROPEAN | {"start": "3Y", "pay": "4%"}, BERMUDAN):
        assert price(lognormal, trade) == pytest.approx(price(normal, trade), rel=1e-6)


def test_blanks_in_the_matrix_are_unquoted_and_get_no_vega():
    holes = {("1Y", "2Y"): None, ("5Y", "5Y"): ""} | {("2Y", tenor): None for tenor in desk.TENORS}
    model = desk.model(desk.vols(cells=holes))
    assert "exact fit to 6 quotes" in model
    vega = numbers(zcr.ZcrVega(model, book(BERMUDAN)))
    expected = [[(e, t) in holes for t in desk.TENORS] for e in desk.EXPIRIES]
    assert np.isnan(vega).tolist() == expected


@pytest.mark.parametrize("vol", [0, -80])
def test_a_vol_that_is_not_positive_is_an_error(vol):
    assert "2Y x 5Y (cell D3)" in refusal(desk.model(desk.vols(cells={("2Y", "5Y"): vol})))


def test_a_slipped_digit_is_pointed_at():
    assert "5Y x 10Y" in refusal(desk.model(desk.vols(cells={("5Y", "10Y"): 800})))


@pytest.mark.parametrize("options", ["factors=1", None, "engine=grid"])
def test_quotes_with_no_exact_fit_give_a_positive_surface_and_name_the_misses(options):
    model = desk.model([[None, "1Y", "2Y"], ["1Y", 80, 120], ["2Y", 80, None]], options=options)
    errors, sigma = numbers(zcr.ZcrFit(model)), numbers(zcr.ZcrSurface(model))
    assert np.isfinite(sigma).all()
    assert sigma.min() >= 5
    assert np.isfinite(price(model, BERMUDAN))
    implied = 1e4 * zcr.ZcrImpliedVol(model, "1Y", "2Y", "anchor=no")
    assert errors[0, 1] == pytest.approx(implied - 120, abs=1e-6)
    if options != "engine=grid":  # the lattice is another model, with bounds of its own
        assert model.startswith("Model: NOT EXACT")
        assert "1Y x 2Y" in model
    assert ("exact fit" in model) == (np.nanmax(np.abs(errors)) < 0.01)


@pytest.mark.parametrize(
    ("terms", "words"), [({"start": "8Y", "end": "5Y"}, "expiry"), ({"end": "14Y"}, "tenor")]
)
def test_a_trade_past_the_quotes_prices_on_flat_extrapolation_with_a_warning(terms, words):
    row = details(desk.model(), EUROPEAN | terms)
    assert f"past the last {words} quoted" in row["warnings"]
    vol = zcr.ZcrImpliedVol(desk.model(), (EUROPEAN | terms)["start"], terms["end"])
    assert row["pv"] > 0
    assert vol == pytest.approx(0.008, rel=0.05)
