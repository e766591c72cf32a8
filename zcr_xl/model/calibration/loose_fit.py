"""The smoothest surface whose error is within `fit_tolerance`.

A heavier regularisation gives a smoother surface and a larger error. So this is a search for the
regularisation at which the error just meets the tolerance.
"""

import math
from dataclasses import replace

import numpy as np

from zcr_xl.model.calibration.problem import Problem
from zcr_xl.model.calibration.solver import (
    EXACT_FIT,
    Solution,
    descend,
    if_above_floor,
    start_at,
)

_HEAVIEST = 1e3  # a regularisation at which the surface is all but flat
_FIRST_STEP, _LEAST_STEP = 0.01, 0.8  # ratios between one regularisation and the next
_NEAR = 1e-7  # how far under the tolerance the error may end, relatively
_ROUNDS = 30


def solve_within(problem: Problem, tolerance_bp: float) -> Solution | None:
    """Returns None if no surface above the floor on sigma is that close to the quotes."""
    too_far = _solved_with(start_at(problem, float(np.median(problem.normal_vols))), _HEAVIEST)
    if too_far is None or _log_excess(too_far, tolerance_bp) <= 0:
        return too_far
    step = _FIRST_STEP
    while step < _LEAST_STEP and too_far.regularisation > EXACT_FIT:
        within = _solved_with(too_far, too_far.regularisation * step)
        if within is None:
            step = math.sqrt(step)  # a usable fit may still lie between the two
        elif _log_excess(within, tolerance_bp) > 0:
            too_far = within
        else:
            return _between(too_far, within, tolerance_bp)
    return None


def _solved_with(state: Solution, regularisation: float) -> Solution | None:
    return if_above_floor(descend(replace(state, regularisation=regularisation)))


def _log_excess(state: Solution, tolerance_bp: float) -> float:
    """The log of the RMS error over the tolerance."""
    return math.log(math.sqrt(np.mean(state.trial.errors_bp**2)) / tolerance_bp + 1e-300)


def _between(too_far: Solution, within: Solution, tolerance_bp: float) -> Solution:
    """The secant method in the log of the regularisation, kept inside the bracket."""
    earlier, latest = too_far, within
    for _ in range(_ROUNDS):
        if _log_excess(within, tolerance_bp) > -2 * _NEAR:
            break
        before, now = (_log_excess(state, tolerance_bp) + _NEAR for state in (earlier, latest))
        share = now / (now - before) if now != before else 0.0
        ratio = earlier.regularisation / latest.regularisation
        regularisation = latest.regularisation * ratio ** np.clip(share, -5.0, 5.0)
        if not within.regularisation < regularisation < too_far.regularisation:
            regularisation = math.sqrt(within.regularisation * too_far.regularisation)
        found = _solved_with(latest, float(regularisation))
        if found is None:
            break
        earlier, latest = latest, found
        if _log_excess(found, tolerance_bp) > 0:
            too_far = found
        else:
            within = found
    return within
