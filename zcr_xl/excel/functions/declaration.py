"""Declaring a worksheet function: its help, whether its results are cached, and how it refuses."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar, cast

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions import refusals
from zcr_xl.excel.functions.result_cache import cached_call

P = ParamSpec("P")
R = TypeVar("R")

# The same argument has the same help everywhere.
SHARED_HELP = {
    "model": "A handle from ZcrCalibrate.",
    "curves": "A handle from ZcrCurves, or from ZcrCalibrate for that model's curves.",
    "trades": "A handle from ZcrTrade, a range of such handles, or a range of terms with its "
    "header row.",
    "options": 'Settings, as a two-column range or as text such as "paths=65536; seed=2".',
}


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool


@dataclass(frozen=True)
class FunctionSpec:
    """A worksheet function as the Function Wizard and the reference show it."""

    name: str
    help: str
    details: str
    arguments: tuple[Argument, ...]
    shows_message: bool  # a refusal is its result; other functions raise, and show an Excel error
    call: Callable[..., Any]

    @property
    def signature(self) -> str:
        """The call as Excel's own help writes one, with optional arguments in brackets."""
        names = (f"[{each.name}]" if each.optional else each.name for each in self.arguments)
        return f"{self.name}({', '.join(names)})"


def spec_of(function: Callable[..., Any]) -> FunctionSpec:
    return cast(FunctionSpec, vars(function)["spec"])


def worksheet_function(
    *, shows_message: bool = False, cached: bool = True, **helps: str
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a worksheet function. Its docstring's first paragraph is the Function Wizard's help.

    `helps` has the help of each argument. With `shows_message`, a refusal is returned as text and
    not raised. Unless `cached` is off, the result must depend on the arguments alone, because a
    repeated call is answered before any cell is read.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        answer: Callable[..., R] = partial(cached_call, function) if cached else function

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

        vars(call)["spec"] = _describe(call, SHARED_HELP | helps, shows_message)
        return call

    return decorate


def _describe(call: Callable[..., Any], helps: dict[str, str], shows_message: bool) -> FunctionSpec:
    summary, _, details = inspect.cleandoc(call.__doc__ or "").partition("\n\n")
    arguments = tuple(
        Argument(name, helps[name], optional=parameter.default is None)
        for name, parameter in inspect.signature(call).parameters.items()
    )
    summary = " ".join(summary.split())
    return FunctionSpec(call.__name__, summary, details, arguments, shows_message, call)


def _remember_failure(result: object) -> None:
    """Keep the first refusal in a column of prices, for ZcrWhy."""
    if isinstance(result, list) and len(result[0]) == 1:
        for (cell,) in result:
            if isinstance(cell, str) and cell.startswith(refusals.MARK):
                refusals.remember(cell.removeprefix(refusals.MARK))
                return
