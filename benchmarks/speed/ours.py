"""Our side, always through the worksheet functions, from ranges of cells.

Each turn has new rates and vols, and checks that an engine really ran for each trade. What outlives
a turn depends on dates and the seed alone: schedules, quadrature and random numbers.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.deals import deal_to_quote, desk_callable, mixed_trades
from benchmarks.markets import PAPER, SOFR, Market, flat_error
from benchmarks.speed.cells import grid_from_ranges, model_of, price_of
from benchmarks.speed.timing import RefusedError
from benchmarks.speed.worker import Job
from zcr_xl.engines import dispatch
from zcr_xl.worksheet import functions

_BERMUDAN = "bermudan_enter"


@contextmanager
def _engine_runs(is_expected: Callable[[int], bool]) -> Iterator[None]:
    real, runs = dispatch.run_engine, list[None]()

    def counted(*arguments: Any, **options: Any) -> dispatch.UnitValue:
        runs.append(None)
        return real(*arguments, **options)

    setattr(dispatch, "run_engine", counted)  # noqa: B010
    try:
        yield
    finally:
        setattr(dispatch, "run_engine", real)  # noqa: B010
    if not is_expected(len(runs)):
        raise AssertionError(f"an engine ran {len(runs)} times")


def _bermudan_grid(market: Market, options: str = "") -> str:
    return grid_from_ranges(market, market.trade(_BERMUDAN), options)


def _afresh(work: Callable[[], str | None], trades: int = 1) -> Callable[[], str | None]:
    return _engine_runs(lambda runs: runs >= trades)(work)


def vega_grid(options: str) -> Job:
    market = Market.read(PAPER)
    return lambda turn: _afresh(partial(_bermudan_grid, market.moved(turn), options))


def desk_grid(deal: str) -> Job:
    """From the SOFR market's ranges to the vega grid of a long callable, at default settings."""
    market, trade = Market.read(SOFR), desk_callable(deal)
    return lambda turn: _afresh(partial(grid_from_ranges, market.moved(turn), trade))


def calibration(options: str, book: str = str(PAPER)) -> Job:
    market = Market.read(Path(book))

    def work(moved: Market) -> str:
        return model_of(moved, options).removeprefix("Model: ").split(" #")[0][:40]

    return lambda turn: partial(work, market.moved(turn))


def whole_book(book: str) -> Job:
    """From a public book's ranges to the vega grid of its trades."""
    market = Market.read(Path(book))

    def work(moved: Market) -> None:
        functions.ZcrVega(model_of(moved, ""), moved.trades)

    return lambda turn: _afresh(partial(work, market.moved(turn)))


def valuation(function: str, options: str, trade: str = _BERMUDAN, run: str = "") -> Job:
    """One worksheet function on a model that has just been calibrated, and never used."""
    market = Market.read(PAPER)

    def work(model: str) -> None:
        getattr(functions, function)(model, market.trade(trade), run)

    return lambda turn: _afresh(partial(work, model_of(market.moved(turn), options)))


def quote(function: str, deal: str) -> Job:
    """ZcrSolve of a deal's ?, or ZcrPrice of the deal with a number in its place."""
    market = Market.read(PAPER)
    terms = deal_to_quote(deal, "?" if function == "ZcrSolve" else "3%")
    is_option = terms[1][terms[0].index("option")] != "none"
    target = ["200bp"] if function == "ZcrSolve" and is_option else []

    def work(model: str) -> None:
        getattr(functions, function)(model, terms, *target)

    def prepare(turn: int) -> Callable[[], Any]:
        model = model_of(market.moved(turn), "")
        functions.ZcrPrice(model, market.trade(_BERMUDAN))  # the model's own set-up is neither's
        return partial(work, model)

    return prepare


def flat_price(options: str) -> Job:
    market, options = Market.read(PAPER), f"engine=grid; flat_sigma=0.01; {options}"
    trade = functions.ZcrTrade(market.trade(_BERMUDAN))  # built beforehand, as the peer's is
    error = flat_error(price_of(model_of(market, options), trade))

    def work(model: str) -> str:
        price_of(model, trade)
        return error

    return lambda turn: _afresh(partial(work, model_of(market.moved(turn), options)))


def repeated_call() -> Job:
    """The calls of `vega_grid` for a second time. The first ZcrPrice may not simulate either."""
    market = Market.read(PAPER)

    def prepare(turn: int) -> Callable[[], str]:
        moved = market.moved(turn)
        with _engine_runs(lambda runs: runs == 1):
            _bermudan_grid(moved)
        return partial(again, moved)

    @_engine_runs(lambda runs: runs == 0)
    def again(moved: Market) -> str:
        _bermudan_grid(moved)
        return "ZcrPrice after ZcrVega ran no engine"

    return prepare


def edits(count: int) -> Job:
    """One vol typed again and again, each time with a new model and a new grid."""
    market = Market.read(PAPER)

    def work() -> None:
        draw = random.Random(0)
        for _ in range(count):
            vols = [list(row) for row in market.vols]
            vols[5][5] = float(vols[5][5] or 0.0) + draw.uniform(-0.2, 0.2)
            _bermudan_grid(replace(market, vols=vols))

    return lambda turn: _afresh(work, count)


def mixed_book(count: int) -> Job:
    """The vega grid of a book whose dates the process has never seen."""
    market = Market.read(PAPER)
    first_start = date.fromisoformat(market.settings["valuation_date"]) + timedelta(days=182)
    trades = mixed_trades(count, first_start)
    # One trade of each kind, on other dates, loads the code that the book will need.
    functions.ZcrVega(model_of(market, ""), mixed_trades(20, first_start - timedelta(days=90)))

    def work(model: str) -> None:
        if len(functions.ZcrVega(model, trades)) != len(market.vols):
            raise RefusedError("some trades were left out of the grid")

    return lambda turn: _afresh(partial(work, model_of(market.moved(turn), "")), count)
