"""A small illustrative cube, and the public ones."""

from functools import cache

from benchmarks.smile import SMILES
from tests.support.core import T
from tests.support.markets import needs
from tests.support.products import MARKETS
from zcr_xl.market.cube import Cube, SmileQuotes
from zcr_xl.market.quotes import Label, VolType
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import TermSheet

needs_public_cubes = needs(SMILES)

CURVES, VOLS = MARKETS["SOFR"]
OFFSETS = (-0.02, -0.01, -0.005, 0.005, 0.01, 0.02)
_SHAPES = {"1Y": (4.0, 4.5), "2Y": (4.5, 3.4), "5Y": (5.0, 2.0), "10Y": (5.0, 1.2)}
PARAMETERS = {
    1: (0.2, 0.4, 0.25, 0.3, 0.35),
    2: (0.1, 0.1, 0.4, 0.25, 0.1, 0.3, 0.35),
    3: (0.1, 0.1, 0.1, 0.4, 0.2, 0.1, 0.1, 0.3, 0.35),
}


def spread(expiry, offset):
    slope, bend = _SHAPES[expiry]
    return 1e-4 * (slope * 100 * offset + bend * abs(100 * offset) ** 1.7)


CUBE = Cube(
    VolType("normal"),
    tuple(
        SmileQuotes(Label.of(e), Label.of(t), OFFSETS, tuple(spread(e, x) for x in OFFSETS))
        for e in _SHAPES
        for t in ("2Y", "10Y")
    ),
)


@cache
def fitted_model(**settings):
    return calibrate(CURVES, VOLS, Settings(**settings), smile=CUBE)


def model_with_parameters(factors=2, **settings):
    return fitted_model(factors=factors, smile_parameters=PARAMETERS[factors], **settings)


def swaption(expiry, tenor, offset=0.0, *, payer=True, every=None, index="SOFR"):
    fixed = f"ATM{1e4 * offset:+.6f}bp"
    legs = (fixed, index) if payer else (index, fixed)
    right = {"option": "enter", "exercise_frequency": every and T(every)}
    return TermSheet("swaption", (1e4,), T(expiry), T(tenor), *legs, **right)
