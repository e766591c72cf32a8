"""Structured trades on the smooth surface: steady grids, and one price however they are written."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks import rewritten, smile, structured
from benchmarks.anchoring import bump_errors, gross_over_net, share_past_the_end
from benchmarks.measured import assess
from benchmarks.smile import public_model
from benchmarks.structured import structured_trades
from tests.support.core import flat_curves, matrix, paper_model, with_settings
from tests.support.markets import PUBLIC_BOOKS, needs_public_books
from tests.support.products import model_of, product
from tests.support.smiles import model_with_parameters, needs_public_cubes, swaption
from zcr_xl.inputs.book import read_book
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.outputs.reports.analysis import calibrate_book


@cache
def public(market):
    return calibrate_book(read_book(PUBLIC_BOOKS / market))


def assert_same_price(first, other, floor=0.0):
    assert abs(other.pv - first.pv) < 3 * math.hypot(first.std_error, other.std_error) + floor


def test_the_exact_fit_is_still_made_and_the_smooth_surface_is_smoother():
    smooth, exact = paper_model(), paper_model(surface="exact")
    assert smooth.fit.exact and exact.smooth_fit is None
    assert np.array_equal(smooth.fit.errors_bp, exact.fit.errors_bp)
    assert 0.1 < smooth.smooth_fit.rms_error_bp < 3
    rough = [np.vdot(m.surface.sigma, m.solution.trial.roughness_gradient) for m in (smooth, exact)]
    assert rough[0] < rough[1] / 2


@pytest.mark.parametrize(
    "choice", [{"anchor": False}, {"vega_method": "svd"}, {"surface": "exact"}], ids=str
)
def test_a_price_does_not_depend_on_where_its_surface_was_chosen(choice):
    terms, model = product("CMS spread", "SOFR"), model_of("SOFR", paths=4096)
    at_calibration = model_of("SOFR", paths=4096, **choice)
    assert not at_calibration.is_smooth
    at_pricing = assess(model, terms, with_settings(model, **choice))
    assert at_pricing.pv == assess(at_calibration, terms).pv


def test_six_cells_are_smoothed_too_and_no_more_than_sixty():
    def misfit(expiries, tenors):
        years = [np.array([float(label[:-1]) for label in axis]) for axis in (expiries, tenors)]
        vols = 0.01 - 0.0006 * np.add.outer(*map(np.log, years))
        return calibrate(flat_curves(), matrix(vols, expiries, tenors)).smooth_fit.rms_error_bp

    few = misfit(("1Y", "10Y"), ("1Y", "5Y", "10Y"))
    many = misfit([f"{n}Y" for n in range(1, 11)], ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y"))
    assert 0.25 < few < many < 2


@needs_public_books
@pytest.mark.parametrize("market", ["usd_sofr_2024", "eur_2016"])
def test_a_spread_options_vega_lies_on_its_own_rates_and_within_its_life(market):
    model = public(market)
    result = assess(model, structured.structured_trades(model)["Spread option"])
    assert gross_over_net(result) <= 2.1
    assert structured.share_on_tenors(model, result, (2, 10)) >= 0.85
    assert share_past_the_end(model, result) < 0.03


@needs_public_books
@pytest.mark.parametrize("name", ["Spread option", "Callable corridor"])
def test_the_largest_buckets_agree_with_their_bumps(name):
    model = public("usd_sofr_2024")
    assert max(bump_errors(model, structured.structured_trades(model)[name], buckets=1)) < 0.015


@needs_public_books
@pytest.mark.slow
def test_over_real_days_a_callable_steepeners_grid_is_steady_and_explains_its_pnl():
    base, matrices = public("usd_sofr_2024"), structured.daily_matrices(days=10)
    terms = structured.structured_trades(base)["Callable steepener"]
    results = [assess(calibrate(base.curves, vols), terms) for vols in matrices]
    *_, change, unexplained = structured.daily_figures(results, matrices)
    assert change < 0.04
    assert unexplained < 0.08


@pytest.mark.parametrize("has_smile", [False, True])
@pytest.mark.parametrize(
    "coupon", ["max(SOFR - 5.5%, 0)", "if(SOFR > 5%, 1%, 0)", "max(CMS10Y - 5.5%, 0)"]
)
def test_a_term_that_can_never_act_leaves_the_price(coupon, has_smile):
    model = (model_with_parameters if has_smile else lambda **s: model_of("SOFR", **s))(paths=8192)
    terms = rewritten.strip(coupon)
    first = assess(model, terms, risk=False)
    for other in rewritten.never_acting(terms, "SOFR").values():
        assert_same_price(first, assess(model, other, risk=False))


@needs_public_cubes
@pytest.mark.slow
@pytest.mark.parametrize(("cube", "strike"), [("usd_sofr_2024", 0.07), ("eur_inverted", 0.04)])
def test_on_a_public_cube_a_cap_keeps_its_price_and_a_digital_is_its_call_spread(cube, strike):
    model = public_model(cube)
    index = model.curves.convention.index
    cap = rewritten.strip(f"max({index} - {strike:.0%}, 0)")
    for other in rewritten.never_acting(cap, index).values():
        assert_same_price(assess(model, cap, risk=False), assess(model, other, risk=False))
    digital = rewritten.strip(f"if({index} > {strike:.0%}, 1%, 0)")
    spread = rewritten.call_spread(index, strike)
    assert_same_price(assess(model, spread, risk=False), assess(model, digital, risk=False))


@pytest.mark.parametrize("offset", [-0.04, 0.0, 0.05])
def test_under_a_smile_a_bermudan_is_never_under_its_dearest_european(offset):
    model, terms = model_with_parameters(paths=2048), swaption("1Y", "4Y", offset, every="1Y")
    bermudan = assess(model, terms)
    struck = replace(terms, pay=f"{100 * (bermudan.atm + offset):.12f}%", exercise_frequency=None)
    for exercise in bermudan.exercises:
        european = assess(model, replace(struck, first_exercise=exercise.start), risk=False)
        assert bermudan.pv >= european.pv - 1e-7


@needs_public_cubes
@pytest.mark.slow
def test_under_a_smile_a_callable_spreads_correlation_risk_hardly_moves_with_the_seed():
    model = smile.public_model(smile.SOFR)
    terms = structured_trades(model)["Callable steepener"]
    seeds = (replace(model.settings, seed=seed) for seed in (1, 2, 3))
    risks = [assess(model, terms, each, delta=True).delta.correlation for each in seeds]
    assert np.ptp(risks) < 0.03 * np.mean(risks)
