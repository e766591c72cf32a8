"""The first release as a peer. Its code is taken from git into a temporary folder."""

import atexit
import io
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from importlib import import_module
from pathlib import Path

from benchmarks.deals import desk_callable
from benchmarks.markets import ROOT, SOFR, Market
from benchmarks.speed.worker import Job

COMMIT = "42ed530"


def is_available() -> bool:
    """Whether git is installed, and this copy of the project has the release in its history."""
    if shutil.which("git") is None:
        return False
    command = ["git", "cat-file", "-e", COMMIT]
    return subprocess.run(command, cwd=ROOT, capture_output=True, check=False).returncode == 0


def _import_release() -> None:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    command = ["git", "archive", "--format=zip", COMMIT, "zcr_xl"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    sys.path.insert(0, str(folder))
    if not Path(import_module("zcr_xl").__path__[0]).is_relative_to(folder):
        raise ImportError("the current zcr_xl was imported in place of the release")
    # The release keeps its worksheet functions in another package.
    import_module("zcr_xl.excel.functions")
    sys.modules["zcr_xl.worksheet"] = sys.modules["zcr_xl.excel"]


def desk_grid(deal: str) -> Job:
    """The work of `ours.desk_grid`, by the release, which does not anchor."""
    _import_release()
    cells = import_module("benchmarks.speed.cells")
    market, trade = Market.read(SOFR), desk_callable(deal)
    return lambda turn: partial(cells.grid_from_ranges, market.moved(turn), trade)
