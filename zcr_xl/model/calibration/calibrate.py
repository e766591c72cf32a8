"""From curves and vol quotes to a model (section 6)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import CorrelationQuote, Cube
from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import CapQuote, VolMatrix
from zcr_xl.model.calibration import solver
from zcr_xl.model.calibration.factor_fit import (
    DRAFT_ROUNDS,
    ROUNDS,
    FactorFit,
    fit_factors,
    refuse_unfittable,
)
from zcr_xl.model.calibration.fit import EXACT_BP, Fit, Miss
from zcr_xl.model.calibration.instruments import Instruments, mesh_points
from zcr_xl.model.calibration.loose_fit import solve_within
from zcr_xl.model.calibration.problem import Problem
from zcr_xl.model.calibration.solver import Solution
from zcr_xl.model.dynamics.dynamics import Dynamics
from zcr_xl.model.dynamics.factors import Factors
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.model.marks.typos import check_for_typos, on_grid
from zcr_xl.model.model import Model
from zcr_xl.model.smile.calibration import with_parameters, with_smile
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.settings import MODEL_KEYS, Settings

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
    is_draft: bool = False,
) -> Model:
    """The model on the surface that the settings put in force, with the exact fit as its `fit`.

    The exact surface is the smoothest that reprices the quotes as closely as asked. If every such
    surface has a sigma near zero, it is the closest fit that has not.

    `like` is the model of a nearby market. If its exact fit fell short, this one is made as
    loosely, so that the two differ by the market's move alone. Such a model is only priced on, so
    on the smooth surface it goes without the exact fit, and its `fit` is that surface's own.

    A draft is quicker. It has no exact fit or warnings, and meets correlations to about 0.0001.
    """
    rounds = DRAFT_ROUNDS if is_draft else ROUNDS
    cube = _cube_in_force(settings, vols, smile)
    if correlations:
        refuse_unfittable(settings, correlations)
    model = gaussian = replace(_gaussian(curves, vols, caps, settings, like), cube=cube)
    if correlations:
        model = gaussian = fit_factors(model, correlations, _with_factors, like, rounds)
    if cube:
        remedy = "Give a Smile table in normal vols, or set smile=none."
        model.problem.instruments.check_positive(cube.vol_type, remedy)
        model = with_smile(model, partial(_with_factors_refitted, rounds=rounds))
    model = replace(model, fit=_measured(model))
    if is_draft:
        return model
    if model.is_smooth:
        exact_fit = model.fit if like else _exact_fit(gaussian, model)
        model = replace(model, fit=exact_fit, smooth_fit=model.fit)
    return replace(model, warnings=(*model.warnings, *_fit_warnings(model)))


def _with_factors(model: Model, factors: Factors) -> Model:
    """Sigma is fitted again for these factors. Under a smile, the price ratios stay as they are."""
    problem, settings = model.problem.with_factors(factors), model.settings
    if settings.flat_sigma is not None:
        return replace(model, solution=solver.start_at(problem, settings.flat_sigma))
    is_searched = settings.fit_tolerance and not model.is_smooth
    nearby = None if is_searched else solver.solve_like(problem, model.solution)
    solution = nearby or _solve(problem, settings, None)
    return replace(model, solution=replace(solution, norms=model.solution.norms))


def _with_factors_refitted(model: Model, rounds: int) -> Model:
    """A smile moves sigma, and with it the correlations."""
    if model.correlation_fit is None:
        return model
    fit = FactorFit.of(model)
    sizes = fit.best_sizes(model.surface.sigma, model.correlation_fit.sizes)
    return fit.settle(model, _with_factors, sizes, rounds)


def _exact_fit(gaussian: Model, smooth: Model) -> Fit:
    """How well the exact surface fits, with the smooth model's factors and smile."""
    settings, problem = replace(smooth.settings, surface="exact"), gaussian.problem
    if problem.dynamics != smooth.dynamics:
        problem = problem.with_factors(smooth.dynamics.factors)
    exact = replace(gaussian, settings=settings, solution=_solve(problem, settings, None))
    vol = smooth.stochastic_vol
    return _measured(with_parameters(exact, vol) if vol else exact)


def _measured(model: Model) -> Fit:
    return _fit(model.solution, model.vols, model.caps, model.settings, model.price_ratios)


