"""The temporary folders in which a button's result waits for Excel. It holds the book's positions.

A virus scanner or an indexer may hold the file when it is due to go, and Python may be ended
first. So each press also sweeps up what earlier ones left.
"""

import contextlib
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

_PREFIX = "zcr_xl_"
_CLAIM = "in use"
_UNCLAIMED_SECONDS = 60  # a folder is made a moment before its claim


class Folder:
    """A new folder, claimed by a file that stays open, which Windows lets nobody delete."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._claim = (self.path / _CLAIM).open("w")

    def remove(self) -> None:
        self._claim.close()
        _left.add(self.path)
        _remove_left()


_left: set[Path] = set()  # those that this process has done with


def sweep() -> None:
    """Remove what this process left, and what another did that no longer claims it."""
    if sys.platform == "win32":  # elsewhere an open file is no claim
        _left.update(filter(_is_abandoned, Path(tempfile.gettempdir()).glob(f"{_PREFIX}*")))
    _remove_left()


def _is_abandoned(folder: Path) -> bool:
    """Only a folder that holds nothing but what a press puts there can be one of ours."""
    with contextlib.suppress(OSError):
        ours = re.fullmatch(rf"{_PREFIX}\w{{8}}", folder.name) and all(
            path.name == _CLAIM or path.suffix == ".xlsx" for path in folder.iterdir()
        )
        if ours and time.time() - folder.stat().st_mtime > _UNCLAIMED_SECONDS:
            (folder / _CLAIM).unlink(missing_ok=True)
            return True
    return False


def _remove_left() -> None:
    for folder in _left.copy():
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            _left.discard(folder)
