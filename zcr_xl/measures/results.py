"""What has been measured of a trade, and of a book."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from zcr_xl.errors import ZcrError
from zcr_xl.measures.table import Cell, Column, Table, total_label
from zcr_xl.model.model import Model
from zcr_xl.numerics.sums import added
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.term_sheet import TermSheet

if TYPE_CHECKING:
    from zcr_xl.measures.measure import Measure

Value = TypeVar("Value")


@dataclass(frozen=True)
class Failure:
    """Why a trade has no numbers, or none for one measure."""

    id: str
    error: str


class Measured(NamedTuple):
    value: Any
    cautions: tuple[Caution, ...]

    @classmethod
    def of(cls, value: object, valuation: Valuation, cautions: Iterable[Caution]) -> "Measured":
        return cls(value, tuple(caution.with_stake(valuation) for caution in cautions))


@dataclass(frozen=True, eq=False)
class TradeResult:
    id: str
    measured: Mapping[str, Measured | Failure]  # by the measure's name
    terms: TermSheet
    trade: DatedTrade

    def get(self, measure: "Measure[Value]") -> Value | None:
        """None if it was not asked for, or failed."""
        found = self.measured.get(measure.name)
        return found.value if isinstance(found, Measured) else None

    def __getitem__(self, measure: "Measure[Value]") -> Value:
        found = self.measured[measure.name]
        if isinstance(found, Failure):
            raise ZcrError(found.error)
        value: Value = found.value
        return value

    @cached_property
    def cautions(self) -> list[Caution]:
        """Those with most money at stake come first."""
        done = (each for each in self.measured.values() if isinstance(each, Measured))
        distinct = dict.fromkeys(caution for each in done for caution in each.cautions)
        return sorted(distinct, key=lambda caution: -(caution.stake or 0.0))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(caution.text for caution in self.cautions if caution.is_warning)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(caution.text for caution in self.cautions if not caution.is_warning)

    @property
    def failures(self) -> dict[str, Failure]:
        """By the name of each measure that failed."""
        return {name: each for name, each in self.measured.items() if isinstance(each, Failure)}


@dataclass(frozen=True, eq=False)
class BookResult:
    """The trades in their given order."""

    model: Model
    trades: Sequence[TradeResult | Failure] = ()

    @property
    def priced(self) -> list[TradeResult]:
        return [trade for trade in self.trades if isinstance(trade, TradeResult)]

    @property
    def failures(self) -> list[Failure]:
        """The trades that have no numbers at all."""
        return [trade for trade in self.trades if isinstance(trade, Failure)]

    @property
    def incomplete(self) -> list[Failure]:
        """The first failure of each trade that has any, of the whole or of one measure."""
        own = ([t] if isinstance(t, Failure) else list(t.failures.values()) for t in self.trades)
        return [failures[0] for failures in own if failures]

    def lacking(self, measure: "Measure[Any]") -> list[str]:
        """The ids of the trades that were priced, but failed in this measure."""
        return [trade.id for trade in self.priced if measure.name in trade.failures]

    def of(self, measure: "Measure[Value]", totals: bool = False) -> "Results[Value]":
        return Results(self, measure.name, totals)

    def total(self, measure: "Measure[Value]") -> Value | None:
        return self.of(measure).total

    def table(self, measure: "Measure[Any]", totals: bool = False) -> Table:
        return measure.table(self.of(measure, totals))

    def grouped(self, names: Sequence[str]) -> dict[str, "BookResult"]:
        """The trades by group, in order of first appearance. `names` gives each one's group."""
        parts: dict[str, list[TradeResult | Failure]] = {}
        for name, trade in zip(names, self.trades, strict=False):
            parts.setdefault(name, []).append(trade)
        return {name: replace(self, trades=trades) for name, trades in parts.items()}


@dataclass(frozen=True, eq=False)
class Results(Generic[Value]):
    """One measure over a book. `totals` says whether its table is to show them."""

    book: BookResult
    name: str
    totals: bool = False

    @cached_property
    def outcomes(self) -> list[Measured | Failure | None]:
        """For each trade; None if the measure was not asked for."""
        trades = self.book.trades
        return [t if isinstance(t, Failure) else t.measured.get(self.name) for t in trades]

    @property
    def each(self) -> list[Value | None]:
        """For each trade; None where it has no value."""
        return [each.value if isinstance(each, Measured) else None for each in self.outcomes]

    @property
    def values(self) -> list[tuple[str, Value]]:
        """Each trade that has a value, by its id."""
        pairs = zip(self.book.trades, self.each, strict=True)
        return [(trade.id, value) for trade, value in pairs if value is not None]

    @property
    def failures(self) -> list[Failure]:
        return [each for each in self.outcomes if isinstance(each, Failure)]

    @cached_property
    def total(self) -> Value | None:
        """It leaves out the failures."""
        return reduce(added, (value for _, value in self.values), None)

    def check(self) -> None:
        """If no trade has a value, the first failure is raised."""
        if not self.values:
            errors = [failure.error for failure in self.failures]
            raise ZcrError(errors[0] if errors else "trades: there are none. Give at least one.")

    def required(self) -> Value:
        """The total, after `check`."""
        self.check()
        assert self.total is not None
        return self.total

    def by_trade(
        self,
        columns: Sequence[Column],
        cells: Callable[[Value], Mapping[str, Cell]] = vars,
        note: str = "",
    ) -> Table:
        """A row for each trade. It also fills any columns `warnings`, `notes` and `error`."""
        records: list[tuple[str, Mapping[str, Cell]]] = []
        for trade, outcome in zip(self.book.trades, self.outcomes, strict=True):
            if isinstance(outcome, Failure):
                records.append((trade.id, {"error": outcome.error}))
            elif outcome and isinstance(trade, TradeResult):
                remarks = {"warnings": " ".join(trade.warnings), "notes": " ".join(trade.notes)}
                said = {name: text for name, text in remarks.items() if text}
                records.append((trade.id, {**cells(outcome.value), **said}))
        has_total = self.totals and bool(self.values)
        if has_total:
            records.append((total_label(len(self.failures)), cells(self.required())))
        return replace(Table.of("id", columns, records), note=note, totals=int(has_total))
