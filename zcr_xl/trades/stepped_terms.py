"""A term that changes over a trade's life, written as in `11% until 1Y; 4%`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.tenor import Tenor

Value = TypeVar("Value")
Point = date | Tenor  # a date, or a tenor from the trade's start

UNTIL = re.compile(r"\buntil\b", re.IGNORECASE)
_SHOWN = 70


@dataclass(frozen=True)
class SteppedTerm(Generic[Value]):
    """Each value holds until its point. The last needs none, and then holds to the end."""

    values: tuple[Value, ...]
    until: tuple[Point, ...] = ()

    def __post_init__(self) -> None:
        if not self.values or len(self.values) - len(self.until) not in (0, 1):
            raise ZcrError("Each step but the last needs the point until which it holds.")

    def __str__(self) -> str:
        ends = [*(f" until {point}" for point in self.until), ""]
        return "; ".join(f"{value}{end}" for value, end in zip(self.values, ends, strict=False))


def as_steps(term: Value | SteppedTerm[Value]) -> SteppedTerm[Value]:
    return term if isinstance(term, SteppedTerm) else SteppedTerm((term,))


def fault(text: str, position: int, cause: str) -> ZcrError:
    """A refusal that points into a cell's text. Positions count from 1."""
    shown = text if len(text) <= _SHOWN else text[: _SHOWN - 3] + "..."
    return ZcrError(f"'{shown}', position {position}: {cause}")


def plain_point(text: str) -> Point:
    """A point in its plain spelling: 2027-03-16, or 18M."""
    try:
        return date.fromisoformat(text) if "-" in text else _plain_tenor(text.upper())
    except ValueError:
        raise ZcrError(
            f"'{text[:20]}' is neither a date nor a tenor. Write 2026-03-16, or 10Y."
        ) from None


def _plain_tenor(text: str) -> Tenor:
    return Tenor(int(text[:-2]), "D") if text.endswith("BD") else Tenor.of(text)


def read_steps(
    text: str,
    read_value: Callable[[int, int], Value],
    read_point: Callable[[str], Point] = plain_point,
) -> SteppedTerm[Value]:
    """`read_value` is given where in the text a value begins and ends."""
    pieces = list(_pieces(text))
    if len(pieces) > limits.PERIODS:
        cause = f"the limit is {limits.PERIODS:,} steps. Give fewer."
        raise fault(text, pieces[limits.PERIODS][0] + 1, cause)
    values, points = [], []
    for begin, end in pieces:
        until = UNTIL.search(text, begin, end)
        values.append(read_value(begin, until.start() if until else end))
        if until:
            points.append(read_part(text, read_point, until.end(), end))
        elif (begin, end) != pieces[-1]:
            cause = "expected 'until' and a date or a tenor before ';', as in 2% until 1Y; 3%."
            raise fault(text, end + 1, cause)
    return SteppedTerm(tuple(values), tuple(points))


def read_part(text: str, read: Callable[[str], Value], begin: int, end: int) -> Value:
    """What `read` makes of a part of the text. A refusal gets the part's position."""
    part = text[begin:end]
    try:
        return read(part.strip())
    except ZcrError as error:
        raise fault(text, end - len(part.lstrip()) + 1, str(error)) from None


def _pieces(text: str) -> Iterator[tuple[int, int]]:
    """Where each step begins and ends. A semicolon inside brackets parts arguments, not steps."""
    begin = depth = 0
    for sign in re.finditer(r"[();]", text):
        depth += {"(": 1, ")": -1, ";": 0}[sign[0]]
        if sign[0] == ";" and depth <= 0:
            yield begin, sign.start()
            begin = sign.end()
    if text[begin:].strip() or not begin:
        yield begin, len(text)
