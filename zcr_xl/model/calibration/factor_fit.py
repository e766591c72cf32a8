"""Turning the factors until the model has the quoted correlations.

There is one shape of turn for each quote: the likeliest turn that would move that quote alone,
where a turn is a random walk along the curve that changes little over time. The shapes do not
depend on the vols, so the fit is a smooth function of them. Their sizes are found with sigma fixed,
sigma is calibrated again, and so on until both settle.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import CorrelationQuote, PairQuote
from zcr_xl.model.calibration.fit import CorrelationFit
from zcr_xl.model.closed_form.correlations import QuotedPairs
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import Settings

_LIVES = (0.0, 1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 45.0, 70.0)
_WALKS = 0.18, 0.06  # of theta and of phi, in radians over the first year of life
_HALF_WALK = 25.0  # the life at which they have halved
_PHI_LEVEL = 0.2  # radians
_OVER_TIME = 0.5  # the variance of a turn's changes over time, as a share of that of its mean
# A turn of one standard deviation costs as much as this error in a quote. Past `_FAR` of them the
# cost rises steeply, so that quotes which cannot be met do not twist the model.
_COST, _FAR = 0.001, 4.0
_TWO_SUFFICE = 0.001  # the largest miss with which two factors are kept
_LEAST_GAIN = 0.95  # a third must leave at most this share of the errors
ROUNDS, DRAFT_ROUNDS = 12, 2
_SETTLED = 1e-6
_STEPS, _HALVINGS, _LEAST_STEP = 40, 12, 1e-7

# Calibrates sigma for other factors, from a nearby model.
Recalibrate = Callable[[Model, Factors], Model]


def refuse_unfittable(settings: Settings, quotes: Sequence[PairQuote]) -> None:
    if settings.factor_count == 1:
        raise ZcrError(
            "Correlations: one factor moves all rates together, so it cannot fit them. Use "
            "factors=2 or 3 with engine auto, or leave the table out."
        )
    if settings.loading == "paper":
        raise ZcrError(
            "Correlations: loading=paper has nothing to fit to them. Use loading=correlation, or "
            "leave the table out."
        )
    if len(quotes) > limits.CORRELATION_QUOTES:
        raise ZcrError(
            f"Correlations: {len(quotes)} are given. Keep at most {limits.CORRELATION_QUOTES}."
        )


class FactorFit:
    """The shapes of turn from some factors, and the fit of their sizes."""

    def __init__(self, model: Model, quotes: tuple[CorrelationQuote, ...], start: Factors) -> None:
        self._quotes, self._start = quotes, replace(start, turns=None)
        self.pairs = QuotedPairs(model, quotes)
        self._market = np.array([quote.correlation for quote in quotes])
        expiries = sorted({quote.expiry.tenor.years for quote in quotes})
        self._mesh = Mesh((0.0, *expiries), _LIVES)
        walks = _random_turns(self._start, self._mesh)
        unturned = self._start.turned(self._mesh, np.zeros(len(walks)))
        in_walks = self.pairs.in_turns(unturned, np.ones(model.surface.sigma.shape)) @ walks
        self.shapes = np.linalg.qr(in_walks.T)[0].T @ walks.T  # (shapes, turns)

    @classmethod
    def of(cls, model: Model) -> "FactorFit":
        """The one that made this model's factors."""
        assert model.correlation_fit is not None
        return cls(model, model.correlation_fit.quotes, model.dynamics.factors)

    def factors(self, sizes: Floats) -> Factors:
        return self._start.turned(self._mesh, sizes @ self.shapes)

    def misses(self, sizes: Floats, sigma: Floats) -> Floats:
        return np.asarray(self.pairs.values(self.factors(sizes), sigma) - self._market)

    def errors(self, sizes: Floats, sigma: Floats) -> Floats:
        return np.append(self.misses(sizes, sigma), _COST * sizes * (1 + sizes @ sizes / _FAR**2))

    def sizes_in_errors(self, sizes: Floats, sigma: Floats) -> Floats:
        """The step of the sizes that undoes a unit of each error: the misses, then the costs."""
        in_misses = self.pairs.in_turns(self.factors(sizes), sigma) @ self.shapes.T
        growth = (1 + sizes @ sizes / _FAR**2) * np.eye(len(sizes))
        in_costs = _COST * (growth + 2 * np.outer(sizes, sizes) / _FAR**2)
        return np.linalg.pinv(np.vstack([in_misses, in_costs]))

    def best_sizes(self, sigma: Floats, start: Floats | None = None) -> Floats:
        """Gauss-Newton steps with sigma fixed."""
        sizes = np.zeros(len(self.shapes)) if start is None else start
        errors = self.errors(sizes, sigma)
        for _ in range(_STEPS):
            step = -self.sizes_in_errors(sizes, sigma) @ errors
            step /= max(float(np.linalg.norm(step)), 1.0)
            for _ in range(_HALVINGS):
                if np.linalg.norm(after := self.errors(sizes + step, sigma)) <= np.linalg.norm(
                    errors
                ):
                    break
                step /= 2
            else:
                break
            sizes, change, errors = sizes + step, np.abs(after - errors).max(), after
            if change < _LEAST_STEP:
                break
        return sizes

    def settle(self, model: Model, recalibrate: Recalibrate, sizes: Floats, rounds: int) -> Model:
        """The model whose sigma and factors fit together, from a start at these sizes."""
        tried, bettered = list[Floats](), list[Floats]()
        while True:
            model = recalibrate(model, self.factors(sizes))
            sigma = model.surface.sigma
            tried.append(sizes)
            bettered.append(self.best_sizes(sigma, sizes))
            misses = self.misses(sizes, sigma)
            change = np.abs(self.misses(bettered[-1], sigma) - misses).max()
            if change < _SETTLED or len(tried) == rounds:
                fit = CorrelationFit(
                    self._quotes,
                    self._market + misses,
                    model.dynamics.factors.pair_correlation,
                    self._start.decay,
                    sizes,
                )
                return replace(model, correlation_fit=fit)
            sizes = _extrapolated(np.array(tried), np.array(bettered))


