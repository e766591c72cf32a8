"""The options on each fixing that replicate a trade's coupons.

Let s(x) be the mean slope of all the coupons in one fixing, where that fixing is x. Options at each
strike K, in the notional s'(K), then answer as the coupons do to any change in that fixing's
distribution. For a cap they are its caplet, and for a digital its call spread.

The slopes come from the trade's own formulas and ledger, so they do not depend on how it is
written. They are taken on a small set of sketched paths, which reach further into the wings than a
simulation does. A coupon of one fixing gets the same answer from any paths.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from zcr_xl.engines.coupons import AllCoupons
from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints, hats
from zcr_xl.numerics.tape import Var
from zcr_xl.pricing.anchoring.anchors import fixing_anchors
from zcr_xl.trades.formula.nodes import Index, bends, indices, is_in_spread
from zcr_xl.trades.projection.index_rates import IndexRates
from zcr_xl.trades.projection.projected import ProjectedTrade
from zcr_xl.trades.projection.structured_legs import Observed, StructuredLeg

# In standard deviations from the forward. Under a steep smile, CMS has convexity that far out.
STRIKES = 1.5 * np.sinh(np.linspace(-3.0, 3.0, 129))
_FEWEST_PATHS, _MOST_PATHS, _MOST_VALUES = 512, 4096, 1_500_000
_TAIL_DEGREES = 3  # of the Student distribution that each sketched fixing has
_STEPS_A_YEAR = 4
_LEAST_GROWTH = 0.5  # in a year, at a strike far below zero
_SMOOTHING = 0.06  # of a barrier, in standard deviations


@dataclass(frozen=True, eq=False)
class Fixings:
    """The fixings of one index in one leg: for its coupons, or on the days of its range()."""

    leg: StructuredLeg
    index: Index
    is_daily: bool
    anchors: list[AtmOptions]
    is_hedged: bool

    @property
    def rates(self) -> IndexRates:
        return (self.leg.daily if self.is_daily else self.leg.coupon)[self.index]

    @property
    def times(self) -> Floats:
        return self.rates.denominator.observed_at

    @property
    def rows(self) -> Ints:
        return self.leg.rows[self.leg.sample_period] if self.is_daily else self.leg.rows

    @cached_property
    def _expiries(self) -> Floats:
        return np.array([anchor.expiry[0] for anchor in self.anchors])

    @cached_property
    def shares(self) -> Floats:
        """How much each fixing leans on each anchor, (fixings, anchors)."""
        return hats(self._expiries, self.times) if self.anchors else np.zeros((len(self.times), 0))

    def deviations(self, of_anchors: Floats, curves: Curves) -> Floats:
        """The fixings' standard deviations, from those of their anchors."""
        deviations = np.sqrt(self.times) * (self.shares @ (of_anchors / np.sqrt(self._expiries)))
        if self.index.tenor or self.is_daily:
            return np.asarray(deviations)
        # Where an overnight rate's period has begun, its anchor is on the days that are left.
        left = [(p.end - curves.today) / (p.end - p.start) for p in self.leg.leg.periods]
        return np.asarray(deviations * np.clip(left, 0.0, 1.0))

    def tilts(self, deviations: Floats) -> Floats:
        """The paying bond over the rate's own annuity at `STRIKES`, as a multiple of today's.

        The curve is taken to move in parallel. A rate that is paid at its own end has ones.
        """
        annuity, count = self.rates.denominator.flows, len(self.times)
        paid = self.leg.payment.flows.due
        later = (
            annuity.due - (paid[self.leg.sample_period] if self.is_daily else paid)[annuity.owner]
        )
        growth = np.maximum(1 + deviations[annuity.owner, None] * STRIKES, _LEAST_GROWTH)
        moved = np.zeros((count, len(STRIKES)))
        np.add.at(moved, annuity.owner, annuity.value[:, None] * growth ** -later[:, None])
        return np.asarray(annuity.totals(count)[:, None] / moved)

    def forwards(self) -> Floats:
        rates, count = self.rates, len(self.times)
        ratios = rates.numerator.flows.totals(count) / rates.denominator.flows.totals(count)
        return rates.level + ratios + (rates.offset.flows.totals(count) if rates.offset else 0.0)


def fixings_of(trade: ProjectedTrade, curves: Curves) -> list[Fixings]:
    """All that the structured legs observe; or nothing, if none of it is to be hedged."""
    hedged = [leg for leg in trade.structured_legs if _is_hedged(trade, leg)]
    return [
        Fixings(
            leg, index, daily, fixing_anchors(leg, index, curves, is_daily=daily), leg in hedged
        )
        for leg in (trade.structured_legs if hedged else ())
        for daily, observed in ((False, leg.coupon), (True, leg.daily))
        for index in observed
    ]


