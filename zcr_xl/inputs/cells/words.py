"""Keywords, in the spellings that term sheets and terminals give them."""

import re
from collections.abc import Callable, Collection, Mapping

from zcr_xl.errors import ZcrError, suggest
from zcr_xl.inputs.cells.cells import Cell, key_of, quoted
from zcr_xl.market.dates import DAY_COUNTS, ROLLS


def _squeezed(cell: Cell) -> str:
    return key_of(cell).replace("_", "")


def one_of(
    choices: Collection[str], others: Mapping[str, str] | None = None
) -> Callable[[Cell], str]:
    """A reader of one of these words, or of another name for it, in any case and punctuation."""
    known = {_squeezed(word): word for word in choices} | dict(others or {})

    def read(cell: Cell) -> str:
        try:
            return known[_squeezed(cell)]
        except KeyError:
            remedy = suggest(quoted(cell).strip("'"), choices)
            raise ZcrError(f"{quoted(cell)} is not known. {remedy}") from None

    return read


_YES_OR_NO = one_of(
    ("yes", "no"),
    dict.fromkeys(("true", "y", "on", "1"), "yes")
    | dict.fromkeys(("false", "n", "off", "0"), "no"),
)
_DAY_COUNT = one_of(
    DAY_COUNTS,
    {"act365": "ACT/365F", "act365fixed": "ACT/365F", "actactisda": "ACT/ACT"}
    | dict.fromkeys(("30360bondbasis", "bondbasis", "30u360", "30i360"), "30/360"),
)
read_roll = one_of(
    ROLLS,
    dict.fromkeys(("mf", "modfollowing", "modfol"), "modified-following")
    | {"f": "following", "p": "preceding"},
)


def read_flag(cell: Cell) -> bool:
    return _YES_OR_NO(cell) == "yes"


def read_day_count(cell: Cell) -> str:
    if isinstance(cell, str):
        cell = re.sub(r"actual|^a(?=/?3)", "ACT", cell, flags=re.IGNORECASE)
    return _DAY_COUNT(cell)
