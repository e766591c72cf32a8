"""The risk to the smile's skew and wings, by expiry, with the vols at the money fixed.

A move of the cube reaches a price in two ways. The anchors' marks move. And the stochastic
volatility is fitted again, which the engine's gradient in its parameters prices.

That gradient keeps each path's exercise date. This would cost nothing if the exercise rule were
perfect, but the wings move just the paths on which it is least sure. So the totals of a callable
with no barriers are set right by simulations that learn the rule again.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from zcr_xl.market.cube import SmileMove
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import TOTAL, Row, Table, numbers
from zcr_xl.measures.vega import in_parameters
from zcr_xl.model.dynamics.diffusion import OtherSigma
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.implied import smile_fit_of
from zcr_xl.model.marks.desk_vols import DeskVols
from zcr_xl.model.model import Model
from zcr_xl.model.smile.responses import parameter_responses, sigma_in_parameters
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.bumps import BASIS_POINT
from zcr_xl.pricing.correlation_risk import with_correlations_held
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.formula.nodes import Positive, has
from zcr_xl.trades.projection.projected import ProjectedTrade

_PARAMETERS_HELD = (
    "smile_parameters are held, so this is the risk through the anchors alone. "
    "Clear them for the whole of it."
)
_SMALL = 0.01  # of a basis point: caplet vols from quoted caps do not follow the smile in a line
_PARAMETER_STEP = 0.12  # the largest move of any parameter, each way, in those simulations


@dataclass(frozen=True, eq=False)
class SmileRisk:
    """PV changes by expiry of the cube. Vols are normal."""

    expiries: tuple[str, ...]
    skew: Floats  # for +1 bp in the vol at +100 bp less that at -100 bp
    wings: Floats  # for +1 bp in both of them
    parameters_held: bool  # if so, the smile moves the trade's anchors alone


def _smile_risk(valuation: Valuation) -> SmileRisk:
    fit = smile_fit_of(valuation.model)
    risk = np.zeros((len(fit.cube.expiries), 2)) + _through_parameters(valuation)
    if valuation.anchoring:
        risk += _through_marks(valuation.model, valuation.anchoring)
    skew, wings = valuation.size * risk.T + 0.0
    return SmileRisk(tuple(map(str, fit.cube.expiries)), skew, wings, not fit.is_fitted)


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


def _through_parameters(valuation: Valuation) -> Floats | float:
    """(expiries, 2). It is zero for a trade in closed form, or where the parameters are given."""
    model, gradient, anchoring = valuation.model, valuation.gradient, valuation.anchoring
    if gradient.parameters is None or not (responses := parameter_responses(model)):
        return 0.0
    moves = BASIS_POINT * responses.in_moves
    risk = np.tensordot(in_parameters(model, with_correlations_held(valuation)), moves, 1)
    if not _needs_new_rule(valuation.projected):
        return risk
    unanchored = anchoring.engine_gradient if anchoring else gradient
    assert unanchored is not None
    by_gradient = np.tensordot(in_parameters(model, unanchored), moves, 1)
    by_simulation = [_simulated_change(valuation, move) for move in moves.sum(axis=1).T]
    # Each expiry takes a share of the difference by the size of its own risk.
    sizes = np.abs(by_gradient) + np.finfo(float).tiny
    return np.asarray(risk + (by_simulation - by_gradient.sum(axis=0)) * sizes / sizes.sum(axis=0))


def _needs_new_rule(trade: ProjectedTrade) -> bool:
    """Whether it has an exercise rule, and nothing that would make a difference of PVs noisy."""
    has_barrier = any(has(leg.formula, Positive) for leg in trade.structured_legs)
    return len(trade.option.dates) > 1 and not (has_barrier or trade.memory)


def _simulated_change(valuation: Valuation, move: Floats) -> float:
    """The simulated value's derivative along a move of the parameters, with sigma following."""
    model = valuation.model
    assert model.stochastic_vol is not None
    if not move.any():
        return 0.0
    anchored = valuation.anchoring.sigma if valuation.anchoring else None
    start = model.surface.sigma if anchored is None else anchored
    step = _PARAMETER_STEP / np.abs(move).max()
    pvs = []
    for shift in (step * move, -step * move):
        sigma = start + np.tensordot(shift, sigma_in_parameters(model), 1)
        vol = StochasticVol.of(model.stochastic_vol.parameters + shift)
        pvs.append(valuation.simulated_pv(OtherSigma(model.dynamics, sigma, vol)))
    return float((pvs[0] - pvs[1]) / (2 * step))


def _table(results: Results[SmileRisk]) -> Table:
    risk = results.required()
    rows: list[Row] = [*zip(risk.expiries, risk.skew.tolist(), risk.wings.tolist(), strict=True)]
    rows += [(TOTAL, float(risk.skew.sum()), float(risk.wings.sum()))] if results.totals else []
    unit = "per +1 normal bp" + (", with smile_parameters held" if risk.parameters_held else "")
    note = (
        "The vols at the money are held. Skew is the vol at +100 bp less that at -100 bp, and the "
        "wings are both of them."
    )
    warning = _PARAMETERS_HELD if risk.parameters_held else ""
    return Table(
        "expiry", numbers("skew", "wings"), rows, unit, note, warning, totals=results.totals
    )


def _record(risk: SmileRisk) -> object:
    return vars(risk) | {"net_skew": risk.skew.sum(), "net_wings": risk.wings.sum()}


SMILE_RISK = Measure("smile_risk", _smile_risk, _table, check=smile_fit_of, record=_record)
