"""Many trades at once: on all cores, with progress, and with no trade stopping the rest."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.measures.explain import explained
from zcr_xl.measures.measure import Measure, assess, or_failure
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import BookResult, Failure, TradeResult
from zcr_xl.measures.solve import solve
from zcr_xl.model.calibration.calibrate import in_force
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import in_parallel, single_blas_thread
from zcr_xl.numerics.watch import checkpoint
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import Amount, BadTrade, TermSheet

Progress = Callable[[int, int], None]  # work done, and work in all
Item = TypeVar("Item")
Result = TypeVar("Result")

_FEW = 8


def map_trades(
    work: Callable[[Item], Result], trades: Sequence[Item]
) -> Generator[Result, None, None]:
    """The work's result for each trade, in order.

    Many trades are shared out among the cores. A few go one by one, each on all the cores, because
    otherwise the slowest would run alone on one.
    """
    return in_parallel(work, trades) if len(trades) > _FEW else (work(trade) for trade in trades)


def collect(
    results: Generator[Result, None, None], total: int, progress: Progress | None
) -> list[Result]:
    """Gather results as they come. An exception from `progress` stops the work."""
    found = []
    with single_blas_thread(), closing(results):
        for result in results:
            found.append(result)
            checkpoint()
            if progress:
                progress(len(found), total)
    return found


def assess_book(
    model: Model,
    trades: Sequence[TermSheet | BadTrade],
    measures: Sequence[Measure[Any]] = (),
    settings: Settings | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> BookResult:
    """The price and these measures. A trade has its own paths, whatever else is in the book."""
    model, settings = in_force(model, settings)
    for measure in measures:
        if measure.check:
            measure.check(model)
    work = partial(
        assess, model, measures=list(dict.fromkeys((PRICE, *measures))), settings=settings
    )
    return BookResult(model, _over_book(work, trades, progress, scheduler))


def explain_book(
    before: Model,
    after: Model,
    trades: Sequence[TermSheet | BadTrade],
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> BookResult:
    work = partial(assess, before, measures=[explained(before, after, settings)], settings=settings)
    return BookResult(before, _over_book(work, trades, progress))


def solve_book(
    model: Model,
    trades: Sequence[TermSheet | BadTrade],
    target: Amount = 0.0,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> BookResult:
    """Each trade is solved alone, for the same target."""
    model, settings = in_force(model, settings)
    work = partial(solve, model, target=target, settings=settings)
    return BookResult(model, _over_book(work, trades, progress))


def _over_book(
    work: Callable[[TermSheet], TradeResult],
    trades: Sequence[TermSheet | BadTrade],
    progress: Progress | None,
    scheduler: str | None = None,
) -> list[TradeResult | Failure]:
    if len(trades) > limits.TRADES:
        raise ZcrError(f"Trades: {len(trades):,} are given. Split the book at {limits.TRADES:,}.")
    one = partial(_result_or_failure, work)
    if scheduler is None:
        return collect(map_trades(one, trades), len(trades), progress)
    from zcr_xl.book.cluster import on_cluster  # Dask is optional

    return collect(on_cluster(scheduler, one, trades), len(trades), progress)


def _result_or_failure(
    work: Callable[[TermSheet], TradeResult], trade: TermSheet | BadTrade
) -> TradeResult | Failure:
    if isinstance(trade, BadTrade):
        return Failure(trade.id, trade.error)
    return or_failure(trade.id, partial(work, trade))
