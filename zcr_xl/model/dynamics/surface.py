"""The volatility surface sigma(t, s): bilinear between nodes, and flat beyond them.

t is the time at which a zero rate moves, and s is that rate's remaining life.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import eigh

from zcr_xl.numerics.arrays import Floats, hats
from zcr_xl.numerics.saddle import Bands

_SAME_NODE = 0.015  # years
_LEVEL_STIFFNESS = 0.01  # a parallel move of sigma has no roughness, and needs some cost
_TAIL_RATIO = 1.25  # between the lives past the longest tenor


@dataclass(frozen=True)
class Mesh:
    time_nodes: tuple[float, ...]
    life_nodes: tuple[float, ...]

    @classmethod
    def around(cls, expiries: Sequence[float], tenors: Sequence[float]) -> "Mesh":
        """Nodes at the quotes and their midpoints: a uniform mesh cannot part short expiries."""
        times, lives = _with_midpoints(expiries), _with_midpoints(tenors)
        reach = 1 + times[-1] / lives[-1]
        more = math.ceil(math.log(reach) / math.log(_TAIL_RATIO))
        tail = [lives[-1] * reach ** (i / more) for i in range(1, more + 1)]
        return cls(tuple(times), (*lives, *tail))

    @cached_property
    def times(self) -> Floats:
        return np.array(self.time_nodes)

    @cached_property
    def lives(self) -> Floats:
        return np.array(self.life_nodes)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.time_nodes), len(self.life_nodes)


def _with_midpoints(points: Sequence[float]) -> list[float]:
    nodes = [0.0]
    for point in sorted(points):
        if point - nodes[-1] > min(_SAME_NODE, 0.2 * point):
            nodes += [(nodes[-1] + point) / 2, point]
    return nodes


@dataclass(frozen=True, eq=False)
class Surface:
    mesh: Mesh
    sigma: Floats  # (times, lives)

    @property
    def times(self) -> Floats:
        return self.mesh.times

    @property
    def lives(self) -> Floats:
        return self.mesh.lives

    def at(self, times: Sequence[float] | Floats, lives: Sequence[float] | Floats) -> Floats:
        """Sigma on a grid, (times, lives)."""
        rows = hats(self.times, np.asarray(times, dtype=float))
        return rows @ self.sigma @ hats(self.lives, np.asarray(lives, dtype=float)).T


class Roughness:
    """Half the integral of |grad sigma|^2 (the paper's 6.4), by finite elements.

    `log` smoothing takes the integral over log(t + 0.5) and log(s + 1).
    """

    def __init__(self, mesh: Mesh, smoothing: str) -> None:
        log = smoothing == "log"
        self._axes = (
            _stiffness_and_mass(mesh.time_nodes, 0.5 if log else None),
            _stiffness_and_mass(mesh.life_nodes, 1.0 if log else None),
        )

    def gradient(self, sigma: Floats) -> Floats:
        (stiff_t, mass_t), (stiff_s, mass_s) = self._axes
        return stiff_t @ sigma @ mass_s + mass_t @ sigma @ stiff_s

    def whitened(self, gradients: Floats) -> Floats:
        """Gradients in sigma as flat vectors whose products are a' (R + 0.01 M)^-1 b.

        R is the Hessian of the roughness and M the mass matrix. Two gradients are near in this
        measure if they answer alike to every smooth move of sigma.
        """
        (rough_t, modes_t), (rough_s, modes_s) = self._modes
        sizes = (np.add.outer(rough_t, rough_s) + _LEVEL_STIFFNESS) ** -0.5
        return (sizes * (modes_t.T @ gradients @ modes_s)).reshape(len(gradients), -1)

    def move_along(self, whitened: Floats) -> Floats:
        """The transpose of `whitened`: from one such vector to a move of sigma."""
        (rough_t, modes_t), (rough_s, modes_s) = self._modes
        sizes = (np.add.outer(rough_t, rough_s) + _LEVEL_STIFFNESS) ** -0.5
        return np.asarray(modes_t @ (sizes * whitened.reshape(sizes.shape)) @ modes_s.T)

    @cached_property
    def _modes(self) -> list[tuple[Floats, Floats]]:
        return [eigh(stiffness, mass) for stiffness, mass in self._axes]

    def bands(self, axis: int) -> Bands:
        """The Hessian, with one block for each node along this axis."""
        (stiff, mass), (inner_stiff, inner_mass) = self._axes[axis], self._axes[1 - axis]
        diagonal, upper = (
            np.multiply.outer(stiff.diagonal(k), inner_mass)
            + np.multiply.outer(mass.diagonal(k), inner_stiff)
            for k in (0, 1)
        )
        return Bands(diagonal, upper)


@lru_cache(maxsize=32)
def _stiffness_and_mass(nodes: tuple[float, ...], log_of: float | None) -> tuple[Floats, Floats]:
    """Over the nodes as they are, or over log(node + log_of)."""
    widths = np.diff(nodes if log_of is None else np.log(np.add(nodes, log_of)))

    def assemble(on: Floats, off: Floats) -> Floats:
        return np.asarray(
            np.diag(np.append(on, 0) + np.append(0, on)) + np.diag(off, 1) + np.diag(off, -1)
        )

    return assemble(1 / widths, -1 / widths), assemble(widths / 3, widths / 6)
