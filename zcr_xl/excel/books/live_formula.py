"""Formulas that carry their own value, so that a workbook shows numbers before it is calculated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from zcr_xl.errors import ZcrError

VALUE_ERROR = "#VALUE!"


@dataclass(frozen=True)
class LiveFormula:
    """An Excel expression, such as a name, a cell or a call, and the value that it has."""

    text: str
    value: Any
    refusal: str = ""  # the message behind an error value


def call(function: Callable[..., Any], *arguments: LiveFormula | str) -> LiveFormula:
    """The formula that calls a worksheet function. The function is called here for its value."""
    given = [
        LiveFormula(f'"{each}"', each) if isinstance(each, str) else each for each in arguments
    ]
    text = f"{function.__name__}({','.join(each.text for each in given)})"
    try:
        return LiveFormula(text, function(*(each.value for each in given)))
    except ZcrError as error:
        return LiveFormula(text, VALUE_ERROR, str(error))
