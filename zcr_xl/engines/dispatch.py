"""Choosing the engine, and adding what needs no model to what it returns."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zcr_xl.engines import closed_form
from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.engines.lattice import induction
from zcr_xl.engines.monte_carlo import simulation
from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.errors import ZcrError
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.numerics.sums import added
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


@dataclass(frozen=True, eq=False)
class UnitValue:
    """The value of a whole trade, for one unit of its size."""

    engine: str
    pv: float
    swap: Floats  # for each row of the trade
    option: float  # signed from our side
    gradient: Gradient | None  # of the PV
    noise: Floats | float  # by stream: its norm is the standard error
    layout: Layout | None  # of the simulation, if there was one
    premium: float = 0.0  # the value of one that is still to be paid; it is in `pv` too

    @property
    def std_error(self) -> float:
        return float(np.linalg.norm(self.noise))


def run_engine(
    model: Diffusion,
    trade: ProjectedTrade,
    settings: Settings,
    risk: bool,
    scales: Floats | None = None,
    layout: Layout | None = None,
) -> UnitValue:
    """`scales` gives each option of a trade in closed form its own multiple of sigma."""
    run = partial(_swap_and_option, model, settings=settings, risk=risk, layout=layout)
    value = run(trade, scales=scales)
    if trade.option.is_straddle and trade.option.dates:
        other_way = replace(trade, option=replace(trade.option, sign=-trade.option.sign))
        value = _with_second_option(value, run(other_way, scales=scales))
    if trade.par_yield:
        value = _with_settlement(value, run(trade.par_yield, scales=None))
    return _with_premium(value, trade.premium.value)


def _with_second_option(first: UnitValue, second: UnitValue) -> UnitValue:
    """The two halves of a straddle. They share their flows, and their paths."""
    gradient = added(first.gradient, second.gradient)
    if gradient and second.gradient:
        gradient = replace(gradient, odds=(gradient.odds() + second.gradient.odds()).copy)
    return replace(
        first,
        pv=first.pv + second.option,
        option=first.option + second.option,
        noise=first.noise + second.noise,
        gradient=gradient,
    )


def _with_settlement(physical: UnitValue, more: UnitValue) -> UnitValue:
    """What settlement on the par yield adds has flows of its own."""
    gradient = physical.gradient
    if gradient and more.gradient:
        flows = np.concatenate([gradient.flows, more.gradient.flows])
        gradient = added(replace(gradient, flows=flows), replace(more.gradient, flows=0 * flows))
    return replace(
        physical,
        engine=more.engine,
        pv=physical.pv + more.pv,
        option=physical.option + more.pv,
        noise=physical.noise + more.noise,
        layout=physical.layout or more.layout,
        gradient=gradient,
    )


def _with_premium(value: UnitValue, flows: Floats) -> UnitValue:
    gradient, premium = value.gradient, float(flows.sum())
    if gradient:
        gradient = replace(gradient, flows=np.append(gradient.flows, np.ones(len(flows))))
    return replace(value, pv=value.pv + premium, gradient=gradient, premium=premium)


def _swap_and_option(
    model: Diffusion,
    trade: ProjectedTrade,
    settings: Settings,
    risk: bool,
    scales: Floats | None,
    layout: Layout | None,
) -> UnitValue:
    """An engine sees only the notices after today. One that falls today is decided here."""
    engine = _engine_name(model, trade)
    rights, linear = trade.option, trade.linear_flows
    has_notice_today = len(rights.times) > 0 and rights.times[0] == 0

    def run(part: ProjectedTrade) -> EngineResult:
        if engine == "closed_form" or not (part.structured_legs or part.option.dates):
            return closed_form.value(model, part, risk, scales)
        if engine == "grid":
            return induction.value(model, part, settings, risk)
        return simulation.value(model, part, settings, risk, layout)

    result = run(trade.with_exercises(slice(int(has_notice_today), None)))
    swap = result.coupons + total_by(linear.owner, linear.value * trade.in_swap, len(trade.rows))
    owned_flows = trade.owned[linear.owner] * trade.in_swap
    option, exercises_today = result.option, False
    if has_notice_today:
        rows, flows = rights.takes_row[0], rights.takes_flow[0]
        worth_today = rights.sign * float(result.coupons @ rows + linear.value @ flows)
        if worth_today > option:
            option, exercises_today, our_sign = worth_today, True, rights.holder * rights.sign
            owned_flows = owned_flows + our_sign * flows
            exercised = replace(trade.with_exercises(slice(0)), owned=trade.owned + our_sign * rows)
            result = replace(run(exercised), layout=result.layout)
    gradient = result.gradient
    if gradient:
        gradient = _with_owned_flows(gradient, owned_flows)
        if has_notice_today:
            gradient = _with_odds_today(gradient, len(rights.dates), exercises_today)
    pv = float(trade.owned @ swap + rights.holder * option)
    if not np.isfinite(pv + (gradient.sigma.sum() if gradient else 0.0)):
        raise ZcrError("its value is not finite. Check its coupon formulas and the vols.")
    option = rights.holder * option + 0.0
    return UnitValue(engine, pv, swap, option, gradient, result.noise, result.layout)


def _engine_name(model: Diffusion, trade: ProjectedTrade) -> str:
    if trade.has_closed_form:
        return "closed_form"
    return "grid" if model.dynamics.on_lattice else "mc"


def _with_owned_flows(gradient: Gradient, owned: Floats) -> Gradient:
    """The linear flows that we get in any case need no engine. They are the first of the flows."""
    in_flows = gradient.flows.copy()
    in_flows[: len(owned)] += owned
    return replace(gradient, flows=in_flows)


def _with_odds_today(gradient: Gradient, count: int, exercises_today: bool) -> Gradient:
    def odds() -> Floats:
        later = np.zeros(count - 1) if exercises_today else gradient.odds()
        return np.append(float(exercises_today), later)

    return replace(gradient, odds=odds)
