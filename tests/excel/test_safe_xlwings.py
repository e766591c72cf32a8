"""xlwings' exit hook, which ends every Excel that has no window. tests/windows has the real one."""

import subprocess
import sys
from pathlib import Path

import pytest

WATCHED = """
import sys
sys.addaudithook(lambda event, args: event == "subprocess.Popen" and print(args[1]))
import subprocess
subprocess.CREATE_NO_WINDOW = 0
from tests.support.excel import xlwings_stub
xlwings_stub.install()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the hook would really end hidden Excels")
@pytest.mark.parametrize("imported", [False, True])
def test_importing_the_server_removes_the_hook_and_the_stub_does_not(imported):
    """The hook begins by running tasklist, which this system lacks."""
    script = WATCHED + ("import zcr_xl.excel.calls" if imported else "")
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=root, check=True)
    assert (b"tasklist" in done.stdout) != imported
