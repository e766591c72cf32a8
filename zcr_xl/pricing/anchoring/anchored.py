"""A trade's value at the desk's vols.

The surface carries the shape of the vols, and the anchors carry their level. A trade's anchors are
options on its own dates. It is valued on the surface nearest to the model's that gives them the
desk's vols. Its gradient is then replicated by a portfolio of the anchors. That part of the vega
goes straight to the cells around each anchor, and only the rest goes through the calibration.

A model with no smile is the case in which every strike has the vol at the money.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from zcr_xl.engines import dispatch
from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.struck_prices import ScaledPrices, SmilePrices
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.pricing.anchoring.anchoring import Anchored, Anchoring
from zcr_xl.pricing.anchoring.anchors import hedging_anchors, own_anchors
from zcr_xl.pricing.anchoring.european_floor import at_least_european
from zcr_xl.pricing.anchoring.static_hedge import with_static_hedge
from zcr_xl.pricing.anchoring.strikes import own_offsets
from zcr_xl.pricing.anchoring.surface import AnchoredSurface
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


def anchored(
    model: Model, trade: ProjectedTrade, settings: Settings, layout: Layout | None
) -> Anchored:
    """The trade's value, with its gradient. A trade that depends on no vol has no anchoring."""
    method = partial(_anchored, model, settings, layout)
    value, anchoring = at_least_european(model, trade, method(trade), method)
    if anchoring and value.engine != "closed_form" and not model.is_smooth:
        # On this surface a user can see the price with no anchors, so first order is not enough.
        unanchored = dispatch.run_engine(model, trade, settings, risk=False, layout=layout)
        anchoring = replace(anchoring, adjustment=value.pv - unanchored.pv)
    return value, anchoring


def _anchored(
    model: Model, settings: Settings, layout: Layout | None, trade: ProjectedTrade
) -> Anchored:
    run = partial(dispatch.run_engine, trade=trade, settings=settings, risk=True, layout=layout)
    own = own_anchors(trade, model.curves)
    if own and trade.has_closed_form:
        return _at_own_vols(model, trade, own, run)
    anchors = own or hedging_anchors(trade, model.curves, model.dynamics.on_lattice)
    if anchors is None:
        return run(model), None
    surface = AnchoredSurface(model, trade, anchors, is_own=own is not None)
    simulated = run(surface.diffusion)
    value, hedge = with_static_hedge(model, surface.diffusion.sigma, trade, simulated)
    assert value.gradient is not None and simulated.gradient is not None
    missed, anchoring = surface.replicate(value.gradient, simulated.gradient)
    if hedge:
        in_sigma = missed.sigma + desk_vols(model).through_blanks(hedge.in_blanks)
        missed, anchoring = replace(missed, sigma=in_sigma), anchoring.with_hedge(hedge)
    return replace(value, gradient=missed), anchoring


def _at_own_vols(
    model: Model, trade: ProjectedTrade, anchors: AtmOptions, run: partial[dispatch.UnitValue]
) -> Anchored:
    """A European or a caplet is priced on the multiple of sigma that gives its anchor's vol.

    That needs no simulation. It is exact at any strike, where a first-order correction could make
    a far option negative, and it carries the vol over to the trade's own dates and conventions.
    """
    desk, atm = desk_vols(model), AtmPrices(model, anchors)
    offsets = own_offsets(trade, model.curves) if model.cube else np.zeros(len(anchors.time))
    marks = desk.marks_at(anchors, (atm.forwards + offsets)[:, None])
    is_marked = np.isfinite(marks.vols[:, 0])
    offsets = offsets * is_marked
    in_model = SmilePrices(model, anchors, offsets[:, None], atm).vols[:, 0]
    prices = ScaledPrices(model, atm, offsets, np.where(is_marked, marks.vols[:, 0], in_model))
    unanchored = ScaledPrices(model, atm, offsets, in_model).scales if model.cube else None
    before, after = run(model, risk=False, scales=unanchored), run(model, scales=prices.scales)
    gradient = after.gradient
    assert gradient is not None and gradient.scales is not None
    weights = is_marked * gradient.scales / prices.scale_slopes
    in_atm, struck = weights * marks.in_atm[:, 0], prices.model_vols()
    anchoring = Anchoring(
        adjustment=after.pv - before.pv,
        weights=weights[:, None],
        in_model=struck,
        gaps=np.nan_to_num(marks.vols - struck.vols),
        in_quotes=in_atm @ marks.atm.in_quotes,
        in_blanks=in_atm @ marks.atm.in_blanks,
    )
    missed = gradient.sigma - prices.gradient(weights) + desk.through_blanks(anchoring.in_blanks)
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring
