"""The VBA of the first release calls each function by name, with the arguments of its day."""

import json

import pytest

from tests.support import xlwings_stub
from tests.support.release import FORMAT_1
from zcr_xl.worksheet.refusals import MARK

RELEASED = json.loads((FORMAT_1 / "interface.json").read_text())["worksheet"]


@pytest.mark.parametrize("name", sorted(RELEASED.keys() - {"ZcrWhy"}))
def test_a_released_function_is_reached_and_reads_its_first_argument(name):
    """That VBA sends nothing at all for an argument that was added since."""
    server = xlwings_stub.install().com_server.XLPython()
    further = [xlwings_stub.MISSING if optional else "?" for _, _, optional in RELEASED[name][1:]]
    reply = server.CallUDF("zcr_xl.excel.bridge", name, ("nonsense", *further))
    assert reply.startswith(MARK)
    assert "A fault" not in reply
