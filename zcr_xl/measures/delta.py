"""The delta ladder, with the quoted vols unchanged and the model recalibrated.

A bump moves the trade's flows, and moves sigma through the calibration. The engine's gradient
prices both moves, so the ladder needs no further simulation and has no more noise than the price.
The anchors move too, in closed form.
"""

from dataclasses import replace

import numpy as np

from zcr_xl.measures.sensitivities import Ladder
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.bumps import Bumps, quote_bumps
from zcr_xl.pricing.correlation_risk import in_correlations, with_correlations_held
from zcr_xl.pricing.valuation import projected_on, value
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade

_CORRELATION_BUMP = 0.01


def deltas(model: Model, trade: DatedTrade, settings: Settings, bumps: Bumps) -> Floats:
    """The change in PV under each move, for a notional of one."""
    run = value(model, trade, settings, risk=True)
    gradient, flows = with_correlations_held(model, run), run.projected.flow_values()
    moves = [
        projected_on(curves, trade, run.settings).flow_values() - flows for curves in bumps.curves
    ]
    changes: Floats = np.array(moves) @ gradient.flows
    if run.anchoring:
        changes += list(map(run.anchoring.change_on, bumps.curves, bumps.desks))
    if gradient.sigma.any() and model.settings.flat_sigma is None:
        changes += np.tensordot(bumps.sigma_moves, gradient.sigma, 2)
    if gradient.turns is not None:  # The factors turn to undo these moves.
        changes -= bumps.correlation_moves @ in_correlations(model, run)
    return changes + 0.0


def ladder(model: Model, trade: DatedTrade, settings: Settings, size: float) -> Ladder:
    """The delta to each quoted rate, and the risk to correlation where the model has any."""
    by_quote = size * deltas(model, trade, settings, quote_bumps(model))
    if settings.factor_count == 1 or settings.loading != "correlation":
        return Ladder(model.curves.quotes, by_quote, None)
    run, fit = value(model, trade, settings, risk=True), model.correlation_fit
    if fit:
        risks = dict(zip(fit.quotes, (size * in_correlations(model, run)).tolist(), strict=True))
        each = {quote.name: _CORRELATION_BUMP * risk + 0.0 for quote, risk in risks.items()}
        of_options = {
            f"{quote.name} {quote.source.kind}": quote.per_bp * risk + 0.0
            for quote, risk in risks.items()
            if quote.source
        }
        return Ladder(model.curves.quotes, by_quote, sum(each.values()), each, of_options)
    risk = 0.0
    if run.projected.option.dates or run.projected.structured_legs or run.projected.caplets:
        other, direction = model.once("correlation", lambda: _recorrelated(model))
        change = value(other, trade, settings, risk=False).unit_value.pv - run.unit_value.pv
        risk = size * change * direction
    return Ladder(model.curves.quotes, by_quote, risk)


def _recorrelated(model: Model) -> tuple[Model, float]:
    """The model with its correlation one point higher, or lower if that would pass one."""
    direction = 1.0 if model.settings.correlation + _CORRELATION_BUMP <= 1 else -1.0
    correlation = model.settings.correlation + direction * _CORRELATION_BUMP
    return recalibrate(model, settings=replace(model.settings, correlation=correlation)), direction
