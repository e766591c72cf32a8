"""The vega of a plain callable, taken from the paths that pass near its exercise boundary.

A bond is B = exp(-V . z - |V|^2 / 2), and the gradient in V is -E[B (z + V)] over the paths that
exercise into it. That mean is noisy, because every path brings its own z. Integrating by parts
turns it into

    -E[B x the gradient in z of the indicator of that exercise].

This lives on the exercise boundary alone. A path that is pushed across it gains the swap of that
date, and loses the one that it would have entered later. It gives the shape of the gradient with a
third of the noise. Its overall size is better known from the direct mean, and is taken from there.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines.monte_carlo.block import Block
from zcr_xl.engines.monte_carlo.exercise.swaps import ExerciseSwaps, SwapTotals, places_by_exercise
from zcr_xl.numerics.arrays import Floats, Ints

STATES = 3  # the exercise policy's a, b and c


@dataclass(frozen=True, eq=False)
class Crossings:
    """Each pair of a path and a notice at which the holder was near to deciding otherwise."""

    path: Ints
    exercise: Ints
    later: Ints  # where the path exercises if it waits; the number of exercises if it never does
    push: Floats  # (crossings, STATES): the smoothed gradient of the decision, in that date's state


class BoundaryTotals:
    """Sums over one stream of paths. It takes the place of `ExerciseSwaps.take`."""

    def __init__(self, swaps: ExerciseSwaps, totals: SwapTotals) -> None:
        self._swaps, self._totals, self._count = swaps, totals, len(swaps.swaps)
        # For each due date, and each state of each notice: value x bond x push.
        self._pushed = np.zeros((len(swaps.vols.v), STATES * self._count))
        self.direct_size = 0.0  # the change in value for a relative change in all of sigma

    def take(self, block: Block, stop: Ints, crossings: Crossings) -> None:
        paths = np.tile(crossings.path, 2)
        notices = np.tile(crossings.exercise, 2)
        pushes = np.concatenate([crossings.push, -crossings.push])
        gained_or_lost = np.concatenate([crossings.exercise, crossings.later])
        stopping = places_by_exercise(stop, self._count)
        for exercise, own in enumerate(places_by_exercise(gained_or_lost, self._count)):
            swap, stopped = self._swaps.swaps[exercise], stopping[exercise]
            if not (len(own) or len(stopped)):
                continue
            selection = block.select(np.concatenate([stopped, paths[own]]), swap.logs)
            logs = selection.evaluate(swap.logs)
            bonds = np.exp(logs)
            taken, crossing = slice(len(stopped)), slice(len(stopped), None)
            self._add_taken(exercise, bonds[:, taken], logs[:, taken])
            if len(own):
                self._add_pushed(exercise, bonds[:, crossing], notices[own], pushes[own])

    def _add_taken(self, exercise: int, bonds: Floats, logs: Floats) -> None:
        swap, sums = self._swaps.swaps[exercise], bonds.sum(axis=1)
        self._totals.bonds[exercise] += sums
        # As V grows by a share of itself, the log moves by that share of itself plus its mean.
        means = swap.logs.own[:, 0]
        self.direct_size += swap.values @ (np.einsum("bp,bp->b", bonds, logs) + sums * means)

    def _add_pushed(self, exercise: int, bonds: Floats, notices: Ints, pushes: Floats) -> None:
        swap, first = self._swaps.swaps[exercise], int(notices.min())
        by_notice = np.zeros((len(notices), exercise + 1 - first, STATES))
        by_notice[np.arange(len(notices)), notices - first] = pushes
        sums = bonds @ by_notice.reshape(len(notices), -1)
        columns = slice(STATES * first, STATES * (exercise + 1))
        self._pushed[swap.dues, columns] += swap.values[:, None] * sums

    def in_model(self, states: Floats) -> Floats:
        """The gradient of the holder's value. `states` is (exercises, STATES, steps)."""
        in_v = self._pushed @ states.reshape(STATES * self._count, -1)
        return -self._swaps.vols.in_model(in_v)


def resized(gradients: Floats, sigma: Floats, direct_sizes: Floats) -> Floats:
    """The streams' gradients, with their sizes moved towards those of the direct mean.

    A size is the change in value for a relative change in all of sigma. Each estimate of it counts
    by its own precision: far in the money, it is the direct one that is noisy.
    """
    sizes = gradients[:, : sigma.size] @ sigma.ravel()
    variance, direct_variance = sizes.var(), direct_sizes.var()
    if sizes.mean() ** 2 <= variance or not variance:
        return gradients  # too few crossings for the gradient to have a shape
    moves = (direct_sizes - sizes) * variance / (variance + direct_variance)
    return np.asarray(gradients + moves[:, None] * gradients.mean(axis=0) / sizes.mean())
