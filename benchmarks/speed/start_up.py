"""New processes, timed from outside."""

import subprocess
import sys
from functools import partial

from benchmarks.speed.worker import Job


def _run(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True)


def imports() -> Job:
    code = "import numpy, scipy.linalg, scipy.stats, pandas, xlwings"
    return lambda turn: partial(_run, code)


def first_grid() -> Job:
    code = "import zcr_xl.excel.calls; from benchmarks import ours; ours.vega_grid('')({})()"
    return lambda turn: partial(_run, code.format(turn))
