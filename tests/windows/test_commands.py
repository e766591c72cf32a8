"""The commands that leave the add-in installed, on the real registry after install.py."""

import sys
import winreg
from pathlib import Path

import pytest

from tests.windows.installed import ADDIN, python, recorded, started, zcr_xl

CLOUD = r"Software\Policies\Microsoft\Cloud\Office\16.0\Excel\Security"
# A server that is asked to quit, so that it does run its exit hooks.
SERVER = """
import threading, win32api, win32con
from zcr_xl.excel import server
main = win32api.GetCurrentThreadId()
server.load()
threading.Timer(1, win32api.PostThreadMessage, (main, win32con.WM_QUIT, 0, 0)).start()
server.serve("{6f9619ff-8b86-d011-b42d-00c04fc964ff}")
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_install_py_left_the_addin_the_setting_and_an_example_that_it_opened():
    assert (ADDIN.is_file(), recorded()) == (True, sys.executable)
    assert (Path.home() / "Documents/ZCR/paper_pricer.xlsx").is_file()
    assert "hostname.exe /x" in started()


def test_doctor_finds_nothing_until_cloud_policy_blocks_addins():
    status, said = zcr_xl("doctor")
    assert (status, "starts, and loads zcr-xl" in said) == (0, True), said
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, CLOUD) as key:
        winreg.SetValueEx(key, "disablealladdins", 0, winreg.REG_DWORD, 1)
    status, said = zcr_xl("doctor")
    winreg.DeleteKey(winreg.HKEY_CURRENT_USER, CLOUD)
    assert (status, "disable all add-ins" in said) == (1, True)


@pytest.mark.parametrize("command", [["new", "book.xlsx"], ["build-addin"], ["install"]])
def test_a_command_runs(command):
    status, said = zcr_xl(*command)
    assert status == 0, said


def test_selftest_reports_that_no_excel_starts():
    status, _ = zcr_xl("selftest", "-o", "report.txt")
    assert (status, "FAULT  Excel starts" in Path("report.txt").read_text("utf-8")) == (1, True)


def test_the_server_ends_when_asked_to():
    assert python("-c", SERVER, timeout=300) == (0, "")
