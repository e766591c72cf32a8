"""Our side, always through the worksheet functions, from ranges of cells.

Each turn has new rates and vols, and checks that an engine really ran for each trade. What outlives
a turn depends on dates and the seed alone: schedules, quadrature and random numbers.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.markets import PAPER, Market, Rows, flat_error, summary
from benchmarks.worker import Job
from zcr_xl.engines import dispatch
from zcr_xl.worksheet import functions
from zcr_xl.worksheet.refusals import MARK

_BERMUDAN = "bermudan_enter"
_CORRIDOR = "{rate} * range(1% < LIBOR3M < 5%)"
_SPREAD = "2 * max(CMS10Y - CMS2Y, 0)"
# pay, receive, option, exercise_frequency
_MIX = [
    *[("{rate}", "LIBOR3M", "none", None)] * 5,
    *[("{rate}", "LIBOR3M", "enter", "once")] * 5,
    *[(None, "max(LIBOR3M - {rate}, 0)", "none", None)] * 3,
    *[("LIBOR3M", "{rate}", "enter", "1Y")] * 2,
    *[("{rate}", "LIBOR3M", "cancel", "6M")] * 2,
    ("{rate}", _SPREAD, "none", None),
    ("{rate}", _SPREAD, "cancel", "1Y"),
    (_CORRIDOR, "LIBOR3M", "cancel", "1Y"),
]
_TERMS = ("id", "notional", "start", "end", "pay", "receive", "option", "exercise_frequency")
DEALS_TO_QUOTE = {
    "swap": ("{rate}", "LIBOR3M", "none", None),
    "European": ("{rate}", "LIBOR3M", "enter", "once"),
    "Bermudan": ("{rate}", "LIBOR3M", "enter", "1Y"),
    "callable corridor": (_CORRIDOR, "LIBOR3M + 1%", "cancel", "1Y"),
    "CMS spread": ("{rate}", _SPREAD, "none", None),
}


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


def _model(market: Market, options: str) -> str:
    stated = market.settings
    units = "; ".join(f"{key}={stated[key]}" for key in ("rate_unit", "vol_unit"))
    curves = functions.ZcrCurves(
        stated["valuation_date"], stated["convention"], market.rates, units
    )
    model = functions.ZcrCalibrate(curves, market.vols, stated["vol_type"], options)
    if model.startswith(MARK):
        raise ArithmeticError(model)
    return model


def _numbers(grid: Any) -> list[list[float]]:
    return [[cell or 0.0 for cell in row[1:]] for row in grid[1:]]


def _price(model: str, trade: Rows | str) -> float:
    price = functions.ZcrPrice(model, trade)
    assert isinstance(price, float)
    return price


def _grid_from_ranges(market: Market, options: str) -> str:
    trade = market.trade(_BERMUDAN)
    model = _model(market, options)
    grid = functions.ZcrVega(model, trade)
    return summary(_price(model, trade), _numbers(grid))


def _afresh(work: Callable[[], str | None], trades: int = 1) -> Callable[[], str | None]:
    return _engine_runs(lambda runs: runs >= trades)(work)


def vega_grid(options: str) -> Job:
    market = Market.read(PAPER)
    return lambda turn: _afresh(partial(_grid_from_ranges, market.moved(turn), options))


def calibration(options: str, book: str = str(PAPER)) -> Job:
    market = Market.read(Path(book))

    def work(moved: Market) -> str:
        return _model(moved, options).removeprefix("Model: ").split(" #")[0][:40]

    return lambda turn: partial(work, market.moved(turn))


def whole_book(book: str) -> Job:
    """From a public book's ranges to the vega grid of its trades."""
    market = Market.read(Path(book))

    def work(moved: Market) -> None:
        functions.ZcrVega(_model(moved, ""), moved.trades)

    return lambda turn: _afresh(partial(work, market.moved(turn)))


def valuation(function: str, options: str, trade: str = _BERMUDAN, run: str = "") -> Job:
    """One worksheet function on a model that has just been calibrated, and never used."""
    market = Market.read(PAPER)

    def work(model: str) -> None:
        getattr(functions, function)(model, market.trade(trade), run)

    return lambda turn: _afresh(partial(work, _model(market.moved(turn), options)))


def quote(function: str, deal: str) -> Job:
    """ZcrSolve of a deal's ?, or ZcrPrice of the deal with a number in its place."""
    market, (*legs, option, every) = Market.read(PAPER), DEALS_TO_QUOTE[deal]
    coupons = [leg.format(rate="?" if function == "ZcrSolve" else "3%") for leg in legs]
    terms: Rows = [list(_TERMS), [deal, 1e6, "1Y", "10Y", *coupons, option, every]]
    target = [] if function == "ZcrPrice" or option == "none" else ["200bp"]

    def work(model: str) -> None:
        getattr(functions, function)(model, terms, *target)

    def prepare(turn: int) -> Callable[[], Any]:
        model = _model(market.moved(turn), "")
        functions.ZcrPrice(model, market.trade(_BERMUDAN))  # the model's own set-up is neither's
        return partial(work, model)

    return prepare


def flat_price(options: str) -> Job:
    market, options = Market.read(PAPER), f"engine=grid; flat_sigma=0.01; {options}"
    trade = functions.ZcrTrade(market.trade(_BERMUDAN))  # built beforehand, as the peer's is
    error = flat_error(_price(_model(market, options), trade))

    def work(model: str) -> str:
        _price(model, trade)
        return error

    return lambda turn: _afresh(partial(work, _model(market.moved(turn), options)))


def repeated_call() -> Job:
    """The calls of `vega_grid` for a second time. The first ZcrPrice may not simulate either."""
    market = Market.read(PAPER)

    def prepare(turn: int) -> Callable[[], str]:
        moved = market.moved(turn)
        with _engine_runs(lambda runs: runs == 1):
            _grid_from_ranges(moved, "")
        return partial(again, moved)

    @_engine_runs(lambda runs: runs == 0)
    def again(moved: Market) -> str:
        _grid_from_ranges(moved, "")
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
            _grid_from_ranges(replace(market, vols=vols), "")

    return lambda turn: _afresh(work, count)


def _mixed_trades(count: int) -> Rows:
    """Every hundred have the same products and dates. No two have the same strike."""
    draw = random.Random(0)
    rows: Rows = [list(_TERMS)]
    for n in range(count):
        *legs, option, every = _MIX[n % len(_MIX)]
        rate = f"{draw.uniform(1.5, 3.5):.6f}%"
        start, end = [(1, 5), (2, 7), (1, 10), (3, 4), (5, 5)][n // len(_MIX) % 5]
        coupons = [leg and leg.format(rate=rate) for leg in legs]
        rows.append([f"trade {n}", 1e6, f"{start}Y", f"{end}Y", *coupons, option, every])
    return rows


def mixed_book(count: int) -> Job:
    market, trades = Market.read(PAPER), _mixed_trades(count)

    def work(model: str) -> None:
        if len(functions.ZcrVega(model, trades)) != len(market.vols):
            raise ArithmeticError("some trades were left out of the grid")

    return lambda turn: _afresh(partial(work, _model(market.moved(turn), "")), count)
