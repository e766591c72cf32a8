"""The linear part of what each exercise takes: its swap, as a portfolio of a few bonds.

A 30-year monthly swap has hundreds of payments, but bonds at one date are smooth in maturity. So
the small payments are moved onto about one bond a year, by cubic interpolation of the bond over its
value today. That keeps the swap's value and the martingale property exact. Large payments, such as
the notionals at the two ends, keep their own bonds.

A path needs only the swap that it exercises into, so the work grows with the exercises, and not
with the exercises times the payments.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zcr_xl.engines.monte_carlo.block import Block, Exposures
from zcr_xl.engines.monte_carlo.paths import BondVols, Paths
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.polynomials import CUBIC_KNOTS, cubic_weights
from zcr_xl.trades.projection.projected import ProjectedTrade

_NEAR, _NEAR_GAP, _FAR_GAP = 10.0, 1.0, 2.5  # years: knots are further apart after the tenth
_LARGE = 0.05  # of the swap's payments, all counted as positive


@dataclass(frozen=True, eq=False)
class Swap:
    """One exercise's swap, signed for the holder."""

    payments: Ints  # its places among the trade's due dates
    dues: Ints  # the same for the bonds that stand for them
    shares: Floats  # (payments, bonds)
    values: Floats  # for each bond
    v: Floats  # (bonds, the steps before the notice)
    logs: Exposures


class SwapTotals(NamedTuple):
    """For each exercise, sums over the paths that take it."""

    bonds: list[Floats]
    in_logs: list[Exposures]  # the gradient of the swap's value; empty unless asked for


class ExerciseSwaps:
    def __init__(self, paths: Paths, trade: ProjectedTrade) -> None:
        self._paths, self._rights, flows = paths, trade.option, trade.linear_flows
        self._dues, self._due_of_flow = np.unique(flows.due, return_inverse=True)
        self.vols = BondVols(paths, self._dues)
        by_due = sparse.csr_array(
            (np.ones(len(flows.due)), (self._due_of_flow, np.arange(len(flows.due)))),
            (len(self._dues), len(flows.due)),
        )
        takes = self._rights.takes_flow.T
        netted = np.asarray(by_due @ (takes * (self._rights.sign * flows.value[:, None])))
        is_paid = np.asarray(by_due @ takes.astype(float)) > 0
        self.swaps = [
            self._swap(notice, np.flatnonzero(paid), values)
            for notice, paid, values in zip(self._rights.times, is_paid.T, netted.T, strict=True)
        ]
        paths.check_size(sum(len(swap.dues) for swap in self.swaps))

    def _swap(self, notice: float, payments: Ints, netted: Floats) -> Swap:
        values = netted[payments]
        bonds, shares = _onto_few_bonds(self._dues[payments], values)
        v = self.vols.v[payments[bonds], : self._paths.steps_before(notice)]
        return Swap(payments, payments[bonds], shares, values @ shares, v, self._paths.log_bonds(v))

    def values(self, block: Block) -> Floats:
        """Every swap on every path, deflated: (exercises, paths)."""
        return np.array([swap.values @ np.exp(block.evaluate(swap.logs)) for swap in self.swaps])

    def linearised(self) -> Floats:
        """The V of each swap's value on its notice, before it is deflated: (exercises, steps)."""
        paths, times = self._paths, self._rights.times
        worth = np.array([swap.values.sum() for swap in self.swaps])
        rows: Floats = -worth[:, None] * BondVols(paths, times).v
        for row, swap in zip(rows, self.swaps, strict=True):
            row[: swap.v.shape[1]] += swap.values @ swap.v
        return rows

    def zero_totals(self, *, with_gradient: bool) -> SwapTotals:
        in_logs = [swap.logs.zeros() for swap in self.swaps] if with_gradient else []
        return SwapTotals([np.zeros(len(swap.dues)) for swap in self.swaps], in_logs)

    def take(self, block: Block, stop: Ints, totals: SwapTotals) -> None:
        """Adds the swap of each path's own exercise to the totals. `stop` is that exercise."""
        for exercise, paths in enumerate(places_by_exercise(stop, len(self.swaps))):
            if not len(paths):
                continue
            swap = self.swaps[exercise]
            selection = block.select(paths, swap.logs)
            bonds = np.exp(selection.evaluate(swap.logs))
            totals.bonds[exercise] += bonds.sum(axis=1)
            if totals.in_logs:
                bonds *= self._rights.holder * swap.values[:, None]
                selection.sweep_back(bonds, swap.logs, totals.in_logs[exercise])

    def worth(self, totals: SwapTotals) -> float:
        """To the holder."""
        pairs = zip(self.swaps, totals.bonds, strict=True)
        return float(sum(swap.values @ bonds for swap, bonds in pairs))

    def in_model(self, totals: SwapTotals) -> Floats:
        """The gradient of our side's value."""
        by_due = np.zeros(self.vols.v.shape)
        for swap, in_logs in zip(self.swaps, totals.in_logs, strict=True):
            by_due[swap.dues, : swap.v.shape[1]] += self._paths.in_v(in_logs, swap.v)
        return self.vols.in_model(by_due)

    def in_flows(self, totals: SwapTotals) -> Floats:
        """The gradient of our side's value in the trade's linear flows."""
        by_due = np.zeros((len(self.swaps), len(self._dues)))
        for row, swap, bonds in zip(by_due, self.swaps, totals.bonds, strict=True):
            row[swap.payments] = swap.shares @ bonds
        taken = np.sum(by_due[:, self._due_of_flow] * self._rights.takes_flow, axis=0)
        return np.asarray(self._rights.holder * self._rights.sign * taken)


def places_by_exercise(exercise: Ints, count: int) -> list[Ints]:
    """For each of `count` exercises, the places at which it occurs. A later one is left out."""
    order = np.argsort(exercise.astype(np.int16), kind="stable")  # a radix sort, for this type
    edges = np.searchsorted(exercise[order], np.arange(count + 1)).tolist()
    return [order[edges[place] : edges[place + 1]] for place in range(count)]


def _onto_few_bonds(dues: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Which payments keep a bond, and each payment's shares in those, (payments, bonds)."""
    knots = _knots(dues) if len(dues) > CUBIC_KNOTS else np.zeros(0, np.intp)
    if len(knots) < CUBIC_KNOTS:
        return np.arange(len(dues)), np.eye(len(dues))
    keeps_bond = np.abs(values) > _LARGE * np.abs(values).sum()
    keeps_bond[knots] = True
    kept, moved = np.flatnonzero(keeps_bond), np.flatnonzero(~keeps_bond)
    own_knots, weights = cubic_weights(dues[knots], dues[moved])
    shares = np.zeros((len(dues), len(kept)))
    shares[kept, np.arange(len(kept))] = 1.0
    shares[moved[:, None], np.searchsorted(kept, knots[own_knots])] = weights
    return kept, shares


def _knots(dues: Floats) -> Ints:
    """The first and the last of these rising dates, and others at about even gaps between."""
    lives = dues - dues[0]
    in_gaps = np.minimum(lives, _NEAR) / _NEAR_GAP + np.maximum(lives - _NEAR, 0.0) / _FAR_GAP
    count = max(round(in_gaps[-1]), CUBIC_KNOTS)
    in_gaps *= count / in_gaps[-1]
    nearest: Ints = np.searchsorted((in_gaps[1:] + in_gaps[:-1]) / 2, np.arange(count + 1))
    # Where no date is near its place, a knot could fall right beside the next one.
    is_near = np.abs(in_gaps[nearest] - np.arange(count + 1)) < 0.4
    return np.compress(is_near, nearest)
