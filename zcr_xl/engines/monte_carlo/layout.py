"""The random layout of a simulation, and how another on a moved market keeps it.

For a few days the time steps keep their places in the calendar and their normals, and only the
first get shorter. After that, or if the trade's dates change, there are other steps. Their normals
are made from the earlier ones by an orthogonal map, which follows how the spans of time overlap.
They are then still independent, and both simulations see nearly the same moves of each factor.

What noise is left comes from paths that change their exercise date. So after a small move each path
may keep its date: see `Policy.follow`.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.monte_carlo.block import Components
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics.arrays import Floats, Ints

NEAR = 10 / 365  # years for which the time steps are kept
_SAME_TIME = 1e-9
_LEAST_OVERLAP = 0.6  # a move that the earlier normals explain less than this is drawn afresh


@dataclass(frozen=True, eq=False)
class Layout:
    """The normals come in groups: those of the rates' factors, and any of the volatility's own."""

    mesh: Mesh  # whose times the steps follow
    spans: tuple[Floats, ...]  # for each group, the lengths of its steps in years
    factors: tuple[int, ...]  # and its normals on each step
    components: Components
    paths: int | None = None  # once they have been chosen
    training: int | None = None  # the paths to learn on, if a rough exercise rule will do
    elapsed: float = 0.0  # years from the day on which it was made
    stops: dict[object, Ints] = field(default_factory=dict)  # by the rights: (streams, paths)

    def mesh_for_steps(self, own: Mesh, dates: Floats) -> Mesh:
        if not 0 < self.elapsed < NEAR:
            return own
        later = self.mesh.times[self.mesh.times > self.elapsed + _SAME_TIME] - self.elapsed
        nearest = dates[np.abs(later[:, None] - dates).argmin(axis=1)]
        later = np.where(np.abs(later - nearest) < _SAME_TIME, nearest, later)
        return Mesh((0.0, *later.tolist()), own.life_nodes)

    def components_on(self, spans: tuple[Floats, ...]) -> Components:
        """Those of a simulation with these steps, on this layout's random numbers."""
        if self.elapsed < NEAR and all(map(self._are_same_steps, spans, self.spans)):
            return self.components
        kept, fresh = [], []
        for new, old, factors in zip(spans, self.spans, self.factors, strict=True):
            left, sizes, right = np.linalg.svd(_overlaps(new, old, self.elapsed), False)
            left, right = left[:, sizes > _LEAST_OVERLAP], right[sizes > _LEAST_OVERLAP]
            kept.append(np.kron(left @ right, np.eye(factors)))
            fresh.append(np.kron(np.eye(len(new)) - left @ left.T, np.eye(factors)))
        return self.components.carried(np.hstack([block_diag(*kept), block_diag(*fresh)]))

    def _are_same_steps(self, new: Floats, old: Floats) -> bool:
        most = self.elapsed + _SAME_TIME
        return len(new) == len(old) and bool(np.all(np.abs(new - old) <= most))


def _overlaps(new: Floats, old: Floats, elapsed: float) -> Floats:
    """The correlation of a Brownian motion's move over each new step with that over each old."""
    new_ends, old_ends = elapsed + new.cumsum(), old.cumsum()
    shared = np.minimum.outer(new_ends, old_ends) - np.maximum.outer(new_ends - new, old_ends - old)
    return np.asarray(shared.clip(0) / np.sqrt(np.outer(new, old)))
