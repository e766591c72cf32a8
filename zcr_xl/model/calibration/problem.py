"""The calibration as an optimisation: minimise roughness(sigma) + |errors|^2 / (2 d).

Errors are in normal vol, as decimals, and d is the regularisation. As d goes to zero the errors
become constraints, and the fit is exact. Under a stochastic volatility each price is the Gaussian
one times a ratio, which this problem takes as given.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import NORMAL
from zcr_xl.model.calibration.instruments import Instruments
from zcr_xl.model.closed_form.europeans import Prices
from zcr_xl.model.dynamics.dynamics import Dynamics
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.surface import Roughness
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.saddle import Bands
from zcr_xl.numerics.watch import checkpoint

_LEAST_VEGA = 1e-7  # for each unit of notional and of normal vol


class Problem:
    """The quotes to be met, and the dynamics and mesh with which to meet them."""

    def __init__(self, instruments: Instruments, dynamics: Dynamics, smoothing: str) -> None:
        instruments.check_positive(
            instruments.vol_type, "Use vol_type normal, or shifted with a large enough vol_shift."
        )
        self.instruments, self.dynamics = instruments, dynamics
        self.targets = instruments.black(instruments.vol_type, instruments.vols)[0]
        self.normal_vols = instruments.implied(NORMAL, self.targets)
        self.normal_vegas = instruments.black(NORMAL, self.normal_vols)[1]
        for bad in np.flatnonzero(~(self.normal_vegas > _LEAST_VEGA)):
            raise ZcrError(
                f"{instruments.names[bad]}: at {instruments.vol_type.show(instruments.vols[bad])} "
                "its price does not depend on the vol. Check its strike, or leave it out."
            )
        self.closed_form = dynamics.closed_form(instruments.options)
        self._prices = self.closed_form.pricer(instruments.options.flows)
        self.roughness = Roughness(dynamics.mesh, smoothing)
        self.ratios = np.ones(len(self.targets))

    def with_ratios(self, ratios: Floats) -> "Problem":
        problem = copy(self)
        problem.ratios = ratios
        return problem

    def with_factors(self, factors: Factors) -> "Problem":
        problem, options = copy(self), self.instruments.options
        problem.dynamics = replace(self.dynamics, factors=factors)
        problem.closed_form = problem.dynamics.closed_form(options)
        problem._prices = problem.closed_form.pricer(options.flows)
        return problem

    @property
    def gaussian_vegas(self) -> Floats:
        """The change in each Gaussian price that moves its quote by one unit of normal vol."""
        return self.normal_vegas / self.ratios

    @cached_property
    def roughness_bands(self) -> Bands:
        """The roughness's Hessian, in the blocks that the closed form's curvature has."""
        return self.roughness.bands(self.closed_form.axis)

    def at(self, sigma: Floats) -> "TrialSurface":
        """Prices the quotes on the surface with these values, (times, lives)."""
        checkpoint()
        prices = self._prices(sigma)
        values = self.ratios * self.instruments.total(prices.values)
        errors = (values - self.targets) / self.normal_vegas
        return TrialSurface(self, sigma, prices, errors, self.roughness.gradient(sigma))


@dataclass(frozen=True, eq=False)
class TrialSurface:
    """One surface, with the prices and the errors that it gives."""

    problem: Problem
    sigma: Floats  # (times, lives)
    prices: Prices  # of the options; a cap is several
    errors: Floats  # one for each quote
    roughness_gradient: Floats  # shaped like sigma

    def moved(self, step: Floats) -> "TrialSurface":
        return self.problem.at(self.sigma + step)

    @cached_property
    def option_jacobian(self) -> Floats:
        """The options' gradients, (options, times, lives)."""
        return self.prices.jacobian()

    @cached_property
    def jacobian(self) -> Floats:
        """The errors' gradients, (quotes, times, lives)."""
        problem = self.problem
        return (
            problem.instruments.total(self.option_jacobian) / problem.gaussian_vegas[:, None, None]
        )

    def weighted_gradient(self, multipliers: Floats) -> Floats:
        """The gradient of multipliers . errors, which costs far less than the whole Jacobian."""
        return self.prices.gradient(self._option_weights(multipliers))

    def curvature(self, multipliers: Floats) -> "Curvature":
        """The Hessian of multipliers . errors."""
        if not multipliers.any():
            return Curvature(None, np.zeros(self.problem.instruments.options.count))
        return Curvature(*self.prices.curvature(self._option_weights(multipliers)))

    def _option_weights(self, multipliers: Floats) -> Floats:
        """From weights on the quotes' errors to weights on the options' prices."""
        return (multipliers / self.problem.gaussian_vegas)[self.problem.instruments.quote]

    @property
    def errors_bp(self) -> Floats:
        """Model less market, in normal bp. `errors` is this to first order."""
        problem = self.problem
        prices = problem.ratios * problem.instruments.total(self.prices.values)
        return 1e4 * (problem.instruments.implied(NORMAL, prices) - problem.normal_vols)

    @property
    def norm(self) -> float:
        """The paper's 6.6: the root mean square of the relative errors in price."""
        relative = self.errors * self.problem.normal_vegas / self.problem.targets
        return float(np.sqrt(np.mean(relative**2)))

    def objective(self, regularisation: float) -> float:
        """The value that is to be minimised."""
        twice_roughness = np.vdot(self.sigma, self.roughness_gradient)
        return float(twice_roughness + self.errors @ self.errors / regularisation) / 2


@dataclass(frozen=True, eq=False)
class Curvature:
    """A Hessian in sigma: bands + sum_m squares[m] j_m j_m', where j_m is option m's gradient."""

    bands: Bands | None  # None stands for zero
    squares: Floats
