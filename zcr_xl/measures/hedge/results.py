"""A hedge: the options and swaps to trade, and the risk that they leave."""

from dataclasses import dataclass

from zcr_xl.measures.buckets import Buckets


@dataclass(frozen=True)
class HedgeOption:
    """A straddle or a cap to trade. The numbers are positive if it is bought."""

    name: str
    strike: float
    notional: float
    vega: float
    premium: float


@dataclass(frozen=True)
class HedgeSwap:
    """A spot-starting par swap, and the deltas at its tenor that the swaps cancel."""

    tenor: str
    rate: float
    notional: float  # positive is pay fixed
    book_delta: float
    options_delta: float


@dataclass(frozen=True, eq=False)
class Hedge:
    """ATM straddles (and caps, where quoted) to trade. A positive notional is bought."""

    vega: Buckets  # that was hedged
    is_in_every_quote: bool
    notionals: Buckets
    residual: Buckets  # the vega left after hedging, in the same unit
    risk_left: float  # standard deviation of the vol P&L after hedging, as a share of that before
    options: tuple[HedgeOption, ...] = ()
    swaps: tuple[HedgeSwap, ...] = ()
    risk_by_points: tuple[float, ...] = ()  # `risk_left` with the best one point, two, and so on

    @property
    def gross_notional(self) -> float:
        return self.notionals.gross

    @property
    def premium(self) -> float:
        """What the options cost us today."""
        return sum(option.premium for option in self.options)

    def record(self) -> dict[str, object]:
        """For JSON."""
        keys = "risk_left", "gross_notional", "premium", "options", "swaps", "risk_by_points"
        grids = {"notionals": self.notionals.record(False), "residual": self.residual.record()}
        return grids | {key: getattr(self, key) for key in keys}
