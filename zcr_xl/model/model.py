"""A calibrated model: the market, the surface that fits it, and how well."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from threading import RLock
from typing import Any, TypeVar

import numpy as np

from zcr_xl.market.cube import Cube
from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import CapQuote, VolMatrix
from zcr_xl.model.calibration.fit import CorrelationFit, Fit
from zcr_xl.model.calibration.newton import NewtonSystem
from zcr_xl.model.calibration.problem import Problem
from zcr_xl.model.calibration.solver import Solution
from zcr_xl.model.dynamics.dynamics import Dynamics
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.dynamics.surface import Surface
from zcr_xl.model.marks.cube_vols import CubeVols
from zcr_xl.model.smile.fit import SmileFit
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import Settings

Value = TypeVar("Value")


class _Memo:
    """Results derived from a model. They are rebuilt, not sent, when it goes to another process."""

    def __init__(self) -> None:
        self.values: dict[Hashable, Any] = {}
        self.lock = RLock()

    def __reduce__(self) -> tuple[type["_Memo"], tuple[()]]:
        return _Memo, ()


@dataclass(frozen=True, eq=False)
class Model:
    curves: Curves
    vols: VolMatrix
    caps: tuple[CapQuote, ...]
    settings: Settings
    solution: Solution  # the surface in force, on which trades are priced
    fit: Fit  # of the exact surface
    warnings: tuple[str, ...]
    correlation_fit: CorrelationFit | None = None
    # The next five are None where there is no smile.
    cube: Cube | None = None
    stochastic_vol: StochasticVol | None = None
    smile_fit: SmileFit | None = None
    price_ratios: Floats | None = None  # each quote's price over its Gaussian price
    feedback: Floats | None = None  # (quotes, times, lives): how sigma moves vols through those
    smooth_fit: Fit | None = None  # of `solution`, where that is the smooth surface
    _memo: _Memo = field(default_factory=_Memo, init=False, repr=False)

    @property
    def is_smooth(self) -> bool:
        return self.settings.surface_in_force == "smooth"

    @property
    def problem(self) -> Problem:
        return self.solution.trial.problem

    @property
    def dynamics(self) -> Dynamics:
        return self.problem.dynamics

    @property
    def surface(self) -> Surface:
        return Surface(self.dynamics.mesh, self.solution.trial.sigma)

    @property
    def newton(self) -> NewtonSystem:
        """The calibration's own Newton system, at its solution."""
        return self.once("newton", self.solution.newton)

    @property
    def sigma_in_quotes(self) -> Floats:
        """How calibration moves sigma with each quote's normal vol, (quotes, times, lives)."""
        return self.once("sigma in quotes", self._sigma_in_quotes)

    def _sigma_in_quotes(self) -> Floats:
        """Under a smile, a move of sigma changes the price ratios, which move sigma again."""
        at_fixed_ratios = self.newton.sigma_in_quotes()
        if self.feedback is None:
            return at_fixed_ratios
        loop = np.tensordot(at_fixed_ratios, self.feedback, ((1, 2), (1, 2)))
        flat = at_fixed_ratios.reshape(len(loop), -1)
        solved = np.asarray(np.linalg.solve(np.eye(len(loop)) + loop, flat), dtype=float)
        return solved.reshape(at_fixed_ratios.shape)

    @property
    def cube_vols(self) -> CubeVols:
        cube = self.cube
        assert cube is not None
        return self.once("cube vols", lambda: CubeVols(cube, self.curves))

    @property
    def nbytes(self) -> int:
        """Roughly the memory that the model uses, once risk has been taken from it."""
        by_node = 8 * self.solution.trial.sigma.size * self.problem.instruments.options.count
        return 2 * self.problem.closed_form.nbytes + (10 if self.cube else 9) * by_node + 100_000

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Does work that every trade shares when it is first needed, and keeps the result."""
        with self._memo.lock:
            if key not in self._memo.values:
                self._memo.values[key] = make()
            value: Value = self._memo.values[key]
            return value
