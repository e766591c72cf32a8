"""The surface that gives a trade's anchors the desk's vols, and the trade's weights in them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.engines.engine_result import Gradient
from zcr_xl.model.dynamics.diffusion import OtherSigma
from zcr_xl.model.marks.desk_vols import Marks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade

# Beside its misfit under smooth moves of sigma, a replication pays for the squares of its weights.
# Where the anchors are the trade's own options, it has no need to be held back.
_SIZE_COST, _OWN_SIZE_COST = 0.03, 1e-4


@dataclass(frozen=True, eq=False)
class Basket:
    """The anchors that a replication may weight. One with no desk vol counts for nothing."""

    jacobian: Floats  # (anchors, times, lives): the gradients in sigma of their normal vols
    gaps: Floats  # the desk's vols less the model's
    marks: Marks
    is_own: bool  # whether they are the trade's own options


@dataclass(frozen=True, eq=False)
class Replicated:
    """A gradient, split between the anchors and the calibration."""

    missed: Gradient  # its `sigma` and `noise` are what the anchors miss
    weights: Floats  # for each anchor of the basket; this and the rest are as in `Anchoring`
    in_quotes: Floats
    in_blanks: Floats
    noise: Floats | None


class AnchoredSurface:
    """The model's surface, with the smoothest move that closes the gaps of a basket.

    The move depends on the anchors alone. It is linear in the gaps, and the transpose of that map
    gives any gradient's weights in the anchors.
    """

    def __init__(self, model: Model, basket: Basket) -> None:
        self._model, self._basket, self._roughness = model, basket, model.problem.roughness
        self._smooth = self._roughness.whitened(basket.jacobian)
        overlaps = self._smooth @ self._smooth.T
        cost = (_OWN_SIZE_COST if basket.is_own else _SIZE_COST) * (overlaps.diagonal().mean() or 1)
        self._factor = cho_factor(overlaps + cost * np.eye(len(overlaps)))
        move = self._roughness.move_along(cho_solve(self._factor, basket.gaps) @ self._smooth)
        self.sigma = model.surface.sigma + move

    def value(self, trade: ProjectedTrade, settings: Settings) -> tuple[UnitValue, Gradient]:
        anchored = OtherSigma(self._model.dynamics, self.sigma, self._model.stochastic_vol)
        value = dispatch.run_engine(anchored, trade, settings, risk=True)
        assert value.gradient is not None
        return value, value.gradient

    def adjustment(self, gradient: Gradient) -> float:
        """What the move adds to a PV that has this gradient, to first order."""
        return float(np.vdot(gradient.sigma, self.sigma - self._model.surface.sigma))

    def replicate(self, gradient: Gradient) -> Replicated:
        basket, has_noise = self._basket, gradient.noise is not None
        # The first row is the gradient itself. Any others are its noise, which takes the same path.
        gradients = np.array([gradient.sigma, *(() if gradient.noise is None else gradient.noise)])
        weights = cho_solve(self._factor, self._smooth @ self._roughness.whitened(gradients).T).T
        missed = gradients - np.tensordot(weights, basket.jacobian, 1)
        in_quotes, in_blanks = weights @ basket.marks.in_quotes, weights @ basket.marks.in_blanks
        missed += desk_vols(self._model).through_blanks(in_blanks)
        return Replicated(
            missed=replace(gradient, sigma=missed[0], noise=missed[1:] if has_noise else None),
            weights=weights[0],
            in_quotes=in_quotes[0],
            in_blanks=in_blanks[0],
            noise=in_quotes[1:] if has_noise else None,
        )
