"""Prices on a cube that owe nothing to the stochastic volatility."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

from benchmarks.measured import smile_of
from zcr_xl.market import black
from zcr_xl.market.dates import day_at
from zcr_xl.market.quotes import VolType
from zcr_xl.market.swaps import swap_rate
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.correlations import swaptions
from zcr_xl.model.closed_form.struck_prices import ScaledPrices
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats

_SHIFTED = VolType("shifted", 0.1)  # MarkovFunctional takes no normal vols
_OFFSETS = np.array([-400, -300, -200, -150, -100, -50, 0, 50, 100, 150, 200, 300, 400, 600]) / 1e4
_YEARS = 10


def replicated_cms(model: Model, expiry: int, tenor: int, strike: float) -> tuple[float, float]:
    """A swap rate's convexity, and the chance that it ends above a strike, paid a year later.

    The density is the cube's. The annuity follows the swap rate as on a flat curve (Hagan's).
    """
    offsets = np.linspace(-0.14, 0.2, 6801)
    view = smile_of(model, Tenor(12 * expiry, "M"), Tenor(12 * tenor, "M"), [0.0])
    options = swaptions(model, Tenor(12 * expiry, "M"), [Tenor(12 * tenor, "M")])[0]
    forward, strikes = view.strikes[0], view.strikes[0] + offsets
    vols = desk_vols(model).marks_at(options, strikes[None]).vols[0]
    odds = np.diff(black.call(black.NORMAL, forward, strikes, vols, options.time)[0], 2)
    rates = strikes[1:-1]
    odds /= sum((1 + rates) ** -float(year) for year in range(tenor))
    odds /= odds.sum()
    above = np.clip((rates - strike) / (offsets[1] - offsets[0]) + 0.5, 0.0, 1.0)
    return float(odds @ rates - forward), float(odds @ above)


def at_strike(model: Model, gaussian: Model, strike: float) -> Model:
    """The Gaussian model, calibrated so that its Europeans at one strike have the cube's prices."""
    curves = model.curves
    options = AtmOptions.of_cells(curves.convention, curves.today, model.vols.cells)
    quoted = desk_vols(model).marks_at(options, np.full((len(options.time), 1), strike)).vols[:, 0]
    atm = AtmPrices(gaussian, options)
    scales = ScaledPrices(gaussian, atm, strike - atm.forwards, quoted).scales
    rows = (scales * atm.vols).reshape(len(model.vols.expiries), -1).tolist()
    matrix = replace(model.vols, vols=tuple(map(tuple, rows)))
    return calibrate(curves, matrix, replace(gaussian.settings, fit_tolerance=0.1))


class MarkovFunctional:
    """QuantLib's, on the co-terminals of an annual 1Y x 10Y Bermudan, and on one curve."""

    def __init__(self, model: Model) -> None:
        self._model, today = model, model.curves.today
        self._today = ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
        days = [day_at(today, quarter / 4) for quarter in range(100)]
        factors = [model.curves.discount(day) for day in days]
        curve = ql.DiscountCurve([*map(ql.Date.from_date, days)], factors, ql.Actual365Fixed())
        self._curve, self._calendar = ql.YieldTermStructureHandle(curve), ql.NullCalendar()
        dating = 0, ql.USDCurrency(), self._calendar
        year, count = ql.Period("1Y"), ql.Actual360()
        self._index = ql.IborIndex("1Y", year, *dating, ql.Unadjusted, False, count, self._curve)
        self._swap_index = ql.SwapIndex("s", year, *dating, year, ql.Unadjusted, count, self._index)

    def _cube(self, has_smile: bool) -> Any:
        periods = [ql.Period(n + 1, ql.Years) for n in range(_YEARS)]
        vols = np.array(
            [self._shifted(e + 1, t + 1, has_smile) for e, t in product(range(_YEARS), repeat=2)]
        )
        atm = vols[:, _OFFSETS == 0]
        matrix = ql.SwaptionVolatilityMatrix(
            self._calendar,
            ql.Unadjusted,
            periods,
            periods,
            ql.Matrix(atm.reshape(_YEARS, _YEARS).tolist()),
            ql.Actual365Fixed(),
            True,
            ql.ShiftedLognormal,
            ql.Matrix(_YEARS, _YEARS, _SHIFTED.shift),
        )
        spreads = [[ql.makeQuoteHandle(spread) for spread in row] for row in (vols - atm).tolist()]
        indices = self._swap_index, self._swap_index
        quotes = ql.SwaptionVolatilityStructureHandle(matrix), periods, periods, _OFFSETS.tolist()
        return ql.InterpolatedSwaptionVolatilityCube(*quotes, spreads, *indices, False)

    def _shifted(self, expiry: int, tenor: int, has_smile: bool) -> Floats:
        cell = Tenor(12 * expiry, "M"), Tenor(12 * tenor, "M")
        view = smile_of(self._model, *cell, _OFFSETS.tolist())
        normal = view.market if has_smile else view.market[_OFFSETS == 0]
        forward, time = view.strikes[_OFFSETS == 0], np.array(float(expiry))
        prices = black.call(black.NORMAL, forward, view.strikes, normal, time)[0]
        vols = normal / ((forward + view.strikes) / 2 + _SHIFTED.shift)
        for _ in range(5):
            found, vegas = black.call(_SHIFTED, forward, view.strikes, vols, time)
            vols = vols + (prices - found) / vegas
        return vols

    def _prices(self, cube: Any, reversion: float, trades: list[tuple[float, bool]]) -> list[float]:
        dates = [self._today + ql.Period(n + 1, ql.Years) for n in range(_YEARS + 1)]
        tenors = [ql.Period(_YEARS - n, ql.Years) for n in range(_YEARS)]
        vols = ql.SwaptionVolatilityStructureHandle(cube)
        settings = ql.MarkovFunctionalSettings(64, 7.0, 32, 1e-5, 1e-7, 0.0, 0.6, 0)
        model = ql.MarkovFunctional(
            self._curve, reversion, [], [1.0], vols, dates[:-1], tenors, self._swap_index, settings
        )
        schedule, count, prices = ql.Schedule(dates), ql.Actual360(), []
        for strike, is_payer in trades:
            side = ql.Swap.Payer if is_payer else ql.Swap.Receiver
            swap = ql.VanillaSwap(
                side, 1e4, schedule, strike, count, schedule, self._index, 0, count
            )
            option = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
            option.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 64, 7.0))
            prices.append(option.NPV())
        return prices

    def prices(self, no_smile_atm: float, trades: list[tuple[float, bool]]) -> list[float]:
        """In bp, by offset and side. The reversion gives a smileless ATM payer this price."""
        forward = swap_rate(self._model.curves, Tenor(12, "M"), Tenor(12 * _YEARS, "M"))
        flat = self._cube(has_smile=False)

        def excess(reversion: float) -> float:
            return self._prices(flat, reversion, [(forward, True)])[0] - no_smile_atm

        reversion = brentq(excess, -0.08, 0.12, xtol=1e-3)
        struck = [(forward + offset, is_payer) for offset, is_payer in trades]
        return self._prices(self._cube(has_smile=True), reversion, struck)
