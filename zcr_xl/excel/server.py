"""The process that Excel starts: `python -I -m zcr_xl.excel.server CLSID`."""

import importlib
import os
import sys
from typing import Any

from zcr_xl.excel import safe_xlwings


def load() -> Any:
    """Import all that Excel will call, so that no call has to wait for it. Returns xlwings."""
    safe_xlwings.use_own_com_cache()
    xlwings = safe_xlwings.xlwings()
    for name in ("xlwings.com_server", "zcr_xl.excel.calls", "zcr_xl.excel.ribbon"):
        importlib.import_module(name)
    return xlwings


def serve(class_id: str) -> None:
    """Answer Excel's calls until it closes."""
    # Windows locks a process's folder, and this one is often a workbook's. The launcher of a
    # virtual environment is another process, and stays there: see docs/it.md.
    os.chdir(sys.prefix)
    load().serve(class_id)


if __name__ == "__main__":
    serve(sys.argv[1])
