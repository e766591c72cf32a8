"""Swaps on a few bonds, against the same swaps with a bond for every payment, path by path."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

from benchmarks.measured import assess
from tests.support.core import CURVES, DEALS, ENTER, T, paper_model, with_settings
from zcr_xl.engines.monte_carlo.exercise.swaps import ExerciseSwaps
from zcr_xl.engines.monte_carlo.legs import SimulatedLegs
from zcr_xl.engines.monte_carlo.observer import Observer
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.numerics.polynomials import gauss_nodes, lagrange_weights
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit

QUARTERLY = {"pay_frequency": T("3M"), "exercise_frequency": T("9M")}
SWAPS = {
    "bullet": replace(ENTER, end=T("30Y"), **QUARTERLY),
    "amortising": replace(ENTER, notional=tuple(range(40, 0, -1)), **QUARTERLY),
    "halved": replace(ENTER, notional=(2.0,) * 23 + (1.0,) * 17, **QUARTERLY),
    "broken periods": replace(ENTER, exercise_frequency=T("9M")),
}


def on_paths(terms):
    model = paper_model(factors=2)
    projected = project_trade(
        per_unit(terms, CURVES)[0], CURVES, model.settings.range_days, closed_form=True
    )
    paths = Paths(model, projected, seed=1)
    return projected, paths, next(paths.blocks(0, 1, 512))


@pytest.mark.parametrize("name", SWAPS)
def test_each_exercise_value_is_that_of_all_its_payments(name):
    projected, paths, block = on_paths(SWAPS[name])
    exact = Observer(paths, [projected.exercise_portfolios()])
    swaps = ExerciseSwaps(paths, projected)

    expected = exact.observe(block).portfolios
    errors = swaps.values(block) - expected

    assert sum(len(swap.dues) for swap in swaps.swaps) < 0.5 * exact.bonds
    assert np.all(errors.std(axis=1) < 1e-3 * expected.std(axis=1))


@pytest.mark.parametrize("tenor", [1, 2, 3, 10, 15, 30])
def test_a_swap_rate_is_that_of_all_its_payments(tenor):
    terms = replace(DEALS["cms_spread"], start=T("8Y"), receive=f"max(CMS{tenor}Y, 0)")
    projected, paths, block = on_paths(terms)
    (leg,) = projected.structured_legs
    exact = Observer(paths, [portfolios for portfolios, _ in leg.portfolios()])
    condensed = SimulatedLegs(paths, projected).observer

    def rates(observer):
        _, floating, annuity = (observer.observe(block).portfolios[rows] for rows in exact.groups)
        return floating / annuity

    assert condensed.bonds < exact.bonds
    assert np.std(rates(condensed) - rates(exact)) < 1e-3 * np.std(rates(exact))
    assert abs(np.mean(rates(condensed) - rates(exact))) < 0.02e-4


def test_a_thirty_year_monthly_callable_is_worth_a_little_more_than_an_annual_one():
    model, monthly = paper_model(factors=1, flat_sigma=0.01), T("1M")
    legs = {"pay_frequency": monthly, "receive_frequency": monthly, "receive": "LIBOR1M"}
    terms = replace(ENTER, end=T("30Y"), first_exercise=T("1Y"), **legs)
    often, seldom = (
        assess(model, replace(terms, exercise_frequency=every), with_settings(model, paths=2048))
        for every in (monthly, T("1Y"))
    )
    assert len(often.exercises) == 348
    assert 1.0 < often.pv / seldom.pv < 1.05


def test_gauss_nodes_of_an_even_mass_are_legendres():
    points, masses = leggauss(10)
    nodes = gauss_nodes(np.zeros(10, np.intp), points, masses, 3)
    assert nodes[0] == pytest.approx(leggauss(3)[0], abs=1e-12)


def test_lagrange_weights_reproduce_a_cubic():
    nodes, points = np.array([[0.0, 1.0, 2.5, 4.0]] * 2), np.array([0.3, 5.0])
    assert np.sum(lagrange_weights(nodes, points) * nodes**3, axis=1) == pytest.approx(points**3)
