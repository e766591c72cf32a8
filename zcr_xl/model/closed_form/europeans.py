"""Options on portfolios of zero-coupon bonds, in closed form: swaptions and caplets.

Under the expiry's forward measure each bond is lognormal. Let b_i be its loading on the one normal
variable that drives the portfolio, and w_i its value today. The portfolio is worth something
when that variable is above the root z of

    sum_i w_i exp(-b_i z - b_i^2 / 2) = 0,

and the option is worth sum_i w_i N(-z - b_i). The two models differ only in how they get b.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from zcr_xl.market.black import density
from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.numerics.saddle import Bands

_FAR = 14.0  # standard deviations: a root beyond this is as good as none
_ROUNDS = 60
_TINY = 1e-300
_LONG_RUN = 30  # rows; a shorter run does not repay a matrix product of its own


@dataclass(frozen=True, eq=False)
class Options:
    """The right to take each owner's flows at its expiry.

    A flow due before the expiry stands for a balance that has been compounding since, as in a
    caplet on an overnight rate.
    """

    expiry: Floats
    flows: Flows

    @property
    def count(self) -> int:
        return len(self.expiry)


class Bonds:
    """The distinct bonds of each option, with the bond due at its expiry always among them.

    They are in order of option, and then of due date. Each option has `counts` bonds from `first`.
    """

    def __init__(self, options: Options) -> None:
        self.count, self.expiry = options.count, options.expiry
        owner = np.concatenate([options.flows.owner, np.arange(self.count)])
        due = np.concatenate([options.flows.due, options.expiry])
        dues, code = np.unique(due, return_inverse=True)
        keys, place = np.unique(owner * len(dues) + code, return_inverse=True)
        self.owner, self.due = keys // len(dues), dues[keys % len(dues)]
        # The bond of each flow, and each option's bond that is due at its expiry.
        self.of_flow, self.at_expiry = place[: -self.count], place[-self.count :]
        self.first = np.searchsorted(self.owner, np.arange(self.count))
        self.counts = np.diff(self.first, append=len(self.due))

    def weights(self, flows: Flows) -> Floats:
        """w: the value today of each bond's flows."""
        return total_by(self.of_flow, flows.value, len(self.due))

    def total(self, values: Floats) -> Floats:
        """The sum over each option's bonds."""
        return np.add.reduceat(values, self.first)

    def root(self, w: Floats, b: Floats) -> Floats:
        """z for each option, by bracketed Newton steps on log(receipts / payments).

        That logarithm is nearly linear in z, so few steps are needed.
        """
        scaled = w * np.exp(-b * b / 2)
        parts = np.stack([np.maximum(scaled, 0.0), np.maximum(-scaled, 0.0)])
        parts = np.concatenate([parts, parts * b])
        z, low, high = np.zeros(self.count), np.full(self.count, -_FAR), np.full(self.count, _FAR)
        for _ in range(_ROUNDS):
            sums = np.add.reduceat(parts * np.exp(-b * z[self.owner]), self.first, axis=1)
            receipts, payments = sums[:2] + _TINY
            level = np.log(receipts) - np.log(payments)
            slope = sums[3] / payments - sums[2] / receipts
            low, high = np.where(level <= 0, z, low), np.where(level >= 0, z, high)
            newton = (z - level / np.maximum(slope, 1e-30)).clip(-_FAR, _FAR)
            moved = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            # The price is stationary in z, and Newton's error is the square of its last step.
            if np.abs(moved - z).max() < 1e-5:
                return np.asarray(moved)
            z = moved
        return z


