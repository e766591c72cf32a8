"""What a trade becomes when its option is exercised."""

from dataclasses import replace
from datetime import date, timedelta

from zcr_xl.errors import ZcrError
from zcr_xl.market.dates import Calendar, accrual
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg, Premium
from zcr_xl.trades.formula.nodes import Number


def after_exercise(trade: DatedTrade, exercise: ExerciseDate, days: Calendar) -> DatedTrade:
    """The swap that was entered, or what is left to pay after a call."""
    settled = days.shift(exercise.start, trade.payment_lag)
    dues = [Premium(trade.holder * exercise.fee, _due(exercise))]
    if trade.enters:
        legs = [_entered(trade, leg, exercise.start) for leg in trade.legs]
        dues += [Premium(_balance(trade, side, exercise.start), settled) for side in _zeros(trade)]
    else:
        legs = [_cancelled(leg, exercise.start, settled) for leg in trade.legs]
    return _with_no_option(trade, [leg for leg in legs if leg.periods], dues)


def settled_in_cash(trade: DatedTrade, exercise: ExerciseDate, amount: float) -> DatedTrade:
    """The amount that is due to us, in place of the swap."""
    return _with_no_option(trade, [], [Premium(-amount, _due(exercise))])


def other_way(straddle: DatedTrade) -> DatedTrade:
    """The same option with what is paid and what is received exchanged."""
    sides = {"pay": "receive", "receive": "pay"}
    return replace(straddle, legs=tuple(replace(x, name=sides[x.name]) for x in straddle.legs))


def _due(exercise: ExerciseDate) -> date:
    """What falls due on the day of the notice is still part of that day's value."""
    return max(exercise.start, exercise.notice + timedelta(1))


def _with_no_option(trade: DatedTrade, legs: list[Leg], dues: list[Premium]) -> DatedTrade:
    if not legs:  # A trade needs a period, so one is kept that pays nothing.
        first = trade.legs[0]
        periods = (first.periods[0]._replace(notional=0.0),)
        legs = [replace(first, formula=Number(0.0), periods=periods, zero=False)]
        trade = replace(trade, ending=None)
    return replace(
        trade,
        legs=tuple(legs),
        option="none",
        exercises=(),
        settlement="physical",
        american_grid=None,
        dues=tuple(due for due in dues if due.amount),
    )


def _entered(trade: DatedTrade, leg: Leg, start: date) -> Leg:
    """Earlier periods stay where later coupons depend on them, but only a zero's are paid."""
    if leg.zero:
        return leg
    if leg.name not in trade.path_dependent:
        return replace(leg, periods=tuple(leg.periods_from(start)))
    periods = (p if p.start >= start else p._replace(notional=0.0) for p in leg.periods)
    return replace(leg, periods=tuple(periods))


def _cancelled(leg: Leg, start: date, settled: date) -> Leg:
    periods = [period for period in leg.periods if period.start < start]
    if periods and periods[-1].end > start:
        length = accrual(leg.day_count, periods[-1].start, start)
        periods[-1] = periods[-1]._replace(end=start, payment=settled, accrual=length, stub=True)
    return replace(leg, periods=tuple(periods))


def _zeros(trade: DatedTrade) -> list[str]:
    return sorted({leg.name for leg in trade.legs if leg.zero})


def _balance(trade: DatedTrade, side: str, start: date) -> float:
    """What a zero has compounded before it is entered. Whoever is to get it at the end buys it."""
    balance = 0.0
    for leg in (leg for leg in trade.legs if leg.name == side):
        for period in _cancelled(leg, start, start).periods:
            if leg.shape is None or side in trade.path_dependent:
                raise ZcrError(
                    f"its {side} leg compounds a rate from before the exercise on {start}. Book "
                    "the swap that was entered as a trade of its own."
                )
            balance += (balance + leg.sign * period.notional) * leg.shape.level * period.accrual
    return balance
