"""The zero-coupon rate model for Excel: exact calibration, callable prices and bucket vega.

`load` and `from_tables` start the Python API. Each name is imported on first use, so that
importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from zcr_xl.version import __version__ as __version__

if TYPE_CHECKING:
    from zcr_xl.api import Pricer, ZcrWarning, from_tables, load
    from zcr_xl.data import PAPER_BOOK
    from zcr_xl.errors import ZcrError

__all__ = ["PAPER_BOOK", "Pricer", "ZcrError", "ZcrWarning", "from_tables", "load"]

_MODULES = dict.fromkeys(__all__, "api") | {"PAPER_BOOK": "data", "ZcrError": "errors"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
