"""A button's background task, over the real pricing of a book."""

import threading

import pytest

from tests.support.small_book import TRADES, write_small_book
from zcr_xl.engines import dispatch
from zcr_xl.errors import ZcrError
from zcr_xl.excel.background import BackgroundTask
from zcr_xl.inputs.book import read_book
from zcr_xl.numerics.watch import report
from zcr_xl.outputs.reports.analysis import Report, analyse


def test_a_stopped_task_leaves_no_trades_pricing_behind_it(tmp_path, monkeypatch):
    rows = [[f"t{n}", 1e6, "1Y", "4Y", 0.03 + n * 1e-5, "SOFR", "enter", "1Y"] for n in range(300)]
    book = read_book(write_small_book(tmp_path / "b.xlsx", Trades=[TRADES[0], *rows]))
    started, stopped, ended = (threading.Event() for _ in range(3))
    run_engine, workers = dispatch.run_engine, []

    def held(*arguments, **options):
        workers.append(threading.current_thread())
        started.set()
        assert stopped.wait(60)
        return run_engine(*arguments, **options)

    monkeypatch.setattr(dispatch, "run_engine", held)
    task = BackgroundTask(lambda: analyse(Report.of(book, "b"), (), progress=report), "Reading")
    assert started.wait(60)
    assert task.status(0) == "Pricing"
    task.stop(then=ended.set)
    stopped.set()
    assert ended.wait(60)
    for worker in set(workers):
        worker.join(60)
    assert len(workers) < len(rows) / 3


def test_a_failure_is_raised_where_the_result_is_asked_for():
    def work():
        raise ZcrError("Vols: no.")

    with pytest.raises(ZcrError, match="Vols: no"):
        BackgroundTask(work, "Reading").result()
