"""What a header of the Rates table, or a cell that describes a row, says of the quotes."""

import re
from dataclasses import dataclass
from functools import lru_cache

from zcr_xl.inputs.cells.cells import Cell, cached_for_text, key_of, plain
from zcr_xl.market.conventions import Convention

FOREIGN = "foreign"  # in place of a curve's name: the quotes are another market's
CURRENCIES = {"usd", "eur", "gbp", "chf", "jpy", "cad", "aud", "nzd", "sek", "nok", "dkk", "pln"}
CURRENCIES |= {"czk", "huf", "cny", "cnh", "hkd", "sgd", "zar", "mxn", "brl", "inr", "krw", "ils"}

_OVERNIGHT = dict.fromkeys(("estr", "ester", "str", "eonia"), "eur")
_OVERNIGHT |= {"sofr": "usd", "sonia": "gbp", "saron": "chf", "tona": "jpy", "tonar": "jpy"}
_FED_FUNDS = {"fed", "funds", "fedfunds", "effr"}
_SWAP = {"swap", "swaps", "irs", "projection"}
_FAMILIES = {"libor", "euribor"}
_INDEX_TENORS = {"1m", "3m", "6m", "12m"}
_KIND_WORDS = {
    "deposit": "deposit deposits depo depos dep cash money mm",
    "fra": "fra fras",
    "future": "future futures fut futs stir",
    "zero": "zero zeros zc spot",
    "discount": "discount df dfs projection",
}
_KINDS = {word: kind for kind, words in _KIND_WORDS.items() for word in words.split()}
_SIDES = {"mid": "mid", "bid": "bid", "ask": "ask", "offer": "ask", "last": "last", "close": "last"}
_RATE = {"rate", "rates", "par", "yield", "yields", "yld"}
_QUOTE = {"quote", "quotes", "value", "price", "prices", "shift"}
_FILLERS = {"px", "market", "fixed", "curve", "final", "vs", "v", "in", "factor", "factors", "pa"}
_FILLERS |= {"pct", "percent", "bp", "bps", "decimal", "serial", "contiguous", "compounded"}
_FILLERS |= {"compounding"}
COMPOUNDING_NAMES = {
    **dict.fromkeys(("continuous", "continuously", "cont", "cc"), "continuous"),
    **dict.fromkeys(("annual", "annually"), "annual"),
    **dict.fromkeys(("semiannual", "semiannually", "semi"), "semiannual"),
    **{name: name for name in ("simple", "quarterly", "monthly")},
}
# Instruments that no curve here is built from.
_OTHERS = {"basis", "bond", "bonds", "bill", "bills", "tbill", "govt", "treasury", "gilt", "xccy"}
_OTHERS |= {"fx", "forward", "forwards", "fwd", "spread", "spreads", "cap", "floor", "swaption"}
_OTHERS |= {"cds", "inflation", "repo", "turn", "meeting", "fomc", "mpc", "imm"}
_DAY_COUNT = re.compile(r"\b(?:act(?:ual)?|a|30e?)[/ ]?(?:36[05]|act(?:ual)?) ?(?:f(?:ixed)?)?\b")
_PHRASES = {
    "basis points?": "bp",
    "per cent": "percent",
    r"p\.a\.?|per annum": "pa",
    "semi.annual": "semiannual",
    "zero.coupon": "zero",
    "discountfactor": "discount factor",
    "forward rate agreement": "fra",
    "zerorate": "zero rate",
    "(?<=ibor)(?=[0-9])": " ",
}


