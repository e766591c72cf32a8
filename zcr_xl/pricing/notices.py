"""What the holder decides on a notice date, so that a trade can be carried past it."""

from collections.abc import Sequence
from dataclasses import replace

from zcr_xl.model.model import Model
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade, ExerciseDate
from zcr_xl.trades.exercised import after_exercise, other_way, settled_in_cash
from zcr_xl.trades.projection.paid_periods import cash_paid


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
