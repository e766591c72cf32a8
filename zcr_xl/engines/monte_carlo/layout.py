"""The random layout of a simulation, and how another on a moved market keeps it.

A later day has other quadrature points, and often more or fewer of them. Its normals are made from
the earlier day's by an orthogonal map, which follows how the two days' spans of time overlap. They
are then still independent, so the later price has no bias; and both days see nearly the same moves
of each factor, so the difference of their prices has little noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.monte_carlo.block import Components
from zcr_xl.numerics.arrays import Floats

_LEAST_OVERLAP = 0.6  # a move that the earlier normals explain less than this is drawn afresh


@dataclass(frozen=True, eq=False)
class Layout:
    """The normals come in groups: those of the rates' factors, and any of the volatility's own."""

    spans: tuple[Floats, ...]  # for each group, the lengths of its steps in years
    factors: tuple[int, ...]  # and its normals on each step
    components: Components
    paths: int | None = None  # once they have been chosen
    elapsed: float = 0.0  # years from the day on which it was made

    def components_on(self, spans: tuple[Floats, ...]) -> Components:
        """Those of a simulation with these steps, on this layout's random numbers."""
        if not self.elapsed and all(map(np.array_equal, spans, self.spans)):
            return self.components
        kept, fresh = [], []
        for new, old, factors in zip(spans, self.spans, self.factors, strict=True):
            left, sizes, right = np.linalg.svd(_overlaps(new, old, self.elapsed), False)
            left, right = left[:, sizes > _LEAST_OVERLAP], right[sizes > _LEAST_OVERLAP]
            kept.append(np.kron(left @ right, np.eye(factors)))
            fresh.append(np.kron(np.eye(len(new)) - left @ left.T, np.eye(factors)))
        return self.components.carried(np.hstack([block_diag(*kept), block_diag(*fresh)]))


def _overlaps(new: Floats, old: Floats, elapsed: float) -> Floats:
    """The correlation of a Brownian motion's move over each new step with that over each old."""
    new_ends, old_ends = elapsed + new.cumsum(), old.cumsum()
    shared = np.minimum.outer(new_ends, old_ends) - np.maximum.outer(new_ends - new, old_ends - old)
    return np.asarray(shared.clip(0) / np.sqrt(np.outer(new, old)))
