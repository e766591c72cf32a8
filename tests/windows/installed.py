"""The installed zcr-xl under Wine: running it, and seeing what it has done."""

import os
import subprocess
import sys
from pathlib import Path

from tests.windows.dll import ThroughDll

ADDIN = Path(os.environ["APPDATA"], r"Microsoft\Excel\XLSTART\zcr_xl.xlam")


def python(*arguments, **options):
    done = subprocess.run([sys.executable, "-I", *arguments], capture_output=True, **options)
    return done.returncode, " ".join(done.stderr.decode("mbcs").split())


def zcr_xl(*arguments):
    return python("-m", "zcr_xl", *arguments)


def recorded():
    return ThroughDll().setting("zcr_xl", "Python", "Interpreter")


def started(folder=Path(r"C:\started")):
    """What .ci/windows/sitecustomize.py has noted."""
    return "".join(log.read_text("utf-8") for log in folder.glob("*.log"))
