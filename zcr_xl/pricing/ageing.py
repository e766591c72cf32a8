"""A trade on a later day, with nothing else changed: the same quotes, and fixings as forecast."""

from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing.notices import carried_to
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.formula.nodes import Index, indices
from zcr_xl.trades.projection.index_rates import spot_rates
from zcr_xl.trades.projection.paid_periods import cash_paid


class Aged(NamedTuple):
    valuation: Valuation
    cash: float  # paid to us on the way
    gain: float  # in the PV, with that cash


def aged(valuation: Valuation, day: date, trade: DatedTrade | None = None) -> Aged:
    """`trade` is what it has become by then. By default each notice on the way is decided."""
    model = _aged_model(valuation.model, day, valuation.trade)
    later = valuation.on(model, trade or carried_to(valuation, model), is_small=True)
    cash = valuation.size * cash_paid(later.trade, model.curves, valuation.model.curves.today)
    return Aged(later, cash, later.pv + cash - valuation.pv)


def _aged_model(model: Model, day: date, trade: DatedTrade) -> Model:
    curves = model.curves
    if day == curves.today:
        return model
    used = {Index(i.family, i.tenor) for formula in trade.formulas for i in indices(formula)}
    overnight = Index(curves.convention.overnight_index, None)

    def with_forecasts(unfixed: set[Index]) -> tuple[Fixing, ...]:
        past = (fixing for fixing in curves.fixings if fixing.day <= curves.today)
        return (*past, *_forecasts(curves, day, unfixed))

    def for_every_trade() -> Model:  # A future that has begun needs the overnight fixings.
        later = build_curves(day, curves.convention, curves.quotes, with_forecasts({overnight}))
        return recalibrate(model, curves=later)

    def for_this_trade() -> Model:
        later = model.once(("aged", day), for_every_trade)
        return replace(
            later, curves=replace(later.curves, fixings=with_forecasts(used | {overnight}))
        )

    return model.once(("aged", day, frozenset(used)), for_this_trade)


def _forecasts(curves: Curves, until: date, used: set[Index]) -> list[Fixing]:
    """The fixings from today up to that day, unless today's has been given."""
    calendar, fixings = curves.convention.days, []
    days = [curves.today + timedelta(n) for n in range((until - curves.today).days)]
    for index in sorted(used, key=str):
        for day in filter(calendar.is_business_day, days):
            if curves.fixing(str(index), day) is None:
                rates = spot_rates(curves, index, [day])
                rate = np.sum(rates.numerator.flows.value) / np.sum(rates.denominator.flows.value)
                fixings.append(Fixing(str(index), day, float(rate)))
    return fixings
