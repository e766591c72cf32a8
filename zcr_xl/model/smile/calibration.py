"""From a Gaussian calibration to one under the stochastic volatility.

Each quote's price is taken as its Gaussian price times a ratio. With the ratios fixed, sigma is
fitted as it is with no smile. The ratios then depend on that sigma, so the two are brought together
by Newton's method, in a few rounds.

The parameters are fitted before that, and twice: on the Gaussian surface, and then on an estimate
of the surface that those first parameters would need.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zcr_xl.market import black
from zcr_xl.model.calibration import solver
from zcr_xl.model.calibration.loose_fit import solve_within
from zcr_xl.model.calibration.newton import NewtonSystem
from zcr_xl.model.calibration.solver import if_above_floor, largest_move
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.closed_form.struck_prices import SmilePrices, unweighted
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.model import Model
from zcr_xl.model.smile.bonds import ExpiryBonds, bonds_by_expiry
from zcr_xl.model.smile.fit import SmileFit
from zcr_xl.model.smile.parameters import ParameterFit
from zcr_xl.model.smile.quotes import QuotedSmile, smile_in_model
from zcr_xl.numerics.arrays import Floats

_ROUNDS = 8
_SETTLED = 2e-7  # in normal vol
_LAST_MOVE = 0.02  # of a round's whole move of sigma: the next round mends what that leaves
_SAME_DERIVATIVES = 2e-4  # in normal vol: after a round this small, the derivatives are used again
_LEAST_LOG = 0.01  # a ratio nearer to one than this is not worth a secant
_MOST_CHANGE = 0.2  # in the log of a ratio, as foreseen from its derivatives


def with_smile(model: Model, refit_factors: Callable[[Model], Model]) -> Model:
    """The model has its cube, and a Gaussian fit. Its `fit` is left for the caller to renew.

    `refit_factors` may turn the factors to suit the new sigma, with the price ratios held.
    """
    quoted, given = QuotedSmile.of(model), model.settings.smile_parameters
    butterflies, surface = quoted.negative_butterflies(), _SurfaceFit(model)
    if given:
        vol = StochasticVol.of(given)
    else:
        fit = ParameterFit(model, quoted, butterflies)
        vol = fit.solve(model.surface.sigma, fit.start)
        vol = fit.solve(surface.estimate(vol), np.array(vol.parameters))
    model = surface.solve(vol)
    if (turned := refit_factors(model)) is not model:
        model = _SurfaceFit(turned).settled(turned)
    if quoted.marks.atm.in_blanks.any():  # A blank cell of the matrix stands at this model's vol.
        quoted = QuotedSmile.of(model)
    vols = smile_in_model(model, quoted.options, quoted.offsets)
    cube = model.cube_vols.cube
    return replace(model, smile_fit=SmileFit(cube, quoted.vols, vols, butterflies, not given))


def with_parameters(gaussian: Model, vol: StochasticVol) -> Model:
    """The model with sigma fitted to the matrix again, under this stochastic volatility."""
    return _SurfaceFit(gaussian).solve(vol)


class _SurfaceFit:
    """Fits sigma to the matrix for any parameters, starting from a model with a Gaussian fit."""

    def __init__(self, gaussian: Model) -> None:
        self._gaussian, instruments = gaussian, gaussian.problem.instruments
        dates = instruments.expiry, instruments.swaps
        self._expiries = list(bonds_by_expiry(gaussian.dynamics, gaussian.curves, *dates))

    def estimate(self, vol: StochasticVol) -> Floats:
        """A quick estimate of the surface that `solve` would find."""
        sigma = self._gaussian.surface.sigma
        if self._gaussian.settings.flat_sigma is not None:
            return sigma
        return np.maximum(sigma + self._step_for(self._first_ratios(vol)), sigma / 2)

    def solve(self, vol: StochasticVol) -> Model:
        """The model with these parameters."""
        model = replace(self._gaussian, stochastic_vol=vol)
        if model.settings.flat_sigma is not None:
            return self._measured(model)
        ratios = self._first_ratios(vol)
        first = _refitted(model, ratios, self._step_for(ratios))
        return self.settled(first or model)

    def settled(self, model: Model) -> Model:
        """From a sigma that is near its final one. Of all the rounds, the best fit is kept."""
        linearised = self._measured(model)
        rounds = [linearised]
        if model.settings.flat_sigma is not None:
            return linearised
        while _gap(rounds[-1]) > _SETTLED and len(rounds) < _ROUNDS:
            refitted = _next_round(rounds[-1], linearised)
            if refitted is None:
                break
            is_far = _gap(rounds[-1]) > _SAME_DERIVATIVES
            rounds.append(self._measured(refitted, with_feedback=is_far))
            linearised = rounds[-1] if is_far else linearised
        return min(rounds, key=_gap)

    def _first_ratios(self, vol: StochasticVol) -> Floats:
        """The ratios on the Gaussian surface, moved on by a secant towards their final values."""
        model, sigma = replace(self._gaussian, stochastic_vol=vol), self._gaussian.surface.sigma
        first = self._ratios(model)
        trial = model.problem.at(np.maximum(sigma + self._step_for(first), sigma / 2))
        second = self._ratios(replace(model, solution=replace(model.solution, trial=trial)))
        # Each further step would change the log of a ratio by about this share of the last change.
        share = np.log(second / first) / np.minimum(np.log(first), -_LEAST_LOG)
        return np.asarray(second * (second / first) ** (1 / (1 - share.clip(0, 0.5)) - 1))

    def _step_for(self, ratios: Floats) -> Floats:
        """The first-order move of the Gaussian surface that would make up for these ratios."""
        model, problem = self._gaussian, self._gaussian.problem
        shortfalls = (1 - 1 / ratios) * problem.targets / problem.normal_vegas
        return model.newton.step(np.zeros(model.surface.sigma.shape), shortfalls)[0]

    def _ratios(self, model: Model) -> Floats:
        return PricedQuotes(model, self._expiries).ratios

    def _measured(self, model: Model, *, with_feedback: bool = True) -> Model:
        """The model with the quotes' true ratios on its surface, and perhaps their gradients."""
        priced = PricedQuotes(model, self._expiries, in_sigma=with_feedback)
        feedback = priced.feedback() if with_feedback else model.feedback
        return replace(model, price_ratios=priced.ratios, feedback=feedback)


