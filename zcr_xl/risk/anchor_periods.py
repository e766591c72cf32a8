"""Sharing the anchors' adjustment between the periods of the swap and the option."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.model.diffusion import OtherSigma
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import in_parallel
from zcr_xl.settings import Settings
from zcr_xl.trades.formula import Positive, walk
from zcr_xl.trades.projected import ProjectedTrade

_PATHS = 2048  # Both simulations are on the same paths, so few are enough.
_STEP = 0.1  # of the move of sigma


def coupon_changes(
    model: Model, trade: ProjectedTrade, settings: Settings, move: Floats
) -> tuple[Floats, float]:
    """Each coupon's first-order response to a move of sigma.

    Also how the sum of those responses changes with a relative change in all of sigma, or zero if
    few paths cannot tell. A coupon that is convex in vol, as one in arrears is, has that much more
    vega.
    """
    coupons = replace(trade.with_exercises(slice(0)), owned=np.ones(len(trade.rows)))
    quick, sigma = replace(settings, paths=_PATHS), model.surface.sigma
    vol, is_smooth = model.stochastic_vol, _is_smooth(trade)

    def run(surface: Floats) -> UnitValue:
        other = OtherSigma(model.dynamics, surface, vol)
        return dispatch.run_engine(other, coupons, quick, is_smooth)

    base, moved = in_parallel(run, [sigma, sigma + _STEP * move])
    extra_vega = 0.0
    if base.gradient and moved.gradient:
        extra_vega = float(np.vdot(moved.gradient.sigma - base.gradient.sigma, sigma))
    return (moved.swap - base.swap) / _STEP, extra_vega / _STEP


def _is_smooth(trade: ProjectedTrade) -> bool:
    """Whether the trade is just its coupons, and none of them jumps. A range() does not jump."""
    nodes = (node for structured in trade.structured_legs for node in walk(structured.formula))
    jumps = any(isinstance(node, Positive) and not node.daily for node in nodes)
    return not (trade.option.dates or jumps or (trade.memory and trade.memory.ending))


def with_adjustment(
    trade: ProjectedTrade, value: UnitValue, adjustment: float, by_row: Floats
) -> tuple[UnitValue, Floats]:
    """The adjusted value, and each row's part in that. `by_row` is an estimate of those parts.

    An option takes what the rows leave, but cannot fall below zero. Whatever is left after that is
    shared among the rows by the sizes of their own parts.
    """
    in_option = adjustment - float(trade.owned @ by_row) if trade.option.dates else 0.0
    if trade.option.holder * (value.option + in_option) < 0:
        in_option = -value.option
    sizes = trade.owned * np.abs(by_row)
    if sizes.any():
        by_row = by_row + (adjustment - in_option - trade.owned @ by_row) * sizes / sizes.sum()
    pv = value.pv + (float(trade.owned @ by_row) + in_option)
    return replace(value, pv=pv, swap=value.swap + by_row, option=value.option + in_option), by_row
