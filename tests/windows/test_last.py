"""What must come after all the other tests: uninstalling, and a look at every program started."""

import os
import sys

from tests.windows.installed import ADDIN, python, recorded, started, zcr_xl


def test_uninstall_waits_for_an_addin_that_is_held_and_then_leaves_nothing(excel):
    with ADDIN.open("rb"):
        status, said = zcr_xl("uninstall")
    assert (status, "Close every Excel" in said, recorded()) == (2, True, sys.executable)
    assert zcr_xl("uninstall")[0] == 0
    assert (ADDIN.exists(), recorded()) == (False, None)
    assert excel.function("ZcrInfo").startswith("#ZCR! ZCR is not installed")


def test_nothing_has_looked_for_an_excel_to_end_though_plain_xlwings_does(tmp_path):
    """xlwings runs tasklist, and then taskkill on what that finds, which here would be nothing."""
    log = started()
    for ours in ("'zcr_xl.excel.server'", "'install', '--open'", "'doctor'", "'uninstall'"):
        assert ours in log
    assert [line for line in log.splitlines() if "tasklist" in line or "taskkill" in line] == []
    python("-c", "import xlwings", env=os.environ | {"ZCR_STARTED": str(tmp_path)})
    assert "tasklist" in started(tmp_path)
