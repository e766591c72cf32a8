"""The temporary folders in which a button's result waits for Excel to read it.

A result holds the book's positions, so it must not be left behind. But a virus scanner may have the
file open when it is due to go, or Python may be ended first. So each press of a button also removes
what earlier presses left.
"""

import contextlib
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

_PREFIX = "zcr_xl_"
_LOCK_FILE = "in use"
_GRACE_SECONDS = 60  # a folder is made a moment before its lock file


class ResultFolder:
    """A new folder. A lock file marks it as in use: Windows lets nobody delete an open file."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._lock = (self.path / _LOCK_FILE).open("w")

    def remove(self) -> None:
        self._lock.close()
        _to_remove.add(self.path)
        _try_removals()


_to_remove: set[Path] = set()  # folders that are finished with, but still exist


def sweep() -> None:
    """Remove the folders that this process has finished with, and those that others abandoned."""
    if sys.platform == "win32":  # elsewhere an open file can be deleted
        _to_remove.update(filter(_is_abandoned, Path(tempfile.gettempdir()).glob(f"{_PREFIX}*")))
    _try_removals()


def _is_abandoned(folder: Path) -> bool:
    """Whether a folder is one of ours that no process has locked. Its lock file is removed.

    It counts as ours only if it holds nothing but what a press of a button puts there.
    """
    with contextlib.suppress(OSError):
        ours = re.fullmatch(rf"{_PREFIX}\w{{8}}", folder.name) and all(
            path.name == _LOCK_FILE or path.suffix == ".xlsx" for path in folder.iterdir()
        )
        if ours and time.time() - folder.stat().st_mtime > _GRACE_SECONDS:
            (folder / _LOCK_FILE).unlink(missing_ok=True)
            return True
    return False


def _try_removals() -> None:
    for folder in _to_remove.copy():
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            _to_remove.discard(folder)
