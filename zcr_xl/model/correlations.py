"""The correlations between swap rates, and the fit of the factors to quoted ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from zcr_xl import limits
from zcr_xl.errors import ZcrError, about
from zcr_xl.market.cube import CorrelationQuote
from zcr_xl.market.swaps import check_horizon, forwards_and_annuities
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.model.factors import Factors
from zcr_xl.model.fit import CorrelationFit
from zcr_xl.model.instruments import payer_options
from zcr_xl.model.loadings import Loadings
from zcr_xl.model.model import Model
from zcr_xl.model.quadrature import quadrature
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import DECAYS, Settings

# The two are fitted as the correlation and the log of the decay. A unit of each, away from its
# setting, costs as much as this error in a quote. So the decay moves only where it has to.
PRIORS = np.array([0.002, 0.0005])
_HIGHEST = 0.9995
_ROUNDS, _SETTLED = 8, 2e-5


def swaptions(model: Model, expiry: Tenor, tenors: Sequence[Tenor]) -> tuple[AtmOptions, Floats]:
    """The options, and their forward rates."""
    curves = model.curves
    for tenor in tenors:
        if not (expiry.count and tenor.count):
            raise ZcrError(f"{expiry} x {tenor}: give an expiry and a tenor above zero.")
        check_horizon(curves, f"{expiry} x {tenor}", expiry.years + tenor.years)
    options = AtmOptions.of_cells(curves.convention, curves.today, [(expiry, t) for t in tenors])
    return options, forwards_and_annuities(curves, options.swaps)[0]


def correlations_in(
    model: Model, expiry: Tenor, tenors: Sequence[Tenor]
) -> Callable[[Factors], Floats]:
    """The swap rates' correlations to first order, for any factors on the model's sigma."""
    options, forwards = swaptions(model, expiry, tenors)
    flows = payer_options(model.curves, options.expiry, options.swaps, forwards).flows
    dues, due = np.unique(flows.due, return_inverse=True)
    weights = np.zeros((len(tenors), len(dues)))
    np.add.at(weights, (flows.owner, due), flows.value)
    mesh = model.dynamics.mesh
    rule = quadrature(mesh, options.expiry)

    def matrix(factors: Factors) -> Floats:
        loadings = Loadings(mesh, factors, *rule, dues).of(model.surface.sigma)
        moves = weights @ loadings.reshape(len(dues), -1)
        moves /= np.linalg.norm(moves, axis=1, keepdims=True)
        return np.asarray((moves @ moves.T).clip(-1.0, 1.0))

    return matrix


def _at_quotes(model: Model, quotes: Sequence[CorrelationQuote]) -> Callable[[Factors], Floats]:
    matrices = []
    for quote in quotes:
        with about(f"Correlations {quote.name}"):
            tenors = quote.first.tenor, quote.second.tenor
            matrices.append(correlations_in(model, quote.expiry.tenor, tenors))
    return lambda factors: np.array([matrix(factors)[0, 1] for matrix in matrices])


def measure(model: Model, quotes: tuple[CorrelationQuote, ...], fitted: Settings) -> CorrelationFit:
    """The model's correlations beside the quotes, with the settings that were fitted to them."""
    found = _at_quotes(model, quotes)(model.dynamics.factors)
    return CorrelationFit(quotes, found, fitted.correlation, fitted.correlation_decay)


def refuse_unfittable(settings: Settings, quotes: Sequence[CorrelationQuote]) -> None:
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


def as_point(settings: Settings) -> Floats:
    """The two fitted values: the correlation, and the log of the decay."""
    return np.array([settings.correlation, np.log(settings.correlation_decay)])


def at_point(settings: Settings, point: Floats) -> Settings:
    """The inverse of `as_point`."""
    decay = float(np.clip(np.exp(point[1]), *DECAYS))
    return replace(settings, correlation=float(point[0]), correlation_decay=decay)


def bounds(settings: Settings) -> tuple[Floats, Floats]:
    """The lowest and the highest point allowed."""
    third = np.sin(np.radians(settings.phi)) ** 2 if settings.factor_count == 3 else 0.0
    return np.array([third, np.log(DECAYS[0])]), np.array([_HIGHEST, np.log(DECAYS[1])])


def fit_factors(
    calibrated: Callable[[Settings], Model],
    settings: Settings,
    quotes: tuple[CorrelationQuote, ...],
) -> tuple[Model, Settings]:
    """The model at the best `correlation` and `correlation_decay`, and the settings with those.

    They are fitted with sigma fixed, and sigma is then calibrated again, until both settle.
    """
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    market, stated = np.array([quote.correlation for quote in quotes]), as_point(settings)
    allowed = bounds(settings)
    point = stated.clip(*allowed)
    for _ in range(_ROUNDS):
        model = calibrated(fitted := at_point(settings, point))
        at_quotes, factors = _at_quotes(model, quotes), model.dynamics.factors

        def errors(
            trial: Floats,
            at_quotes: Callable[[Factors], Floats] = at_quotes,
            horizon: float = factors.horizon,
        ) -> Floats:
            found = at_quotes(Factors.of(at_point(settings, trial), horizon, 0.0))
            return np.append(found - market, PRIORS * (trial - stated))

        result = least_squares(errors, point, bounds=allowed, x_scale=[0.1, 1.0], gtol=1e-14)
        if np.abs(result.fun - errors(point))[: len(quotes)].max() < _SETTLED:
            break
        point = result.x
    return model, fitted