def _fit_warnings(model: Model) -> list[str]:
    """What the model misses of the matrix, the smile and the correlations."""
    warnings = []
    is_meant_exact = model.fit is not model.smooth_fit and model.settings.flat_sigma is None
    if model.fit.warning and is_meant_exact:
        warnings.append(model.fit.warning)
    if model.smile_fit:
        warnings += [*model.smile_fit.cube.warnings, *model.smile_fit.warnings]
    if model.correlation_fit and model.correlation_fit.warning:
        warnings.append(model.correlation_fit.warning)
    return warnings


def recalibrate(model: Model, **changes: Any) -> Model:
    """The model of a nearby market. The changes are to the arguments of `calibrate`."""
    return calibrate(**_arguments(model) | changes, like=model)


def on_surface(model: Model, settings: Settings) -> Model:
    """The same market's model on the surface that these settings price on.

    It is calibrated afresh, so a price does not depend on where `surface` or `anchor` was given.
    """
    surface = settings.surface_in_force
    if surface == model.settings.surface_in_force:
        return model
    own = replace(model.settings, surface=surface, anchor=True, vega_method="recalibrated")
    arguments: dict[str, Any] = _arguments(model) | {"settings": own}
    return model.once("other surface", lambda: calibrate(**arguments))


def _arguments(model: Model) -> dict[str, Any]:
    """Those with which `calibrate` made this model."""
    return {
        "curves": model.curves,
        "vols": model.vols,
        "settings": model.settings,
        "caps": model.caps,
        "smile": model.cube,
        "correlations": model.correlation_fit.quotes if model.correlation_fit else (),
    }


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
    warnings = []
    if like is None:  # A nearby market's quotes were moved on purpose, and not mistyped.
        typos = check_for_typos(vols, problem.normal_vols, refuse=settings.vol_check)
        warnings = [*curves.warnings, *typos]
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
        solution = _solve(problem, settings, like)
    fit = _fit(solution, vols, caps, settings)
    return Model(curves, vols, caps, settings, solution, fit, tuple(warnings))


def _solve(problem: Problem, settings: Settings, like: Model | None) -> Solution:
    earlier = like.solution if like and _is_same_shape(like.problem, problem) else None
    if settings.surface_in_force == "smooth":
        found = solver.solve_smooth(problem, earlier.trial.sigma if earlier else None)
    else:
        found = _closest(problem, settings.fit_tolerance, earlier)
    if found is None:
        instruments, worst = problem.instruments, int(np.argmax(problem.normal_vols))
        raise ZcrError(
            f"No positive surface comes near these vols. The highest is "
            f"{instruments.names[worst]}, at "
            f"{instruments.vol_type.show(instruments.vols[worst])}. Check vol_type and vol_unit."
        )
    return found


def _is_same_shape(one: Problem, other: Problem) -> bool:
    same_mesh = one.dynamics.mesh.shape == other.dynamics.mesh.shape
    return same_mesh and one.instruments.names == other.instruments.names


def _closest(problem: Problem, tolerance_bp: float, earlier: Solution | None) -> Solution | None:
    """Tries a fit within the tolerance, then one as close as the earlier, then the closest."""
    found = solve_within(problem, tolerance_bp) if tolerance_bp else None
    if found is None and earlier is not None and not earlier.is_exact:
        found = solver.solve_like(problem, earlier)
    return found or solver.solve(problem)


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


def in_force(model: Model, settings: Settings | None) -> tuple[Model, Settings]:
    """The settings of a valuation, and the model on the surface that they price on.

    They must agree with those that made the model.
    """
    if settings is None:
        return model, model.settings
    if (settings.engine == "grid") != model.dynamics.on_lattice:
        raise ZcrError(
            f"Setting engine: {settings.engine} cannot value a model calibrated with "
            f"engine={model.settings.engine}, because the lattice has its own calibration. "
            "Set engine where the model is calibrated."
        )
    for key in MODEL_KEYS:
        name = "factor_count" if key == "factors" else key
        asked, made = getattr(settings, name), getattr(model.settings, name)
        if asked != made:
            raise ZcrError(
                f"Setting {key}: {asked} differs from the model's {made}. "
                f"Set {key} where the model is calibrated."
            )
    return on_surface(model, settings), settings
