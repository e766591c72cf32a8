"""What an engine returns."""

from collections.abc import Callable
from dataclasses import dataclass

from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of a PV, and the odds of exercise."""

    sigma: Floats  # (times, lives)
    flows: Floats  # in `ProjectedTrade.flow_values`
    odds: Callable[[], Floats]  # for each exercise; on the lattice they cost a pass of their own
    # (streams, times, lives). For anything linear in `sigma`, the same function of these has a sum
    # of squares that is its variance.
    noise: Floats | None = None
    scales: Floats | None = None  # for each option in closed form, in a relative change of sigma
    parameters: Floats | None = None  # in those of the stochastic volatility, if they are fitted
    # The signed share of each row's slope in its fixings that exercise brings us.
    slopes_taken: Floats | None = None
    turns: Floats | None = None  # in those of the factors, if correlations are quoted


@dataclass(frozen=True, eq=False)
class EngineResult:
    """The part of a trade that needs the model: its caplets or structured legs, and its option.

    The error and the gradient are those of trade.owned . coupons + trade.option.holder * option.
    """

    coupons: Floats  # for each row
    option: float  # to its holder
    gradient: Gradient | None
    noise: Floats | float = 0.0  # by stream, as `Gradient.noise`
    layout: Layout | None = None
