"""The cube, the stochastic volatility's formula, and its calibration."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from benchmarks.measured import smile_of
from benchmarks.smile import simulated_vols
from tests.support.core import T, flat_curves, paper_model
from tests.support.smiles import (
    CUBE,
    CURVES,
    OFFSETS,
    VOLS,
    fitted_model,
    model_with_parameters,
    spread,
)
from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import CorrelationQuote, SmileMove
from zcr_xl.market.quotes import Label
from zcr_xl.model import implied
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.closed_form import bachelier
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.closed_form.struck_prices import SmilePrices
from zcr_xl.model.dynamics.stochastic_vol import NUDGE
from zcr_xl.settings import Settings


def market_vols(model, expiry, tenor, offsets):
    return smile_of(model, T(expiry), T(tenor), offsets).market


def test_the_implied_deviation_inverts_quantlibs_price_far_from_the_money():
    offsets = np.array([0.0, 1e-9, 0.003, -0.01, 0.05])
    prices = np.array([ql.bachelierBlackFormula(ql.Option.Call, abs(x), 0, 0.008) for x in offsets])
    assert bachelier.implied_deviation(offsets, prices) == pytest.approx(0.008, rel=1e-7)
    far, deviation = np.array([0.2]), np.array([0.008])
    assert bachelier.implied_deviation(far, bachelier.time_value(far, deviation)) == pytest.approx(
        0.008
    )


def test_the_cube_passes_through_its_quotes_and_is_bilinear_between_them():
    model = model_with_parameters()
    quoted = [0.0080 + spread("5Y", offset) for offset in OFFSETS]
    assert market_vols(model, "5Y", "10Y", OFFSETS) == pytest.approx(quoted, abs=1e-12)
    atm, wing = market_vols(model, "42M", "7Y", [0.0, 0.01])
    assert wing - atm == pytest.approx((spread("2Y", 0.01) + spread("5Y", 0.01)) / 2, rel=1e-3)


def test_the_smile_has_no_kink_and_its_wings_level_off():
    vols = market_vols(model_with_parameters(), "1Y", "2Y", np.linspace(-0.03, 0.03, 601))
    assert np.abs(np.diff(vols, 2)).max() < 0.01 * np.abs(np.diff(vols)).max() * 3
    far, further = market_vols(model_with_parameters(), "1Y", "2Y", [0.2, 2.0])
    assert further == pytest.approx(far, abs=1e-6)


def test_a_move_of_the_smile_is_what_its_name_says():
    moved = replace(model_with_parameters(), cube=CUBE.moved(SmileMove(2e-4, 3e-4, Label.of("5Y"))))
    for expiry, expected in (("5Y", [2, 0, 4]), ("2Y", [0, 0, 0])):
        after, before = (
            market_vols(m, expiry, "10Y", [-0.01, 0, 0.01])
            for m in (moved, model_with_parameters())
        )
        assert 1e4 * (after - before) == pytest.approx(expected, abs=1e-8)


def test_a_lognormal_smile_has_blacks_price_at_each_strike():
    model = paper_model(smile="lognormal")
    view = smile_of(model, T("5Y"), T("10Y"), [-0.01, 0.0, 0.02])
    time = AtmOptions.of_cells(
        model.curves.convention, model.curves.today, [(T("5Y"), T("10Y"))]
    ).time
    quoted = model.vols.quoted[model.vols.cells.index((T("5Y"), T("10Y")))][2]
    for strike, vol in zip(view.strikes, view.market, strict=True):
        terms = ql.Option.Call, strike, view.strikes[1]
        normal = ql.bachelierBlackFormula(*terms, vol * time[0] ** 0.5)
        assert normal == pytest.approx(ql.blackFormula(*terms, quoted * time[0] ** 0.5), rel=1e-9)
    assert model.fit.exact and model.smile_fit.is_good


@pytest.mark.parametrize("factors", [1, 2, 3])
def test_the_fit_meets_the_cube_and_keeps_the_matrix_exact(factors):
    model = fitted_model(factors=factors)
    assert model.fit.exact and model.warnings == ()
    assert model.smile_fit.rms_error_bp < 0.8


def test_a_fit_within_its_tolerance_has_no_warning():
    model = model_with_parameters(fit_tolerance=0.2)
    assert 0.19 < model.fit.rms_error_bp <= 0.2 and model.fit.warning is None


def test_giving_the_fitted_parameters_gives_the_same_model():
    model = fitted_model(factors=2)
    again = fitted_model(smile_parameters=model.stochastic_vol.parameters)
    assert again.surface.sigma == pytest.approx(model.surface.sigma, abs=2e-6)


@pytest.mark.parametrize("factors", [1, 2, 3])
def test_the_formula_agrees_with_a_simulation(factors):
    streams, formula = simulated_vols(
        model_with_parameters(factors), "5Y", ["2Y", "20Y"], [-0.01, 0, 0.015], 8
    )
    errors = streams.std(axis=0, ddof=1) / np.sqrt(len(streams))
    assert np.all(np.abs(streams.mean(axis=0) - formula) < 4 * errors + 0.2e-4)


def test_the_formulas_derivatives_are_its_bumps():
    model = model_with_parameters()
    options = AtmOptions.of_cells(
        CURVES.convention, CURVES.today, [(T("7Y"), T("9Y")), (T("3M"), T("2Y"))]
    )
    offsets, mix = np.array([[0.015, 0.0], [-0.005, 0.002]]), np.array([[1.0, 0.5], [1.0, -2.0]])
    prices = SmilePrices(model, options, offsets, mix=lambda own, _: mix[own], in_parameters=True)
    move = 1e-7 * np.random.default_rng(1).normal(size=model.surface.sigma.shape)
    moved = replace(model.solution, trial=model.problem.at(model.surface.sigma + move))
    changes = SmilePrices(replace(model, solution=moved), options, offsets).vols - prices.vols
    gradient = np.tensordot(prices.jacobian, move, 2)
    assert gradient == pytest.approx(np.sum(mix * changes, axis=1), rel=1e-3)
    changes = SmilePrices(model, options, offsets + 1e-8).vols - prices.vols
    assert prices.model_vols().slopes == pytest.approx(changes / 1e-8, rel=1e-3)
    steeper = replace(model, stochastic_vol=model.stochastic_vol.nudged()[-1])
    changes = SmilePrices(steeper, options, offsets).vols - prices.vols
    assert prices.in_parameters[:, :, -1] == pytest.approx(changes / NUDGE, rel=1e-3)


def test_the_quick_normal_tail_is_scipys():
    distances = np.linspace(0.0, 25.0, 501)
    assert bachelier.density_and_tail(distances)[1] == pytest.approx(
        ndtr(-distances), rel=1e-9, abs=0
    )


def test_a_negative_butterfly_is_named_and_does_not_steer_the_fit():
    cell = CUBE.cells[4]
    dented = replace(cell, spreads=(*cell.spreads[:4], cell.spreads[4] + 0.002, cell.spreads[5]))
    model = calibrate(
        CURVES, VOLS, smile=replace(CUBE, cells=(*CUBE.cells[:4], dented, *CUBE.cells[5:]))
    )
    assert any("negative price around 5Y x 2Y at +100 bp" in text for text in model.warnings)
    assert model.smile_fit.model == pytest.approx(
        fitted_model(factors=2).smile_fit.model, abs=0.7e-4
    )


def test_smile_none_is_the_gaussian_model_to_the_last_digit():
    assert np.array_equal(
        fitted_model(smile="none").surface.sigma, calibrate(CURVES, VOLS).surface.sigma
    )


def quote(expiry, first, second, value):
    return CorrelationQuote(*map(Label.of, (expiry, first, second)), value)


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        ({"engine": "grid"}, {"smile": CUBE}, "lattice has no smile"),
        ({"smile_parameters": (0.1,) * 7}, {}, "no smile for them"),
        ({"smile_parameters": (0.1,) * 5}, {}, "factors=2 takes 7"),
        ({"smile_parameters": (0.1,) * 6 + (2.0,)}, {}, "out of range"),
        ({"factors": 1}, {"correlations": (quote("5Y", "2Y", "10Y", 0.9),)}, "one factor"),
        (
            {"loading": "paper"},
            {"correlations": (quote("5Y", "2Y", "10Y", 0.9),)},
            "nothing to fit",
        ),
    ],
)
def test_what_cannot_be_used_is_refused(settings, tables, words):
    with pytest.raises(ZcrError, match=words):
        calibrate(CURVES, VOLS, Settings(**settings), **tables)


def test_a_lognormal_smile_is_refused_on_negative_rates():
    with pytest.raises(ZcrError, match="smile=none"):
        calibrate(flat_curves(-0.005), VOLS, Settings(smile="lognormal"))


def test_quoted_correlations_are_met_and_a_miss_is_named():
    quotes = quote("5Y", "2Y", "10Y", 0.93), quote("5Y", "10Y", "30Y", 0.96)
    model = calibrate(CURVES, VOLS, correlations=quotes)
    found = implied.swap_rate_correlations(model, T("5Y"), [T("2Y"), T("10Y"), T("30Y")])
    assert [found[0, 1], found[1, 2]] == pytest.approx([0.93, 0.96], abs=5e-4)
    assert model.fit.exact and model.warnings == () and model.settings == Settings()
    torn = calibrate(CURVES, VOLS, correlations=(*quotes, quote("5Y", "2Y", "5Y", 0.8)))
    assert "misses 2Y/5Y at 5Y by +0.1" in torn.warnings[-1]
