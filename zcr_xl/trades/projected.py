"""What is left of a trade on one day's curves, in the form that the engines value.

A claim depends on the curves only through the values of its flows. So an engine's gradient in those
values gives the rate risk, and the share of the price that each period brings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Bools, Floats, Ints, total_by
from zcr_xl.trades import plain
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg, Period
from zcr_xl.trades.exercise_rights import ExerciseRights
from zcr_xl.trades.index_rates import fixing_day, unit_values
from zcr_xl.trades.memory import Ledger, Memory
from zcr_xl.trades.par_yield import settlement_leg
from zcr_xl.trades.past import ledger_today
from zcr_xl.trades.plain import Caplets
from zcr_xl.trades.portfolios import Portfolios
from zcr_xl.trades.structured_legs import StructuredLeg, build_structured_leg


@dataclass(frozen=True, eq=False)
class ProjectedTrade:
    """A row is an unpaid period of one leg. Money is signed from our side."""

    rows: tuple[tuple[Leg, Period], ...]
    annuities: Floats  # for each row, today's value of a coupon rate of one
    linear_flows: Flows  # owned by rows
    in_swap: Bools  # for each linear flow; False for what one exercise takes: a cut period, a fee
    caplets: Caplets | None  # where the whole claim has a closed form, these replace the strips
    structured_legs: tuple[StructuredLeg, ...]
    owned: Floats  # for each row: 1 if we get it with no exercise, 0 if not
    option: ExerciseRights
    is_plain: bool  # fixed against floating: one variable drives it, as the European formula needs
    has_closed_form: bool
    start: date = date.min  # of the trade, whose first periods may have been paid
    memory: Memory | None = None  # for the strips that are `is_path_dependent`
    par_yield: "ProjectedTrade | None" = None  # what that settlement adds to the option
    premium: Flows = field(default_factory=lambda: Flows.join([]))  # if it is still to be paid

    def flow_values(self) -> Floats:
        """The linear flows, those of the caplets or the strips, of `par_yield`, and the premium."""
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

    def with_exercises(self, which: Ints | slice) -> "ProjectedTrade":
        return replace(self, option=self.option.only(which))


def project_trade(
    trade: DatedTrade, curves: Curves, range_days: int, *, closed_form: bool
) -> ProjectedTrade:
    """`closed_form` says whether closed forms may be used where they exist."""
    today = curves.today
    ledger = ledger_today(trade, curves) if trade.recalled or trade.ending else Ledger()
    legs = [] if ledger.ended else _live_legs(trade, curves)
    rows = tuple((leg, period) for leg in legs for period in leg.periods)
    last = max((period.end for _, period in rows), default=date.min)
    exercises = tuple(e for e in trade.exercises if e.notice >= today and e.start < last)
    times = times_of(today, [exercise.notice for exercise in exercises])
    is_plain = _is_plain_swap(legs) and not trade.path_dependent
    if np.any(times > 0):
        closed_form &= np.count_nonzero(times) == 1 and is_plain
    else:
        closed_form &= all(leg.shape for leg in legs) and not trade.path_dependent

    parts = _Parts(trade, curves, exercises, ledger)
    for leg in legs:
        parts.add(leg, range_days, closed_form)
    parts.add_fees(rows)
    whole = Flows.join(parts.linear_flows)
    only = np.concatenate([np.full(len(f.due), place) for place, f in [(-1, whole), *parts.cut]])
    flows = Flows.join([whole, *(flows for _, flows in parts.cut)])
    starts = times_of(today, [exercise.start for exercise in exercises])
    takes_row = starts[:, None] <= times_of(today, [period.start for _, period in rows])
    own_cut = only == np.arange(len(exercises))[:, None]
    has_memory = bool(trade.path_dependent)
    on_par_yield = trade.settlement == "par_yield" and exercises
    return ProjectedTrade(
        rows=rows,
        annuities=np.concatenate([np.zeros(0), *parts.units]),
        linear_flows=flows,
        in_swap=only < 0,
        caplets=plain.join_caplets(parts.caplets),
        structured_legs=tuple(parts.structured_legs),
        owned=np.full(len(rows), float(not trade.enters)),
        option=ExerciseRights(
            dates=exercises,
            times=times,
            takes_row=takes_row,
            takes_flow=np.where(only < 0, takes_row[:, flows.owner], own_cut),
            sign=_side(trade),
            holder=trade.holder,
            is_straddle=trade.option == "straddle",
        ),
        is_plain=is_plain,
        has_closed_form=not parts.structured_legs and (closed_form or not np.any(times > 0)),
        start=trade.start,
        memory=Memory(ledger, trade.ending, trade.recalled) if has_memory else None,
        par_yield=_coupons_alone(settlement_leg(trade, curves)) if on_par_yield else None,
        premium=_premium(trade, curves),
    )


def _side(trade: DatedTrade) -> float:
    return trade.holder * (1.0 if trade.enters else -1.0)


class _Parts:
    """A claim's flows, caplets and strips, gathered leg by leg."""

    def __init__(
        self, trade: DatedTrade, curves: Curves, exercises: Sequence[ExerciseDate], ledger: Ledger
    ) -> None:
        self._trade, self._curves, self._exercises = trade, curves, exercises
        zeros = {leg.name for leg in trade.legs if leg.zero}
        self._balances = {name: ledger.entries[name][-1].balance.value.item() for name in zeros}
        self._zeros = {
            name: plain.FixedZero(trade, curves, name, self._balances[name])
            for name in zeros - trade.path_dependent
        }
        self._count = 0
        self.units: list[Floats] = []
        self.linear_flows: list[Flows] = []
        self.caplets: list[Caplets] = []
        self.structured_legs: list[StructuredLeg] = []
        self.cut: list[tuple[int, Flows]] = []  # flows that only one exercise takes, by its place

    def add(self, leg: Leg, range_days: int, closed_form: bool) -> None:
        trade, curves = self._trade, self._curves
        own = self._count + np.arange(len(leg.periods))
        self._count += len(own)
        self.units.append(unit := leg.sign * unit_values(curves, leg.periods))
        if leg.name in self._balances:
            self._settle_old_balance(leg, own[:1])
        if leg.name in trade.path_dependent and leg.zero:
            due = times_of(curves.today, [period.payment for period in leg.periods])
            unit = leg.sign * curves.discounting(due)
        needs_paths = leg.shape is None or (leg.shape.kinks and not closed_form)
        if needs_paths or leg.name in trade.path_dependent:
            self.structured_legs.append(
                build_structured_leg(curves, trade, leg, own, unit, range_days)
            )
            return
        zero = self._zeros.get(leg.name)
        if zero:
            self.linear_flows.append(zero.flows(leg, leg.periods).given_to(own))
        else:
            flows, options = plain.plain_coupons(curves, leg, leg.periods, unit)
            self.linear_flows.append(flows.given_to(own))
            self.caplets += [replace(option, row=own[option.row]) for option in options]
        for place, row in _cut_periods(leg.periods, self._exercises):
            cut = leg, leg.periods[row], self._exercises[place].start
            flows = zero.cut_flows(*cut) if zero else plain.cut_flows(curves, trade, *cut)
            self.cut.append((place, flows.given_to(own[row : row + 1])))

    def _settle_old_balance(self, leg: Leg, row: Ints) -> None:
        """A zero's first row holds the balance so far, which an exercise at its start pays out."""
        balance, start = self._balances.pop(leg.name), leg.periods[0].start
        if balance and self._exercises and self._exercises[0].start == start:
            flows = plain.payments(self._curves, [start], [-leg.sign * balance])
            self.cut.append((0, flows.given_to(row)))

    def add_fees(self, rows: Sequence[tuple[Leg, Period]]) -> None:
        """Each fee is counted with the first period that its exercise affects."""
        for place, (_, start, fee) in enumerate(self._exercises):
            if fee:
                row = next(row for row, (_, period) in enumerate(rows) if period.end > start)
                flows = plain.payments(self._curves, [start], [-_side(self._trade) * fee])
                self.cut.append((place, flows.given_to(np.array([row]))))


