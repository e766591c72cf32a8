"""The ATM straddles that cancel a vega."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import NORMAL
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.instruments import caplet_tenor
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.results import Buckets, Hedge
from zcr_xl.risk.vega import as_buckets, by_quote, instrument_vegas, vol_type_of

# An assumption, not a fit: normal vols all move alike, and two of them are correlated by
# exp(-distance / 5), with distance measured in log expiry and log tenor. 1Y x 10Y and 10Y x 10Y
# are then 0.63 correlated, and 4Y x 5Y and 5Y x 5Y 0.96.
_REACH = 5.0


def hedge(
    model: Model, vega: Buckets, buckets: Sequence[tuple[Tenor, Tenor]] | None = None
) -> Hedge:
    """With `buckets`, the trades in those points alone that leave the least variance of P&L."""
    vols = model.vols
    cells = [(vols.expiries[row].tenor, vols.tenors[col].tenor) for row, col, _ in vols.quoted]
    # Work in normal vols, so that the hedge does not depend on the unit of the vega.
    per_normal = instrument_vegas(model, NORMAL)
    unit = instrument_vegas(model, vol_type_of(model, vega)) / per_normal
    exposure = by_quote(vega) / unit
    correlation = _correlation(model, cells)
    bought = -exposure
    if buckets is not None:
        chosen = sorted({_place(cells, bucket) for bucket in buckets})
        bought = np.zeros(len(exposure))
        among = correlation[np.ix_(chosen, chosen)]
        bought[chosen] = np.linalg.solve(among, -correlation[chosen] @ exposure)
    left = exposure + bought
    before, after = (float(risk @ correlation @ risk) for risk in (exposure, left))
    options = np.where(np.arange(len(left)) < len(cells), 2.0, 1.0)  # a straddle is two
    return Hedge(
        notionals=as_buckets(model, bought / (options * per_normal), "straddle notional, + is buy"),
        residual=as_buckets(model, left * unit, vega.unit),
        risk_left=(max(after, 0.0) / before) ** 0.5 if before else 0.0,
    )


def _place(cells: list[tuple[Tenor, Tenor]], bucket: tuple[Tenor, Tenor]) -> int:
    if bucket in cells:
        return cells.index(bucket)
    expiry, tenor = bucket
    near = min(cells, key=lambda c: abs(c[0].years - expiry.years) + abs(c[1].years - tenor.years))
    raise ZcrError(
        f"Setting buckets: {expiry} x {tenor} is not quoted in the vol matrix. "
        f"The nearest that is, is {near[0]} x {near[1]}."
    )


def _correlation(model: Model, cells: list[tuple[Tenor, Tenor]]) -> Floats:
    caplet = caplet_tenor(model.curves.convention).years
    points = [(expiry.years, tenor.years) for expiry, tenor in cells]
    points += [(cap.maturity.tenor.years / 2, caplet) for cap in model.caps]
    logs = np.log(points)
    return np.asarray(np.exp(-np.linalg.norm(logs[:, None] - logs, axis=2) / _REACH))
