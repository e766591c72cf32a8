"""Finding the smoothest surface that fits, or else the best healthy one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from zcr_xl.model.problem import Newton, Problem, Trial
from zcr_xl.numerics.arrays import Floats

_START = 0.01
_HEALTHY = 5e-4  # the least sigma, unless the vols themselves are as low as that
EXACT_SLACK = 1e-13  # a slack that leaves errors of about 1e-9 bp
_SLACKS = (*(10.0**-power for power in range(1, 11)), EXACT_SLACK)
_STIFFER = (1.0, 10.0, 1e3, 1e6)  # for a matrix so wild that the first slack is already too tight
_CURVATURES = (1.0, 0.9, 0.5, 0.0)
_DIRECT_ROUNDS, _ROUNDS, _HALVINGS = 14, 25, 10
SETTLED, _NEARLY = 1e-8, 3e-5  # moves in sigma; the next would be about a thousandth of the last
_CLOSE, _FINISHED = 5e-5, 1e-9  # the moves in sigma between which a Newton system is used again
_QUICK_SHRINK = 0.15
_STUCK = 1e-6  # a move this small that has stopped shrinking
_MOST_FAILURES = 16
_STALLED = 0.9  # a tenth of the slack should cut the errors by more than this


@dataclass(frozen=True, eq=False)
class Solution:
    trial: Trial
    multipliers: Floats
    slack: float
    norms: tuple[float, ...]

    @property
    def is_tight(self) -> bool:
        return self.slack <= EXACT_SLACK

    @property
    def is_healthy(self) -> bool:
        floor = min(_HEALTHY, self.trial.problem.normal_vols.min() / 2)
        return bool(self.trial.sigma.min() >= floor)

    def newton(self) -> Newton:
        return Newton(self.trial, self.trial.curvature(self.multipliers), self.slack)

    def correction(self, newton: Newton) -> tuple[Floats, Floats]:
        """The changes in sigma and in the multipliers, by a Newton system from a nearby surface."""
        trial = self.trial
        gradient = trial.adjoint + trial.weighted_gradient(self.multipliers)
        return newton.step(gradient, trial.errors - self.slack * self.multipliers)

    def after(self, trial: Trial, multipliers: Floats) -> "Solution":
        return Solution(trial, multipliers, self.slack, (*self.norms, trial.norm))


def start_at(problem: Problem, sigma: Floats | float, slack: float = EXACT_SLACK) -> Solution:
    trial = problem.at(np.full(problem.dynamics.mesh.shape, sigma))
    return Solution(trial, np.zeros(len(trial.errors)), slack, (trial.norm,))


def solve(problem: Problem) -> Solution | None:
    """None if not even a nearly flat surface can be fitted."""
    start = start_at(problem, _START)
    return _direct(start) or _by_tightening(start)


def solve_like(problem: Problem, earlier: Solution) -> Solution | None:
    """Refit with an earlier fit's slack, so that a small move in the market is a small move."""
    start = start_at(problem, earlier.trial.sigma, earlier.slack)
    found = descend(replace(start, multipliers=earlier.multipliers), SETTLED)
    return found if found and found.is_healthy else None


def _newtons(first_place: int = 0) -> Callable[[Solution], Newton | None]:
    """Newton systems for a run of rounds, with the curvature scaled down until each is convex.

    Gives None once the run has had to scale it down too often: no minimum is near.
    """
    place, failures = first_place, 0

    def newton_at(state: Solution) -> Newton | None:
        nonlocal place, failures
        curvature = state.trial.curvature(state.multipliers)
        for place in range(max(place - 1, 0), len(_CURVATURES)):  # noqa: B020
            with suppress(np.linalg.LinAlgError):
                newton = Newton(state.trial, curvature, state.slack, _CURVATURES[place])
                if newton.is_convex:
                    return newton if failures <= _MOST_FAILURES else None
            failures += 1
        return None

    return newton_at


