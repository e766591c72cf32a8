"""Anchoring under a smile: the anchors are struck where the trade is, and marked on the cube."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.model.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.desk_vols import Marks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.model.struck_prices import ScaledPrices, SmilePrices
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.risk import anchor_strikes
from zcr_xl.risk.anchoring import Anchoring, Basket, Known, replicated
from zcr_xl.risk.anchors import hedging_anchors, own_anchors
from zcr_xl.settings import Settings
from zcr_xl.trades.projected import ProjectedTrade

_FARTHEST = 3.5  # standard deviations: an option further out says little about a callable


def anchored(
    model: Model, projected: ProjectedTrade, settings: Settings
) -> tuple[UnitValue, Anchoring | None]:
    own = own_anchors(projected, model.curves)
    if own and projected.has_closed_form:
        return _at_cube_vols(model, projected, settings, own)
    unit_value = dispatch.run_engine(model, projected, settings, risk=True)
    if anchors := own or hedging_anchors(projected, model.curves):
        assert unit_value.gradient is not None
        basket = _StruckBasket(model, projected, anchors, unit_value.gradient.odds())
        unit_value, anchoring = replicated(model, projected, settings, unit_value, basket)
        return basket.net_of_parameters(unit_value, anchoring.weights), anchoring
    return unit_value, None


def _at_cube_vols(
    model: Model, projected: ProjectedTrade, settings: Settings, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    """A European or a caplet takes the cube's vol at its strike, and needs no simulation.

    The Gaussian closed form carries that vol over to the trade's own dates and conventions.
    """
    desk, atm = desk_vols(model), AtmPrices(model, anchors)
    offsets = anchor_strikes.own_offsets(projected, model.curves)
    marks = desk.marks_at(anchors, (atm.forwards + offsets)[:, None])
    is_marked = np.isfinite(marks.vols[:, 0])
    offsets = offsets * is_marked
    in_model = SmilePrices(model, anchors, offsets[:, None], atm).vols[:, 0]
    unanchored = ScaledPrices(model, atm, offsets, in_model)
    prices = ScaledPrices(model, atm, offsets, np.where(is_marked, marks.vols[:, 0], in_model))
    before = dispatch.run_engine(model, projected, settings, risk=False, scales=unanchored.scales)
    after = dispatch.run_engine(model, projected, settings, risk=True, scales=prices.scales)
    gradient = after.gradient
    assert gradient is not None and gradient.scales is not None
    weights = is_marked * gradient.scales / prices.scale_slopes
    in_atm = weights * marks.in_atm[:, 0]
    missed = gradient.sigma - np.tensordot(weights, prices.jacobian(), 1)
    missed += desk.through_blanks(in_atm @ marks.atm.in_blanks)
    kept = prices.kept()
    anchoring = Anchoring(
        adjustment=after.pv - before.pv,
        by_row=np.zeros(len(projected.rows)),  # the flows' own gradient has it already
        weights=weights[:, None],
        in_model=kept,
        gaps=np.nan_to_num(marks.vols - kept.vols),
        in_quotes=in_atm @ marks.atm.in_quotes,
        noise=None,
    )
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring


class _StruckBasket(Basket):
    """Each anchor is a fixed mix of strikes. The coupons' own weights stand beside those."""

    def __init__(
        self, model: Model, projected: ProjectedTrade, anchors: AtmOptions, odds: Floats
    ) -> None:
        self._desk, self._rows, atm = (
            desk_vols(model),
            len(projected.rows),
            AtmPrices(model, anchors),
        )
        deviations = atm.vols * np.sqrt(anchors.time)
        if projected.is_plain and projected.option.dates:
            own = np.interp(
                anchors.expiry, projected.option.times, anchor_strikes.exercise_offsets(projected)
            )
            strip, mix = (own / deviations).clip(-_FARTHEST, _FARTHEST)[:, None], np.ones(1)
        else:
            strip, mix = anchor_strikes.STRIP, anchor_strikes.STRIP_WEIGHTS
        offsets = deviations[:, None] * strip
        self._prices = SmilePrices(model, anchors, offsets, atm)
        self.kept = kept = self._prices.kept()
        self._marks = marks = self._desk.marks_at(anchors, kept.strikes)
        self._is_marked = is_marked = np.isfinite(marks.vols).all(axis=1, keepdims=True)
        self._mix = is_marked * mix
        self.kept_gaps = np.where(is_marked, marks.vols - kept.vols, 0.0)

        self.vols, self.gaps = kept.vols @ mix, self.kept_gaps @ mix
        self.jacobian = self._prices.jacobian(self._mix)
        in_atm = np.sum(self._mix * marks.in_atm, axis=1, keepdims=True)
        self.marks = Marks(self.vols, in_atm * marks.atm.in_quotes, in_atm * marks.atm.in_blanks)

        self._coupons = anchor_strikes.coupon_weights(projected, anchors, atm.vols)
        # A row counts by the chance that we end up with it.
        chances = projected.owned + projected.option.holder * projected.option.sign * (
            odds @ projected.option.takes_row
        )
        self._own = np.zeros(offsets.shape)
        for each in self._coupons:
            self._own[each.anchors] += each.shares.T @ (chances[each.rows, None] * each.weights)
        self._own *= is_marked

    def known_part(self) -> Known:
        if not self._coupons:
            return Known()
        in_atm, atm = np.sum(self._own * self._marks.in_atm, axis=1), self._marks.atm
        return Known(
            adjustment=float(np.vdot(self._own, self.kept_gaps)),
            in_sigma=self._prices.jacobian(self._own).sum(axis=0),
            in_quotes=in_atm @ atm.in_quotes,
            through_blanks=self._desk.through_blanks(in_atm @ atm.in_blanks),
        )

    def known_by_row(self, move: Floats) -> Floats | float:
        if not self._coupons:
            return 0.0
        left = (self.kept_gaps - self._prices.changes(move)) * self._is_marked
        parts = (total_by(each.rows, each.by_fixing(left), self._rows) for each in self._coupons)
        return sum(parts, np.zeros(self._rows))

    def net_of_parameters(self, unit_value: UnitValue, weights: Floats) -> UnitValue:
        """As with sigma, only what the anchors miss of the parameters' effect is left."""
        gradient = unit_value.gradient
        if gradient is None or gradient.parameters is None:
            return unit_value
        missed = gradient.parameters - np.tensordot(self._prices.in_parameters(), weights, 2)
        return replace(unit_value, gradient=replace(gradient, parameters=missed))

    def kept_weights(self, weights: Floats) -> Floats:
        return self._own + weights[:, None] * self._mix
