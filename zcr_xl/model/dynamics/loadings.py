"""The model's dynamics. With V(u, T) = (T - u) sigma(u, T - u) e(u, T - u) for u < T and 0 after,

    D(t, T) = P(0, T) exp(-int_0^t V(u, T) . dW(u) - 1/2 int_0^t |V(u, T)|^2 du)

is the bond P(t, T) deflated by the bank account, and D(t, t) is the deflator. This is the paper's
equation 2.28, solved.
"""

import numpy as np

from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, hats, locate, total_by


class _Bilinear:
    """A linear map from values on a mesh: to those at each due date and point, times `scale`."""

    def __init__(self, mesh: Mesh, points: Floats, lives: Floats, scale: Floats) -> None:
        left, self._share = locate(mesh.lives, lives)
        self._node = left + len(mesh.lives) * np.arange(len(points))
        self._in_time, self._scale = hats(mesh.times, points), scale
        self._shape = len(points), len(mesh.lives)
        self.nbytes = self._scale.nbytes + 2 * self._share.nbytes + self._in_time.nbytes

    def of(self, values: Floats) -> Floats:
        """(dues, points, factors)."""
        rows = (self._in_time @ values).ravel()
        low = rows[self._node]
        return np.asarray(
            (low + self._share * (rows[self._node + 1] - low))[..., None] * self._scale
        )

    def adjoint(self, gradient: Floats) -> Floats:
        """From a gradient in the result of `of` to the gradient in the values on the mesh."""
        whole = np.einsum("dqf,dqf->dq", gradient, self._scale).ravel()
        high = whole * self._share.ravel()
        node, size = self._node.ravel(), self._shape[0] * self._shape[1]
        rows = total_by(node, whole - high, size) + total_by(node + 1, high, size)
        return self._in_time.T @ rows.reshape(self._shape)


class Loadings(_Bilinear):
    """V at quadrature points, times the roots of their weights: a linear map of sigma."""

    def __init__(
        self, mesh: Mesh, factors: Factors, points: Floats, weights: Floats, dues: Floats
    ) -> None:
        lives = np.maximum(dues[:, None] - points, 0.0)
        scale = (lives * np.sqrt(weights))[..., None] * factors.directions(points, lives)
        super().__init__(mesh, points, lives, scale)


class Turning:
    """How some loadings, (dues, points, factors), change with the factors' `turns`."""

    def __init__(self, factors: Factors, points: Floats, dues: Floats, loadings: Floats) -> None:
        assert factors.turns is not None
        mesh, lives = factors.turns.mesh, np.maximum(dues[:, None] - points, 0.0)
        sizes = np.sum(loadings * factors.directions(points, lives), axis=2, keepdims=True)
        self._by_angle = [
            _Bilinear(mesh, points, lives, sizes * slopes)
            for slopes in factors.slopes(points, lives)
        ]

    def adjoint(self, gradient: Floats) -> Floats:
        """From a gradient in the loadings to that in `Turns.values`."""
        return np.concatenate([each.adjoint(gradient).ravel() for each in self._by_angle])
