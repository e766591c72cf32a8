"""Many trades at once: on all cores, with progress, and with no trade stopping the rest."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.measures.trade import assess
from zcr_xl.measures.trade_results import BookResult, Failure, TradeResult
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import in_parallel, single_blas_thread
from zcr_xl.numerics.watch import checkpoint
from zcr_xl.pricing.valuation import in_force
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

Progress = Callable[[int, int], None]  # work done, and work in all
Item = TypeVar("Item")
Result = TypeVar("Result")

_FEW = 8


def result_or_failure(
    work: Callable[[TermSheet], Result], trade: TermSheet | BadTrade
) -> Result | Failure:
    """The work's result, or why this trade has none."""
    if isinstance(trade, BadTrade):
        return Failure(trade.id, trade.error)
    try:
        return work(trade)
    except ZcrError as error:
        return Failure(trade.id, str(error))
    except Exception as error:  # a fault of ours with one trade must not lose the others
        return Failure(trade.id, f"Trade {trade.id}: internal error, {error!r}. Please report it.")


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


def _assess(
    model: Model, settings: Settings, wanted: dict[str, bool], terms: TermSheet
) -> TradeResult:
    return assess(model, terms, settings, **wanted)


def assess_book(
    model: Model,
    trades: Sequence[TermSheet | BadTrade],
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
    scheduler: str | None = None,
    **wanted: bool,
) -> BookResult:
    """Each trade is valued on its own paths, so its numbers do not depend on the others.

    `wanted` are the switches of `assess`, of which `periods` is off unless it is given.
    """
    if len(trades) > limits.TRADES:
        raise ZcrError(f"Trades: {len(trades):,} are given. Split the book at {limits.TRADES:,}.")
    model, settings = in_force(model, settings)
    work = partial(
        result_or_failure, partial(_assess, model, settings, {"periods": False} | wanted)
    )
    if scheduler is None:
        results = map_trades(work, trades)
    else:
        from zcr_xl.book.cluster import on_cluster  # Dask is optional

        results = on_cluster(scheduler, work, trades)
    return BookResult(tuple(collect(results, len(trades), progress)))
