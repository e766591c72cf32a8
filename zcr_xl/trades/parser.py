"""The text of a coupon formula to its tree. Nothing is ever evaluated as Python.

sum       = product {("+" | "-") product}
product   = signed {("*" | "/") signed}
signed    = ("+" | "-") signed | number | ATM | index | "(" sum ")"
          | ("max" | "min") "(" sum "," sum {"," sum} ")" | "range" "(" condition ")"
condition = all {"or" all}
all       = chain {"and" chain}
chain     = sum ("<" | "<=" | ">" | ">=") sum {("<" | "<=" | ">" | ">=") sum}
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NoReturn

from zcr_xl import limits
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.formula import (
    Atm,
    Formula,
    Index,
    Number,
    Operation,
    Positive,
    Range,
    indices,
    walk,
)
from zcr_xl.trades.shapes import bounds

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)\s*(?P<unit>%|bps?\b)?"
    r"|[a-z][a-z0-9_]*|[<>]=?|\S",
    re.IGNORECASE | re.ASCII,
)
# Term sheets are typeset: minus sign, en dash, times, no-break space.
_TYPESET = {0x2212: "-", 0x2013: "-", 0xD7: "*", 0xA0: " "}
_COMPARISONS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "\u2264": "<=", "\u2265": ">="}
_OVERNIGHT = sorted({convention.overnight_index for convention in CONVENTIONS.values()})
_TERM = re.compile(r"(LIBOR|EURIBOR|CMS)_?([0-9]{1,3})([WMY])")
_NAMES = ["ATM", "max", "min", "range", "LIBOR3M", "LIBOR6M", "EURIBOR6M", "CMS10Y", *_OVERNIGHT]
_LARGEST_BARE_RATE = 0.5
_LARGEST_NUMBER = 1e6
_MOST_TOKENS = 400  # keeps a long flat sum, which is a deep tree, within Python's stack


@dataclass(frozen=True)
class _Token:
    text: str  # in upper case; empty at the end
    position: int
    number: float | None = None
    bare: bool = False  # a number with no unit


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Formula:
    if len(text) > limits.FORMULA_LENGTH:
        raise ZcrError(
            f"The formula has {len(text):,} characters, and the limit is "
            f"{limits.FORMULA_LENGTH:,}. Shorten it."
        )
    return _Parser(text).whole()


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPESET)):
        number, unit = match["number"], (match["unit"] or "").lower()
        scale = 1 if not unit else 100 if unit == "%" else 10_000
        value = None if number is None else float(number) / scale
        tokens.append(_Token(match[0].strip().upper(), match.start() + 1, value, not unit))
    return [*tokens, _Token("", len(text) + 1)]


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _tokens(text)
        self.at = self.depth = 0
        self.in_range = False
        self.large_and_bare: list[tuple[Number, _Token]] = []

    @property
    def token(self) -> _Token:
        return self.tokens[self.at]

    def fail(self, cause: str, token: _Token | None = None) -> NoReturn:
        shown = self.text if len(self.text) <= 70 else self.text[:67] + "..."
        raise ZcrError(f"'{shown}', position {(token or self.token).position}: {cause}")

    def expected(self, what: str) -> NoReturn:
        found = f"'{self.token.text[:20]}'" if self.token.text else "the end"
        hint = " A comparison belongs inside range()." if self.token.text in _COMPARISONS else ""
        self.fail(f"expected {what}, but found {found}.{'' if self.in_range else hint}")

    def take(self, *texts: str) -> str | None:
        if self.token.text not in texts:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def need(self, text: str) -> None:
        if not self.take(text):
            self.expected(f"'{text}'")

    def whole(self) -> Formula:
        if len(self.tokens) > _MOST_TOKENS:
            self.fail(
                f"the limit is {_MOST_TOKENS} numbers, names and signs. Shorten it.",
                self.tokens[_MOST_TOKENS],
            )
        formula = self.sum()
        if self.token.text:
            self.expected("+, -, * or /")
        self.check_coupon(formula)
        return formula

    def check_coupon(self, formula: Formula) -> None:
        """Each term of a coupon needs a rate in it. In 5 * range(...), the 5 would be that rate."""
        if isinstance(formula, Operation) and formula.name in ("+", "-", "max", "min"):
            self.check_coupon(formula.left)
            self.check_coupon(formula.right)
            return
        parts = [p for p in walk(formula, into_ranges=False) if isinstance(p, Number | Index | Atm)]
        if all(any(part is number for number, _ in self.large_and_bare) for part in parts):
            for part in parts:
                self.as_rate(part)

    def as_rate(self, formula: Formula) -> Formula:
        """Refuse a lone number that stands as a rate, where 4 could mean 4%, 4bp or 400%."""
        for number, token in self.large_and_bare:
            if number is formula:
                size = number.value
                self.fail(
                    f"the rate {size:g} is ambiguous. Write {size:g}% or {size:g}bp, or a "
                    f"decimal such as {size / 100:g}.",
                    token,
                )
        return formula

    def beside(self, name: str, left: Formula, right: Formula) -> Formula:
        """Join two like quantities: if one is a rate, so is the other. 1 + SOFR is allowed."""
        for one, other in ((left, right), (right, left)):
            if _is_rate(one) and (name, other) != ("+", Number(1.0)):
                self.as_rate(other)
        return Operation(name, left, right)

    def sum(self) -> Formula:
        formula = self.product()
        while name := self.take("+", "-"):
            formula = self.beside(name, formula, self.product())
        return formula

    def product(self) -> Formula:
        formula = self.signed()
        while name := self.take("*", "/"):
            token, right = self.token, self.signed()
            low, high = bounds(right)
            if name == "/" and not (low > 0 or high < 0):
                self.fail(
                    "this divisor can reach zero, where the coupon has no value. "
                    "Floor it, as in max(CMS2Y, 0.1%).",
                    token,
                )
            formula = Operation(name, formula, right)
        return formula

    def signed(self) -> Formula:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self.fail(f"it is nested more than {limits.FORMULA_DEPTH} deep. Simplify it.")
        sign = self.take("+", "-")
        if self.token.number is not None:
            formula = self.number(-self.token.number if sign == "-" else self.token.number)
        elif sign == "-":
            formula = Operation("-", Number(0.0), self.signed())
        else:
            formula = self.signed() if sign else self.atom()
        self.depth -= 1
        return formula

    def number(self, value: float) -> Formula:
        if abs(value) > _LARGEST_NUMBER:
            self.fail(f"the number is above {_LARGEST_NUMBER:,.0f}. Check it.")
        number = Number(value)
        if self.token.bare and abs(value) > _LARGEST_BARE_RATE:
            self.large_and_bare.append((number, self.token))
        self.at += 1
        return number

    def atom(self) -> Formula:
        token = self.token
        if self.take("("):
            formula = self.sum()
            self.need(")")
            return formula
        if name := self.take("MAX", "MIN"):
            return self.extreme(name.lower())
        if token.text == "RANGE":
            return self.range()
        if self.take("ATM"):
            return Atm()
        if not token.text[:1].isalpha():
            self.expected("a number, an index or '('")
        index = self.index()
        self.at += 1
        return index

    def index(self) -> Index:
        name = self.token.text
        if name in _OVERNIGHT:
            return Index(name, None)
        match = _TERM.fullmatch(name)
        if not match:
            self.fail(f"'{name[:20]}' is not known. {suggest(name, _NAMES)}")
        years = int(match[2]) / {"W": 52, "M": 12, "Y": 1}[match[3]]
        low, high, allowed = (1, 70, "1Y to 70Y") if match[1] == "CMS" else (0.01, 1, "1W to 12M")
        if not low <= years <= high:
            self.fail(f"{name} has no such tenor. Give {match[1]} one from {allowed}.")
        return Index(match[1], Tenor.of(match[2] + match[3]))

    def extreme(self, name: str) -> Formula:
        self.need("(")
        formula = self.sum()
        if self.token.text not in (",", ";"):
            self.expected(f"',' and a second argument of {name}")
        while self.take(",", ";"):
            formula = self.beside(name, formula, self.sum())
        self.need(")")
        return formula

    def range(self) -> Formula:
        if self.in_range:
            self.fail("range() cannot stand inside range(). Join the conditions with 'and'.")
        self.at += 1
        self.need("(")
        self.in_range = True
        condition = self.joined("OR", lambda: self.joined("AND", self.chain))
        self.need(")")
        self.in_range = False
        return Range(condition)

    def joined(self, word: str, parse: Callable[[], Formula]) -> Formula:
        formula = parse()
        while self.take(word):
            formula = Operation(word.lower(), formula, parse())
        return formula

    def chain(self) -> Formula:
        token, left = self.token, self.sum()
        conditions: list[Formula] = []
        while written := self.take(*_COMPARISONS):
            sign, right = _COMPARISONS[written], self.sum()
            margin = self.beside("-", *((left, right) if ">" in sign else (right, left)))
            if not indices(margin):
                self.fail("this comparison has no index in it. Name one, as in SOFR < 4%.", token)
            conditions.append(Positive(margin, "=" in sign))
            left = right
        if not conditions:
            self.expected("<, <=, > or >=")
        return reduce(lambda a, b: Operation("and", a, b), conditions)


def _is_rate(formula: Formula) -> bool:
    """Whether this is certainly a rate, and not a ratio or a share of days."""
    match formula:
        case Index() | Atm():
            return True
        case Operation("/", left, right):
            return _is_rate(left) and isinstance(right, Number) and abs(right.value) >= 1
        case Operation(_, left, right):
            return _is_rate(left) or _is_rate(right)
    return False
