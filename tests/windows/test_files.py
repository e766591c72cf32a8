"""What only Windows does with files: it will not delete one that is open, and shares gen_py."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from zcr_xl.excel.buttons import temp_folders

USE_COM = "import win32com.client as com; com.Dispatch('Scripting.Dictionary').Add('key', 1)"
FILL_CACHE = "from win32com.client import gencache; gencache.EnsureDispatch('Scripting.Dictionary')"


def test_a_half_deleted_com_cache_stops_pywin32_but_not_our_server(tmp_path):
    def python(code):
        temp = {"TEMP": str(tmp_path), "TMP": str(tmp_path)}
        command = [sys.executable, "-I", "-c", code]
        return subprocess.run(command, env=os.environ | temp, capture_output=True).stderr

    assert python(FILL_CACHE) == b""
    for module in tmp_path.glob("gen_py/*/*/*.py"):
        module.unlink()
    assert b"CLSIDToClassMap" in python(USE_COM)
    before = sorted(tmp_path.rglob("*"))
    assert python(f"from zcr_xl.excel import server; server.load(); {USE_COM}") == b""
    assert sorted(tmp_path.rglob("*")) == before


def test_a_result_that_another_process_held_goes_at_the_next_press(excel):
    def scan():
        if excel.calls[-1].name == "result":
            path, _ = excel.calls[-1].reply.items
            held.append(Path(path).open("rb"))  # noqa: SIM115

    held, excel.on_reply = [], scan
    excel.press("Help")
    left = excel.template
    assert left.exists()
    held.pop().close()
    excel.on_reply = lambda: None
    excel.press("Help")
    assert not left.parent.exists()
    assert not excel.template.parent.exists()


def test_a_sweep_takes_what_an_ended_python_left_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    in_use = temp_folders.ResultFolder()
    left, new, theirs = (tmp_path / f"zcr_xl_{name:_<8}" for name in ("left", "new", "theirs"))
    for folder in (left, new, theirs):
        folder.mkdir()
        (folder / "ZCR Prices.xlsx").touch()
    (left / "in use").touch()
    (theirs / "notes.txt").touch()
    for folder in (in_use.path, left, theirs):
        os.utime(folder, (time.time() - 3600,) * 2)
    temp_folders.sweep()
    assert set(tmp_path.iterdir()) == {in_use.path, new, theirs}
    in_use.remove()
