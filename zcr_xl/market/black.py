"""The market's option formulas, per unit of annuity: Bachelier, Black and shifted Black."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from zcr_xl.market.quotes import VolType
from zcr_xl.numerics.arrays import Floats

NORMAL = VolType("normal")


def density(x: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def call(
    vol_type: VolType, forward: Floats, strike: Floats, vol: Floats, time: Floats
) -> tuple[Floats, Floats]:
    """The price of a call on a rate, and its derivative in the vol."""
    root = np.sqrt(time)
    spread = vol * root
    if vol_type.name == "normal":
        d = (forward - strike) / spread
        return spread * (d * ndtr(d) + density(d)), root * density(d)
    forward, strike = forward + vol_type.shift, strike + vol_type.shift
    d = np.log(forward / strike) / spread + spread / 2
    return forward * ndtr(d) - strike * ndtr(d - spread), forward * root * density(d)


def atm_vol(vol_type: VolType, forward: Floats, price: Floats, time: Floats) -> Floats:
    """The vol that gives an at-the-money price. NaN where a lognormal vol cannot reach it."""
    if vol_type.name == "normal":
        return price * np.sqrt(2 * math.pi / time)
    level = forward + vol_type.shift
    share = np.where(level > price, price / np.where(level > 0, level, 1.0), np.nan)
    return np.asarray(2 * ndtri((1 + share) / 2) / np.sqrt(time))
