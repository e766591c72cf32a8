"""What a running trade has paid, and what it remembers, from its fixings."""

from dataclasses import replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.dated import DatedTrade, Leg
from zcr_xl.trades.formula.nodes import Number
from zcr_xl.trades.projection.memory import Ledger, LedgerRunner, Memory
from zcr_xl.trades.projection.structured_legs import Observed, StructuredLeg, build_structured_leg


def ledger_today(trade: DatedTrade, curves: Curves) -> Ledger:
    """The ledger after every period that has been paid."""
    return _replay(trade, curves, curves.today)[0]


def cash_paid(trade: DatedTrade, curves: Curves, since: date) -> float:
    """What fell due after `since` and by the curves' date, signed from our side.

    An option to enter has paid nothing but its premium.
    """

    def is_recent(day: date) -> bool:
        return since < day <= curves.today

    cash = sum((amount for day, amount in trade.lump_sums if is_recent(day)), 0.0)
    periods = (period for leg in trade.legs for period in leg.periods)
    if trade.enters or not any(is_recent(period.payment) for period in periods):
        return cash
    ledger, amounts = _replay(trade, curves, since)
    last = ledger.ended or trade.end
    settled = curves.convention.days.shift(last, trade.payment_lag)
    for leg, own in amounts:
        for period, amount in zip(leg.periods, own, strict=True):
            cash += amount * is_recent(settled if leg.zero else period.payment)
    return cash


def _replay(
    trade: DatedTrade, curves: Curves, since: date
) -> tuple[Ledger, list[tuple[Leg, list[float]]]]:
    """The ledger, and each paid period's amount. A zero's is what it adds to the balance."""
    structured_legs = []
    for leg in _legs_to_replay(trade, curves.today, since):
        sizes = np.array([1.0 if leg.zero else p.notional * p.accrual for p in leg.periods])
        rows = np.arange(len(sizes))
        structured_legs.append(
            build_structured_leg(curves, trade, leg, rows, leg.sign * sizes, range_days=1)
        )
    observed = [_on_fixings(structured) for structured in structured_legs]
    memory = Memory(Ledger(), trade.ending, trade.recalled)
    paid_out, ledger = LedgerRunner(structured_legs, memory).run(observed)
    amounts = [
        (s.leg, own.value[:, 0].tolist()) for s, own in zip(structured_legs, paid_out, strict=True)
    ]
    return ledger, amounts


def _legs_to_replay(trade: DatedTrade, today: date, since: date) -> list[Leg]:
    """The paid periods that matter, as legs.

    A coupon that was paid by `since` is worked out only if a later one recalls it, so that no
    other fixing is asked for. The ending is still tested on its date, under a coupon of zero.
    """
    recalled, legs = {side for side, _ in trade.recalled}, []
    for leg in trade.legs:
        paid = [period for period in leg.periods if period.payment <= today]
        old = 0 if leg.name in recalled else sum(period.payment <= since for period in paid)
        if trade.ending and trade.ending.leg == leg.name:
            legs.append(replace(leg, formula=Number(0.0), periods=tuple(paid[:old])))
        legs.append(replace(leg, periods=tuple(paid[old:])))
    return [leg for leg in legs if leg.periods]


def _on_fixings(structured: StructuredLeg) -> Observed:
    """What the leg observes on the one path that has happened."""
    return structured.read(
        Var(portfolios.flows.totals(len(portfolios.observed_at))[:, None])
        for portfolios, _ in structured.portfolios()
    )
