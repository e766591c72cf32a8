"""Formulas that carry their own value, so that a workbook shows numbers before it is calculated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from zcr_xl.errors import ZcrError

VALUE_ERROR = "#VALUE!"


@dataclass(frozen=True)
class Live:
    """An expression as Excel spells it, and what it comes to."""

    text: str
    value: Any
    why: str = ""  # the message behind an error


def call(function: Callable[..., Any], *arguments: Live | str) -> Live:
    """A call of a worksheet function, which is made here and now for its value."""
    given = [Live(f'"{each}"', each) if isinstance(each, str) else each for each in arguments]
    text = f"{function.__name__}({','.join(each.text for each in given)})"
    try:
        return Live(text, function(*(each.value for each in given)))
    except ZcrError as error:
        return Live(text, VALUE_ERROR, str(error))
