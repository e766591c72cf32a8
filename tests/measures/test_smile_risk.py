"""Prices and risk under a smile, against the cube, identities and bumps."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import ENTER, T, matrix, paper_model, with_settings
from tests.support.moves import explain, scenarios
from tests.support.products import PRODUCTS, coupons, product
from tests.support.smiles import (
    CUBE,
    CURVES,
    VOLS,
    fitted_model,
    model_with_parameters,
    spread,
    swaption,
)
from tests.support.term_sheets import TERM_SHEETS
from zcr_xl.book.scenarios import shifted_model
from zcr_xl.engines.dispatch import run_engine
from zcr_xl.engines.monte_carlo.observer import Observer
from zcr_xl.engines.monte_carlo.smile import block
from zcr_xl.engines.monte_carlo.smile.paths import SmilePaths
from zcr_xl.market.cube import CorrelationQuote, SmileMove
from zcr_xl.market.quotes import CapQuote, Label, Shift
from zcr_xl.measures.hedge.swaps import hedge_swaps
from zcr_xl.model.calibration.calibrate import calibrate, recalibrate
from zcr_xl.model.dynamics.diffusion import OtherSigma
from zcr_xl.model.dynamics.stochastic_vol import NUDGE
from zcr_xl.model.smile.responses import parameter_responses
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit

NONE = Shift("", 0.0)
MOVES = {
    "vega": lambda x: (NONE, Shift("", x)),
    "delta": lambda x: (Shift("", x), NONE),
    "skew": lambda x: (NONE, Shift("", 0.0, skew=x)),
    "wings": lambda x: (NONE, Shift("", 0.0, wings=x)),
}
BUMPS = {"vega": 2.0, "delta": 5.0, "skew": 2.0, "wings": 0.5}


@cache
def bumped_models(model, name):
    return [shifted_model(model, *MOVES[name](way * BUMPS[name] * 1e-4)) for way in (1, -1)]


def bumped(model, terms, name):
    trade, size = per_unit(terms, model.curves)
    up, down = (Valuation.of(m, trade, model.settings).pv for m in bumped_models(model, name))
    return size * (up - down) / (2 * BUMPS[name])


def risks(model, terms):
    result = assess(model, terms, smile_risk=True, key_deltas=True)
    smile = {"skew": result.smile_risk.skew.sum(), "wings": result.smile_risk.wings.sum()}
    return {"vega": result.vega.net, "delta": result.key_deltas.sum(), **smile}


@pytest.mark.parametrize("offset", [-0.02, -0.005, 0.01, 0.02])
def test_a_european_has_the_cubes_vol_and_payer_less_receiver_is_the_swap(offset):
    payer, receiver = (
        assess(model_with_parameters(), swaption("5Y", "10Y", offset, payer=is_payer), details=True)
        for is_payer in (True, False)
    )
    assert payer.details.figures.implied_vol == pytest.approx(
        0.008 + spread("5Y", offset), abs=1e-7
    )
    assert payer.pv - receiver.pv == pytest.approx(payer.swap_pv, abs=1e-7)
    assert (payer.engine, payer.warnings) == ("closed_form", ())
    assert payer.vega.gross == pytest.approx(payer.vega.net, rel=1e-3)


def test_a_strike_far_past_the_cube_has_a_finite_price_and_says_so():
    result = assess(
        model_with_parameters(), swaption("1M", "2Y", 0.08), smile_risk=True, key_deltas=True
    )
    assert abs(result.pv) < 1e-6 and np.isfinite(result.key_deltas).all()
    assert (
        "wings are extrapolated"
        in assess(model_with_parameters(), swaption("5Y", "2Y", 0.04)).warnings[0]
    )


@pytest.mark.parametrize("factors", [1, 3])
def test_deflated_bonds_are_martingales_out_to_thirty_years(factors):
    model = model_with_parameters(factors)
    projected = project_trade(
        per_unit(swaption("1Y", "30Y", every="1Y"), CURVES)[0],
        CURVES,
        model.settings.range_days,
        closed_form=True,
    )
    paths, times = SmilePaths(model, projected, seed=1), projected.option.times[[0, 9, 19, 29]]
    bonds = Observer(paths, [Portfolios.single(times, times + life) for life in (0, 1, 10)])
    means = [
        bonds.observe(next(paths.blocks(stream, 1, 1024))).portfolios.mean(axis=1)
        for stream in range(32)
    ]
    errors = np.std(means, axis=0, ddof=1) / np.sqrt(32)
    assert np.all(np.abs(np.mean(means, axis=0) - 1) < 4 * errors)


@pytest.mark.parametrize("name", list(PRODUCTS)[1:])
def test_with_no_vol_of_vol_each_product_has_its_gaussian_price(name):
    common = {"anchor": False, "paths": 8192, "engine": "mc"}
    still, gaussian = (
        fitted_model(smile_parameters=(0.0,) * 7, **common),
        fitted_model(smile="none", **common),
    )
    terms = product(name, "SOFR", "cancel" if len(name) % 2 else "none")
    one, other = (assess(model, terms, risk=False) for model in (still, gaussian))
    assert abs(one.pv - other.pv) < 4 * np.hypot(one.std_error, other.std_error) + 1e-3 * abs(
        other.option_pv
    )


@pytest.mark.parametrize("terms", [swaption("3Y", "7Y", 0.015), coupons("max(SOFR - 4%, 0)")])
def test_an_anchored_simulation_meets_the_cubes_price(terms):
    model = model_with_parameters()
    exact, simulated = (
        assess(model, terms),
        assess(model, terms, with_settings(model, engine="mc", paths=16384)),
    )
    assert simulated.engine == "mc"
    assert abs(simulated.pv - exact.pv) < 4 * simulated.std_error + 0.004 * exact.pv


def test_anchors_bring_a_digital_to_the_cube_from_a_model_that_has_no_skew():
    digital = coupons("if(CMS10Y > 3%, 1%, 0)", "5Y", "1Y")
    flat = (0.0, 0.0, 0.3, 0.0, 0.0, 0.3, 0.35)
    skewless = assess(fitted_model(smile_parameters=flat, paths=16384), digital)
    fitted = assess(fitted_model(factors=2), digital)
    assert abs(skewless.adjustment) > 2.5
    assert skewless.pv == pytest.approx(fitted.pv, abs=0.6)


@pytest.mark.parametrize("terms", [swaption("42M", "7Y", 0.012), coupons("max(2% - SOFR, 0)")])
def test_closed_form_risk_is_its_bump(terms):
    for name, risk in risks(fitted_model(factors=2), terms).items():
        assert risk == pytest.approx(bumped(fitted_model(factors=2), terms, name), rel=3e-3), name


@pytest.mark.parametrize(
    "terms",
    [swaption("1Y", "6Y", 0.012, every="1Y"), coupons("max(CMS10Y - 4%, 0)")],
    ids=["bermudan", "CMS cap"],
)
@pytest.mark.slow
def test_simulated_risk_is_its_bump(terms):
    for name, risk in risks(fitted_model(factors=2), terms).items():
        allowed = {"vega": 0.02, "delta": 0.03}.get(name, 0.1)
        assert risk == pytest.approx(bumped(fitted_model(factors=2), terms, name), rel=allowed), (
            name
        )


def test_the_fitted_parameters_follow_the_wings_as_their_derivatives_say():
    model, size = fitted_model(factors=2), 0.5e-4
    up, down = (np.array(each.stochastic_vol.parameters) for each in bumped_models(model, "wings"))
    bumped = (up - down) / (2 * size)
    found = parameter_responses(model).in_moves[:, :, 1].sum(axis=1)
    assert np.linalg.norm(found - bumped) < 0.05 * np.linalg.norm(bumped)


def test_a_coupon_that_has_fixed_needs_no_paths():
    terms = replace(coupons("CMS10Y", end="3M"), start=None)
    found, gaussian = (
        assess(model_with_parameters(), terms, smile_risk=True),
        assess(fitted_model(smile="none"), terms),
    )
    assert found.pv == pytest.approx(gaussian.pv) and not found.smile_risk.skew.any()


def test_smile_risk_lies_at_the_trades_own_expiry():
    model, terms = model_with_parameters(), swaption("5Y", "10Y", 0.01)
    result = assess(model, terms, smile_risk=True)
    assert result.smile_risk.skew == pytest.approx([0, 0, result.vega.net / 2, 0], abs=2e-3)
    assert result.smile_risk.wings == pytest.approx([0, 0, result.vega.net, 0], abs=2e-3)


def test_quoted_caps_and_blank_cells_are_still_met():
    grid = np.array(VOLS.vols)
    grid[1, 2] = np.nan
    caps = (CapQuote(Label.of("3Y"), 0.0105, 0.035),)
    model = calibrate(CURVES, matrix(grid), model_with_parameters().settings, caps, smile=CUBE)
    assert model.fit.exact
    cap = replace(coupons("max(SOFR - 3.5%, 0)", "3M", "33M"), receive_frequency=T("3M"))
    assert assess(model, cap, details=True).details.figures.implied_vol == pytest.approx(
        0.0105, abs=0.3e-4
    )
    terms = swaption("2Y", "5Y", 0.01)
    assert risks(model, terms)["vega"] == pytest.approx(bumped(model, terms, "vega"), rel=0.02)


def test_the_hedges_straddles_have_the_delta_that_they_would_be_booked_with():
    model = model_with_parameters()
    straddle = replace(swaption("5Y", "10Y"), option="straddle")
    deltas = assess(model, straddle, key_deltas=True).key_deltas
    notionals = 1e4 * np.array([cell == (T("5Y"), T("10Y")) for cell in VOLS.cells])
    found = [swap.options_delta for swap in hedge_swaps(model, 0 * deltas, notionals)]
    assert found == pytest.approx(deltas, abs=0.01 * np.abs(deltas).max())


def test_explain_and_scenarios_move_the_smile():
    model, terms = model_with_parameters(), swaption("5Y", "10Y", 0.01)
    after = recalibrate(model, smile=CUBE.moved(SmileMove(skew=4e-4)))
    (part,) = explain(model, after, [terms])
    (run,) = scenarios(model, [terms], [NONE], [Shift("", 0.0, skew=4e-4)])
    assert part.smile == pytest.approx(2 * assess(model, terms).vega.net, rel=0.01)
    assert (run.change, part.rest, part.cautions) == (
        pytest.approx(part.smile),
        pytest.approx(0, abs=1e-4),
        (),
    )
    (gained,) = explain(fitted_model(smile="none"), model, [terms])
    assert gained.smile == pytest.approx(gained.pv_after - gained.pv_before, rel=1e-3)


def test_a_lognormal_smile_lowers_the_papers_payer_bermudan():
    normal, lognormal = (
        assess(paper_model(**each), ENTER).pv for each in ({}, {"smile": "lognormal"})
    )
    assert 0.92 < lognormal / normal < 0.96


def test_a_european_under_a_lognormal_smile_has_blacks_price():
    model = paper_model(smile="lognormal")
    result = assess(model, swaption("5Y", "10Y", 0.015, index="LIBOR3M"), details=True)
    quoted = model.vols.quoted[model.vols.cells.index((T("5Y"), T("10Y")))][2]
    forward, root = (
        result.details.figures.forward_rate,
        np.sqrt(result.exercises[0].notice.toordinal() - model.curves.today.toordinal()) / 365**0.5,
    )
    black = ql.blackFormula(ql.Option.Call, forward + 0.015, forward, quoted * root)
    assert result.pv == pytest.approx(1e4 * result.details.figures.annuity * black, rel=1e-4)


def test_the_risk_to_each_quoted_correlation_is_its_bump():
    quotes = [
        CorrelationQuote(*map(Label.of, labels), level)
        for *labels, level in (("3Y", "2Y", "10Y", 0.92), ("3Y", "10Y", "30Y", 0.95))
    ]
    model = calibrate(CURVES, VOLS, Settings(paths=8192), correlations=tuple(quotes))
    terms = coupons("max(CMS30Y - CMS2Y, 0)", "2Y", "2Y")
    ladder = assess(model, terms, delta=True).delta
    for place, (name, risk) in enumerate(ladder.by_correlation.items()):
        moved = [
            [
                *quotes[:place],
                replace(quotes[place], correlation=quotes[place].correlation + x),
                *quotes[place + 1 :],
            ]
            for x in (0.002, -0.002)
        ]
        up, down = (assess(recalibrate(model, correlations=tuple(q)), terms).pv for q in moved)
        assert (name, risk) == (quotes[place].name, pytest.approx((up - down) / 0.4, rel=0.05))
    assert ladder.correlation == pytest.approx(sum(ladder.by_correlation.values()))


@pytest.mark.parametrize("row", TERM_SHEETS[2::3], ids=lambda row: row["id"])
@pytest.mark.slow
def test_term_sheets_have_a_price_and_risk_under_a_smile(row):
    model = paper_model(smile="lognormal")
    found = assess(
        model, typed(row), with_settings(model, paths=256, range_days=92), smile_risk=True
    )
    assert np.isfinite([found.pv, found.vega.gross, *found.smile_risk.skew]).all()
    assert sum(flow.swap_pv for flow in found.cashflows) == pytest.approx(found.swap_pv)


def test_the_gradient_in_the_parameters_is_its_bump_on_the_same_paths():
    model = model_with_parameters()
    settings = with_settings(model, paths=8192, smile_parameters=None)
    trade = project_trade(
        per_unit(coupons("CMS10Y"), CURVES)[0], CURVES, settings.range_days, closed_form=True
    )
    base = run_engine(model, trade, settings, risk=True)
    nudged = [
        OtherSigma(model.dynamics, model.surface.sigma, vol)
        for vol in model.stochastic_vol.nudged()
    ]
    bumps = [run_engine(each, trade, settings, risk=False).pv - base.pv for each in nudged]
    assert base.gradient.parameters == pytest.approx(np.array(bumps) / NUDGE, rel=1e-4, abs=1e-8)


def test_centring_the_moves_cuts_a_cms_legs_noise_and_keeps_its_value(monkeypatch):
    model = model_with_parameters()
    seeds = [with_settings(model, paths=8192, seed=seed) for seed in range(1, 13)]
    trade = project_trade(
        per_unit(coupons("CMS10Y", "1Y", "10Y"), CURVES)[0],
        CURVES,
        seeds[0].range_days,
        closed_form=True,
    )

    def values():
        return np.array([run_engine(model, trade, each, risk=False).pv for each in seeds])

    centred = values()
    monkeypatch.setattr(block, "_FEWEST_TO_CENTRE", np.inf)
    plain = values()
    assert centred.std() < plain.std() / 2
    assert abs(centred.mean() - plain.mean()) < 4 * plain.std() / np.sqrt(len(seeds))
