"""Choosing the engine, and adding what needs no model to what it returns."""

from dataclasses import dataclass, replace

import numpy as np

from zcr_xl.engines import closed_form
from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.engines.lattice import induction
from zcr_xl.engines.monte_carlo import simulation
from zcr_xl.errors import ZcrError
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


@dataclass(frozen=True, eq=False)
class UnitValue:
    """The value of a whole trade, for one unit of its size."""

    engine: str
    pv: float
    swap: Floats  # for each row of the trade
    option: float  # signed from our side
    std_error: float
    gradient: Gradient | None  # of the PV
    premium: float = 0.0  # the value of one that is still to be paid; it is in `pv` too


def run_engine(
    model: Diffusion,
    trade: ProjectedTrade,
    settings: Settings,
    risk: bool,
    scales: Floats | None = None,
) -> UnitValue:
    """`scales` gives each option of a trade in closed form its own multiple of sigma."""
    value = _swap_and_option(model, trade, settings, risk, scales)
    if trade.option.is_straddle and trade.option.dates:
        other_way = replace(trade, option=replace(trade.option, sign=-trade.option.sign))
        value = _with_second_option(
            value, _swap_and_option(model, other_way, settings, risk, scales)
        )
    if trade.par_yield:
        settlement = _swap_and_option(model, trade.par_yield, settings, risk, None)
        value = _with_settlement(value, settlement)
    if len(trade.premium.value):
        value = _with_premium(value, float(trade.premium.value.sum()))
    return value


def _with_second_option(first: UnitValue, second: UnitValue) -> UnitValue:
    """The two halves of a straddle. They share their flows, and their paths."""
    one, other, gradient = first.gradient, second.gradient, None
    if one and other:
        odds = one.odds() + other.odds()
        gradient = Gradient(
            sigma=one.sigma + other.sigma,
            flows=one.flows + other.flows,
            odds=odds.copy,
            noise=_sum(one.noise, other.noise),
            scales=_sum(one.scales, other.scales),
            parameters=_sum(one.parameters, other.parameters),
            slopes_taken=_sum(one.slopes_taken, other.slopes_taken),
            turns=_sum(one.turns, other.turns),
        )
    return replace(
        first,
        pv=first.pv + second.option,
        option=first.option + second.option,
        std_error=first.std_error + second.std_error,
        gradient=gradient,
    )


def _with_settlement(physical: UnitValue, added: UnitValue) -> UnitValue:
    gradient = physical.gradient
    if gradient and added.gradient:
        gradient = replace(
            gradient,
            sigma=gradient.sigma + added.gradient.sigma,
            flows=np.concatenate([gradient.flows, added.gradient.flows]),
            noise=_sum(gradient.noise, added.gradient.noise),
            parameters=_sum(gradient.parameters, added.gradient.parameters),
            turns=_sum(gradient.turns, added.gradient.turns),
        )
    return replace(
        physical,
        engine=added.engine,
        pv=physical.pv + added.pv,
        option=physical.option + added.pv,
        std_error=physical.std_error + added.std_error,
        gradient=gradient,
    )


def _with_premium(value: UnitValue, premium: float) -> UnitValue:
    gradient = value.gradient
    if gradient:
        gradient = replace(gradient, flows=np.append(gradient.flows, 1.0))
    return replace(value, pv=value.pv + premium, gradient=gradient, premium=premium)


def _sum(one: Floats | None, other: Floats | None) -> Floats | None:
    if one is None or other is None:
        return other if one is None else one
    return one + other


def _swap_and_option(
    model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool, scales: Floats | None
) -> UnitValue:
    """An engine sees only the notices after today. One that falls today is decided here."""
    engine = _engine_name(model, trade)
    rights, linear = trade.option, trade.linear_flows
    has_notice_today = len(rights.times) > 0 and rights.times[0] == 0

    def run(part: ProjectedTrade) -> EngineResult:
        if engine == "closed_form" or not (part.structured_legs or part.option.dates):
            return closed_form.value(model, part, risk, scales)
        value = induction.value if engine == "grid" else simulation.value
        return value(model, part, settings, risk)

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
            result = run(exercised)
    gradient = result.gradient
    if gradient:
        gradient = _with_owned_flows(gradient, owned_flows)
        if has_notice_today:
            gradient = _with_odds_today(gradient, len(rights.dates), exercises_today)
    pv = float(trade.owned @ swap + rights.holder * option)
    if not np.isfinite(pv + (gradient.sigma.sum() if gradient else 0.0)):
        raise ZcrError("its value is not finite. Check its coupon formulas and the vols.")
    return UnitValue(engine, pv, swap, rights.holder * option + 0.0, result.std_error, gradient)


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
