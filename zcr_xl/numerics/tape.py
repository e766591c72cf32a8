"""Reverse-mode differentiation of array arithmetic.

Each operation supplies its own derivative, so anything written with `Var` has its gradient from
one backward sweep. Nothing is recorded unless an input was made with `Var.input`.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from zcr_xl.numerics.arrays import Bools, Floats

Adjoint = Callable[[Floats], Floats]  # from the gradient in a result to that in one operand
_clock = count()


class Var:
    """An array that remembers how it was computed."""

    __slots__ = ("born", "live", "sources", "value")
    __array_ufunc__ = None  # so that array * Var reaches __rmul__

    def __init__(self, value: Floats | Bools | float, *sources: tuple["Var", Adjoint]) -> None:
        self.value: Floats = np.asarray(value, dtype=float)
        self.sources: list[tuple[Var, Adjoint]] = [pair for pair in sources if pair[0].live]
        self.live: bool = bool(self.sources)
        self.born = next(_clock)

    @classmethod
    def input(cls, value: Floats, live: bool = True) -> "Var":
        """A value in which a gradient may be asked for."""
        var = cls(value)
        var.live = live
        return var

    def __add__(self, other: "Operand") -> "Var":
        other = lift(other)
        return Var(self.value + other.value, (self, _same), (other, _same))

    def __sub__(self, other: "Operand") -> "Var":
        other = lift(other)
        return Var(self.value - other.value, (self, _same), (other, np.negative))

    def __mul__(self, other: "Operand") -> "Var":
        other = lift(other)
        a, b = self.value, other.value
        return Var(a * b, (self, lambda g: g * b), (other, lambda g: g * a))

    def __truediv__(self, other: "Operand") -> "Var":
        other = lift(other)
        b = other.value
        ratio = self.value / b
        return Var(ratio, (self, lambda g: g / b), (other, lambda g: -g * ratio / b))

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: Floats | float) -> "Var":
        return lift(other) - self

    def __neg__(self) -> "Var":
        return Var(-self.value, (self, np.negative))

    def __getitem__(self, index: Any) -> "Var":
        shape = self.value.shape

        def adjoint(gradient: Floats) -> Floats:
            whole = np.zeros(shape)
            if isinstance(index, np.ndarray) and len(np.unique(index)) < index.size:
                np.add.at(whole, index, gradient)
            else:
                whole[index] = gradient
            return whole

        return Var(self.value[index], (self, adjoint))

    def reshape(self, *shape: int) -> "Var":
        before = self.value.shape
        return Var(self.value.reshape(shape), (self, lambda g: g.reshape(before)))

    def sum(self, axis: int) -> "Var":
        shape = self.value.shape
        return Var(
            self.value.sum(axis), (self, lambda g: np.broadcast_to(np.expand_dims(g, axis), shape))
        )

    def sqrt(self) -> "Var":
        """The square root, taken to be flat at zero."""
        root = np.sqrt(np.maximum(self.value, 0.0))
        return Var(root, (self, lambda g: g / np.where(root > 0, 2 * root, np.inf)))

    def exp(self) -> "Var":
        power = np.exp(self.value)
        return Var(power, (self, lambda g: g * power))


Operand = Var | Floats | Bools | float


def _same(gradient: Floats) -> Floats:
    return gradient


def lift(value: Operand) -> Var:
    return value if isinstance(value, Var) else Var(value)


def maximum(a: Var, b: Var) -> Var:
    first = a.value >= b.value
    return Var(np.maximum(a.value, b.value), (a, lambda g: g * first), (b, lambda g: g * ~first))


def step(x: Var, width: Floats) -> Var:
    """The indicator of x > 0, smoothed from -width to +width.

    The kernel has no variance, so it leaves probabilities as they are. In exchange the step
    overshoots 0 and 1, by 0.06.
    """
    u = (x.value / width).clip(-1.0, 1.0)
    square = u * u
    return Var(
        0.5 + u * (45 + square * (21 * square - 50)) / 32,
        (x, lambda g: g * _kernel(square, width)),
    )


def step_slope(x: Floats, width: Floats) -> Floats:
    """The derivative of `step`."""
    return _kernel(np.minimum((x / width) ** 2, 1.0), width)


def _kernel(square: Floats, width: Floats) -> Floats:
    return (1 - square) * (3 - 7 * square) * (15 / 32 / width)


def apply(matrix: Any, x: Var) -> Var:
    """A constant matrix, dense or sparse, times x."""
    return Var(matrix @ x.value, (x, lambda g: matrix.T @ g))


def times(x: Var, matrices: Floats) -> Var:
    """Each row of x times its own constant matrix, or all times the same."""
    return Var(
        (x.value[:, None] @ matrices)[:, 0], (x, lambda g: (matrices @ g[..., None])[..., 0])
    )


def columns(parts: Sequence[Var]) -> Var:
    """Vectors and matrices side by side."""
    edges = np.cumsum([0, *(part.value.shape[1] if part.value.ndim > 1 else 1 for part in parts)])

    def adjoint(place: int) -> Adjoint:
        return lambda g: g[:, edges[place] : edges[place + 1]].reshape(parts[place].value.shape)

    sources = ((part, adjoint(place)) for place, part in enumerate(parts))
    return Var(np.column_stack([part.value for part in parts]), *sources)


def gradients(seeds: Sequence[tuple[Var, Floats | float]], inputs: Sequence[Var]) -> list[Floats]:
    """The gradient, in each input, of the sum of seed times result."""
    found: dict[Var, Floats] = {}
    for result, seed in seeds:
        found[result] = found.get(result, 0.0) + np.broadcast_to(seed, result.value.shape)
    reached, stack = set(found), list(found)
    while stack:
        fresh = {source for source, _ in stack.pop().sources} - reached
        reached |= fresh
        stack += fresh
    for var in sorted(reached, key=lambda var: -var.born):
        if not var.sources:
            continue
        gradient = found.pop(var)
        for source, adjoint in var.sources:
            part = _unbroadcast(adjoint(gradient), source.value.shape)
            found[source] = found[source] + part if source in found else part
    return [found[var] if var in found else np.zeros(var.value.shape) for var in inputs]


def _unbroadcast(gradient: Floats, shape: tuple[int, ...]) -> Floats:
    if gradient.shape == shape:
        return gradient
    gradient = gradient.sum(tuple(range(gradient.ndim - len(shape))))
    spread = tuple(axis for axis, size in enumerate(shape) if size == 1)
    return np.asarray(gradient.sum(spread, keepdims=True))
