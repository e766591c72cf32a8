"""The cube's quotes as normal vols, and those among them that allow an arbitrage."""

from dataclasses import dataclass

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.swaps import check_horizon, forwards_and_annuities
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.closed_form.bachelier import time_value
from zcr_xl.model.closed_form.struck_prices import SmilePrices
from zcr_xl.model.marks.desk_vols import StruckMarks, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Bools, Floats

_LOWEST_STRIKE = 0.3  # of the forward: lower lognormal strikes are all but worthless
_LEAST_BUTTERFLY = -1e-3  # as a probability; rounding of the quotes gives less


def smile_in_model(model: Model, options: AtmOptions, offsets: Floats) -> Floats:
    """The model's own normal vols at these offsets, (options, strikes).

    A smooth surface gives only their shape: as in a price, their level is the matrix's.
    """
    with_the_money = np.column_stack([np.zeros(len(offsets)), offsets])
    at_the_money, vols = np.hsplit(SmilePrices(model, options, with_the_money).vols, [1])
    if not model.is_smooth:
        return vols
    levels = desk_vols(model).marks(options).vols[:, None]
    return np.asarray(vols * np.nan_to_num(levels / at_the_money, nan=1.0))


@dataclass(frozen=True, eq=False)
class QuotedSmile:
    """The cube's quotes as normal vols, (cells, offsets)."""

    options: AtmOptions
    offsets: Floats
    atm: Floats
    vols: Floats  # NaN where unquoted
    marks: StruckMarks

    @classmethod
    def of(cls, model: Model) -> "QuotedSmile":
        cube, curves = model.cube_vols.cube, model.curves
        cells = [(cell.expiry.tenor, cell.tenor.tenor) for cell in cube.cells]
        reach = [expiry.years + tenor.years for expiry, tenor in cells]
        check_horizon(curves, f"Smile {cube.cells[int(np.argmax(reach))].name}", max(reach))
        options = AtmOptions.of_cells(curves.convention, curves.today, cells)
        forwards = forwards_and_annuities(curves, options.swaps)[0]
        offsets = np.tile(cube.offsets, (len(cells), 1))
        marks = desk_vols(model).marks_at(options, forwards[:, None] + offsets)
        atm, vols = marks.atm.vols, marks.vols
        is_quoted = np.array([np.isin(cube.offsets, cell.offsets) for cell in cube.cells])
        if cube.vol_type.name != "normal":
            is_quoted &= offsets > (_LOWEST_STRIKE - 1) * (forwards[:, None] + cube.vol_type.shift)
        if not (is_quoted & np.isfinite(vols)).any():
            raise ZcrError(
                f"Smile: no {cube.vol_type} vol has a price, for the strikes are too near zero or "
                "below it. Quote normal vols, or set smile=none."
            )
        return cls(options, offsets, atm, np.where(is_quoted, vols, np.nan), marks)

    def negative_butterflies(self) -> Bools:
        """The quotes at which the price of a payer is not convex in its strike."""
        found = np.zeros(self.vols.shape, bool)
        for cell, (vols, time) in enumerate(zip(self.vols, self.options.time, strict=True)):
            known = np.flatnonzero(~np.isnan(vols))
            money = int(np.searchsorted(self.offsets[cell, known], 0.0))
            offsets = np.insert(self.offsets[cell, known], money, 0.0)
            deviations = np.insert(vols[known], money, self.atm[cell]) * np.sqrt(time)
            payers = time_value(offsets, deviations) + (-offsets).clip(0)
            bends = np.diff([-1.0, *np.diff(payers) / np.diff(offsets), 0.0]) < _LEAST_BUTTERFLY
            found[cell, known] = np.delete(bends, money) | bends[money]
        return found
