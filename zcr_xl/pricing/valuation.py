"""Valuing a dated trade, at most once for each model and set of settings."""

from dataclasses import dataclass, replace
from functools import partial

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.model.calibration.calibrate import on_surface
from zcr_xl.model.model import Model
from zcr_xl.numerics.cache import SizedCache
from zcr_xl.pricing.anchoring import anchored as smile_anchoring
from zcr_xl.pricing.anchoring import at_the_money
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.anchoring.anchors import own_anchors
from zcr_xl.pricing.anchoring.european_floor import Anchored, at_least_european
from zcr_xl.settings import MODEL_KEYS, Settings
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.projection.projected import ProjectedTrade, project_trade


@dataclass(frozen=True, eq=False)
class PricingRun:
    """One valuation of a trade, for one unit of its size, with all that its risk is made from."""

    projected: ProjectedTrade
    settings: Settings  # with which the trade was projected and valued
    unit_value: UnitValue
    anchoring: Anchoring | None = None

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes in the cache."""
        projected, gradient = self.projected, self.unit_value.gradient
        flows = len(projected.flow_values())
        nodes = gradient.sigma.nbytes if gradient else 0
        nodes += gradient.noise.nbytes if gradient and gradient.noise is not None else 0
        return (
            5_000
            + 400 * len(projected.rows)
            + 32 * flows
            + projected.option.takes_flow.nbytes
            + nodes
            + (self.anchoring.nbytes if self.anchoring else 0)
        )


# One cache serves all models, so that its bound holds however many of them are alive.
_RUNS = SizedCache[PricingRun](64_000_000, lambda run: run.nbytes)


def in_force(model: Model, settings: Settings | None) -> tuple[Model, Settings]:
    """The settings of a valuation, and the model on the surface that they price on.

    They must agree with those that made the model.
    """
    if settings is None:
        return model, model.settings
    if (settings.engine == "grid") != model.dynamics.on_lattice:
        raise ZcrError(
            f"Setting engine: {settings.engine} cannot value a model calibrated with "
            f"engine={model.settings.engine}, because the lattice has its own calibration. "
            "Set engine where the model is calibrated."
        )
    for key in MODEL_KEYS:
        name = "factor_count" if key == "factors" else key
        asked, made = getattr(settings, name), getattr(model.settings, name)
        if asked != made:
            raise ZcrError(
                f"Setting {key}: {asked} differs from the model's {made}. "
                f"Set {key} where the model is calibrated."
            )
    return on_surface(model, settings), settings


def projected_on(curves: Curves, trade: DatedTrade, settings: Settings) -> ProjectedTrade:
    return project_trade(trade, curves, settings.range_days, closed_form=settings.engine == "auto")


def value(model: Model, trade: DatedTrade, settings: Settings, risk: bool) -> PricingRun:
    """The trade's valuation, from the cache if it is there. `risk` asks for the gradient too.

    A run that has the gradient also answers a request for the price. An anchored run always has it.
    """
    engine_settings = replace(
        settings,
        vega_method="recalibrated",
        vega_unit="quoted",
        anchor=settings.is_anchored,
        surface=model.settings.surface,
    )
    key = model.once("identity", object), trade, engine_settings
    found = _RUNS.peek(key)
    if found is None or (risk and found.unit_value.gradient is None):
        projected, settings = (
            (found.projected, found.settings) if found else _project(model, trade, settings)
        )
        if settings.is_anchored:
            found = PricingRun(projected, settings, *_anchored(model, projected, settings))
        else:
            found = PricingRun(
                projected, settings, dispatch.run_engine(model, projected, settings, risk)
            )
        _RUNS.put(key, found)
    return found


def _anchored(model: Model, trade: ProjectedTrade, settings: Settings) -> Anchored:
    method = smile_anchoring.anchored if model.cube else at_the_money.anchored
    anchored = partial(method, model, settings=settings)
    found, anchoring = at_least_european(model, trade, anchored(trade), anchored)
    if anchoring and found.engine != "closed_form" and not model.is_smooth:
        # On this surface a user can see the price with no anchors, so first order is not enough.
        unanchored = dispatch.run_engine(model, trade, settings, risk=False)
        anchoring = replace(anchoring, adjustment=found.pv - unanchored.pv)
    return found, anchoring


def _project(
    model: Model, trade: DatedTrade, settings: Settings
) -> tuple[ProjectedTrade, Settings]:
    """Under a smile, an option has a closed form only if it can take its vol from the cube."""
    projected = projected_on(model.curves, trade, settings)
    is_by_formula = projected.has_closed_form and (
        projected.caplets or projected.option.times.any()
    )
    if (
        model.cube
        and is_by_formula
        and not (settings.is_anchored and own_anchors(projected, model.curves))
    ):
        settings = replace(settings, engine="mc")
        projected = projected_on(model.curves, trade, settings)
    return projected, settings
