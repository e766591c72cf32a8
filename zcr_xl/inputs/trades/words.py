"""Words that describe a trade, such as `sold Bermudan payer`, and whether each is true of it."""

import re
from collections.abc import Callable, Mapping

from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.rates.words import CURRENCIES
from zcr_xl.inputs.trades.facts import TradeFacts

_PHRASES = {
    r"pay(?:er|s)?_float(?:ing)?": "receive",
    r"rec(?:eiver?s?)?_float(?:ing)?": "pay",
    r"(?:long|short)_(?:dated|term|end|stub|first|last)|zero_cost": "",
    r"no[nt]_call(?:able)?": "bullet",
    r"cap_floor": "kinked",
    r"cross_currency": "xccy",
    r"par_yield": "paryield",
}


def words_of(cell: Cell) -> list[str]:
    """The words of a header or a value, also where they are run together as in BuySell."""
    key = key_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", plain(cell)))
    return [word for word in key.split("_") if word]


def _is_bought(trade: TradeFacts) -> bool:
    if trade.enters:
        return trade.terms.option_holder == "us"
    return trade.terms.receive is not None  # a swap that is bought is held as it is written


def _is_sold(trade: TradeFacts) -> bool:
    if trade.terms.option != "none":
        return trade.terms.option_holder == "them"
    return trade.terms.receive is None or trade.fixed_side == "receive"


def _we_are_on(side: str) -> Callable[[TradeFacts], bool]:
    """With no fixed leg against a floating one, either leg that is there may be meant."""
    return lambda trade: trade.fixed_side in (side, None) and getattr(trade.terms, side) is not None


def _holder_is_on(side: str) -> Callable[[TradeFacts], bool]:
    """A swaption is named for its holder: in a sold payer, we receive the fixed rate."""
    other = "receive" if side == "pay" else "pay"

    def holds(trade: TradeFacts) -> bool:
        is_theirs = trade.enters and trade.terms.option_holder == "them"
        return _we_are_on(other if is_theirs else side)(trade)

    return holds


def _has(pattern: str) -> Callable[[TradeFacts], bool]:
    return lambda trade: bool(re.search(pattern, trade.text))


def _is_caplet(is_cap: bool) -> Callable[[TradeFacts], bool]:
    """A lone max(index - strike, 0) is a cap and no floor. Any other kink may be either."""
    other = (
        r"max\([0-9.]+(?:%|bp)?-[a-z]+\w*,0\)" if is_cap else r"max\([a-z]+\w*-[0-9.]+(?:%|bp)?,0\)"
    )
    return lambda trade: trade.has_cap_or_floor and not re.fullmatch(other, trade.text)


def _is_call(trade: TradeFacts) -> bool:
    """A call on the rate: a payer or a cap. On a swap, it is the right to cancel."""
    if trade.enters:
        return _holder_is_on("pay")(trade)
    return trade.terms.option == "cancel" or _is_caplet(is_cap=True)(trade)


def _is_put(trade: TradeFacts) -> bool:
    if trade.enters:
        return _holder_is_on("receive")(trade)
    return trade.terms.option == "cancel" or _is_caplet(is_cap=False)(trade)


def _style(trade: TradeFacts) -> str:
    terms = trade.terms
    if terms.exercise_frequency == "american":
        return "american"
    many = terms.exercise_frequency or len(terms.exercise_dates or ()) > 1
    return "bermudan" if many else "european"


def _settles(*ways: str) -> Callable[[TradeFacts], bool]:
    """Cash at the collateralised price is worth what delivery is, but `cash` may be par yield."""
    return lambda trade: not trade.enters or trade.terms.settlement in ways


def _steps(trade: TradeFacts) -> bool:
    return ";" in (trade.terms.pay or "") + (trade.terms.receive or "") or _varies(trade)


def _varies(trade: TradeFacts) -> bool:
    return len(set(trade.terms.notional)) > 1 or trade.terms.accretion is not None


def _is_zero(trade: TradeFacts) -> bool:
    frequencies = (trade.terms.pay_frequency, trade.terms.receive_frequency)
    return "zero" in frequencies or trade.terms.end in frequencies