def _extrapolated(tried: Floats, bettered: Floats) -> Floats:
    """Anderson's step: the mix of the rounds so far that would be bettered least."""
    steps = bettered - tried
    mix = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-6)[0]
    further = mix @ (bettered[:-1] - bettered[-1])
    is_safe = np.linalg.norm(further) < 2 * np.linalg.norm(steps[-1])
    return np.asarray(bettered[-1] + is_safe * further)


def _random_turns(factors: Factors, mesh: Mesh) -> Floats:
    """From independent normals to the values of `Turns`, (turns, normals).

    Theta's level means nothing, so it starts from zero.
    """
    logs = np.log1p(mesh.times)
    over_time = np.linalg.cholesky(1 + _OVER_TIME * np.exp(-np.abs(logs[:, None] - logs)))
    roots = np.sqrt(np.diff(mesh.lives)) / (1 + mesh.lives[1:] / _HALF_WALK)
    steps = np.append(0.0, _WALKS[0] * roots), np.append(_PHI_LEVEL, _WALKS[1] * roots)
    by_angle = [np.kron(over_time, np.tri(len(own)) * own) for own in steps[: factors.count - 1]]
    return np.asarray(block_diag(*by_angle))


def fit_factors(
    model: Model,
    quotes: tuple[CorrelationQuote, ...],
    recalibrate: Recalibrate,
    like: Model | None,
    rounds: int,
) -> Model:
    """The model on factors that meet the quotes: three, if it may choose and two fall short."""
    settings, sigma, factors = model.settings, model.surface.sigma, model.dynamics.factors
    earlier = like.correlation_fit if like else None
    may_choose = settings.factors is None and not (model.cube and settings.smile_parameters)
    if like and earlier and may_choose and earlier.quotes == quotes:
        has_three = like.dynamics.factors.count == 3
        fit = FactorFit(model, quotes, _with_third(model) if has_three else factors)
        return fit.settle(model, recalibrate, fit.best_sizes(sigma, earlier.sizes), rounds)
    fit = FactorFit(model, quotes, factors)
    sizes = fit.best_sizes(sigma)
    is_strained = np.abs(fit.misses(sizes, sigma)).max() > _TWO_SUFFICE or sizes @ sizes > _FAR**2
    if may_choose and is_strained:
        wider = FactorFit(model, quotes, _with_third(model))
        wider_sizes = wider.best_sizes(sigma)
        left = np.linalg.norm(wider.errors(wider_sizes, sigma))
        if left < _LEAST_GAIN * np.linalg.norm(fit.errors(sizes, sigma)):
            fit, sizes = wider, wider_sizes
    return fit.settle(model, recalibrate, sizes, rounds)


def _with_third(model: Model) -> Factors:
    settings = model.settings
    lowest = float(np.sin(np.radians(settings.phi)) ** 2)  # what the third factor alone gives
    three = replace(
        settings, factors=3, correlation=max(settings.correlation, lowest), smile_parameters=None
    )
    return Factors.of(three, model.dynamics.factors.horizon, 0.0)
