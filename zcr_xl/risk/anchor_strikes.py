"""Where a trade's anchors are struck, when there is a smile.

A European, a caplet or a plain callable has one strike, its own. Any other trade feels the whole
smile, so each anchor is a strip of strikes. A coupon's barriers, caps and floors then add weights
of their own on that strip.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints, hats
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.formula import Formula, Index, Operation, Positive, indices, walk
from zcr_xl.trades.index_rates import IndexRates
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.smoothing import Smoothing
from zcr_xl.trades.structured_legs import Observed, StructuredLeg

STRIP = np.array([-2.6, -1.6, -0.9, -0.3, 0.3, 0.9, 1.6, 2.6])  # in standard deviations
_GRID = np.linspace(-4.475, 4.475, 180)
_ODDS = density(_GRID) / density(_GRID).sum()
_HATS = hats(STRIP, _GRID)
STRIP_WEIGHTS = _ODDS @ _HATS  # those of a payoff with the same gamma everywhere, as CMS has
_SMOOTHING = 0.25  # standard deviations
_SAME_TENOR = 0.02  # years
_FARTHEST = 3.5  # standard deviations: an option further out says little about a callable


def offsets_and_mix(
    trade: ProjectedTrade, anchors: AtmOptions, vols: Floats
) -> tuple[Floats, Floats]:
    """The anchors' strikes less their forwards, (anchors, strikes), and each strike's weight."""
    deviations = (vols * np.sqrt(anchors.time))[:, None]
    if not (trade.is_plain and trade.option.dates):
        return deviations * STRIP, STRIP_WEIGHTS
    own = np.interp(anchors.expiry, trade.option.times, exercise_offsets(trade))[:, None]
    return own.clip(-_FARTHEST * deviations, _FARTHEST * deviations), np.ones(1)


def exercise_offsets(projected: ProjectedTrade) -> Floats:
    """For each exercise of a plain callable, its fixed rate less its forward rate."""
    slopes = np.array([leg.shape.slope if leg.shape else 0.0 for leg, _ in projected.rows])
    is_fixed = np.array([not leg.zero for leg, _ in projected.rows]) & (slopes == 0)
    units = projected.option.takes_row * projected.annuities
    gearing = np.abs(slopes).max() or 1.0
    annuity = np.abs(units @ is_fixed) * gearing
    annuity = np.where(annuity > 0, annuity, np.abs(units @ slopes))
    to_payer = np.sign(slopes @ projected.annuities) * (
        projected.option.takes_flow @ projected.linear_flows.value
    )
    return np.asarray(-to_payer / np.where(annuity > 0, annuity, np.inf))


def own_offsets(projected: ProjectedTrade, curves: Curves) -> Floats:
    """For each of `own_anchors`. A period that has begun is struck on the days that are left."""
    if projected.caplets is None:
        return exercise_offsets(projected)
    caplets = projected.caplets
    periods = [projected.rows[row][1] for row in caplets.row]
    left = [min((p.end - curves.today) / (p.end - p.start), 1.0) for p in periods]
    annuities = np.abs(projected.annuities[caplets.row]) * left
    values = caplets.flows.totals(len(periods))
    return np.asarray(-values / np.where(annuities > 0, annuities, np.inf))


@dataclass(frozen=True, eq=False)
class CouponWeights:
    """The derivatives of some coupons in the vols of the anchors' strips."""

    rows: Ints  # of the claim, one for each fixing
    anchors: Ints  # the places of those that the fixings lie between
    shares: Floats  # (fixings, those anchors)
    weights: Floats  # (fixings, strikes)

    def responses(self, moves: Floats) -> Floats:
        """To moves of all the vols, (anchors, strikes), shaped like `shares`."""
        return np.asarray(self.shares * (self.weights @ moves[self.anchors].T))


def coupon_weights(
    projected: ProjectedTrade, anchors: AtmOptions, vols: Floats
) -> list[CouponWeights]:
    """For each coupon that bends or jumps in a single rate. `vols` are the anchors' at the money.

    If the vol at z standard deviations is raised by g(z), the rate that stood there moves by
    sqrt(T) (z g(z) - g'(z)). The coupon gains the mean of that move times its own slope.
    """
    found = []
    for structured in projected.structured_legs:
        if not structured.is_path_dependent and _bends_in_single_rates(structured.formula):
            found += _of_strip(projected, structured, anchors, vols)
    return found


def _bends_in_single_rates(formula: Formula) -> bool:
    bends = [
        node
        for node in walk(formula)
        if isinstance(node, Positive)
        or (isinstance(node, Operation) and node.name in ("max", "min"))
    ]
    return bool(bends) and all(len({i.tenor for i in indices(node)}) <= 1 for node in bends)


class _Fixings:
    """One index's fixings in a strip, each spread over the grid of standard deviations."""

    def __init__(self, rates: IndexRates, tenor: float, anchors: AtmOptions, vols: Floats) -> None:
        count, seen = len(rates.level), rates.denominator.observed_at
        distance = np.abs(anchors.tenor - tenor)
        near = np.flatnonzero(distance <= distance.min() + _SAME_TENOR)
        expiries, first = np.unique(anchors.expiry[near], return_index=True)
        self.anchors, self.shares = near[first], hats(expiries, seen)
        self.roots = np.sqrt(seen * (self.shares @ (anchors.time / anchors.expiry)[self.anchors]))
        forwards = rates.level + rates.numerator.flows.totals(
            count
        ) / rates.denominator.flows.totals(count)
        forwards += rates.offset.flows.totals(count) if rates.offset else 0.0
        deviations = self.roots * (self.shares @ vols[self.anchors])
        self.values = Var.input(forwards[:, None] + deviations[:, None] * _GRID)


def _of_strip(
    projected: ProjectedTrade, structured: StructuredLeg, anchors: AtmOptions, vols: Floats
) -> list[CouponWeights]:
    def spread(by_index: dict[Index, IndexRates], overnight: float) -> dict[Index, _Fixings]:
        return {
            index: _Fixings(rates, index.tenor.years if index.tenor else overnight, anchors, vols)
            for index, rates in by_index.items()
        }

    coupon, daily = (
        spread(structured.coupon, structured.leg.frequency.years),
        spread(structured.daily, 1 / 12),
    )
    values = ({index: each.values for index, each in part.items()} for part in (coupon, daily))
    rates = structured.rates(Observed(Var(1.0), *values), Smoothing(_SMOOTHING, _ODDS))
    paid = rates * (projected.annuities[structured.rows, None] * _ODDS)
    fixings = [*coupon.values(), *daily.values()]
    slopes = tape.gradients([(paid, 1.0)], [each.values for each in fixings])
    rows = [structured.rows] * len(coupon) + [structured.rows[structured.sample_period]] * len(
        daily
    )
    moves = _GRID[:, None] * _HATS - np.gradient(_HATS, _GRID, axis=0)
    return [
        CouponWeights(row, each.anchors, each.shares, each.roots[:, None] * (slope @ moves))
        for row, each, slope in zip(rows, fixings, slopes, strict=True)
    ]
