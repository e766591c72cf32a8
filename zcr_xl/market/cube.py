"""The quotes beyond the ATM matrix: the smile, as spreads over ATM, and correlations."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Label, VolMatrix, VolType, check_labels
from zcr_xl.market.tenor import Tenor

_MOST_SPREAD_QUOTE = 0.1
_LOGNORMAL_OFFSETS = (-0.02, -0.01, -0.005, -0.0025, 0.0025, 0.005, 0.01, 0.02)


@dataclass(frozen=True)
class SmileQuotes:
    """One cell's vols away from the money, less its vol at the money."""

    expiry: Label
    tenor: Label
    offsets: tuple[float, ...]  # strike less forward: rising, and never zero
    spreads: tuple[float, ...]

    def __post_init__(self) -> None:
        offsets = list(self.offsets)
        if not offsets or len(offsets) != len(self.spreads) or offsets != sorted({*offsets} - {0}):
            raise ZcrError(
                f"Smile {self.name}: give rising offsets other than zero, and a spread for each."
            )
        if not all(map(math.isfinite, (*offsets, *self.spreads))):
            raise ZcrError(f"Smile {self.name}: a value is not finite. Leave it out.")
        if max(map(abs, offsets)) > limits.SMILE_OFFSET:
            raise ZcrError(
                f"Smile {self.name}: an offset of {1e4 * max(offsets, key=abs):+,.0f} bp is past "
                f"the limit of {1e4 * limits.SMILE_OFFSET:,.0f} bp. Leave it out."
            )

    @property
    def name(self) -> str:
        return f"{self.expiry} x {self.tenor}"


@dataclass(frozen=True)
class SmileMove:
    """A move of the smile in normal vol, as decimals, at one of its expiries or at them all."""

    skew: float = 0.0  # in the vol at +100 bp less that at -100 bp
    wings: float = 0.0  # in the vols at both
    expiry: Label | None = None


@dataclass(frozen=True)
class Cube:
    """Spreads follow a move of the ATM vols, and offsets follow a move of the rates."""

    vol_type: VolType
    cells: tuple[SmileQuotes, ...]
    moves: tuple[SmileMove, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)  # quotes that were set aside

    def __post_init__(self) -> None:
        if not 0 < len(self.cells) <= limits.VOL_QUOTES:
            raise ZcrError(
                f"Smile: {len(self.cells):,} cells are quoted. Give 1 to {limits.VOL_QUOTES:,}."
            )
        check_labels("Smile expiries", self.expiries, limits.VOL_LABELS)
        check_labels("Smile tenors", self.tenors, limits.VOL_LABELS)
        if len({(cell.expiry.tenor, cell.tenor.tenor) for cell in self.cells}) < len(self.cells):
            raise ZcrError("Smile: a cell is given twice. Keep one of them.")
        if len(self.offsets) > limits.SMILE_STRIKES:
            raise ZcrError(
                f"Smile: it has {len(self.offsets)} different offsets. Give at most "
                f"{limits.SMILE_STRIKES}, each as a distance from the forward."
            )

    @classmethod
    def flat_lognormal(cls, matrix: VolMatrix) -> "Cube":
        """The same lognormal vol at every strike, shifted if the matrix is."""
        is_normal, zeros = matrix.vol_type.name == "normal", (0.0,) * len(_LOGNORMAL_OFFSETS)
        cells = tuple(
            SmileQuotes(matrix.expiries[row], matrix.tenors[column], _LOGNORMAL_OFFSETS, zeros)
            for row, column, _ in matrix.quoted
        )
        return cls(VolType("lognormal") if is_normal else matrix.vol_type, cells)

    @property
    def expiries(self) -> tuple[Label, ...]:
        return _in_order([cell.expiry for cell in self.cells])

    @property
    def tenors(self) -> tuple[Label, ...]:
        return _in_order([cell.tenor for cell in self.cells])

    @property
    def offsets(self) -> tuple[float, ...]:
        return tuple(sorted({offset for cell in self.cells for offset in cell.offsets}))

    def moved(self, move: SmileMove) -> "Cube":
        return replace(self, moves=(*self.moves, move))


def _in_order(labels: list[Label]) -> tuple[Label, ...]:
    distinct = {label.tenor: label for label in reversed(labels)}
    return tuple(sorted(distinct.values(), key=lambda label: label.tenor.years))


@dataclass(frozen=True)
class PairQuote:
    """A quote on how two swap rates move together, from today to an expiry."""

    expiry: Label
    first: Label
    second: Label

    def __post_init__(self) -> None:
        labels = self.expiry, self.first, self.second
        if self.first.tenor == self.second.tenor or not all(each.tenor.count for each in labels):
            raise ZcrError(
                f"Correlations {self.name}: give an expiry and two different tenors, all above 0."
            )

    @property
    def name(self) -> str:
        return f"{self.first}/{self.second} at {self.expiry}"

    @property
    def pair(self) -> frozenset[Tenor]:
        return frozenset((self.first.tenor, self.second.tenor))


@dataclass(frozen=True)
class SpreadQuote(PairQuote):
    """An option on the first rate less the second, which fixes and pays at the expiry."""

    kind: Literal["spread_vol", "premium"]  # a normal vol at the money, or the price of a cap
    value: float  # as a decimal
    strike: float | None = None  # None is at the money

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.value < _MOST_SPREAD_QUOTE:
            raise ZcrError(
                f"Correlations {self.name}: a {self.kind} of {1e4 * self.value:g} bp is out of "
                f"range. Give one between 0 and {1e4 * _MOST_SPREAD_QUOTE:,.0f} bp, such as 45bp."
            )


@dataclass(frozen=True)
class CorrelationQuote(PairQuote):
    """The correlation of the two rates' changes."""

    correlation: float
    source: SpreadQuote | None = None  # the quote that implies it, if it was not given itself
    per_bp: float = field(default=0.0, compare=False)  # its move for +1 bp in that quote

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.correlation < 1:
            raise ZcrError(
                f"Correlations {self.name}: {self.correlation:g} is out of range. Give a value "
                "between 0 and 1, such as 0.92 or 92%."
            )
