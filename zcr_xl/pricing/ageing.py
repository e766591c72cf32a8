"""A trade on a later day: on the same quotes, with fixings as forecast and each notice decided."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade, ExerciseDate
from zcr_xl.trades.exercised import after_exercise, other_way, settled_in_cash
from zcr_xl.trades.formula.nodes import Index, indices
from zcr_xl.trades.projection.index_rates import spot_rates
from zcr_xl.trades.projection.paid_periods import cash_paid


class Aged(NamedTuple):
    valuation: Valuation
    gain: float  # in the PV, with the cash that is paid to us on the way


def aged(valuation: Valuation, day: date, trade: DatedTrade | None = None) -> Aged:
    """`trade` is what it has become by then. By default each notice on the way is decided."""
    model = _aged_model(valuation.model, day, valuation.trade)
    later = valuation.on(model, trade or carried_to(valuation, model), is_small=True)
    cash = valuation.size * cash_paid(later.trade, model.curves, valuation.model.curves.today)
    return Aged(later, later.pv + cash - valuation.pv)


def _aged_model(model: Model, day: date, trade: DatedTrade) -> Model:
    curves = model.curves
    if day == curves.today:
        return model
    used = {Index(i.family, i.tenor) for formula in trade.formulas for i in indices(formula)}
    overnight = Index(curves.convention.overnight_index, None)

    past = [fixing for fixing in curves.fixings if fixing.day <= curves.today]

    def for_every_trade() -> Model:  # A future that has begun needs the overnight fixings.
        fixings = (*past, *_forecasts(curves, day, {overnight}))
        later = build_curves(day, curves.convention, curves.quotes, fixings)
        return recalibrate(model, curves=later)

    def for_this_trade() -> Model:
        later = model.once(("aged", day), for_every_trade)
        fixings = (*past, *_forecasts(curves, day, used | {overnight}))
        return replace(later, curves=replace(later.curves, fixings=fixings))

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


def carried_to(valuation: Valuation, later: Model) -> DatedTrade:
    """The trade after each notice before the later market's date.

    A notice today is decided on today's market, and those that follow on the later one.
    """
    today, trade = valuation.model.curves.today, valuation.trade
    passing = [each for each in trade.exercises if today <= each.notice < later.curves.today]
    for model, exercises in (
        (valuation.model, [each for each in passing if each.notice == today]),
        (later, [each for each in passing if each.notice > today]),
    ):
        if exercises and (exercised := _best_exercise(valuation, model, exercises)):
            return exercised
    return trade


def _best_exercise(
    valuation: Valuation, model: Model, exercises: Sequence[ExerciseDate]
) -> DatedTrade | None:
    """The trade after the best of these exercises, or None if the holder does better to wait."""
    trade, curves = valuation.trade, model.curves

    @cache
    def worth(form: DatedTrade) -> float:
        """To the holder, with what has been paid since the valuation, but for the premium."""
        form = replace(form, premium=None)
        paid = cash_paid(form, curves, valuation.model.curves.today)
        return trade.holder * (valuation.on(model, form).unit_value.pv + paid)

    ways = [trade, other_way(trade)] if trade.option == "straddle" else [trade]
    forms = [
        (each, after_exercise(way, each, curves.convention.days))
        for each in exercises
        for way in ways
    ]
    exercise, best = max(forms, key=lambda form: worth(form[1]))
    to_come = tuple(each for each in trade.exercises if each.notice > exercises[-1].notice)
    if worth(best) <= worth(replace(trade, exercises=to_come)):
        return None
    if trade.settlement == "physical":
        return best
    value = valuation.unit_value.option if model is valuation.model else trade.holder * worth(best)
    return settled_in_cash(
        trade, exercise, value / curves.discount(max(exercise.start, curves.today))
    )
