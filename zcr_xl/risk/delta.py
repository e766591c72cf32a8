"""The delta ladder, with the quoted vols unchanged and the model recalibrated.

A bump moves the trade's flows, and moves sigma through the calibration. The engine's gradient
prices both moves, so the ladder needs no further simulation and has no more noise than the price.
The anchors move too, in closed form.
"""

from dataclasses import replace

import numpy as np

from zcr_xl.model import correlations
from zcr_xl.model.calibration import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.bumps import Bumps, quote_bumps
from zcr_xl.risk.pricing_runs import projected_on, value
from zcr_xl.risk.sensitivities import Ladder
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade

_CORRELATION_BUMP = 0.01
_POINT_STEPS = 0.004, 0.04  # in the correlation, and in the log of its decay
_AT_BOUND = 1e-4


def deltas(model: Model, trade: DatedTrade, settings: Settings, bumps: Bumps) -> Floats:
    """The change in PV under each move, for a notional of one."""
    run = value(model, trade, settings, risk=True)
    gradient, flows = run.unit_value.gradient, run.projected.flow_values()
    assert gradient is not None
    moves = [
        projected_on(curves, trade, run.settings).flow_values() - flows for curves in bumps.curves
    ]
    changes: Floats = np.array(moves) @ gradient.flows
    if run.anchoring:
        changes += list(map(run.anchoring.change_on, bumps.curves, bumps.desks))
    if gradient.sigma.any() and model.settings.flat_sigma is None:
        changes += np.tensordot(bumps.sigma_moves, gradient.sigma, 2)
    return changes + 0.0


def ladder(model: Model, trade: DatedTrade, settings: Settings, size: float) -> Ladder:
    """The delta to each quoted rate, and the risk to correlation where the model has any."""
    by_quote = size * deltas(model, trade, settings, quote_bumps(model))
    if settings.factor_count == 1 or settings.loading != "correlation":
        return Ladder(model.curves.quotes, by_quote, None)
    run, fit = value(model, trade, settings, risk=True), model.correlation_fit
    risk = np.zeros(len(fit.quotes) if fit else 1)
    if run.projected.option.dates or run.projected.structured_legs or run.projected.caplets:
        bumped = _refitted_factors if fit else _recorrelated
        for other, steps in model.once("correlation", lambda: bumped(model)):
            change = value(other, trade, settings, risk=False).unit_value.pv - run.unit_value.pv
            risk += size * change * steps
    named = zip((quote.name for quote in fit.quotes), risk.tolist(), strict=True) if fit else ()
    return Ladder(model.curves.quotes, by_quote, float(risk.sum()), tuple(named))


def _recorrelated(model: Model) -> list[tuple[Model, Floats]]:
    """The model with its correlation one point higher, or lower if that would pass one."""
    direction = 1.0 if model.settings.correlation + _CORRELATION_BUMP <= 1 else -1.0
    correlation = model.settings.correlation + direction * _CORRELATION_BUMP
    settings = replace(model.settings, correlation=correlation)
    return [(recalibrate(model, settings=settings), np.array([direction]))]


def _refitted_factors(model: Model) -> list[tuple[Model, Floats]]:
    """How the fitted correlation and decay respond to the quotes, where those are fitted.

    For each of the two that is not at a bound, it gives the model moved by a small step, and the
    number of such steps that a refit would take for +0.01 in each quoted correlation.
    """
    fit = model.correlation_fit
    assert fit is not None
    point = np.array([fit.correlation, np.log(fit.decay)])
    low, high = correlations.bounds(model.settings)
    steps = np.where(point + _POINT_STEPS < high, 1.0, -1.0) * _POINT_STEPS
    is_free = np.minimum(point - low, high - point) > _AT_BOUND
    others, slopes = [], []
    for step in np.diag(steps)[is_free]:
        settings = correlations.at_point(model.settings, point + step)
        others.append(other := recalibrate(model, settings=settings, correlations=()))
        slopes.append(correlations.measure(other, fit.quotes, settings).in_model - fit.in_model)
    priors = np.diag((correlations.PRIORS * steps)[is_free])
    errors = np.hstack([np.reshape(slopes, (len(others), len(fit.quotes))), priors])
    in_quotes = np.linalg.pinv(errors.T)[:, : len(fit.quotes)]
    return list(zip(others, _CORRELATION_BUMP * in_quotes, strict=True))
