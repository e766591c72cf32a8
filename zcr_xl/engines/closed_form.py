"""Caplets, or one European option on a plain swap."""

import numpy as np

from zcr_xl.engines.outcome import Gradient, Outcome
from zcr_xl.market.flows import Flows
from zcr_xl.model.europeans import Options
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.trades.claim import Claim


class Priced:
    """A batch of options in closed form. One that expires today is worth what it pays."""

    def __init__(self, model: Model, expiry: Floats, flows: Flows) -> None:
        options = Options(np.maximum(expiry, 1e-12), flows)
        self._owner = flows.owner
        self.prices = model.dynamics.formula(options).prices(flows, model.surface.sigma)
        self.values = self.prices.values

    def pull(self, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient of weights . values, in sigma and in the flows' values."""
        in_sigma = np.tensordot(weights, self.prices.jacobian(), 1)
        return in_sigma, weights[self._owner] * self.prices.flow_gradient()


class Europeans:
    """The options that a plain swap's holder would have with one exercise date only."""

    def __init__(self, model: Model, claim: Claim, which: Ints | slice) -> None:
        self._claim = claim
        forms, self._flow = claim.with_exercises(which).exercise_forms()
        self.priced = Priced(model, forms.seen, forms.flows)

    def pull(self, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient of weights . values, in sigma and in the claim's linear flows."""
        in_sigma, in_terms = self.priced.pull(weights)
        count = len(self._claim.linear.due)
        return in_sigma, self._claim.side * total_by(self._flow, in_terms, count)


def european(model: Model, claim: Claim, place: int, risk: bool) -> Outcome:
    """The claim with just this one of its exercises."""
    option, gradient = Europeans(model, claim, slice(place, place + 1)), None
    if risk:
        odds = np.zeros(len(claim.times))
        odds[place] = option.priced.prices.probabilities()[0]
        gradient = Gradient(*option.pull(np.array([claim.holder])), odds)
    return Outcome(np.zeros(len(claim.rows)), float(option.priced.values[0]), 0.0, gradient)


def value(model: Model, claim: Claim, risk: bool) -> Outcome:
    if len(claim.times):
        return european(model, claim, 0, risk)
    coupons = np.zeros(len(claim.rows))
    in_sigma, in_flows = np.zeros(model.surface.sigma.shape), np.zeros(len(claim.linear.due))
    if caplets := claim.caplets:
        priced = Priced(model, caplets.expiry, caplets.flows)
        coupons = total_by(caplets.row, caplets.size * priced.values, len(coupons))
        if risk:
            in_sigma, in_caplets = priced.pull(caplets.size * claim.held[caplets.row])
            in_flows = np.concatenate([in_flows, in_caplets])
    return Outcome(coupons, 0.0, 0.0, Gradient(in_sigma, in_flows, np.zeros(0)) if risk else None)
