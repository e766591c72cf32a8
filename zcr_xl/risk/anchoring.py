"""What anchoring adds to a valuation.

The surface carries the shape of the vols, and the anchors carry their level. The trade is
replicated by h, a portfolio of options on its own dates, which are its anchors. With m their vols
in the model and v the desk's, the price gains h . (v - m). The part h of the vega then goes
straight to the cells around each anchor, and only what h misses goes through the calibration.

`atm_anchoring.py` does this with no smile, and `smile_anchoring.py` with one.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines.engine_result import Gradient
from zcr_xl.market.curves import Curves
from zcr_xl.model.atm_options import ModelVols
from zcr_xl.model.desk_vols import DeskVols
from zcr_xl.model.struck_prices import StruckVols
from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Anchoring:
    """It comes with a valuation whose gradient in sigma is only what the anchors miss."""

    adjustment: float
    by_row: Floats  # the part of the adjustment that is in each row of the swap
    weights: Floats  # h: the PV's derivative in each of the normal vols of `in_model`
    in_model: ModelVols | StruckVols
    gaps: Floats  # the desk's vols less those of `in_model`
    in_quotes: Floats  # the anchors' vega in the quotes' normal vols
    noise: Floats | None  # (streams, quotes): as `Gradient.noise`, for `in_quotes`
    engine_gradient: Gradient | None = None  # before anchoring, which the smile's risk needs

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes."""
        nodes = self.engine_gradient.sigma.nbytes if self.engine_gradient else 0
        return 32 * len(self.in_model.chances) + nodes

    @property
    def share(self) -> float:
        """The adjustment as a relative change in the vols that the trade depends on."""
        exposure = np.vdot(np.abs(self.weights), self.in_model.vols)
        return float(self.adjustment / exposure) if exposure else 0.0

    def change_on(self, curves: Curves, desk: DeskVols) -> float:
        """How the adjustment moves on nearby curves, with the quoted vols and sigma fixed."""
        gaps = desk.vols_of(self.in_model) - self.in_model.on(curves)
        return float(np.vdot(self.weights, np.nan_to_num(gaps - self.gaps)))
