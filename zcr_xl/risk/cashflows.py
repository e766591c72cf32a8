"""A trade's value by period, as in the paper's Figures 6-8."""

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.risk.results import Cashflow
from zcr_xl.risk.valuations import Valued
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula import daily_indices, indices
from zcr_xl.trades.rates import fixing_day


def cashflows(
    curves: Curves, valued: Valued, in_flows: Floats, size: float
) -> tuple[Cashflow, ...]:
    """`in_flows` is the PV's gradient in the claim's flows, and `size` scales the money."""
    claim, swap = valued.claim, valued.valuation.swap
    option = _pv_by_row(valued, in_flows) - claim.held * swap if claim.exercises else 0 * swap
    if option.any():  # the simulation's hedge belongs to no period: share it out
        option += (valued.valuation.option - option.sum()) * np.abs(option) / np.abs(option).sum()
    discount = curves.discounting(times_of(curves.today, [p.payment for _, p in claim.rows]))
    rate = swap / np.where(claim.unit != 0, claim.unit, np.inf)
    numbers = np.stack([rate, size * swap / discount, discount, size * swap, size * option], 1)
    return tuple(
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
            claim.rows, (numbers + 0.0).tolist(), strict=True
        )
    )


def _pv_by_row(valued: Valued, in_flows: Floats) -> Floats:
    """The PV is homogeneous in the amounts paid, so each brings its value times its gradient."""
    claim = valued.claim
    shares = claim.flow_values() * in_flows
    start = len(claim.linear.due)
    by_row = total_by(claim.linear.owner, shares[:start], len(claim.rows))
    if caplets := claim.caplets:
        by_row += total_by(caplets.row[caplets.flows.owner], shares[start:], len(by_row))
    for strip in claim.strips:
        by_row[strip.rows] += shares[start : start + len(strip.rows)]
        start += sum(len(forms.flows.due) for forms, _ in strip.forms())
    return by_row


def _note(curves: Curves, leg: Leg, period: Period) -> str:
    notes = ["stub"] if period.stub else []
    today, fixing = curves.today, fixing_day(curves.convention, period)
    if fixing <= today:
        in_advance = [i for i in indices(leg.formula, into_ranges=False) if i.tenor]
        done = [curves.fixing(str(index), fixing) is not None for index in in_advance]
        if daily_indices(leg.formula) or len(in_advance) < len(indices(leg.formula)):
            done += [period.start < today, period.end <= today]
        if any(done):
            notes.append("fixed" if all(done) else "part fixed")
    return ", ".join(notes)
