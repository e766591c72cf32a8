"""The options of one expiry as portfolios of a few shared bonds, for the smile's closed form.

That formula gives only a ratio of two vols, which hardly depends on the day of each coupon. So a
swap keeps its first and last bonds, and each flow between them is shared between the two nearest
bonds of a ladder. This keeps its value and its duration, and leaves a third of the bonds or fewer.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.flows import Flows, Swaps
from zcr_xl.model.dynamics.dynamics import Dynamics
from zcr_xl.model.dynamics.stochastic_vol import Cells
from zcr_xl.numerics.arrays import Floats, Ints, hats, total_by
from zcr_xl.numerics.watch import checkpoint

_LADDER = np.array([*range(10), *np.arange(10, 30, 2.5), *range(30, 125, 5)])  # years from a start
_SHORTEST_ROUNDED = 0.9  # years: longer swaps are taken as whole months, so that they share bonds


def bonds_by_expiry(
    dynamics: Dynamics, curves: Curves, expiry: Floats, swaps: Swaps
) -> Iterator["ExpiryBonds"]:
    """A batch of options, one expiry at a time."""
    floating = swaps.floating(curves.discounting, curves.projecting)
    legs = _on_ladder(floating, swaps.annuity(curves.discounting), swaps.count)
    for time in np.unique(expiry).tolist():
        checkpoint()
        yield ExpiryBonds(dynamics, time, np.flatnonzero(expiry == time), legs)


def _on_ladder(floating: Flows, annuity: Flows, count: int) -> tuple[Flows, Flows]:
    """The two legs of `count` swaps, with their flows moved to the ladder."""
    starts, ends = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(starts, floating.owner, floating.due)
    np.maximum.at(ends, floating.owner, floating.due)
    lengths = ends - starts
    rounded = np.where(lengths < _SHORTEST_ROUNDED, lengths, np.round(12 * lengths) / 12)

    def moved(leg: Flows) -> Flows:
        start, length = starts[leg.owner], rounded[leg.owner]
        years = (leg.due - start) * length / lengths[leg.owner]
        below = np.searchsorted(_LADDER, years.clip(0, length * (1 - 1e-9)), side="right") - 1
        before, after = _LADDER[below], np.minimum(_LADDER[below + 1], length)
        later = leg.value * (years - before) / (after - before)
        earlier = Flows(leg.owner, start + before, leg.value - later)
        return Flows.join([earlier, Flows(leg.owner, start + after, later)])

    # Rounding a swap's length scales its volatility, and scaling its floating leg undoes that.
    return moved(floating.scaled(lengths / rounded)), moved(annuity)


class ExpiryBonds:
    """The swaps of one expiry, and the linear map from sigma to their bonds' volatilities.

    `annuity` and `swap` are (options, bonds). Both are for one unit of annuity today, and the swap
    is a payer at its forward rate.
    """

    def __init__(
        self, dynamics: Dynamics, expiry: float, places: Ints, legs: tuple[Flows, Flows]
    ) -> None:
        mesh = dynamics.mesh
        self.places = places  # of the options, in their batch
        self.cells = cells = Cells.up_to(mesh, np.array([expiry]))
        dues, (floating, annuity) = _by_bond(legs, places)
        sizes = annuity.sum(axis=1, keepdims=True)
        self.annuity = annuity / sizes
        self.swap = (floating - floating.sum(axis=1, keepdims=True) * self.annuity) / sizes

        lives = np.maximum(dues - cells.points[:, None], 0.0)  # (points, bonds)
        # The options depend on sigma at these first of the mesh's times, and no later.
        self.times = slice(int(np.searchsorted(mesh.times, expiry)) + 1)
        self._in_time = hats(mesh.times[self.times], cells.points)
        self._in_life = hats(mesh.lives, lives.ravel()).reshape(*lives.shape, len(mesh.lives))
        directions = dynamics.factors.directions(cells.points[:, None], lives).swapaxes(1, 2)
        # V for a sigma of one, times the root of each point's weight: (points, factors, bonds).
        self.unit_vols = directions * (lives * np.sqrt(cells.weights[:, None]))[:, None]
        # From the points to each cell's unit normal. No a depends on the last cell, so it has none.
        self.to_cells = (cells.members * np.sqrt(cells.weights[:, None] / cells.widths))[:, :-1]

    def on(self, sigma: Floats) -> "ExpiryVols":
        bond_sigmas = self._in_life @ (self._in_time @ sigma[self.times])[:, :, None]
        bonds = self.unit_vols * bond_sigmas.swapaxes(1, 2)
        swaps = bonds @ self.swap.T
        return ExpiryVols(
            expiry=self,
            bonds=bonds,
            swaps=swaps,
            variances=np.sum(swaps * swaps, axis=1).T @ self.cells.members,
            covariances=np.tensordot(swaps, bonds, ((0, 1), (0, 1))),
            on_cells=np.tensordot(self.to_cells, bonds, (0, 0)),
        )

    def in_sigma(self, in_bond_sigmas: Floats) -> Floats:
        """From gradients in sigma at each point and bond, (points, options, bonds), to the mesh.

        The result is (options, times, lives), for the times in `self.times`.
        """
        in_nodes = np.tensordot(self._in_time, in_bond_sigmas @ self._in_life, (0, 0))
        return in_nodes.swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class ExpiryVols:
    """The volatilities of one expiry's bonds and swaps on one surface, with a = 1."""

    expiry: ExpiryBonds
    bonds: Floats  # (points, factors, bonds): V, times the root of each point's weight
    swaps: Floats  # (points, factors, options): the same for each swap
    variances: Floats  # (options, cells): of each swap, over each cell
    covariances: Floats  # (options, bonds): of each swap with each bond, up to the expiry
    on_cells: Floats  # (cells - 1, factors, bonds): loadings on each factor's move over a cell


def _by_bond(legs: tuple[Flows, Flows], places: Ints) -> tuple[Floats, list[Floats]]:
    """The bonds of the options at these places, and each leg's values in them, (options, bonds)."""
    is_own = [np.isin(leg.owner, places, kind="table") for leg in legs]
    own = [
        Flows(leg.owner[k], leg.due[k], leg.value[k]) for leg, k in zip(legs, is_own, strict=True)
    ]
    dues = np.unique(Flows.join(own).due)

    def table(leg: Flows) -> Floats:
        cell = np.searchsorted(places, leg.owner) * len(dues) + np.searchsorted(dues, leg.due)
        return total_by(cell, leg.value, len(places) * len(dues)).reshape(len(places), -1)

    return dues, [table(leg) for leg in own]
