"""The risk to the smile's skew and wings, by expiry, with the vols at the money held.

A move of the cube reaches a price in two ways. The anchors' marks move. And the stochastic
volatility is fitted again, which the engine's gradient in its parameters prices.
"""

from itertools import product

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import SmileMove
from zcr_xl.model.desk_vols import DeskVols
from zcr_xl.model.implied import NO_SMILE
from zcr_xl.model.model import Model
from zcr_xl.model.smile_responses import parameter_responses
from zcr_xl.risk.bumps import BASIS_POINT
from zcr_xl.risk.pricing_runs import value
from zcr_xl.risk.sensitivities import SmileRisk
from zcr_xl.risk.vega import in_parameters
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade

_SMALL = 0.01  # of a basis point: a quoted cap's strip does not follow the smile in a straight line


def smile_risk(model: Model, trade: DatedTrade, settings: Settings, size: float) -> SmileRisk:
    if model.cube is None or model.smile_fit is None:
        raise ZcrError(NO_SMILE)
    run = value(model, trade, settings, risk=True)
    risk = np.zeros((len(model.cube.expiries), 2))
    if run.anchoring:
        desks = model.once("smile desks", lambda: _moved_desks(model))
        changes = [run.anchoring.change_on(model.curves, desk) for desk in desks]
        unmoved = run.anchoring.change_on(model.curves, DeskVols(model, model.curves))
        risk += (np.reshape(changes, risk.shape) - unmoved) / _SMALL
    gradient = run.unit_value.gradient
    if gradient and gradient.parameters is not None and (responses := parameter_responses(model)):
        risk += BASIS_POINT * np.tensordot(in_parameters(model, gradient), responses.in_moves, 1)
    skew, wings = size * risk.T + 0.0
    return SmileRisk(
        tuple(map(str, model.cube.expiries)), skew, wings, not model.smile_fit.is_fitted
    )


def _moved_desks(model: Model) -> list[DeskVols]:
    assert model.cube is not None
    size = _SMALL * BASIS_POINT
    moves = product(model.cube.expiries, ((size, 0.0), (0.0, size)))
    cubes = [model.cube.moved(SmileMove(*sizes, expiry)) for expiry, sizes in moves]
    return [DeskVols(model, model.curves, cube) for cube in cubes]
