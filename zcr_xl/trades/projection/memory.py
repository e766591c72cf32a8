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
from operator import itemgetter

import numpy as np

from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.dated import Ending, Period
from zcr_xl.trades.formula.nodes import (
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
from zcr_xl.trades.formula.smoothing import WIDE, Smoothing
from zcr_xl.trades.projection.structured_legs import Observed, StructuredLeg
from zcr_xl.trades.projection.tape_rows import split, stack

Remembered = dict[Previous | Total, Var]
SIDES = ("pay", "receive")
# The key under which the ending is smoothed. Like a total, its margin can be shared by many paths.
_ENDING = Positive(Total("pay"), True)


@dataclass(frozen=True)
class LedgerEntry:
    """What one side remembers after a period. Each `Var` is one number, or one for each path."""

    end: date = date.min
    previous: Var = field(default_factory=lambda: Var(0.0))
    total: Var = field(default_factory=lambda: Var(0.0))
    balance: Var = field(default_factory=lambda: Var(0.0))  # of a zero, unsigned
    known: float = 0.0  # the time by which all three are known


@dataclass(frozen=True)
class Survival:
    """Whether the trade goes on after a test of its ending."""

    end: date = date.min
    alive: Var = field(default_factory=lambda: Var(1.0))  # from 0 to 1, since it is smoothed
    nearest: Var = field(default_factory=lambda: Var(-1.0))  # the condition's highest margin so far
    known: float = 0.0


@dataclass
class Ledger:
    """What each side has paid after each period, and whether the trade was then still alive."""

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
    """What a trade's path-dependent legs start from, and what they keep track of."""

    opening: Ledger
    ending: Ending | None
    recalled: frozenset[tuple[str, str]]  # as in `DatedTrade`


class LedgerRunner:
    """Works out the coupons of path-dependent legs, period by period, on blocks of paths.

    The smoothing of each barrier is set by the first block, and is the same for all later ones.
    It is at most `widest`, in standard deviations.
    """

    def __init__(
        self, structured_legs: Sequence[StructuredLeg], memory: Memory, widest: float = WIDE
    ) -> None:
        self._structured_legs, self._memory, self._widest = structured_legs, memory, widest
        self._targets = dict(memory.ending.targets) if memory.ending else {}
        in_order = sorted(
            (period.end, number, place)
            for number, structured in enumerate(structured_legs)
            for place, period in enumerate(structured.leg.periods)
        )
        # For each date on which periods end: the number of each one's leg, and its place in it.
        self._by_end = [
            [(number, place) for _, number, place in periods]
            for _, periods in groupby(in_order, key=itemgetter(0))
        ]
        self._smoothings: dict[object, Smoothing] = {}

    def run(self, observed: Sequence[Observed]) -> tuple[list[Var], Ledger]:
        """Each leg's deflated payments, (periods, paths), and the ledger that they leave."""
        ledger, ending = self._memory.opening.copy(), self._memory.ending
        legs = [_LegOnPaths(*pair) for pair in zip(self._structured_legs, observed, strict=True)]
        paid: list[list[Var]] = [[] for _ in legs]
        # A zero's period is worth its closing balance, paid at its end, less the value of the
        # balance before it. So the periods up to any date add up to the balance on that date.
        balance_values = dict.fromkeys(SIDES, Var(0.0))
        for periods in self._by_end:
            alive = ledger.tests[-1].alive
            for number, place in periods:
                on_paths, leg = legs[number], legs[number].structured.leg
                amount = self._enter(ledger, on_paths, number, place) * on_paths.payments[place]
                if leg.zero:
                    amount, balance_values[leg.name] = amount - balance_values[leg.name], amount
                paid[number].append(amount * alive if ending else amount)
            for number, place in periods:
                if ending and legs[number].structured.leg.name == ending.leg:
                    ledger.tests.append(self._test(ledger, ending, legs[number], number, place))
        return [stack(payments) for payments in paid], ledger

    def _smoothing(self, key: object, deviations: float) -> Smoothing:
        return self._smoothings.setdefault(key, Smoothing(min(deviations, self._widest)))

    def _enter(self, ledger: Ledger, on_paths: "_LegOnPaths", number: int, place: int) -> Var:
        """Add a period to the ledger. Returns its coupon rate or, for a zero, its balance."""
        structured, side = on_paths.structured, on_paths.structured.leg.name
        period, last = structured.leg.periods[place], ledger.entries[side][-1]
        known = max(last.known, structured.last_fixings[place])
        if on_paths.recalls:
            totals = {other: ledger.on(other, period.start) for other in SIDES}
            remembered: Remembered = {Total(other): totals[other].total for other in SIDES}
            remembered[Previous()] = last.previous
            smoothing = self._smoothing((number, place), structured.smoothing)
            rate = evaluate(structured.formula, on_paths.in_period(place, smoothing, remembered))
            if has(structured.formula, Total):
                known = max(known, *(entry.known for entry in totals.values()))
        else:
            rate = on_paths.rates(self._smoothing(number, structured.smoothing))[place]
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
        """The rate, lowered where it would take the side's total past its target."""
        if side not in self._targets or not period.accrual:
            return rate
        return -tape.maximum(-rate, (last.total - self._targets[side]) / period.accrual)

    def _test(
        self, ledger: Ledger, ending: Ending, on_paths: "_LegOnPaths", number: int, place: int
    ) -> Survival:
        """Test `ends_when` at the end of a period.

        The trade lives while the condition's highest margin so far is negative. One smoothed step
        of that is unbiased. A product of one step for each date is not, since a margin that lingers
        near zero would be counted again and again.
        """
        latest, last = {side: ledger.entries[side][-1] for side in SIDES}, ledger.tests[-1]
        remembered: Remembered = {Total(s): latest[s].total for s in SIDES}
        smoothing = self._smoothing((number, place, "ending"), WIDE)
        margin = evaluate(
            _margin(ending.condition), on_paths.in_period(place, smoothing, remembered)
        )
        if np.ptp(margin.value) == 0:  # it is known, and needs no smoothing
            margin = Var(1.0 if margin.value.max() > 0 else -1.0)
        nearest = tape.maximum(last.nearest, margin)
        width = smoothing.width(_ENDING, nearest.value)
        alive = 1.0 - smooth_step(nearest, width, smoothing.centre(_ENDING))
        read = [side for side in SIDES if (side, "total") in self._memory.recalled]
        known = max(last.known, *(latest[side].known for side in (ending.leg, *read)))
        return Survival(on_paths.structured.leg.periods[place].end, alive, nearest, known)


def _margin(condition: Formula) -> Formula:
    """One number that is positive just where the condition holds."""
    if isinstance(condition, Positive):
        return Operation("+", condition.margin, Number(tie(condition)))
    assert isinstance(condition, Operation)
    name = "min" if condition.name == "and" else "max"
    return Operation(name, _margin(condition.left), _margin(condition.right))


class _LegOnPaths:
    """What one structured leg has observed on a block of paths, split by period."""

    def __init__(self, structured: StructuredLeg, observed: Observed) -> None:
        self.structured, self._observed = structured, observed
        self.recalls = has(structured.formula, Previous, Total)
        self._edges = np.arange(len(structured.rows) + 1)
        self.payments = split(observed.payment, self._edges)
        self._rates: list[Var] = []

    def rates(self, smoothing: Smoothing) -> list[Var]:
        """The coupon rates of a formula with no `previous` or `total`, valued all at once."""
        if not self._rates:
            rates = self.structured.rates(self._observed, smoothing)
            self._rates = split(rates + np.zeros((len(self.payments), 1)), self._edges)
        return self._rates

    @cached_property
    def _samples(self) -> Ints:
        """Where each period's samples of range() begin."""
        return np.searchsorted(self.structured.sample_period, self._edges)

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
            self.structured.shares.data[None, self._samples[place] : self._samples[place + 1]],
            smoothing.width,
            smoothing.centre,
            remembered,
        )
