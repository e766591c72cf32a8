"""These tests install and uninstall for real, so only .ci/windows/run collects them."""

import os

import pytest

collect_ignore_glob = [] if "ZCR_WINDOWS_STAGE" in os.environ else ["test_*.py"]


@pytest.fixture
def excel(monkeypatch):
    """The add-in's VBA, which reaches the installed Python through xlwings' DLL."""
    from tests.support.excel.vba_host import Excel
    from tests.windows.dll import ThroughDll

    return Excel(monkeypatch, line=ThroughDll())
