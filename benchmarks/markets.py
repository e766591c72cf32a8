"""Books as ranges of cells, with new quotes for each turn.

Only the standard library is used, so that every side of a comparison reads the same numbers.
"""

import csv
import random
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAPER = ROOT / "zcr_xl" / "data" / "usd_2015_paper"
PUBLIC_BOOKS = ROOT.parent / "shared" / "books"
SOFR = PUBLIC_BOOKS / "usd_sofr_2024"

Rows = list[list[str | float | None]]

_FLAT_BERMUDAN = 772.351  # from a fine backward induction
_LEVEL, _NOISE = 0.005, 0.0002  # moves of a whole table and of one cell, as shares of the quote


@dataclass(frozen=True)
class Market:
    settings: dict[str, str]
    rates: Rows
    vols: Rows
    trades: Rows

    @classmethod
    def read(cls, folder: Path) -> "Market":
        settings = {str(key): str(value) for key, value in _rows(folder / "settings.csv")[1:]}
        tables = (_rows(folder / f"{name}.csv") for name in ("rates", "vols", "trades"))
        return cls(settings, *tables)

    def moved(self, turn: int) -> "Market":
        """Every rate and vol changed a little, so that no cached result applies."""
        draw = random.Random(turn)
        return replace(self, rates=_moved(self.rates, draw), vols=_moved(self.vols, draw))

    def trade(self, name: str) -> Rows:
        return [self.trades[0], *(row for row in self.trades if row[0] == name)]

    def scale(self, unit: str) -> float:
        """What turns the quotes of `rate_unit` or `vol_unit` into decimals."""
        return {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}[self.settings[unit]]


def summary(price: float, grid: Iterable[Iterable[float]]) -> str:
    """Shown beside each side's time, as evidence that all did the same work."""
    return f"PV {price:.1f}, net vega {sum(map(sum, grid)):.2f}"


def flat_error(price: float) -> str:
    """The error of the unmoved Bermudan under a flat sigma. Past 0.1% its time does not count."""
    error = price / _FLAT_BERMUDAN - 1
    if abs(error) > 0.001:
        raise ArithmeticError(f"{price:.2f} is not within 0.1% of {_FLAT_BERMUDAN}")
    return f"error {error:+.3%}"


def _rows(path: Path) -> Rows:
    with path.open(encoding="utf-8", newline="") as file:
        return [[_cell(text) for text in row] for row in csv.reader(file)]


def _cell(text: str) -> str | float | None:
    try:
        return float(text)
    except ValueError:
        return text or None


def _moved(rows: Rows, draw: random.Random) -> Rows:
    level = 1 + draw.uniform(-_LEVEL, _LEVEL)
    return [
        [
            cell * (level + draw.uniform(-_NOISE, _NOISE)) if isinstance(cell, float) else cell
            for cell in row
        ]
        for row in rows
    ]
