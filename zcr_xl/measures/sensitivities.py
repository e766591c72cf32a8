"""A trade's sensitivities to the quotes. Those of several trades can be added.

Money is in the trade's currency, and signed from our side.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from zcr_xl.market.quotes import RateQuote
from zcr_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Buckets:
    """One number for each vol quote: a vega, a hedge notional or a P&L."""

    unit: str  # such as "per +1 lognormal vol point"
    expiries: tuple[str, ...]
    tenors: tuple[str, ...]
    grid: Floats  # (expiries, tenors); NaN where unquoted
    cap_names: tuple[str, ...]
    caps: Floats
    # For a simulated vega, (streams, quotes): each bucket's sum of squares is its variance. Trades
    # share their random numbers, so it is these that add up, and not the variances.
    noise: NDArray[np.float32] | None = None

    @property
    def net(self) -> float:
        """The sum over the grid and the caps."""
        return float(np.nansum(self.grid) + self.caps.sum())

    @property
    def gross(self) -> float:
        return float(np.nansum(np.abs(self.grid)) + np.abs(self.caps).sum())

    @property
    def std_error(self) -> float:
        """The standard error of the noisiest bucket."""
        return 0.0 if self.noise is None else float(np.linalg.norm(self.noise, axis=0).max())

    def __add__(self, other: "Buckets") -> "Buckets":
        noises = [noise for noise in (self.noise, other.noise) if noise is not None]
        noise = sum(noises[1:], noises[0]) if noises else None
        return replace(self, grid=self.grid + other.grid, caps=self.caps + other.caps, noise=noise)


@dataclass(frozen=True, eq=False)
class Ladder:
    """PV change for +1 bp in each quoted rate, with the quoted vols unchanged."""

    quotes: tuple[RateQuote, ...]
    deltas: Floats
    correlation: float | None  # PV change for +0.01; None where the model has no such input
    by_correlation: dict[str, float] = field(default_factory=dict)  # for +0.01 in each alone
    by_spread_quote: dict[str, float] = field(default_factory=dict)  # for +1 bp in each

    def __add__(self, other: "Ladder") -> "Ladder":
        both = None if self.correlation is None else self.correlation + (other.correlation or 0.0)
        return Ladder(
            self.quotes,
            self.deltas + other.deltas,
            both,
            _added(self.by_correlation, other.by_correlation),
            _added(self.by_spread_quote, other.by_spread_quote),
        )


def _added(one: dict[str, float], other: dict[str, float]) -> dict[str, float]:
    return {name: risk + other[name] for name, risk in one.items()}


@dataclass(frozen=True, eq=False)
class SmileRisk:
    """PV changes by expiry of the cube, with ATM vols unchanged. Vols are normal."""

    expiries: tuple[str, ...]
    skew: Floats  # for +1 bp in the vol at +100 bp less that at -100 bp
    wings: Floats  # for +1 bp in both of them
    parameters_held: bool = False  # if so, the smile moves the trade's anchors alone

    def __add__(self, other: "SmileRisk") -> "SmileRisk":
        return SmileRisk(
            self.expiries, self.skew + other.skew, self.wings + other.wings, self.parameters_held
        )


@dataclass(frozen=True)
class Greeks:
    """Rates move in parallel with the quoted vols unchanged, and vols move in parallel."""

    delta: float  # for +1 bp
    gamma: float  # the change in delta for +1 bp
    vega: float
    theta: float  # to the next business day, on unchanged quotes, with the cash paid
