"""How a calibration under a smile would follow a small move of its quotes.

Only risk needs these derivatives, so they are found when it first asks for them.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from zcr_xl.model.model import Model
from zcr_xl.model.smile.bonds import ExpiryVols
from zcr_xl.model.smile.calibration import PricedQuotes
from zcr_xl.model.smile.parameters import SOFT_BP, ParameterFit, Shapes
from zcr_xl.model.smile.quotes import QuotedSmile
from zcr_xl.numerics.arrays import Floats

_SIGMA_STEP, _CURVATURE_STEP = 1e-6, 1e-3
_MOST_FLATTENING = 0.9  # of the loss's curvature, in any direction, by that of the errors


@dataclass(frozen=True, eq=False)
class ParameterResponses:
    """The derivatives of the fitted parameters."""

    in_quotes: Floats  # (parameters, the matrix's quotes and the caps), in their normal vols
    in_moves: Floats  # (parameters, the cube's expiries, 2), in the skew and in the wings


def parameter_responses(model: Model) -> ParameterResponses | None:
    """None where there is no smile, or where its parameters were given and not fitted."""
    if model.smile_fit is None or not model.smile_fit.is_fitted:
        return None
    return model.once("parameter responses", lambda: _parameter_responses(model))


def sigma_in_parameters(model: Model) -> Floats:
    """How sigma moves with each parameter so as to keep the matrix, (parameters, times, lives)."""

    def make() -> Floats:
        assert model.stochastic_vol is not None
        if model.settings.flat_sigma is not None:
            return np.zeros((len(model.stochastic_vol.parameters), *model.surface.sigma.shape))
        quotes_in_parameters = PricedQuotes(model, in_parameters=True).vols_in_parameters()
        return -np.tensordot(quotes_in_parameters.T, model.sigma_in_quotes, 1)

    return model.once("sigma in parameters", make)


def _parameter_responses(model: Model) -> ParameterResponses:
    assert model.smile_fit is not None and model.stochastic_vol is not None
    quoted, sigma = QuotedSmile.of(model), model.surface.sigma
    fit = ParameterFit(model, quoted, model.smile_fit.negative_butterflies)
    # Sigma has moved a little since the last fit, and the derivatives hold only at a minimum.
    best = np.array(fit.solve(sigma, np.array(model.stochastic_vol.parameters)).parameters)
    surface = fit.on(sigma)
    shapes, used_cells = fit.shapes(surface, best), fit.cells[np.nonzero(fit.is_used)[0]]

    def shapes_along(move: Floats) -> Floats:
        moved = fit.shapes(fit.on(sigma + _SIGMA_STEP * move), best)
        return np.asarray((moved.values - shapes.values) / _SIGMA_STEP)

    # The parameters are fitted twice. The first fit moves sigma, and that moves the second.
    one_fit = -_minimum_in_errors(fit, surface, shapes)[:, : len(fit.weights)] * fit.weights
    vols_through_sigma = quoted.atm[used_cells] * list(
        map(shapes_along, sigma_in_parameters(model))
    )
    in_market = one_fit - one_fit @ vols_through_sigma.T @ one_fit

    # A cell's vol at the money moves its quotes, and its sigma, which flattens its smile. Sigma is
    # taken to move as it would with the whole matrix, so that the vega stays in the cell.
    quotes_in_atm = quoted.marks.in_atm[np.ix_(fit.cells, fit.strikes)][fit.is_used]
    flattening = quoted.atm[used_cells] * shapes_along(_sigma_in_level(model))
    in_atm = in_market * (quotes_in_atm - shapes.values - flattening)
    moves = model.cube_vols.in_moves(quoted.options.time[fit.cells], fit.offsets)[fit.is_used]
    return ParameterResponses(
        in_quotes=in_atm @ np.nan_to_num(quoted.marks.atm.in_quotes[used_cells]),
        in_moves=np.tensordot(in_market, moves, 1),
    )


def _sigma_in_level(model: Model) -> Floats:
    """How sigma moves with a parallel move of the quotes' normal vols."""
    if model.settings.flat_sigma is not None:
        return np.ones(model.surface.sigma.shape)
    return np.asarray(model.sigma_in_quotes.sum(axis=0))


def _minimum_in_errors(fit: ParameterFit, surface: list[ExpiryVols], best: Shapes) -> Floats:
    """The derivatives of the best parameters in a constant added to each error.

    The result is (parameters, errors). A parameter that is at its bound stays there. Some
    directions are nearly flat, so the errors' own curvature counts, where it leaves a minimum.
    """
    parameters, errors = np.array(best.vol.parameters), fit.errors(best)
    is_free, softness = fit.is_free(parameters), (1 + (errors / SOFT_BP) ** 2) ** -0.5
    slopes = fit.errors_in_parameters(best)[:, is_free].T
    gradient_in_errors = slopes * softness**3
    hessian = gradient_in_errors @ slopes.T

    def loss_beyond_slopes(step: Floats) -> float:
        """The part of the loss's change that comes from the errors' curvature."""
        moved = parameters.copy()
        moved[is_free] += _CURVATURE_STEP * step
        changes = (fit.errors(fit.shapes(surface, moved)) - errors) / _CURVATURE_STEP
        return float((errors * softness) @ (changes - step @ slopes)) / _CURVATURE_STEP

    steps, curvature = np.eye(len(slopes)), np.zeros(hessian.shape)
    alone = [loss_beyond_slopes(step) for step in steps]
    for i, j in combinations_with_replacement(range(len(steps)), 2):
        together = loss_beyond_slopes(steps[i] + steps[j])
        curvature[i, j] = curvature[j, i] = together - alone[i] - alone[j]
    if np.all(np.linalg.eigvalsh(_MOST_FLATTENING * hessian + curvature) > 0):
        hessian += curvature
    found = np.zeros((len(parameters), len(errors)))
    found[is_free] = -np.linalg.solve(hessian, gradient_in_errors)
    return found
