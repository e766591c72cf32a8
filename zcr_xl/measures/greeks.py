"""Delta, gamma, vega and theta, for moves of the whole market."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from zcr_xl.errors import ZcrError, about
from zcr_xl.measures.delta import net_delta
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Table, numbers, texts
from zcr_xl.measures.vega import trade_vega
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing.ageing import Aged, aged
from zcr_xl.pricing.bumps import BASIS_POINT
from zcr_xl.pricing.cautions.caution import Caution, if_noisy
from zcr_xl.pricing.valuation import Valuation

# Gamma's move each way in bp, by engine. A simulation needs a wide one to stand out from its noise.
# Lognormal vols have no price below zero, so low rates take the first that they can.
_GAMMA_MOVES = {"closed_form": (1.0,), "grid": (5.0, 1.0), "mc": (25.0, 10.0, 2.0)}


@dataclass(frozen=True)
class Greeks:
    """Rates move in parallel with the quoted vols unchanged, and vols move in parallel."""

    delta: float  # for +1 bp
    gamma: float  # the change in delta for +1 bp
    vega: float
    theta: float  # to the next business day, on unchanged quotes, with the cash paid


def _greeks(valuation: Valuation) -> Greeks:
    theta, vega = valuation.once(next_day).gain, valuation.once(trade_vega).net
    return Greeks(net_delta(valuation), gamma(valuation), vega, theta)


def gamma(valuation: Valuation) -> float:
    *wider, narrowest = _GAMMA_MOVES[valuation.unit_value.engine]
    for move in wider:
        with suppress(ZcrError):
            return _bend(valuation, move)
    with about(f"gamma, with rates moved by {narrowest:g} bp"):
        return _bend(valuation, narrowest)


def _bend(valuation: Valuation, move: float) -> float:
    down, up = (valuation.on(_shifted(valuation.model, bp)).pv for bp in (-move, move))
    return (up - 2 * valuation.pv + down) / move**2


def _shifted(model: Model, bp: float) -> Model:
    shifts = np.full(len(model.curves.quotes), bp * BASIS_POINT)
    return model.once(
        ("shifted", bp), lambda: recalibrate(model, curves=model.curves.shifted(shifts))
    )


def next_day(valuation: Valuation) -> Aged:
    curves = valuation.model.curves
    with about("theta"):
        return aged(valuation, curves.convention.days.shift(curves.today, 1))


def _noisy_theta(valuation: Valuation, greeks: Greeks) -> list[Caution]:
    noise = valuation.std_error_of_change(valuation.once(next_day).valuation)
    return if_noisy("theta", greeks.theta, noise)


def _table(results: Results[Greeks]) -> Table:
    columns = [*numbers("delta", "gamma", "vega", "theta"), *texts("warnings", "error")]
    note = (
        "Delta is per +1 bp in all rates, and gamma is the change in delta for +1 bp. Vega is the "
        "sum of its grid. Theta runs to the next business day, on unchanged quotes, with the cash "
        "paid."
    )
    return results.by_trade(columns, note=note)


GREEKS = Measure("greeks", _greeks, _table, cautions=_noisy_theta)
