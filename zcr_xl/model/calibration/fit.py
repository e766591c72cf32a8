"""How well a model reprices its quotes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from zcr_xl.market.cube import CorrelationQuote
from zcr_xl.numerics.arrays import Floats

EXACT_BP = 0.01
_CORRELATION_MET = 0.005


@dataclass(frozen=True)
class Miss:
    """A quote that the model does not reprice. A cap has its name as `expiry`, and tenor `cap`."""

    expiry: str
    tenor: str
    error_bp: float

    def __str__(self) -> str:
        name = self.expiry if self.tenor == "cap" else f"{self.expiry} x {self.tenor}"
        return f"{name} {self.error_bp:+.2f} bp"


@dataclass(frozen=True, eq=False)
class Fit:
    """Errors are model less market, in normal bp."""

    errors_bp: Floats  # (expiries, tenors) in the matrix's own order; NaN where unquoted
    cap_errors_bp: Floats
    quotes: int
    max_error_bp: float
    rms_error_bp: float
    sigma_min_bp: float
    misses: tuple[Miss, ...]  # worst first
    norms: tuple[float, ...]  # the paper's error norm (6.6) at the start and after each round
    tolerance_bp: float = 0.0  # the RMS error that the user allows

    @property
    def exact(self) -> bool:
        return self.max_error_bp < EXACT_BP

    @property
    def is_as_asked(self) -> bool:
        return self.exact or self.rms_error_bp <= self.tolerance_bp

    @property
    def warning(self) -> str | None:
        return None if self.is_as_asked else f"The fit is {self.summary(5)}."

    def summary(self, most: int = 3) -> str:
        """One line, which names the worst misses."""
        if self.exact:
            return f"exact fit to {self.quotes} quotes"
        if self.is_as_asked:
            return (
                f"fit to {self.quotes} quotes within fit_tolerance, {self.rms_error_bp:.2f} bp RMS"
            )
        more = f" and {len(self.misses) - most} more" if len(self.misses) > most else ""
        named = ", ".join(map(str, self.misses[:most]))
        return f"NOT EXACT, {self.rms_error_bp:.2f} bp RMS: {named}{more}"


@dataclass(frozen=True, eq=False)
class CorrelationFit:
    quotes: tuple[CorrelationQuote, ...]
    in_model: Floats
    correlation: float  # today's, of the two zero rates that the setting of this name speaks of
    decay: float  # of the shape from which the factors were turned
    sizes: Floats  # of the turns

    @property
    def errors(self) -> Floats:
        """Model less market."""
        return np.asarray(self.in_model - [quote.correlation for quote in self.quotes])

    @property
    def warning(self) -> str | None:
        sizes = np.abs(self.errors)
        missed = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > _CORRELATION_MET)]
        named = [f"{self.quotes[n].name} by {self.errors[n]:+.3f}" for n in missed[:5]]
        more = f" and {len(missed) - 5} more" if len(missed) > 5 else ""
        if not named:
            return None
        why = "".join(
            f" No model could meet {one.name}, {two.name} and {three.name} together."
            for one, two, three in islice(_contradictions(self.quotes), 3)
        )
        return f"Correlations: the model misses {', '.join(named)}{more}.{why}"


def _contradictions(quotes: Sequence[CorrelationQuote]) -> Iterator[Sequence[CorrelationQuote]]:
    """Quotes on the three pairs of three rates, whose angles are not the sides of a triangle."""
    for expiry in dict.fromkeys(quote.expiry.tenor for quote in quotes):
        for three in combinations([quote for quote in quotes if quote.expiry.tenor == expiry], 3):
            if len({tenor for quote in three for tenor in quote.pair}) == 3:
                angles = [math.acos(quote.correlation) for quote in three]
                if 2 * max(angles) > sum(angles):
                    yield three
