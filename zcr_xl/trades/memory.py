"""Coupons that depend on the path, worked out in order of time.

`previous`, `total`, a zero's balance and `ends_when` all read one ledger. It is run over a running
trade's paid periods, on their fixings, and from there over each block of simulated paths.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import groupby

import numpy as np

from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.dated import Ending, Period
from zcr_xl.trades.formula import (
    Formula,
    Index,
    Number,
    Observations,
    Operation,
    Positive,
    Previous,
    Total,
    evaluate,
    has,
    smooth_step,
    tie,
)
from zcr_xl.trades.rows import split, stack
from zcr_xl.trades.smoothing import WIDE, Smoothing
from zcr_xl.trades.structured_legs import Observed, StructuredLeg

Remembered = dict[Previous | Total, Var]
SIDES = ("pay", "receive")
_ENDS = Positive(
    Total("pay"), True
)  # stands for the ending, whose margin can stick as a total does


@dataclass(frozen=True)
class LedgerEntry:
    """One side's memory after a period. Each is a number, or has one for each path."""

    end: date = date.min
    previous: Var = field(default_factory=lambda: Var(0.0))
    total: Var = field(default_factory=lambda: Var(0.0))
    balance: Var = field(default_factory=lambda: Var(0.0))  # of a zero, unsigned
    known: float = 0.0  # the time by which all three are known


@dataclass(frozen=True)
class Survival:
    """Whether the trade goes on after a test of its ending."""

    end: date = date.min
    alive: Var = field(default_factory=lambda: Var(1.0))  # smoothed
    nearest: Var = field(default_factory=lambda: Var(-1.0))  # the highest margin so far
    known: float = 0.0


@dataclass
class Ledger:
    entries: dict[str, list[LedgerEntry]] = field(
        default_factory=lambda: {s: [LedgerEntry()] for s in SIDES}
    )
    tests: list[Survival] = field(default_factory=lambda: [Survival()])

    def copy(self) -> "Ledger":
        return Ledger({side: list(own) for side, own in self.entries.items()}, list(self.tests))

    def on(self, side: str, day: date) -> LedgerEntry:
        """The side's memory after the periods that have ended by this day."""
        own = self.entries[side]
        return own[bisect_right(own, day, key=lambda entry: entry.end) - 1]

    @property
    def ended(self) -> date | None:
        """The day on which the trade ended itself, if it did so on every path."""
        return next((test.end for test in self.tests if not test.alive.value.any()), None)


@dataclass(frozen=True, eq=False)
class Memory:
    """What a claim's path-dependent strips start from, and what they keep track of."""

    opening: Ledger
    ending: Ending | None
    recalled: frozenset[tuple[str, str]]  # as in `DatedTrade`


