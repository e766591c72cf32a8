"""The worksheet functions. From Python, nested lists stand for ranges."""

from zcr_xl.excel.functions.catalogue import *  # noqa: F403
