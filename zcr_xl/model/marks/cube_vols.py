"""The cube, interpolated: from an option's normal vol at the money to that at any strike.

Spreads are bilinear in expiry and tenor, in the type quoted, and flat beyond the cube's edges.
Across strikes they follow a natural cubic spline, so that a digital has a smooth price. Past the
last quote the slope dies away, and the wing levels off.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zcr_xl.market import black
from zcr_xl.market.cube import Cube
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.model.closed_form.bachelier import implied_deviation
from zcr_xl.numerics.arrays import Floats, hats

_WING = 0.03  # a wing adds at most its last slope times this
_LOWEST_VOL = 0.2  # of the vol at the money
_LOWEST_STRIKE = 0.02  # of the forward, for a lognormal vol
_MOVE_WIDTH = 0.01  # a move of the smile is sized at this offset


def across_strikes(nodes: Floats, values: Floats, offsets: Floats) -> Floats:
    """The spline through `values`, whose first axis follows the nodes, and its wings."""
    from scipy.interpolate import CubicSpline  # slow to import, and only a smile needs it

    spline = CubicSpline(nodes, values, bc_type="natural")
    inside = offsets.clip(nodes[0], nodes[-1])
    further = _WING * np.tanh((offsets - inside) / _WING)
    further = further.reshape(offsets.shape + (1,) * (values.ndim - 1))
    return np.asarray(spline(inside) + spline(inside, 1) * further)


def with_the_money(offsets: Sequence[float], spreads: Sequence[float]) -> tuple[Floats, Floats]:
    place = int(np.searchsorted(offsets, 0.0))
    return np.insert(offsets, place, 0.0), np.insert(spreads, place, 0.0)


@dataclass(frozen=True, eq=False)
class Place:
    """Where some options lie in the cube."""

    time: Floats
    tenor: Floats
    forward: Floats


class CubeVols:
    def __init__(self, cube: Cube, curves: Curves) -> None:
        today, expiries, tenors = curves.today, cube.expiries, cube.tenors
        self.cube = cube
        self._times = times_of(today, [curves.convention.expiry(today, e.tenor) for e in expiries])
        self._tenors = np.array([label.tenor.years for label in tenors])
        self._nodes = np.union1d(cube.offsets, [0.0])
        rows = {label.tenor: row for row, label in enumerate(expiries)}
        columns = {label.tenor: column for column, label in enumerate(tenors)}
        self.cell_places = [(rows[c.expiry.tenor], columns[c.tenor.tenor]) for c in cube.cells]
        self._spreads = np.full((len(rows), len(columns), len(self._nodes)), np.nan)
        for place, cell in zip(self.cell_places, cube.cells, strict=True):
            nodes, spreads = with_the_money(cell.offsets, cell.spreads)
            is_whole = len(nodes) == len(self._nodes)
            self._spreads[place] = (
                spreads if is_whole else across_strikes(nodes, spreads, self._nodes)
            )
        for row in self._spreads:  # a cell with no quotes takes after its own expiry's
            known = ~np.isnan(row[:, 0])
            row[:] = hats(self._tenors[known], self._tenors) @ row[known]
        self._moves = np.zeros((len(rows), 2))
        for move in cube.moves:
            at = slice(None) if move.expiry is None else rows[move.expiry.tenor]
            self._moves[at] += move.skew, move.wings

    def normal_vols(self, place: Place, atm: Floats, offsets: Floats) -> Floats:
        """(options, strikes). NaN where a lognormal smile has a forward below zero."""
        weights = across_strikes(self._nodes, np.eye(len(self._nodes)), offsets)
        down, across = hats(self._times, place.time), hats(self._tenors, place.tenor)
        at_nodes = np.einsum("ot,otn->on", across, np.tensordot(down, self._spreads, 1))
        spreads = np.einsum("osn,on->os", weights, at_nodes)
        vols = self._as_normal(place, atm[:, None], offsets, spreads)
        if self.cube.moves:
            vols += np.einsum("om,osm->os", down @ self._moves, self._shapes(offsets))
        return np.maximum(vols, _LOWEST_VOL * atm[:, None])

    def _as_normal(self, place: Place, atm: Floats, offsets: Floats, spreads: Floats) -> Floats:
        vol_type = self.cube.vol_type
        if vol_type.name == "normal":
            return atm + spreads
        time, forward = place.time[:, None], place.forward[:, None]
        quoted = black.atm_vol(vol_type, forward, atm * np.sqrt(time / (2 * np.pi)), time)
        is_priced = np.isfinite(quoted)
        quoted, forward = np.where(is_priced, quoted, 1.0), np.where(is_priced, forward, 1.0)
        offsets = np.maximum(offsets, (_LOWEST_STRIKE - 1) * (forward + vol_type.shift))
        vols = np.maximum(quoted + spreads, _LOWEST_VOL * quoted)
        # A receiver is worth the payer that has its forward and strike exchanged.
        low, high = forward + offsets.clip(None, 0), forward + offsets.clip(0)
        prices = black.call(vol_type, low, high, vols, time)[0]
        return np.where(is_priced, implied_deviation(offsets, prices) / np.sqrt(time), np.nan)

    def _shapes(self, offsets: Floats) -> Floats:
        """A unit of skew, which is straight; and of wings, a parabola that goes on straight."""
        x = self._nodes / _MOVE_WIDTH
        wings = np.where(np.abs(x) < 1, x * x, 2 * np.abs(x) - 1)
        return across_strikes(self._nodes, np.column_stack([x / 2, wings]), offsets)

    def in_moves(self, times: Floats, offsets: Floats) -> Floats:
        """Derivatives in each expiry's skew and wings: (options, strikes, expiries, 2)."""
        return hats(self._times, times)[:, None, :, None] * self._shapes(offsets)[:, :, None, :]

    def cell_weights(self, times: Floats, tenors: Floats) -> Floats:
        """How much each option leans on each quoted cell, (options, cells)."""
        rows, columns = np.array(self.cell_places).T
        weights = hats(self._times, times)[:, rows]
        for row in np.unique(rows):
            own = np.flatnonzero(rows == row)
            own = own[np.argsort(columns[own])]
            weights[:, own] *= hats(self._tenors[columns[own]], tenors)
        return weights
