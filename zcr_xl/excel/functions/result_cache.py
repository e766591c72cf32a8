"""The results of recent calls, so that a recalculation with the same cells costs nothing."""

import hashlib
import pickle
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from zcr_xl.excel.functions import handles
from zcr_xl.numerics.cache import SizedCache

P = ParamSpec("P")
R = TypeVar("R")

RESULT_BYTES = 12_000_000
_ENTRY_BYTES = 300

# Pickled, so that the size is known and no caller can change a result that another will get.
_results = SizedCache[bytes](RESULT_BYTES, lambda kept: len(kept) + _ENTRY_BYTES)


def cached_call(function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    """Call the function, unless it has been called with these very cells before.

    A cached handle is returned only while its inputs are still stored.
    """
    key = _key(function.__name__, args, kwargs)
    if key and (kept := _results.peek(key)):
        result: R = pickle.loads(kept)
        if not handles.is_lost(result):
            return result
    result = function(*args, **kwargs)
    if key and len(pickled := pickle.dumps(result)) < RESULT_BYTES // 4:
        _results.put(key, pickled)
    return result


def _key(*call: object) -> bytes | None:
    """A digest of the raw arguments. Unlike a hash, a pickle tells TRUE from 1 and 1% from 0.01."""
    try:
        return hashlib.blake2b(pickle.dumps(call), digest_size=16).digest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


def forget_results() -> None:
    _results.clear()
