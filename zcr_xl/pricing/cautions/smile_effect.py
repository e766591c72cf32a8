"""A rough size for what a smile would do to a price, to decide whether that is worth a warning.

Each option is taken as a Bachelier option, and its normal vol is moved by a usual skew.
"""

import numpy as np
from scipy.special import ndtr

from zcr_xl.market.black import density
from zcr_xl.market.dates import times_of
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.formula.nodes import bends
from zcr_xl.trades.projection.projected import ProjectedTrade

_SKEW = 0.05  # of normal vol for each unit of moneyness: 5 bp at 100 bp from the money
_CMS_SHARE = 0.2  # of a CMS rate's convexity, which comes from the wings
# A material effect passes both of a pair: a share of the options' value, and one of the notional.
_MATERIAL = ((0.05, 1e-4), (0.02, 20e-4))
_MATERIAL_CONVEXITY = 10e-4  # of the notional


def smile_effect(valuation: Valuation) -> tuple[bool, float | None]:
    """Whether it is material; and its size on a notional of one, where that can be told."""
    model, projected = valuation.model, valuation.projected
    vol = float(np.median(model.problem.normal_vols))
    if _has_other_options(projected) or _cms_effect(projected, vol) > _MATERIAL_CONVEXITY:
        return True, None
    caplet_effect, caplet_value = _caplets(model, projected, vol)
    effect = caplet_effect + _exercise_effect(projected, vol)
    value = caplet_value + abs(valuation.unit_value.option)
    return any(effect > max(share * value, least) for share, least in _MATERIAL), effect


def _has_other_options(projected: ProjectedTrade) -> bool:
    """Barriers feel the skew even at the money, and a strike on a swap rate is seldom there."""
    return bool(projected.memory and projected.memory.ending) or any(
        bends(formula) for formula in {leg.formula for leg, _ in projected.rows if not leg.shape}
    )


def _bachelier(distance: Floats, time: Floats, vol: float) -> tuple[Floats, Floats]:
    """The vega and the time value of options this far from the money, for a unit of annuity."""
    root = np.sqrt(np.maximum(time, 1e-6))
    vega = root * density(distance / (vol * root))
    return vega, vega * vol - distance * ndtr(-distance / (vol * root))


def _exercise_effect(projected: ProjectedTrade, vol: float) -> float:
    """The effect on each European of a plain callable, weighted by that European's vega."""
    if not projected.option.dates or projected.structured_legs:
        return 0.0
    units = projected.option.takes_row * projected.annuities
    annuity = np.maximum(units.clip(0).sum(axis=1), -units.clip(None, 0).sum(axis=1)) + 1e-12
    distance = np.abs(projected.option.takes_flow @ projected.linear_flows.value) / annuity
    vega = annuity * _bachelier(distance, projected.option.times, vol)[0]
    return float(_SKEW * (vega**2 @ distance) / vega.sum()) if vega.any() else 0.0


def _caplets(model: Model, projected: ProjectedTrade, vol: float) -> tuple[float, float]:
    """The effect on the caps and floors of the coupons, and their time value."""
    curves = model.curves
    options = [
        (period, strike, abs(size * unit))
        for (leg, period), unit in zip(projected.rows, projected.annuities.tolist(), strict=True)
        if leg.shape and period.start > curves.today
        for strike, size in leg.shape.kinks
    ]
    if not options:
        return 0.0, 0.0
    periods, strikes, sizes = zip(*options, strict=True)
    start = times_of(curves.today, [period.start for period in periods])
    end = times_of(curves.today, [period.end for period in periods])
    forward = (curves.projecting(start) / curves.projecting(end) - 1) / (end - start)
    distance = np.abs(forward - strikes)
    vega, value = _bachelier(distance, start, vol)
    return float(_SKEW * (vega * distance) @ sizes), float(value @ sizes)


def _cms_effect(projected: ProjectedTrade, vol: float) -> float:
    """A swap rate's convexity is about its variance times half its tenor."""
    effect = 0.0
    for structured in projected.structured_legs:
        for index, rates in structured.coupon.items():
            if index.family == "CMS" and index.tenor:
                convexity = vol**2 * rates.denominator.observed_at * index.tenor.years / 2
                effect += _CMS_SHARE * float(
                    np.abs(projected.annuities[structured.rows]) @ convexity
                )
    return effect
