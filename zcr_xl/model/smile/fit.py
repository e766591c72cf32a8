"""How well the stochastic volatility reprices the cube, before any anchoring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zcr_xl.market.cube import Cube
from zcr_xl.numerics.arrays import Bools, Floats

GOOD_BP = 2.0  # RMS; a worse fit gets a warning
_CORE_EXPIRIES, _CORE_TENOR, _CORE_OFFSET = (0.99, 15.01), 1.99, 0.010001
_NAMED = 3


@dataclass(frozen=True, eq=False)
class SmileFit:
    """Normal vols, (the cube's cells, its offsets). Errors are model less market."""

    cube: Cube
    market: Floats  # NaN where unquoted
    model: Floats
    negative_butterflies: Bools
    is_fitted: bool  # False where the setting smile_parameters gave the parameters

    @property
    def errors_bp(self) -> Floats:
        return 1e4 * (self.model - self.market)

    @cached_property
    def _near(self) -> Bools:
        """The quotes within 100 bp of the money; or all of a cell's, if it has none so near."""
        quoted = ~np.isnan(self.market)
        near = quoted & (np.abs(self.cube.offsets) <= _CORE_OFFSET)
        return np.where(near.any(axis=1, keepdims=True), near, quoted)

    @cached_property
    def _core(self) -> Bools:
        """The near quotes at expiries of 1Y to 15Y and tenors from 2Y, if there are any."""
        low, high = _CORE_EXPIRIES
        is_core = [
            [low < cell.expiry.tenor.years < high and cell.tenor.tenor.years > _CORE_TENOR]
            for cell in self.cube.cells
        ]
        core = self._near & np.array(is_core)
        return np.asarray(core if core.any() else self._near)

    @property
    def quotes(self) -> int:
        """The number that `rms_error_bp` and `max_error_bp` speak of."""
        return int(self._core.sum())

    @property
    def rms_error_bp(self) -> float:
        return float(np.sqrt(np.mean(self.errors_bp[self._core] ** 2)))

    @property
    def is_good(self) -> bool:
        return self.rms_error_bp <= GOOD_BP

    @property
    def max_error_bp(self) -> float:
        return float(np.abs(self.errors_bp[self._core]).max())

    @property
    def by_cell_bp(self) -> Floats:
        """Each cell's RMS error near the money."""
        squares = np.where(self._near, self.errors_bp**2, 0.0)
        return np.asarray(np.sqrt(squares.sum(axis=1) / np.maximum(self._near.sum(axis=1), 1)))

    def _name(self, cell: int, strike: int) -> str:
        return f"{self.cube.cells[cell].name} at {1e4 * self.cube.offsets[strike]:+g} bp"

    def summary(self) -> str:
        """One line, which names the worst cells of a poor fit."""
        if self.is_good:
            return f"smile within {self.rms_error_bp:.1f} bp RMS"
        errors = np.where(self._core, self.errors_bp, 0.0)
        strikes = np.abs(errors).argmax(axis=1)
        cells = np.argsort(-np.abs(errors).max(axis=1), kind="stable")[:_NAMED]
        named = [f"{self._name(c, strikes[c])} by {errors[c, strikes[c]]:+.1f}" for c in cells]
        return f"The smile is NOT MET, {self.rms_error_bp:.1f} bp RMS: {', '.join(named)}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those that matter only to a trade which leans on the cells named."""
        found = []
        if not self.is_good:
            remedy = "" if self.is_fitted else " Clear smile_parameters to fit them again."
            found.append(f"{self.summary()}. Europeans still take the cube's prices.{remedy}")
        if places := np.argwhere(self.negative_butterflies).tolist():
            named = ", ".join(self._name(*place) for place in places[:_NAMED])
            more = f" and {len(places) - _NAMED} more" if len(places) > _NAMED else ""
            found.append(
                f"Smile: the butterfly has a negative price around {named}{more}. Such quotes "
                "take no part in the fit."
            )
        return tuple(found)
