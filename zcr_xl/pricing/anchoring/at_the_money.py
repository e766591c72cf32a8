"""Anchoring with no smile: the anchors are at the money, and are marked on the matrix."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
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
        return _at_own_vols(model, trade, settings, own)
    if anchors := own or hedging_anchors(trade, model.curves, model.dynamics.on_lattice):
        return _replicated(model, trade, settings, anchors, is_own=own is not None)
    return dispatch.run_engine(model, trade, settings, risk=True), None


def _at_own_vols(
    model: Model, trade: ProjectedTrade, settings: Settings, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    """A European or a caplet is priced on the multiple of sigma that gives its anchor's vol.

    That is exact at any strike, where a first-order correction could make a far option negative.
    """
    desk, unscaled = desk_vols(model), AtmPrices(model, anchors)
    marks = desk.marks(anchors)
    is_marked = np.isfinite(marks.vols)
    scales, prices = unscaled.scaled_to(np.where(is_marked, marks.vols, unscaled.vols))
    before = dispatch.run_engine(model, trade, settings, risk=False)
    after = dispatch.run_engine(model, trade, settings, risk=True, scales=scales)
    gradient = after.gradient
    assert gradient is not None and gradient.scales is not None
    weights = is_marked * gradient.scales / prices.scale_slopes
    missed = gradient.sigma - prices.gradient(weights * scales)
    anchoring = Anchoring(
        adjustment=after.pv - before.pv,
        weights=weights,
        in_model=prices.model_vols(),
        gaps=np.zeros(len(weights)),
        in_quotes=weights @ marks.in_quotes,
        in_blanks=weights @ marks.in_blanks,
    )
    missed += desk.through_blanks(anchoring.in_blanks)
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring


def _replicated(
    model: Model, trade: ProjectedTrade, settings: Settings, anchors: AtmOptions, *, is_own: bool
) -> tuple[UnitValue, Anchoring]:
    prices, marks = AtmPrices(model, anchors), desk_vols(model).marks(anchors)
    is_marked = np.isfinite(marks.vols)
    gaps = np.where(is_marked, marks.vols - prices.vols, 0.0)
    basket = Basket(prices.jacobian() * is_marked[:, None, None], gaps, marks, is_own)
    surface = AnchoredSurface(model, basket)
    value, gradient = surface.value(trade, settings)
    value, hedge = with_static_hedge(model, surface.sigma, trade, value)
    assert value.gradient is not None
    found = surface.replicate(value.gradient)
    missed, adjustment, in_quotes = found.missed, surface.adjustment(gradient), found.in_quotes
    if hedge:
        adjustment, in_quotes = adjustment + hedge.adjustment, in_quotes + hedge.in_quotes
        in_blanks = desk_vols(model).through_blanks(hedge.in_blanks)
        missed = replace(missed, sigma=missed.sigma + in_blanks)
    return replace(value, gradient=missed), Anchoring(
        adjustment=adjustment,
        weights=found.weights,
        in_model=prices.model_vols(),
        gaps=gaps,
        in_quotes=in_quotes,
        in_blanks=found.in_blanks + (hedge.in_blanks if hedge else 0.0),
        noise=found.noise,
        hedge=hedge,
    )
