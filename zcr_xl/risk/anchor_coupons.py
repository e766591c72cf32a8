"""How a coupon with a barrier, a cap or a floor depends on the vols at the anchors' strikes.

If the vol at z standard deviations is raised by g(z), the rate that stood there moves by
sqrt(T) (z g(z) - g'(z)). The coupon gains the mean of that move times its own slope. For a digital,
the weights that result are those of a call spread.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints, hats
from zcr_xl.numerics.tape import Var
from zcr_xl.risk.anchor_strikes import CHANCES, OUTCOMES, STRIKE_SHARES
from zcr_xl.trades.formula import Formula, Index, Positive, indices, is_cap_or_floor, walk
from zcr_xl.trades.index_rates import IndexRates
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.smoothing import Smoothing
from zcr_xl.trades.structured_legs import Observed, StructuredLeg

_SMOOTHING = 0.25  # standard deviations
_SAME_TENOR = 0.02  # years
_DAILY_TENOR = 1 / 12  # years: it stands for an overnight rate in range()
# z g(z) - g'(z), where g raises the vol at one strike: (outcomes, strikes).
_RATE_MOVES = OUTCOMES[:, None] * STRIKE_SHARES - np.gradient(STRIKE_SHARES, OUTCOMES, axis=0)


@dataclass(frozen=True, eq=False)
class CouponWeights:
    """The derivatives of some coupons, through the fixings of one index, in the anchors' vols."""

    rows: Ints  # of the trade, one for each fixing
    anchors: Ints  # the places of those that the fixings lie between
    shares: Floats  # (fixings, those anchors)
    weights: Floats  # (fixings, strikes)

    def responses(self, moves: Floats) -> Floats:
        """The responses to moves of all the vols, (anchors, strikes), shaped like `shares`."""
        return np.asarray(self.shares * (self.weights @ moves[self.anchors].T))


def coupon_weights(trade: ProjectedTrade, anchors: AtmOptions, vols: Floats) -> list[CouponWeights]:
    """For each leg that bends or jumps in a single rate. `vols` are the anchors' at the money."""
    found = []
    for leg in trade.structured_legs:
        if not leg.is_path_dependent and _bends_in_single_rates(leg.formula):
            found += _leg_weights(trade, leg, anchors, vols)
    return found


def _bends_in_single_rates(formula: Formula) -> bool:
    bends = [node for node in walk(formula) if isinstance(node, Positive) or is_cap_or_floor(node)]
    return bool(bends) and all(len({i.tenor for i in indices(node)}) <= 1 for node in bends)


class _Fixings:
    """One index's fixings in a leg. `values` has each at all of its outcomes."""

    def __init__(self, rates: IndexRates, tenor: float, anchors: AtmOptions, vols: Floats) -> None:
        times, distance = rates.denominator.observed_at, np.abs(anchors.tenor - tenor)
        near = np.flatnonzero(distance <= distance.min() + _SAME_TENOR)
        expiries, first = np.unique(anchors.expiry[near], return_index=True)
        self._anchors, self._shares = near[first], hats(expiries, times)
        counted = self._shares @ (anchors.time / anchors.expiry)[self._anchors]
        self._root_times = np.sqrt(times * counted)
        deviations = self._root_times * (self._shares @ vols[self._anchors])
        self.values = Var.input(_forwards(rates)[:, None] + deviations[:, None] * OUTCOMES)

    def weights(self, rows: Ints, slopes: Floats) -> CouponWeights:
        """`slopes` is the gradient of the leg's value in `values`."""
        weights = self._root_times[:, None] * (slopes @ _RATE_MOVES)
        return CouponWeights(rows, self._anchors, self._shares, weights)


def _forwards(rates: IndexRates) -> Floats:
    count = len(rates.level)
    ratios = rates.numerator.flows.totals(count) / rates.denominator.flows.totals(count)
    return rates.level + ratios + (rates.offset.flows.totals(count) if rates.offset else 0.0)


def _leg_weights(
    trade: ProjectedTrade, leg: StructuredLeg, anchors: AtmOptions, vols: Floats
) -> list[CouponWeights]:
    def fixings_of(by_index: dict[Index, IndexRates], overnight: float) -> dict[Index, _Fixings]:
        return {
            index: _Fixings(rates, index.tenor.years if index.tenor else overnight, anchors, vols)
            for index, rates in by_index.items()
        }

    coupon = fixings_of(leg.coupon, leg.leg.frequency.years)
    daily = fixings_of(leg.daily, _DAILY_TENOR)
    values = ({index: each.values for index, each in part.items()} for part in (coupon, daily))
    rates = leg.rates(Observed(Var(1.0), *values), Smoothing(_SMOOTHING, CHANCES))
    paid = rates * (trade.annuities[leg.rows, None] * CHANCES)

    fixings = [*coupon.values(), *daily.values()]
    rows = [leg.rows] * len(coupon) + [leg.rows[leg.sample_period]] * len(daily)
    slopes = tape.gradients([(paid, 1.0)], [each.values for each in fixings])
    return list(map(_Fixings.weights, fixings, rows, slopes))