def _direct(state: Solution) -> Solution | None:
    """Full Newton steps to the exact fit. A smooth matrix needs nothing more."""
    newton_at = _newtons(first_place=len(_CURVATURES))  # the first multipliers are far from right
    for round_ in range(_DIRECT_ROUNDS):
        trial, newton = state.trial, newton_at(state)
        if newton is None:
            return None
        step, multipliers = newton.step(trial.adjoint, trial.errors)
        lowest = (trial.sigma + step).min()
        if not np.abs(step).max() < 10 * _START or lowest < (-_START if round_ < 2 else 0):
            return None
        state = state.after(trial.problem.at(trial.sigma + step), multipliers)
        if np.abs(step).max() < SETTLED:
            return state if state.is_healthy else None
        if np.abs(step).max() < _CLOSE:
            state, is_finished = _finish(state, newton, np.abs(step).max())
            if is_finished:
                return state if state.is_healthy else None
    return None


def _finish(state: Solution, newton: Newton, last_move: float) -> tuple[Solution, bool]:
    """Further steps with the same Newton system, for as long as each is far shorter than the last.

    Such a step costs a fifth of one with a new system. Returns where they led, and whether that is
    the solution.
    """
    while last_move >= _FINISHED:
        step, change = state.correction(newton)
        move = np.abs(step).max()
        if not move < _QUICK_SHRINK * last_move:
            return state, False
        trial = state.trial.problem.at(state.trial.sigma + step)
        state, last_move = state.after(trial, state.multipliers + change), move
    return state, True


def _by_tightening(state: Solution) -> Solution | None:
    """Lower the slack step by step, for as long as the surface stays healthy."""
    level = float(np.median(state.trial.problem.normal_vols))
    start = state = replace(start_at(state.trial.problem, level), norms=state.norms)
    path: list[Solution] = []
    for slack in _SLACKS:
        found = descend(replace(state, slack=slack), _NEARLY)
        if found is None or not found.is_healthy:
            break
        path.append(state := found)
    if not state.is_tight:
        while len(path) > 1 and _misfit(path[-1]) > _STALLED * _misfit(path[-2]):
            path.pop()  # a rougher surface that bought no better fit
    for candidate in [*reversed(path), *(replace(start, slack=slack) for slack in _STIFFER)]:
        found = descend(replace(candidate, norms=state.norms), SETTLED)
        if found and found.is_healthy:
            return found
    return None


def _misfit(state: Solution) -> float:
    return float(np.linalg.norm(state.trial.errors))


def descend(state: Solution, settled: float) -> Solution | None:
    """Newton's method with a line search, at one slack. None if it does not settle."""
    newton_at, last = _newtons(), np.inf
    for _ in range(_ROUNDS):
        trial, newton = state.trial, newton_at(state)
        if newton is None:
            return None
        step, multipliers = newton.step(trial.adjoint, trial.errors)
        # The curvature is rough for options of many decades, whose last digits then never settle.
        size = np.abs(step).max()
        if size < settled or last < size < _STUCK:
            return state.after(trial.problem.at(trial.sigma + step), multipliers)
        found = _search(state, newton, step)
        if found is None or found[0].sigma.min() < -_HEALTHY:
            return None
        (trial, length), last = found, size
        state = state.after(trial, state.multipliers + length * (multipliers - state.multipliers))
    return None


def _search(state: Solution, newton: Newton, step: Floats) -> tuple[Trial, float] | None:
    """A better trial along the step, bent back onto the constraints where they curve away."""
    trial, problem = state.trial, state.trial.problem
    merit = trial.merit(state.slack) * (1 + 1e-10)
    change = np.tensordot(trial.jacobian, step, 2)
    length = min(1.0, 2 * trial.sigma.max() / np.abs(step).max())
    for _ in range(_HALVINGS):
        moved = problem.at(trial.sigma + length * step)
        for _ in range(3):
            if moved.merit(state.slack) <= merit:
                return moved, length
            surprise = moved.errors - trial.errors - length * change
            correction = newton.step(np.zeros_like(step), surprise)[0]
            if not np.abs(correction).max() < length * np.abs(step).max():
                break
            moved = problem.at(moved.sigma + correction)
        if moved.merit(state.slack) <= merit:
            return moved, length
        length /= 2
    return None