def is_all_hedged(trade: ProjectedTrade) -> bool:
    """Whether some coupons have replicating options, and none bends in a spread."""
    legs = trade.structured_legs
    has_spread = any(leg.bends_in_a_spread for leg in legs)
    return any(_is_hedged(trade, leg) for leg in legs) and not has_spread


def _is_hedged(trade: ProjectedTrade, leg: StructuredLeg) -> bool:
    """Whether its coupons are convex in single rates. Nothing quoted replicates a spread."""
    if any(index.family == "CMS" for index in indices(leg.formula)):
        return not leg.bends_in_a_spread
    found = bends(leg.formula)
    if not found and trade.memory and (ending := trade.memory.ending):
        tested = [each.formula for each in trade.structured_legs if each.leg.name == ending.leg]
        found = [bend for formula in (ending.condition, *tested) for bend in bends(formula)]
    return bool(found) and not any(map(is_in_spread, found))


class _Sketch:
    """Paths on which every fixing takes each of `outcomes` once, in the order of a random walk."""

    def __init__(self, all_fixings: Sequence[Fixings], factors: Factors) -> None:
        times = np.concatenate([fixings.times for fixings in all_fixings])
        count = int(np.clip(_MOST_VALUES // len(times), _FEWEST_PATHS, _MOST_PATHS))
        self.outcomes = stdtrit(_TAIL_DEGREES, (np.arange(count) + 0.5) / count)
        self.outcomes[[0, -1]] = 2 * STRIKES[[0, -1]]
        shape = int(_STEPS_A_YEAR * times.max()) + 1, count, factors.count
        self._walks = np.random.default_rng(0).standard_normal(shape).cumsum(axis=0)
        self._factors = factors

    def ranks(self, fixings: Fixings) -> Ints:
        """The place among `outcomes` of each fixing on each path."""
        life = np.array(fixings.index.tenor.years if fixings.index.tenor else 0.0)
        walks = self._walks @ self._factors.directions(np.zeros(()), life)
        ranks = walks.argsort(axis=1).argsort(axis=1)
        return np.asarray(ranks[(_STEPS_A_YEAR * fixings.times).astype(np.intp)])

    def notionals(self, slopes: Floats, ranks: Ints, tilts: Floats) -> Floats:
        """From the coupons' slopes on each path to the options at `STRIKES` that have them.

        The `tilts` give the coupons their convexity. Their mean, which is certain, has none.
        """
        ordered = np.empty(slopes.shape)
        np.put_along_axis(ordered, ranks, slopes, axis=1)
        rises = (ordered[:, 1:] + ordered[:, :-1]) / 2 * np.diff(self.outcomes)
        payoffs = np.pad(rises, ((0, 0), (1, 0))).cumsum(axis=1) @ hats(self.outcomes, STRIKES).T
        payoffs -= np.average(payoffs, 1, density(STRIKES) * np.gradient(STRIKES), keepdims=True)
        mean_slopes = np.diff(payoffs * tilts) / np.diff(STRIKES)
        return np.pad(np.diff(mean_slopes), ((0, 0), (1, 1)))


def replicating_notionals(
    trade: ProjectedTrade, deviations: dict[Fixings, Floats], factors: Factors
) -> dict[Fixings, Floats]:
    """For the hedged fixings, the options' annuities at each of `STRIKES`: (fixings, strikes)."""
    sketch = _Sketch(list(deviations), factors)
    ranks = {fixings: sketch.ranks(fixings) for fixings in deviations}
    values = {
        fixings: Var.input(
            fixings.forwards()[:, None] + own[:, None] * sketch.outcomes[ranks[fixings]]
        )
        for fixings, own in deviations.items()
    }
    observed = {}
    for leg in trade.structured_legs:
        payments = leg.payment.flows.value[:, None] * np.ones(len(sketch.outcomes))
        observed[leg] = Observed(Var(payments), {}, {})
    for fixings, value in values.items():
        own = observed[fixings.leg]
        (own.daily if fixings.is_daily else own.coupon)[fixings.index] = value

    paid = AllCoupons(trade, _SMOOTHING).paid(observed)[0]
    hedged = [fixings for fixings in deviations if fixings.is_hedged]
    slopes = tape.gradients([(each, 1.0) for each in paid], [values[each] for each in hedged])
    return {
        fixings: sketch.notionals(own, ranks[fixings], fixings.tilts(deviations[fixings]))
        for fixings, own in zip(hedged, slopes, strict=True)
    }
