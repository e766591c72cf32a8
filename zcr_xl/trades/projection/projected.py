"""What is left of a trade on one day's curves, as the engines value it.

A projected trade depends on the curves only through the values of its flows. So an engine's
gradient in those values gives the rate risk, and the share of the price that each period brings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Bools, Floats, Ints, total_by
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg, Period
from zcr_xl.trades.projection.exercise_rights import ExerciseFlows, ExerciseRights, exercise_rights
from zcr_xl.trades.projection.legs import LegProjector, unpaid_legs
from zcr_xl.trades.projection.memory import Ledger, Memory
from zcr_xl.trades.projection.paid_periods import ledger_today
from zcr_xl.trades.projection.par_yield import settlement_leg
from zcr_xl.trades.projection.plain_coupons import Caplets, join_caplets, payments
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.structured_legs import StructuredLeg


@dataclass(frozen=True, eq=False)
class ProjectedTrade:
    """A trade's unpaid periods, their payments, and the option on them.

    A row is one unpaid period of one leg. Its payment is made up of linear flows, of caplets, or
    of a structured leg's coupon. Money is signed from our side.
    """

    rows: tuple[tuple[Leg, Period], ...]
    annuities: Floats  # for each row, today's value of a coupon rate of one
    owned: Floats  # for each row, 1 if we get it when nobody exercises, and otherwise 0

    # The payments that are sums of zero-coupon bonds. The `owner` of each is its row. The swap's
    # own flows come first, and then those that only one exercise brings: broken periods and fees.
    linear_flows: Flows
    swap_flow_count: int
    caplets: Caplets | None  # only where the whole trade has a closed form
    structured_legs: tuple[StructuredLeg, ...]

    option: ExerciseRights
    is_plain: bool  # fixed against floating: one variable drives it, as the European formula needs
    has_closed_form: bool
    start: date = date.min  # of the trade, whose first periods may have been paid
    memory: Memory | None = None  # for the structured legs that are path-dependent
    par_yield: "ProjectedTrade | None" = None  # what that settlement adds to the option
    premium: Flows = field(default_factory=lambda: Flows.join([]))  # if it is still to be paid

    def __post_init__(self) -> None:
        assert len(self.annuities) == len(self.owned) == len(self.rows)

    @property
    def in_swap(self) -> Bools:
        """For each linear flow, whether it is the swap's own."""
        return np.arange(len(self.linear_flows.due)) < self.swap_flow_count

    def flow_values(self) -> Floats:
        """Today's value of every flow, in the order in which an engine gives its gradient.

        The linear flows come first, then those of the caplets or the structured legs, then those of
        `par_yield`, and last the premium.
        """
        parts = [self.linear_flows, *([self.caplets.flows] if self.caplets else [])]
        parts += [
            portfolios.flows
            for structured in self.structured_legs
            for portfolios, _ in structured.portfolios()
        ]
        settlement = [self.par_yield.flow_values()] if self.par_yield else []
        return np.concatenate([*(flows.value for flows in parts), *settlement, self.premium.value])

    def exercise_portfolios(self) -> Portfolios:
        """The linear part of what the holder gets at each notice."""
        exercise, flow = np.nonzero(self.option.takes_flow)
        terms = Flows(
            exercise, self.linear_flows.due[flow], self.option.sign * self.linear_flows.value[flow]
        )
        return Portfolios.at(self.option.times, terms)

    def in_linear(self, in_terms: Floats) -> Floats:
        """From a gradient in the terms of `exercise_portfolios` to that in the linear flows."""
        return self.option.sign * total_by(
            np.nonzero(self.option.takes_flow)[1], in_terms, len(self.linear_flows.due)
        )

    @property
    def depends_on_vols(self) -> bool:
        return bool(self.option.dates or self.structured_legs or self.caplets)

    def with_exercises(self, which: Ints | slice) -> "ProjectedTrade":
        return replace(self, option=self.option.only(which))


