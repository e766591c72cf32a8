"""xlwings and pywin32, without two habits that would harm a trader's machine.

No other module imports xlwings, and import-linter holds that.
"""

import atexit
import importlib
import sys
import tempfile
from typing import Any


def xlwings() -> Any:
    """Import xlwings, and remove its exit hook.

    That hook runs `taskkill /F` on each Excel without a window. An Excel that is still starting
    has no window yet, and a hidden one never has.
    """
    try:
        import xlwings as module
    finally:
        if hook := getattr(sys.modules.get("xlwings._xlwindows"), "cleanup", None):
            atexit.unregister(hook)
    return module


def use_own_com_cache() -> None:
    """Give this process a cache of type libraries that is empty, and stays so.

    pywin32's own, in %TEMP%\\gen_py, is shared by every program and half deleted by clean-up
    tools, after which no Range can be read. Without one, calls are bound late and all still works.
    This must come before xlwings is imported, and only in a process that is ours alone.
    """
    if sys.platform != "win32" or "win32com.client" in sys.modules:
        return
    try:
        win32com: Any = importlib.import_module("win32com")
    except ImportError:
        return  # doctor names this
    with tempfile.TemporaryDirectory(prefix="zcr_com_", ignore_cleanup_errors=True) as folder:
        win32com.__gen_path__, win32com.gen_py.__path__ = folder, [folder]
        cache: Any = importlib.import_module("win32com.client.gencache")
        cache.is_readonly = True
