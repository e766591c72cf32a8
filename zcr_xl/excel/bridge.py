"""What the add-in's wrappers call: each worksheet function, with its failure returned as text.

An exception would reach VBA as a traceback. Marked text reaches it whole, and the wrapper turns
that into an Excel error and keeps the message for ZcrWhy.
"""

import functools
from collections.abc import Callable

from zcr_xl.errors import ZcrError
from zcr_xl.excel import functions
from zcr_xl.excel.failures import MARK


def replying(function: Callable[..., object]) -> Callable[..., object]:
    """`function`, known to xlwings as it was, but never raising."""

    @functools.wraps(function)
    def reply(*arguments: object) -> object:
        try:
            return function(*arguments)
        except (ZcrError, OSError) as error:
            return f"{MARK}{error}"
        except Exception as error:
            return f"{MARK}A fault in zcr-xl; please report it. {type(error).__name__}: {error}"

    return reply


globals().update(
    {spec.name: replying(getattr(functions, spec.name)) for spec in functions.FUNCTIONS}
)
