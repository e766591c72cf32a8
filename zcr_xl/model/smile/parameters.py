"""Fitting the stochastic volatility's parameters to the cube, on a fixed surface sigma.

What is fitted is each vol over its cell's vol at the money, which depends little on sigma.
"""

from functools import cached_property, lru_cache

import numpy as np

from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.model import Model
from zcr_xl.model.smile.bonds import ExpiryVols, bonds_by_expiry
from zcr_xl.model.smile.closed_form import SmileDeviations
from zcr_xl.model.smile.quotes import QuotedSmile
from zcr_xl.numerics.arrays import Bools, Floats, Ints
from zcr_xl.numerics.watch import checkpoint

_EXPIRIES = 0.49, 15.01  # years: shorter ones fit poorly, and longer ones are seldom traded
_WIDEST, _MOST_DEVIATIONS = 0.020001, 3.5  # of the strikes that are fitted
_MOST_CELLS, _MOST_STRIKES, _PATHS = 64, 8, 256
_HALF_WEIGHT = 0.02  # the offset at which a quote's weight is a half
SOFT_BP = 3.0  # errors beyond this count by their size, and not by their square
# In bp of error for a unit: on l_long - l_short, and on each parameter's distance from its start.
_RIDGE, _PRIOR = 2.0, 0.5
_MOST_LOADING = 1.0  # with more, a skew that no such model has would cost the fit at the money
_LEAST_EXTRA = 0.02  # the formula needs some move that the rates' own factors do not explain
_AT_BOUND = 0.002


def starting_point(factors: int) -> StochasticVol:
    return StochasticVol((*[0.0] * factors, 0.4), (*[0.0] * factors, 0.3), 0.35)


class ParameterFit:
    """A robust least squares on a sample of the cube's quotes.

    The sample is a table of `cells` by `strikes`, of which the entries `is_used` are fitted.
    """

    def __init__(self, model: Model, quoted: QuotedSmile, left_out: Bools) -> None:
        usable = _usable(quoted, left_out)
        self.cells, self.strikes = _sample_cells(quoted, usable), _sample_strikes(usable)
        table = np.ix_(self.cells, self.strikes)
        self.is_used, self.offsets = usable[table], quoted.offsets[table]
        self.weights = 1e4 / (1 + (self.offsets[self.is_used] / _HALF_WEIGHT) ** 2)
        self._market = quoted.vols[table][self.is_used]
        self._atm = quoted.atm[self.cells][np.nonzero(self.is_used)[0]]

        curves, cells = model.curves, [model.cube_vols.cube.cells[cell] for cell in self.cells]
        pairs = [(cell.expiry.tenor, cell.tenor.tenor) for cell in cells]
        options = AtmOptions.of_cells(curves.convention, curves.today, pairs)
        self._expiries = list(
            bonds_by_expiry(model.dynamics, curves, options.expiry, options.swaps)
        )

        count = model.dynamics.factors.count
        self.start = np.array(starting_point(count).parameters)
        size = len(self.start)
        long_less_short = np.eye(count + 1, size, count + 1) - np.eye(count + 1, size)
        self._penalty = np.vstack([_RIDGE * long_less_short, _PRIOR * np.eye(size)])
        lowest = [*[-_MOST_LOADING] * count, _LEAST_EXTRA]
        self._bounds = [*lowest, *lowest, 0.0], [*[_MOST_LOADING] * (2 * count + 2), 1.0]

    def on(self, sigma: Floats) -> list[ExpiryVols]:
        return [expiry.on(sigma) for expiry in self._expiries]

    def shapes(self, surface: list[ExpiryVols], parameters: Floats) -> "Shapes":
        return Shapes(surface, StochasticVol.of(parameters), self.offsets, self.is_used)

    def errors(self, shapes: "Shapes") -> Floats:
        """The used quotes' errors in weighted bp, and then the penalties."""
        misses = self.weights * (self._atm * shapes.values - self._market)
        return np.append(misses, self._penalty @ (shapes.vol.parameters - self.start))

    def errors_in_parameters(self, shapes: "Shapes") -> Floats:
        """(errors, parameters)."""
        return np.vstack(
            [(self.weights * self._atm)[:, None] * shapes.in_parameters, self._penalty]
        )

    def is_free(self, parameters: Floats) -> Bools:
        """Which of the parameters are not at a bound."""
        low, high = self._bounds
        return np.asarray(np.minimum(parameters - low, high - parameters) > _AT_BOUND)

    def solve(self, sigma: Floats, start: Floats) -> StochasticVol:
        from scipy.optimize import least_squares  # It is slow to import, and only needed here.

        surface = self.on(sigma)

        @lru_cache(maxsize=1)  # The solver asks for the errors, and then for their derivatives.
        def shapes(*parameters: float) -> Shapes:
            return self.shapes(surface, np.array(parameters))

        def errors(parameters: Floats) -> Floats:
            return self.errors(shapes(*parameters))

        def derivatives(parameters: Floats) -> Floats:
            return self.errors_in_parameters(shapes(*parameters))

        result = least_squares(
            errors,
            start,
            derivatives,
            bounds=self._bounds,
            loss="soft_l1",
            f_scale=SOFT_BP,
            ftol=1e-6,
            xtol=1e-5,
            max_nfev=30,
        )
        return StochasticVol.of(result.x)


