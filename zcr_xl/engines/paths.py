"""Exact simulation of what a claim observes: a matrix product of normals and loadings."""

from collections.abc import Iterator, Sequence

import numpy as np

from zcr_xl import limits
from zcr_xl.engines import normals
from zcr_xl.engines.normals import Basis, Normals
from zcr_xl.engines.observer import CHUNK_BONDS, Observer
from zcr_xl.errors import ZcrError
from zcr_xl.model.diffusion import Diffusion
from zcr_xl.model.loadings import Loadings
from zcr_xl.model.quadrature import quadrature
from zcr_xl.numerics.arrays import Floats
from zcr_xl.trades.portfolios import Portfolios
from zcr_xl.trades.projected import ProjectedTrade

_BASIS_DATES = 30
_PLAIN_WEIGHTS = 0.3, 0.1, 1.0  # of the short, middle and long bond
_SHORTEST_LIFE = 1e-2  # years


class Paths:
    """The time steps of one claim, and the normals that drive them."""

    def __init__(self, model: Diffusion, trade: ProjectedTrade, seed: int) -> None:
        self.dynamics, self.sigma, self._seed = model.dynamics, model.surface.sigma, seed
        observed = [
            portfolios.observed_at
            for structured in trade.structured_legs
            for portfolios, _ in structured.portfolios()
        ]
        stops = np.unique(np.concatenate([trade.option.times, *observed]))
        self.points, self.weights = self._quadrature(stops)
        self.steps = len(self.points) * self.dynamics.factors.count
        dues = [
            trade.linear_flows.due,
            *(structured.payment.flows.due for structured in trade.structured_legs),
        ]
        self._end = np.concatenate(dues).max()
        tenors = {
            index.tenor for structured in trade.structured_legs for index in structured.indices
        }
        self._tenors = sorted({tenor.years for tenor in tenors if tenor and tenor.years >= 1})

        # A flat sigma keeps the basis, and so the paths, the same when the market moves.
        dates = stops[:: -len(stops) // _BASIS_DATES]
        rates = self.zero_rates(dates, np.ones_like(self.sigma))[1]
        if (
            not trade.structured_legs
        ):  # a plain swap follows its long bond, and the others only a little
            rates = rates * (self.lives(dates) * _PLAIN_WEIGHTS)[:, :, None]
        self.basis = self._basis(np.vstack(list(rates)))

    def _quadrature(self, stops: Floats) -> tuple[Floats, Floats]:
        return quadrature(self.dynamics.mesh, stops)

    def _basis(self, rates: Floats) -> Basis:
        return Basis(rates)

    def lives(self, times: Floats, rungs: int = 0) -> Floats:
        left = np.maximum(self._end - times, _SHORTEST_LIFE)
        reach = left + max(self._tenors, default=0.0)
        lives: list[Floats | float] = [reach * (rung + 1) / rungs for rung in range(rungs)]
        lives += [*self._tenors, np.minimum(left / 4, 1.0), left / 2, left]
        return np.stack(np.broadcast_arrays(*lives), axis=1)

    def map_to(self, dues: Floats) -> Loadings:
        if len(dues) * self.steps > limits.LOADINGS:
            raise too_large(len(dues), self.steps)
        return Loadings(self.dynamics.mesh, self.dynamics.factors, self.points, self.weights, dues)

    def before(self, times: Floats) -> Floats:
        """(times, steps): 1 for the normals that are known by each time."""
        known = self.points < times[:, None]
        return known.repeat(self.dynamics.factors.count, axis=1).astype(float)

    def zero_rates(self, times: Floats, sigma: Floats, rungs: int = 0) -> tuple[Floats, Floats]:
        """V for the deflator at each time, (times, steps), and for some rates, (times, n, steps).

        The rates show the curve's shape: the indices' tenors, then short, middle and long. Before
        them come `rungs` more, evenly spaced out to the longest bond that any coupon depends on.
        """
        lives = self.lives(times, rungs)
        dues = np.column_stack([times, times[:, None] + lives])
        v = self.map_to(dues.ravel()).of(sigma).reshape(*dues.shape, self.steps)
        v *= self.before(times)[:, None]
        return v[:, 0], (v[:, 1:] - v[:, :1]) / lives[:, :, None]

    def normal(self, rows: Floats) -> Floats:
        """Loadings for the sums of the steps' moves that have these weights."""
        return self.basis.loadings(np.zeros(len(rows)), rows)

    def lognormal(self, v: Floats) -> Floats:
        """Loadings for the logs of martingales that have these V."""
        return self.basis.loadings(-0.5 * np.einsum("bn,bn->b", v, v), -v)

    def in_v(self, in_loadings: Floats, v: Floats) -> Floats:
        """From a gradient in the result of `lognormal` to that in V."""
        in_mean, on_steps = self.basis.adjoint(in_loadings)
        return -(on_steps + in_mean[:, None] * v)

    def blocks(self, stream: int, count: int, size: int) -> Iterator[Normals]:
        return normals.draw(self._seed, stream, count, size, self.steps)


def too_large(bonds: int, steps: int) -> ZcrError:
    return ZcrError(
        f"it observes {bonds:,} bonds over {steps:,} random steps, and the limit on their product "
        f"is {limits.LOADINGS:,}. Pay or exercise less often; or, for range(), raise range_days."
    )


class Simulated:
    """Groups of forms, with their bonds' loadings on the paths."""

    def __init__(self, paths: Paths, groups: Sequence[Portfolios], *, singly: bool = False) -> None:
        seen = np.concatenate([portfolios.observed_at for portfolios in groups])
        scene = np.unique(seen, return_inverse=True)[1]
        self.observer = observer = Observer(groups, scene, 1 if singly else CHUNK_BONDS)
        if len(observer.bond_due) * paths.steps > limits.LOADINGS:
            raise too_large(len(observer.bond_due), paths.steps)
        self._paths, self._map = paths, paths.map_to(observer.dues)
        self._before = paths.before(seen[observer.bond_form])
        by_due = self._map.of(paths.sigma).reshape(len(observer.dues), paths.steps)
        self.v = by_due[observer.bond_due] * self._before
        self.loadings = paths.lognormal(self.v)

    def in_sigma(self, in_loadings: Floats) -> Floats:
        """From a gradient in the loadings to the gradient in sigma."""
        in_v = self._paths.in_v(in_loadings, self.v) * self._before
        order = np.argsort(self.observer.bond_due, kind="stable")
        firsts = np.unique(self.observer.bond_due[order], return_index=True)[1]
        by_due = np.add.reduceat(in_v[order], firsts)
        factors = self._paths.dynamics.factors.count
        return self._map.adjoint(by_due.reshape(len(firsts), len(self._paths.points), factors))
