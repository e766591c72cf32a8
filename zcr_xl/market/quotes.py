"""Market quotes as typed, hashable values: decimals throughout, with the user's own labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from zcr_xl import limits
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.market.tenor import Tenor

VOL_TYPES = ("normal", "lognormal", "shifted")


@dataclass(frozen=True)
class Label:
    """A tenor, and the text that the user wrote for it."""

    text: str
    tenor: Tenor

    @classmethod
    def of(cls, text: str) -> "Label":
        return cls(text, Tenor.of(text))

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class RateQuote:
    """One par rate. `curve` is its column: swap or ois. The overnight rate has the tenor 1D."""

    curve: str
    label: Label
    rate: float

    def __post_init__(self) -> None:
        if self.curve not in ("swap", "ois"):
            raise ZcrError(f"Rates: the column '{self.curve}' is not known. Use swap or ois.")
        if not -0.2 < self.rate < 1:
            raise ZcrError(
                f"Rates {self.name}: {self.rate:.2%} is not a plausible rate. Check rate_unit."
            )

    @property
    def name(self) -> str:
        return f"{self.curve} {self.label}"


@dataclass(frozen=True)
class VolType:
    """How vols are quoted. `shift` is added to forward and strike when they are shifted."""

    name: str
    shift: float = 0.0

    def __post_init__(self) -> None:
        if self.name not in VOL_TYPES:
            raise ZcrError(
                f"Setting vol_type: '{self.name}' is not known. {suggest(self.name, VOL_TYPES)}"
            )
        if self.name == "shifted" and not 0 < self.shift <= 0.2:
            raise ZcrError(
                f"Setting vol_shift: shifted vols need a shift above 0 and up to 20%, not "
                f"{self.shift:.2%}. Give one such as vol_shift=3%."
            )
        if self.name != "shifted" and self.shift:
            raise ZcrError(
                f"Setting vol_shift: {self.shift:.2%} has no meaning for {self.name} vols. "
                "Remove it, or use vol_type shifted."
            )

    @property
    def point(self) -> float:
        """The market's unit of vol: a basis point if normal, else a vol point."""
        return 1e-4 if self.name == "normal" else 1e-2

    def show(self, vol: float) -> str:
        return f"{vol / self.point:.4g}{' bp' if self.name == 'normal' else '%'}"

    def __str__(self) -> str:
        return f"shifted ({self.shift:.2%})" if self.name == "shifted" else self.name


def check_labels(table: str, labels: Sequence[Label], limit: int) -> None:
    """Refuse too many labels, one of no length, or one that is repeated."""
    if len(labels) > limit:
        raise ZcrError(f"{table}: {len(labels)} are given, and the limit is {limit}. Keep fewer.")
    seen: dict[Tenor, Label] = {}
    for label in labels:
        if label.tenor.count == 0:
            raise ZcrError(f"{table}: {label} has no length. Remove it.")
        if label.tenor in seen:
            raise ZcrError(f"{table}: {label} repeats {seen[label.tenor]}. Keep one of them.")
        seen[label.tenor] = label


def _check_vol(where: str, vol: float) -> None:
    if not (math.isfinite(vol) and vol > 0):
        raise ZcrError(
            f"{where}: the vol is {vol:g}, and must be above zero. Leave it blank if unquoted."
        )


@dataclass(frozen=True)
class VolMatrix:
    """ATM swaption vols, one row for each expiry. None is unquoted. Labels may be in any order."""

    vol_type: VolType
    expiries: tuple[Label, ...]
    tenors: tuple[Label, ...]
    vols: tuple[tuple[float | None, ...], ...]

    def __post_init__(self) -> None:
        check_labels("Vols expiries", self.expiries, limits.VOL_LABELS)
        check_labels("Vols tenors", self.tenors, limits.VOL_LABELS)
        if [len(row) for row in self.vols] != [len(self.tenors)] * len(self.expiries):
            raise ZcrError("Vols: give one row for each expiry, and one column for each tenor.")
        if not 0 < len(self.quoted) <= limits.VOL_QUOTES:
            raise ZcrError(
                f"Vols: {len(self.quoted)} cells are quoted. Give 1 to {limits.VOL_QUOTES}."
            )
        for row, column, vol in self.quoted:
            _check_vol(f"Vols {self.cell_name(row, column)}", vol)

    @cached_property
    def quoted(self) -> tuple[tuple[int, int, float], ...]:
        """Row, column and vol of each quoted cell, row by row."""
        return tuple(
            (row, column, vol)
            for row, values in enumerate(self.vols)
            for column, vol in enumerate(values)
            if vol is not None
        )

    @cached_property
    def cells(self) -> tuple[tuple[Tenor, Tenor], ...]:
        """The expiry and the tenor of each quoted cell, in the same order."""
        return tuple((self.expiries[i].tenor, self.tenors[j].tenor) for i, j, _ in self.quoted)

    def cell_name(self, row: int, column: int) -> str:
        return f"{self.expiries[row]} x {self.tenors[column]}"


@dataclass(frozen=True)
class CapQuote:
    """The flat vol of a spot-starting cap, of the matrix's vol type. No strike means ATM."""

    maturity: Label
    vol: float
    strike: float | None = None

    def __post_init__(self) -> None:
        _check_vol(f"Caps {self.maturity}", self.vol)

    @property
    def name(self) -> str:
        return f"cap {self.maturity}" + ("" if self.strike is None else f" at {self.strike:.3%}")


@dataclass(frozen=True)
class Fixing:
    """A published rate. `index` is spelt as in a formula: LIBOR3M, SOFR, CMS10Y."""

    index: str
    day: date
    rate: float
