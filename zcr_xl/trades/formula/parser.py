"""The text of a coupon formula to its tree. Nothing is ever evaluated as Python.

coupon    = {sum "until" point ";"} sum
sum       = product {("+" | "-") product}
product   = signed {("*" | "/") signed}
signed    = ("+" | "-") signed | number | "?" | ATM | index | "(" sum ")"
          | ("max" | "min") "(" sum "," sum {"," sum} ")" | "range" "(" condition ")"
          | "if" "(" condition "," sum "," sum ")" | "arrears" "(" sum ")"
          | "average" "(" index ")" | "previous" | "total" ["(" ("pay" | "receive") ")"]
condition = all {"or" all}
all       = chain {"and" chain}
chain     = sum ("<" | "<=" | ">" | ">=") sum {("<" | "<=" | ">" | ">=") sum}
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NoReturn

from zcr_xl import limits
from zcr_xl.errors import suggest
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.formula.nodes import (
    Atm,
    Formula,
    If,
    Index,
    Number,
    Operation,
    Positive,
    Previous,
    Range,
    Total,
    Unknown,
    has,
    with_leaves,
)
from zcr_xl.trades.formula.number_roles import check_bare_numbers, check_is_no_ratio
from zcr_xl.trades.formula.shapes import bounds
from zcr_xl.trades.formula.tokens import Token, tokens_of
from zcr_xl.trades.stepped_terms import Point, SteppedTerm, fault, plain_point, read_steps

_COMPARISONS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "\u2264": "<=", "\u2265": ">="}
_OVERNIGHT = sorted({convention.overnight_index for convention in CONVENTIONS.values()})
_TERM = re.compile(r"(LIBOR|EURIBOR|CMS)_?([0-9]{1,3})([WMY])")
_WORDS = ["ATM", "max", "min", "range", "if", "arrears", "average", "previous", "total"]
_NAMES = [*_WORDS, "LIBOR3M", "LIBOR6M", "EURIBOR6M", "CMS10Y", *_OVERNIGHT]
_LARGEST_NUMBER = 1e6
_MOST_TOKENS = 400  # keeps a long flat sum, which is a deep tree, within Python's stack


@lru_cache(maxsize=4096)
def parse_coupon(
    text: str, read_point: Callable[[str], Point] = plain_point
) -> SteppedTerm[Formula]:
    """A leg's formulas, and until when each holds."""

    def coupon(begin: int, end: int) -> Formula:
        formula = parse_formula(text, begin, end)
        check_is_no_ratio(text, formula, begin + 1)
        return formula

    coupons = read_steps(text, coupon, read_point)
    if has(coupons.values[0], Previous):
        raise fault(
            text,
            text.lower().index("previous") + 1,
            "the first period has no previous coupon. Give it a step of its own, as in "
            "3% until 1Y; previous + 10bp.",
        )
    return coupons


def parse_formula(text: str, begin: int = 0, end: int | None = None) -> Formula:
    """The one formula that stands in this part of the text."""
    parser = _Parser(text, begin, len(text) if end is None else end)
    return parser.whole(parser.sum, "+, -, * or /")


@lru_cache(maxsize=4096)
def parse_ending(text: str) -> Formula:
    """The condition of `ends_when`. Its indices are those at the end of a period."""
    parser = _Parser(text, 0, len(text))
    parser.within.append("ends_when")
    return with_leaves(parser.whole(parser.condition, "'and', 'or' or the end"), _in_arrears)


def _in_arrears(leaf: Formula) -> Formula:
    """An overnight rate is in arrears already."""
    return replace(leaf, timing="arrears") if isinstance(leaf, Index) and leaf.tenor else leaf


