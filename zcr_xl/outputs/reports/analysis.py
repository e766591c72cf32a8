"""What a report says: a book calibrated, priced and analysed, before any layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from zcr_xl.book.batch import assess_book, solve_book
from zcr_xl.book.scenarios import Scenario, run_scenarios, shift_pairs
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import Book
from zcr_xl.inputs.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Shift
from zcr_xl.measures.cashflows import CASHFLOWS
from zcr_xl.measures.delta import KEY_DELTAS
from zcr_xl.measures.details import DETAILS
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.hedge.straddles import USUAL_POINTS, hedge
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import BookResult
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.vega import VEGA, in_unit
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.spread_quotes import calibrate_market
from zcr_xl.trades.term_sheet import Amount, BadTrade, TermSheet

# It is told the name of a stage, how many of its steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_RATE_SHIFTS_BP = [-50, -25, 0, 25, 50]
_VOL_SHIFTS_BP, _VOL_SHIFTS_POINTS = [-10, 0, 10], [-2, 0, 2]

FOR_HEDGE: tuple[Measure[Any], ...] = (VEGA, KEY_DELTAS)
FOR_REPORT = (*FOR_HEDGE, SMILE_RISK, DETAILS, CASHFLOWS, EXERCISES)


def _now() -> datetime:
    return datetime.now().astimezone()


@dataclass(frozen=True, eq=False)
class Report:
    """The results of one book on one market. `source` is the book's name, for the reader."""

    book: Book
    source: str
    result: BookResult
    hedge: Hedge | None = None  # in the book's `buckets`, or else in every quote
    scenarios: tuple[Scenario, ...] = ()
    made_at: datetime = field(default_factory=_now)
    tradable_hedge: Hedge | None = None  # in the book's `buckets`, or else in the best few points

    @classmethod
    def of(cls, book: Book, source: str, progress: Progress | None = None) -> "Report":
        """Of the calibrated market alone."""
        start_stage(progress, "Calibrating")
        return cls(book, source, BookResult(calibrate_book(book)))

    @property
    def model(self) -> Model:
        return self.result.model

    @cached_property
    def groups(self) -> dict[str, BookResult]:
        """The results for each value in the column that the setting `group_by` names."""
        return self.result.grouped(self.book.groups) if self.result.trades else {}


def name_of(path: str | Path) -> str:
    """The book's name in a report. Its folders are left out, because reports are passed on."""
    return Path(path).resolve().name


def calibrate_book(book: Book) -> Model:
    curves = build_curves(book.valuation_date, book.convention, book.rates, book.fixings)
    quotes = book.vols, book.settings, book.caps, book.smile, book.correlations
    return calibrate_market(curves, *quotes)


def start_stage(progress: Progress | None, stage: str) -> Callable[[int, int], None] | None:
    """Announce a stage, and return the function that reports its steps."""
    if progress is None:
        return None
    progress(stage, 0, 1)
    return partial(progress, stage)


@single_blas_thread()
def analyse(
    market: Report,
    measures: Sequence[Measure[Any]] = FOR_REPORT,
    *,
    scenarios: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Price the book and work out these measures. Vega brings its hedges."""
    book, model = market.book, market.model
    if VEGA in measures:
        _check_hedge_settings(book, model)
    pairs = shift_pairs(*scenario_shifts(book)) if scenarios else []
    measures = [each for each in measures if each is not SMILE_RISK or model.cube]
    steps = start_stage(progress, "Pricing")
    result = assess_book(model, book.trades, measures, book.settings, steps, scheduler)
    report = _with_hedges(Report(book, market.source, result))
    if not (pairs and result.priced):
        return report
    runs = run_scenarios(result, pairs, book.settings, start_stage(progress, "Scenarios"))
    return replace(report, scenarios=tuple(runs))


def _with_hedges(report: Report) -> Report:
    """Add the hedge in the book's `buckets`. With none, add one in every quote and one to deal."""
    (vega, deltas), buckets = map(report.result.total, FOR_HEDGE), report.book.hedge_buckets
    if vega is None:
        return report
    as_asked = hedge(report.model, vega, buckets, deltas)
    tradable = as_asked if buckets else hedge(report.model, vega, USUAL_POINTS, deltas)
    return replace(report, hedge=as_asked, tradable_hedge=tradable)


def solve_trades(
    book: Book, source: str, target: Amount = 0.0, progress: Progress | None = None
) -> Report:
    """Solve each trade that has a ?. An unreadable trade is reported, as it may have one."""
    trades = [trade for trade in book.trades if _may_have_unknown(trade)]
    if not trades:
        raise ZcrError("Trades: none has a ? to solve for. Put one in a coupon, as in SOFR + ?.")
    model = Report.of(book, source, progress).model
    solved = solve_book(model, trades, target, book.settings, start_stage(progress, "Solving"))
    return Report(book, source, solved)


def _may_have_unknown(trade: TermSheet | BadTrade) -> bool:
    return isinstance(trade, BadTrade) or "?" in f"{trade.pay}{trade.receive}{trade.ends_when}"


def _check_hedge_settings(book: Book, model: Model) -> None:
    """Hedge a vega of zero, so that a bad vega unit or bucket is refused before any pricing."""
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
