"""Books on a real scheduler with two worker processes."""

import pickle
import socket
import sys
from dataclasses import replace
from functools import partial
from operator import truediv

import numpy as np
import pytest

from tests.support.dask_cluster import LOOPBACK, Cluster, Probe, kill, wait_until
from zcr_xl.book import cluster as module
from zcr_xl.book.batch import assess_book
from zcr_xl.book.cluster import on_cluster
from zcr_xl.data import PAPER_BOOK
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import read_book
from zcr_xl.market.curves import build_curves
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import Failure
from zcr_xl.measures.vega import VEGA
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import BadTrade

pytest.importorskip("distributed", reason="the extra `cluster` is not installed")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.stop()


@pytest.fixture
def cluster(running):
    running.fill(2)
    return running


@pytest.fixture
def own_cluster(tmp_path):
    """One that a test may break."""
    started = Cluster(tmp_path)
    yield started
    started.stop()


@pytest.fixture(scope="module")
def book():
    """The model, the trades, and their results on this machine."""
    paper = read_book(PAPER_BOOK)
    curves = build_curves(paper.valuation_date, paper.convention, paper.rates)
    model = calibrate(curves, paper.vols, Settings(paths=1024))
    bermudan, *_, spread, callable_spread = paper.trades
    trades = [spread, BadTrade("unread", "no notional"), replace(bermudan, receive="SONIA")]
    trades += [replace(bermudan, id=f"{n}", pay=f"2.{n}%") for n in range(8)] + [callable_spread]
    return model, trades, assess_book(model, trades, [VEGA])


def assert_same(found, expected):
    assert [trade.id for trade in found.trades] == [trade.id for trade in expected.trades]
    assert found.failures == expected.failures
    for ours, local in zip(found.priced, expected.priced, strict=True):
        assert ours[PRICE] == local[PRICE]
        assert ours.warnings == local.warnings
        np.testing.assert_array_equal(ours[VEGA].grid, local[VEGA].grid)


def test_a_book_has_the_same_numbers_as_on_this_machine(cluster, book):
    model, trades, local = book
    assert [isinstance(trade, Failure) for trade in local.trades[:4]] == [False, True, True, False]
    assert_same(assess_book(model, trades, [VEGA], scheduler=cluster.address), local)


def test_the_numbers_are_the_same_when_a_worker_is_stopped_midway(cluster, book):
    model, trades, local = book

    def progress(done, total):
        if done == 1:
            kill(cluster.workers[0])

    assert_same(
        assess_book(model, trades, [VEGA], scheduler=cluster.address, progress=progress), local
    )


def test_both_workers_share_the_items_and_each_unpacks_the_work_once(cluster, tmp_path):
    items, places, copies = zip(
        *on_cluster(cluster.address, Probe(tmp_path), range(70)), strict=True
    )
    assert items == tuple(range(70))
    assert set(places) == {worker.pid for worker in cluster.workers}
    assert len(set(copies)) == 2


def test_the_work_outlives_every_worker_that_held_it(cluster, tmp_path):
    results = on_cluster(cluster.address, Probe(tmp_path, held=True), range(20))
    assert next(results)[0] == 0
    for worker in cluster.workers:
        kill(worker)
    (tmp_path / "go").touch()
    cluster.fill(2)
    items, places, _ = zip(*results, strict=True)
    assert items == tuple(range(1, 20))
    assert set(places) <= {worker.pid for worker in cluster.workers}


def test_closing_the_iterator_cancels_the_rest(cluster, tmp_path):
    results = on_cluster(cluster.address, Probe(tmp_path, held=True), range(20))
    next(results)
    results.close()
    with cluster.client() as client:
        wait_until(lambda: not any(client.processing().values()))
        (tmp_path / "go").touch()
    assert list(on_cluster(cluster.address, abs, [-1, -2])) == [1, 2]
    assert len(list(tmp_path.glob("*.started"))) < 10


def test_an_error_of_the_work_comes_in_its_place(cluster):
    results = on_cluster(cluster.address.removeprefix("tcp://"), partial(truediv, 1), [2, 0, 4])
    assert next(results) == 0.5
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_another_version_is_refused(cluster, tmp_path, monkeypatch):
    (folder := tmp_path / "zcr_xl-99.0.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: zcr-xl\nVersion: 99.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ZcrError, match=r"the worker tcp://.* has zcr-xl \d.*machine has 99.0"):
        next(on_cluster(cluster.address, abs, [1]))


def test_the_address_of_a_worker_is_refused(cluster):
    with cluster.client() as client:
        worker = min(client.nthreads())
    with pytest.raises(ZcrError, match="it is a worker"):
        next(on_cluster(worker, abs, [1]))


def test_a_cluster_without_the_package_is_refused(cluster):
    with cluster.client() as client, pytest.raises(ZcrError, match="has no absent-package"):
        module._check_cluster(client, {"absent-package": "1.0"})


def test_a_worker_that_joins_late_checks_its_own_version():
    shared = pickle.dumps(({"zcr-xl": "99.0"}, pickle.dumps(abs)))
    with pytest.raises(ZcrError, match="joined late has zcr-xl"):
        module._unpacked(shared)


def test_having_no_workers_or_losing_the_last_is_an_error(own_cluster, tmp_path, monkeypatch):
    for patience in ("_FIRST_WORKER_SECONDS", "_REPLACE_SECONDS"):
        monkeypatch.setattr(module, patience, 0.1)
    with pytest.raises(ZcrError, match=r"has no workers. Start some with `dask worker tcp:"):
        next(on_cluster(own_cluster.address, abs, [1]))
    own_cluster.fill(1)
    results = on_cluster(own_cluster.address, Probe(tmp_path, held=True), range(4))
    next(results)
    kill(own_cluster.workers[0])
    with pytest.raises(ZcrError, match="has no workers"):
        next(results)


def test_losing_the_scheduler_is_an_error(own_cluster, tmp_path):
    own_cluster.fill(1)
    results = on_cluster(own_cluster.address, Probe(tmp_path, held=True), range(4))
    next(results)
    kill(own_cluster.scheduler)
    with pytest.raises(ZcrError, match="was lost"):
        next(results)


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_named(monkeypatch, listening):
    monkeypatch.setattr(module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        if listening:
            reserved.listen()
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        with pytest.raises(ZcrError, match=f"no Dask scheduler answers at {address}"):
            next(on_cluster(address, abs, [1]))


@pytest.fixture
def without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)


@pytest.mark.parametrize(
    "address", ["", " ", "8786", "host", "host:port", "http://host:1", "a:99999"]
)
def test_a_malformed_address_is_refused_before_dask_is_loaded(without_dask, address):
    with pytest.raises(ZcrError, match=r"is not an address.*tcp://HOST:PORT"):
        next(on_cluster(address, abs, [1]))


def test_a_missing_extra_says_how_to_install_it(without_dask):
    with pytest.raises(ZcrError, match=r"Dask is not installed.*\[cluster\]"):
        next(on_cluster("tcp://host:1", abs, [1]))
