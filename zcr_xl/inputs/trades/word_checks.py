"""Whether a word or a flag in a column that is not a term agrees with the trade.

Each check, here and in the modules beside it, takes the cell, its header's words and the trade.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.words import read_flag
from zcr_xl.inputs.rates.words import CURRENCIES
from zcr_xl.inputs.trades.facts import TradeFacts
from zcr_xl.inputs.trades.words import WORD_TESTS, all_hold, is_description, value_words

T = TypeVar("T")
Header = frozenset[str]
Check = Callable[[Cell, Header, TradeFacts], bool]
_STYLES = {"e": "european", "b": "bermudan", "a": "american", "euro": "european"}
_STYLES |= {"eur": "european", "amer": "american"}
_OF_SWAPTIONS = ("european", "cash", "physical", "delivery")
_SYMBOLS = {"$": "usd", "\u20ac": "eur", "\u00a3": "gbp", "\u00a5": "jpy"}


def attempt(read: Callable[[Cell], T], cell: Cell) -> T | None:
    with suppress(ZcrError):
        return read(cell)
    return None


def is_nil(cell: Cell) -> bool:
    number = parse_number(cell)
    return not number.value if number else attempt(read_flag, cell) is False or key_of(cell) == "0d"


def by_flag(cell: Cell, header: Header, trade: TradeFacts) -> bool | None:
    """Whether a yes or a no is right, under a header such as `callable`. None for other cells."""
    flag, tested = attempt(read_flag, cell), [word for word in header if word in WORD_TESTS]
    if flag is None or len(tested) != 1:
        return None
    if tested == ["call"]:
        return flag == (trade.terms.option != "none")
    # Some words hold only for want of anything to the contrary, as `European` does of a swap.
    is_moot = tested[0] in _OF_SWAPTIONS and not trade.enters
    is_moot |= tested == ["arrears"] and trade.is_overnight
    return flag == all_hold(tested, trade) or is_moot


def style(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    if (flagged := by_flag(cell, header, trade)) is not None:
        return flagged
    if is_nil(cell):
        return trade.terms.option == "none"
    words = value_words(cell, _STYLES)
    return is_description(words) and all_hold(words, trade)


def product(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """A desk's own product codes say nothing here, but each word that is known must be true."""
    return all_hold(value_words(cell), trade)


def status(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    if header & {"active", "live", "include"}:
        return attempt(read_flag, cell) is not False
    flagged = by_flag(cell, header, trade)
    return product(cell, header, trade) if flagged is None else flagged


def unnamed(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    """Under a header that says nothing, only a value such as Sell or EUR can matter."""
    if (flagged := by_flag(cell, header, trade)) is not None:
        return flagged
    words = value_words(cell) if isinstance(cell, str) else []
    return not is_description(words) or all_hold(words, trade)


def currency(cell: Cell, header: Header, trade: TradeFacts) -> bool:
    words = value_words(_SYMBOLS.get(plain(cell), cell))
    named = {word for word in words if word in CURRENCIES or len(word) == 3}
    return not named - {trade.curves.convention.currency.lower()}
