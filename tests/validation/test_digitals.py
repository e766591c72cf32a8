"""Rates in arrears, and digitals, against their closed forms under a flat sigma."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import T
from tests.support.references.ho_lee import (
    DAYS,
    ONE_CURVE,
    SIGMA,
    bond,
    deposit,
    flat_model,
    libor,
    years,
)
from zcr_xl.market.dates import accrual

ROW = {"id": "a", "notional": "10000", "start": "5Y", "end": "3Y", "receive_frequency": "1Y"}


def libor_in_arrears(flow):
    """Its growth factor is lognormal, and a martingale if paid at the deposit's own end."""
    day, end, length = deposit(flow.end, 12)
    growth = ONE_CURVE.discount(flow.end) / ONE_CURVE.discount(end)
    convexity = SIGMA**2 * years(day) * (years(end) - years(flow.end)) ** 2
    return (growth * np.exp(convexity) - 1) / length


def chance_above(strike, rate, start, payment):
    """With one factor a rate rises with w, which is normal under the payment date's measure."""
    t = years(DAYS.shift(start, -2))
    barrier = brentq(lambda w: rate(start, w) - strike, -40, 40)
    return ndtr((-SIGMA * t * (years(payment) - t / 2) - barrier) / t**0.5)


def libor_12m(start, w):
    return libor(start, deposit(start, 12)[1], w)


def cms_10y(start, w):
    day, dates = (
        DAYS.shift(start, -2),
        DAYS.schedule(start, DAYS.maturity(start, T("10Y")), T("6M")),
    )
    annuity = sum(accrual("30/360", a, b) * bond(day, b, w) for a, b in pairwise(dates))
    return (bond(day, start, w) - bond(day, dates[-1], w)) / annuity


def in_advance(strike, flow):
    return chance_above(strike, lambda start, w: libor(start, flow.end, w), flow.start, flow.end)


# Each formula, and its expected rate for a period.
CASES = {
    "arrears(LIBOR12M)": libor_in_arrears,
    "if(LIBOR12M > 3%, 5%, 0)": lambda flow: 0.05 * in_advance(0.03, flow),
    "if(arrears(LIBOR12M) >= 6%, 5%, 1%)": lambda flow: (
        0.01 + 0.04 * chance_above(0.06, libor_12m, flow.end, flow.end)
    ),
    "if(arrears(CMS10Y) < 2.65%, 6%, 0)": lambda flow: (
        0.06 * (1 - chance_above(0.0265, cms_10y, flow.end, flow.end))
    ),
    "if(2.9% < LIBOR12M < 3%, 50%, 0)": lambda flow: (
        0.5 * (in_advance(0.029, flow) - in_advance(0.03, flow))
    ),
    # Neither of these is linear in its digital.
    "max(if(LIBOR12M > 3%, 5%, 0), 4%)": lambda flow: 0.04 + 0.01 * in_advance(0.03, flow),
    "if(LIBOR12M < 2.8%, 0, if(LIBOR12M < 3%, 9%, 1%))": lambda flow: (
        0.09 * in_advance(0.028, flow) - 0.08 * in_advance(0.03, flow)
    ),
}


@pytest.mark.parametrize("formula", CASES)
def test_the_value_is_the_closed_forms(formula):
    found = assess(flat_model(), typed(ROW, receive=formula))
    expected = sum(CASES[formula](f) * f.notional * f.accrual * f.discount for f in found.cashflows)
    assert abs(found.pv - expected) < 3 * found.std_error
    on_lattice = assess(flat_model("grid"), typed(ROW, receive=formula), risk=False)
    assert on_lattice.pv == pytest.approx(expected, rel=0.005)