def project_trade(
    trade: DatedTrade, curves: Curves, range_days: int, *, closed_form: bool
) -> ProjectedTrade:
    """The trade on these curves. `closed_form` says whether closed forms may be used."""
    ledger = ledger_today(trade, curves) if trade.recalled or trade.ending else Ledger()
    legs = [] if ledger.ended else unpaid_legs(trade, curves)
    rows = tuple((leg, period) for leg in legs for period in leg.periods)
    exercises = _open_exercises(trade, legs, curves.today)
    notices_to_come = sum(exercise.notice > curves.today for exercise in exercises)
    is_plain = _is_plain_swap(legs) and not trade.path_dependent
    if notices_to_come:
        closed_form = closed_form and is_plain and notices_to_come == 1
    else:
        closed_form = closed_form and all(leg.shape for leg in legs) and not trade.path_dependent

    projector = LegProjector(trade, curves, exercises, ledger, range_days, closed_form)
    parts = projector.project(legs)
    swap_flows = Flows.join([part.flows for part in parts])
    exercise_flows = [each for part in parts for each in part.exercise_flows]
    exercise_flows += _fees(trade, curves, exercises, rows)
    structured_legs = tuple(part.structured for part in parts if part.structured)
    is_on_par_yield = trade.settlement == "par_yield" and exercises
    return ProjectedTrade(
        rows=rows,
        annuities=np.concatenate([np.zeros(0), *(part.annuities for part in parts)]),
        owned=np.full(len(rows), float(not trade.enters)),
        linear_flows=Flows.join([swap_flows, *(each.flows for each in exercise_flows)]),
        swap_flow_count=len(swap_flows.due),
        caplets=join_caplets([caplets for part in parts for caplets in part.caplets]),
        structured_legs=structured_legs,
        option=exercise_rights(trade, curves.today, exercises, rows, swap_flows, exercise_flows),
        is_plain=is_plain,
        has_closed_form=not structured_legs and (closed_form or not notices_to_come),
        start=trade.start,
        memory=Memory(ledger, trade.ending, trade.recalled) if trade.path_dependent else None,
        par_yield=_coupons_alone(settlement_leg(trade, curves)) if is_on_par_yield else None,
        premium=_premium(trade, curves),
    )


def _open_exercises(
    trade: DatedTrade, legs: Sequence[Leg], today: date
) -> tuple[ExerciseDate, ...]:
    """The exercises whose notice has not passed, and which still have a period to affect."""
    end = max((leg.periods[-1].end for leg in legs), default=date.min)
    return tuple(each for each in trade.exercises if each.notice >= today and each.start < end)


def _fees(
    trade: DatedTrade,
    curves: Curves,
    exercises: Sequence[ExerciseDate],
    rows: Sequence[tuple[Leg, Period]],
) -> list[ExerciseFlows]:
    """Each exercise's fee. It is counted with the first row that the exercise affects."""
    fees = []
    for place, (_, start, fee) in enumerate(exercises):
        if fee:
            row = next(row for row, (_, period) in enumerate(rows) if period.end > start)
            flows = payments(curves, [start], [-trade.exercise_sign * fee])
            fees.append(ExerciseFlows(place, flows.given_to(np.array([row]))))
    return fees


def _is_plain_swap(legs: Sequence[Leg]) -> bool:
    """Whether every coupon is linear, and just one side floats, always the same way."""
    slopes = set()
    for leg in legs:
        if leg.shape is None or leg.shape.kinks:
            return False
        if leg.shape.slope:
            slopes.add((leg.name, leg.shape.slope > 0))
    return len(slopes) <= 1


def _premium(trade: DatedTrade, curves: Curves) -> Flows:
    unpaid = (each for each in trade.lump_sums if each[0] > curves.today)
    return Flows.join([payments(curves, [day], [amount]) for day, amount in unpaid])


def _coupons_alone(structured: StructuredLeg) -> ProjectedTrade:
    """A trade that consists of one structured leg and nothing else."""
    count = len(structured.rows)
    return ProjectedTrade(
        rows=tuple((structured.leg, period) for period in structured.leg.periods),
        annuities=structured.payment.flows.value,
        linear_flows=Flows.join([]),
        swap_flow_count=0,
        caplets=None,
        structured_legs=(structured,),
        owned=np.ones(count),
        option=ExerciseRights(takes_row=np.zeros((0, count), bool)),
        is_plain=False,
        has_closed_form=False,
    )
