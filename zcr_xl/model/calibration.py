"""From curves and vol quotes to a model (section 6)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import CorrelationQuote, Cube
from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import CapQuote, VolMatrix
from zcr_xl.model import solver
from zcr_xl.model.correlations import fit_factors, measure, refuse_unfittable
from zcr_xl.model.dynamics import Dynamics
from zcr_xl.model.factors import Factors
from zcr_xl.model.fit import EXACT_BP, Fit, Miss
from zcr_xl.model.instruments import Instruments, mesh_points
from zcr_xl.model.loose_fit import solve_within
from zcr_xl.model.model import Model
from zcr_xl.model.problem import Problem
from zcr_xl.model.smile_calibration import with_smile
from zcr_xl.model.solver import Solution
from zcr_xl.model.surface import Mesh
from zcr_xl.model.typos import check_for_typos, on_grid
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.settings import Settings

_DEFAULTS = Settings()
_HIGHEST_NORMAL_VOL = 0.1


@single_blas_thread()
def calibrate(
    curves: Curves,
    vols: VolMatrix,
    settings: Settings = _DEFAULTS,
    caps: tuple[CapQuote, ...] = (),
    *,
    like: Model | None = None,
    smile: Cube | None = None,
    correlations: tuple[CorrelationQuote, ...] = (),
) -> Model:
    """The smoothest surface that reprices the quotes as closely as asked.

    If every such surface has a sigma near zero, this gives the closest fit that has not.
    `like` is the model of a nearby market. If its fit was not exact, this one is made as loosely,
    so that the two differ by the market's move alone.
    """
    cube, fitted_settings = _cube_in_force(settings, vols, smile), settings
    gaussian = partial(_gaussian, curves, vols, caps, like=like)
    if correlations:
        refuse_unfittable(settings, correlations)
        model, fitted_settings = fit_factors(gaussian, settings, correlations)
    else:
        model = gaussian(settings)
    warnings = model.warnings
    if cube:
        model = _with_cube(model, cube)
    correlation_fit = measure(model, correlations, fitted_settings) if correlations else None
    model = replace(model, settings=settings, correlation_fit=correlation_fit)
    return replace(model, warnings=(*warnings, *_fit_warnings(model)))


def _with_cube(model: Model, cube: Cube) -> Model:
    """Adds the stochastic volatility to a Gaussian model, and measures the fit again."""
    remedy = "Give a Smile table in normal vols, or set smile=none."
    model.problem.instruments.check_positive(cube.vol_type, remedy)
    model = with_smile(replace(model, cube=cube))
    fit = _fit(model.solution, model.vols, model.caps, model.settings, model.price_ratios)
    return replace(model, fit=fit)


def _fit_warnings(model: Model) -> list[str]:
    """What the model misses of the matrix, the smile and the correlations."""
    warnings = []
    if model.fit.warning and model.settings.flat_sigma is None:
        warnings.append(model.fit.warning)
    if model.smile_fit:
        warnings += [*model.smile_fit.cube.warnings, *model.smile_fit.warnings]
    if model.correlation_fit and model.correlation_fit.warning:
        warnings.append(model.correlation_fit.warning)
    return warnings


def recalibrate(model: Model, **changes: Any) -> Model:
    """The model of a nearby market. The changes are to the arguments of `calibrate`."""
    same: dict[str, Any] = {
        "curves": model.curves,
        "vols": model.vols,
        "settings": model.settings,
        "caps": model.caps,
        "smile": model.cube,
        "correlations": model.correlation_fit.quotes if model.correlation_fit else (),
    }
    return calibrate(**same | changes, like=model)


def _cube_in_force(settings: Settings, vols: VolMatrix, table: Cube | None) -> Cube | None:
    """The smile that the settings ask for, if any."""
    if settings.smile == "none":
        return None
    cube = table
    if settings.smile == "lognormal":
        cube = replace(Cube.flat_lognormal(vols), moves=table.moves if table else ())
    if cube is None and settings.smile_parameters:
        raise ZcrError(
            "Setting smile_parameters: there is no smile for them to describe. Give a Smile "
            "table, set smile=lognormal, or leave them out."
        )
    if cube and settings.engine == "grid":
        raise ZcrError(
            "Setting engine: the lattice has no smile. Use engine=auto, or set smile=none."
        )
    return cube


def _gaussian(
    curves: Curves,
    vols: VolMatrix,
    caps: tuple[CapQuote, ...],
    settings: Settings,
    like: Model | None,
) -> Model:
    """The model with no smile. Its warnings are about the inputs, and not yet about the fit."""
    instruments = Instruments.of(curves, vols, caps)
    expiries, tenors = mesh_points(curves, vols, caps, instruments)
    factors = Factors.of(settings, expiries[-1], tenors[-1])
    dynamics = Dynamics(Mesh.around(expiries, tenors), factors, settings.engine == "grid")
    problem = Problem(instruments, dynamics, settings.smoothing)
    warnings = [*curves.warnings]
    warnings += check_for_typos(vols, problem.normal_vols, refuse=settings.vol_check)
    for bad in np.flatnonzero(problem.normal_vols > _HIGHEST_NORMAL_VOL):
        raise ZcrError(
            f"{instruments.names[bad]}: {vols.vol_type.show(instruments.vols[bad])} moves rates "
            f"by over {_HIGHEST_NORMAL_VOL:.0%} a year. Check vol_type and vol_unit."
        )
    if settings.flat_sigma is not None:
        solution = solver.start_at(problem, settings.flat_sigma)
        warnings.append(
            f"flat_sigma={settings.flat_sigma:g} replaces the calibration: prices ignore the "
            "quoted vols, and vega is by svd. It is for validation only."
        )
    else:
        solution = _solve(problem, like, settings.fit_tolerance)
    fit = _fit(solution, vols, caps, settings)
    return Model(curves, vols, caps, settings, solution, fit, tuple(warnings))


def _solve(problem: Problem, like: Model | None, tolerance_bp: float) -> Solution:
    """Tries a fit within the tolerance, then one as close as `like` has, then the closest."""
    found = None
    if tolerance_bp:
        found = solve_within(problem, tolerance_bp)
    if found is None and like is not None and not like.solution.is_exact:
        same_shape = like.dynamics.mesh.shape == problem.dynamics.mesh.shape
        if same_shape and like.problem.instruments.names == problem.instruments.names:
            found = solver.solve_like(problem, like.solution)
    found = found or solver.solve(problem)
    if found is None:
        instruments, worst = problem.instruments, int(np.argmax(problem.normal_vols))
        raise ZcrError(
            f"No positive surface comes near these vols. The highest is "
            f"{instruments.names[worst]}, at "
            f"{instruments.vol_type.show(instruments.vols[worst])}. Check vol_type and vol_unit."
        )
    return found


def _fit(
    solution: Solution,
    vols: VolMatrix,
    caps: tuple[CapQuote, ...],
    settings: Settings,
    ratios: Floats | None = None,
) -> Fit:
    """The errors by quote. Under a smile, `ratios` are the prices over the Gaussian ones."""
    trial, instruments = solution.trial, solution.trial.problem.instruments
    if ratios is not None:
        trial = trial.problem.with_ratios(ratios).at(trial.sigma)
    errors = trial.errors_bp
    labels = [(str(vols.expiries[row]), str(vols.tenors[column])) for row, column, _ in vols.quoted]
    labels += [(cap.name, "cap") for cap in caps]
    worst_first = np.argsort(-np.abs(errors), kind="stable")
    missed = worst_first[: np.count_nonzero(np.abs(errors) >= EXACT_BP)]
    return Fit(
        errors_bp=on_grid(vols, errors),
        cap_errors_bp=errors[instruments.swaptions :],
        quotes=len(errors),
        max_error_bp=float(np.abs(errors).max()),
        rms_error_bp=float(np.sqrt(np.mean(errors**2))),
        sigma_min_bp=1e4 * float(trial.sigma.min()),
        misses=tuple(Miss(*labels[place], float(errors[place])) for place in map(int, missed)),
        norms=solution.norms,
        tolerance_bp=settings.fit_tolerance,
    )
