"""The text of a formula as numbers, names and signs."""

import re
from dataclasses import dataclass

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)\s*(?P<unit>%|bps?\b)?"
    r"|[a-z][a-z0-9_]*|[<>]=?|\S",
    re.IGNORECASE | re.ASCII,
)
# Term sheets are typeset: minus sign, en dash, times, no-break space.
_TYPESET = {0x2212: "-", 0x2013: "-", 0xD7: "*", 0xA0: " "}


@dataclass(frozen=True)
class Token:
    text: str  # in upper case; empty at the end
    position: int
    number: float | None = None
    bare: bool = False  # a number with no unit


def tokens_of(text: str, begin: int, end: int) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text[begin:end].translate(_TYPESET)):
        number, unit = match["number"], (match["unit"] or "").lower()
        scale = 1 if not unit else 100 if unit == "%" else 10_000
        value = None if number is None else float(number) / scale
        tokens.append(Token(match[0].strip().upper(), begin + match.start() + 1, value, not unit))
    return [*tokens, Token("", end + 1)]
