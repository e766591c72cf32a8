"""Making a Python function one that VBA can call, with every failure returned as text.

An exception would reach VBA as a traceback. Marked text reaches it whole, and the wrapper turns
that into an Excel error and keeps the message for ZcrWhy.
"""

import functools
from collections.abc import Callable
from typing import Any

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.refusals import MARK
from zcr_xl.excel.ranges import expose
from zcr_xl.inputs.cells.cell_block import SourceRange


def vba_entry(function: Callable[..., object]) -> Callable[..., Any]:
    """`function` as VBA can call it. It never raises."""

    @functools.wraps(function)
    def reply(*arguments: object) -> object:
        try:
            return function(*arguments)
        except (ZcrError, OSError) as error:
            return f"{MARK}{error}"
        except Exception as error:
            return f"{MARK}A fault in zcr-xl; please report it. {type(error).__name__}: {error}"

    return expose(reply)


def text_of(argument: SourceRange) -> str:
    """A string that VBA passed. xlwings makes a blank of an empty one."""
    ((value,),) = argument.rows
    return "" if value is None else str(value)
