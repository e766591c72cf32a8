"""QuantLib's Gsr on the paper's Bermudan.

Curves, helpers and the trade are built once and only their quotes change, which is QuantLib's
quickest way. After a bump only the sigmas from that expiry on are solved again, each starting from
its last value. It runs on one core.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import QuantLib as ql

from benchmarks.markets import PAPER, Market, flat_error, summary
from benchmarks.speed import coterminals
from benchmarks.speed.coterminals import BUMP, EXERCISES, NOTIONAL, REVERSION, STRIKE, PeerCurves
from benchmarks.speed.worker import Job

_CALIBRATION_POINTS, _PRICING_POINTS, _DEVIATIONS = 24, 12, 7.0
_SOLVED = 1e-4  # the last relative step in sigma; it leaves errors below those of our own fit
_FIXED = ql.Thirty360(ql.Thirty360.BondBasis)


def _bermudan(curves: PeerCurves) -> Any:
    calendar, roll = curves.calendar, ql.ModifiedFollowing
    start = calendar.advance(curves.today, 2, ql.Days)
    fixed, floating = (
        ql.Schedule(start, start + ql.Period("10Y"), ql.Period(every), calendar, roll, roll,
                    ql.DateGeneration.Backward, False)
        for every in ("6M", "3M")
    )  # fmt: skip
    legs = (fixed, STRIKE, _FIXED, floating, curves.index, 0.0, ql.Actual360())
    notices = [calendar.advance(day, -2, ql.Days) for day in list(fixed)[1:-1]]
    return ql.Swaption(ql.VanillaSwap(ql.Swap.Payer, NOTIONAL, *legs), ql.BermudanExercise(notices))


class Gsr:
    def __init__(self, market: Market) -> None:
        self.curves = curves = PeerCurves(ql, market)
        self.links = coterminals.weights(market)
        self.quotes = [ql.SimpleQuote(vol) for vol in coterminals.vols_of(market, self.links)]
        self.helpers = [self._helper(market, k) for k in range(EXERCISES)]
        steps = [helper.swaptionExpiryDate() for helper in self.helpers[:-1]]
        sigmas = [ql.makeQuoteHandle(0.01) for _ in self.helpers]
        self.model = ql.Gsr(curves.discount, steps, sigmas, [ql.makeQuoteHandle(REVERSION)], 11.0)
        self._start = self.model.params()
        engine = self.engine(_CALIBRATION_POINTS)
        for helper in self.helpers:
            helper.setPricingEngine(engine)

    def _helper(self, market: Market, k: int) -> Any:
        curves, is_normal = self.curves, market.settings["vol_type"] == "normal"
        fixed = ("1Y", ql.Actual360()) if curves.is_overnight else ("6M", _FIXED)
        return ql.SwaptionHelper(
            ql.Period(6 * (k + 1), ql.Months),
            ql.Period(6 * (EXERCISES - k), ql.Months),
            ql.QuoteHandle(self.quotes[k]),
            curves.index,
            ql.Period(fixed[0]),
            fixed[1],
            ql.Actual360(),
            curves.discount,
            ql.BlackCalibrationHelper.RelativePriceError,
            ql.nullDouble(),
            1.0,
            ql.Normal if is_normal else ql.ShiftedLognormal,
        )

    def engine(self, points: int) -> Any:
        return _integral_engine(self.model, points, _DEVIATIONS, self.curves)

    def _solve_from(self, first: int) -> None:
        """As `calibrateVolatilitiesIterative` does, but from this helper on."""
        criteria = ql.EndCriteria(1000, 10, _SOLVED, _SOLVED, _SOLVED)
        method = ql.LevenbergMarquardt(1e-8, _SOLVED, _SOLVED)
        for k in range(first, EXERCISES):
            fixed = [place != 1 + k for place in range(1 + EXERCISES)]  # the reversion is first
            self.model.calibrate([self.helpers[k]], method, criteria, ql.NoConstraint(), [], fixed)

    def calibrate(self, market: Market) -> None:
        """From a flat 1%, as our own calibration starts afresh too."""
        self.curves.set(market)
        for quote, vol in zip(self.quotes, coterminals.vols_of(market, self.links), strict=True):
            quote.setValue(vol)
        self.model.setParams(self._start)
        self._solve_from(0)

    def vega(self, trade: Any, market: Market) -> str:
        self.calibrate(market)
        price, solved, changes = trade.NPV(), self.model.params(), []
        for k, quote in enumerate(self.quotes):
            vol = quote.value()
            quote.setValue(vol + BUMP)
            self._solve_from(k)
            changes.append(trade.NPV() - price)
            quote.setValue(vol)
            self.model.setParams(solved)
        return summary(price, coterminals.to_grid(market, self.links, changes))


def _integral_engine(model: Any, points: int, deviations: float, curves: PeerCurves) -> Any:
    return ql.Gaussian1dSwaptionEngine(model, points, deviations, True, False, curves.discount)


def calibration(book: str = str(PAPER)) -> Job:
    market = Market.read(Path(book))
    model = Gsr(market)
    return lambda turn: partial(model.calibrate, market.moved(turn))


def vega_grid() -> Job:
    market = Market.read(PAPER)
    model = Gsr(market)
    trade = _bermudan(model.curves)
    trade.setPricingEngine(model.engine(_PRICING_POINTS))
    return lambda turn: partial(model.vega, trade, market.moved(turn))


def flat_price(engine: str) -> Job:
    """One price with sigma flat at 1%, on the coarsest settings found to hold 0.1%.

    The tree engine is left out, because it cannot take two curves.
    """
    market = Market.read(PAPER)
    curves = PeerCurves(ql, market)
    trade = _bermudan(curves)
    if engine == "differences":
        model = ql.HullWhite(curves.discount, 1e-6, 0.01)
        trade.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 20, 20))
    else:
        sigma, reversion = [ql.makeQuoteHandle(0.01)], [ql.makeQuoteHandle(0.0)]
        model = ql.Gsr(curves.discount, [], sigma, reversion, 11.0)
        trade.setPricingEngine(_integral_engine(model, 8, 4.0, curves))
    error = flat_error(trade.NPV())

    def price() -> str:
        trade.NPV()
        return error

    def prepare(turn: int) -> Callable[[], str]:
        curves.set(market.moved(turn))
        curves.projection.discount(1.0)  # solves both curves before the clock starts
        return price

    return prepare
