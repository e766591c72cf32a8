"""Adding up results that hold numbers beside their labels."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


def added(one: Value, other: Value) -> Value:
    """Floats and arrays add up, also within dicts and dataclasses. None counts for nothing.

    Anything else is a label, and is taken from the first.
    """
    first: Any = one
    second: Any = other
    if first is None or second is None:
        return other if first is None else one
    if isinstance(first, float | np.ndarray):
        first = first + second
    elif isinstance(first, dict):
        first = {key: added(first.get(key), second.get(key)) for key in first | second}
    elif is_dataclass(first) and not isinstance(first, type):
        names = (field.name for field in fields(first))
        first = replace(first, **{n: added(getattr(first, n), getattr(second, n)) for n in names})
    total: Value = first
    return total
