"""The part of the installed xlwings' VBA that loads its DLL and reaches Python.

The rest of that module is left out. It reads settings from the active workbook and its folder,
starts one Python for each workbook, and runs commands through cmd.exe. `vba/ZcrPython.bas`
supplies the two procedures that the part we keep needs in its place.
"""

import re
from importlib import metadata
from pathlib import Path

from zcr_xl.errors import ZcrError

XLWINGS_VERSION = "0.37.8"
DLL_NAMES = tuple(f"xlwings{bits}-{XLWINGS_VERSION}.dll" for bits in (32, 64))
_END_OF_DECLARATIONS = "Public Const XLWINGS_VERSION"
# Each procedure that is kept, and text that it must hold for our replacements to take effect.
_KEPT = {
    "XLPyLoadDLL": 'PYTHON_WIN = GetConfig("INTERPRETER_WIN", "")',
    "XLPy": "XLPyDLLActivateAuto(XLPy, XLPyCommand, 1)",
    "ParentFolder": "InStrRev",
}


def installed_source() -> str:
    """The whole module, as the installed xlwings ships it."""
    path = metadata.distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas")
    return Path(str(path)).read_text(encoding="cp1252")


def connector_module(source: str) -> str:
    """xlwings' licence, its declarations, and the procedures that are kept, all unchanged."""
    head, found, _ = source.partition(_END_OF_DECLARATIONS)
    if not found or not all(name in head for name in DLL_NAMES):
        raise _changed("its declarations")
    head = head.replace("\n", "\nOption Private Module\n", 1)
    return head + "\n".join(_procedure(source, name, needed) for name, needed in _KEPT.items())


def _procedure(source: str, name: str, needed: str) -> str:
    pattern = rf"^(?:Private )?(Sub|Function) {name}\(.*?^End \1\n"
    match = re.search(pattern, source, re.MULTILINE | re.DOTALL)
    if match is None or needed not in match[0] or "Workbook" in match[0]:
        raise _changed(name)
    return match[0]


def _changed(what: str) -> ZcrError:
    return ZcrError(
        f"The installed xlwings differs from {XLWINGS_VERSION} in {what}, so the add-in cannot "
        f"be built from it. Run: python -m pip install xlwings=={XLWINGS_VERSION}"
    )