class PricedQuotes:
    """The quoted swaptions and caps under the stochastic volatility, as in `SmilePrices`."""

    def __init__(
        self,
        model: Model,
        expiries: list[ExpiryBonds] | None = None,
        *,
        in_sigma: bool = False,
        in_parameters: bool = False,
    ) -> None:
        self._trial, instruments = model.solution.trial, model.problem.instruments
        time, forward, strike = instruments.time, instruments.forward, instruments.strike
        options = AtmOptions(instruments.expiry, time, np.zeros(len(time)), instruments.swaps)
        offsets = (strike - forward)[:, None]
        mix = unweighted if in_sigma else None
        self._options = SmilePrices(
            model, options, offsets, expiries=expiries, mix=mix, in_parameters=in_parameters
        )
        prices, vegas = black.call(black.NORMAL, forward, strike, self._options.vols[:, 0], time)
        self._total, self._vegas = instruments.total, instruments.annuity * vegas
        self.ratios = self._total(instruments.annuity * prices) / self._total(
            self._trial.prices.values
        )

    def feedback(self) -> Floats:
        """How sigma moves the quotes' normal vols through the ratios, (quotes, times, lives)."""
        gradients = self._total(self._vegas[:, None, None] * self._options.jacobian)
        gradients -= self.ratios[:, None, None] * self._total(self._trial.option_jacobian)
        return gradients / self._trial.problem.normal_vegas[:, None, None]

    def vols_in_parameters(self) -> Floats:
        """How the quotes' normal vols move with sigma fixed, (quotes, parameters)."""
        by_option = self._vegas[:, None] * self._options.in_parameters[:, 0]
        return self._total(by_option) / self._trial.problem.normal_vegas[:, None]


def _unsettled(model: Model) -> Floats:
    """In normal vol, how far the true ratios are from those that sigma was fitted with."""
    problem = model.problem
    assert model.price_ratios is not None
    return (model.price_ratios / problem.ratios - 1) * problem.targets / problem.normal_vegas


def _gap(model: Model) -> float:
    return float(np.abs(_unsettled(model)).max())


def _next_round(model: Model, linearised: Model) -> Model | None:
    """One step of Newton's method on the ratios, with the derivatives of a nearby model."""
    assert model.price_ratios is not None and linearised.feedback is not None
    problem = model.problem
    step = -np.tensordot(_unsettled(model), linearised.sigma_in_quotes, 1)
    foreseen = np.tensordot(linearised.feedback, step, 2) * problem.normal_vegas / problem.targets
    ratios = model.price_ratios * np.exp(foreseen.clip(-_MOST_CHANGE, _MOST_CHANGE))
    return _refitted(model, ratios, step, linearised.newton)


def _refitted(
    model: Model, ratios: Floats, step: Floats, nearby: NewtonSystem | None = None
) -> Model | None:
    """Fit sigma with these ratios, which are foreseen to move it by `step`."""
    problem, earlier = model.problem.with_ratios(ratios), model.solution
    tolerance = model.settings.fit_tolerance - 1e4 * _SETTLED  # It must hold with the true ratios.
    found = solve_within(problem, tolerance) if tolerance > 0 and not model.is_smooth else None
    if found is None and (sigma := earlier.trial.sigma + step).min() > 0:
        last_move = max(_LAST_MOVE * largest_move(step), solver.SETTLED)
        found = if_above_floor(
            solver.descend(replace(earlier, trial=problem.at(sigma)), last_move, nearby)
        )
    afresh = solver.solve_smooth if model.is_smooth else solver.solve
    found = found or solver.solve_like(problem, earlier) or afresh(problem)
    return replace(model, solution=replace(found, norms=earlier.norms)) if found else None
