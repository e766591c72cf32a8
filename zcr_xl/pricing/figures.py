"""A valuation in a trader's units: premium in bp, forward, implied vol and switch value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from zcr_xl.market import black
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of, years_between
from zcr_xl.market.quotes import VolType
from zcr_xl.numerics.arrays import Bools, Floats
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import Period
from zcr_xl.trades.formula.nodes import indices
from zcr_xl.trades.projection.index_rates import period_rates
from zcr_xl.trades.projection.projected import ProjectedTrade

_LEAST_TIME_VALUE = 1e-9  # of the notional: with less, the price says nothing of the vol
_EUROPEAN_SHARE = 0.8  # of a callable's option: enough to tell which date is the dearest


@dataclass(frozen=True)
class Figures:
    """None where the trade has no such figure."""

    premium_bp: float | None = None  # the option, or else the whole trade, over the notional
    forward_premium_bp: float | None = None  # the same, paid when the first exercise has effect
    forward_rate: float | None = None
    annuity: float | None = None  # for each unit of notional
    implied_vol: float | None = None  # of the quoted type; a callable's is its dearest European's
    dearest_european: float | None = None
    dearest_notice: date | None = None
    switch_value: float | None = None  # the option less that European
    expected_life: float | None = None  # in years from today


class _Swap(NamedTuple):
    """Some of a trade's rows, taken as a swap."""

    forward: float
    annuity: float


def figures(valuation: Valuation) -> Figures:
    trade, size, exercises = valuation.trade, valuation.size, valuation.projected.option.dates
    if not valuation.projected.rows:
        return Figures()
    found = _premium_and_forward(valuation)
    if not exercises:
        return replace(found, implied_vol=_cap_vol(valuation))
    european = _dearest_european(valuation) if len(exercises) > 1 else valuation
    found = replace(found, implied_vol=_swaption_vol(european))
    if len(exercises) > 1:
        found = replace(
            found,
            dearest_european=size * european.unit_value.option,
            dearest_notice=european.projected.option.dates[0].notice,
            switch_value=size * (valuation.unit_value.option - european.unit_value.option),
        )
    is_callable = len(exercises) > 1 or not trade.enters
    if is_callable and not trade.ending:
        found = replace(found, expected_life=_expected_life(valuation))
    return found


def _premium_and_forward(valuation: Valuation) -> Figures:
    """Of the option and the swap from its first exercise; with no option, of the whole trade."""
    projected, unit_value = valuation.projected, valuation.unit_value
    curves, trade = valuation.model.curves, valuation.trade
    if projected.option.dates:
        rows, start = projected.option.takes_row[0], projected.option.dates[0].start
        premium = unit_value.option
    else:
        rows, start = np.ones(len(projected.rows), dtype=bool), trade.start
        premium = unit_value.pv - unit_value.premium
    notionals = [period.notional for _, period in projected.rows]
    outstanding = next(filter(None, notionals), 1.0)
    notional = max(notionals) if trade.enters else outstanding
    swap, premium_bp = _swap(valuation, rows), 1e4 * premium / notional
    return Figures(
        premium_bp=premium_bp,
        forward_premium_bp=premium_bp / curves.discount(max(start, curves.today)),
        forward_rate=swap.forward if swap else None,
        annuity=swap.annuity / notional if swap else None,
    )


def _swap(valuation: Valuation, rows: Bools) -> _Swap | None:
    """The annuity is that of the fixed side, or else of the side that is not plain floating."""
    projected, curves = valuation.projected, valuation.model.curves
    is_floating = _floating_rows(projected)
    coupons = np.flatnonzero(rows & ~is_floating if (rows & ~is_floating).any() else rows)
    if not len(coupons):
        return None
    signs = np.array([leg.sign for leg, _ in projected.rows])
    coupons = coupons[signs[coupons] == signs[coupons[0]]]
    periods = [projected.rows[row][1] for row in coupons]
    paid = curves.discounting(times_of(curves.today, [period.payment for period in periods]))
    amounts = paid * [period.notional for period in periods]
    annuity = float(amounts @ [period.accrual for period in periods])
    other_side = rows & (signs != signs[coupons[0]])
    can_end_itself = projected.memory and projected.memory.ending
    if other_side.any() and is_floating[other_side].all() and not can_end_itself:
        floating = float(valuation.unit_value.swap[other_side] @ signs[other_side])
    else:
        floating = float(amounts @ _index_interest(curves, periods))
    return _Swap(floating / annuity, annuity) if annuity else None


def _index_interest(curves: Curves, periods: Sequence[Period]) -> Floats:
    """What the market's own index earns in each period, at the forward of its part to come."""
    start = times_of(curves.today, [period.start for period in periods])
    end = times_of(curves.today, [period.end for period in periods])
    since, until = start.clip(0), end.clip(1e-3)
    growth = curves.projecting(since) / curves.projecting(until)
    return np.asarray(growth ** ((end - start) / (until - since)) - 1)


def _floating_rows(projected: ProjectedTrade) -> Bools:
    """For each row, whether it pays a multiple of its own rate, with no cap or floor."""
    shapes = (leg.shape for leg, _ in projected.rows)
    return np.array([bool(shape and shape.slope and not shape.kinks) for shape in shapes])