class Prices(ABC):
    """The options' prices on one surface, and their derivatives."""

    def __init__(self, bonds: Bonds, w: Floats, b: Floats) -> None:
        self._bonds, self._bond_values = bonds, w
        self._scales = np.ones(bonds.count)
        self._solve(b)

    def _solve(self, b: Floats) -> None:
        bonds, w, self._b = self._bonds, self._bond_values, b
        self.root = bonds.root(w, b)
        self._shifted_root = self.root[bonds.owner] + b
        self._exercise_chance = ndtr(-self._shifted_root)
        # This is the price's derivative in each b. The price is stationary in z.
        self._in_b = -w * density(self._shifted_root)
        self.values = bonds.total(w * self._exercise_chance)

    def scaled(self, scales: Floats) -> "Prices":
        """Each option on its own multiple of the surface. The result has no `curvature`."""
        prices = copy(self)
        prices._scales = self._scales * scales
        prices._solve(self._b * scales[self._bonds.owner])
        return prices

    def scale_slopes(self) -> Floats:
        """The change in each price for a relative change in all of sigma."""
        return self._bonds.total(self._in_b * self._b)

    @abstractmethod
    def jacobian(self) -> Floats:
        """The gradients in sigma, (options, times, lives)."""

    def gradient(self, weights: Floats) -> Floats:
        """The gradient in sigma of the weighted sum of the prices, (times, lives)."""
        return np.tensordot(weights, self.jacobian(), 1)

    def in_turns(self, weights: Floats) -> Floats | None:
        """The gradient of the same sum in the factors' turns, if they have any."""
        return None

    @abstractmethod
    def curvature(self, weights: Floats) -> tuple[Bands, Floats]:
        """The weighted sum of the Hessians in sigma, nearly, as bands + sum_m r_m j_m j_m'.

        Here j_m is the gradient of option m. Returns the bands, and r for each option.
        """

    @abstractmethod
    def probabilities(self) -> Floats:
        """The risk-neutral chance of exercise."""

    def flow_gradient(self) -> Floats:
        """The derivative of each flow's option in that flow's value."""
        return self._exercise_chance[self._bonds.of_flow]

    def _scale_derivatives(self) -> tuple[Floats, Floats, Floats]:
        """Each price's first and second derivative as sigma is scaled, and 1 / first^2."""
        bonds, by_bond = self._bonds, self._in_b * self._b
        first = self.scale_slopes()
        inverse = 1 / np.where(np.abs(first) > 1e-100, first, np.inf)
        root_slope = -bonds.total(by_bond * self._shifted_root) * inverse
        second = -bonds.total(by_bond * self._shifted_root * (root_slope[bonds.owner] + self._b))
        return first, second, inverse**2


class ClosedForm(ABC):
    """A model's closed form for a batch of options. It depends on their dates alone."""

    axis: int  # the axis of sigma along which the curvature is block tridiagonal
    nbytes: int

    def __init__(self, options: Options) -> None:
        self.bonds = Bonds(options)

    @abstractmethod
    def pricer(self, flows: Flows) -> Callable[[Floats], Prices]:
        """The prices, as a function of sigma, of the options on flows of these values."""


def outer_products(rows: Floats, share: Floats, weight: Floats, edges: Ints) -> Bands:
    """sum_r weight_r x_r x_r', where x_r is rows[r] spread over two neighbouring blocks.

    Rows edges[n] to edges[n + 1] lie between blocks n and n + 1, `share` of the way across.
    """
    size = rows.shape[1]
    diagonal, upper = np.zeros((len(edges), size, size)), np.zeros((len(edges) - 1, size, size))
    parts = np.stack([(1 - share) ** 2, share * (1 - share), share**2])
    for block, (start, end) in enumerate(pairwise(edges)):
        span = slice(start, end)
        before, between, after = _weighted_squares(rows[span], weight[span], parts[:, span])
        diagonal[block] += before
        diagonal[block + 1] += after
        upper[block] = between
    return Bands(diagonal, upper)


def _weighted_squares(rows: Floats, weight: Floats, parts: Floats) -> Floats:
    """sum_r parts[k, r] weight[r] rows[r] rows[r]' for each k, shaped (parts, size, size)."""
    weighted = rows.T * weight
    starts = np.flatnonzero(np.diff(parts[-1], prepend=np.nan))
    if _LONG_RUN * len(starts) >= len(rows):
        return np.asarray((parts[:, None, :] * weighted) @ rows)
    # Many rows in a run have the same parts, so one product for the run serves every k.
    runs = pairwise([*starts, len(rows)])
    squares = np.array([weighted[:, start:end] @ rows[start:end] for start, end in runs])
    return np.tensordot(parts[:, starts], squares, 1)
