"""Delta, gamma, vega and theta, for moves of the whole market."""

from dataclasses import replace

import numpy as np

from zcr_xl.errors import about
from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.market.quotes import Fixing
from zcr_xl.measures.delta import deltas
from zcr_xl.measures.sensitivities import Greeks
from zcr_xl.measures.vega import trade_vega
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing.bumps import BASIS_POINT, parallel_bump
from zcr_xl.pricing.valuation import PricingRun, value
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.formula.nodes import Index, indices
from zcr_xl.trades.projection.index_rates import spot_rates
from zcr_xl.trades.projection.paid_periods import cash_paid

# Gamma's move each way in bp, by engine. A simulation needs a wide one to stand out from its noise.
_GAMMA_MOVES = {"closed_form": 1.0, "grid": 5.0, "mc": 25.0}
# Two days share only part of their paths. So theta has these shares of a price's standard error.
_PLAIN_NOISE, _OTHER_NOISE = 1 / 6, 1 / 2
_TOO_NOISY = 0.2  # of the theta


def greeks(model: Model, trade: DatedTrade, settings: Settings, size: float) -> Greeks:
    run = value(model, trade, settings, risk=True)
    pv, move = run.unit_value.pv, _GAMMA_MOVES[run.unit_value.engine]

    def pv_on(other: Model) -> float:
        return value(other, trade, settings, risk=False).unit_value.pv

    with about(f"gamma, with rates moved by {move:g} bp"):
        up, down = pv_on(_shifted(model, move)), pv_on(_shifted(model, -move))
    with about("theta"):
        later = _next_day(model, trade)
        carried = pv_on(later) + cash_paid(trade, later.curves, model.curves.today)
    return Greeks(
        delta=size * float(deltas(model, trade, settings, parallel_bump(model))[0]),
        gamma=size * (up - 2 * pv + down) / move**2,
        vega=trade_vega(model, run, settings, size).net,
        theta=size * (carried - pv),
    )


def noisy_theta(model: Model, run: PricingRun, theta: float, size: float) -> list[str]:
    """A warning where the day's change in value is lost in the simulation's noise."""
    is_plain = not (run.projected.structured_legs or model.cube)
    noise = size * run.unit_value.std_error * (_PLAIN_NOISE if is_plain else _OTHER_NOISE)
    if noise <= _TOO_NOISY * abs(theta):
        return []
    shown = f"{noise:,.0f}" if noise >= 10 else f"{noise:.2g}"
    return [f"Its theta is uncertain by about {shown}. Four times the paths would halve that."]


def _shifted(model: Model, bp: float) -> Model:
    shifts = np.full(len(model.curves.quotes), bp * BASIS_POINT)
    return model.once(
        ("shifted", bp), lambda: recalibrate(model, curves=model.curves.shifted(shifts))
    )


def _next_day(model: Model, trade: DatedTrade) -> Model:
    """The model a business day on, with unchanged quotes. Today's rates fix at their forecast."""
    curves = model.curves
    used = {index for formula in trade.formulas for index in indices(formula)}
    forecasts = _forecasts(curves, {Index(index.family, index.tenor) for index in used})

    def aged() -> Model:
        day = curves.convention.days.shift(curves.today, 1)
        later = build_curves(day, curves.convention, curves.quotes, curves.fixings)
        return recalibrate(model, curves=later)

    def with_forecasts() -> Model:
        later = model.once("next day", aged)
        fixings = (*later.curves.fixings, *forecasts)
        return replace(later, curves=replace(later.curves, fixings=fixings))

    return model.once(("next day", forecasts), with_forecasts)


def _forecasts(curves: Curves, used: set[Index]) -> tuple[Fixing, ...]:
    """Today's fixing of each index, where it has not been given."""
    today, fixings = curves.today, []
    for index in sorted(used, key=str) if curves.convention.days.is_business_day(today) else ():
        if curves.fixing(str(index), today) is None:
            rates = spot_rates(curves, index, [today])
            rate = np.sum(rates.numerator.flows.value) / np.sum(rates.denominator.flows.value)
            fixings.append(Fixing(str(index), today, float(rate)))
    return tuple(fixings)
