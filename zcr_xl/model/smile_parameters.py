"""Fitting the stochastic volatility's parameters to the cube, with sigma held.

What is fitted is each vol over its cell's vol at the money, which depends little on sigma.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.swaps import check_horizon, forwards_and_annuities
from zcr_xl.model.atm_options import AtmOptions
from zcr_xl.model.bachelier import time_value
from zcr_xl.model.desk_vols import DeskVols, StruckMarks
from zcr_xl.model.model import Model
from zcr_xl.model.smile_closed_form import FEWER_PATHS, SmileClosedForm, SmileRatios
from zcr_xl.model.smile_fit import Responses
from zcr_xl.model.stochastic_vol import StochasticVol
from zcr_xl.numerics.arrays import Bools, Floats, Ints

_EXPIRIES = 0.49, 15.01  # years: shorter ones fit poorly, and longer ones are seldom traded
_WIDEST, _MOST_DEVIATIONS = 0.020001, 3.5  # of the strikes that are fitted
_MOST_CELLS, _MOST_STRIKES = 64, 8
_SIGMA_STEP, _CURVATURE_STEP = 1e-5, 1e-3
_MOST_FLATTENING = 0.9  # of the loss's curvature, in any direction, by that of the errors
_HALF_WEIGHT = 0.02  # the offset at which a quote's weight is a half
_SOFT_BP = 3.0  # errors beyond this count by their size, and not by their square
# In bp of error for a unit: on l_long - l_short, and on each parameter's distance from its start.
_RIDGE, _PRIOR = 2.0, 0.5
_MOST_LOADING = 1.0  # with more, a skew that no such model has would cost the fit at the money
_LEAST_EXTRA = 0.02  # the formula needs some move that the rates' own factors do not explain
_LOWEST_STRIKE = 0.3  # of the forward: lower lognormal strikes are all but worthless
_LEAST_BUTTERFLY = -1e-3  # as a probability; rounding of the quotes gives less


@dataclass(frozen=True, eq=False)
class Quoted:
    """The cube's quotes as normal vols, (cells, offsets)."""

    options: AtmOptions
    offsets: Floats
    atm: Floats
    vols: Floats  # NaN where unquoted
    marks: StruckMarks

    @classmethod
    def of(cls, model: Model) -> "Quoted":
        cube, curves = model.cube_vols.cube, model.curves
        cells = [(cell.expiry.tenor, cell.tenor.tenor) for cell in cube.cells]
        reach = [expiry.years + tenor.years for expiry, tenor in cells]
        check_horizon(curves, f"Smile {cube.cells[int(np.argmax(reach))].name}", max(reach))
        options = AtmOptions.of_cells(curves.convention, curves.today, cells)
        forwards = forwards_and_annuities(curves, options.swaps)[0]
        offsets = np.tile(cube.offsets, (len(cells), 1))
        marks = DeskVols(model, curves).marks_at(options, forwards[:, None] + offsets)
        atm, vols = marks.atm.vols, marks.vols
        is_quoted = np.array([np.isin(cube.offsets, cell.offsets) for cell in cube.cells])
        if cube.vol_type.name != "normal":
            is_quoted &= offsets > (_LOWEST_STRIKE - 1) * (forwards[:, None] + cube.vol_type.shift)
        if not (is_quoted & np.isfinite(vols)).any():
            raise ZcrError(
                f"Smile: no {cube.vol_type} vol has a price, for the strikes are too near zero or "
                "below it. Quote normal vols, or set smile=none."
            )
        return cls(options, offsets, atm, np.where(is_quoted, vols, np.nan), marks)

    def negative_butterflies(self) -> Bools:
        """The quotes at which the price of a payer is not convex in its strike."""
        found = np.zeros(self.vols.shape, bool)
        for cell, (vols, time) in enumerate(zip(self.vols, self.options.time, strict=True)):
            known = np.flatnonzero(~np.isnan(vols))
            money = int(np.searchsorted(self.offsets[cell, known], 0.0))
            offsets = np.insert(self.offsets[cell, known], money, 0.0)
            deviations = np.insert(vols[known], money, self.atm[cell]) * np.sqrt(time)
            payers = time_value(offsets, deviations) + (-offsets).clip(0)
            bends = np.diff([-1.0, *np.diff(payers) / np.diff(offsets), 0.0]) < _LEAST_BUTTERFLY
            found[cell, known] = np.delete(bends, money) | bends[money]
        return found


def starting_point(factors: int) -> StochasticVol:
    return StochasticVol((*[0.0] * factors, 0.4), (*[0.0] * factors, 0.3), 0.35)


def _evenly(places: Ints, most: int) -> Ints:
    kept = np.linspace(0, len(places) - 1, min(len(places), most)).round()
    return places[kept.astype(np.intp)]


