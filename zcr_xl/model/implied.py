"""What a model implies beyond its quotes: other vols, its smile, and correlations."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import atm_vol
from zcr_xl.market.quotes import VolType
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import on_surface
from zcr_xl.model.closed_form.correlations import RateMoves, SwapRates, swaptions
from zcr_xl.model.closed_form.struck_prices import SmilePrices
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.model.smile.fit import SmileFit
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import Settings


def smile_fit_of(model: Model) -> SmileFit:
    """Refuses a model that has no smile."""
    if model.smile_fit is None:
        raise ZcrError("The model has no smile. Give it a Smile table, or set smile=lognormal.")
    return model.smile_fit


def implied_vol(
    model: Model,
    expiry: Tenor,
    tenor: Tenor,
    vol_type: VolType | None = None,
    settings: Settings | None = None,
) -> float:
    """The vol at which any ATM swaption is priced, by default of the quoted type."""
    vol_type, settings = vol_type or model.vols.vol_type, settings or model.settings
    model = on_surface(model, settings)
    options, forward = swaptions(model, expiry, [tenor])
    normal_vol = SmilePrices(model, options, np.zeros((1, 1))).vols[:, 0]
    if settings.is_anchored:
        marked = desk_vols(model).marks(options).vols
        normal_vol = np.where(np.isfinite(marked), marked, normal_vol)
    vol = float(atm_vol(vol_type, forward, normal_vol / options.vol_per_price, options.time)[0])
    if np.isnan(vol):
        raise ZcrError(
            f"{expiry} x {tenor}: the forward is {forward[0]:.2%}, so no {vol_type} vol gives "
            "the model's price. Ask for vol_type normal."
        )
    return vol


def swap_rate_correlations(model: Model, expiry: Tenor, tenors: Sequence[Tenor]) -> Floats:
    """The correlations of the swap rates' changes from today to the expiry, to first order."""
    rates = SwapRates(model, expiry, tenors)
    if model.dynamics.on_lattice:
        return np.ones((len(tenors), len(tenors)))
    return RateMoves(rates, model.dynamics.factors, model.surface.sigma).correlations
