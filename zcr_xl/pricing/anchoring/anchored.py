"""Anchoring under a smile: the anchors are struck where the trade is, and marked on the cube."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.struck_prices import ScaledPrices, SmilePrices
from zcr_xl.model.marks.desk_vols import Marks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.pricing.anchoring import strikes
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.anchoring.anchors import hedging_anchors, own_anchors
from zcr_xl.pricing.anchoring.static_hedge import with_static_hedge
from zcr_xl.pricing.anchoring.surface import AnchoredSurface, Basket
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


def anchored(
    model: Model, trade: ProjectedTrade, settings: Settings
) -> tuple[UnitValue, Anchoring | None]:
    """The trade's value, with its gradient. A trade that depends on no vol has no anchoring."""
    own = own_anchors(trade, model.curves)
    if own and trade.has_closed_form:
        return _at_cube_vols(model, trade, settings, own)
    if anchors := own or hedging_anchors(trade, model.curves):
        return _replicated(model, trade, settings, anchors, is_own=own is not None)
    return dispatch.run_engine(model, trade, settings, risk=True), None


def _at_cube_vols(
    model: Model, trade: ProjectedTrade, settings: Settings, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    """A European or a caplet takes the cube's vol at its strike, and needs no simulation.

    The Gaussian closed form carries that vol over to the trade's own dates and conventions.
    """
    desk, atm = desk_vols(model), AtmPrices(model, anchors)
    offsets = strikes.own_offsets(trade, model.curves)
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
        weights=weights[:, None],
        in_model=struck,
        gaps=np.nan_to_num(marks.vols - struck.vols),
        in_quotes=in_atm @ marks.atm.in_quotes,
        in_blanks=in_atm @ marks.atm.in_blanks,
    )
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring


def _replicated(
    model: Model, trade: ProjectedTrade, settings: Settings, anchors: AtmOptions, *, is_own: bool
) -> tuple[UnitValue, Anchoring]:
    struck = _StruckAnchors(model, trade, anchors, in_parameters=settings.smile_parameters is None)
    surface = AnchoredSurface(model, struck.basket(is_own))
    value, engine_gradient = surface.value(trade, settings)
    value, hedge = with_static_hedge(model, surface.sigma, trade, value)
    assert value.gradient is not None
    found = surface.replicate(value.gradient)
    weights, missed = found.weights[:, None] * struck.mix, found.missed
    if missed.parameters is not None:
        # As with sigma, only what the anchors miss of the parameters' effect is left.
        in_anchors = np.tensordot(weights, struck.prices.in_parameters, 2)
        missed = replace(missed, parameters=missed.parameters - in_anchors)
    adjustment, in_quotes = surface.adjustment(engine_gradient), found.in_quotes
    if hedge:
        adjustment, in_quotes = adjustment + hedge.adjustment, in_quotes + hedge.in_quotes
        in_blanks = desk_vols(model).through_blanks(hedge.in_blanks)
        missed = replace(missed, sigma=missed.sigma + in_blanks)
    return replace(value, gradient=missed), Anchoring(
        adjustment=adjustment,
        weights=weights,
        in_model=struck.prices.model_vols(),
        gaps=struck.gaps,
        in_quotes=in_quotes,
        in_blanks=found.in_blanks + (hedge.in_blanks if hedge else 0.0),
        noise=found.noise,
        hedge=hedge,
        sigma=surface.sigma,
        engine_gradient=replace(engine_gradient, noise=None),
    )


class _StruckAnchors:
    """Each anchor at several strikes. The attributes that are arrays are (anchors, strikes).

    The replication can weight an anchor only as a whole, in the proportions of `mix`.
    """

    def __init__(
        self, model: Model, trade: ProjectedTrade, anchors: AtmOptions, *, in_parameters: bool
    ) -> None:
        atm = AtmPrices(model, anchors)
        offsets, mix = strikes.offsets_and_mix(trade, anchors, atm.vols)
        self._marks = desk_vols(model).marks_at(anchors, atm.forwards[:, None] + offsets)
        is_marked = np.isfinite(self._marks.vols).all(axis=1, keepdims=True)
        self.mix = is_marked * mix
        self.prices = SmilePrices(
            model,
            anchors,
            offsets,
            atm,
            mix=lambda own, _: self.mix[own],
            in_parameters=in_parameters,
        )
        self.gaps = np.where(is_marked, self._marks.vols - self.prices.vols, 0.0)

    def basket(self, is_own: bool) -> Basket:
        in_atm, atm = np.sum(self.mix * self._marks.in_atm, axis=1, keepdims=True), self._marks.atm
        vols = np.sum(self.mix * self._marks.vols, axis=1)
        marks = Marks(vols, in_atm * atm.in_quotes, in_atm * atm.in_blanks)
        return Basket(self.prices.jacobian, np.sum(self.mix * self.gaps, axis=1), marks, is_own)
