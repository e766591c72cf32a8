"""What every worksheet function shares: its help, its memory of calls, and how it refuses."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar, cast

from zcr_xl.errors import ZcrError
from zcr_xl.numerics.cache import SizedCache
from zcr_xl.worksheet import handles, refusals

P = ParamSpec("P")
R = TypeVar("R")

RESULT_BYTES = 12_000_000
_ENTRY_BYTES = 300
# The same argument has the same help everywhere.
_SHARED_HELP = {
    "model": "A handle from ZcrCalibrate.",
    "curves": "A handle from ZcrCurves, or from ZcrCalibrate for that model's curves.",
    "trades": "A handle from ZcrTrade, a range of such handles, or a range of terms with its "
    "header row.",
    "options": 'Settings, as a two-column range or as text such as "paths=65536; seed=2".',
}

# Pickled, so that the size is known and no caller can change a result that another will get.
_results = SizedCache[bytes](RESULT_BYTES, lambda kept: len(kept) + _ENTRY_BYTES)


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool


@dataclass(frozen=True)
class Spec:
    """A worksheet function as the Function Wizard and the reference show it."""

    name: str
    help: str
    details: str
    arguments: tuple[Argument, ...]
    shows_message: bool  # a refusal is its result; other functions raise, and show an Excel error
    call: Callable[..., Any]


def spec_of(function: Callable[..., Any]) -> Spec:
    return cast(Spec, vars(function)["spec"])


def worksheet_function(
    *, shows_message: bool = False, remembered: bool = True, **helps: str
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a worksheet function. Its docstring's first paragraph is the Function Wizard's help.

    `helps` has the help of each argument. Unless `remembered` is off, the result must depend on
    the arguments alone, for a repeated call is answered before any cell is read.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        answer: Callable[..., R] = partial(recalled, function) if remembered else function

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            try:
                result = answer(*args, **kwargs)
            except ZcrError as error:
                refusals.remember(str(error))
                if not shows_message:
                    raise
                return cast(R, refusals.marked(str(error)))
            _remember_failure(result)
            return result

        summary, _, details = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        arguments = tuple(
            Argument(name, (_SHARED_HELP | helps)[name], parameter.default is None)
            for name, parameter in inspect.signature(function).parameters.items()
        )
        summary = " ".join(summary.split())
        vars(call)["spec"] = Spec(call.__name__, summary, details, arguments, shows_message, call)
        return call

    return decorate


def recalled(function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    """The function's result, which is worked out only if these raw arguments are new."""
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


def _remember_failure(result: object) -> None:
    """Keep for ZcrWhy the first refusal in a column of prices."""
    if isinstance(result, list) and len(result[0]) == 1:
        for (cell,) in result:
            if isinstance(cell, str) and cell.startswith(refusals.MARK):
                refusals.remember(cell.removeprefix(refusals.MARK))
                return


def forget_results() -> None:
    _results.clear()
