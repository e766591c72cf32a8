"""The smile on the two public cubes. Each is calibrated once."""

import numpy as np
import pytest

from benchmarks.measured import assess
from benchmarks.smile import SOFR, bermudan, cms_figures, cube_quotes, european_errors, public_model
from tests.support.smiles import needs_public_cubes, swaption

pytestmark = needs_public_cubes


def test_sofr_is_met_by_the_model_alone():
    model = public_model(SOFR)
    assert model.fit.exact and model.warnings == ()
    assert model.smile_fit.rms_error_bp < 1.0 and model.smile_fit.max_error_bp < 4.0


@pytest.mark.slow
def test_the_misfit_of_the_inverted_cube_is_named_and_a_trade_that_leans_on_it_says_so():
    model = public_model("eur_inverted")
    assert model.fit.exact and "NOT MET" in model.warnings[0] and " x " in model.warnings[0]
    result = assess(model, swaption("5Y", "5Y", 0.01, every="1Y", index="EURIBOR6M"), risk=False)
    assert any("leans on smiles that the model misses" in text for text in result.warnings)


@pytest.mark.parametrize("name", [SOFR, "eur_inverted"])
def test_europeans_have_the_cubes_vols(name):
    """`python -m benchmarks.smile europeans` checks every quote. This is a sample of them."""
    quotes = cube_quotes(name)
    for place in np.random.default_rng(1).permutation(len(quotes))[:40]:
        assert european_errors(public_model(name), *quotes[place]).max() < 0.05


def test_cms_agrees_with_replication():
    (convexity, digital), (replicated, chance) = cms_figures(public_model(SOFR))
    assert convexity == pytest.approx(replicated, abs=1e-4)
    assert digital == pytest.approx(chance, abs=0.015)


def test_a_bermudans_grid_stays_readable():
    vega = assess(public_model(SOFR), bermudan(0.0, True)).vega
    assert vega.gross < 1.5 * vega.net
