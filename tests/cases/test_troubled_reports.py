"""The report of a book with a bad trade or an odd id, and one whose file is locked.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

import errno
import json
from pathlib import Path

import pytest

from tests.support import desk
from tests.support.desk import EUROPEAN, book, refusal
from tests.support.desk_folder import report_cells, write_book
from zcr_xl.cli import main
from zcr_xl.worksheet import functions as zcr


@pytest.mark.slow
def test_one_bad_trade_among_a_hundred(tmp_path, capsys):
    trades = [EUROPEAN | {"id": f"t{n}", "notional": 1e6 + n} for n in range(100)]
    trades[17]["receive"] = "SOFFR"
    column = [cell for (cell,) in zcr.ZcrPrice(desk.model(), book(*trades))]
    assert "Trade t17, receive" in refusal(column.pop(17))
    assert [type(cell) for cell in column] == [float] * 99
    grid = zcr.ZcrVega(desk.model(), book(*trades), "totals=yes")
    assert [row[0] for row in grid[-2:]] == ["Total without 1 failed trade", "LEFT OUT: t17"]
    assert main([*write_book(tmp_path, trades), "--json"]) == 1
    reported = json.loads(capsys.readouterr().out)["trades"]
    assert [trade["pv"] for trade in reported if not trade["error"]] == pytest.approx(column)
    assert any("without 1 failed trade" in str(cell.value) for cell in report_cells(tmp_path))


def test_a_trade_id_that_looks_like_a_formula_stays_text(tmp_path):
    names = ["=1+1", "@x"]
    trades = [EUROPEAN | {"id": name} for name in names]
    # What a function returns is a value, which Excel never takes for a formula.
    assert [row[0] for row in zcr.ZcrDetails(desk.model(), book(*trades))[1:]] == names
    assert main(write_book(tmp_path, trades)) == 0
    cells = report_cells(tmp_path)
    assert set(names) <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)


def test_a_report_that_is_open_elsewhere_is_left_intact(tmp_path, monkeypatch, capsys):
    command = write_book(tmp_path, [EUROPEAN])
    assert main(command) == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def locked(*_):  # as Windows refuses to replace a file that Excel has open
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    assert main([*command, "--set", "factors=1"]) == 2
    assert "open in Excel" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
