"""The ATM straddles that cancel a vega, and the swaps that go with them."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import NORMAL
from zcr_xl.market.quotes import VolMatrix
from zcr_xl.market.tenor import Tenor
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.hedge.points import best_points, best_trades, vol_covariance
from zcr_xl.measures.hedge.results import Hedge, HedgeOption
from zcr_xl.measures.hedge.swaps import hedge_swaps
from zcr_xl.measures.vega import instrument_vegas, vol_type_of
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats

# Where to hedge: these expiry and tenor pairs, or the best so many points.
HedgePoints = tuple[tuple[Tenor, Tenor], ...] | int

USUAL_POINTS = 6
_POINTS_SHOWN = 12
_DUST = 1e-9  # of the largest notional


def hedge(
    model: Model,
    vega: Buckets,
    buckets: HedgePoints | None = None,
    key_deltas: Floats | None = None,
) -> Hedge:
    """The straddles and caps that cancel a vega.

    With `buckets`, it trades only those points, in the amounts that leave the least variance of
    P&L. With the book's `key_deltas`, it adds the swaps that cancel the delta of book and hedge.
    """
    # Work in normal vols, so that the hedge does not depend on the unit of the vega.
    per_normal = instrument_vegas(model, NORMAL)
    to_vega_unit = instrument_vegas(model, vol_type_of(model, vega)) / per_normal
    exposure = vega.by_quote / to_vega_unit
    covariance = model.once("vol covariance", lambda: vol_covariance(model))
    count = buckets if isinstance(buckets, int) else 0
    ranked = best_points(covariance, exposure, max(count, _POINTS_SHOWN))
    if not buckets:
        bought = -exposure
    elif isinstance(buckets, int):
        bought = best_trades(covariance, exposure, [[], *ranked][min(buckets, len(ranked))])
    else:
        bought = best_trades(covariance, exposure, bucket_places(model.vols, buckets))

    def risk_left(bought: Floats) -> float:
        before, after = (float(risk @ covariance @ risk) for risk in (exposure, exposure + bought))
        return (max(after, 0.0) / before) ** 0.5 if before else 0.0

    # A straddle is two options, and a cap is one.
    options = np.where(np.arange(len(bought)) < len(model.vols.cells), 2.0, 1.0)
    notionals = bought / (options * per_normal)
    premiums = notionals * options * model.problem.targets
    traded = "straddle or cap" if model.caps else "straddle"
    return Hedge(
        vega=vega,
        is_in_every_quote=not buckets,
        notionals=Buckets.of(model, notionals, f"{traded} notional, + is buy"),
        residual=Buckets.of(model, (exposure + bought) * to_vega_unit, vega.unit),
        risk_left=risk_left(bought),
        options=_tickets(model, notionals, bought * to_vega_unit, premiums),
        swaps=() if key_deltas is None else hedge_swaps(model, key_deltas, notionals),
        risk_by_points=tuple(
            risk_left(best_trades(covariance, exposure, chosen))
            for chosen in ranked[:_POINTS_SHOWN]
        ),
    )


def _tickets(
    model: Model, notionals: Floats, vegas: Floats, premiums: Floats
) -> tuple[HedgeOption, ...]:
    matrix, quoted = model.vols, model.problem.instruments
    names = [f"{matrix.cell_name(row, column)} straddle" for row, column, _ in matrix.quoted]
    names += [cap.name for cap in model.caps]
    strikes = quoted.strike[np.searchsorted(quoted.quote, np.arange(len(names)))]
    numbers = np.column_stack([strikes, notionals, vegas, premiums]).tolist()
    traded = np.flatnonzero(np.abs(notionals) > _DUST * np.abs(notionals).max())
    return tuple(HedgeOption(names[place], *numbers[place]) for place in traded.tolist())


def bucket_places(vols: VolMatrix, buckets: Sequence[tuple[Tenor, Tenor]]) -> list[int]:
    """Where the buckets are among the quoted cells. One that is not quoted is refused."""
    cells = vols.cells
    for expiry, tenor in buckets:
        if (expiry, tenor) not in cells:
            gaps = [abs(e.years - expiry.years) + abs(t.years - tenor.years) for e, t in cells]
            near = cells[int(np.argmin(gaps))]
            raise ZcrError(
                f"Setting buckets: {expiry} x {tenor} is not quoted. "
                f"Name a quoted cell, such as {near[0]} x {near[1]}."
            )
    return sorted({cells.index(bucket) for bucket in buckets})