class Shapes:
    """The model's vol at each used quote, over the vol at the money of the same cell."""

    def __init__(
        self, surface: list[ExpiryVols], vol: StochasticVol, offsets: Floats, is_used: Bools
    ) -> None:
        checkpoint()
        self.vol, self._is_used = vol, is_used
        offsets = np.column_stack([np.zeros(len(offsets)), offsets])
        # The sample's cells are in order of expiry, so the expiries' rows can be laid end to end.
        self._expiries = [
            SmileDeviations(vols, vol, offsets[vols.expiry.places], _PATHS) for vols in surface
        ]
        deviations = np.concatenate([each.values for each in self._expiries])
        self.values = (deviations[:, 1:] / deviations[:, :1])[is_used]

    @cached_property
    def in_parameters(self) -> Floats:
        """(used quotes, parameters)."""
        logs = np.concatenate([each.log_in_parameters() for each in self._expiries])
        return np.asarray(self.values[:, None] * (logs[:, 1:] - logs[:, :1])[self._is_used])


def _usable(quoted: QuotedSmile, left_out: Bools) -> Bools:
    """The quotes that may be fitted. Each preference holds only if it leaves some."""
    time, size = quoted.options.time[:, None], np.abs(quoted.offsets)
    usable = ~np.isnan(quoted.vols)
    for preferred in (
        ~left_out,
        (_EXPIRIES[0] < time * 1.02) & (time / 1.02 < _EXPIRIES[1]),
        size <= _WIDEST,
        size <= _MOST_DEVIATIONS * quoted.atm[:, None] * np.sqrt(time),
    ):
        usable = usable & preferred if (usable & preferred).any() else usable
    return usable


def _sample_cells(quoted: QuotedSmile, usable: Bools) -> Ints:
    """For each expiry in turn, cells that are spread evenly over its tenors."""
    time, cells = quoted.options.time, np.flatnonzero(usable.any(axis=1))
    cells = cells[np.argsort(quoted.options.tenor[cells], kind="stable")]
    expiries = np.unique(time[cells])
    each = max(_MOST_CELLS // len(expiries), 3)
    return np.concatenate([_evenly(cells[time[cells] == expiry], each) for expiry in expiries])


def _sample_strikes(usable: Bools) -> Ints:
    return _evenly(np.flatnonzero(usable.any(axis=0)), _MOST_STRIKES)


def _evenly(places: Ints, most: int) -> Ints:
    chosen = np.linspace(0, len(places) - 1, min(len(places), most)).round()
    return places[chosen.astype(np.intp)]
