from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from benchmarks.measured import assess
from tests.support.core import (
    BOOK,
    CANCEL,
    CURVES,
    DEALS,
    ENTER,
    T,
    european,
    paper_model,
    with_settings,
)
from zcr_xl.engines.coupons import Coupons
from zcr_xl.engines.monte_carlo.observer import Observer
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.errors import ZcrError
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit


@pytest.mark.parametrize(("terms", "reference"), [(ENTER, 772.351), (CANCEL, 442.85)])
def test_a_flat_sigma_gives_the_ho_lee_price(terms, reference):
    result = assess(paper_model(factors=1, flat_sigma=0.01), terms, risk=False)
    assert result.engine == "mc"
    assert result.option_pv == pytest.approx(reference, rel=0.003)
    assert abs(result.option_pv - reference) < 4 * result.std_error


@pytest.mark.parametrize(("terms", "paper", "gap"), [(ENTER, 709.6, 0.03), (CANCEL, 375.0, 0.04)])
def test_the_calibrated_bermudans_are_near_the_papers(terms, paper, gap):
    assert assess(paper_model(factors=1), terms).option_pv == pytest.approx(paper, rel=gap)


@pytest.mark.parametrize("factors", [1, 2, 3])
@pytest.mark.slow
def test_simulation_reprices_all_ninety_swaptions(factors):
    model, scores = paper_model(factors=factors), []
    for seed, (row, column, _) in enumerate(BOOK.vols.quoted):
        terms = european(str(BOOK.vols.expiries[row]), str(BOOK.vols.tenors[column]))
        settings = with_settings(model, engine="mc", paths=2048, seed=seed % 8)
        result = assess(model, terms, settings, risk=False)
        scores.append((result.pv - 1e4 * model.problem.targets[seed]) / result.std_error)
    # The error comes from eight scramblings, so the scores follow Student's t with seven degrees.
    assert np.abs(scores).max() < 6
    assert np.sqrt(np.mean(np.square(scores))) < 1.6


@pytest.mark.parametrize("factors", [1, 3])
def test_deflated_bonds_are_martingales(factors):
    model = paper_model(factors=factors)
    projected = project_trade(
        per_unit(ENTER, CURVES)[0], CURVES, model.settings.range_days, closed_form=True
    )
    paths, times = Paths(model, projected, seed=1), projected.option.times[::6]
    bonds = Observer(paths, [Portfolios.single(times, times + life) for life in (0, 1, 10, 30)])
    means = [
        bonds.observe(next(paths.blocks(stream, 1, 2048))).portfolios.mean(axis=1)
        for stream in range(32)
    ]
    errors = np.std(means, axis=0, ddof=1) / np.sqrt(32)
    assert np.all(np.abs(np.mean(means, axis=0) - 1) < 4 * errors)


@pytest.mark.parametrize("terms", [ENTER, DEALS["cms_spread_callable"]], ids=lambda t: t.id)
@pytest.mark.slow
def test_the_standard_error_is_the_spread_over_seeds(terms):
    model = paper_model(factors=2)
    results = [
        assess(model, terms, with_settings(model, seed=seed, paths=4096), risk=False)
        for seed in range(20)
    ]
    stated = np.sqrt(np.mean([result.std_error**2 for result in results]))
    assert 0.6 < np.std([result.pv for result in results], ddof=1) / stated < 1.6


def test_more_paths_than_one_batch_agree_and_have_less_error():
    model = paper_model(factors=1)
    few, many = (assess(model, ENTER, with_settings(model, paths=n)) for n in (4096, 150_000))
    assert many.std_error < few.std_error / 3
    assert abs(many.pv - few.pv) < 4 * few.std_error


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize("strike", ["-3%", "2.281%", "9%"])
def test_a_bermudan_is_worth_at_least_each_of_its_europeans(strike, engine):
    model, terms = paper_model(factors=1, engine=engine), replace(ENTER, pay=strike)
    singles = [
        replace(terms, first_exercise=T(f"{months}M"), exercise_frequency=None)
        for months in (6, 36, 72, 114)
    ]
    dearest = max(assess(model, single, risk=False).pv for single in singles)
    assert assess(model, terms, risk=False).pv >= dearest * (1 - 1e-6)


def test_a_trade_too_large_to_simulate_is_refused():
    model = paper_model(factors=3)
    with pytest.raises(ZcrError, match="raise range_days"):
        assess(model, DEALS["range_accrual"], with_settings(model, range_days=1))


def test_the_policy_for_one_call_date_is_as_good_as_a_regression_on_every_normal():
    model, terms = paper_model(factors=1, anchor=False), DEALS["cms_spread_callable"]
    trade, size = per_unit(terms, CURVES)
    projected = project_trade(trade, CURVES, model.settings.range_days, closed_form=True)
    paths, (structured,) = Paths(model, projected, seed=7), projected.structured_legs
    seen = Observer(paths, [portfolios for portfolios, _ in structured.portfolios()])
    fixed = Observer(paths, [projected.exercise_portfolios()])
    known = np.eye(paths.steps)[paths.before(projected.option.times)[0] > 0]
    payoffs, normals = [], []
    for block in paths.blocks(0, 32768, 4096):
        portfolios = seen.observe(block).portfolios
        coupons = Coupons(structured).values(Var(portfolios[rows]) for rows in seen.groups)
        payoffs.append(fixed.observe(block).portfolios[0] - coupons.value.sum(0))
        normals.append(block.evaluate(paths.components.exposures(0.0, known)))
    payoff, z = size * np.concatenate(payoffs), np.vstack([np.ones(32768), np.hstack(normals)])
    guess = np.linalg.lstsq(z.T, payoff)[0] @ z
    called = Polynomial.fit(guess, payoff, 5)(guess) > 0

    result = assess(model, terms, risk=False)

    assert result.pv == pytest.approx(result.swap_pv + np.mean(payoff * called), rel=0.02)
