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
    """Brent's method in the log of the regularisation. Each fit starts from the last."""
    from scipy.optimize import brentq  # It is slow to import.

    fits = {math.log(each.regularisation): each for each in (too_far, within)}

    def excess(log: float) -> float:
        found = fits.get(log) or _solved_with([*fits.values()][-1], math.exp(log))
        if found is None:  # This ends the search.
            return 0.0
        fits[log] = found
        return _log_excess(found, tolerance_bp) + _NEAR

    brentq(excess, min(fits), max(fits), xtol=_NEAR, disp=False)
    return fits[max(log for log in fits if _log_excess(fits[log], tolerance_bp) <= 0)]
