from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.core import CANCEL, DEALS, ENTER, T, european, paper_model, with_settings
from zcr_xl.errors import ZcrError
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.formula.smoothing import Smoothing
from zcr_xl.trades.resolve import per_unit


@pytest.mark.parametrize(("terms", "reference"), [(ENTER, 772.351), (CANCEL, 442.85)])
def test_a_flat_sigma_gives_the_ho_lee_price(terms, reference):
    result = assess(paper_model(engine="grid", flat_sigma=0.01), terms)
    assert result.engine == "grid"
    assert result.option_pv == pytest.approx(reference, rel=0.0005)


@pytest.mark.parametrize("terms", [ENTER, CANCEL], ids=lambda t: t.id)
def test_doubling_steps_and_nodes_moves_no_bucket(terms):
    model = paper_model(engine="grid", vega_method="svd")
    steps, nodes = model.settings.grid_steps, model.settings.grid_nodes
    finer = with_settings(model, grid_steps=2 * steps, grid_nodes=2 * nodes - 1)
    coarse, fine = assess(model, terms).vega, assess(model, terms, finer).vega
    assert np.abs(coarse.grid - fine.grid).max() < 0.01 * fine.net


def test_the_lattice_reprices_its_own_calibration():
    model = paper_model(engine="grid", anchor=False)
    assert assess(model, european("10Y", "30Y")).pv == pytest.approx(
        1e4 * model.problem.targets[-1], rel=1e-5
    )


@pytest.mark.parametrize(
    "terms",
    [
        ENTER,
        replace(DEALS["range_accrual"], end=T("3Y")),
        replace(CANCEL, end=T("3Y"), receive="max(SOFR, 1%) * range(LIBOR3M < 3%)", pay="1%"),
    ],
    ids=["bermudan", "range accrual", "overnight"],
)
def test_the_backward_sweep_agrees_with_a_bump_of_sigma(terms, monkeypatch):
    # The sweep holds the smoothing of range() fixed, so the bump must too.
    monkeypatch.setattr(Smoothing, "_zone", lambda *_: (np.array(0.002), 0.0))
    model = paper_model(engine="grid", anchor=False)
    trade, trial = per_unit(terms, model.curves)[0], model.solution.trial
    direction = trial.sigma * np.random.default_rng(0).uniform(0, 1, trial.sigma.shape)

    def pv(step):
        solution = replace(model.solution, trial=trial.problem.at(trial.sigma + step * direction))
        return Valuation.of(replace(model, solution=solution), trade, model.settings).pv

    gradient = Valuation.of(model, trade, model.settings, with_gradient=True).gradient.sigma
    assert np.vdot(gradient, direction) == pytest.approx((pv(1e-7) - pv(-1e-7)) / 2e-7, rel=1e-5)


def test_the_odds_of_exercise_agree_with_simulation():
    odds = [
        [e.probability for e in assess(paper_model(flat_sigma=0.01, **choice), CANCEL).exercises]
        for choice in ({"engine": "grid"}, {"factors": 1})
    ]
    assert odds[0] == pytest.approx(odds[1], abs=0.005)


def test_a_model_is_not_valued_by_the_other_engine():
    model = paper_model(factors=1)
    with pytest.raises(ZcrError, match="its own calibration"):
        assess(model, ENTER, with_settings(model, engine="grid"))
