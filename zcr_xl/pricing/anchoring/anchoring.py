"""What anchoring adds to a valuation.

The surface carries the shape of the vols, and the anchors carry their level. A trade's anchors are
options on its own dates. It is valued on the surface nearest to the model's that gives them the
desk's vols. Its gradient is then replicated by h, a portfolio of the anchors. That part of the vega
goes straight to the cells around each anchor, and only what h misses goes through the calibration.

`atm_anchoring.py` does this with no smile, and `smile_anchoring.py` with one.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines.engine_result import Gradient
from zcr_xl.market.curves import Curves
from zcr_xl.model.closed_form.atm_options import ModelVols
from zcr_xl.model.closed_form.struck_prices import StruckVols
from zcr_xl.model.marks.desk_vols import DeskVols
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.static_hedge import StaticHedge


@dataclass(frozen=True, eq=False)
class Anchoring:
    """It comes with a valuation whose gradient in sigma is only what the anchors miss."""

    adjustment: float  # what the anchors add to the PV; that of a simulation is to first order
    weights: Floats  # h: the PV's derivative in each of the normal vols of `in_model`
    in_model: ModelVols | StruckVols
    gaps: Floats  # the desk's vols less those of `in_model`
    in_quotes: Floats  # the anchors' vega in the quotes' normal vols
    in_blanks: Floats  # and in those of the matrix's blank cells
    noise: Floats | None = None  # (streams, quotes): as `Gradient.noise`, for `in_quotes`
    hedge: StaticHedge | None = None
    # The rest are for a simulation under a smile.
    sigma: Floats | None = None  # the surface that was simulated
    engine_gradient: Gradient | None = None  # before any of it went to the anchors

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes."""
        nodes = 2 * self.engine_gradient.sigma.nbytes if self.engine_gradient else 0
        return 32 * len(self.in_model.chances) + nodes + (self.hedge.nbytes if self.hedge else 0)

    @property
    def holdings(self) -> list[tuple[Floats, ModelVols | StruckVols]]:
        """The PV's derivatives in the vols of each batch of options, with that batch."""
        hedged = [(self.hedge.weights, self.hedge.in_model)] if self.hedge else []
        return [(self.weights, self.in_model), *hedged]

    @property
    def share(self) -> float:
        """The adjustment as a relative change in the vols that the trade depends on."""
        exposure = sum(np.vdot(np.abs(weights), held.vols) for weights, held in self.holdings)
        return float(self.adjustment / exposure) if exposure else 0.0

    def change_on(self, curves: Curves, desk: DeskVols) -> float:
        """How the adjustment moves on nearby curves, with the quoted vols and sigma fixed."""
        gaps = desk.vols_of(self.in_model) - self.in_model.on(curves)
        change = float(np.vdot(self.weights, np.nan_to_num(gaps - self.gaps)))
        return change + (self.hedge.change_on(curves, desk) if self.hedge else 0.0)
