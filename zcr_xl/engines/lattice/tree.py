"""Krasker's grid (section 4): equally spaced nodes, four branches, quadratic interpolation.

The state is the short rate's deviation x, with dx = sigma(t, 0) dw, measured in standard deviations
under each date's own forward measure. Values are kept multiplied by P(0, t), so the drift that the
paper finds by fitting the curve (4.10) is known exactly.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.market.black import density
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.numerics.tape import Var

_WIDTH = 5.0  # standard deviations
# Gauss-Hermite branches. The paper's (4.4) match the normal's variance; these match seven moments.
_BRANCHES, _ODDS = np.polynomial.hermite_e.hermegauss(4)
_BRANCHES, _ODDS = _BRANCHES[:, None], _ODDS[:, None] / _ODDS.sum()
_AROUND = np.arange(-1, 2)[:, None, None]
_ONES = np.ones(len(_AROUND) * len(_BRANCHES))
# What the smoothing adds to a ramp, and its derivative, as polynomials in the distance to the kink:
# within one node of it, and within two.
_LIFTS = np.array([[9, -25, 0, 60, -60, 14], [-3, 25, -80, 120, -80, 16]]) / 120
_RAMP = np.array([[lift, [0, *np.polyder(lift)]] for lift in _LIFTS])


@dataclass(frozen=True, eq=False)
class Nodes:
    spacing: float
    states: Floats

    @classmethod
    def spanning(cls, count: int, extra_below: float) -> "Nodes":
        """A long bond has most of its value at low rates, so that side reaches further."""
        spacing = 2 * _WIDTH / (count - 1)
        below = int(np.ceil(extra_below / spacing))
        return cls(spacing, spacing * np.arange(-below, count) - _WIDTH)

    def weights(self, mean: float = 0.0) -> Floats:
        """The nodes' probabilities, seen from today."""
        weights = density(self.states - mean)
        return np.asarray(weights / weights.sum())


class Steps:
    """Transitions for a run of time steps.

    `moves` is (steps, 4): from state x a branch z lands on moves[0] x + moves[1] + moves[2] z, and
    the step's discount factor is exp(-moves[3] x - moves[3]^2 / 2).
    """

    def __init__(self, nodes: Nodes, moves: Floats) -> None:
        self._nodes, states = nodes, nodes.states
        keep, drift, spread, self._slope = moves.T[:, :, None, None]
        landing = (keep * states + drift + spread * _BRANCHES - states[0]) / nodes.spacing
        nearest = np.rint(landing).clip(1, len(states) - 2)
        self._offset = offset = (landing - nearest).clip(-1, 1)  # (steps, branches, nodes)
        self._nearest = nearest.astype(np.intp)
        flat = len(moves), len(_ONES), len(states)
        self._reach = (self._nearest[:, None] + _AROUND).reshape(flat)
        self._odds = _ODDS * np.exp(-self._slope * (states + self._slope / 2))
        odd, even = self._odds * offset / 2, self._odds * offset * offset / 2
        self._weights = np.stack([even - odd, self._odds - 2 * even, even + odd], axis=1).reshape(
            flat
        )

    def back(self, step: int, values: Floats) -> Floats:
        return np.asarray(_ONES @ (values.take(self._reach[step]) * self._weights[step]))

    def forward(self, step: int, mass: Floats) -> Floats:
        return total_by(self._reach[step].ravel(), (self._weights[step] * mass).ravel(), len(mass))

    def roll_back(self, run: slice, values: Var, moves: Var) -> Var:
        """Values at the end of a run of steps, taken back to its start."""
        steps = range(run.start, run.stop)
        layers = [values.value]
        for step in reversed(steps):
            layers.append(self.back(step, layers[-1]))
        masses: list[Floats] = []

        def in_values(gradient: Floats) -> Floats:
            if not masses:
                masses.append(gradient)
                for step in steps:
                    masses.append(self.forward(step, masses[-1]))
            return masses[-1]

        def in_moves(gradient: Floats) -> Floats:
            in_values(gradient)
            whole = np.zeros(moves.value.shape)
            whole[run] = self._in_moves(run, np.array(layers[::-1]), np.array(masses[:-1]))
            return whole

        return Var(layers[-1], (values, in_values), (moves, in_moves))

    def _in_moves(self, run: slice, layers: Floats, masses: Floats) -> Floats:
        states = self._nodes.states
        rises = np.diff(layers[1:].ravel())
        place = self._nearest[run] + np.arange(len(masses))[:, None, None] * len(states)
        below, above = rises.take(place - 1), rises.take(place)
        slope = below + (0.5 + self._offset[run]) * (above - below)
        in_landing = slope * self._odds[run] * masses[:, None] / self._nodes.spacing
        by_node = in_landing.sum(axis=1)
        in_slope = -(masses * layers[:-1] * (states + self._slope[run, 0])).sum(axis=1)
        in_spread = in_landing.sum(axis=2) @ _BRANCHES[:, 0]
        return np.stack([by_node @ states, by_node.sum(axis=1), in_spread, in_slope], axis=1)


def smooth_positive(gain: Var) -> tuple[Var, Floats]:
    """max(gain, 0) with its kink spread over the nodes around it, and the share exercised.

    The ramp is convolved with the cubic interpolation kernel. That has no variance, so it removes
    the noise of the kink's position between nodes and adds no bias.
    """
    d = gain.value
    tilt = np.zeros(len(d))
    tilt[1:-1] = (d[2:] - d[:-2]) / 2
    size = np.abs(tilt) + 1e-300
    a = np.minimum(np.abs(d), 2 * size) / size  # the distance to the kink, in nodes
    lift, rate = np.einsum("nkp,np->kn", _RAMP[(a >= 1).astype(np.intp)], np.vander(a, 6))
    lift *= a < 2
    share = np.where(d > 0, 1 + rate, -rate)

    def adjoint(gradient: Floats) -> Floats:
        in_tilt = gradient * (lift - a * rate) * np.sign(tilt) / 2
        whole = gradient * share
        whole[1:] += in_tilt[:-1]
        whole[:-1] -= in_tilt[1:]
        return np.asarray(whole)

    return Var(np.maximum(d, 0.0) + size * lift, (gain, adjoint)), share
