"""One trade on one model, and the same trade on a moved market with its random layout kept."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.engines.engine_result import Gradient
from zcr_xl.engines.monte_carlo.layout import NEAR, Layout
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import years_between
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.model.model import Model
from zcr_xl.numerics.cache import SizedCache
from zcr_xl.pricing.anchoring.anchored import anchored
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.anchoring.anchors import own_anchors
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.projection.projected import ProjectedTrade, project_trade

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Valuation:
    """`pv` and `std_error` are money. All else is for a notional of one, which `size` scales."""

    model: Model
    trade: DatedTrade
    settings: Settings
    size: float
    projected: ProjectedTrade
    unit_value: UnitValue
    anchoring: Anchoring | None
    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        model: Model,
        trade: DatedTrade,
        settings: Settings,
        size: float = 1.0,
        *,
        with_gradient: bool = False,
        layout: Layout | None = None,
    ) -> "Valuation":
        """No engine is run twice for the same numbers. An anchored trade always has a gradient."""
        key = _cache_key(model, trade, settings, layout)
        run = _RUNS.peek(key)
        if run is None or (with_gradient and run.unit_value.gradient is None):
            projected = run.projected if run else _projected(model, trade, settings)
            if settings.is_anchored:
                run = _Run(projected, *anchored(model, projected, settings, layout))
            else:
                value = dispatch.run_engine(model, projected, settings, with_gradient, None, layout)
                run = _Run(projected, value, None)
            _RUNS.put(key, run)
        return cls(model, trade, settings, size, *run)

    def on(
        self,
        model: Model,
        trade: DatedTrade | None = None,
        *,
        with_gradient: bool = False,
        is_small: bool = False,
    ) -> "Valuation":
        """The trade, or another form of it, on a moved market and on the same random numbers.

        The exercise rule is learnt again, from the same training paths. After a move that
        `is_small`, each path keeps its exercise date, and the change in PV has far less noise.
        """
        layout, trade = self.unit_value.layout, trade or self.trade
        if model is self.model and trade == self.trade:
            layout = None
        if layout:
            elapsed = layout.elapsed + years_between(self.model.curves.today, model.curves.today)
            stops = layout.stops if is_small and elapsed < NEAR else {}
            layout = replace(layout, elapsed=elapsed, stops=stops)
            if 0 < elapsed < NEAR:
                trade = replace(trade, sampled_from=trade.sampled_from or self.model.curves.today)
        settings = self.settings.for_model(model.settings)
        return self.of(
            model, trade, settings, self.size, with_gradient=with_gradient, layout=layout
        )

    def simulated_pv(self, diffusion: Diffusion) -> float:
        """The engine's own value under other volatilities, on the same random numbers."""
        layout = self.unit_value.layout and replace(self.unit_value.layout, stops={})
        return dispatch.run_engine(diffusion, self.projected, self.settings, False, None, layout).pv

    def projected_on(self, curves: Curves) -> ProjectedTrade:
        """The same flows, with their values on nearby curves."""
        closed_form = self.projected.has_closed_form
        return project_trade(self.trade, curves, self.settings.range_days, closed_form=closed_form)

    @property
    def pv(self) -> float:
        return self.size * self.unit_value.pv

    @property
    def std_error(self) -> float:
        return self.size * self.unit_value.std_error

    @property
    def gradient(self) -> Gradient:
        assert self.unit_value.gradient is not None, "the valuation was made without it"
        return self.unit_value.gradient

    def std_error_of_change(self, other: "Valuation") -> float:
        """That of the other's PV less this one's, from the spread of the streams' differences."""
        return self.size * float(np.linalg.norm(other.unit_value.noise - self.unit_value.noise))

    def once(self, work: Callable[["Valuation"], Value]) -> Value:
        """The result of work that several measures share."""
        if work not in self._memo:
            self._memo[work] = work(self)
        value: Value = self._memo[work]
        return value


class _Run(NamedTuple):
    projected: ProjectedTrade
    unit_value: UnitValue
    anchoring: Anchoring | None


def _nbytes(run: _Run) -> int:
    """Roughly the memory that it takes in the cache."""
    projected, gradient, layout = run.projected, run.unit_value.gradient, run.unit_value.layout
    arrays: list[NDArray[Any] | None] = [projected.option.takes_flow]
    arrays += [layout.components.drawn, *layout.stops.values()] if layout else []
    arrays += [gradient.sigma, gradient.noise] if gradient else []
    of_arrays = sum(array.nbytes for array in arrays if array is not None)
    of_trade = 400 * len(projected.rows) + 32 * len(projected.flow_values())
    return 5_000 + of_arrays + of_trade + (run.anchoring.nbytes if run.anchoring else 0)


# One cache serves all models, so that its bound holds however many of them are alive.
_RUNS = SizedCache[_Run](64_000_000, _nbytes)


def _cache_key(
    model: Model, trade: DatedTrade, settings: Settings, kept: Layout | None
) -> Hashable:
    """Only what changes the numbers. Stops are one run's own, so a layout with any is unique."""
    settings = replace(settings, anchor=settings.is_anchored, surface=model.settings.surface)
    settings = replace(settings, vega_method="recalibrated", vega_unit="quoted")
    paths = kept and (
        kept if kept.stops else (kept.components, kept.paths, kept.training, kept.elapsed)
    )
    return model.once("identity", object), trade, settings, paths


def _projected(model: Model, trade: DatedTrade, settings: Settings) -> ProjectedTrade:
    """Under a smile, an option has a closed form only if it can take its vol from the cube."""
    arguments = trade, model.curves, settings.range_days
    projected = project_trade(*arguments, closed_form=settings.engine == "auto")
    has_options = projected.caplets or projected.option.times.any()
    if model.cube and projected.has_closed_form and has_options:
        is_marked = settings.is_anchored and own_anchors(projected, model.curves)
        return projected if is_marked else project_trade(*arguments, closed_form=False)
    return projected
