"""ATM swaptions and caplets on any dates, and their normal vols in the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from zcr_xl.market.conventions import Convention
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import years_between
from zcr_xl.market.flows import Swaps, deposit, standard_swaps
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.instruments import payer_options, swaption_dates
from zcr_xl.model.closed_form.europeans import Prices
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, total_by

AT_ONCE = 1e-12  # the time to an expiry today, which the formulas can divide by


@dataclass(frozen=True, eq=False)
class AtmOptions:
    """The dates of some options, as times. Their strikes follow the forward rates."""

    expiry: Floats
    time: Floats  # for Black's formula, and for reading the matrix
    tenor: Floats  # in years
    swaps: Swaps

    @classmethod
    def of_cells(
        cls, convention: Convention, today: date, cells: Sequence[tuple[Tenor, Tenor]]
    ) -> Self:
        """The swaptions that a matrix would quote at these expiries and tenors."""
        times, swaps = swaption_dates(convention, today, tuple(cells))
        return cls(times, times, np.array([tenor.years for _, tenor in cells]), swaps)

    @classmethod
    def swaptions(
        cls, convention: Convention, today: date, expiry: date, start: date, tenors: Sequence[Tenor]
    ) -> Self:
        swaps = standard_swaps(convention, today, start, tenors)
        times = np.full(len(tenors), years_between(today, expiry))
        return cls(times, times, np.array([tenor.years for tenor in tenors]), swaps)

    @classmethod
    def caplet(
        cls, convention: Convention, today: date, expiry: date, start: date, end: date
    ) -> Self:
        """An overnight caplet expires at its end, and a third of its period counts as time."""
        paid = convention.days.shift(end, convention.payment_lag)
        period = deposit(today, start, end, convention.float_daycount, paid)
        known = np.array([max(years_between(today, expiry), AT_ONCE)])
        time = np.minimum(known, (2 * period.float_start + period.float_end) / 3)
        months = max(round(12 * years_between(start, end)), 1)
        return cls(known, time, np.array([months / 12]), period)

    @classmethod
    def join(cls, parts: Sequence["AtmOptions"]) -> Self:
        return cls(
            np.concatenate([part.expiry for part in parts]),
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.tenor for part in parts]),
            Swaps.join([part.swaps for part in parts]),
        )

    @property
    def vol_per_price(self) -> Floats:
        """At the money, a normal vol is this multiple of the price for each unit of annuity."""
        return np.sqrt(2 * math.pi / self.time)


@dataclass(frozen=True, eq=False)
class ModelVols:
    """The options' normal vols in the model, and enough to follow a small move of the curves."""

    options: AtmOptions
    vols: Floats
    chances: Floats  # the derivative of each option's price in each of its flows

    def on(self, curves: Curves) -> Floats:
        """The vols on nearby curves, with sigma fixed. A price is homogeneous in its flows."""
        forwards, annuities = forwards_and_annuities(curves, self.options.swaps)
        flows = payer_options(curves, self.options.expiry, self.options.swaps, forwards).flows
        prices = total_by(flows.owner, self.chances * flows.value, len(forwards))
        return prices / annuities * self.options.vol_per_price


class AtmPrices:
    """The options priced by the model's closed form, on its own surface or on this `sigma`."""

    def __init__(self, model: Model, options: AtmOptions, sigma: Floats | None = None) -> None:
        self.sigma = model.surface.sigma if sigma is None else sigma
        forwards, annuities = forwards_and_annuities(model.curves, options.swaps)
        payers = payer_options(model.curves, options.expiry, options.swaps, forwards)
        self.forwards, self.annuities = forwards, annuities
        self.options, self._to_vol = options, options.vol_per_price / annuities
        pricer = model.dynamics.closed_form(payers).pricer(payers.flows)
        self._prices: Prices = pricer(self.sigma)

    @property
    def vols(self) -> Floats:
        return self._prices.values * self._to_vol

    @property
    def deviations(self) -> Floats:
        return np.asarray(self.vols * np.sqrt(self.options.time))

    def jacobian(self) -> Floats:
        """The vols' gradients in sigma, (options, times, lives)."""
        return self._prices.jacobian() * self._to_vol[:, None, None]

    def log_in_turns(self, weights: Floats) -> Floats:
        """The gradient in the factors' turns of the weighted sum of the vols' logs."""
        gradient = self._prices.in_turns(weights / self._prices.values)
        assert gradient is not None
        return gradient

    def model_vols(self) -> ModelVols:
        return ModelVols(self.options, self.vols, self._prices.flow_gradient())
