"""Swaptions and caplets away from the money, and their normal vols in the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.model.calibration.instruments import payer_options
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices, ModelVols
from zcr_xl.model.closed_form.bachelier import implied_deviation
from zcr_xl.model.closed_form.europeans import Options, Prices
from zcr_xl.model.model import Model
from zcr_xl.model.smile.bonds import ExpiryBonds, bonds_by_expiry
from zcr_xl.model.smile.closed_form import PATHS, SmileRatios
from zcr_xl.numerics.arrays import Floats, Ints

_FARTHEST = 5.0  # standard deviations, past which a vol is taken as flat
_STRIKE_STEP = 1e-6
_SCALING_ROUNDS, _SCALED = 20, 1e-10

# The weights of the strikes of the options at some places, which may depend on their vols.
Mix = Callable[[Ints, Floats], Floats]


class Precision(NamedTuple):
    paths: int  # of the closed form
    farthest: float  # standard deviations, past which a vol is taken as flat


_USUAL = Precision(PATHS, _FARTHEST)


def unweighted(_places: Ints, vols: Floats) -> Floats:
    return np.ones(vols.shape)


@dataclass(frozen=True, eq=False)
class StruckVols:
    """Normal vols at fixed strikes, and enough to follow a small move of the curves."""

    at_the_money: ModelVols  # in the Gaussian model
    strikes: Floats  # (options, strikes), like the next two
    vols: Floats
    slopes: Floats  # in the strike
    forwards: Floats

    @property
    def options(self) -> AtmOptions:
        return self.at_the_money.options

    @property
    def chances(self) -> Floats:
        return self.at_the_money.chances

    @property
    def offsets(self) -> Floats:
        return self.strikes - self.forwards[:, None]

    def on(self, curves: Curves) -> Floats:
        """The vols on nearby curves, with sigma fixed. The smile moves along with the forward."""
        moves = forwards_and_annuities(curves, self.options.swaps)[0] - self.forwards
        levels = self.at_the_money.on(curves) / self.at_the_money.vols
        return self.vols * levels[:, None] - self.slopes * moves[:, None]


class SmilePrices:
    """The options' normal vols in the model. With no smile, each strike has the vol at the money.

    `offsets` is (options, strikes). The paths of one expiry are dropped before the next is begun,
    so the derivatives that are wanted must be named beforehand:

    - With a `mix`, `weights` has what it gave, and `jacobian` has the gradients in sigma of the
      options' weighted vols, (options, times, lives).
    - With `in_parameters`, that attribute has the vols' derivatives in the parameters of the
      volatility with sigma fixed, (options, strikes, parameters).

    They are priced on the surface of `atm`. A caller that prices the same options again and again
    can pass their `expiries`.
    """

    def __init__(
        self,
        model: Model,
        options: AtmOptions,
        offsets: Floats,
        atm: AtmPrices | None = None,
        *,
        expiries: Sequence[ExpiryBonds] | None = None,
        mix: Mix | None = None,
        in_parameters: bool = False,
        precision: Precision = _USUAL,
    ) -> None:
        self.atm, self._offsets = atm or AtmPrices(model, options), offsets
        vol, sigma = model.stochastic_vol, self.atm.sigma
        levels = self.atm.vols[:, None]
        self.vols, self._slopes = levels * np.ones(offsets.shape), np.zeros(offsets.shape)
        self.weights = mix(np.arange(len(offsets)), self.vols) if mix else np.zeros(offsets.shape)
        self.jacobian = np.zeros((len(offsets) if mix else 0, *sigma.shape))
        if vol:
            reach = precision.farthest * levels * np.sqrt(options.time)[:, None]
            within, dates = offsets.clip(-reach, reach), (options.expiry, options.swaps)
            self.in_parameters = np.empty((*offsets.shape, len(vol.parameters) * in_parameters))
            for expiry in expiries or bonds_by_expiry(model.dynamics, model.curves, *dates):
                ratios = SmileRatios(expiry.on(sigma), vol, within[expiry.places], precision.paths)
                self._apply(ratios, expiry, mix, in_parameters)
        if mix:  # A vol is its ratio times the Gaussian vol at the money, which moves with sigma.
            over_gaussian = np.sum(self.weights * self.vols, axis=1) / self.atm.vols
            self.jacobian += over_gaussian[:, None, None] * self.atm.jacobian()

    def _apply(
        self, ratios: SmileRatios, expiry: ExpiryBonds, mix: Mix | None, in_parameters: bool
    ) -> None:
        """Gives one expiry's options their smile."""
        own = expiry.places
        self.vols[own] = vols = ratios.values * self.vols[own]
        self._slopes[own] = vols * ratios.log_in_strike()
        if mix:
            self.weights[own] = mix(own, vols)
            self.jacobian[own, expiry.times] = ratios.log_in_sigma(self.weights[own] * vols)
        if in_parameters:
            self.in_parameters[own] = vols[:, :, None] * ratios.log_in_parameters()

    def model_vols(self) -> StruckVols:
        forwards = self.atm.forwards
        strikes = forwards[:, None] + self._offsets
        return StruckVols(self.atm.model_vols(), strikes, self.vols, self._slopes, forwards)