def _is_plain_swap(legs: Sequence[Leg]) -> bool:
    """Whether every coupon is linear, and just one side floats, always the same way."""
    slopes = set()
    for leg in legs:
        if leg.shape is None or leg.shape.kinks:
            return False
        if leg.shape.slope:
            slopes.add((leg.name, leg.shape.slope > 0))
    return len(slopes) <= 1


def _live_legs(trade: DatedTrade, curves: Curves) -> list[Leg]:
    """The legs with just their unpaid periods; a payment due today counts as made.

    A swap never entered has no past, unless its later coupons depend on that past.
    """
    today, first = curves.today, date.min
    if trade.enters and fixing_day(curves.convention, trade.legs[0].periods[0]) < today:
        first = min((e.start for e in trade.exercises if e.notice >= today), default=date.max)
    legs = []
    for leg in trade.legs:
        in_order = first != date.max and (leg.zero or leg.name in trade.path_dependent)
        periods = leg.periods if in_order else [p for p in leg.periods_from(first) if p.notional]
        if unpaid := tuple(period for period in periods if period.payment > today):
            legs.append(leg if unpaid == leg.periods else replace(leg, periods=unpaid))
    return legs


def _cut_periods(
    periods: Sequence[Period], exercises: Sequence[ExerciseDate]
) -> list[tuple[int, int]]:
    """The place of each exercise that falls inside a period, and of that period."""
    starts = {period.start for period in periods}
    return [
        (place, row)
        for place, exercise in enumerate(exercises)
        if exercise.start not in starts
        for row, period in enumerate(periods)
        if period.start < exercise.start < period.end
    ]


def _premium(trade: DatedTrade, curves: Curves) -> Flows:
    premium = trade.premium
    if premium is None or premium.payment is None or premium.payment <= curves.today:
        return Flows.join([])
    return plain.payments(curves, [premium.payment], [-premium.amount])


def _coupons_alone(structured: StructuredLeg) -> ProjectedTrade:
    """The claim to a strip's coupons and to nothing else."""
    count = len(structured.rows)
    return ProjectedTrade(
        rows=tuple((structured.leg, period) for period in structured.leg.periods),
        annuities=structured.payment.flows.value,
        linear_flows=Flows.join([]),
        in_swap=np.zeros(0, bool),
        caplets=None,
        structured_legs=(structured,),
        owned=np.ones(count),
        option=ExerciseRights(takes_row=np.zeros((0, count), bool)),
        is_plain=False,
        has_closed_form=False,
    )
