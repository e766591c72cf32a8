"""What is kept between calls, and that nothing kept can change an answer."""

import importlib
from unittest.mock import Mock

import pytest
from cachetools import LRUCache

from tests.support import desk
from tests.support.desk import BERMUDAN, EUROPEAN, book
from zcr_xl.engines import dispatch
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions import handle_functions, handle_inputs, handles
from zcr_xl.excel.functions.result_cache import forget_results
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.model.model import Model
from zcr_xl.worksheet import functions
from zcr_xl.worksheet.functions import ZcrCalibrate, ZcrCurves, ZcrPrice, ZcrTrade, ZcrVega


@pytest.fixture(autouse=True)
def new_process():
    desk.restart()


def spy(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, counted := Mock(wraps=getattr(owner, name)))
    return counted


def test_a_repeated_call_reads_no_cell(monkeypatch):
    first = ZcrVega(desk.model(), book(EUROPEAN))
    reads = spy(monkeypatch, CellBlock, "of")
    assert ZcrVega(desk.model(), book(EUROPEAN)) == first
    assert reads.call_count == 0


def test_a_caller_cannot_change_what_the_next_one_gets():
    for _ in range(3):
        grid = ZcrVega(desk.model(), book(EUROPEAN))
        assert len(grid) == 4
        grid.clear()


def test_cells_that_python_calls_equal_are_told_apart():
    curves = desk.curves()
    assert ZcrCalibrate(curves, desk.vols(), "normal", [["seed", 1]]).startswith("Model")
    assert "TRUE" in ZcrCalibrate(curves, desk.vols(), "normal", [["seed", True]])
    assert desk.curves(0.3) != desk.curves(Percent(0.3))


def test_price_after_vega_simulates_nothing(monkeypatch):
    model, runs = desk.model(), spy(monkeypatch, dispatch, "run_engine")
    ZcrVega(model, book(BERMUDAN))
    ZcrPrice(model, ZcrTrade(book(BERMUDAN)))
    assert runs.call_count == 1


def test_a_handle_changes_with_any_input_and_not_with_its_spelling(monkeypatch):
    calibrations = spy(monkeypatch, handle_inputs, "calibrate_market")
    assert desk.model() == desk.model(desk.vols("80,0"), "Normal")
    assert calibrations.call_count == 1
    changed = [
        desk.model(),
        desk.model(desk.vols(cells={("1Y", "1Y"): 80.000001})),
        desk.model(level=3.000001),
        desk.model(options="seed=2"),
    ]
    assert len({handles.parse(handle) for handle in changed}) == len(changed)


def test_a_tick_of_a_rate_does_not_read_the_fixings_again(monkeypatch):
    reads, fixings = (
        spy(monkeypatch, handle_functions, "read_fixings"),
        [["SOFR", "2026-03-13", 3.1]],
    )
    for level in (3.0, 3.01):
        assert dict(functions.ZcrInfo(desk.curves(level, fixings=fixings)))["fixings"] == 1
    assert reads.call_count == 1
    assert desk.curves(fixings=fixings) != desk.curves(fixings=[["SOFR", "2026-03-13", 3.2]])


def test_an_evicted_model_costs_only_time(monkeypatch):
    model = desk.model(options="paths=2048")
    before, calibrations = (
        ZcrPrice(model, book(BERMUDAN)),
        spy(monkeypatch, handle_inputs, "calibrate_market"),
    )
    for edit in range(1, handles.MOST_BUILT + 1):
        desk.model(desk.vols(80 + edit), options="flat_sigma=0.01")
    forget_results()
    assert ZcrPrice(model, book(BERMUDAN)) == before
    assert calibrations.call_count == handles.MOST_BUILT + 1


def test_two_models_of_any_size_stay_built_and_a_third_does_not(monkeypatch):
    monkeypatch.setattr(Model, "nbytes", 10**9)
    calibrations = spy(monkeypatch, handle_inputs, "calibrate_market")
    first, second = desk.model(), desk.model(level=3.1)
    for model in (first, second):
        ZcrPrice(model, book(EUROPEAN))
    assert calibrations.call_count == 2
    desk.model(level=3.2)
    ZcrVega(first, book(EUROPEAN))
    assert calibrations.call_count == 4


def test_inputs_are_bounded_and_a_handle_in_use_outlives_the_rest(monkeypatch):
    store = LRUCache(5_000, handle_inputs.TRADES.packed.getsizeof)
    monkeypatch.setattr(handle_inputs.TRADES, "packed", store)
    model = desk.model()
    live, idle = (ZcrTrade(book(EUROPEAN | {"id": name})) for name in ("live", "idle"))
    for edit in range(20):
        ZcrTrade(book(EUROPEAN | {"notional": edit}))
        assert ZcrPrice(model, live, f"seed={edit}") > 0
    with pytest.raises(ZcrError, match="Recalculate"):
        ZcrPrice(model, idle)
    assert ZcrTrade(book(EUROPEAN | {"id": "idle"})) == idle
    assert ZcrPrice(model, idle) == ZcrPrice(model, live)


def test_handles_survive_a_reload_of_the_functions():
    model = desk.model()
    assert importlib.reload(functions).ZcrImpliedVol(model, "1Y", "1Y") == pytest.approx(0.008)


def test_a_handle_with_much_to_say_fits_a_cell_and_still_resolves():
    rows = desk.rates()
    rows = [[*rows[0], *(f"column {n}" for n in range(9))], *([*row, *[1] * 9] for row in rows[1:])]
    curves = ZcrCurves(desk.TODAY, "USD-SOFR", rows)
    assert len(curves) == 255
    assert "See ZcrInfo" in curves
    assert sum(key == "note" for key, _ in functions.ZcrInfo(curves)) == 10
