"""What installing and diagnosing need to know of Windows. Nothing here needs admin rights."""

import contextlib
import importlib
import locale
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from zcr_xl.errors import ZcrError
from zcr_xl.excel.setup.addin.shipped import ADDIN_NAME

USER, SYSTEM = "HKEY_CURRENT_USER", "HKEY_LOCAL_MACHINE"
# Where VBA's GetSetting("zcr_xl", "Python", "Interpreter") looks.
_OUR_KEY = r"Software\VB and VBA Program Settings\zcr_xl"
_PYTHON_KEY, _INTERPRETER = rf"{_OUR_KEY}\Python", "Interpreter"
_FOLDERS = r"Software\Microsoft\Windows\CurrentVersion\Explorer\User Shell Folders"
_EXCEL = r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"

NOT_ON_WINDOWS = (
    "The worksheet functions and the ribbon need Excel for Windows. What works on this system: "
    "'zcr-xl new' writes a book to fill in, 'zcr-xl report' prices it and writes the vega report, "
    "'import zcr_xl' does the same from Python, and 'zcr-xl build-addin' builds the add-in for a "
    "Windows machine."
)


@dataclass(frozen=True)
class Machine:
    """One Windows user's machine, and the Python that is running on it."""

    python: Path
    base_python: Path  # the installation that a virtual environment was made from
    roaming: Path  # %APPDATA%
    code_page: str  # xlwings' DLL starts Python through the calls that take this encoding
    winreg: ModuleType

    @property
    def addin(self) -> Path:
        """Where the add-in goes. Excel opens what is in XLSTART, and by default trusts it."""
        return self.roaming / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME

    @property
    def documents(self) -> Path:
        """The Documents folder. Windows is asked for it, because OneDrive and policy move it."""
        folder = self.values(USER, _FOLDERS).get("personal")
        return Path(os.path.expandvars(str(folder))) if folder else Path.home() / "Documents"

    @property
    def excel(self) -> Path | None:
        path = self.values(USER, _EXCEL).get("") or self.values(SYSTEM, _EXCEL).get("")
        return Path(str(path).strip('"')) if path else None

    @property
    def recorded_python(self) -> Path | None:
        """The interpreter that the add-in starts."""
        path = self.values(USER, _PYTHON_KEY).get(_INTERPRETER.lower())
        return Path(str(path)) if path else None

    def record_python(self, path: Path) -> None:
        winreg = self.winreg
        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _PYTHON_KEY) as key:
            winreg.SetValueEx(key, _INTERPRETER, 0, winreg.REG_SZ, str(path))

    def forget_python(self) -> None:
        for key in (_PYTHON_KEY, _OUR_KEY):
            with contextlib.suppress(FileNotFoundError):
                self.winreg.DeleteKey(self.winreg.HKEY_CURRENT_USER, key)

    def values(self, hive: str, key: str) -> dict[str, object]:
        """A registry key's values by lower-case name; none if it is absent or not ours to read."""
        winreg = self.winreg
        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        try:
            with winreg.OpenKey(getattr(winreg, hive), key, 0, access) as opened:
                count = winreg.QueryInfoKey(opened)[1]
                found = [winreg.EnumValue(opened, index) for index in range(count)]
        except OSError:
            return {}
        return {name.lower(): value for name, value, _ in found}

    def can_spell(self, path: Path) -> bool:
        try:
            str(path).encode(self.code_page)
        except UnicodeEncodeError:
            return False
        return True

    def spelt_for_excel(self, path: Path) -> Path:
        """The path, with its folder in the short 8.3 form if the code page lacks its letters."""
        if self.can_spell(path):
            return path
        return Path(
            importlib.import_module("win32api").GetShortPathName(str(path.parent)), path.name
        )


def on_windows() -> bool:
    return sys.platform == "win32"


def this_machine() -> Machine:
    if not on_windows():
        raise ZcrError(NOT_ON_WINDOWS)
    return Machine(
        python=Path(sys.executable),
        base_python=Path(sys.base_prefix),
        roaming=Path(os.environ["APPDATA"]),
        code_page=locale.getencoding(),
        winreg=importlib.import_module("winreg"),
    )
