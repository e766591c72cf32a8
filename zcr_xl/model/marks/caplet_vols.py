"""Caplet vols stripped from the quoted caps: one normal vol from each maturity to the next."""

from dataclasses import dataclass

import numpy as np

from zcr_xl.market import black
from zcr_xl.market.quotes import VolType
from zcr_xl.model.calibration.instruments import Instruments, caplet_tenor
from zcr_xl.model.marks.cube_vols import CubeVols, Place
from zcr_xl.numerics.arrays import Floats, hats, total_by

_LOGNORMAL = VolType("lognormal")
_ROUNDS, _SOLVED = 30, 1e-13
_VOL_STEP = 1e-7
_LOWEST = 1e-5  # a caplet vol this low means that the caps contradict each other


@dataclass(frozen=True, eq=False)
class CapletVols:
    times: Floats  # of the caplets, rising
    vols: Floats  # normal and at the money; NaN if the caps cannot be stripped
    in_caps: Floats  # (times, caps): their derivatives in the caps' own normal vols

    def weights(self, times: Floats) -> Floats:
        """Linear interpolation between the caplets, so that a vol does not jump as a trade ages."""
        return hats(self.times, times)


def from_caps(instruments: Instruments, cube: CubeVols | None = None) -> CapletVols:
    """The vols at which the model's caplets add up to each cap's price."""
    first = instruments.swaptions
    cap, time = instruments.quote[first:] - first, instruments.time[first:]
    count = int(cap[-1]) + 1
    ends = np.unique([time[cap == each].max() for each in range(count)])
    in_span = np.searchsorted(ends, time)[:, None] == np.arange(len(ends))
    of_cap = cap == np.arange(count)[:, None]
    targets = instruments.black(instruments.vol_type, instruments.vols)[0]
    normal_vols = instruments.implied(black.NORMAL, targets)
    normal_vegas = instruments.black(black.NORMAL, normal_vols)[1][first:]

    annuity = instruments.annuity[first:]
    vols = np.full(len(ends), normal_vols[first:].mean())
    for _ in range(_ROUNDS):
        prices, vegas = _caplets(instruments, cube, in_span @ vols)
        errors = (total_by(cap, annuity * prices, count) - targets[first:]) / normal_vegas
        slopes = (of_cap * annuity * vegas) @ in_span / normal_vegas[:, None]
        inverse = np.linalg.pinv(slopes)
        step = -inverse @ errors
        vols = np.maximum(vols + step, vols / 2)
        if np.abs(step).max() < _SOLVED:
            break
    if vols.min() < _LOWEST or not np.abs(step).max() < _SOLVED:
        vols = np.full(len(ends), np.nan)
    times = np.unique(time)
    span = np.searchsorted(ends, times)
    return CapletVols(times, vols[span], inverse[span])


def _caplets(instruments: Instruments, cube: CubeVols | None, atm: Floats) -> tuple[Floats, Floats]:
    """Each caplet's price for a unit of annuity, and its derivative in its vol at the money."""
    first = instruments.swaptions
    forward, strike = instruments.forward[first:], instruments.strike[first:]
    time = instruments.time[first:]
    if cube is None:
        # In a Gaussian model it is the period's growth, 1 + accrual * rate, that is lognormal.
        shift = 1 / instruments.swaps.fixed_accrual[-len(time) :]
        level = forward + shift
        prices, vegas = black.call(_LOGNORMAL, level, strike + shift, atm / level, time)
        return prices, vegas / level
    tenor = np.full(len(time), caplet_tenor(instruments.curves.convention).years)
    place, offsets = Place(time, tenor, forward), (strike - forward)[:, None]
    vols, higher = (cube.normal_vols(place, atm + up, offsets)[:, 0] for up in (0, _VOL_STEP))
    prices, vegas = black.call(black.NORMAL, forward, strike, vols, time)
    return prices, vegas * (higher - vols) / _VOL_STEP