class ParameterFit:
    """A robust least squares on a sample of the cube's quotes."""

    def __init__(self, model: Model, quoted: Quoted, left_out: Bools) -> None:
        cube_vols, curves, options = model.cube_vols, model.curves, quoted.options
        cells, strikes, usable = _sample(quoted, ~np.isnan(quoted.vols), left_out)
        chosen = np.ix_(cells, strikes)
        offsets = quoted.offsets[chosen]
        self._offsets = np.column_stack([np.zeros(len(cells)), offsets])
        self._market, self._atm = np.nan_to_num(quoted.vols[chosen]), quoted.atm[cells, None]
        self._used = usable[chosen]
        self._weights = 1e4 / (1 + (offsets[self._used] / _HALF_WEIGHT) ** 2)
        self._in_moves = cube_vols.in_moves(options.time[cells], offsets)[self._used]
        self._in_atm, self._atm_in_quotes = (
            quoted.marks.in_atm[chosen],
            quoted.marks.atm.in_quotes[cells],
        )
        labels = [cube_vols.cube.cells[cell] for cell in cells]
        pairs = [(cell.expiry.tenor, cell.tenor.tenor) for cell in labels]
        sample = AtmOptions.of_cells(curves.convention, curves.today, pairs)
        self._closed_form = SmileClosedForm(model.dynamics, curves, sample.expiry, sample.swaps)

        count = model.dynamics.factors.count
        self.start = np.array(starting_point(count).parameters)
        apart = np.eye(count + 1, len(self.start), count + 1) - np.eye(count + 1, len(self.start))
        self._penalty = np.vstack([_RIDGE * apart, _PRIOR * np.eye(len(self.start))])
        lowest = [*[-_MOST_LOADING] * count, _LEAST_EXTRA]
        self._bounds = [*lowest, *lowest, 0.0], [*[_MOST_LOADING] * (2 * count + 2), 1.0]

    def _ratios(self, surface: SmileRatios, parameters: Floats) -> Floats:
        found = surface.deviations(StochasticVol.of(parameters), self._offsets, FEWER_PATHS)
        return found[:, 1:] / found[:, :1]

    def _errors(self, surface: SmileRatios, parameters: Floats) -> Floats:
        """In weighted bp; then the penalties."""
        misses = (self._atm * self._ratios(surface, parameters) - self._market)[self._used]
        return np.append(self._weights * misses, self._penalty @ (parameters - self.start))

    def solve(self, sigma: Floats, start: Floats) -> StochasticVol:
        from scipy.optimize import least_squares  # slow to import, and only a smile needs it

        result = least_squares(
            partial(self._errors, self._closed_form.on(sigma)),
            start,
            bounds=self._bounds,
            loss="soft_l1",
            f_scale=_SOFT_BP,
            ftol=1e-6,
            xtol=1e-5,
            max_nfev=30,
        )
        return StochasticVol.of(result.x)

    def responses(self, sigma: Floats, vol: StochasticVol) -> Responses:
        """How the best parameters follow the quotes. One that is at its bound stays there."""
        surface, best = self._closed_form.on(sigma), np.array(vol.parameters)
        low, high = self._bounds
        is_free = np.minimum(best - low, high - best) > _LEAST_EXTRA / 10
        in_errors = np.zeros((len(best), len(self._weights)))
        found = _following(partial(self._errors, surface), best, np.eye(len(best))[is_free])
        in_errors[is_free] = found[:, : len(self._weights)]
        in_market = -in_errors * self._weights

        # A cell's vol at the money moves its quotes, and its sigma, which flattens its smile.
        ratios = self._ratios(surface, best)
        scaled = self._ratios(self._closed_form.on(sigma * (1 + _SIGMA_STEP)), best)
        in_atm = (self._in_atm - ratios - (scaled - ratios) / _SIGMA_STEP)[self._used]
        atm_in_quotes = np.nan_to_num(self._atm_in_quotes[np.nonzero(self._used)[0]])
        in_moves = np.tensordot(in_market, self._in_moves, 1)
        return Responses((in_market * in_atm) @ atm_in_quotes, in_moves)


def _following(errors: Callable[[Floats], Floats], best: Floats, free: Floats) -> Floats:
    """The derivatives of a minimum along the `free` directions, in a constant added to each error.

    Some directions are nearly flat, so the errors' own curvature counts, where it leaves a minimum.
    """
    steps, base = _CURVATURE_STEP * free, errors(best)
    moved = np.array([errors(best + step) - base for step in steps]).reshape(len(free), len(base))
    softness = (1 + (base / _SOFT_BP) ** 2) ** -0.5
    bends = np.zeros((len(free), len(free)))
    for i, j in combinations_with_replacement(range(len(free)), 2):
        twice = errors(best + steps[i] + steps[j]) - base - moved[i] - moved[j]
        bends[i, j] = bends[j, i] = (base * softness) @ twice
    pulls = moved * softness**3
    hessian = pulls @ moved.T
    if np.all(np.linalg.eigvalsh(_MOST_FLATTENING * hessian + bends) > 0):
        hessian += bends
    return np.asarray(-_CURVATURE_STEP * np.linalg.solve(hessian, pulls))


def _sample(quoted: Quoted, is_quoted: Bools, left_out: Bools) -> tuple[Ints, Ints, Bools]:
    """The cells and the strikes to fit, and which of all the quotes may be used.

    Each preference holds only if it leaves some quotes.
    """
    time, size = quoted.options.time[:, None], np.abs(quoted.offsets)
    usable = is_quoted
    for preferred in (
        ~left_out,
        (_EXPIRIES[0] < time * 1.02) & (time / 1.02 < _EXPIRIES[1]),
        size <= _WIDEST,
        size <= _MOST_DEVIATIONS * quoted.atm[:, None] * np.sqrt(time),
    ):
        usable = usable & preferred if (usable & preferred).any() else usable
    cells, tenors = np.flatnonzero(usable.any(axis=1)), quoted.options.tenor
    cells = cells[np.argsort(tenors[cells], kind="stable")]
    expiries = np.unique(time[cells])
    each = max(_MOST_CELLS // len(expiries), 3)
    cells = np.concatenate([_evenly(cells[time[cells, 0] == t], each) for t in expiries])
    return cells, _evenly(np.flatnonzero(usable.any(axis=0)), _MOST_STRIKES), usable
