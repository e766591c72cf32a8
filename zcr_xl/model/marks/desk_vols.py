"""The vol at which a desk marks any ATM option: its matrix, interpolated.

The matrix is bilinear in expiry and tenor, in the type quoted, and flat beyond its edges. A blank
cell stands at the model's own vol. Quoted caps are a further column, at the tenor of their caplets.
Where there is a smile, the cube leads from that vol to the one at any strike.
"""

from dataclasses import dataclass, replace

import numpy as np

from zcr_xl import limits
from zcr_xl.market import black
from zcr_xl.market.cube import Cube
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.quotes import VolType
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.model.calibration.instruments import caplet_tenor
from zcr_xl.model.closed_form.atm_options import AT_ONCE, AtmOptions
from zcr_xl.model.closed_form.struck_prices import SmilePrices, StruckVols, unweighted
from zcr_xl.model.marks import caplet_vols
from zcr_xl.model.marks.cube_vols import CubeVols, Place
from zcr_xl.model.marks.typos import on_grid
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Bools, Floats, hats

_HANDOVER = 1.0  # years past the last quoted caplet, over which caplets pass to the matrix
_VOL_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class Marks:
    """Normal vols of some options, and their derivatives."""

    vols: Floats  # NaN where there is none, as for a lognormal vol on a negative forward
    in_quotes: Floats  # (options, instruments), in the normal vol of each quote
    in_blanks: Floats  # (options, blank cells), in the model's normal vol of each


@dataclass(frozen=True, eq=False)
class StruckMarks:
    """Normal vols at some strikes, (options, strikes)."""

    vols: Floats  # NaN where there is none
    in_atm: Floats  # their derivatives in the vol at the money, with the cube's spreads fixed
    atm: Marks