class ScaledPrices:
    """Each option in the Gaussian closed form, on the multiple of sigma that gives it a vol.

    It is priced out of the money, where its time value keeps its digits.
    """

    def __init__(self, model: Model, atm: AtmPrices, offsets: Floats, vols: Floats) -> None:
        self._model, self._atm, self._offsets = model, atm, offsets
        self._root = np.sqrt(atm.options.time)
        self._within = offsets.clip(-_FARTHEST * vols * self._root, _FARTHEST * vols * self._root)
        unscaled, self.scales = self._priced(self._within), vols / atm.vols
        for _ in range(_SCALING_ROUNDS):
            self._prices = unscaled.scaled(self.scales)
            self.vols = self._implied(self._within, self._prices)
            step = (vols - self.vols) / self.scale_slopes
            if np.abs(step).max() < _SCALED:
                break
            self.scales = self.scales * (1 + step.clip(-0.5, 0.5))

    def _priced(self, offsets: Floats) -> Prices:
        model, options = self._model, self._atm.options
        strikes = self._atm.forwards + offsets
        payers = payer_options(model.curves, options.expiry, options.swaps, strikes)
        flows = payers.flows.scaled(np.where(self._within < 0, -1.0, 1.0) / self._atm.annuities)
        closed_form = model.dynamics.closed_form(Options(options.expiry, flows))
        return closed_form.pricer(flows)(model.surface.sigma)

    def _implied(self, offsets: Floats, prices: Prices) -> Floats:
        return implied_deviation(offsets, prices.values) / self._root

    @property
    def _vegas(self) -> Floats:
        return self._root * density(self._within / (self.vols * self._root))

    @property
    def scale_slopes(self) -> Floats:
        """The change in each vol for a relative change in all of sigma."""
        return self._prices.scale_slopes() / self._vegas

    def gradient(self, weights: Floats) -> Floats:
        """That of the weighted sum of the vols, in the unscaled sigma."""
        return self._prices.gradient(weights * self.scales / self._vegas)

    def model_vols(self) -> StruckVols:
        """With no smile an anchor stays at the money as the forward moves, so it has no slope."""
        forwards, slopes = self._atm.forwards, np.zeros(len(self.vols))
        if self._model.cube:
            step = np.where(self._within < 0, -_STRIKE_STEP, _STRIKE_STEP)
            beyond = self._priced(self._within + step).scaled(self.scales)
            slopes = (self._implied(self._within + step, beyond) - self.vols) / step
        by_option = np.stack([forwards + self._offsets, self.vols, slopes])[:, :, None]
        return StruckVols(
            self._atm.model_vols(), by_option[0], by_option[1], by_option[2], forwards
        )
