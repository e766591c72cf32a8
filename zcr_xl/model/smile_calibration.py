"""From a Gaussian calibration to one under the stochastic volatility.

Each quote's price is taken as its Gaussian price times a ratio. With the ratios held, sigma is
fitted as ever. The ratios then depend on that sigma, so the two are brought together by Newton's
method. The parameters are fitted before the first round, and again after it.
"""

from dataclasses import replace

import numpy as np

from zcr_xl.market import black
from zcr_xl.model import solver
from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.model.loose_fit import solve_within
from zcr_xl.model.model import Model
from zcr_xl.model.problem import Problem
from zcr_xl.model.smile_fit import SmileFit
from zcr_xl.model.smile_parameters import ParameterFit
from zcr_xl.model.smile_quotes import QuotedSmile
from zcr_xl.model.solver import Solution
from zcr_xl.model.stochastic_vol import StochasticVol
from zcr_xl.model.struck_prices import SmilePrices
from zcr_xl.numerics.arrays import Floats

_ROUNDS = 8
_SETTLED = 2e-7  # in normal vol
_LAST_MOVE = 0.02  # of a round's whole move of sigma: the next round mends what that leaves
_SAME_FEEDBACK = 2e-4  # in normal vol: after a round this small, the ratios' gradients are kept


def with_smile(model: Model) -> Model:
    """The model has its cube, and a Gaussian fit. Its `fit` is left for the caller to renew."""
    quoted, given = QuotedSmile.of(model), model.settings.smile_parameters
    butterflies = quoted.negative_butterflies()
    if given:
        vol = StochasticVol.of(given)
    else:
        fit = ParameterFit(model, quoted, butterflies)
        vol = fit.solve(model.surface.sigma, fit.start)
        model = _refitted(_measured(replace(model, stochastic_vol=vol))) or model
        vol = fit.solve(model.surface.sigma, np.array(vol.parameters))
    model = _with_parameters(model, vol)
    quoted = QuotedSmile.of(model)  # A blank cell of the matrix stands at this model's vol.
    vols = SmilePrices(model, quoted.options, quoted.offsets).vols
    cube = model.cube_vols.cube
    return replace(model, smile_fit=SmileFit(cube, quoted.vols, vols, butterflies, not given))


def _with_parameters(model: Model, vol: StochasticVol) -> Model:
    """The model with these parameters, and with sigma fitted again. The best round is kept."""
    rounds = [_measured(replace(model, stochastic_vol=vol))]
    gaps = [np.abs(_unsettled(rounds[0])).max()]
    while gaps[-1] > _SETTLED and len(rounds) < _ROUNDS and (refitted := _refitted(rounds[-1])):
        rounds.append(_measured(refitted, afresh=gaps[-1] > _SAME_FEEDBACK))
        gaps.append(np.abs(_unsettled(rounds[-1])).max())
    return rounds[int(np.argmin(gaps))]


class PricedQuotes:
    """The quoted swaptions and caps under the stochastic volatility."""

    def __init__(
        self, model: Model, *, in_sigma: bool = False, in_parameters: bool = False
    ) -> None:
        self._problem, instruments = model.problem, model.problem.instruments
        time, forward, strike = instruments.time, instruments.forward, instruments.strike
        options = AtmOptions(instruments.expiry, time, np.zeros(len(time)), instruments.swaps)
        offsets = (strike - forward)[:, None]
        mixes = [np.ones(offsets.shape)] if in_sigma else []
        self._options = SmilePrices(
            model, options, offsets, mixes=mixes, in_parameters=in_parameters
        )
        prices, vegas = black.call(black.NORMAL, forward, strike, self._options.vols[:, 0], time)
        self.prices = instruments.total(instruments.annuity * prices)
        self._vegas = instruments.annuity * vegas

    def prices_in_sigma(self) -> Floats:
        """(quotes, times, lives)."""
        by_option = self._vegas[:, None, None] * self._options.jacobians[0]
        return self._problem.instruments.total(by_option)

    def vols_in_parameters(self) -> Floats:
        """How the quotes' normal vols move with sigma fixed, (quotes, parameters)."""
        by_option = self._vegas[:, None] * self._options.in_parameters[:, 0]
        return self._problem.instruments.total(by_option) / self._problem.normal_vegas[:, None]


def _measured(model: Model, *, afresh: bool = True) -> Model:
    """The model with the quotes' true ratios on its surface, and their gradients."""
    trial, problem = model.solution.trial, model.problem
    instruments, priced = problem.instruments, PricedQuotes(model, in_sigma=afresh)
    ratios = priced.prices / instruments.total(trial.prices.values)
    if not afresh:
        return replace(model, price_ratios=ratios)
    gradients = priced.prices_in_sigma()
    gradients -= ratios[:, None, None] * instruments.total(trial.option_jacobian)
    feedback = gradients / problem.normal_vegas[:, None, None]
    return replace(model, price_ratios=ratios, feedback=feedback)


def _unsettled(model: Model) -> Floats:
    """In normal vol, how far the true ratios are from those that sigma was fitted with."""
    problem = model.problem
    assert model.price_ratios is not None
    return (model.price_ratios / problem.ratios - 1) * problem.targets / problem.normal_vegas


def _from(problem: Problem, earlier: Solution, step: Floats) -> Solution | None:
    """With the earlier regularisation, from a surface that is foreseen to be near."""
    sigma = earlier.trial.sigma + step
    if not sigma.min() > 0:
        return None
    settled = max(_LAST_MOVE * np.abs(step).max(), solver.SETTLED)
    found = solver.descend(replace(earlier, trial=problem.at(sigma)), settled)
    return found if found and found.is_above_floor else None


def _refitted(model: Model) -> Model | None:
    """One round. None if sigma is not to be fitted, or no surface above the floor is found."""
    if model.settings.flat_sigma is not None:
        return None
    problem, earlier, tolerance = model.problem, model.solution, model.settings.fit_tolerance
    assert model.price_ratios is not None and model.feedback is not None
    step = -np.tensordot(_unsettled(model), model.sigma_in_quotes, 1)
    foreseen = np.tensordot(model.feedback, step, 2) * problem.normal_vegas / problem.targets
    problem = problem.with_ratios(model.price_ratios * np.exp(foreseen.clip(-0.2, 0.2)))
    tolerance -= 1e4 * _SETTLED  # so that it still holds with the true ratios
    found = solve_within(problem, tolerance) if tolerance > 0 else None
    found = found or _from(problem, earlier, step)
    found = found or solver.solve_like(problem, earlier) or solver.solve(problem)
    return replace(model, solution=replace(found, norms=earlier.norms)) if found else None
