"""Anchoring under a smile: the anchors are struck where the trade is, and marked on the cube."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.engines.engine_result import Gradient
from zcr_xl.model.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.desk_vols import Marks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.model.struck_prices import ScaledPrices, SmilePrices
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.risk import anchor_strikes
from zcr_xl.risk.anchor_coupons import coupon_weights
from zcr_xl.risk.anchor_replication import Basket, StaticHedge, replicate
from zcr_xl.risk.anchoring import Anchoring
from zcr_xl.risk.anchors import hedging_anchors, own_anchors
from zcr_xl.settings import Settings
from zcr_xl.trades.projected import ProjectedTrade


def anchored(
    model: Model, trade: ProjectedTrade, settings: Settings
) -> tuple[UnitValue, Anchoring | None]:
    """The trade's value, with its gradient. A trade that depends on no vol has no anchoring."""
    own = own_anchors(trade, model.curves)
    if own and trade.has_closed_form:
        return _at_cube_vols(model, trade, settings, own)
    value = dispatch.run_engine(model, trade, settings, risk=True)
    if anchors := own or hedging_anchors(trade, model.curves):
        return _replicated(model, trade, settings, value, anchors)
    return value, None


def _at_cube_vols(
    model: Model, trade: ProjectedTrade, settings: Settings, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    """A European or a caplet takes the cube's vol at its strike, and needs no simulation.

    The Gaussian closed form carries that vol over to the trade's own dates and conventions.
    """
    desk, atm = desk_vols(model), AtmPrices(model, anchors)
    offsets = anchor_strikes.own_offsets(trade, model.curves)
    marks = desk.marks_at(anchors, (atm.forwards + offsets)[:, None])
    is_marked = np.isfinite(marks.vols[:, 0])
    offsets = offsets * is_marked
    in_model = SmilePrices(model, anchors, offsets[:, None], atm).vols[:, 0]
    unanchored = ScaledPrices(model, atm, offsets, in_model)
    prices = ScaledPrices(model, atm, offsets, np.where(is_marked, marks.vols[:, 0], in_model))
    before = dispatch.run_engine(model, trade, settings, risk=False, scales=unanchored.scales)
    after = dispatch.run_engine(model, trade, settings, risk=True, scales=prices.scales)
    gradient = after.gradient
    assert gradient is not None and gradient.scales is not None
    weights = is_marked * gradient.scales / prices.scale_slopes
    in_atm = weights * marks.in_atm[:, 0]
    missed = gradient.sigma - np.tensordot(weights, prices.jacobian(), 1)
    missed += desk.through_blanks(in_atm @ marks.atm.in_blanks)
    struck = prices.model_vols()
    anchoring = Anchoring(
        adjustment=after.pv - before.pv,
        by_row=np.zeros(len(trade.rows)),  # The gradient in the flows has each row's part already.
        weights=weights[:, None],
        in_model=struck,
        gaps=np.nan_to_num(marks.vols - struck.vols),
        in_quotes=in_atm @ marks.atm.in_quotes,
        noise=None,
    )
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring


def _replicated(
    model: Model, trade: ProjectedTrade, settings: Settings, value: UnitValue, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    unanchored = value.gradient
    assert unanchored is not None
    struck = _StruckAnchors(model, trade, anchors, unanchored)
    found = replicate(model, trade, settings, value, struck.basket(), struck.static_hedge())
    weights = struck.hedge_weights + found.weights[:, None] * struck.mix
    value, gradient = found.unit_value, found.unit_value.gradient
    if gradient and gradient.parameters is not None:
        # As with sigma, only what the anchors miss of the parameters' effect is left.
        missed = gradient.parameters - np.tensordot(weights, struck.prices.in_parameters, 2)
        value = replace(value, gradient=replace(gradient, parameters=missed))
    return value, Anchoring(
        adjustment=found.adjustment,
        by_row=found.by_row,
        weights=weights,
        in_model=struck.prices.model_vols(),
        gaps=struck.gaps,
        in_quotes=found.in_quotes,
        noise=found.noise,
        engine_gradient=replace(unanchored, noise=None),
    )


class _StruckAnchors:
    """Each anchor at several strikes. The attributes that are arrays are (anchors, strikes).

    The replication can weight an anchor only as a whole, in the proportions of `mix`. The coupons'
    barriers and strikes add `hedge_weights`, which are found beforehand.
    """

    def __init__(
        self, model: Model, trade: ProjectedTrade, anchors: AtmOptions, gradient: Gradient
    ) -> None:
        atm, self._rows = AtmPrices(model, anchors), len(trade.rows)
        offsets, mix = anchor_strikes.offsets_and_mix(trade, anchors, atm.vols)
        self._marks = desk_vols(model).marks_at(anchors, atm.forwards[:, None] + offsets)
        self._is_marked = np.isfinite(self._marks.vols).all(axis=1, keepdims=True)
        self.mix = self._is_marked * mix

        self._coupons = coupon_weights(trade, anchors, atm.vols)
        chances = _chances_of_rows(trade, gradient.odds())
        self.hedge_weights = np.zeros(offsets.shape)
        for each in self._coupons:
            likely = chances[each.rows, None] * each.weights
            self.hedge_weights[each.anchors] += each.shares.T @ likely
        self.hedge_weights *= self._is_marked

        mixes = [self.mix, self.hedge_weights] if self._coupons else [self.mix]
        in_parameters = gradient.parameters is not None
        self.prices = SmilePrices(
            model, anchors, offsets, atm, mixes=mixes, in_parameters=in_parameters
        )
        self.gaps = np.where(self._is_marked, self._marks.vols - self.prices.vols, 0.0)
        self._mixed_vols = self.prices.vols @ mix

    def basket(self) -> Basket:
        in_atm, atm = np.sum(self.mix * self._marks.in_atm, axis=1, keepdims=True), self._marks.atm
        gaps = np.sum(self.mix * self.gaps, axis=1)
        marks = Marks(self._mixed_vols + gaps, in_atm * atm.in_quotes, in_atm * atm.in_blanks)
        return Basket(self._mixed_vols, self.prices.jacobians[0], gaps, marks)

    def static_hedge(self) -> StaticHedge | None:
        if not self._coupons:
            return None
        # When an anchor's mix moves, the vols of all its strikes are taken to move in proportion.
        shapes = self._is_marked * self.prices.vols / self._mixed_vols[:, None]
        by_row, rows_in_anchors = np.zeros(self._rows), np.zeros((self._rows, len(shapes)))
        for each in self._coupons:
            by_row += total_by(each.rows, each.responses(self.gaps).sum(axis=1), self._rows)
            np.add.at(rows_in_anchors, (each.rows[:, None], each.anchors), each.responses(shapes))
        in_atm = np.sum(self.hedge_weights * self._marks.in_atm, axis=1)
        return StaticHedge(
            adjustment=float(np.vdot(self.hedge_weights, self.gaps)),
            in_sigma=self.prices.jacobians[1].sum(axis=0),
            in_quotes=in_atm @ self._marks.atm.in_quotes,
            in_blanks=in_atm @ self._marks.atm.in_blanks,
            by_row=by_row,
            rows_in_anchors=rows_in_anchors,
        )


def _chances_of_rows(trade: ProjectedTrade, odds: Floats) -> Floats:
    """The chance that we end up with each row of the swap, given the odds of each exercise."""
    rights = trade.option
    return np.asarray(trade.owned + rights.holder * rights.sign * (odds @ rights.takes_row))
