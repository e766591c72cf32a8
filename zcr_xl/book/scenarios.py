"""Full revaluation under shifts of the quotes. Strikes and dates stay as they are today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from zcr_xl import limits
from zcr_xl.book.batch import Progress, collect, map_trades
from zcr_xl.errors import ZcrError, about
from zcr_xl.market.cube import SmileMove
from zcr_xl.market.quotes import Shift, VolMatrix
from zcr_xl.measures.results import BookResult, TradeResult
from zcr_xl.measures.table import Table, numbers, texts
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.implied import smile_fit_of
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings


@dataclass(frozen=True)
class Scenario:
    """One full revaluation. Where it cannot be made, `error` says why and the numbers are None."""

    rate_shift: str
    vol_shift: str
    pv: float | None
    change: float | None
    error: str | None
    warnings: tuple[str, ...]  # such as a fit that is no longer exact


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
        cube = smile_fit_of(model).cube.moved(SmileMove(vols.skew, vols.wings))
    elif not rate_sizes.any() and not vol_sizes.any():
        return model
    caps = model.caps
    if not isinstance(vols.size, tuple):
        caps = tuple(replace(cap, vol=cap.vol + vols.size) for cap in caps)
    curves, matrix = model.curves.shifted(rate_sizes), shifted_vols(model.vols, vol_sizes)
    return recalibrate(model, curves=curves, vols=matrix, caps=caps, smile=cube)


def shift_pairs(rates: Sequence[Shift], vols: Sequence[Shift]) -> list[tuple[Shift, Shift]]:
    """Every pair, with rates outermost."""
    if len(rates) * len(vols) > limits.SCENARIOS:
        raise ZcrError(
            f"rate_shifts and vol_shifts make {len(rates) * len(vols):,} scenarios, and the limit "
            f"is {limits.SCENARIOS}. Give fewer."
        )
    return list(product(rates, vols))


@single_blas_thread()
def run_scenarios(
    book: BookResult,
    pairs: Sequence[tuple[Shift, Shift]],
    settings: Settings,
    progress: Progress | None = None,
) -> list[Scenario]:
    """The total of the trades that were priced, under each pair of shifts."""
    model, trades = book.model, book.priced

    def pv(market: Model, trade: TradeResult) -> float:
        with about(f"Trade {trade.id}"):
            return Valuation.of(model, trade.trade, settings, trade.terms.size).on(market).pv

    def total(market: Model, number: int) -> float:
        def report(done: int, count: int) -> None:
            if progress:
                progress(number * count + done, (len(pairs) + 1) * count)

        return sum(collect(map_trades(partial(pv, market), trades), len(trades), report))

    base, scenarios = total(model, 0), []
    for number, (rates, vols) in enumerate(pairs, 1):
        try:
            market = shifted_model(model, rates, vols)
        except ZcrError as error:
            scenarios.append(Scenario(rates.name, vols.name, None, None, str(error), ()))
            continue
        moved = total(market, number)
        new = tuple(warning for warning in market.warnings if warning not in model.warnings)
        scenarios.append(Scenario(rates.name, vols.name, moved, moved - base, None, new))
    return scenarios


def scenario_table(runs: Sequence[Scenario]) -> Table:
    columns = [*texts("vol_shift"), *numbers("pv", "change"), *texts("warnings", "error")]
    records = ((r.rate_shift, vars(r) | {"warnings": " ".join(r.warnings) or None}) for r in runs)
    return Table.of("rate_shift", columns, records)
