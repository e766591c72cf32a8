"""European options under the stochastic volatility, one expiry at a time.

`conditioning.py` prices them on a fixed set of paths. What is used of that is a ratio: the
normal vol at a strike, over the vol at the money on the same paths with a = 1. Most of the
formula's own error cancels in it.

Offsets are strikes less forwards, and are shaped (options, strikes).
"""

from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr

from zcr_xl.market.black import density
from zcr_xl.model.closed_form.bachelier import implied_deviation
from zcr_xl.model.dynamics.stochastic_vol import NUDGE, StochasticVol
from zcr_xl.model.smile.bonds import ExpiryVols
from zcr_xl.model.smile.conditioning import ConditionedSwaps
from zcr_xl.numerics.arrays import Floats

PATHS = 512


class SmileDeviations:
    """Implied normal vols times the root of the time, and the derivatives of their logs.

    With `gaussian` they are found on the same paths with a = 1.
    """

    def __init__(
        self,
        vols: ExpiryVols,
        vol: StochasticVol,
        offsets: Floats,
        paths: int = PATHS,
        *,
        gaussian: bool = False,
    ) -> None:
        self._vol, self._offsets = vol, offsets
        self._conditioned = partial(ConditionedSwaps, vols, paths=paths, gaussian=gaussian)
        self._swaps = self._conditioned(vol)
        self._prices = self._swaps.prices(offsets)
        self.values = implied_deviation(offsets, self._prices.values)
        self._price_in_log = self.values * density(offsets / self.values)

    def log_in_strike(self) -> Floats:
        signs = np.where(self._offsets < 0, -1.0, 1.0)
        at_fixed_vol = -signs * ndtr(-np.abs(self._offsets) / self.values)
        return np.asarray((self._prices.in_strike - at_fixed_vol) / self._price_in_log)

    def log_in_parameters(self) -> Floats:
        """In the parameters of the volatility, (options, strikes, parameters)."""
        nearby = map(self._conditioned, self._vol.nudged())
        changes = np.stack([self._swaps.changes(self._prices, each) for each in nearby], axis=2)
        return np.asarray(changes / (NUDGE * self._price_in_log[:, :, None]))

    def log_in_bond_sigmas(self, weights: Floats) -> Floats:
        """The gradient of each option's weighted sum of logs, for `ExpiryBonds.in_sigma`."""
        return self._swaps.gradients(self._prices, weights / self._price_in_log)


class SmileRatios:
    """Each option's normal vols, over its vol at the money in the Gaussian model."""

    def __init__(
        self, vols: ExpiryVols, vol: StochasticVol, offsets: Floats, paths: int = PATHS
    ) -> None:
        self._expiry = vols.expiry
        self._smile = SmileDeviations(vols, vol, offsets, paths)
        self._gaussian = SmileDeviations(
            vols, vol, np.zeros((len(offsets), 1)), paths, gaussian=True
        )
        self.values = self._smile.values / self._gaussian.values

    def log_in_strike(self) -> Floats:
        return self._smile.log_in_strike()

    def log_in_parameters(self) -> Floats:
        """(options, strikes, parameters).

        The Gaussian vol depends on the parameters only through the formula's own error. That is
        left out: it would double the work, and move a Bermudan's smile risk by 0.01 bp of notional.
        """
        return self._smile.log_in_parameters()

    @cached_property
    def _gaussian_gradients(self) -> Floats:
        return self._gaussian.log_in_bond_sigmas(np.ones((len(self.values), 1)))

    def log_in_sigma(self, weights: Floats) -> Floats:
        """The gradient of each option's weighted sum of log ratios, as `ExpiryBonds.in_sigma`."""
        gradients = self._smile.log_in_bond_sigmas(weights)
        gradients -= weights.sum(axis=1, keepdims=True) * self._gaussian_gradients
        return self._expiry.in_sigma(gradients)
