"""Finding the smoothest surface that fits the quotes, or else the best one that stays positive.

problem.py states what is minimised. The smaller its regularisation, the closer and rougher the fit.
Every fit is made by `descend`. They differ only in their start and their regularisation.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from zcr_xl.model.calibration.newton import NewtonSystem
from zcr_xl.model.calibration.problem import Problem, TrialSurface
from zcr_xl.numerics.arrays import Floats

_FLAT_START = 0.01
_SIGMA_FLOOR = 5e-4  # the least sigma that is accepted, unless the vols themselves are as low

EXACT_FIT = 1e-13  # a regularisation so small that it leaves errors of about 1e-9 bp
_FALLING_REGULARISATIONS = (*(10.0**-power for power in range(1, 11)), EXACT_FIT)
_HEAVY_REGULARISATIONS = (1.0, 10.0, 1e3, 1e6)  # for a matrix so wild that none of those works
# For each quote, so that it weighs roughness against the mean square error of any size of matrix.
_SMOOTH_REGULARISATION = 0.006
_LEAST_GAIN = 0.9  # a tenth of the regularisation should leave less than this share of the errors

_CURVATURE_SHARES = (1.0, 0.9, 0.5, 0.0)
_MOST_NOT_CONVEX = 16
_ROUNDS, _TRUSTED_ROUNDS, _HALVINGS, _CORRECTIONS = 25, 12, 10, 3
_MODEST = 0.2  # of sigma, at any node

# These are sizes of the largest move in sigma. A Newton step is about a thousandth of the last.
SETTLED, _NEARLY_SETTLED = 1e-8, 3e-5
_STUCK = 1e-6  # a move this small that has stopped shrinking ends the search
_REUSE_FROM = 5e-5  # after a move this small, one Newton system serves several steps
_REACH = 1e-3  # how far from its surface a Newton system may still serve
_REUSE_SHRINK = 0.15  # each of those steps must be less than this share of the one before


@dataclass(frozen=True, eq=False)
class Solution:
    """A surface with its Lagrange multipliers: the result, or one round on the way to it."""

    trial: TrialSurface
    multipliers: Floats  # one for each quote
    regularisation: float
    norms: tuple[float, ...]  # the paper's error norm at the start and after each round

    @property
    def is_exact(self) -> bool:
        return self.regularisation <= EXACT_FIT

    @property
    def is_above_floor(self) -> bool:
        """Whether sigma is everywhere far enough from zero for the surface to be used."""
        floor = min(_SIGMA_FLOOR, self.trial.problem.normal_vols.min() / 2)
        return bool(self.trial.sigma.min() >= floor)

    def newton(self) -> NewtonSystem:
        """The Newton system here, with all of the curvature."""
        return NewtonSystem(self.trial, self.trial.curvature(self.multipliers), self.regularisation)

    def correction(self, newton: NewtonSystem) -> tuple[Floats, Floats]:
        """The changes in sigma and in the multipliers, by a Newton system from a nearby surface."""
        trial = self.trial
        gradient = trial.roughness_gradient + trial.weighted_gradient(self.multipliers)
        return newton.step(gradient, trial.errors - self.regularisation * self.multipliers)

    def next_round(self, trial: TrialSurface, multipliers: Floats) -> "Solution":
        return Solution(trial, multipliers, self.regularisation, (*self.norms, trial.norm))


def start_at(
    problem: Problem, sigma: Floats | float, regularisation: float = EXACT_FIT
) -> Solution:
    trial = problem.at(np.full(problem.dynamics.mesh.shape, sigma))
    return Solution(trial, np.zeros(len(trial.errors)), regularisation, (trial.norm,))


def solve(problem: Problem) -> Solution | None:
    """The exact fit, or else the closest. None if not even a nearly flat surface can be fitted."""
    start = start_at(problem, _FLAT_START)
    return if_above_floor(descend(start)) or _by_lowering_regularisation(start)


def solve_smooth(problem: Problem, sigma: Floats | None = None) -> Solution | None:
    """The fit at a fixed regularisation, which makes it a smooth function of the quotes.

    `sigma` is a surface to start from. A matrix that takes sigma near zero gets a flatter fit.
    """
    fixed = _SMOOTH_REGULARISATION * len(problem.targets)
    flat = float(np.median(problem.normal_vols))
    starts: list[tuple[Floats | float, float]] = [] if sigma is None else [(sigma, fixed)]
    starts += [(flat, fixed), *((flat, heavy) for heavy in _HEAVY_REGULARISATIONS if heavy > fixed)]
    for start in starts:
        if found := if_above_floor(descend(start_at(problem, *start))):
            return found
    return None


def solve_like(problem: Problem, earlier: Solution) -> Solution | None:
    """Fits as closely as an earlier solution did, so that a small move has a small effect."""
    start = start_at(problem, earlier.trial.sigma, earlier.regularisation)
    return if_above_floor(descend(replace(start, multipliers=earlier.multipliers)))


def if_above_floor(found: Solution | None) -> Solution | None:
    return found if found and found.is_above_floor else None


def largest_move(step: Floats) -> float:
    return float(np.abs(step).max())


class _ConvexSystems:
    """Newton systems for a run of rounds, each with as much curvature as leaves it convex.

    A round first tries one share more than the last round could take.
    """

    def __init__(self, first_place: int) -> None:
        self._place, self._not_convex = first_place, 0

    def at(self, state: Solution) -> NewtonSystem | None:
        """None once too many systems were not convex, which means that no minimum is near."""
        curvature = state.trial.curvature(state.multipliers)
        for place in range(max(self._place - 1, 0), len(_CURVATURE_SHARES)):
            self._place, share = place, _CURVATURE_SHARES[place]
            with suppress(np.linalg.LinAlgError):
                newton = NewtonSystem(state.trial, curvature, state.regularisation, share)
                if newton.is_convex:
                    return newton if self._not_convex <= _MOST_NOT_CONVEX else None
            self._not_convex += 1
        return None


def _by_lowering_regularisation(failed: Solution) -> Solution | None:
    """The closest fit that keeps sigma above its floor, where there may be no exact one."""
    problem = failed.trial.problem
    flat = replace(start_at(problem, float(np.median(problem.normal_vols))), norms=failed.norms)
    fits = _ever_closer_fits(flat)
    last = fits[-1] if fits else flat
    if not last.is_exact:
        while len(fits) > 1 and _misfit(fits[-1]) > _LEAST_GAIN * _misfit(fits[-2]):
            fits.pop()  # this rougher surface bought no better fit
    nearly_flat = [replace(flat, regularisation=heavy) for heavy in _HEAVY_REGULARISATIONS]
    for candidate in [*reversed(fits), *nearly_flat]:
        if found := if_above_floor(descend(replace(candidate, norms=last.norms))):
            return found
    return None


def _ever_closer_fits(state: Solution) -> list[Solution]:
    """A rough solution for each regularisation in turn, until one fails or nears zero."""
    fits = []
    for regularisation in _FALLING_REGULARISATIONS:
        start = replace(state, regularisation=regularisation)
        found = if_above_floor(descend(start, _NEARLY_SETTLED))
        if found is None:
            break
        fits.append(state := found)
    return fits


def _misfit(state: Solution) -> float:
    return float(np.linalg.norm(state.trial.errors))


def descend(
    state: Solution, settled: float = SETTLED, nearby: NewtonSystem | None = None
) -> Solution | None:
    """Newton's method with a line search, until sigma moves by less than `settled`.

    `nearby` is the Newton system of a surface near the start. The regularisation stays as it is.
    Returns None if the search does not settle.
    """
    # The first multipliers are off, the more so from nothing. So the curvature comes by degrees.
    systems, last_move = _ConvexSystems(2 if state.multipliers.any() else 4), np.inf
    for round_ in range(_ROUNDS):
        if nearby:
            state, is_solved = _with_same_system(state, nearby, min(last_move, _REACH), settled)
            if is_solved:
                return state
        trial, newton = state.trial, systems.at(state)
        if newton is None:
            return None
        step, multipliers = newton.step(trial.roughness_gradient, trial.errors)
        # The curvature is rough for options of many decades, whose last digits then never settle.
        move = largest_move(step)
        if move < settled or last_move < move < _STUCK:
            return state.next_round(trial.moved(step), multipliers)
        # An exact fit's objective is all errors, so a line search would refuse many a good step.
        is_trusted = state.is_exact and round_ < _TRUSTED_ROUNDS
        is_trusted = is_trusted and bool(np.all(np.abs(step) < _MODEST * trial.sigma))
        found = (trial.moved(step), 1.0) if is_trusted else _line_search(state, newton, step)
        if found is None or found[0].sigma.min() < -_SIGMA_FLOOR:
            return None
        (trial, length), last_move = found, move
        change = length * (multipliers - state.multipliers)
        state = state.next_round(trial, state.multipliers + change)
        nearby = newton if move < _REUSE_FROM else None
    return None


def _with_same_system(
    state: Solution, newton: NewtonSystem, last_move: float, settled: float
) -> tuple[Solution, bool]:
    """Further steps with one Newton system, for as long as each is far shorter than the last.

    Such a step costs a fifth of one with a new system. Returns where the steps led, and whether
    that is the solution.
    """
    while True:
        step, change = state.correction(newton)
        if not largest_move(step) < _REUSE_SHRINK * last_move:
            return state, False
        state = state.next_round(state.trial.moved(step), state.multipliers + change)
        last_move = largest_move(step)
        if last_move < settled / 10:
            return state, True


def _line_search(
    state: Solution, newton: NewtonSystem, step: Floats
) -> tuple[TrialSurface, float] | None:
    """A better surface along the step, and the share of the step that leads to it.

    Where the errors are not linear along the step, it is bent to bring them back.
    """
    trial, regularisation = state.trial, state.regularisation
    to_beat = trial.objective(regularisation) * (1 + 1e-10)
    linear_change = np.tensordot(trial.jacobian, step, 2)
    length = min(1.0, 2 * trial.sigma.max() / largest_move(step))
    for _ in range(_HALVINGS):
        moved = trial.moved(length * step)
        for _ in range(_CORRECTIONS):
            if moved.objective(regularisation) <= to_beat:
                return moved, length
            unforeseen = moved.errors - trial.errors - length * linear_change
            correction = newton.step(np.zeros_like(step), unforeseen)[0]
            if not largest_move(correction) < length * largest_move(step):
                break
            moved = moved.moved(correction)
        if moved.objective(regularisation) <= to_beat:
            return moved, length
        length /= 2
    return None
