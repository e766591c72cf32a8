"""The time value of an option on a normal rate, and its inverse. Prices are per unit of annuity.

A deviation is a normal vol times the root of the time.
"""

import math
from functools import cache

import numpy as np
from scipy.special import erfcx

from zcr_xl.market.black import density
from zcr_xl.numerics.arrays import Floats

_FARTHEST, _LEAST_PRICE = 30.0, 1e-200
_TAIL_SCALE, _TAIL_DEGREE = 4.0, 13


@cache
def _tail_coefficients() -> Floats:
    """The tail over the density, as t times a polynomial in t = 1 / (4 + distance)."""

    def ratio(t: Floats) -> Floats:
        return np.asarray(math.sqrt(math.pi / 2) * erfcx((1 / t - _TAIL_SCALE) / math.sqrt(2)) / t)

    fitted = np.polynomial.Chebyshev.interpolate(ratio, _TAIL_DEGREE, [0.0, 1 / _TAIL_SCALE])
    return np.asarray(fitted.convert(kind=np.polynomial.Polynomial).coef[::-1])


def density_and_tail(distance: Floats) -> tuple[Floats, Floats]:
    """The normal density at distances that are not negative, and the chance of lying further out.

    The tail is right to nine digits. On large arrays this is several times as quick as `ndtr`.
    """
    t = 1 / (_TAIL_SCALE + distance)
    first, *rest = _tail_coefficients().tolist()
    tail = first * t
    for coefficient in rest:
        tail += coefficient
        tail *= t
    densities = density(np.minimum(distance, _FARTHEST))  # Underflow would slow the exponential.
    tail *= densities
    return densities, tail


def _mills(distance: Floats) -> Floats:
    """The time value at a deviation of one, over the density. It keeps its digits far out."""
    return np.asarray(1 - distance * math.sqrt(math.pi / 2) * erfcx(distance / math.sqrt(2)))


def time_value(offsets: Floats, deviations: Floats) -> Floats:
    """The price of whichever of the payer and the receiver is out of the money."""
    distance = np.abs(offsets) / deviations
    return np.asarray(deviations * density(distance) * _mills(distance))


@cache
def _table() -> tuple[Floats, Floats]:
    distance = np.linspace(0.0, _FARTHEST, 3001)
    return np.log1p(distance / time_value(distance, np.ones(1))), distance


def implied_deviation(offsets: Floats, time_values: Floats) -> Floats:
    """Inverts `time_value`, by a guess from a table and two Newton steps on the log price."""
    size, prices = np.abs(offsets), np.maximum(time_values, _LEAST_PRICE)
    distance = np.interp(np.log1p(size / prices), *_table())
    far_guess = size / np.maximum(distance, 1.0)
    deviations = np.where(distance > 1, far_guess, prices / time_value(distance, np.ones(1)))
    for _ in range(2):
        excess = np.log(time_value(size, deviations) / prices)
        deviations = deviations * np.exp(-excess * _mills(size / deviations))
    return deviations
