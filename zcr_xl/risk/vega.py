"""Bucket vega (section 7): from a gradient in sigma to one in the quoted vols."""

from dataclasses import replace

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import VolType
from zcr_xl.model.model import Model
from zcr_xl.model.problem import Newton
from zcr_xl.model.typos import on_grid
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.results import Buckets
from zcr_xl.settings import Settings

_SVD_GAP = 0.2
_UNITS = {
    "normal": "per +1 normal bp",
    "lognormal": "per +1 lognormal vol point",
    "shifted": "per +1 shifted lognormal vol point",
}


def newton_of(model: Model) -> Newton:
    """The calibration's own Newton system, at its solution."""
    solution = model.solution
    return model.once(
        "newton", lambda: Newton(solution.trial, solution.multipliers, solution.slack)
    )


def bucket_vega(model: Model, gradient: Floats, settings: Settings) -> Buckets:
    """`recalibrated` is the PV's true response to a quote, `svd` the paper's projection (7.7)."""
    if settings.vega_method == "svd" or model.settings.flat_sigma is not None:
        jacobian = model.solution.trial.jacobian
        inverse = model.once("svd", lambda: np.linalg.pinv(jacobian.reshape(len(jacobian), -1).T))
        in_normal_vols = inverse @ gradient.ravel()
    else:
        in_normal_vols = newton_of(model).to_quotes(gradient)
    quoted = settings.vega_unit == "quoted"
    vol_type = model.vols.vol_type if quoted else VolType(settings.vega_unit)
    scale = instrument_vegas(model, vol_type) / model.problem.normal_vegas
    return as_buckets(model, in_normal_vols * scale, _UNITS[vol_type.name])


def lost_by_svd(model: Model, gradient: Floats, settings: Settings, vega: Buckets) -> list[str]:
    """A warning where the projection is far from the true net vega, as on a sparse matrix."""
    if settings.vega_method != "svd" or model.settings.flat_sigma is not None:
        return []
    true = bucket_vega(model, gradient, replace(settings, vega_method="recalibrated"))
    if abs(vega.net - true.net) <= _SVD_GAP * max(abs(true.net), true.gross / 4):
        return []
    return [
        f"vega_method=svd gives a net vega of {vega.net:,.4g}, where moving all vols and "
        f"recalibrating gives {true.net:,.4g}. Hedge with vega_method=recalibrated."
    ]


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


def as_buckets(model: Model, by_quote: Floats, unit: str) -> Buckets:
    vols = model.vols
    return Buckets(
        unit=unit,
        expiries=tuple(map(str, vols.expiries)),
        tenors=tuple(map(str, vols.tenors)),
        grid=on_grid(vols, by_quote + 0.0),
        cap_names=tuple(cap.name for cap in model.caps),
        caps=by_quote[len(vols.quoted) :] + 0.0,
    )


def by_quote(buckets: Buckets) -> Floats:
    """The inverse of `as_buckets`."""
    return np.concatenate([buckets.grid[~np.isnan(buckets.grid)], buckets.caps])
