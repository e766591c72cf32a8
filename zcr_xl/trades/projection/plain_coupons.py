"""Coupons that need no simulation: flows in bonds, and caplets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import accrual, times_of
from zcr_xl.market.flows import Flows, floating_flows
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.dated import DatedTrade, Leg, Period
from zcr_xl.trades.formula.nodes import indices
from zcr_xl.trades.projection.index_rates import PeriodRates, period_annuities, period_rates


@dataclass(frozen=True, eq=False)
class Caplets:
    """Options on a period's own rate. Each is worth `size` times the option to get its flows."""

    expiry: Floats
    flows: Flows
    size: Floats
    row: Ints


def payments(curves: Curves, days: Sequence[date], amounts: Sequence[float]) -> Flows:
    """Known amounts, as flows with one owner. A day that has passed counts as today."""
    due = times_of(curves.today, days).clip(0)
    return Flows(np.zeros(len(days), np.intp), due, curves.discounting(due) * amounts)


def broken_period_flows(
    curves: Curves, trade: DatedTrade, leg: Leg, period: Period, day: date
) -> Flows:
    """What an exercise on this day takes of the period that it falls inside.

    It takes the rest of the period. A cancellation also brings forward the payment of the fixed
    interest that has accrued.
    """
    rest = leg.periods_from(day)[0]
    flows = plain_coupons(curves, leg, [rest], leg.sign * period_annuities(curves, [rest]))[0]
    if trade.enters or not leg.shape:
        return flows
    settled = curves.convention.days.shift(day, trade.payment_lag)
    accrued = leg.sign * period.notional * leg.shape.level * (period.accrual - rest.accrual)
    return Flows.join([flows, payments(curves, [period.payment, settled], [accrued, -accrued])])


class FixedZero:
    """One side's fixed coupons that compound, from the balance that its paid periods left.

    A period's flows are its closing balance, paid at its end, less the balance that it opened with,
    paid at the end of the period before. So the periods up to any date add up to the balance then.
    """

    def __init__(self, trade: DatedTrade, curves: Curves, side: str, balance: float) -> None:
        self._trade, self._curves = trade, curves
        self._opening: dict[Period, tuple[float, date | None]] = {}
        before = None
        for leg in (leg for leg in trade.legs if leg.name == side):
            for period in (period for period in leg.periods if period.payment > curves.today):
                self._opening[period] = balance, before
                balance, before = self._balance(leg, period, period.end), period.payment

    def _balance(self, leg: Leg, period: Period, day: date) -> float:
        assert leg.shape is not None
        opening, length = self._opening[period][0], accrual(leg.day_count, period.start, day)
        return opening + (opening + period.notional) * leg.shape.level * length

    def _between(self, leg: Leg, period: Period, opening: float, settled: date | None) -> Flows:
        days, amounts = [period.payment], [leg.sign * self._balance(leg, period, period.end)]
        if settled is not None:
            days, amounts = [*days, settled], [*amounts, -leg.sign * opening]
        return payments(self._curves, days, amounts)

    def flows(self, leg: Leg, periods: Sequence[Period]) -> Flows:
        """The flows of these periods. The owner of each is its period's place."""
        each = (self._between(leg, period, *self._opening[period]) for period in periods)
        return Flows.join([flows.given_to(np.array([n])) for n, flows in enumerate(each)])

    def broken_period_flows(self, leg: Leg, period: Period, day: date) -> Flows:
        """What an exercise on this day takes of the period."""
        settled = self._curves.convention.days.shift(day, self._trade.payment_lag)
        return self._between(leg, period, self._balance(leg, period, day), settled)


def plain_coupons(
    curves: Curves, leg: Leg, periods: Sequence[Period], annuities: Floats
) -> tuple[Flows, list[Caplets]]:
    """Coupons that are piecewise linear in the period's own rate, as flows and caplets."""
    shape, places = leg.shape, np.arange(len(periods))
    assert shape is not None
    paid = times_of(curves.today, [period.payment for period in periods])
    if shape.is_constant:
        return Flows(places, paid, shape.level * annuities), []
    index = indices(leg.formula)[0]
    rates = period_rates(curves, index, leg, periods)
    discount, projection = curves.discounting, curves.source(index.family, index.tenor)[0]
    unfixed = np.flatnonzero(rates.gearing)
    forecast = floating_flows(
        discount, projection, rates.start[unfixed], rates.end[unfixed], paid[unfixed]
    )
    forecast = forecast.scaled((rates.gearing * annuities / discount(paid))[unfixed])
    certain = shape.level + shape.slope * rates.level
    for period in np.flatnonzero(rates.gearing == 0):
        certain[period] = shape(rates.level[period])
    flows = [Flows(places, paid, certain * annuities)]
    flows.append(forecast.scaled(np.full(len(unfixed), shape.slope)).given_to(unfixed))
    caplets = [_caplets(leg, rates, forecast, paid, annuities, *kink) for kink in shape.kinks]
    return Flows.join(flows), caplets if len(unfixed) else []


def _caplets(
    leg: Leg,
    rates: PeriodRates,
    forecast: Flows,
    paid: Floats,
    annuities: Floats,
    strike: float,
    size: float,
) -> Caplets:
    """The caplets at one strike, for the periods whose rate has not yet fixed."""
    row = np.flatnonzero(rates.gearing)
    fixed = Flows(np.arange(len(row)), paid[row], ((rates.level - strike) * annuities)[row])
    flows = Flows.join([forecast, fixed]).scaled(np.full(len(row), leg.sign))
    return Caplets(rates.known_at[row], flows, np.full(len(row), leg.sign * size), row)


def join_caplets(parts: Sequence[Caplets]) -> Caplets | None:
    if not parts:
        return None
    offsets = np.cumsum([0, *(len(part.row) for part in parts)])
    flows = [
        replace(part.flows, owner=part.flows.owner + offset)
        for part, offset in zip(parts, offsets, strict=False)
    ]
    return Caplets(
        np.concatenate([part.expiry for part in parts]),
        Flows.join(flows),
        np.concatenate([part.size for part in parts]),
        np.concatenate([part.row for part in parts]),
    )
