"""What an engine needs of a model."""

from dataclasses import dataclass
from typing import Protocol

from zcr_xl.model.dynamics.dynamics import Dynamics
from zcr_xl.model.dynamics.stochastic_vol import StochasticVol
from zcr_xl.model.dynamics.surface import Surface
from zcr_xl.numerics.arrays import Floats


class Diffusion(Protocol):
    """A calibrated `Model` is one, and so is `OtherSigma`."""

    @property
    def dynamics(self) -> Dynamics: ...

    @property
    def surface(self) -> Surface: ...

    @property
    def stochastic_vol(self) -> StochasticVol | None: ...


@dataclass(frozen=True, eq=False)
class OtherSigma:
    """A model's dynamics, on a surface that was not calibrated."""

    dynamics: Dynamics
    sigma: Floats
    stochastic_vol: StochasticVol | None = None

    @property
    def surface(self) -> Surface:
        return Surface(self.dynamics.mesh, self.sigma)
