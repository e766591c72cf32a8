"""How a calibrated sigma follows small changes in what it was fitted with."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from zcr_xl.model.calibration.factor_fit import FactorFit
from zcr_xl.model.calibration.problem import Problem, TrialSurface
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats

_TURN_STEP = 1e-4


def sigma_moves(model: Model, problems: Iterable[Problem]) -> Floats:
    """One Newton step from the calibrated surface to each nearby problem's: (problems, t, s)."""
    solution, newton = model.solution, model.newton

    def step(trial: TrialSurface) -> Floats:
        return replace(solution, trial=trial).correction(newton)[0]

    steps = [step(problem.at(solution.trial.sigma)) for problem in problems]
    moves: Floats = np.array(steps) - step(solution.trial)
    if model.feedback is not None:
        in_vols = np.tensordot(moves, model.feedback, ((1, 2), (1, 2)))
        moves -= np.tensordot(in_vols, model.sigma_in_quotes, 1)
    return moves


@dataclass(frozen=True, eq=False)
class CorrelationResponses:
    """Each array has a row for each quoted correlation."""

    turns: Floats  # how the fit turns the factors for a rise in the quote
    sigma: Floats  # and how sigma then moves to keep the matrix
    in_sigma: Floats  # the gradient of the model's correlation, with the factors fixed


def correlation_responses(model: Model) -> CorrelationResponses:
    return model.once("correlation responses", lambda: _correlation_responses(model))


def _correlation_responses(model: Model) -> CorrelationResponses:
    assert model.correlation_fit is not None
    fit, sizes, sigma = FactorFit.of(model), model.correlation_fit.sizes, model.surface.sigma
    sigma_in_sizes = np.zeros((len(sizes), *sigma.shape))
    if model.settings.flat_sigma is None:
        turned = map(fit.factors, sizes + _TURN_STEP * np.eye(len(sizes)))
        sigma_in_sizes = sigma_moves(model, map(model.problem.with_factors, turned)) / _TURN_STEP
    in_sigma = fit.pairs.in_sigma(model.dynamics.factors, sigma)
    # A turn moves sigma, which moves the correlations, which asks for a further turn.
    at_fixed_sigma = fit.sizes_in_errors(sizes, sigma)[:, : len(in_sigma)]
    loop = at_fixed_sigma @ np.tensordot(in_sigma, sigma_in_sizes, ((1, 2), (1, 2)))
    by_quote = np.linalg.solve(np.eye(len(sizes)) + loop, at_fixed_sigma).T
    return CorrelationResponses(
        by_quote @ fit.shapes, np.tensordot(by_quote, sigma_in_sizes, 1), in_sigma
    )
