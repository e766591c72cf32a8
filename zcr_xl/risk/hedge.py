"""The ATM straddles that cancel a vega."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.black import NORMAL
from zcr_xl.market.quotes import VolMatrix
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
    # Work in normal vols, so that the hedge does not depend on the unit of the vega.
    per_normal = instrument_vegas(model, NORMAL)
    unit = instrument_vegas(model, vol_type_of(model, vega)) / per_normal
    exposure = by_quote(vega) / unit
    correlation = _correlation(model)
    bought = -exposure
    if buckets is not None:
        chosen = bucket_places(model.vols, buckets)
        bought = np.zeros(len(exposure))
        among = correlation[np.ix_(chosen, chosen)]
        bought[chosen] = np.linalg.solve(among, -correlation[chosen] @ exposure)
    left = exposure + bought
    before, after = (float(risk @ correlation @ risk) for risk in (exposure, left))
    options = np.where(np.arange(len(left)) < len(model.vols.cells), 2.0, 1.0)  # a straddle is two
    traded = "straddle or cap" if model.caps else "straddle"
    return Hedge(
        notionals=as_buckets(
            model, bought / (options * per_normal), f"{traded} notional, + is buy"
        ),
        residual=as_buckets(model, left * unit, vega.unit),
        risk_left=(max(after, 0.0) / before) ** 0.5 if before else 0.0,
    )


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


def _correlation(model: Model) -> Floats:
    caplet = caplet_tenor(model.curves.convention).years
    points = [(expiry.years, tenor.years) for expiry, tenor in model.vols.cells]
    points += [(cap.maturity.tenor.years / 2, caplet) for cap in model.caps]
    logs = np.log(points)
    return np.asarray(np.exp(-np.linalg.norm(logs[:, None] - logs, axis=2) / _REACH))
