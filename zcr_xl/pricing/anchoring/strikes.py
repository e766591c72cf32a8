"""Where a trade's anchors are struck.

With no smile they are at the money. With one, a European, a caplet or a plain callable has one
strike, its own. Where a static hedge carries the coupons' smile, the anchors are at the money. Any
other trade feels the whole smile, so each of its anchors is a mix of eight strikes.
"""

import numpy as np

from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.model.closed_form.atm_options import AtmPrices
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, hats
from zcr_xl.pricing.anchoring.coupons import is_all_hedged
from zcr_xl.trades.projection.projected import ProjectedTrade

# These are in standard deviations from the forward.
_STRIKES = np.array([-2.6, -1.6, -0.9, -0.3, 0.3, 0.9, 1.6, 2.6])
_FARTHEST = 3.5  # an option further out says little about a callable
_OUTCOMES = np.linspace(-4.475, 4.475, 180)  # of a rate

# It replicates a payoff with the same gamma everywhere, as CMS has.
_MIX = density(_OUTCOMES) @ hats(_STRIKES, _OUTCOMES) / density(_OUTCOMES).sum()


def offsets_and_mix(model: Model, trade: ProjectedTrade, atm: AtmPrices) -> tuple[Floats, Floats]:
    """The anchors' strikes less their forwards, (anchors, strikes), and each strike's weight."""
    anchors, deviations = atm.options, atm.deviations[:, None]
    if model.cube is None or is_all_hedged(trade):
        return 0 * deviations, np.ones(1)
    if not (trade.is_plain and trade.option.dates):
        return deviations * _STRIKES, _MIX
    own = np.interp(anchors.expiry, trade.option.times, exercise_offsets(trade)[0])[:, None]
    return own.clip(-_FARTHEST * deviations, _FARTHEST * deviations), np.ones(1)


def own_offsets(trade: ProjectedTrade, curves: Curves) -> Floats:
    """The strike less the forward for each of `own_anchors`.

    A caplet whose period has begun is struck on the days that are left.
    """
    if trade.caplets is None:
        return exercise_offsets(trade)[0]
    caplets = trade.caplets
    periods = [trade.rows[row][1] for row in caplets.row]
    left = [min((p.end - curves.today) / (p.end - p.start), 1.0) for p in periods]
    annuities = np.abs(trade.annuities[caplets.row]) * left
    values = caplets.flows.totals(len(periods))
    return np.asarray(-values / np.where(annuities > 0, annuities, np.inf))


def exercise_offsets(trade: ProjectedTrade) -> tuple[Floats, Floats]:
    """For each exercise of a plain callable, its fixed rate less its forward rate, and its annuity.

    The first is the value of the receiver swap over its annuity. A swap with no running fixed
    coupons, such as a zero, takes the annuity of its floating leg.
    """
    gearings = np.array([leg.shape.slope if leg.shape else 0.0 for leg, _ in trade.rows])
    is_fixed = np.array([not leg.zero for leg, _ in trade.rows]) & (gearings == 0)
    taken = trade.option.takes_row * trade.annuities
    annuities = np.abs(taken @ is_fixed) * (np.abs(gearings).max() or 1.0)
    annuities = np.where(annuities > 0, annuities, np.abs(taken @ gearings))
    swap_values = trade.option.takes_flow @ trade.linear_flows.value
    payer_values = np.sign(gearings @ trade.annuities) * swap_values
    return -payer_values / np.where(annuities > 0, annuities, np.inf), annuities
