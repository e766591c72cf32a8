"""Ranges as vendors export them and as people type them, through the worksheet functions.

Unless a test says otherwise, the market is flat at 3% with 80 bp normal vols.
"""

from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest

from tests.support import desk
from tests.support.desk import BERMUDAN, SWAP, TODAY, book, price, refusal, sofr_fixings
from tests.support.excel import xlwings_stub
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions import handle_inputs, handles
from zcr_xl.worksheet import functions as zcr


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#SPILL!"])
def test_an_error_in_any_cell_of_any_input_is_refused_by_its_address(error):
    curves = [
        [[TODAY]],
        [["USD-SOFR"]],
        desk.rates(),
        [["seed", 2]],
        sofr_fixings(date(2026, 3, 13), TODAY),
    ]
    caps = [["maturity", "vol", "strike"], ["3Y", 80, 3]]
    calls = {
        "ZcrCurves": curves,
        "ZcrCalibrate": [[[desk.curves()]], desk.vols(), [["normal"]], [["seed", 2]], caps],
        "ZcrTrade": [book(BERMUDAN)],
    }
    for name, arguments in calls.items():
        for at, rows in enumerate(arguments):
            for row, column in np.ndindex(len(rows), len(rows[0])):
                spoilt = [[list(line) for line in each] for each in arguments]
                spoilt[at][row][column] = error
                ranges = map(xlwings_stub.FakeRange, spoilt)
                message = refusal(xlwings_stub.call(xlwings_stub.FUNCTIONS, name, *ranges))
                assert error in message
                assert f"Sheet1!{'ABCDEFGH'[column]}{row + 1}" in message


def test_vendors_labels_titles_and_unsorted_rows_read_as_the_clean_table():
    clean = [[None, "1Y", "10Y"], ["1W", 70, 72], ["1M", 72, 74], ["6M", 76, 77], ["18M", 80, 79]]
    messy = [["USD vols, 16 March"], [], ["Exp \\ Tenor", "120M", "1Yr"]]
    messy += [
        ["1Y6M", 79, 80],
        ["1 WK", 72, 70],
        ["6m", 77, 76],
        ["1Mo", 74, 72],
        ["18 MO", 79, 80],
    ]
    model = desk.model(messy)
    assert price(model, BERMUDAN) == pytest.approx(price(desk.model(clean), BERMUDAN), rel=1e-8)
    assert zcr.ZcrVega(model, book(BERMUDAN))[0][1:] == ["120M", "1Yr"]
    assert "repeats" in refusal(desk.model([*messy, ["1.5Y", 79, 81]]))


def test_a_curve_export_gives_its_rate_or_its_mid_or_asks_for_a_header():
    def curves(header, *cells):
        rows = [[f"USOSFR{tenor}", tenor, *cells, "BGN", "17:00"] for tenor, _ in desk.rates()[1:]]
        return zcr.ZcrCurves(
            TODAY, "USD-SOFR", [["Ticker", "Tenor", *header, "Source", "Time"], *rows]
        )

    clean = zcr.ZcrDiscount(desk.curves(), "7Y")
    assert zcr.ZcrDiscount(curves(["PX_LAST"], 3), "7Y") == clean
    assert zcr.ZcrDiscount(curves(["Bid", "Ask"], 2.99, 3.01), "7Y") == clean
    assert "Head the columns tenor, swap" in refusal(curves(["Today", "Yesterday"], 3, 3.1))


def test_dates_and_numbers_in_any_form_give_one_result():
    dates = (TODAY, datetime(2026, 3, 16, 9), 46097.0, "2026-03-16", "16-Mar-2026")
    levels = (3.25, Decimal("3.25"), "3.25", "3,25")
    assert len({desk.curves(level, day) for day in dates for level in levels}) == 1
    assert desk.curves(3.25).startswith("Curves")
    assert "ambiguous" in refusal(desk.curves(today="03/04/2026"))
    with pytest.raises(ZcrError, match="ambiguous"):
        price(desk.model(), SWAP | {"start": "03/04/2026"})


def test_half_typed_arguments_start_no_calibration(monkeypatch):
    curves, model, trades = desk.curves(), desk.model(), book(BERMUDAN)
    handles.forget_built()
    monkeypatch.setattr(
        handle_inputs, "calibrate_market", lambda *_: pytest.fail("a calibration started")
    )
    for arguments in (
        (None, None),
        (desk.vols()[:1], "normal"),
        (desk.vols(), None),
        (desk.vols(), "norm"),
        (desk.vols(), "normal", "fac"),
        (desk.vols(), "normal", "factors="),
        (desk.vols(), "normal", None, [["maturity", "vol"], [None, 80]]),
    ):
        refusal(zcr.ZcrCalibrate(curves, *arguments))
    for function, *arguments in (
        (zcr.ZcrPrice, None),
        (zcr.ZcrPrice, trades[:1]),
        (zcr.ZcrVega, trades, "totals=ye"),
        (zcr.ZcrHedge, trades, "buckets=1Yx3Y"),
        (zcr.ZcrScenario, trades, 10, None),
        (zcr.ZcrImpliedVol, "5Y", "1"),
        (zcr.ZcrExplain, None, trades),
    ):
        with pytest.raises(ZcrError):
            function(model, *arguments)
