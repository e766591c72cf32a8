"""What a report says: a book calibrated, priced and analysed, before any layout."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import build_curves
from zcr_xl.model.calibration import calibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.risk.batch import assess_book
from zcr_xl.risk.explain import explain
from zcr_xl.risk.hedge import USUAL_POINTS, hedge
from zcr_xl.risk.hedge_results import Hedge
from zcr_xl.risk.market_moves import Explain, Scenario, Shift
from zcr_xl.risk.scenario import run_scenarios
from zcr_xl.risk.solve import solve_book
from zcr_xl.risk.trade_results import BookResult, Failure, SolvedTerm, TradeResult
from zcr_xl.risk.vega import in_unit
from zcr_xl.tables.book import Book
from zcr_xl.tables.reader.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.trades.term_sheet import Amount, BadTrade, TermSheet

Progress = Callable[[str, int, int], None]  # the stage, and how many of its steps are done, of all

_RATE_SHIFTS_BP = [-50, -25, 0, 25, 50]
_VOL_SHIFTS_BP, _VOL_SHIFTS_POINTS = [-10, 0, 10], [-2, 0, 2]
_NO_TRADES = BookResult(())


def _now() -> datetime:
    return datetime.now().astimezone()


@dataclass(frozen=True, eq=False)
class Report:
    """One book on one market. `source` is what the reader knows the book by."""

    book: Book
    source: str
    model: Model
    result: BookResult = _NO_TRADES
    hedge: Hedge | None = None
    scenarios: tuple[Scenario, ...] = ()
    made: datetime = field(default_factory=_now)
    tradable_hedge: Hedge | None = None  # in the book's `buckets`, or else in the best few points
    solved: tuple[SolvedTerm | Failure, ...] = ()

    @cached_property
    def groups(self) -> dict[str, BookResult]:
        """The trades by their text in the column `group_by`."""
        return self.result.grouped(self.book.groups) if self.result.trades else {}

    @property
    def priced(self) -> list[tuple[TermSheet, TradeResult]]:
        """The trades that have numbers, each with its terms."""
        return [
            (terms, trade)
            for terms, trade in zip(self.book.trades, self.result.trades, strict=False)
            if isinstance(terms, TermSheet) and isinstance(trade, TradeResult)
        ]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The trades of one book, explained from its market to another's."""

    before: Report
    after: Report
    trades: tuple[Explain | Failure, ...]
    warnings: tuple[str, ...]

    @property
    def failures(self) -> list[Failure]:
        return [trade for trade in self.trades if isinstance(trade, Failure)]


def name_of(path: str | Path) -> str:
    """What a report calls the book at this path: not the whole path, for reports are passed on."""
    return Path(path).resolve().name


def calibrate_book(book: Book) -> Model:
    curves = build_curves(book.valuation_date, book.convention, book.rates, book.fixings)
    quotes = book.vols, book.settings, book.caps
    return calibrate(curves, *quotes, smile=book.smile, correlations=book.correlations)


def begin(progress: Progress | None, stage: str) -> Callable[[int, int], None] | None:
    """Announce a stage, and return what reports its steps."""
    if progress is None:
        return None
    progress(stage, 0, 1)
    return partial(progress, stage)


