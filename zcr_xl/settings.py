"""The settings of the model and of a valuation."""

import math
from dataclasses import dataclass, replace

from zcr_xl import limits
from zcr_xl.errors import ZcrError, suggest

CHOICES = {
    "loading": ("correlation", "paper"),
    "smoothing": ("log", "paper"),
    "engine": ("auto", "mc", "grid"),
    "vega_method": ("recalibrated", "svd"),
    "vega_unit": ("quoted", "normal", "lognormal"),
    "smile": ("auto", "none", "lognormal"),
    "surface": ("smooth", "exact"),
}
DECAYS = 0.5, 100.0  # years
_MOST_LOADING = 3.0  # of the stochastic volatility on any one factor
# The lowest and highest value allowed, and how to write one.
_BOUNDS = {
    "factors": (1, 3, "such as 2"),
    "correlation": (0.0, 1.0, "as a decimal such as 0.85"),
    "correlation_decay": (*DECAYS, "in years, such as 12"),
    "phi": (-89.0, 89.0, "in degrees"),
    "phi_end": (-89.0, 89.0, "in degrees"),
    "flat_sigma": (1e-6, 0.05, "as a decimal such as 0.01"),
    "fit_tolerance": (0.0, 10.0, "in normal bp, such as 0.2"),
    "paths": (256, limits.PATHS, "such as 65536"),
    "seed": (0, 2**32 - 1, "as a whole number"),
    "grid_steps": (1, 365, "in steps a year"),
    "grid_nodes": (21, 1001, "such as 201"),
    "range_days": (1, 92, "in days"),
}
# These shape the calibration, so a valuation cannot change them.
MODEL_KEYS = (
    "factors",
    "loading",
    "correlation",
    "phi",
    "phi_end",
    "smoothing",
    "flat_sigma",
    "vol_check",
    "fit_tolerance",
    "smile",
    "smile_parameters",
    "correlation_decay",
)


@dataclass(frozen=True)
class Settings:
    """Model and valuation settings. Change them with `dataclasses.replace`."""

    factors: int | None = None  # None: two; one on the lattice; three if correlations need it
    loading: str = "correlation"
    correlation: float = 0.85
    phi: float = 30.0
    phi_end: float | None = None
    smoothing: str = "log"
    flat_sigma: float | None = None
    vol_check: bool = True  # refuse a vol that looks like a slipped decimal point
    engine: str = "auto"
    paths: int | None = None  # None: 65,536, or 16,384 where the coupons observe a great deal
    seed: int = 1
    grid_steps: int = 12  # lattice steps a year
    grid_nodes: int = 101  # lattice nodes across ten standard deviations
    range_days: int = 46  # the most days that one observation of range() stands for
    vega_method: str = "recalibrated"
    vega_unit: str = "quoted"
    anchor: bool = True  # correct each trade to the interpolated vols of its own Europeans
    fit_tolerance: float = 0.0  # normal bp, RMS
    smile: str = "auto"  # the Smile table, if there is one
    smile_parameters: tuple[float, ...] | None = None  # None: they are fitted
    correlation_decay: float = 5.5  # years of life over which the factors turn
    surface: str = "smooth"  # the one that anchored trades are simulated on

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            word = getattr(self, key)
            if word not in choices:
                raise ZcrError(f"Setting {key}: '{word}' is not known. {suggest(word, choices)}")
        for key, (low, high, example) in _BOUNDS.items():
            value = getattr(self, key)
            if value is not None and not (math.isfinite(value) and low <= value <= high):
                raise ZcrError(
                    f"Setting {key}: {value:,} is out of range. "
                    f"Give a value from {low:,} to {high:,}, {example}."
                )
        if self.engine == "grid" and self.factors not in (None, 1):
            raise ZcrError(
                f"Setting factors: {self.factors} cannot go with engine=grid, which has one "
                "factor. Set factors=1, or use engine=mc."
            )
        if self.smile_parameters is not None:
            object.__setattr__(self, "smile_parameters", tuple(self.smile_parameters))
            if self.smile != "none":
                _check_smile_parameters(self.smile_parameters, self.factor_count)

    def for_model(self, model: "Settings") -> "Settings":
        """The same valuation's settings, on a model that was made with those."""
        engine = model.engine if "grid" in (self.engine, model.engine) else self.engine
        return replace(self, engine=engine, **{key: getattr(model, key) for key in MODEL_KEYS})

    @property
    def factor_count(self) -> int:
        """The number of factors in force, unless a fit to correlations adds a third."""
        return self.factors or (1 if self.engine == "grid" else 2)

    @property
    def is_anchored(self) -> bool:
        """The two ways of checking against the paper, `flat_sigma` and `svd`, go unanchored."""
        return self.anchor and self.flat_sigma is None and self.vega_method != "svd"

    @property
    def surface_in_force(self) -> str:
        """Only the anchors bring a smooth surface to the quotes, so without them it is exact."""
        return self.surface if self.is_anchored else "exact"


def _check_smile_parameters(values: tuple[float, ...], factors: int) -> None:
    remedy = "Copy them from ZcrFit with show=parameters, or leave it blank to fit them."
    if len(values) != 2 * factors + 3:
        if len(values) in (5, 7, 9):
            remedy += f" These are for factors={(len(values) - 3) // 2}."
        raise ZcrError(
            f"Setting smile_parameters: {len(values)} are given, and factors={factors} takes "
            f"{2 * factors + 3}. {remedy}"
        )
    if not (all(abs(value) <= _MOST_LOADING for value in values) and 0 <= values[-1] <= 1):
        raise ZcrError(
            f"Setting smile_parameters: {', '.join(f'{value:g}' for value in values)} are out of "
            f"range. Each lies within {_MOST_LOADING:g} of zero, and the last from 0 to 1. {remedy}"
        )
