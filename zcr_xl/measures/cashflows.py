"""A trade's value by period, as in the paper's Figures 6-8."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import accrual, day_at, times_of
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Column, Row, Table, numbers, texts
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula.nodes import Previous, Total, daily_indices, has, indices
from zcr_xl.trades.projection.index_rates import fixing_day
from zcr_xl.trades.projection.projected import ProjectedTrade
from zcr_xl.trades.projection.stubs import published


@dataclass(frozen=True)
class Cashflow:
    """One unpaid period of one leg."""

    leg: str  # pay or receive
    start: date
    end: date
    payment: date
    accrual: float
    notional: float
    rate: float  # the coupon rate expected under the payment date's forward measure
    amount: float  # signed
    discount: float
    swap_pv: float  # its value in the underlying swap
    option_pv: float  # its share of the option's value
    note: str  # "stub", "fixed", "part fixed", several of these, or ""


def _cashflows(valuation: Valuation) -> tuple[Cashflow, ...]:
    curves, size = valuation.model.curves, valuation.size
    projected, swap = valuation.projected, valuation.unit_value.swap
    option = _option_by_row(valuation)
    discount = curves.discounting(times_of(curves.today, [p.payment for _, p in projected.rows]))
    rate = swap / np.where(projected.annuities != 0, projected.annuities, np.inf)
    figures = np.stack([rate, size * swap / discount, discount, size * swap, size * option], 1)
    flows = []
    for (leg, period), row in zip(projected.rows, (figures + 0.0).tolist(), strict=True):
        terms = period.start, period.end, period.payment, period.accrual, size * period.notional
        rate_to_option_pv: tuple[float, float, float, float, float] = tuple(row)
        flows.append(Cashflow(leg.name, *terms, *rate_to_option_pv, _note(curves, leg, period)))
    zeros = {leg.name: leg for leg, _ in projected.rows if leg.zero}
    for side, leg in zeros.items():
        places = [place for place, flow in enumerate(flows) if flow.leg == side]
        periods = slice(places[0], places[-1] + 1)
        flows[periods] = [_one_payment(flows[periods], leg, projected.start)]
    return (*flows, *_premium(curves, projected, size))


def _option_by_row(valuation: Valuation) -> Floats:
    """Each row's share of the option's value. The shares add up to that value."""
    projected, swap = valuation.projected, valuation.unit_value.swap
    if not projected.option.dates:
        return 0 * swap
    option = _pv_by_row(valuation) - projected.owned * swap
    if option.any():  # the simulation's control variate belongs to no row, so it is shared out
        option += (
            (valuation.unit_value.option - option.sum()) * np.abs(option) / np.abs(option).sum()
        )
    return option


def _one_payment(periods: Sequence[Cashflow], leg: Leg, start: date) -> Cashflow:
    """A zero's periods as the one payment that they make, with the simple rate that equals it."""
    last, swap_pv = periods[-1], sum(flow.swap_pv for flow in periods)
    length, amount = accrual(leg.day_count, start, last.end), swap_pv / last.discount
    notional = max(flow.notional for flow in periods)
    return replace(
        last,
        start=start,
        accrual=length,
        notional=notional,
        rate=leg.sign * amount / (notional * length) if notional * length else 0.0,
        amount=amount,
        swap_pv=swap_pv,
        option_pv=sum(flow.option_pv for flow in periods),
        note="compounded",
    )


def _premium(curves: Curves, projected: ProjectedTrade, size: float) -> list[Cashflow]:
    """The premium's row. It is part of neither the swap nor the option."""
    days = [day_at(curves.today, due) for due in projected.premium.due.tolist()]
    each = zip(days, projected.premium.value.tolist(), map(curves.discount, days), strict=True)
    return [
        Cashflow("premium", day, day, day, 0.0, 0.0, 0.0, size * pv / factor, factor, 0.0, 0.0, "")
        for day, pv, factor in each
    ]


def _pv_by_row(valuation: Valuation) -> Floats:
    """Each row's share of the PV.

    The PV is homogeneous in the amounts paid, so each amount brings its value times its gradient.
    """
    projected = valuation.projected
    shares = projected.flow_values() * valuation.gradient.flows
    start = len(projected.linear_flows.due)
    by_row = total_by(projected.linear_flows.owner, shares[:start], len(projected.rows))
    if caplets := projected.caplets:
        own = shares[start : start + len(caplets.flows.due)]
        by_row += total_by(caplets.row[caplets.flows.owner], own, len(by_row))
    for structured in projected.structured_legs:
        by_row[structured.rows] += shares[start : start + len(structured.rows)]
        start += sum(len(portfolios.flows.due) for portfolios, _ in structured.portfolios())
    hedge = valuation.anchoring.hedge if valuation.anchoring else None
    return by_row + projected.owned * hedge.by_row if hedge else by_row


def _note(curves: Curves, leg: Leg, period: Period) -> str:
    """Whether the period is a stub, and whether all or some of its fixings are known."""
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


def _table(results: Results[tuple[Cashflow, ...]]) -> Table:
    columns = [
        *texts("leg", "start", "end", "payment"),
        Column("accrual", decimals=4),
        Column("notional", decimals=0),
        Column("rate", "Rate %", 100, 4),
        Column("amount"),
        Column("discount", decimals=6),
        *numbers("swap_pv", "option_pv"),
        *texts("note"),
    ]
    records = ((name, vars(flow)) for name, flows in results.values for flow in flows)
    return Table.of("id", columns, records)


def period_table(flows: Sequence[Cashflow]) -> Table:
    """One trade's swap and option value, by the swap period whose cash flows make it.

    The periods are those of the leg that has fewest; a flow belongs to the one in which it ends.
    """
    legs: dict[str, list[Cashflow]] = {}
    for flow in flows:
        legs.setdefault(flow.leg, []).append(flow)
    periods = min(legs.values(), key=len, default=[])
    ends = [period.end.toordinal() for period in periods]
    values = np.zeros((len(periods), 2))
    for flow in flows:
        place = min(int(np.searchsorted(ends, flow.end.toordinal())), len(periods) - 1)
        values[place] += flow.swap_pv, flow.option_pv
    rows: list[Row] = [[n + 1, p.start, p.end, *values[n].tolist()] for n, p in enumerate(periods)]
    return Table("period", [*texts("start", "end"), *numbers("swap_pv", "option_pv")], rows)


CASHFLOWS = Measure("cashflows", _cashflows, _table)
