"""The risk to each quoted correlation, and what holding those quotes does to every other risk."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zcr_xl.engines.engine_result import Gradient
from zcr_xl.model.calibration.sigma_responses import correlation_responses
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.valuation import Valuation


def in_correlations(valuation: Valuation) -> Floats:
    """The PV's derivative in each quoted correlation, with the matrix kept."""
    model, gradient, anchoring = valuation.model, valuation.gradient, valuation.anchoring
    assert model.correlation_fit is not None
    if gradient.turns is None:
        return np.zeros(len(model.correlation_fit.quotes))
    in_turns = gradient.turns
    for options, in_log_vols in _model_vols(model, anchoring) if anchoring else ():
        in_turns = in_turns + AtmPrices(model, options).log_in_turns(in_log_vols)
    responses = correlation_responses(model)
    return np.asarray(responses.turns @ in_turns + np.tensordot(responses.sigma, gradient.sigma, 2))


def _model_vols(model: Model, anchoring: Anchoring) -> Iterator[tuple[AtmOptions, Floats]]:
    """The options whose vols in the model move the price, and its derivatives in their logs."""
    exposures = anchoring.weights * anchoring.in_model.vols
    yield anchoring.in_model.options, -exposures.reshape(len(exposures), -1).sum(axis=1)
    if anchoring.hedge:
        yield anchoring.hedge.in_model.options, -anchoring.hedge.in_log_vols
    if anchoring.in_blanks.any() and (blanks := desk_vols(model).blanks):
        yield blanks.options, anchoring.in_blanks * blanks.vols.ravel()


def with_correlations_held(valuation: Valuation) -> Gradient:
    """The gradient, where the factors turn to keep the quoted correlations as sigma moves."""
    gradient = valuation.gradient
    if gradient.turns is None:
        return gradient
    in_sigma = correlation_responses(valuation.model).in_sigma
    undone = np.tensordot(valuation.once(in_correlations), in_sigma, 1)
    return replace(gradient, sigma=gradient.sigma - undone)
