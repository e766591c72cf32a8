"""The VBA of each release calls each function by name, with the arguments of its day."""

import pytest

from tests.support.excel import xlwings_stub
from tests.support.release import RELEASES, stored
from zcr_xl.excel.functions.refusals import MARK

RELEASED = [
    pytest.param(name, arguments, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, arguments in stored(release, "interface")["worksheet"].items()
    if name != "ZcrWhy"
]


@pytest.mark.parametrize(("name", "arguments"), RELEASED)
def test_a_released_function_is_reached_and_reads_its_first_argument(name, arguments):
    """That VBA sends nothing at all for an argument that was added since."""
    server = xlwings_stub.install().com_server.XLPython()
    further = [xlwings_stub.MISSING if optional else "?" for _, _, optional in arguments[1:]]
    reply = server.CallUDF("zcr_xl.excel.bridge", name, ("nonsense", *further))
    assert reply.startswith(MARK)
    assert "A fault" not in reply
