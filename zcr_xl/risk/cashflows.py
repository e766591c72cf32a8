"""A trade's value by period, as in the paper's Figures 6-8."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import accrual, day_at, times_of
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.risk.pricing_runs import PricingRun
from zcr_xl.risk.trade_results import Cashflow
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula import Previous, Total, daily_indices, has, indices
from zcr_xl.trades.index_rates import fixing_day
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.stubs import published


def cashflows(
    curves: Curves, run: PricingRun, in_flows: Floats, size: float
) -> tuple[Cashflow, ...]:
    """`in_flows` is the PV's gradient in the claim's flows, and `size` scales the money."""
    projected, swap = run.projected, run.unit_value.swap
    option = (
        _pv_by_row(run, in_flows) - projected.owned * swap if projected.option.dates else 0 * swap
    )
    if option.any():  # the simulation's hedge belongs to no period: share it out
        option += (run.unit_value.option - option.sum()) * np.abs(option) / np.abs(option).sum()
    discount = curves.discounting(times_of(curves.today, [p.payment for _, p in projected.rows]))
    rate = swap / np.where(projected.annuities != 0, projected.annuities, np.inf)
    numbers = np.stack([rate, size * swap / discount, discount, size * swap, size * option], 1)
    flows = [
        Cashflow(
            leg.name,
            period.start,
            period.end,
            period.payment,
            period.accrual,
            size * period.notional,
            rate,
            amount,
            factor,
            swap_pv,
            option_pv,
            _note(curves, leg, period),
        )
        for (leg, period), (rate, amount, factor, swap_pv, option_pv) in zip(
            projected.rows, (numbers + 0.0).tolist(), strict=True
        )
    ]
    for name, leg in {leg.name: leg for leg, _ in projected.rows if leg.zero}.items():
        own = [place for place, flow in enumerate(flows) if flow.leg == name]
        held = slice(own[0], own[-1] + 1)
        flows[held] = [_one_payment(flows[held], leg, projected.start)]
    return (*flows, *_premium(curves, projected, size))


def _one_payment(held: Sequence[Cashflow], leg: Leg, start: date) -> Cashflow:
    """A zero's periods as the one payment that they make, with the simple rate that equals it."""
    last, swap_pv = held[-1], sum(flow.swap_pv for flow in held)
    length, amount = accrual(leg.day_count, start, last.end), swap_pv / last.discount
    notional = max(flow.notional for flow in held)
    return replace(
        last,
        start=start,
        accrual=length,
        notional=notional,
        rate=leg.sign * amount / (notional * length) if notional * length else 0.0,
        amount=amount,
        swap_pv=swap_pv,
        option_pv=sum(flow.option_pv for flow in held),
        note="compounded",
    )


def _premium(curves: Curves, projected: ProjectedTrade, size: float) -> list[Cashflow]:
    """It is part of neither the swap nor the option: its value is its amount, discounted."""
    flows = []
    for due, value in zip(
        projected.premium.due.tolist(), projected.premium.value.tolist(), strict=True
    ):
        day = day_at(curves.today, due)
        discount = curves.discount(day)
        amount = size * value / discount
        flows.append(
            Cashflow("premium", day, day, day, 0.0, 0.0, 0.0, amount, discount, 0.0, 0.0, "")
        )
    return flows


def _pv_by_row(run: PricingRun, in_flows: Floats) -> Floats:
    """The PV is homogeneous in the amounts paid, so each brings its value times its gradient."""
    projected = run.projected
    shares = projected.flow_values() * in_flows
    start = len(projected.linear_flows.due)
    by_row = total_by(projected.linear_flows.owner, shares[:start], len(projected.rows))
    if caplets := projected.caplets:
        own = shares[start : start + len(caplets.flows.due)]
        by_row += total_by(caplets.row[caplets.flows.owner], own, len(by_row))
    for structured in projected.structured_legs:
        by_row[structured.rows] += shares[start : start + len(structured.rows)]
        start += sum(len(portfolios.flows.due) for portfolios, _ in structured.portfolios())
    return by_row + projected.owned * run.anchoring.by_row if run.anchoring else by_row


def _note(curves: Curves, leg: Leg, period: Period) -> str:
    notes = ["stub"] if period.stub else []
    today, fixing = curves.today, fixing_day(curves.convention, period)
    if fixing <= today:
        fixed_once = [i for i in indices(leg.formula, into_ranges=False) if i.tenor]
        late = curves.convention.days.shift(period.end, -curves.convention.spot_lag)
        days = [late if index.timing == "arrears" else fixing for index in fixed_once]
        done = [
            day < today or published(curves, index, day) is not None
            for index, day in zip(fixed_once, days, strict=True)
        ]
        if daily_indices(leg.formula) or len(fixed_once) < len(indices(leg.formula)):
            done += [period.start < today, period.end <= today]
        if has(leg.formula, Previous, Total):
            done.append(period.start <= today)
        if any(done):
            notes.append("fixed" if all(done) else "part fixed")
    return ", ".join(notes)
