"""The risk to the smile's skew and wings, by expiry, with the vols at the money fixed.

A move of the cube reaches a price in two ways. The anchors' marks move. And the stochastic
volatility is fitted again, which the engine's gradient in its parameters prices.

That gradient keeps each path's exercise date. This would cost nothing if the exercise rule were
perfect, but the wings move just the paths on which it is least sure. So the totals of a callable
with no barriers are set right by simulations that learn the rule again.
"""

from itertools import product

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import SmileMove
from zcr_xl.measures.sensitivities import SmileRisk
from zcr_xl.measures.vega import in_parameters
from zcr_xl.model.dynamics.diffusion import OtherSigma
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.implied import NO_SMILE
from zcr_xl.model.marks.desk_vols import DeskVols
from zcr_xl.model.model import Model
from zcr_xl.model.smile.responses import parameter_responses, sigma_in_parameters
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.bumps import BASIS_POINT
from zcr_xl.pricing.correlation_risk import with_correlations_held
from zcr_xl.pricing.valuation import PricingRun, value
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.formula.nodes import Positive, has
from zcr_xl.trades.projection.projected import ProjectedTrade

_SMALL = 0.01  # of a basis point: caplet vols from quoted caps do not follow the smile in a line
_PARAMETER_STEP = 0.12  # the largest move of any parameter, each way, in those simulations


def smile_risk(model: Model, trade: DatedTrade, settings: Settings, size: float) -> SmileRisk:
    if model.cube is None or model.smile_fit is None:
        raise ZcrError(NO_SMILE)
    run = value(model, trade, settings, risk=True)
    risk = np.zeros((len(model.cube.expiries), 2))
    if run.anchoring:
        risk += _through_marks(model, run.anchoring)
    risk += _through_parameters(model, run)
    skew, wings = size * risk.T + 0.0
    expiries = tuple(map(str, model.cube.expiries))
    return SmileRisk(expiries, skew, wings, not model.smile_fit.is_fitted)


def _through_marks(model: Model, anchoring: Anchoring) -> Floats:
    """(expiries, 2), for one bp of skew and of wings."""
    unmoved, *moved = model.once("smile desks", lambda: _moved_desks(model))
    changes = np.reshape([anchoring.change_on(model.curves, desk) for desk in moved], (-1, 2))
    return np.asarray((changes - anchoring.change_on(model.curves, unmoved)) / _SMALL)


def _moved_desks(model: Model) -> list[DeskVols]:
    """The desk's vols as they are, and then after each small move of each expiry's smile."""
    assert model.cube is not None
    size = _SMALL * BASIS_POINT
    moves = product(model.cube.expiries, ((size, 0.0), (0.0, size)))
    cubes = [model.cube.moved(SmileMove(*sizes, expiry)) for expiry, sizes in moves]
    return [DeskVols(model, model.curves, cube) for cube in (None, *cubes)]


def _through_parameters(model: Model, run: PricingRun) -> Floats | float:
    """(expiries, 2). It is zero for a trade in closed form, or where the parameters are given."""
    gradient = run.unit_value.gradient
    if not gradient or gradient.parameters is None or not (responses := parameter_responses(model)):
        return 0.0
    moves = BASIS_POINT * responses.in_moves
    risk = np.tensordot(in_parameters(model, with_correlations_held(model, run)), moves, 1)
    if not _needs_new_rule(run.projected):
        return risk
    unanchored = run.anchoring.engine_gradient if run.anchoring else gradient
    assert unanchored is not None
    by_gradient = np.tensordot(in_parameters(model, unanchored), moves, 1)
    by_simulation = [_simulated_change(model, run, move) for move in moves.sum(axis=1).T]
    # Each expiry takes a share of the difference by the size of its own risk.
    sizes = np.abs(by_gradient) + np.finfo(float).tiny
    return np.asarray(risk + (by_simulation - by_gradient.sum(axis=0)) * sizes / sizes.sum(axis=0))


def _needs_new_rule(trade: ProjectedTrade) -> bool:
    """Whether it has an exercise rule, and nothing that would make a difference of PVs noisy."""
    has_barrier = any(has(leg.formula, Positive) for leg in trade.structured_legs)
    return len(trade.option.dates) > 1 and not (has_barrier or trade.memory)


def _simulated_change(model: Model, run: PricingRun, move: Floats) -> float:
    """The simulated value's derivative along a move of the parameters, with sigma following."""
    assert model.stochastic_vol is not None
    if not move.any():
        return 0.0
    anchored = run.anchoring.sigma if run.anchoring else None
    start = model.surface.sigma if anchored is None else anchored
    step = _PARAMETER_STEP / np.abs(move).max()
    pvs = []
    for shift in (step * move, -step * move):
        sigma = start + np.tensordot(shift, sigma_in_parameters(model), 1)
        vol = StochasticVol.of(model.stochastic_vol.parameters + shift)
        moved = OtherSigma(model.dynamics, sigma, vol)
        pvs.append(dispatch.run_engine(moved, run.projected, run.settings, risk=False).pv)
    return float((pvs[0] - pvs[1]) / (2 * step))