class _Parser:
    def __init__(self, text: str, begin: int, end: int) -> None:
        if end - begin > limits.FORMULA_LENGTH:
            raise fault(
                text,
                begin + limits.FORMULA_LENGTH + 1,
                f"the formula has {end - begin:,} characters, and the limit is "
                f"{limits.FORMULA_LENGTH:,}. Shorten it.",
            )
        self.text, self.tokens = text, tokens_of(text, begin, end)
        self.at = self.depth = 0
        self.within: list[str] = []  # what is open around the next token, such as "range()"

    @property
    def token(self) -> Token:
        return self.tokens[self.at]

    def fail(self, cause: str, token: Token | None = None) -> NoReturn:
        raise fault(self.text, (token or self.token).position, cause)

    def expected(self, what: str) -> NoReturn:
        found = f"'{self.token.text[:20]}'" if self.token.text else "the end"
        stray = self.token.text in _COMPARISONS and not self.within
        hint = " A comparison belongs inside range() or if()." if stray else ""
        self.fail(f"expected {what}, but found {found}.{hint}")

    def take(self, *texts: str) -> str | None:
        if self.token.text not in texts:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def need(self, text: str) -> None:
        if not self.take(text):
            self.expected(f"'{text}'")

    def whole(self, parse: Callable[[], Formula], more: str) -> Formula:
        if len(self.tokens) > _MOST_TOKENS:
            self.fail(
                f"the limit is {_MOST_TOKENS} numbers, names and signs. Shorten it.",
                self.tokens[_MOST_TOKENS],
            )
        formula = parse()
        if self.token.text:
            self.expected(more)
        check_bare_numbers(self.text, formula)
        return formula

    def sum(self) -> Formula:
        formula = self.product()
        while name := self.take("+", "-"):
            formula = Operation(name, formula, self.product())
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
        number = Number(value, self.token.position, self.token.bare)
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
            return Range(self.call(self.condition, "range()", "arrears()", "ends_when"))
        if token.text == "IF":
            return self.call(self.digital)
        if token.text == "ARREARS":
            return with_leaves(self.call(self.sum, "range()"), _in_arrears)
        if token.text == "AVERAGE":
            return self.call(self.average, "range()")
        if token.text == "PREVIOUS":
            self.refuse_within("previous", "ends_when")
        if name := self.take("ATM", "?", "PREVIOUS"):
            return Atm() if name == "ATM" else Unknown() if name == "?" else Previous()
        if self.take("TOTAL"):
            return self.total()
        if not token.text[:1].isalpha():
            self.expected("a number, an index or '('")
        return self.index()

    def index(self) -> Index:
        name = self.token.text
        if self.take(*_OVERNIGHT):
            return Index(name, None)
        match = _TERM.fullmatch(name)
        if not match:
            self.fail(f"'{name[:20]}' is not known. {suggest(name, _NAMES)}")
        years = int(match[2]) / {"W": 52, "M": 12, "Y": 1}[match[3]]
        low, high, allowed = (1, 70, "1Y to 70Y") if match[1] == "CMS" else (0.01, 1, "1W to 12M")
        if not low <= years <= high:
            self.fail(f"{name} has no such tenor. Give {match[1]} one from {allowed}.")
        self.at += 1
        return Index(match[1], Tenor.of(match[2] + match[3]))

    def extreme(self, name: str) -> Formula:
        self.need("(")
        formula = self.sum()
        if self.token.text not in (",", ";"):
            self.expected(f"',' and a second argument of {name}")
        while self.take(",", ";"):
            formula = Operation(name, formula, self.sum())
        self.need(")")
        return formula

    def call(self, arguments: Callable[[], Formula], *not_within: str) -> Formula:
        """A function's name, and its arguments in brackets."""
        name = f"{self.token.text.lower()}()"
        self.refuse_within(name, *not_within)
        self.at += 1
        self.need("(")
        self.within.append(name)
        formula = arguments()
        self.need(")")
        self.within.pop()
        return formula

    def refuse_within(self, name: str, *places: str) -> None:
        for place in places:
            if place in self.within:
                remedy = "Join the conditions with 'and'." if place == name else "Take it out."
                self.fail(f"{name} cannot stand inside {place}. {remedy}")

    def digital(self) -> Formula:
        condition, values = self.condition(), []
        for case in ("holds", "does not hold"):
            if not self.take(",", ";"):
                self.expected(f"',' and the value where the condition {case}")
            values.append(self.sum())
        return If(condition, *values)

    def average(self) -> Formula:
        if not (name := self.take(*_OVERNIGHT)):
            self.expected("an overnight index, as in average(SOFR)")
        return Index(name, None, "average")

    def total(self) -> Formula:
        if not self.take("("):
            return Total("pay")
        if not (leg := self.take("PAY", "RECEIVE")):
            self.expected("pay or receive")
        self.need(")")
        return Total(leg.lower())

    def condition(self) -> Formula:
        return self.joined("OR", lambda: self.joined("AND", self.chain))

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
            margin = Operation("-", *((left, right) if ">" in sign else (right, left)))
            if not has(margin, Index, Previous, Total):
                self.fail("this comparison has no index in it. Name one, as in SOFR < 4%.", token)
            conditions.append(Positive(margin, "=" in sign, "range()" in self.within))
            left = right
        if not conditions:
            self.expected("<, <=, > or >=")
        return reduce(lambda a, b: Operation("and", a, b), conditions)