def _is_averaged(trade: TradeFacts) -> bool:
    return trade.terms.averaging == "simple" or "average(" in trade.text


def _is_in(currency: str) -> Callable[[TradeFacts], bool]:
    return lambda trade: trade.curves.convention.currency.lower() == currency


_TESTS: dict[str, Callable[[TradeFacts], bool]] = {
    "buy bought buyer long purchase purchased": _is_bought,
    "sell sold seller short written": _is_sold,
    "pay pays": _we_are_on("pay"),
    "receive receives rec rcv recv": _we_are_on("receive"),
    "payer payers": _holder_is_on("pay"),
    "receiver receivers": _holder_is_on("receive"),
    "call": _is_call,
    "put": _is_put,
    "european": lambda trade: _style(trade) == "european",
    "bermudan bermuda berm": lambda trade: _style(trade) == "bermudan",
    "american": lambda trade: _style(trade) == "american",
    "swaption swaptions swpt": lambda trade: trade.terms.option != "none",
    "option options": lambda trade: trade.terms.option != "none" or "(" in trade.text,
    "callable cancellable cancelable puttable putable extendible extendable": (
        lambda trade: trade.terms.option != "none"
    ),
    "straddle": lambda trade: trade.terms.option == "straddle",
    "midcurve": lambda trade: trade.terms.notice is not None,
    "cap caplet": _is_caplet(is_cap=True),
    "floor floorlet": _is_caplet(is_cap=False),
    "kinked capped floored collar collared": lambda trade: trade.has_cap_or_floor,
    "cms steepener": _has("cms"),
    "range corridor": _has(r"range\("),
    "digital binary": _has(r"range\(|if\("),
    "snowball ratchet": _has("previous"),
    "tarn autocall autocallable knockout": lambda trade: trade.terms.ends_when is not None,
    "amortising amortizing amortiser amortizer accreting accreter rollercoaster": _varies,
    "bullet": lambda trade: trade.terms.accretion is None and len(set(trade.terms.notional)) == 1,
    "stepup stepped": _steps,
    "zero": _is_zero,
    "arrears": lambda trade: trade.is_overnight or "arrears(" in trade.text,
    "advance": lambda trade: not (trade.is_overnight or "arrears(" in trade.text),
    "compounded compound compounding": (
        lambda trade: _is_zero(trade) or (trade.is_overnight and not _is_averaged(trade))
    ),
    "average averaged averaging arithmetic": _is_averaged,
    "cash": _settles("cash", "par_yield"),
    "paryield irr": _settles("par_yield"),
    "physical delivery delivered": _settles("physical", "cash"),
    "imm": lambda trade: trade.terms.roll_day == "IMM",
    "xccy quanto inflation cpi fx cds": lambda _: False,
    "cancelled canceled terminated dead void deleted unwound exercised novated inactive closed": (
        lambda trade: not any(trade.terms.notional)
    ),
    **{currency: _is_in(currency) for currency in sorted(CURRENCIES)},
}
WORD_TESTS = {word: test for words, test in _TESTS.items() for word in words.split()}
# These are true of any trade here, so they may stand beside the others.
NEUTRAL = {"swap", "irs", "ois", "vanilla", "plain", "fixed", "float", "floating", "in", "accrual"}
NEUTRAL |= {"cleared", "settled", "settlement", "standard", "coupon", "spread", "leg", "we", "rate"}


def value_words(cell: Cell, letters: Mapping[str, str] | None = None) -> list[str]:
    """A value's words, with the column's own meaning for an abbreviation such as B or S."""
    key = "_".join(words_of(cell))
    for phrase, word in _PHRASES.items():
        key = re.sub(phrase, word, key)
    return [(letters or {}).get(word, word) for word in key.split("_") if word]


def all_hold(words: list[str], trade: TradeFacts) -> bool:
    return all(WORD_TESTS[word](trade) for word in words if word in WORD_TESTS)


def is_description(words: list[str]) -> bool:
    """Whether every word is known, so that the text can only be about the trade."""
    return all(word in WORD_TESTS or word in NEUTRAL for word in words)
