"""Settlement on the par yield: the swap's annuity is discounted at its own rate.

The option is valued as if it were physical. What this settlement adds is a coupon of its own,
paid on the swap's start: the rate's distance from the strike, times the gap between the annuities.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.flows import Flows
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.dated import DatedTrade, Leg, Period
from zcr_xl.trades.formula.nodes import Formula, Index, Number, Operation, ParAnnuity
from zcr_xl.trades.projection.index_rates import IndexRates, period_annuities
from zcr_xl.trades.projection.plain_coupons import plain_coupons
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.structured_legs import StructuredLeg


def check_par_yield(trade: DatedTrade) -> None:
    fixed = [leg for leg in trade.legs if leg.shape and leg.shape.is_constant and not leg.zero]
    floating = [leg for leg in trade.legs if leg.shape and isinstance(leg.formula, Index)]
    notionals = {period.notional for leg in trade.legs for period in leg.periods}
    is_swap = len(trade.legs) == len({leg.name for leg in trade.legs}) == 2
    is_plain = len(fixed) == len(floating) == len(notionals) == 1 and not trade.path_dependent
    if not (is_swap and is_plain and len(trade.exercises) == 1):
        raise ZcrError(
            "par_yield is for one exercise date, on one fixed rate against a bare index, with one "
            "notional. Use cash, which pays the swap's value."
        )


def settlement_leg(trade: DatedTrade, curves: Curves) -> StructuredLeg:
    """What the par yield pays over the swap's own value, as a structured leg of one period."""
    (exercise,) = trade.exercises
    floating, fixed = sorted(trade.legs, key=lambda leg: not isinstance(leg.formula, Index))
    assert fixed.shape is not None
    fixed_periods, floating_periods = (
        leg.periods_from(exercise.start) for leg in (fixed, floating)
    )
    notional = fixed_periods[0].notional
    notice, start = times_of(curves.today, [exercise.notice, exercise.start])[:, None]

    def per_notional(flows: Flows) -> Portfolios:
        return Portfolios.at(notice, Flows(0 * flows.owner, flows.due, flows.value / notional))

    annuity = per_notional(_unit_flows(curves, fixed_periods))
    floating_annuities = period_annuities(curves, floating_periods)
    floating_flows, _ = plain_coupons(curves, floating, floating_periods, floating_annuities)
    interest = per_notional(floating_flows)
    bond = Portfolios.single(notice, start, curves.discounting(start))
    months = Tenor(max(round(12 * sum(period.accrual for period in fixed_periods)), 1), "M")
    rate, true_annuity = Index("CMS", months), Index("annuity", None)
    coupon = {
        rate: IndexRates(np.zeros(1), interest, annuity),
        true_annuity: IndexRates(np.zeros(1), annuity, bond),
    }
    gap = Operation("-", ParAnnuity(rate, tuple(p.accrual for p in fixed_periods)), true_annuity)
    formula = Operation("*", _in_the_money(trade, fixed, rate, fixed.shape.level), gap)
    period = Period(exercise.start, exercise.start, exercise.start, 1.0, notional, False)
    payment = Portfolios.single(notice, start, trade.holder * notional * curves.discounting(start))
    leg = replace(fixed, formula=formula, periods=(period,))
    none = np.zeros(0, np.intp)
    return StructuredLeg(
        leg, np.zeros(1, np.intp), coupon, {}, none, sparse.csr_array((1, 0)), payment
    )


def _unit_flows(curves: Curves, periods: Sequence[Period]) -> Flows:
    due = times_of(curves.today, [period.payment for period in periods])
    return Flows(np.arange(len(periods)), due, period_annuities(curves, periods))


def _in_the_money(trade: DatedTrade, fixed: Leg, rate: Index, strike: float) -> Formula:
    """How far the rate has moved in the holder's favour."""
    above, below = Operation("-", rate, Number(strike)), Operation("-", Number(strike), rate)
    if trade.option == "straddle":
        return Operation("max", above, below)
    return Operation("max", above if trade.holder * fixed.sign < 0 else below, Number(0.0))
