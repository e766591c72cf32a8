"""The correlations between swap rates, to first order, and their derivatives."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError, about
from zcr_xl.market.cube import PairQuote
from zcr_xl.market.swaps import check_horizon, forwards_and_annuities
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.instruments import payer_options
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.loadings import Loadings, Turning
from zcr_xl.model.dynamics.quadrature import quadrature
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats


def swaptions(model: Model, expiry: Tenor, tenors: Sequence[Tenor]) -> tuple[AtmOptions, Floats]:
    """The options, and their forward rates."""
    curves = model.curves
    for tenor in tenors:
        if not (expiry.count and tenor.count):
            raise ZcrError(f"{expiry} x {tenor}: give an expiry and a tenor above zero.")
        check_horizon(curves, f"{expiry} x {tenor}", expiry.years + tenor.years)
    options = AtmOptions.of_cells(curves.convention, curves.today, [(expiry, t) for t in tenors])
    return options, forwards_and_annuities(curves, options.swaps)[0]


class SwapRates:
    """Some swap rates at one expiry, on a model's curves and mesh, for any factors and sigma."""

    def __init__(self, model: Model, expiry: Tenor, tenors: Sequence[Tenor]) -> None:
        options, forwards = swaptions(model, expiry, tenors)
        flows = payer_options(model.curves, options.expiry, options.swaps, forwards).flows
        self.dues, due = np.unique(flows.due, return_inverse=True)
        self.weights = np.zeros((len(tenors), len(self.dues)))
        np.add.at(self.weights, (flows.owner, due), flows.value)
        self.mesh = model.dynamics.mesh
        self.rule = quadrature(self.mesh, options.expiry)


class RateMoves:
    """How those rates move up to their expiry."""

    def __init__(self, rates: SwapRates, factors: Factors, sigma: Floats) -> None:
        self._rates, self._factors = rates, factors
        self._map = Loadings(rates.mesh, factors, *rates.rule, rates.dues)
        self._loadings = self._map.of(sigma)
        moves = rates.weights @ self._loadings.reshape(len(rates.dues), -1)
        self._sizes = np.linalg.norm(moves, axis=1)
        self._directions = moves / self._sizes[:, None]
        self.correlations = np.asarray((self._directions @ self._directions.T).clip(-1.0, 1.0))

    def _in_loadings(self, one: int, other: int) -> Floats:
        directions, correlation = self._directions, self.correlations[one, other]
        across = directions[[other, one]] - correlation * directions[[one, other]]
        weights = self._rates.weights[[one, other]] / self._sizes[[one, other], None]
        return np.asarray((weights.T @ across).reshape(self._loadings.shape))

    def in_sigma(self, pairs: Sequence[tuple[int, int]]) -> list[Floats]:
        return [self._map.adjoint(self._in_loadings(*pair)) for pair in pairs]

    def in_turns(self, pairs: Sequence[tuple[int, int]]) -> list[Floats]:
        turning = Turning(self._factors, self._rates.rule[0], self._rates.dues, self._loadings)
        return [turning.adjoint(self._in_loadings(*pair)) for pair in pairs]


class QuotedPairs:
    """The model's correlations for some quotes. Every result has a row for each quote."""

    def __init__(self, model: Model, quotes: Sequence[PairQuote]) -> None:
        self._expiries: list[tuple[SwapRates, list[tuple[int, int]]]] = []
        order: list[int] = []
        for quote in quotes:
            with about(f"Correlations {quote.name}"):
                swaptions(model, quote.expiry.tenor, list(quote.pair))
        for expiry in dict.fromkeys(quote.expiry.tenor for quote in quotes):
            own = [place for place, quote in enumerate(quotes) if quote.expiry.tenor == expiry]
            named = [(quotes[place].first.tenor, quotes[place].second.tenor) for place in own]
            tenors = list(dict.fromkeys(tenor for pair in named for tenor in pair))
            pairs = [(tenors.index(first), tenors.index(second)) for first, second in named]
            self._expiries.append((SwapRates(model, expiry, tenors), pairs))
            order += own
        self._places = np.argsort(order)

    def _moves(
        self, factors: Factors, sigma: Floats
    ) -> list[tuple[RateMoves, list[tuple[int, int]]]]:
        return [(RateMoves(rates, factors, sigma), pairs) for rates, pairs in self._expiries]

    def values(self, factors: Factors, sigma: Floats) -> Floats:
        moves = self._moves(factors, sigma)
        return np.array([own.correlations[pair] for own, pairs in moves for pair in pairs])[
            self._places
        ]

    def in_sigma(self, factors: Factors, sigma: Floats) -> Floats:
        moves = self._moves(factors, sigma)
        return np.concatenate([own.in_sigma(pairs) for own, pairs in moves])[self._places]

    def in_turns(self, factors: Factors, sigma: Floats) -> Floats:
        moves = self._moves(factors, sigma)
        return np.concatenate([own.in_turns(pairs) for own, pairs in moves])[self._places]
