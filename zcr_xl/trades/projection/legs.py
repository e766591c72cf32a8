"""Each leg's unpaid periods on one day's curves: as flows and caplets, or as a structured leg."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg
from zcr_xl.trades.projection.exercise_rights import ExerciseFlows
from zcr_xl.trades.projection.index_rates import fixing_day, period_annuities
from zcr_xl.trades.projection.memory import Ledger
from zcr_xl.trades.projection.plain_coupons import (
    Caplets,
    FixedZero,
    broken_period_flows,
    payments,
    plain_coupons,
)
from zcr_xl.trades.projection.structured_legs import StructuredLeg, build_structured_leg


@dataclass(frozen=True, eq=False)
class ProjectedLeg:
    """One leg's part of a `ProjectedTrade`. It has flows and caplets, or else it is structured."""

    annuities: Floats
    exercise_flows: Sequence[ExerciseFlows]
    flows: Flows = field(default_factory=lambda: Flows.join([]))
    caplets: Sequence[Caplets] = ()
    structured: StructuredLeg | None = None


def unpaid_legs(trade: DatedTrade, curves: Curves) -> list[Leg]:
    """The legs with just their unpaid periods. A payment that is due today counts as made.

    A swap that has not been entered loses the periods before its next exercise, unless its later
    coupons depend on them.
    """
    today, first = curves.today, date.min
    if trade.enters and fixing_day(curves.convention, trade.legs[0].periods[0]) < today:
        first = min((e.start for e in trade.exercises if e.notice >= today), default=date.max)
    legs = []
    for leg in trade.legs:
        needs_past = first != date.max and (leg.zero or leg.name in trade.path_dependent)
        periods = leg.periods if needs_past else [p for p in leg.periods_from(first) if p.notional]
        if unpaid := tuple(period for period in periods if period.payment > today):
            legs.append(leg if unpaid == leg.periods else replace(leg, periods=unpaid))
    return legs


class LegProjector:
    """Projects the legs of one trade. `closed_form` says whether caps may become caplets."""

    def __init__(
        self,
        trade: DatedTrade,
        curves: Curves,
        exercises: Sequence[ExerciseDate],
        ledger: Ledger,
        range_days: int,
        closed_form: bool,
    ) -> None:
        self._trade, self._curves, self._exercises = trade, curves, exercises
        self._range_days, self._closed_form = range_days, closed_form
        zeros = {leg.name for leg in trade.legs if leg.zero}
        self._balances = {side: ledger.entries[side][-1].balance.value.item() for side in zeros}
        self._fixed_zeros = {
            side: FixedZero(trade, curves, side, self._balances[side])
            for side in zeros - trade.path_dependent
        }

    def project(self, legs: Sequence[Leg]) -> list[ProjectedLeg]:
        """Rows are numbered through all the legs, in order."""
        parts, first_row = [], 0
        for place, leg in enumerate(legs):
            rows = first_row + np.arange(len(leg.periods))
            opens_side = all(earlier.name != leg.name for earlier in legs[:place])
            balance = self._opening_balance(leg, rows) if opens_side else []
            project = self._structured if self._is_structured(leg) else self._plain
            parts.append(project(leg, rows, balance))
            first_row += len(rows)
        return parts

    def _is_structured(self, leg: Leg) -> bool:
        if leg.shape is None or leg.name in self._trade.path_dependent:
            return True
        return bool(leg.shape.kinks) and not self._closed_form

    def _structured(self, leg: Leg, rows: Ints, balance: list[ExerciseFlows]) -> ProjectedLeg:
        trade, curves = self._trade, self._curves
        annuities = unit_payments = leg.sign * period_annuities(curves, leg.periods)
        if leg.zero and leg.name in trade.path_dependent:  # it pays an amount, and not a rate
            due = times_of(curves.today, [period.payment for period in leg.periods])
            unit_payments = leg.sign * curves.discounting(due)
        structured = build_structured_leg(curves, trade, leg, rows, unit_payments, self._range_days)
        return ProjectedLeg(annuities, balance, structured=structured)

    def _plain(self, leg: Leg, rows: Ints, balance: list[ExerciseFlows]) -> ProjectedLeg:
        annuities = leg.sign * period_annuities(self._curves, leg.periods)
        if zero := self._fixed_zeros.get(leg.name):
            flows, caplets = zero.flows(leg, leg.periods), list[Caplets]()
        else:
            flows, caplets = plain_coupons(self._curves, leg, leg.periods, annuities)
        return ProjectedLeg(
            annuities,
            exercise_flows=[*balance, *self._broken_periods(leg, rows)],
            flows=flows.given_to(rows),
            caplets=[replace(each, row=rows[each.row]) for each in caplets],
        )

    def _broken_periods(self, leg: Leg, rows: Ints) -> Iterator[ExerciseFlows]:
        """An exercise that falls inside a period takes the rest of that period."""
        starts, zero = {period.start for period in leg.periods}, self._fixed_zeros.get(leg.name)
        for place, (_, day, _) in enumerate(self._exercises):
            if day in starts:
                continue
            for row, period in zip(rows, leg.periods, strict=True):
                if period.start < day < period.end:
                    if zero:
                        flows = zero.broken_period_flows(leg, period, day)
                    else:
                        flows = broken_period_flows(self._curves, self._trade, leg, period, day)
                    yield ExerciseFlows(place, flows.given_to(np.array([row])))

    def _opening_balance(self, leg: Leg, rows: Ints) -> list[ExerciseFlows]:
        """A running zero's first row holds its balance so far. An exercise at its start pays it."""
        balance, start = self._balances.get(leg.name), leg.periods[0].start
        if not (balance and self._exercises and self._exercises[0].start == start):
            return []
        flows = payments(self._curves, [start], [-leg.sign * balance])
        return [ExerciseFlows(0, flows.given_to(rows[:1]))]