@single_blas_thread()
def analyse(
    book: Book,
    source: str,
    *,
    model: Model | None = None,
    risk: bool = True,
    delta: bool = False,
    scenarios: bool = False,
    greeks: bool = False,
    audit: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Calibrate, unless given the model, and price. `risk` adds vega, its hedges, and smile risk.

    `audit` adds each trade's details, full terms, cash flows and chances of exercise.
    """
    if model is None:
        begin(progress, "Calibrating")
        model = calibrate_book(book)
    if risk:
        _rehearse_hedge(book, model)
    result = assess_book(
        model,
        book.trades,
        book.settings,
        risk=risk,
        key_deltas=risk,
        smile=risk and model.cube is not None,
        delta=delta,
        greeks=greeks,
        periods=audit,
        details=audit,
        progress=begin(progress, "Pricing"),
        scheduler=scheduler,
    )
    report = Report(book, source, model, result)
    if (vega := result.vega) is not None:
        asked = hedge(model, vega, book.hedge_buckets, result.key_deltas)
        few = asked if book.hedge_buckets else hedge(model, vega, USUAL_POINTS, result.key_deltas)
        report = replace(report, hedge=asked, tradable_hedge=few)
    if not (scenarios and result.priced):
        return report
    trades = [terms for terms, _ in report.priced]
    steps = begin(progress, "Scenarios")
    runs = run_scenarios(model, trades, *scenario_shifts(book), book.settings, steps)
    return replace(report, scenarios=tuple(runs))


def solve_trades(
    book: Book, source: str, target: Amount = 0.0, progress: Progress | None = None
) -> Report:
    """Solve each trade that has a ?. One that cannot be read is named, as it may have one."""
    trades = [
        t
        for t in book.trades
        if isinstance(t, BadTrade) or "?" in f"{t.pay}{t.receive}{t.ends_when}"
    ]
    if not trades:
        raise ZcrError("Trades: none has a ? to solve for. Put one in a coupon, as in SOFR + ?.")
    begin(progress, "Calibrating")
    model = calibrate_book(book)
    solved = solve_book(model, trades, target, book.settings, begin(progress, "Solving"))
    return Report(book, source, model, solved=tuple(solved))


def _rehearse_hedge(book: Book, model: Model) -> None:
    """Refuse a vega unit or a bucket that cannot be had before the trades are priced, not after."""
    no_vega = in_unit(model, np.zeros(model.fit.quotes), book.settings)
    hedge(model, no_vega, book.hedge_buckets or None)


def scenario_shifts(book: Book) -> tuple[tuple[Shift, ...], tuple[Shift, ...]]:
    """The book's own shifts of rates and of vols or, if it states neither, a standard set."""
    rates, vols = [0], [0]
    if not (book.rate_shifts or book.vol_shifts):
        rates = _RATE_SHIFTS_BP
        vols = _VOL_SHIFTS_BP if book.vols.vol_type.name == "normal" else _VOL_SHIFTS_POINTS
    return (
        book.rate_shifts or read_rate_shifts(rates, book.rates),
        book.vol_shifts or read_vol_shifts(vols, book.vols),
    )


def compare(
    before: Book, after: Book, sources: tuple[str, str], progress: Progress | None = None
) -> Comparison:
    """Explain the change in value of the earlier book's trades."""
    begin(progress, "Calibrating")
    reports = []
    for book, source in zip((before, after), sources, strict=True):
        try:
            reports.append(Report(book, source, calibrate_book(book)))
        except ZcrError as error:
            raise ZcrError(f"{source}: {error}") from error
    return compare_calibrated(*reports, progress=progress)


def compare_calibrated(
    before: Report, after: Report, *, progress: Progress | None = None
) -> Comparison:
    book = before.book
    steps = begin(progress, "Explaining")
    trades = explain(before.model, after.model, book.trades, book.settings, steps)
    return Comparison(before, after, tuple(trades), _trade_changes(book, after.book))


def some_of(names: list[str], most: int = 8) -> str:
    """A list for a sentence, cut short where it is long."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _by_id(book: Book) -> dict[str, Counter[TermSheet | BadTrade]]:
    """An id may be given to several trades."""
    found: dict[str, Counter[TermSheet | BadTrade]] = {}
    for trade in book.trades:
        found.setdefault(trade.id, Counter())[trade] += 1
    return found


def _trade_changes(before: Book, after: Book) -> tuple[str, ...]:
    """Warnings that the later book holds other trades. One that holds only a market needs none."""
    if not after.trades:
        return ()
    old, new = _by_id(before), _by_id(after)
    changes = {
        "Only in the later book, and left out": [name for name in new if name not in old],
        "Not in the later book, and explained as if still held": [
            name for name in old if name not in new
        ],
        "Amended in the later book, and explained on their earlier terms": [
            name for name in old if new.get(name, old[name]) != old[name]
        ],
    }
    return tuple(f"{what}: {some_of(names)}." for what, names in changes.items() if names)