class DeskVols:
    """A model's quotes, on its own curves or on nearby ones; and its cube, or a nearby one."""

    def __init__(self, model: Model, curves: Curves, cube: Cube | None = None) -> None:
        matrix, today = model.vols, curves.today
        instruments = model.problem.instruments
        if curves is not model.curves:
            instruments = replace(instruments, curves=curves)
        self._curves, self._vol_type = curves, matrix.vol_type
        days = [curves.convention.expiry(today, label.tenor) for label in matrix.expiries]
        self._expiries = times_of(today, days)
        self._tenors = np.array([label.tenor.years for label in matrix.tenors])
        self._cube = CubeVols(cube, curves) if cube else model.cube_vols if model.cube else None
        self._caplets = caplet_vols.from_caps(instruments, self._cube) if model.caps else None

        self._grid = on_grid(matrix, instruments.vols)
        self._quoted = ~np.isnan(self._grid)
        self._blank = ~self._quoted & _within_horizon(self._expiries, self._tenors)
        forwards = np.full(self._grid.shape, np.nan)
        forwards[self._quoted] = instruments.forward[: instruments.swaptions]
        self._blank_jacobian = np.zeros((0, *model.surface.sigma.shape))
        self.blanks: StruckVols | None = None  # the blank cells, in the model
        if self._blank.any():
            blanks, self._blank_jacobian = model.once("blanks", lambda: self._price_blanks(model))
            self.blanks = blanks
            forwards[self._blank], self._grid[self._blank] = self._as_quoted(blanks)
        times = self._expiries[:, None]
        self._normal_slopes = _as_normal(self._vol_type, forwards, self._grid, times)[1]

    def _as_quoted(self, blanks: StruckVols) -> tuple[Floats, Floats]:
        """The forwards of the blank cells on these curves, and their vols in the type quoted."""
        options = blanks.options
        forwards = forwards_and_annuities(self._curves, options.swaps)[0]
        prices = blanks.on(self._curves).ravel() / options.vol_per_price
        return forwards, black.atm_vol(self._vol_type, forwards, prices, options.time)

    def _price_blanks(self, model: Model) -> tuple[StruckVols, Floats]:
        """The model's vols for the blank cells, and their gradients in sigma."""
        matrix, curves = model.vols, model.curves
        cells = [
            (matrix.expiries[row].tenor, matrix.tenors[column].tenor)
            for row, column in np.argwhere(self._blank)
        ]
        options = AtmOptions.of_cells(curves.convention, curves.today, cells)
        priced = SmilePrices(model, options, np.zeros((len(cells), 1)), mix=unweighted)
        still_at_the_money = replace(priced.model_vols(), slopes=np.zeros((len(cells), 1)))
        return still_at_the_money, priced.jacobian

    def marks(self, options: AtmOptions) -> Marks:
        """The desk's vols at the money."""
        down = _weights(self._expiries, options.time)
        across = _weights(self._tenors, options.tenor)
        weights = down[:, :, None] * across[:, None, :]
        quoted = np.where(weights > 0, weights * self._grid, 0.0).sum(axis=(1, 2))
        forwards = forwards_and_annuities(self._curves, options.swaps)[0]
        vols, slopes = _as_normal(self._vol_type, forwards, quoted, options.time)
        in_cells = np.nan_to_num(slopes[:, None, None] * weights / self._normal_slopes)
        marks = Marks(vols, in_cells[:, self._quoted], in_cells[:, self._blank])
        marks = self._with_caps(options, marks) if self._caplets else marks
        return replace(marks, vols=np.where(options.time > AT_ONCE, marks.vols, np.nan))

    def marks_at(self, options: AtmOptions, strikes: Floats) -> StruckMarks:
        """The desk's vols at these strikes, (options, strikes)."""
        atm = self.marks(options)
        if self._cube is None:
            ones = np.ones(strikes.shape)
            return StruckMarks(atm.vols[:, None] * ones, ones, atm)
        forwards = forwards_and_annuities(self._curves, options.swaps)[0]
        place, offsets = Place(options.time, options.tenor, forwards), strikes - forwards[:, None]
        vols, higher = (
            self._cube.normal_vols(place, atm.vols + up, offsets) for up in (0, _VOL_STEP)
        )
        return StruckMarks(vols, np.nan_to_num((higher - vols) / _VOL_STEP), atm)

    def vols_of(self, priced: StruckVols) -> Floats:
        """The marks of options that the model has priced, at their own strikes."""
        return self.marks_at(priced.options, priced.strikes).vols

    def _with_caps(self, options: AtmOptions, matrix: Marks) -> Marks:
        """Blends the caplets' vols in, for short tenors and up to the end of the quoted caps."""
        caplets = self._caplets
        assert caplets is not None
        own = caplet_tenor(self._curves.convention).years
        next_tenor = self._tenors[self._tenors > own].min(initial=1.0 + own)
        share = np.interp(options.tenor, [own, next_tenor], [1.0, 0.0])
        share *= np.interp(options.time - caplets.times[-1], [0.0, _HANDOVER], [1.0, 0.0])
        weights, rest = caplets.weights(options.time), 1 - share
        vols = np.where(share > 0, share * (weights @ caplets.vols), 0.0)
        vols += np.where(rest > 0, rest * matrix.vols, 0.0)
        in_caps = share[:, None] * (weights @ caplets.in_caps)
        in_quotes = np.hstack([rest[:, None] * matrix.in_quotes, in_caps])
        return Marks(vols, in_quotes, rest[:, None] * matrix.in_blanks)

    def through_blanks(self, in_blanks: Floats) -> Floats:
        """From gradients in the blank cells' vols to gradients in sigma."""
        return np.tensordot(in_blanks, self._blank_jacobian, 1)


def desk_vols(model: Model) -> DeskVols:
    return model.once("desk vols", lambda: DeskVols(model, model.curves))


def _within_horizon(expiries: Floats, tenors: Floats) -> Bools:
    return np.add.outer(expiries, tenors) <= limits.HORIZON_YEARS


def _weights(nodes: Floats, points: Floats) -> Floats:
    """Linear interpolation among nodes that may be in any order, (points, nodes)."""
    order = np.argsort(nodes)
    return hats(nodes[order], points)[:, np.argsort(order)]


def _as_normal(
    vol_type: VolType, forwards: Floats, vols: Floats, times: Floats
) -> tuple[Floats, Floats]:
    """The normal vols with the same ATM prices as these vols, and their derivatives in them."""
    if vol_type.name == "normal":
        return vols, np.ones(vols.shape)
    forwards = np.where(forwards + vol_type.shift > 0, forwards, np.nan)
    prices, vegas = black.call(vol_type, forwards, forwards, vols, times)
    to_vol = np.sqrt(2 * np.pi / times)
    return prices * to_vol, vegas * to_vol
