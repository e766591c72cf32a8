"""A move of the market, for a scenario."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shift:
    """A move of the quotes, as decimals. One number is parallel; else one for each quote.

    Rates follow `Curves.quotes`. Vols follow `VolMatrix.quoted` and are of the quoted type; only
    a parallel shift moves the caps too.
    """

    name: str
    size: float | tuple[float, ...]
    skew: float = 0.0  # a shift of vols may also move the smile, as in `SmileRisk`
    wings: float = 0.0