@dataclass(frozen=True)
class Role:
    """What a header or a description says: its words, and any day count among them."""

    words: tuple[str, ...]
    day_count: str | None = None

    def has(self, *words: str) -> bool:
        return any(word in self.words for word in words)

    @property
    def kind(self) -> str | None:
        """A kind of quote other than a par rate."""
        return next((_KINDS[word] for word in self.words if word in _KINDS), None)

    @property
    def side(self) -> str:
        return next((side for word, side in _SIDES.items() if word in self.words), "plain")

    @property
    def compounding(self) -> str | None:
        return next(filter(None, map(COMPOUNDING_NAMES.get, self.words)), None)

    @property
    def is_price(self) -> bool:
        return self.has("price", "prices")

    @property
    def is_yield(self) -> bool:
        return self.has("yield", "yields", "yld")

    @property
    def is_overnight(self) -> bool:
        return self.has("ois", *_OVERNIGHT, *_FED_FUNDS)

    @property
    def is_swap(self) -> bool:
        return self.has(*_SWAP, *_FAMILIES)

    @property
    def says_rate(self) -> bool:
        """Whether it names rates, where `mid` or `value` might head prices or factors too."""
        return self.is_overnight or self.is_swap or self.has(*_RATE)

    @property
    def is_other_instrument(self) -> bool:
        return self.has(*_OTHERS)

    @property
    def rank(self) -> int:
        """Of several columns for one curve, that with the lowest rank is read."""
        return 0 if self.has("final") else 2 if self.is_yield or self.has(*_FED_FUNDS) else 1

    @property
    def index_tenor(self) -> str | None:
        return next((word.upper() for word in self.words if word in _INDEX_TENORS), None)

    def curve(self, convention: Convention) -> str | None:
        """swap, ois, a second tenor of the index, or FOREIGN. None where no curve is named."""
        currencies = {_OVERNIGHT.get(word, word) for word in self.words} & CURRENCIES
        currencies |= {"usd"} if self.has(*_FED_FUNDS) else set()
        families = {word.upper() for word in self.words if word in _FAMILIES}
        if currencies - {convention.currency.lower()}:
            return FOREIGN
        if self.is_overnight:
            return "ois"
        if families - {convention.term_index}:
            return FOREIGN
        if convention.term_index and self.index_tenor and (self.is_swap or self.kind):
            index = f"{convention.term_index}{self.index_tenor}"
            return "swap" if index == convention.index else index
        return "swap" if self.is_swap else None


@lru_cache(maxsize=256)
def _role(text: str) -> Role:
    text = text.lower()
    day_count = _DAY_COUNT.search(text)
    text = _DAY_COUNT.sub(" ", text)
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    return Role(tuple(key_of(text).split("_")), day_count[0] if day_count else None)


@cached_for_text
def header_role(cell: Cell | None) -> Role | None:
    """A header names quotes only if each of its words is known: `forward rate` names none."""
    if not isinstance(cell, str):
        return None
    role = _role(plain(cell))
    words = set(role.words) - _FILLERS - _INDEX_TENORS - CURRENCIES - {""}
    if role.kind == "zero":
        words -= COMPOUNDING_NAMES.keys()
    elif role.day_count or (role.kind == "discount" and role.has(*_RATE)):
        return None
    known = {"ois", *_OVERNIGHT, *_FED_FUNDS, *_SWAP, *_FAMILIES, *_KINDS, *_SIDES, *_RATE, *_QUOTE}
    return role if words and words <= known else None


def description(cell: Cell) -> Role:
    """Free text about a row. A tenor in it is the index's only if it stands by the index."""
    role = _role(plain(cell))
    padded = ("", *role.words, "")
    kept = (
        word
        for before, word, after in zip(padded, role.words, padded[2:], strict=False)
        if word not in _INDEX_TENORS or {before, after} & _FAMILIES or before in ("vs", "v")
    )
    return Role(tuple(word for word in kept if word != "spot"))  # of a row, it is its start


def curve_named(cell: Cell, convention: Convention) -> str | None:
    """The curve that a cell of a `curve` or `index` column names, as EUR-3M or `discount` do."""
    role = _role(plain(cell))
    if role.index_tenor and not role.is_overnight:
        role = Role((*role.words, "swap"))
    if curve := role.curve(convention):
        return curve
    is_discount = role.has("discount", "discounting")
    return "ois" if is_discount else "swap" if role.has("forward", "forecast") else None
