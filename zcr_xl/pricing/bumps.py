"""Sets of one basis point moves of the rates, and what each does to a model.

They are made once for each model, and every trade shares them.
"""

from dataclasses import replace

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.problem import Problem
from zcr_xl.model.calibration.sigma_responses import sigma_moves
from zcr_xl.model.closed_form.correlations import QuotedPairs
from zcr_xl.model.marks.desk_vols import DeskVols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, hats

BASIS_POINT = 1e-4
_SHORTEST_SWAP = 0.9  # years; shorter quotes say too little of a one-year swap
_LIQUID_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50)


class Bumps:
    """`shapes` has a row for each move, with the bp by which it raises each quoted rate."""

    def __init__(self, model: Model, shapes: Floats) -> None:
        self._model = model
        self.curves = [model.curves.shifted(BASIS_POINT * shape) for shape in shapes]

    @property
    def desks(self) -> list[DeskVols]:
        """The interpolated vols on each of the curves."""
        model = self._model
        return model.once((self, "desks"), lambda: [DeskVols(model, c) for c in self.curves])

    @property
    def sigma_moves(self) -> Floats:
        """How sigma moves to keep the quoted vols, (moves, times, lives)."""
        return self._model.once((self, "sigma"), lambda: _sigma_moves(self._model, self.curves))

    @property
    def correlation_moves(self) -> Floats:
        """How the model's quoted correlations move with the curves alone, (moves, quotes)."""
        return self._model.once(
            (self, "pairs"), lambda: _correlation_moves(self._model, self.curves)
        )


def quote_bumps(model: Model) -> Bumps:
    """Each quoted rate alone."""
    return model.once("quote bumps", lambda: Bumps(model, np.eye(len(model.curves.quotes))))


def key_bumps(model: Model) -> Bumps:
    return model.once("key bumps", lambda: Bumps(model, key_shares(model.curves)))


def key_shares(curves: Curves) -> Floats:
    """The rates of all curves around each of the `key_tenors`. They add up to a parallel move."""
    return hats(np.array([tenor.years for tenor in key_tenors(curves)]), _years(curves)).T


def key_tenors(curves: Curves) -> list[Tenor]:
    """The swaps in which delta is hedged: the quoted maturities that are nearest to liquid ones."""
    years = _years(curves)
    years = years[years >= min(_SHORTEST_SWAP, years.max())]
    nearest = years[np.abs(years[:, None] - _LIQUID_YEARS).argmin(axis=0)]
    return [
        Tenor(12 * count, "M") for count in sorted({max(round(y), 1) for y in nearest.tolist()})
    ]


def _years(curves: Curves) -> Floats:
    return np.array([quote.label.tenor.years for quote in curves.quotes])


def _correlation_moves(model: Model, bumped: list[Curves]) -> Floats:
    fit, factors, sigma = model.correlation_fit, model.dynamics.factors, model.surface.sigma
    assert fit is not None
    pairs = (
        QuotedPairs(replace(model, curves=each), fit.quotes) for each in (model.curves, *bumped)
    )
    unmoved, *moved = (each.values(factors, sigma) for each in pairs)
    return np.asarray(np.array(moved) - unmoved)


def _sigma_moves(model: Model, bumped: list[Curves]) -> Floats:
    def problem_on(curves: Curves) -> Problem:
        instruments = replace(model.problem.instruments, curves=curves)
        problem = Problem(instruments, model.dynamics, model.settings.smoothing)
        return problem.with_ratios(model.problem.ratios)

    return sigma_moves(model, map(problem_on, bumped))
