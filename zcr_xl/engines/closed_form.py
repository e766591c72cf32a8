"""Caplets, or one European option on a plain swap."""

import numpy as np

from zcr_xl.engines.outcome import Gradient, Outcome
from zcr_xl.market.flows import Flows
from zcr_xl.model.europeans import Options
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.trades.claim import Claim

_MOST_EUROPEANS = 30


class _Priced:
    """A batch of options in closed form. One that expires today is worth what it pays."""

    def __init__(self, model: Model, expiry: Floats, flows: Flows) -> None:
        options = Options(np.maximum(expiry, 1e-12), flows)
        self._owner = flows.owner
        self.prices = model.dynamics.formula(options).pricer(flows)(model.surface.sigma)
        self.values = self.prices.values

    def pull(self, weights: Floats) -> tuple[Floats, Floats]:
        """The gradient of weights . values, in sigma and in the flows' values."""
        in_sigma = np.tensordot(weights, self.prices.jacobian(), 1)
        return in_sigma, weights[self._owner] * self.prices.flow_gradient()


def european(model: Model, claim: Claim, place: int, risk: bool) -> Outcome:
    """The claim with just this one of its exercises."""
    single = claim.with_exercises(slice(place, place + 1))
    forms = single.exercise_forms()
    priced, gradient = _Priced(model, forms.seen, forms.flows), None
    if risk:
        odds = np.zeros(len(claim.times))
        odds[place] = priced.prices.probabilities()[0]
        in_sigma, in_terms = priced.pull(np.array([claim.holder]))
        gradient = Gradient(in_sigma, single.in_linear(in_terms), odds.copy)
    return Outcome(np.zeros(len(claim.rows)), float(priced.values[0]), 0.0, gradient)


def dearest_european(model: Model, claim: Claim, above: float, risk: bool) -> Outcome | None:
    """The claim with only its best exercise date, if that is worth more than `above`."""
    count = len(claim.times)
    places = np.unique(np.linspace(0, count - 1, min(count, _MOST_EUROPEANS)).astype(np.intp))
    forms = claim.with_exercises(places).exercise_forms()
    values = _Priced(model, forms.seen, forms.flows).values
    return european(model, claim, places[values.argmax()], risk) if values.max() > above else None


def value(model: Model, claim: Claim, risk: bool) -> Outcome:
    if len(claim.times):
        return european(model, claim, 0, risk)
    coupons = np.zeros(len(claim.rows))
    in_sigma, in_flows = np.zeros(model.surface.sigma.shape), np.zeros(len(claim.linear.due))
    if caplets := claim.caplets:
        priced = _Priced(model, caplets.expiry, caplets.flows)
        coupons = total_by(caplets.row, caplets.size * priced.values, len(coupons))
        if risk:
            in_sigma, in_caplets = priced.pull(caplets.size * claim.held[caplets.row])
            in_flows = np.concatenate([in_flows, in_caplets])
    return Outcome(
        coupons, 0.0, 0.0, Gradient(in_sigma, in_flows, np.zeros(0).copy) if risk else None
    )
