"""The model under a flat sigma with one factor, written out plainly on one LIBOR curve."""

from datetime import timedelta
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from tests.support.core import BOOK, CURVES
from zcr_xl.market.curves import build_curves
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings

SIGMA, RUNS = 0.008, 16
ONE_CURVE = build_curves(
    CURVES.today, CURVES.convention, tuple(q for q in CURVES.quotes if q.curve == "swap")
)
DAYS = CURVES.convention.days


@cache
def flat_model(engine="auto"):
    return calibrate(ONE_CURVE, BOOK.vols, Settings(factors=1, flat_sigma=SIGMA, engine=engine))


def years(day):
    return (day - CURVES.today) / timedelta(365)


def bond(day, due, w):
    """The price on `day` of one unit on `due`, where the Brownian motion then stands at `w`."""
    t, life = years(day), years(due) - years(day)
    forward = ONE_CURVE.discount(due) / ONE_CURVE.discount(day)
    return forward * np.exp(-SIGMA * life * w - SIGMA**2 * t * life * (t + life) / 2)


def deposit(start, months):
    """The fixing date, the end and the accrual of LIBOR from this start."""
    end = DAYS.adjust(DAYS.maturity(start, Tenor(months, "M")))
    return DAYS.shift(start, -2), end, (end - start).days / 360


def libor(start, end, w):
    day = DAYS.shift(start, -2)
    return (bond(day, start, w) / bond(day, end, w) - 1) * 360 / (end - start).days


class Paths:
    """The Brownian motion and the deflator on some days, in independent runs of Sobol points."""

    def __init__(self, days, each=8192):
        days, self.w, self.deflator = sorted(set(days)), {}, {}
        runs = [qmc.Sobol(2 * len(days), rng=seed).random(each) for seed in range(RUNS)]
        moves, wiggles = np.split(ndtri(np.vstack(runs).T + 1e-10), 2)
        w = area = before = 0.0
        for day, move, wiggle in zip(days, moves, wiggles, strict=True):
            t = years(day)
            step = t - before
            area = area + w * step + step**1.5 * (move / 2 + wiggle / 12**0.5)
            w, before = w + step**0.5 * move, t
            self.w[day] = w
            discount = ONE_CURVE.discount(day)
            self.deflator[day] = discount * np.exp(-SIGMA * area - SIGMA**2 * t**3 / 6)

    def libor(self, start, end):
        return libor(start, end, self.w[DAYS.shift(start, -2)])


def mean_and_error(values):
    means = values.reshape(RUNS, -1).mean(axis=1)
    return means.mean(), means.std(ddof=1) / RUNS**0.5
