"""What anchoring adds to a valuation."""

from dataclasses import dataclass, replace

import numpy as np

from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.engines.engine_result import Gradient
from zcr_xl.market.curves import Curves
from zcr_xl.model.closed_form.struck_prices import StruckVols
from zcr_xl.model.marks.desk_vols import DeskVols
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.static_hedge import StaticHedge


@dataclass(frozen=True, eq=False)
class Anchoring:
    """It comes with a valuation whose gradient in sigma is only what the anchors miss."""

    adjustment: float  # what the anchors add to the PV; that of a simulation is to first order
    weights: Floats  # the PV's derivative in each of the normal vols of `in_model`
    in_model: StruckVols
    gaps: Floats  # the desk's vols less those of `in_model`
    in_quotes: Floats  # the anchors' vega in the quotes' normal vols
    in_blanks: Floats  # and in those of the matrix's blank cells
    noise: Floats | None = None  # (streams, quotes): as `Gradient.noise`, for `in_quotes`
    hedge: StaticHedge | None = None
    # The rest are for a trade that is not in closed form.
    sigma: Floats | None = None  # the surface that was simulated
    engine_gradient: Gradient | None = None  # before any of it went to the anchors

    def with_hedge(self, hedge: StaticHedge) -> "Anchoring":
        return replace(
            self,
            adjustment=self.adjustment + hedge.adjustment,
            in_quotes=self.in_quotes + hedge.in_quotes,
            in_blanks=self.in_blanks + hedge.in_blanks,
            hedge=hedge,
        )

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes."""
        nodes = 2 * self.engine_gradient.sigma.nbytes if self.engine_gradient else 0
        return 32 * len(self.in_model.chances) + nodes + (self.hedge.nbytes if self.hedge else 0)

    @property
    def holdings(self) -> list[tuple[Floats, StruckVols]]:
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


Anchored = tuple[UnitValue, Anchoring | None]