class Unfolding:
    """Runs the ledger over some strips. Its smoothing is set by the first run, and then held."""

    def __init__(self, structured_legs: Sequence[StructuredLeg], memory: Memory) -> None:
        self._structured_legs, self._memory = structured_legs, memory
        self._targets = dict(memory.ending.targets) if memory.ending else {}
        self._order = sorted(
            (period.end, at, place)
            for at, structured in enumerate(structured_legs)
            for place, period in enumerate(structured.leg.periods)
        )
        self._smoothings: dict[object, Smoothing] = {}

    def run(self, observed: Sequence[Observed]) -> tuple[list[Var], Ledger]:
        """Each strip's deflated payments, (periods, paths), and the ledger that they leave."""
        ledger, ending = self._memory.opening.copy(), self._memory.ending
        rows = [
            _Rows(structured, seen)
            for structured, seen in zip(self._structured_legs, observed, strict=True)
        ]
        paid: list[list[Var]] = [[] for _ in rows]
        held = dict.fromkeys(SIDES, Var(0.0))  # a zero's balance, were it paid with the last period
        for _, ending_together in groupby(self._order, lambda item: item[0]):
            places = [(rows[at], at, place) for _, at, place in ending_together]
            for own, at, place in places:
                side, alive = own.strip.leg.name, ledger.tests[-1].alive
                amount = self._enter(ledger, own, at, place) * own.payments[place]
                if own.strip.leg.zero:
                    amount, held[side] = amount - held[side], amount
                paid[at].append(amount * alive if ending else amount)
            for own, at, place in places:
                if ending and own.strip.leg.name == ending.leg:
                    ledger.tests.append(self._test(ledger, ending, own, at, place))
        return [stack(own) for own in paid], ledger

    def _smoothing(self, key: object, deviations: float) -> Smoothing:
        return self._smoothings.setdefault(key, Smoothing(deviations))

    def _enter(self, ledger: Ledger, rows: "_Rows", at: int, place: int) -> Var:
        """Add a period to the ledger. Returns its coupon rate or, for a zero, its balance."""
        structured, side = rows.strip, rows.strip.leg.name
        period, last = structured.leg.periods[place], ledger.entries[side][-1]
        known = max(last.known, structured.last_fixings[place])
        if rows.recalls:
            totals = {other: ledger.on(other, period.start) for other in SIDES}
            remembered: Remembered = {Total(other): totals[other].total for other in SIDES}
            remembered[Previous()] = last.previous
            smoothing = self._smoothing((at, place), structured.smoothing)
            rate = evaluate(structured.formula, rows.in_period(place, smoothing, remembered))
            if has(structured.formula, Total):
                known = max(known, *(entry.known for entry in totals.values()))
        else:
            rate = rows.rates(self._smoothing(at, structured.smoothing))[place]
        total = last.total
        if (side, "total") in self._memory.recalled:
            total = total + rate * period.accrual
        payable = self._capped(rate, side, last, period)
        balance = last.balance
        if structured.leg.zero:
            balance = balance + (balance + period.notional) * payable * period.accrual
        ledger.entries[side].append(LedgerEntry(period.end, rate, total, balance, known))
        return balance if structured.leg.zero else payable

    def _capped(self, rate: Var, side: str, last: LedgerEntry, period: Period) -> Var:
        if side not in self._targets or not period.accrual:
            return rate
        return -tape.maximum(-rate, (last.total - self._targets[side]) / period.accrual)

    def _test(self, ledger: Ledger, ending: Ending, rows: "_Rows", at: int, place: int) -> Survival:
        """The trade lives while the highest margin so far is negative.

        One smoothed step of that is unbiased. A product of one for each date is not, since a
        margin that lingers near zero would be counted again and again.
        """
        latest, last = {side: ledger.entries[side][-1] for side in SIDES}, ledger.tests[-1]
        remembered: Remembered = {Total(s): latest[s].total for s in SIDES}
        smoothing = self._smoothing((at, place, "ending"), WIDE)
        margin = evaluate(_margin(ending.condition), rows.in_period(place, smoothing, remembered))
        if np.ptp(margin.value) == 0:  # it is known, and needs no smoothing
            margin = Var(1.0 if margin.value.max() > 0 else -1.0)
        nearest = tape.maximum(last.nearest, margin)
        width = smoothing.width(_ENDS, nearest.value)
        alive = 1.0 - smooth_step(nearest, width, smoothing.centre(_ENDS))
        read = [side for side in SIDES if (side, "total") in self._memory.recalled]
        known = max(last.known, *(latest[side].known for side in (ending.leg, *read)))
        return Survival(rows.strip.leg.periods[place].end, alive, nearest, known)


def _margin(condition: Formula) -> Formula:
    """One number that is positive just where the condition holds."""
    if isinstance(condition, Positive):
        return Operation("+", condition.margin, Number(tie(condition)))
    assert isinstance(condition, Operation)
    name = "min" if condition.name == "and" else "max"
    return Operation(name, _margin(condition.left), _margin(condition.right))


class _Rows:
    """What one strip has observed on a block of paths, a period at a time."""

    def __init__(self, structured: StructuredLeg, observed: Observed) -> None:
        self.strip, self._observed = structured, observed
        self.recalls = has(structured.formula, Previous, Total)
        self._edges = np.arange(len(structured.rows) + 1)
        self.payments = split(observed.payment, self._edges)
        self._rates: list[Var] = []

    def rates(self, smoothing: Smoothing) -> list[Var]:
        """The coupon rates of a formula that recalls nothing, valued all at once."""
        if not self._rates:
            rates = self.strip.rates(self._observed, smoothing)
            self._rates = split(rates + np.zeros((len(self.payments), 1)), self._edges)
        return self._rates

    @cached_property
    def _samples(self) -> Ints:
        """Where each period's samples of range() begin."""
        return np.searchsorted(self.strip.sample_period, self._edges)

    @cached_property
    def _coupon(self) -> dict[Index, list[Var]]:
        return {index: split(rates, self._edges) for index, rates in self._observed.coupon.items()}

    @cached_property
    def _daily(self) -> dict[Index, list[Var]]:
        return {index: split(rates, self._samples) for index, rates in self._observed.daily.items()}

    def in_period(self, place: int, smoothing: Smoothing, remembered: Remembered) -> Observations:
        return Observations(
            {index: rows[place] for index, rows in self._coupon.items()},
            {index: rows[place] for index, rows in self._daily.items()},
            self.strip.shares.data[None, self._samples[place] : self._samples[place + 1]],
            smoothing.width,
            smoothing.centre,
            remembered,
        )
