"""A block of paths, and linear functions of its normals.

A path has a standard normal for each time step and factor, which together are the vector z. With Q
the trade's principal components, u the path's Sobol normals and r its pseudo-random draw,

    z = Q u + (1 - Q Q') r = Q (u - Q' r) + r.

The second form is the cheaper. A quantity that is known at some time depends only on the steps
before it, so its product with r stops there; and that product serves all the paths that share r.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from zcr_xl.engines.monte_carlo.draws import SOBOL_DIMENSIONS, Draws
from zcr_xl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Exposures:
    """Linear functions of a block's normals, one to a row. Columns left off the end are zero."""

    own: Floats  # to the normals that each path has to itself; the first is a constant one
    shared: Floats  # to those that several paths share

    def zeros(self) -> "Exposures":
        """Where a gradient in these exposures can be summed."""
        return Exposures(np.zeros(self.own.shape), np.zeros(self.shared.shape))


class SomePaths(Protocol):
    """A block, or a selection of its paths."""

    def evaluate(self, exposures: Exposures) -> Floats:
        """The functions' values, (rows, paths)."""

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        """Given a gradient in the values, adds that in the exposures to `total`."""


class Block(SomePaths, Protocol):
    @property
    def size(self) -> int:
        """The number of paths."""

    def select(self, paths: Ints, exposures: Exposures) -> SomePaths:
        """Some of the paths, with as many of their normals as these exposures need."""


class GaussianBlock:
    """Path p takes row p mod n of the n shared rows. Its sign changes with every n paths."""

    def __init__(self, own: Floats, shared: Floats) -> None:
        self.own, self.shared = own, shared  # (paths, normals) and (n, steps)
        self.size = len(own)

    def evaluate(self, exposures: Exposures) -> Floats:
        values: Floats = exposures.own @ self.own.T
        steps = exposures.shared.shape[1]
        add_with_signs(values, exposures.shared @ self.shared[:, :steps].T)
        return values

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        copies, steps = self.size // len(self.shared), exposures.shared.shape[1]
        folded = _signs(np.arange(copies)) @ gradient.reshape(len(gradient), copies, -1)
        total.own[:] += gradient @ self.own
        total.shared[:] += folded @ self.shared[:, :steps]

    def select(self, paths: Ints, exposures: Exposures) -> SomePaths:
        copy, row = np.divmod(paths, len(self.shared))
        shared = self.shared[:, : exposures.shared.shape[1]]
        return _Selection(self.own.take(paths, axis=0), shared, row, _signs(copy))


@dataclass(frozen=True, eq=False)
class _Selection:
    own: Floats
    shared: Floats  # all of the block's rows
    row: Ints  # for each path, its row of `shared`
    sign: Floats

    def evaluate(self, exposures: Exposures) -> Floats:
        if len(self.row) > len(self.shared):
            common = (exposures.shared @ self.shared.T).take(self.row, axis=1)
        else:
            common = exposures.shared @ self.shared[self.row].T
        common *= self.sign
        common += exposures.own @ self.own.T
        return np.asarray(common)

    def sweep_back(self, gradient: Floats, exposures: Exposures, total: Exposures) -> None:
        total.own[:] += gradient @ self.own
        total.shared[:] += (gradient * self.sign) @ self.shared[self.row]


def _signs(copy: Ints) -> Floats:
    return np.asarray(1.0 - 2.0 * (copy & 1))


def add_with_signs(values: Floats, shared: Floats) -> None:
    """Adds each column of `shared` to the paths that share it, each with its own sign."""
    rows, draws = shared.shape
    pairs = values.reshape(rows, values.shape[1] // (2 * draws), 2, draws)
    pairs[:, :, 0] += shared[:, None]
    pairs[:, :, 1] -= shared[:, None]


@dataclass(frozen=True, eq=False)
class Components:
    """Q: the principal components of some rates, given their loadings on the steps."""

    # (normals drawn, own normals). The first column is for the constant, on which none depends.
    drawn: Floats
    carry: Floats | None = None  # (steps, normals drawn and fresh ones): see `layout.py`

    @classmethod
    def of(cls, rates: Floats) -> "Components":
        variances, vectors = np.linalg.eigh(rates @ rates.T)
        top = np.flatnonzero(variances > 1e-10 * variances.max(initial=0))[::-1][:SOBOL_DIMENSIONS]
        leading = np.linalg.qr(rates.T @ vectors[:, top])[0]
        probe = np.exp(-np.linspace(0, 30, len(leading))) @ leading  # fixes each one's sign
        drawn = np.zeros((len(leading), 1 + SOBOL_DIMENSIONS))
        drawn[:, 1 : 1 + len(top)] = leading * np.where(probe < 0, -1.0, 1.0)
        return cls(drawn)

    def carried(self, carry: Floats) -> "Components":
        return Components(self.drawn, carry)

    @cached_property
    def vectors(self) -> Floats:
        """(steps, own normals)."""
        return self.drawn if self.carry is None else self.carry[:, : len(self.drawn)] @ self.drawn

    @property
    def normals(self) -> int:
        """How many pseudo-random normals a draw needs."""
        return len(self.drawn) if self.carry is None else self.carry.shape[1]

    def block(self, draws: Draws) -> GaussianBlock:
        along = draws.pseudo[:, : len(self.drawn)] @ self.drawn
        pairs = draws.sobol.reshape(-1, 2, *along.shape) - np.array([along, -along])
        shared = draws.pseudo if self.carry is None else draws.pseudo @ self.carry.T
        return GaussianBlock(pairs.reshape(draws.sobol.shape), shared)

    def exposures(self, mean: Floats | float, on_steps: Floats) -> Exposures:
        """Of mean + on_steps @ z. Steps left off the end of `on_steps` have no weight."""
        own = on_steps @ self.vectors[: on_steps.shape[1]]
        own[:, 0] = mean
        return Exposures(own, on_steps)

    def adjoint(self, gradient: Exposures) -> tuple[Floats, Floats]:
        """From a gradient in the result of `exposures` to those in its two arguments."""
        steps = gradient.shared.shape[1]
        return gradient.own[:, 0], gradient.shared + gradient.own @ self.vectors[:steps].T