def _implied(price: Callable[[float], float], target: float) -> float | None:
    """The vol at which the price meets the target, or None if no vol does."""
    low, high = 1e-7, 20.0
    if not price(low) + _LEAST_TIME_VALUE < target < price(high):
        return None
    return float(brentq(lambda vol: price(vol) - target, low, high, xtol=1e-14))


def _calls(
    vol_type: VolType, forward: Floats, strike: Floats, time: Floats, size: Floats
) -> Callable[[float], float] | None:
    """The value of some calls as a function of their one vol, if that type of vol has a meaning."""
    is_positive = np.all(np.minimum(forward, strike) + vol_type.shift > 0)
    if not (vol_type.name == "normal" or is_positive):
        return None
    time = time.clip(1e-12)
    return lambda vol: float(size @ black.call(vol_type, forward, strike, np.array(vol), time)[0])


def _swaption_vol(european: Valuation) -> float | None:
    """The vol of a plain European. Put-call parity first turns its price into a payer's."""
    projected, rights = european.projected, european.projected.option
    if not projected.is_plain or projected.par_yield or any(leg.zero for leg, _ in projected.rows):
        return None
    is_floating = _floating_rows(projected)
    swap = _swap(european, rights.takes_row[0])
    if swap is None or not is_floating.any():
        return None
    floating_leg, _ = projected.rows[int(is_floating.argmax())]
    is_payer = rights.sign * floating_leg.sign > 0
    to_holder = rights.sign * float(rights.takes_flow[0] @ projected.linear_flows.value)
    payer_swap = to_holder if is_payer else -to_holder
    price = abs(european.unit_value.option)
    if rights.is_straddle:
        price = (price + payer_swap) / 2
    elif not is_payer:
        price += payer_swap
    strike = swap.forward - payer_swap / swap.annuity
    option = np.array([swap.forward, strike, rights.times[0], swap.annuity])
    calls = _calls(european.model.vols.vol_type, *option[:, None])
    return calls and _implied(calls, price)


def _cap_vol(valuation: Valuation) -> float | None:
    """The flat vol, where the coupons hold only bought or only sold options on their own rate."""
    projected, curves = valuation.projected, valuation.model.curves
    if projected.caplets is None or len(set(np.sign(projected.caplets.size))) > 1:
        return None
    options = []
    for (leg, period), annuity in zip(projected.rows, projected.annuities.tolist(), strict=True):
        for strike, size in leg.shape.kinks if leg.shape else ():
            index = indices(leg.formula)[0]
            rates = period_rates(curves, index, leg, [period])
            if rates.gearing[0]:
                forward = rates.forecast(curves.source(index.family, index.tenor)[0])[0]
                time = min(rates.known_at[0], (2 * rates.start[0] + rates.end[0]) / 3)
                options.append((forward, strike, time, abs(size * annuity)))
    calls = _calls(valuation.model.vols.vol_type, *np.array(options).T)
    return calls and _implied(
        calls, abs(valuation.unit_value.swap.sum() - projected.linear_flows.value.sum())
    )


def _dearest_european(valuation: Valuation) -> Valuation:
    """The trade with only its most valuable exercise date.

    That date is guessed by Bachelier's formula. Where a closed form makes it cheap, the search goes
    on to its neighbours until none is dearer.
    """
    projected = valuation.projected

    @cache
    def european(place: int) -> Valuation:
        single = replace(
            valuation.trade, exercises=(projected.option.dates[place],), american_grid=None
        )
        return Valuation.of(valuation.model, single, valuation.settings, valuation.size)

    best = _likely_dearest(valuation)
    while projected.is_plain:
        near = (best, max(best - 1, 0), min(best + 1, len(projected.option.times) - 1))
        better = max(near, key=lambda place: abs(european(place).unit_value.option))
        if better == best:
            break
        best = better
    return european(best)


def _likely_dearest(valuation: Valuation) -> int:
    """The exercise whose European is dearest under one normal vol, implied from the callable."""
    projected = valuation.projected
    worth = projected.option.sign * projected.option.takes_row @ valuation.unit_value.swap
    if projected.is_plain:
        worth = projected.option.sign * projected.option.takes_flow @ projected.linear_flows.value
    annuity = projected.option.takes_row @ np.abs(projected.annuities) + 1e-12
    times = projected.option.times.clip(1e-12)

    def values(vol: float) -> Floats:
        calls = black.call(black.NORMAL, worth / annuity, 0 * worth, np.array(vol), times)[0]
        return annuity * calls

    aim = _EUROPEAN_SHARE * abs(valuation.unit_value.option)
    vol = _implied(lambda vol: float(values(vol).max()), aim)
    return int(values(vol or float(np.median(valuation.model.problem.normal_vols)) / 2).argmax())


def _expected_life(valuation: Valuation) -> float:
    """The expected years until an exercise takes effect, or else until the end."""
    today, end = valuation.model.curves.today, valuation.trade.end
    odds = valuation.gradient.odds()
    starts = times_of(today, [exercise.start for exercise in valuation.projected.option.dates])
    return float(odds @ starts + (1 - odds.sum()) * years_between(today, end))
