"""The time steps of one trade, and how its bonds depend on the normals that drive them.

The log of a deflated bond over its value today is -V . z - |V|^2 / 2, where z holds a normal for
each step and V is the bond's volatility on the steps before it is observed. A step is one
quadrature point and one factor. So the simulation is a matrix product, with no time-step bias.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from zcr_xl import limits
from zcr_xl.engines.monte_carlo.block import Block, Components, Exposures
from zcr_xl.engines.monte_carlo.draws import Draws, draw
from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.errors import ZcrError
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.model.dynamics.loadings import Loadings, Turning
from zcr_xl.model.dynamics.quadrature import quadrature
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.cache import SizedCache
from zcr_xl.trades.projection.projected import ProjectedTrade

_COMPONENT_DATES = 30
_PLAIN_WEIGHTS = 0.3, 0.1, 1.0  # of the short, middle and long bond
_SHORTEST_LIFE = 1e-2  # years
# These depend on dates alone, so they outlive a change of quotes.
_COMPONENTS = SizedCache[Components](8_000_000, lambda found: found.drawn.nbytes + 20_000)
_LOADINGS = SizedCache[Loadings](32_000_000, lambda loadings: loadings.nbytes + 20_000)
_LARGEST_KEPT = 1_000_000  # due dates times steps


class Paths:
    """The paths of the Gaussian model: on a layout of their own, or on one that is `kept`."""

    def __init__(
        self, model: Diffusion, trade: ProjectedTrade, seed: int, kept: Layout | None = None
    ) -> None:
        self.dynamics, self.sigma, self._seed = model.dynamics, model.surface.sigma, seed
        legs = trade.structured_legs
        observed = [portfolios.observed_at for leg in legs for portfolios, _ in leg.portfolios()]
        dates = np.unique(np.concatenate([trade.option.times, *observed]))
        mesh = kept.mesh_for_steps(self.dynamics.mesh, dates) if kept else self.dynamics.mesh
        self.points, self.weights = self._quadrature(mesh, dates)
        self.steps = len(self.points) * self.dynamics.factors.count
        payments = [trade.linear_flows.due, *(leg.payment.flows.due for leg in legs)]
        self._end = np.concatenate(payments).max()
        tenors = {index.tenor for leg in legs for index in leg.indices}
        self._tenors = sorted({tenor.years for tenor in tenors if tenor and tenor.years >= 1})

        spans, factors = self._normals()
        if kept is None or kept.factors != factors:
            key = type(self), self.dynamics, dates.tobytes(), trade.option.times.tobytes()
            components = _COMPONENTS.get(
                (*key, self._end, bool(legs), *self._tenors),
                lambda: self._components(self._leading_rates(dates, is_plain=not legs)),
            )
            kept = Layout(mesh, spans, factors, components, None, kept.training if kept else None)
        self.layout, self.components = kept, kept.components_on(spans)

    def _normals(self) -> tuple[tuple[Floats, ...], tuple[int, ...]]:
        """As `Layout.spans` and `Layout.factors`."""
        return (self.weights,), (self.dynamics.factors.count,)

    def _leading_rates(self, dates: Floats, *, is_plain: bool) -> Floats:
        """V of the rates whose principal components the Sobol points drive, (rates, steps).

        Sigma is taken as flat, so that the paths stay the same when the market moves.
        """
        dates = dates[:: -len(dates) // _COMPONENT_DATES]
        rates = self.zero_rates(dates, np.ones_like(self.sigma))[1]
        if is_plain:  # such a swap follows its long bond, and the others only a little
            rates = rates * (self.lives(dates) * _PLAIN_WEIGHTS)[:, :, None]
        return np.vstack(list(rates))

    def _quadrature(self, mesh: Mesh, dates: Floats) -> tuple[Floats, Floats]:
        return quadrature(mesh, dates)

    def _components(self, rates: Floats) -> Components:
        return Components.of(rates)

    def lives(self, times: Floats, extra: int = 0) -> Floats:
        """The lives of the zero rates that show the curve's shape at each time, (times, rates).

        They are the indices' tenors, then a short, a middle and a long one. Before them come
        `extra` more, evenly spaced out to the longest bond that any coupon depends on.
        """
        left = np.maximum(self._end - times, _SHORTEST_LIFE)
        reach = left + max(self._tenors, default=0.0)
        lives: list[Floats | float] = [reach * (place + 1) / extra for place in range(extra)]
        lives += [*self._tenors, np.minimum(left / 4, 1.0), left / 2, left]
        return np.stack(np.broadcast_arrays(*lives), axis=1)

    def zero_rates(self, times: Floats, sigma: Floats, extra: int = 0) -> tuple[Floats, Floats]:
        """V of the deflator, (times, steps), and of the rates of `lives`, (times, rates, steps)."""
        lives = self.lives(times, extra)
        dues = np.column_stack([times, times[:, None] + lives])
        v = self.loadings(dues.ravel()).of(sigma).reshape(*dues.shape, self.steps)
        v *= self.before(times)[:, None]
        return v[:, 0], (v[:, 1:] - v[:, :1]) / lives[:, :, None]

    def loadings(self, dues: Floats) -> Loadings:
        self.check_size(len(dues))
        mesh, factors = self.dynamics.mesh, self.dynamics.factors
        make = partial(Loadings, mesh, factors, self.points, self.weights, dues)
        if len(dues) * self.steps > _LARGEST_KEPT:
            return make()
        return _LOADINGS.get((self.dynamics, self.points.tobytes(), dues.tobytes()), make)

    def check_size(self, bonds: int) -> None:
        if bonds * self.steps > limits.LOADINGS:
            raise ZcrError(
                f"it observes {bonds:,} bonds over {self.steps:,} random steps, and the limit on "
                f"their product is {limits.LOADINGS:,}. Pay or exercise less often; or, for "
                "range(), raise range_days."
            )

    def before(self, times: Floats) -> Floats:
        """(times, steps): 1 for the steps that lie before each time."""
        is_before = self.points < times[:, None]
        return is_before.repeat(self.dynamics.factors.count, axis=1).astype(float)

    def steps_before(self, time: float) -> int:
        return int(np.searchsorted(self.points, time)) * self.dynamics.factors.count

    def exposures(self, mean: Floats | float, on_steps: Floats, on_variances: Floats) -> Exposures:
        """Of mean + the sum over the steps of on_steps x its move + on_variances x its variance.

        Here a move is z and its variance is one. Steps left off the end have no weight.
        """
        return self.components.exposures(mean + on_variances.sum(axis=1), on_steps)

    def log_bonds(self, v: Floats) -> Exposures:
        """Of the logs of the deflated bonds that have these V, over their values today."""
        return self.exposures(0.0, -v, -0.5 * v * v)

    def in_v(self, gradient: Exposures, v: Floats) -> Floats:
        """From a gradient in the result of `log_bonds` to that in V."""
        in_mean, on_steps = self.components.adjoint(gradient)
        return -(on_steps + in_mean[:, None] * v)

    def draws(self, stream: int, count: int, size: int) -> Iterator[Draws]:
        """At least `count` paths of a stream, `size` at a time."""
        return draw(self._seed, stream, count, size, self.components.normals)

    def block(self, draws: Draws) -> Block:
        return self.components.block(draws)

    def blocks(self, stream: int, count: int, size: int) -> Iterator[Block]:
        return map(self.block, self.draws(stream, count, size))


class BondVols:
    """V on every step for the bonds that are due at some times."""

    def __init__(self, paths: Paths, dues: Floats) -> None:
        self._paths, self._dues, self._loadings = paths, dues, paths.loadings(dues)
        self._by_factor = self._loadings.of(paths.sigma)
        self.v = self._by_factor.reshape(len(dues), paths.steps)

    @cached_property
    def _turning(self) -> Turning:
        paths = self._paths
        return Turning(paths.dynamics.factors, paths.points, self._dues, self._by_factor)

    def in_model(self, in_v: Floats) -> Floats:
        """From a gradient in V to that in sigma and then in any turns, as one flat vector."""
        in_v = in_v.reshape(self._by_factor.shape)
        in_turns = self._turning.adjoint(in_v) if self._paths.dynamics.factors.turns else ()
        return np.append(self._loadings.adjoint(in_v), in_turns)
