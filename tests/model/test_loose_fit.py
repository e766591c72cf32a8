import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.core import european, flat_curves, matrix, paper_model
from zcr_xl.errors import ZcrError
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings


def roughness(model):
    return np.vdot(model.surface.sigma, model.solution.trial.roughness_gradient)


def test_a_looser_fit_uses_all_its_tolerance_and_is_smoother():
    models = [paper_model(fit_tolerance=bp, surface="exact") for bp in (0.0, 0.2, 0.6)]
    assert [model.fit.rms_error_bp for model in models] == pytest.approx([0, 0.2, 0.6], abs=1e-5)
    assert roughness(models[0]) > roughness(models[1]) > roughness(models[2])
    assert models[2].fit.rms_error_bp <= 0.6
    assert (models[2].fit.exact, models[2].warnings) == (False, ())
    assert "within fit_tolerance" in models[2].fit.summary()


def test_anchoring_returns_a_european_to_its_quote():
    terms = european("5Y", "10Y")
    loose = assess(paper_model(fit_tolerance=0.6), terms)
    assert loose.pv == pytest.approx(assess(paper_model(), terms).pv, rel=1e-9)
    assert loose.adjustment != pytest.approx(0, abs=1e-3)


def test_a_tolerance_that_no_positive_surface_meets_is_said_to_be_missed():
    vols = np.full((4, 4), 0.008)
    vols[0, 1] = 0.012
    model = calibrate(flat_curves(), matrix(vols), Settings(fit_tolerance=0.01))
    assert "NOT EXACT" in model.warnings[-1]


def test_a_tolerance_is_in_bp():
    with pytest.raises(ZcrError, match="in normal bp"):
        Settings(fit_tolerance=20)
