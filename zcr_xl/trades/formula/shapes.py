"""What can be told about a formula without simulating it."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

from zcr_xl.trades.formula.nodes import (
    Formula,
    If,
    Index,
    Number,
    Operation,
    Range,
    indices,
)

_ANY_RATE = (-0.5, 1.0)
_ANY_SHARE = (-0.15, 1.15)  # of days: the smoothed indicator overshoots a little
_FLAT = 1e-12
# Each is monotonic in either operand alone, so its bounds are among its values at theirs.
_ON_NUMBERS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "max": max,
    "min": min,
}


def bounds(formula: Formula) -> tuple[float, float]:
    """An interval that holds the formula's value, whatever the rates."""
    match formula:
        case Number(value):
            return value, value
        case Range():
            return _ANY_SHARE
        case Operation(name, left, right):
            corners = [_ON_NUMBERS[name](a, b) for a, b in product(bounds(left), bounds(right))]
        case If(_, then, otherwise):
            ends = product(_ANY_SHARE, bounds(then), bounds(otherwise))
            corners = [b + share * (a - b) for share, a, b in ends]
        case _:
            return _ANY_RATE
    return min(corners), max(corners)


@dataclass(frozen=True)
class PiecewiseLinear:
    """level + slope * x + the sum of size * max(x - strike, 0): a swap and some caps."""

    level: float
    slope: float = 0.0
    kinks: tuple[tuple[float, float], ...] = ()  # (strike, size), by rising strike

    def __call__(self, x: float) -> float:
        return self.level + self.slope * x + sum(n * max(x - k, 0.0) for k, n in self.kinks)

    @property
    def is_constant(self) -> bool:
        return not self.slope and not self.kinks

    def times(self, factor: float) -> "PiecewiseLinear":
        kinks = tuple((strike, size * factor) for strike, size in self.kinks if factor)
        return PiecewiseLinear(self.level * factor, self.slope * factor, kinks)

    def plus(self, other: "PiecewiseLinear") -> "PiecewiseLinear":
        sizes = dict(self.kinks)
        for strike, size in other.kinks:
            sizes[strike] = sizes.get(strike, 0.0) + size
        kinks = tuple(sorted(pair for pair in sizes.items() if abs(pair[1]) > _FLAT))
        return PiecewiseLinear(self.level + other.level, self.slope + other.slope, kinks)

    def positive_part(self) -> "PiecewiseLinear":
        """max(f, 0), where f is this function."""
        edges = [-float("inf"), *(strike for strike, _ in self.kinks), float("inf")]
        sizes = [0.0, *(size for _, size in self.kinks)]
        level, slope = self.level, self.slope
        pieces: list[tuple[float, float, float]] = []  # of the result: left edge, level, slope
        for (left, right), size in zip(pairwise(edges), sizes, strict=True):
            # Between these two kinks, f is level + slope * x.
            if size:
                level, slope = level - size * left, slope + size
            if abs(slope) <= _FLAT:
                pieces.append((left, max(level, 0.0), 0.0))
                continue
            # The line is positive on one side of its root, and the result is zero on the other.
            root = -level / slope
            below, above = (left, min(root, right), slope < 0), (max(root, left), right, slope > 0)
            for low, high, is_positive in (below, above):
                if low < high:
                    pieces.append((low, level * is_positive, slope * is_positive))
        kinks = tuple((b[0], b[2] - a[2]) for a, b in pairwise(pieces))
        return PiecewiseLinear(*pieces[0][1:]).plus(PiecewiseLinear(0.0, 0.0, kinks))


def as_piecewise_linear(formula: Formula) -> PiecewiseLinear | None:
    """The formula as a piecewise linear function of its one index, if that is what it is."""
    return _piecewise_linear(formula) if len(indices(formula)) <= 1 else None


def _piecewise_linear(formula: Formula) -> PiecewiseLinear | None:
    match formula:
        case Number(value):
            return PiecewiseLinear(value)
        case Index():
            return PiecewiseLinear(0.0, 1.0)
        case Operation(name, left, right):
            a, b = _piecewise_linear(left), _piecewise_linear(right)
            return None if a is None or b is None else _combine(name, a, b)
    return None


def _combine(name: str, a: PiecewiseLinear, b: PiecewiseLinear) -> PiecewiseLinear | None:
    match name:
        case "+":
            return a.plus(b)
        case "-":
            return a.plus(b.times(-1))
        case "max":
            return b.plus(a.plus(b.times(-1)).positive_part())
        case "min":
            return a.plus(a.plus(b.times(-1)).positive_part().times(-1))
        case "*" if a.is_constant:
            return b.times(a.level)
        case "*" if b.is_constant:
            return a.times(b.level)
        case "/" if b.is_constant:
            return a.times(1 / b.level)
    return None
