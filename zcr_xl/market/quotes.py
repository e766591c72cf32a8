"""Market quotes as typed, hashable values: decimals throughout, with the user's own labels."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from zcr_xl import limits
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.market.tenor import Tenor

VOL_TYPES = ("normal", "lognormal", "shifted")
NODE_KINDS = ("zero", "discount")
KINDS = ("par", "deposit", "fra", "future", *NODE_KINDS)
# The years between two compoundings of a zero rate. Simple interest has no such period.
COMPOUNDINGS = {
    "continuous": 0.0,
    "simple": None,
    "annual": 1.0,
    "semiannual": 1 / 2,
    "quarterly": 1 / 4,
    "monthly": 1 / 12,
}
_CURVE = re.compile(r"swap|ois|(?:LIBOR|EURIBOR)(?:[1-9]|1[0-2])M")

Place = tuple[date | Tenor | None, date | Tenor]  # a quote's start and end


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
    """One quote of a curve, always as a rate, so that +1 bp means the same for every kind.

    A future's rate is 100 less its price, and a discount factor's is its continuous ACT/365F zero
    rate. `curve` is swap, ois, or a second tenor of the term index, such as EURIBOR3M. The
    overnight rate has the tenor 1D. A dated quote's label has a nominal tenor, which orders it.
    """

    curve: str
    label: Label
    rate: float
    kind: str = "par"  # a swap or, up to the tenor of a term index, a deposit
    start: date | Tenor | None = None  # spot, months after spot, or business days after today
    end: date | Tenor | None = None  # a tenor counts from the start; None is the label's
    convexity: float = 0.0  # a future's rate less the forward rate
    compounding: str = "continuous"  # of a zero rate
    day_count: str | None = None  # of a zero rate, or of a deposit that has its own
    warning: str = field(default="", compare=False)  # a doubt that the reader had

    def __post_init__(self) -> None:
        if not _CURVE.fullmatch(self.curve):
            raise ZcrError(
                f"Rates: the column '{self.curve}' is not known. Use swap, ois, or an index such "
                "as EURIBOR3M."
            )
        for word, known in ((self.kind, KINDS), (self.compounding, tuple(COMPOUNDINGS))):
            if word not in known:
                raise ZcrError(f"Rates {self.name}: '{word}' is not known. {suggest(word, known)}")
        if not -0.2 < self.rate < 1:
            raise ZcrError(
                f"Rates {self.name}: {self.rate:.2%} is not a plausible rate. Check rate_unit."
            )

    @property
    def name(self) -> str:
        return f"{self.curve} {self.label}"

    @property
    def is_node(self) -> bool:
        """Whether the quote states a point of the curve outright."""
        return self.kind in NODE_KINDS

    @property
    def index_tenor(self) -> Tenor | None:
        """The length of the forward rate that a future, or a FRA such as 3x6, is on."""
        if self.kind == "future":
            return Tenor(3, "M")
        return self.end if self.kind == "fra" and isinstance(self.end, Tenor) else None

    @property
    def place(self) -> Place:
        """What quotes of several curves share when they belong on one row of a ladder."""
        return self.start, self.end or self.label.tenor


def in_order(quotes: Iterable[RateQuote]) -> tuple[RateQuote, ...]:
    """The swap curve, the ois curve and then any other, each from short to long."""
    return tuple(
        sorted(
            quotes,
            key=lambda q: (q.curve != "swap", q.curve != "ois", q.curve, q.label.tenor.years),
        )
    )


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
