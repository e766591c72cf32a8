"""The price of one trade with all that is reported about it, and the same for a book.

Money is in the trade's currency, and signed from our side.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from datetime import date

import numpy as np

from zcr_xl.measures.sensitivities import Buckets, Greeks, Ladder, SmileRisk
from zcr_xl.numerics.arrays import Floats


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


@dataclass(frozen=True)
class Exercise:
    """One exercise date that is still open."""

    notice: date
    start: date
    probability: float  # of exercising on this date and not before, risk-neutral


@dataclass(frozen=True)
class Figures:
    """A trade in a trader's units. None where the trade has no such figure."""

    premium_bp: float | None = None  # the option, or else the whole trade, over the notional
    forward_premium_bp: float | None = None  # the same, paid when the first exercise has effect
    forward_rate: float | None = None
    annuity: float | None = None  # for each unit of notional
    implied_vol: float | None = None  # of the quoted type; a callable's is its dearest European's
    dearest_european: float | None = None
    dearest_notice: date | None = None
    switch_value: float | None = None  # the option less that European
    expected_life: float | None = None  # in years from today


@dataclass(frozen=True, eq=False)
class TradeResult:
    """`pv` is `premium_pv + option_pv`, and `swap_pv` too unless the option is to enter."""

    id: str
    pv: float
    swap_pv: float  # the underlying swap, also where the trade is only the right to enter it
    option_pv: float
    std_error: float
    engine: str  # closed_form, mc or grid
    warnings: tuple[str, ...]
    start: date
    end: date
    atm: float | None  # what ATM stood for, where a formula uses it
    # Those that take further work are filled in when they are asked for.
    vega: Buckets | None = None
    cashflows: tuple[Cashflow, ...] = ()
    exercises: tuple[Exercise, ...] = ()
    delta: Ladder | None = None
    notes: tuple[str, ...] = ()  # what is worth knowing, but cannot move the price much
    adjustment: float = 0.0  # the part of the PV that anchoring brings
    premium_pv: float = 0.0  # of a premium that is still to be paid
    description: str = ""  # what was booked, in market words
    figures: Figures = field(default_factory=Figures)
    full_terms: tuple[tuple[str, str], ...] = ()  # with the defaults filled in
    key_deltas: Floats | None = None  # for +1 bp at each of `bumps.key_tenors`
    greeks: Greeks | None = None
    smile_risk: SmileRisk | None = None


@dataclass(frozen=True)
class Failure:
    """A trade that has no numbers, and why."""

    id: str
    error: str


@dataclass(frozen=True, eq=False)
class BookResult:
    """The trades in their given order. Totals leave out the failures."""

    trades: tuple[TradeResult | Failure, ...]

    @property
    def priced(self) -> list[TradeResult]:
        return [trade for trade in self.trades if isinstance(trade, TradeResult)]

    @property
    def failures(self) -> list[Failure]:
        return [trade for trade in self.trades if isinstance(trade, Failure)]

    @property
    def pv(self) -> float:
        return sum(trade.pv for trade in self.priced)

    @property
    def vega(self) -> Buckets | None:
        grids = [trade.vega for trade in self.priced if trade.vega is not None]
        return sum(grids[1:], grids[0]) if grids else None

    @property
    def delta(self) -> Ladder | None:
        ladders = [trade.delta for trade in self.priced if trade.delta is not None]
        return sum(ladders[1:], ladders[0]) if ladders else None

    @property
    def smile_risk(self) -> SmileRisk | None:
        each = [trade.smile_risk for trade in self.priced if trade.smile_risk is not None]
        return sum(each[1:], each[0]) if each else None

    def grouped(self, names: Sequence[str]) -> dict[str, "BookResult"]:
        """The trades by group, in order of first appearance. `names` gives each one's group."""
        parts: dict[str, list[TradeResult | Failure]] = {}
        for name, trade in zip(names, self.trades, strict=False):
            parts.setdefault(name, []).append(trade)
        return {name: BookResult(tuple(trades)) for name, trades in parts.items()}

    @property
    def key_deltas(self) -> Floats | None:
        each = [trade.key_deltas for trade in self.priced if trade.key_deltas is not None]
        return np.sum(each, axis=0) if each else None

    @property
    def greeks(self) -> Greeks | None:
        each = [astuple(trade.greeks) for trade in self.priced if trade.greeks]
        return Greeks(*np.sum(each, axis=0).tolist()) if each else None


@dataclass(frozen=True)
class SolvedTerm:
    """The number that a trade's `?` stands for."""

    id: str
    value: float
    kind: str  # rate or gearing
    pv: float  # with that number typed in
    std_error: float  # of the value, from that of the PV
    warnings: tuple[str, ...]
