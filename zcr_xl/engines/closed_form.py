"""Caplets, or one European option on a plain swap."""

from dataclasses import replace

import numpy as np

from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.market.flows import Flows
from zcr_xl.model.closed_form.europeans import Options
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.trades.projection.projected import ProjectedTrade

_MOST_EUROPEANS = 30


class _Priced:
    """A batch of options in closed form. One that expires today is worth what it pays.

    With `scales`, each is priced on its own multiple of sigma.
    """

    def __init__(
        self, model: Diffusion, expiry: Floats, flows: Flows, scales: Floats | None = None
    ) -> None:
        assert model.stochastic_vol is None or scales is not None, "this closed form is Gaussian"
        options = Options(np.maximum(expiry, 1e-12), flows)
        self._owner, self._scales = flows.owner, 1.0 if scales is None else scales
        self.prices = model.dynamics.closed_form(options).pricer(flows)(model.surface.sigma)
        if scales is not None:
            self.prices = self.prices.scaled(scales)
        self.values = self.prices.values

    def gradient(self, weights: Floats) -> Gradient:
        """The gradient of weights . values. Its `flows` are the options' own."""
        return Gradient(
            sigma=self.prices.gradient(weights * self._scales),
            flows=weights[self._owner] * self.prices.flow_gradient(),
            odds=np.zeros(0).copy,
            scales=weights * self.prices.scale_slopes(),
            turns=self.prices.in_turns(weights * self._scales),
        )


def european(
    model: Diffusion, trade: ProjectedTrade, place: int, risk: bool, scales: Floats | None = None
) -> EngineResult:
    """The trade with just this one of its exercises."""
    single = trade.with_exercises(slice(place, place + 1))
    portfolios = single.exercise_portfolios()
    priced, gradient = _Priced(model, portfolios.observed_at, portfolios.flows, scales), None
    if risk:
        odds = np.zeros(len(trade.option.times))
        odds[place] = priced.prices.probabilities()[0]
        own = priced.gradient(np.array([trade.option.holder]))
        gradient = replace(own, flows=single.in_linear(own.flows), odds=odds.copy)
    return EngineResult(np.zeros(len(trade.rows)), float(priced.values[0]), gradient)


def dearest_european(
    model: Diffusion, trade: ProjectedTrade, above: float, risk: bool
) -> EngineResult | None:
    """The trade with only its best exercise date, if that is worth more than `above`."""
    count = len(trade.option.times)
    places = np.unique(np.linspace(0, count - 1, min(count, _MOST_EUROPEANS)).astype(np.intp))
    portfolios = trade.with_exercises(places).exercise_portfolios()
    values = _Priced(model, portfolios.observed_at, portfolios.flows).values
    return european(model, trade, places[values.argmax()], risk) if values.max() > above else None


def value(
    model: Diffusion, trade: ProjectedTrade, risk: bool, scales: Floats | None = None
) -> EngineResult:
    if len(trade.option.times):
        return european(model, trade, 0, risk, scales)
    coupons, in_linear = np.zeros(len(trade.rows)), np.zeros(len(trade.linear_flows.due))
    gradient = Gradient(np.zeros(model.surface.sigma.shape), in_linear, np.zeros(0).copy)
    if caplets := trade.caplets:
        priced = _Priced(model, caplets.expiry, caplets.flows, scales)
        coupons = total_by(caplets.row, caplets.size * priced.values, len(coupons))
        if risk:
            own = priced.gradient(caplets.size * trade.owned[caplets.row])
            gradient = replace(own, flows=np.concatenate([in_linear, own.flows]))
    return EngineResult(coupons, 0.0, gradient if risk else None)
