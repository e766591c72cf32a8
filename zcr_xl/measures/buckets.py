"""One number for each vol quote, laid out as the matrix is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zcr_xl.measures.table import Table
from zcr_xl.model.marks.typos import on_grid
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Buckets:
    """A vega, a hedge notional or a P&L."""

    unit: str  # such as "per +1 lognormal vol point"
    expiries: tuple[str, ...]
    tenors: tuple[str, ...]
    grid: Floats  # (expiries, tenors); NaN where unquoted
    cap_names: tuple[str, ...]
    caps: Floats
    # For a simulated vega, (streams, quotes): each bucket's sum of squares is its variance. Trades
    # share their random numbers, so it is these that add up, and not the variances.
    noise: NDArray[np.float32] | None = None

    @classmethod
    def of(cls, model: Model, by_quote: Floats, unit: str) -> "Buckets":
        vols = model.vols
        return cls(
            unit=unit,
            expiries=tuple(map(str, vols.expiries)),
            tenors=tuple(map(str, vols.tenors)),
            grid=on_grid(vols, by_quote + 0.0),
            cap_names=tuple(cap.name for cap in model.caps),
            caps=by_quote[len(vols.quoted) :] + 0.0,
        )

    @property
    def by_quote(self) -> Floats:
        return np.concatenate([self.grid[~np.isnan(self.grid)], self.caps])

    @property
    def net(self) -> float:
        """The sum over the grid and the caps."""
        return float(np.nansum(self.grid) + self.caps.sum())

    @property
    def gross(self) -> float:
        return float(np.nansum(np.abs(self.grid)) + np.abs(self.caps).sum())

    @property
    def std_error(self) -> float:
        """The standard error of the noisiest bucket."""
        return 0.0 if self.noise is None else float(np.linalg.norm(self.noise, axis=0).max())

    def table(self, totals: bool = False) -> Table:
        """Caps follow as further rows, in a last column `cap`, so the cells sum to the net."""
        values, down, across = self.grid, self.expiries, self.tenors
        if self.cap_names:
            values = np.pad(values, ((0, len(self.caps)), (0, 1)), constant_values=np.nan)
            values[len(down) :, -1] = self.caps
            down, across = (*down, *self.cap_names), (*across, "cap")
        return Table.matrix(("expiry", "tenor"), down, across, values, self.unit, totals)

    def record(self, totals: bool = True) -> dict[str, object]:
        """For JSON."""
        record = {key: getattr(self, key) for key in ("unit", "expiries", "tenors", "grid")}
        record["caps"] = dict(zip(self.cap_names, self.caps, strict=True))
        return record | {"net": self.net, "gross": self.gross} if totals else record
