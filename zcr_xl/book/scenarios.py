"""Full revaluation under shifts of the quotes. Strikes and dates stay as they are today."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from zcr_xl import limits
from zcr_xl.book.batch import Progress, collect, map_trades
from zcr_xl.errors import ZcrError, about
from zcr_xl.market.cube import SmileMove
from zcr_xl.market.quotes import VolMatrix
from zcr_xl.measures.market_moves import Scenario, Shift
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.implied import NO_SMILE
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.valuation import in_force, value
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet


def _sizes(shift: Shift, count: int) -> Floats:
    if isinstance(shift.size, tuple) and len(shift.size) != count:
        raise ZcrError(f"Shift {shift.name}: it has {len(shift.size)} sizes for {count} quotes.")
    return np.full(count, shift.size, dtype=float)


def shifted_vols(vols: VolMatrix, sizes: Floats) -> VolMatrix:
    """The matrix with each quoted cell moved."""
    rows = [list(row) for row in vols.vols]
    for (row, column, vol), size in zip(vols.quoted, sizes.tolist(), strict=True):
        rows[row][column] = vol + size
    return replace(vols, vols=tuple(map(tuple, rows)))


def shifted_model(model: Model, rates: Shift, vols: Shift) -> Model:
    rate_sizes = _sizes(rates, len(model.curves.quotes))
    vol_sizes = _sizes(vols, len(model.vols.quoted))
    cube = model.cube
    if vols.skew or vols.wings:
        if cube is None:
            raise ZcrError(NO_SMILE)
        cube = cube.moved(SmileMove(vols.skew, vols.wings))
    elif not rate_sizes.any() and not vol_sizes.any():
        return model
    caps = model.caps
    if not isinstance(vols.size, tuple):
        caps = tuple(replace(cap, vol=cap.vol + vols.size) for cap in caps)
    curves, matrix = model.curves.shifted(rate_sizes), shifted_vols(model.vols, vol_sizes)
    return recalibrate(model, curves=curves, vols=matrix, caps=caps, smile=cube)


@single_blas_thread()
def run_scenarios(
    model: Model,
    trades: Sequence[TermSheet],
    rate_shifts: Sequence[Shift],
    vol_shifts: Sequence[Shift],
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> list[Scenario]:
    """The trades' total under every pair of shifts, rates outermost."""
    model, settings_in_force = in_force(model, settings)
    pairs = list(product(rate_shifts, vol_shifts))
    if len(pairs) > limits.SCENARIOS:
        raise ZcrError(
            f"The shifts make {len(pairs):,} scenarios. Give at most {limits.SCENARIOS}."
        )
    dated = []
    for terms in trades:
        with about(f"Trade {terms.id}"):
            dated.append((terms.id, *per_unit(terms, model.curves)))

    def total(market: Model, number: int) -> float:
        def pv(entry: tuple[str, DatedTrade, float]) -> float:
            name, trade, size = entry
            with about(f"Trade {name}"):
                return size * value(market, trade, settings_in_force, risk=False).unit_value.pv

        def report(done: int, count: int) -> None:
            if progress:
                progress(number * count + done, (len(pairs) + 1) * count)

        return sum(collect(map_trades(pv, dated), len(dated), report))

    base, scenarios = total(model, 0), []
    for number, (rates, vols) in enumerate(pairs, 1):
        try:
            market = shifted_model(model, rates, vols)
        except ZcrError as error:
            scenarios.append(Scenario(rates.name, vols.name, None, None, str(error), ()))
            continue
        pv = total(market, number)
        new = tuple(warning for warning in market.warnings if warning not in model.warnings)
        scenarios.append(Scenario(rates.name, vols.name, pv, pv - base, None, new))
    return scenarios
