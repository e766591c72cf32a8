"""Every function and button, from the add-in's VBA through xlwings' DLL and COM, beside Linux."""

import json
import os
import sys
from pathlib import Path

from tests.windows.scenario import cells_shown
from zcr_xl.excel.buttons.actions import ACTIONS
from zcr_xl.excel.setup.selftest.checks import first_difference
from zcr_xl.worksheet.functions import FUNCTIONS

OF_THIS_MACHINE = "The zcr-xl command is in"


def portable(rows):
    return [[None if str(x).startswith(OF_THIS_MACHINE) else x for x in row] for row in rows]


def largest_gap(found, wanted):
    pairs = zip(sum(found, []), sum(wanted, []), strict=True)  # noqa: RUF017
    numbers = [(x, y) for x, y in pairs if isinstance(y, float)]
    scale = max([1.0, *(abs(y) for _, y in numbers)])
    return max([0.0, *(abs(x - y) / scale for x, y in numbers)])


def test_the_user_has_a_space_and_an_accent_in_their_name():
    assert "Zoé Müller" in sys.executable


def test_every_call_gives_what_it_gives_on_linux(excel, tmp_path):
    linux = json.loads(Path(os.environ["ZCR_WINDOWS_STAGE"], "linux.json").read_text())
    windows = cells_shown(excel, tmp_path)
    lacking = {*(spec.name for spec in FUNCTIONS), *ACTIONS} - windows.keys()
    assert not lacking, "Add a line for each to CALLS in zcr_xl/selftest/samples.py"
    assert windows.keys() == linux.keys()
    pairs = {label: (portable(windows[label]), portable(linux[label])) for label in linux}
    differences = {label: first_difference(*pair) for label, pair in pairs.items()}
    assert {label: text for label, text in differences.items() if text} == {}
    gap = max(largest_gap(*pair) for pair in pairs.values())
    longest = max(call.seconds for call in excel.calls)
    print(f"\n{len(pairs)} results from {len(excel.calls)} COM calls match Linux to {gap:.0e}.")
    print(f"The longest call took {longest:.2f} s. None sent an object, so none was called back.")
