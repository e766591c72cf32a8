"""Installing for one user: one file in XLSTART, and one value in the registry."""

import contextlib
import shutil
import stat
import subprocess
from collections.abc import Iterator
from pathlib import Path

from zcr_xl.errors import ZcrError
from zcr_xl.excel.setup.addin import build, shipped
from zcr_xl.excel.setup.installer.doctor import python_faults
from zcr_xl.excel.setup.installer.machine import Machine


def install(machine: Machine) -> bool:
    """Point Excel at the running Python. Returns whether the add-in's file had to be written."""
    python = machine.spelt_for_excel(machine.python)
    for fault in python_faults(machine, python):
        raise ZcrError(f"Nothing was installed. {fault.fact} {fault.remedy}")
    stale = not build.is_current(machine.addin)
    if stale:
        _replace_addin(machine.addin, build.addin())
    machine.record_python(python)
    return stale


def uninstall(machine: Machine) -> bool:
    """Undo `install`. Returns whether there was anything to undo."""
    found = machine.addin.exists() or machine.recorded_python is not None
    with _unlocked(machine.addin):
        machine.addin.unlink(missing_ok=True)
    machine.forget_python()
    return found


def copy_examples(machine: Machine) -> list[Path]:
    """The example workbooks in Documents. A copy that is already there is the user's, and stays."""
    folder = machine.documents / "ZCR"
    folder.mkdir(parents=True, exist_ok=True)
    for example in shipped.EXAMPLES:
        if not (folder / example.name).exists():
            shutil.copyfile(example, folder / example.name)
    return [folder / example.name for example in shipped.EXAMPLES]


def open_in_new_excel(excel: Path, workbook: Path) -> None:
    """/x starts an Excel of its own: one that is already running has not loaded the add-in."""
    subprocess.Popen([excel, "/x", workbook])


def _replace_addin(addin: Path, data: bytes) -> None:
    """Replace the add-in whole or not at all.

    It is left read-only: Excel then takes no write lock on it, and a second Excel does not say
    that it is in use. The draft is kept out of XLSTART, where Excel would open it.
    """
    addin.parent.mkdir(parents=True, exist_ok=True)
    draft = addin.parent.parent / f"{addin.name}.new"
    try:
        draft.write_bytes(data)
        with _unlocked(addin):
            draft.replace(addin)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _unlocked(addin: Path) -> Iterator[None]:
    """Make the add-in writable meanwhile. Windows refuses to change a read-only or open file."""
    try:
        if addin.exists():
            addin.chmod(stat.S_IREAD | stat.S_IWRITE)
        yield
    except PermissionError:
        raise ZcrError(
            f"{addin} is in use, so nothing was changed. Close every Excel window, and run this "
            "command again."
        ) from None
    finally:
        if addin.exists():
            addin.chmod(stat.S_IREAD)
