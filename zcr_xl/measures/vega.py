"""Bucket vega (section 7): from a gradient in sigma to one in the quoted vols."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zcr_xl.engines.engine_result import Gradient
from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import VolType
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Table
from zcr_xl.model.model import Model
from zcr_xl.model.smile.responses import parameter_responses, sigma_in_parameters
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.correlation_risk import with_correlations_held
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings

_SVD_GAP = 0.2
_UNITS = {
    "normal": "per +1 normal bp",
    "lognormal": "per +1 lognormal vol point",
    "shifted": "per +1 shifted lognormal vol point",
}


def trade_vega(valuation: Valuation) -> Buckets:
    """`recalibrated` is the PV's true response to a quote, `svd` the paper's projection (7.7)."""
    model, settings, size = valuation.model, valuation.settings, valuation.size
    gradient, anchoring = with_correlations_held(valuation), valuation.anchoring
    in_normal_vols = _in_normal_vols(model, gradient.sigma, settings)
    noise = None if gradient.noise is None else _in_normal_vols(model, gradient.noise, settings)
    if gradient.parameters is not None and (responses := parameter_responses(model)):
        in_normal_vols += in_parameters(model, gradient) @ responses.in_quotes
    if anchoring:
        in_normal_vols += anchoring.in_quotes
    if anchoring and anchoring.noise is not None and noise is not None:
        noise += anchoring.noise
    vega = in_unit(model, size * in_normal_vols, settings)
    if noise is None:
        return vega
    return replace(vega, noise=(size * noise * _per_point(model, settings)).astype(np.float32))


def in_parameters(model: Model, gradient: Gradient) -> Floats:
    """The derivatives in the stochastic volatility's parameters, with sigma calibrated again."""
    assert gradient.parameters is not None
    return gradient.parameters + np.tensordot(sigma_in_parameters(model), gradient.sigma, 2)


def in_unit(model: Model, in_normal_vols: Floats, settings: Settings) -> Buckets:
    """From derivatives in the quotes' normal vols to a grid in the unit that was asked for."""
    unit = _UNITS[_vol_type(model, settings).name]
    return Buckets.of(model, in_normal_vols * _per_point(model, settings), unit)


def _vol_type(model: Model, settings: Settings) -> VolType:
    return model.vols.vol_type if settings.vega_unit == "quoted" else VolType(settings.vega_unit)


def _per_point(model: Model, settings: Settings) -> Floats:
    return instrument_vegas(model, _vol_type(model, settings)) / model.problem.normal_vegas


def _in_normal_vols(model: Model, gradients: Floats, settings: Settings) -> Floats:
    """From one gradient in sigma, or from a stack of them."""
    if settings.vega_method == "svd" or model.settings.flat_sigma is not None:
        jacobian = model.solution.trial.jacobian
        jacobian = jacobian if model.feedback is None else jacobian + model.feedback
        to_quotes = model.once("svd", lambda: np.linalg.pinv(jacobian.reshape(len(jacobian), -1)))
    else:
        to_quotes = model.sigma_in_quotes.reshape(len(model.sigma_in_quotes), -1).T
    return np.asarray(gradients.reshape(*gradients.shape[:-2], -1) @ to_quotes)


def lost_by_svd(valuation: Valuation, vega: Buckets) -> Iterator[Caution]:
    """A warning where the projection is far from the true net vega, as on a sparse matrix."""
    settings = valuation.settings
    if settings.vega_method != "svd" or settings.flat_sigma is not None:
        return
    true = trade_vega(replace(valuation, settings=replace(settings, vega_method="recalibrated")))
    if abs(vega.net - true.net) > _SVD_GAP * max(abs(true.net), true.gross / 4):
        yield Caution(
            f"vega_method=svd gives a net vega of {vega.net:,.4g}, where moving all vols and "
            f"recalibrating gives {true.net:,.4g}. Hedge with vega_method=recalibrated."
        )


def instrument_vegas(model: Model, vol_type: VolType) -> Floats:
    """Each quoted option's own vega, for one unit of notional and one point of this vol."""

    def make() -> Floats:
        instruments, remedy = model.problem.instruments, "Use vega_unit normal."
        instruments.check_positive(vol_type, remedy)
        vols = instruments.vols
        if vol_type != instruments.vol_type:
            vols = instruments.implied(vol_type, model.problem.targets)
        for bad in np.flatnonzero(np.isnan(vols)):
            raise ZcrError(f"{instruments.names[bad]}: no {vol_type} vol gives its price. {remedy}")
        return instruments.black(vol_type, vols)[1] * vol_type.point

    return model.once(vol_type, make)


def vol_type_of(model: Model, vega: Buckets) -> VolType:
    name = next(name for name, unit in _UNITS.items() if unit == vega.unit)
    return model.vols.vol_type if name == "shifted" else VolType(name)


def _table(results: Results[Buckets]) -> Table:
    return results.required().table(results.totals)


def _record(vega: Buckets) -> object:
    return vega.record() | {"std_error": vega.std_error}


VEGA = Measure("vega", trade_vega, _table, cautions=lost_by_svd, record=_record)
