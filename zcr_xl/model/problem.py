"""The calibration as an optimisation: minimise roughness(sigma) + |errors|^2 / (2 slack).

Errors are in normal vol, as decimals. With no slack they are constraints, and the fit is exact.
Under a stochastic volatility each price is the Gaussian one times a ratio, which is held here.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import NORMAL
from zcr_xl.model.dynamics import Dynamics
from zcr_xl.model.europeans import Prices
from zcr_xl.model.instruments import Instruments
from zcr_xl.model.surface import Roughness
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.saddle import Bands, Saddle
from zcr_xl.numerics.watch import checkpoint

_LEAST_VEGA = 1e-7  # for each unit of notional and of normal vol


class Problem:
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

    @property
    def gaussian_vegas(self) -> Floats:
        """The change in each Gaussian price that moves its quote by one unit of normal vol."""
        return self.normal_vegas / self.ratios

    @cached_property
    def roughness_bands(self) -> Bands:
        """The roughness's Hessian, in the blocks that the closed form's curvature has."""
        return self.roughness.bands(self.closed_form.axis)

    def at(self, sigma: Floats) -> "Trial":
        checkpoint()
        prices = self._prices(sigma)
        values = self.ratios * self.instruments.total(prices.values)
        errors = (values - self.targets) / self.normal_vegas
        return Trial(self, sigma, prices, errors, self.roughness.gradient(sigma))


@dataclass(frozen=True, eq=False)
class Trial:
    """The problem at one surface."""

    problem: Problem
    sigma: Floats
    prices: Prices
    errors: Floats
    adjoint: Floats  # the gradient of the roughness

    @cached_property
    def by_option(self) -> Floats:
        return self.prices.jacobian()

    @cached_property
    def jacobian(self) -> Floats:
        """The errors' gradients, (instruments, times, lives)."""
        problem = self.problem
        return problem.instruments.total(self.by_option) / problem.gaussian_vegas[:, None, None]

    def weighted_gradient(self, multipliers: Floats) -> Floats:
        """The gradient of multipliers . errors, which costs far less than the whole Jacobian."""
        return self.prices.gradient(self._by_option(multipliers))

    def curvature(self, multipliers: Floats) -> "Curvature":
        """The Hessian of multipliers . errors."""
        if not multipliers.any():
            return Curvature(None, np.zeros(self.problem.instruments.options.count))
        return Curvature(*self.prices.curvature(self._by_option(multipliers)))

    def _by_option(self, multipliers: Floats) -> Floats:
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

    def merit(self, slack: float) -> float:
        return float(np.vdot(self.sigma, self.adjoint) + self.errors @ self.errors / slack) / 2


@dataclass(frozen=True, eq=False)
class Curvature:
    """A Hessian in sigma: bands + sum_m squares[m] j_m j_m', where j_m is option m's gradient."""

    bands: Bands | None  # None stands for zero
    squares: Floats


class Newton:
    """The linearised optimality conditions at a trial, with the constraints' curvature.

    Only `share` of the curvature is used. The paper's iteration (6.8, 6.10) uses none.
    """

    def __init__(
        self, trial: Trial, curvature: Curvature, slack: float, share: float = 1.0
    ) -> None:
        problem, instruments = trial.problem, trial.problem.instruments
        n, self._axis = instruments.swaptions, problem.closed_form.axis
        squares = share * curvature.squares
        # A swaption's j j' term lies along its own row, and only rescales its slack.
        self._own = np.zeros(len(trial.errors))
        self._own[:n] = squares[:n] * problem.gaussian_vegas[:n] ** 2
        if slack:
            self._own = np.maximum(self._own, -0.5 / slack)
        self._damping = 1 / (1 + slack * self._own)
        rows, slacks = trial.jacobian, slack * self._damping
        if len(squares) > n:  # a caplet's needs a row of its own
            extra = trial.by_option[n:] * np.sqrt(np.abs(squares[n:]))[:, None, None]
            rows = np.concatenate([rows, extra])
            slacks = np.concatenate([slacks, np.where(squares[n:] > 0, 1.0, -1.0)])
        self._rows, self._jacobian = len(rows), trial.jacobian
        bands = problem.roughness_bands
        if curvature.bands:
            bands = bands.plus(curvature.bands, share)
        self._system = Saddle(bands, rows.swapaxes(1, 1 + self._axis), slacks)
        self.is_convex = self._system.is_convex

    def _solve(self, nodes: Floats, quotes: Floats) -> tuple[Floats, Floats]:
        right = np.append(quotes, np.zeros(self._rows - len(quotes)))
        step, multipliers = self._system.solve(nodes.swapaxes(0, self._axis), right)
        return step.swapaxes(0, self._axis), multipliers[: len(quotes)]

    def step(self, adjoint: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The move in sigma, and the multipliers after it."""
        step, multipliers = self._solve(-adjoint, -errors * self._damping)
        return step, multipliers - self._own * np.tensordot(self._jacobian, step, 2)

    def sigma_in_quotes(self) -> Floats:
        """The derivatives of sigma in the quotes' normal vols, (quotes, times, lives)."""
        right = np.eye(self._rows, len(self._damping)) * self._damping
        by_quote = np.moveaxis(self._system.responses(right), 2, 0)
        return np.ascontiguousarray(by_quote.swapaxes(1, 1 + self._axis))
