"""Replicating a trade's gradient in sigma by its anchors, and adjusting its value by them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.model.desk_vols import Marks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.anchor_periods import coupon_changes, with_adjustment
from zcr_xl.settings import Settings
from zcr_xl.trades.projected import ProjectedTrade

# Beside its misfit under smooth moves of sigma, a replication pays for the squares of its weights.
_SIZE_COST = 0.03


@dataclass(frozen=True, eq=False)
class Basket:
    """The anchors that a replication may weight. One with no desk vol counts for nothing."""

    vols: Floats  # normal, in the model
    jacobian: Floats  # (anchors, times, lives): their gradients in sigma
    gaps: Floats  # the desk's vols less the model's
    marks: Marks


@dataclass(frozen=True, eq=False)
class StaticHedge:
    """The options that hedge some coupons' barriers and strikes, with weights found beforehand."""

    adjustment: float
    in_sigma: Floats  # the gradient of those options in the model
    in_quotes: Floats
    in_blanks: Floats
    by_row: Floats  # the part of the adjustment in each row of the swap
    rows_in_anchors: Floats  # (rows, anchors): the derivatives of the rows in the basket's vols


@dataclass(frozen=True, eq=False)
class Replicated:
    """A valuation after anchoring. The other fields are those of `Anchoring`."""

    unit_value: UnitValue
    adjustment: float
    by_row: Floats
    weights: Floats  # for each anchor of the basket
    in_quotes: Floats
    noise: Floats | None


class LeastSquares:
    """The linear map from a gradient in sigma to the weights of the anchors."""

    def __init__(self, model: Model, jacobian: Floats) -> None:
        self._roughness = model.problem.roughness
        self._smooth = self._roughness.whitened(jacobian)
        overlaps = self._smooth @ self._smooth.T
        self._level = overlaps.diagonal().mean() or 1.0
        self._factor = cho_factor(overlaps / self._level + _SIZE_COST * np.eye(len(overlaps)))

    def weights(self, gradients: Floats) -> Floats:
        """(gradients, anchors)."""
        overlaps = self._smooth @ self._roughness.whitened(gradients).T / self._level
        return np.asarray(cho_solve(self._factor, overlaps).T)

    def move(self, gaps: Floats) -> Floats:
        """The move of sigma that changes any PV by its weights times these gaps."""
        solved = cho_solve(self._factor, gaps)
        return self._roughness.move_along(solved @ self._smooth) / self._level


def replicate(
    model: Model,
    trade: ProjectedTrade,
    settings: Settings,
    value: UnitValue,
    basket: Basket,
    hedge: StaticHedge | None = None,
) -> Replicated:
    """Adjust a value that has its gradient. The basket replicates what `hedge` leaves of that."""
    gradient, through_blanks = value.gradient, desk_vols(model).through_blanks
    assert gradient is not None
    least_squares = LeastSquares(model, basket.jacobian)

    # The first row is the gradient itself. Any others are its noise, which takes the same path.
    own = gradient.sigma - hedge.in_sigma if hedge else gradient.sigma
    gradients = np.array([own, *(() if gradient.noise is None else gradient.noise)])
    weights = least_squares.weights(gradients)
    missed = gradients - np.tensordot(weights, basket.jacobian, 1)
    missed += through_blanks(weights @ basket.marks.in_blanks)
    adjustment, *adjustment_noise = (weights @ basket.gaps).tolist()

    by_row = np.zeros(len(trade.rows))
    if trade.structured_legs or trade.caplets:
        move = least_squares.move(basket.gaps)
        by_row, extra_vega = coupon_changes(model, trade, settings, move)
        weights[0] += _in_proportion(extra_vega, weights[0], basket.vols)
        if hedge:  # The move has already taken the rows part of the way to the desk's vols.
            by_row += hedge.by_row - hedge.rows_in_anchors @ np.tensordot(basket.jacobian, move, 2)
    in_quotes = weights @ basket.marks.in_quotes
    if hedge:
        adjustment += hedge.adjustment
        missed[0] += through_blanks(hedge.in_blanks)
        in_quotes[0] += hedge.in_quotes

    has_noise = gradient.noise is not None
    adjusted, by_row = with_adjustment(trade, value, adjustment, by_row)
    adjusted = replace(
        adjusted,
        std_error=float(np.linalg.norm([value.std_error, *adjustment_noise])),
        gradient=replace(gradient, sigma=missed[0], noise=missed[1:] if has_noise else None),
    )
    noise = in_quotes[1:] if has_noise else None
    return Replicated(adjusted, adjusted.pv - value.pv, by_row, weights[0], in_quotes[0], noise)


def _in_proportion(change: float, weights: Floats, vols: Floats) -> Floats:
    """Further weights, in proportion to the sizes of these, whose sum with `vols` is `change`."""
    exposure = np.abs(weights) @ vols
    return np.asarray(change * np.abs(weights) / exposure) if exposure else np.zeros(len(weights))
