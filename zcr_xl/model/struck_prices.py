"""Swaptions and caplets away from the money, and their normal vols in the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.model.atm_options import AtmOptions, AtmPrices, ModelVols
from zcr_xl.model.bachelier import implied_deviation
from zcr_xl.model.europeans import Options, Prices
from zcr_xl.model.instruments import payer_options
from zcr_xl.model.model import Model
from zcr_xl.model.smile_closed_form import FEWER_PATHS, SmileClosedForm
from zcr_xl.model.stochastic_vol import NUDGE
from zcr_xl.numerics.arrays import Floats

_FARTHEST = 5.0  # standard deviations, past which a vol is taken as flat
_SMALL_PART, _STRIKE_STEP = 1e-3, 1e-6
_SCALING_ROUNDS, _SCALED = 20, 1e-9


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
        """The vols on nearby curves, with sigma held. The smile moves along with the forward."""
        moves = forwards_and_annuities(curves, self.options.swaps)[0] - self.forwards
        levels = self.at_the_money.on(curves) / self.at_the_money.vols
        return self.vols * levels[:, None] - self.slopes * moves[:, None]


class SmilePrices:
    """The options under the model's stochastic volatility. `offsets` is (options, strikes)."""

    def __init__(
        self, model: Model, options: AtmOptions, offsets: Floats, atm: AtmPrices | None = None
    ) -> None:
        assert model.stochastic_vol is not None
        self._vol, self._surface = model.stochastic_vol, model.surface
        self.atm, self._offsets = atm or AtmPrices(model, options), offsets
        reach = _FARTHEST * (self.atm.vols * np.sqrt(options.time))[:, None]
        self._within = offsets.clip(-reach, reach)
        self._closed_form = SmileClosedForm(
            model.dynamics, model.curves, options.expiry, options.swaps
        )
        self._on_surface = self._closed_form.on(self._surface.sigma)
        self._ratios = self._on_surface.at(self._vol, self._within)
        self.vols = self._ratios * self.atm.vols[:, None]

    @cached_property
    def _gaussian_jacobian(self) -> Floats:
        return self.atm.jacobian()

    def jacobian(self, weights: Floats) -> Floats:
        """The gradient of each option's weighted sum over its strikes, (options, times, lives)."""
        through_ratios = self._on_surface.log_gradients(
            self._vol, self._within, weights * self.vols
        )
        levels = np.sum(weights * self._ratios, axis=1)
        return np.asarray(through_ratios + levels[:, None, None] * self._gaussian_jacobian)

    def in_parameters(self) -> Floats:
        """The vols' derivatives with sigma held, (parameters, options, strikes)."""
        base, *moved = (
            self._on_surface.deviations(vol, self._within, FEWER_PATHS)
            for vol in (self._vol, *self._vol.nudged())
        )
        return np.asarray((moved / base - 1) * self.vols / NUDGE)

    def changes(self, move: Floats) -> Floats:
        """Each vol's first-order response to a move of sigma."""
        moved = self._closed_form.on(self._surface.sigma + _SMALL_PART * move)
        in_ratios = (moved.at(self._vol, self._within) - self._ratios) / _SMALL_PART
        in_gaussian = np.tensordot(self._gaussian_jacobian, move, 2)
        return np.asarray(self._ratios * in_gaussian[:, None] + self.atm.vols[:, None] * in_ratios)

    def kept(self) -> StruckVols:
        beyond = self._on_surface.at(self._vol, self._within + _STRIKE_STEP)
        slopes = (beyond - self._ratios) * self.atm.vols[:, None] / _STRIKE_STEP
        forwards = self.atm.forwards
        strikes = forwards[:, None] + self._offsets
        return StruckVols(self.atm.kept(), strikes, self.vols, slopes, forwards)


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

    def jacobian(self) -> Floats:
        """The vols' gradients in the unscaled sigma, (options, times, lives)."""
        return self._prices.jacobian() * (self.scales / self._vegas)[:, None, None]

    def kept(self) -> StruckVols:
        step = np.where(self._within < 0, -_STRIKE_STEP, _STRIKE_STEP)
        beyond = self._priced(self._within + step).scaled(self.scales)
        slopes = (self._implied(self._within + step, beyond) - self.vols) / step
        forwards = self._atm.forwards
        by_option = np.stack([forwards + self._offsets, self.vols, slopes])[:, :, None]
        return StruckVols(self._atm.kept(), by_option[0], by_option[1], by_option[2], forwards)
