"""Independent work on a Dask cluster. The only module that uses `distributed`."""

import asyncio
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import import_module, metadata
from typing import Any, TypeVar
from urllib.parse import urlsplit

from zcr_xl.errors import ZcrError
from zcr_xl.numerics.threads import mark_worker, single_blas_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

# Another version of any of these may bring other holidays or other random numbers.
_PACKAGES = ("zcr-xl", "numpy", "scipy", "QuantLib")
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
_CONNECT_SECONDS = 4.0
_FIRST_WORKER_SECONDS = 4.0
_REPLACE_SECONDS = 60.0  # for a worker to come back once all have gone
_POLL_SECONDS = 1.0
_LARGEST_BATCH = 16
_BATCHES_A_THREAD = 8  # so that the last batch leaves the other threads idle only briefly


def on_cluster(
    address: str, work: Callable[[Item], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """Map over the workers of a Dask scheduler, in order. Closing the iterator cancels the rest."""
    address = _checked(address)
    versions = {package: metadata.version(package) for package in _PACKAGES}
    with _connected(address) as client:
        with _explained(address):
            threads = _count_threads(client, address, _FIRST_WORKER_SECONDS)
            _check_cluster(client, versions)
            pending = _submit(client, pickle.dumps((versions, pickle.dumps(work))), items, threads)
        while pending:
            with _explained(address):
                results, error = pickle.loads(_result(client, pending.popleft(), address))
            yield from results
            if error is not None:
                raise error


def _submit(client: Any, packed: bytes, items: Sequence[Item], threads: int) -> deque[Any]:
    """A future for each batch. The earliest runs first, so that progress moves steadily."""
    # A task and not scattered data, so that the scheduler can make it again if its worker is lost.
    with import_module("dask.config").set(_NO_SIZE_WARNING):
        shared = client.submit(bytes, packed, pure=False)
    size = min(_LARGEST_BATCH, max(1, len(items) // (_BATCHES_A_THREAD * threads)))
    return deque(
        client.submit(
            _run_batch, pickle.dumps(items[n : n + size]), shared, pure=False, priority=-n
        )
        for n in range(0, len(items), size)
    )


def _checked(address: str) -> str:
    """The address in full. Dask would take a blank one as an order to start its own cluster."""
    text = address.strip()
    with suppress(ValueError):
        parts = urlsplit(text if "://" in text else f"tcp://{text}")
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port:
            return f"{parts.scheme}://{parts.netloc}"
    raise ZcrError(
        f"scheduler: '{address}' is not an address. Give the one that `dask scheduler` prints, "
        "in the form tcp://HOST:PORT."
    )


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client. Leaving closes it, and the scheduler then drops all of its tasks."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ZcrError(
            'scheduler: Dask is not installed. Run pip install ".[cluster]" in the folder of '
            "zcr-xl, or leave the scheduler out to run on this machine."
        ) from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _greet(distributed, address)).result()
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # what is raised depends on what, if anything, holds the port
        raise ZcrError(
            f"scheduler: no Dask scheduler answers at {address} ({str(error) or 'timed out'}). "
            "Check that it is running and can be reached, or leave it out to run on this machine."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()


async def _greet(distributed: Any, address: str) -> None:
    """Check that a scheduler answers. Dask's client would wait for ever on a silent port."""
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security) as other:
        identity = await asyncio.wait_for(other.identity(), _CONNECT_SECONDS)
    if identity["type"] != "Scheduler":
        raise ConnectionError(f"it is a {identity['type'].lower()}")


@contextmanager
def _explained(address: str) -> Iterator[None]:
    """Put the cluster's own failures in the user's words."""
    try:
        yield
    except import_module("distributed").KilledWorker:
        raise ZcrError(
            f"scheduler: several workers of {address} died on the same trades. Read their logs; "
            "if they ran out of memory, raise their --memory-limit."
        ) from None
    except (OSError, CancelledError):
        raise ZcrError(
            f"scheduler: the connection to {address} was lost. Check that it is still running, "
            "and run the book again."
        ) from None


def _count_threads(client: Any, address: str, patience: float) -> int:
    deadline = time.monotonic() + patience
    while not (threads := sum(_threads_by_worker(client).values())):
        if time.monotonic() > deadline:
            raise ZcrError(
                f"scheduler: {address} has no workers. Start some with `dask worker {address}`."
            )
        time.sleep(_POLL_SECONDS / 10)
    return threads


def _threads_by_worker(client: Any) -> Mapping[str, int]:
    if client.status != "running":
        raise ConnectionError
    return dict(client.nthreads())


def _check_cluster(client: Any, versions: Mapping[str, str]) -> None:
    """Check the versions on the scheduler and on each worker.

    It asks through the standard library, which a machine without zcr-xl can answer too.
    """
    for package in versions:
        try:
            found = {"the scheduler": client.run_on_scheduler(metadata.version, package)}
        except metadata.PackageNotFoundError:
            found = {"the scheduler": None}
        answers = client.run(metadata.version, package, on_error="return")
        for worker, answer in answers.items():
            if not isinstance(answer, OSError):  # a worker that has just gone does no harm
                found[f"the worker {worker}"] = answer if isinstance(answer, str) else None
        for who, version in reversed(found.items()):
            _check_version(who, package, version, versions[package])


def _check_version(who: str, package: str, found: str | None, wanted: str) -> None:
    if found != wanted:
        has = f"{package} {found}" if found else f"no {package}"
        raise ZcrError(
            f"scheduler: {who} has {has}, and this machine has {wanted}. Install the same version "
            "there and start it again, so that the numbers do not depend on where they are made."
        )


def _result(client: Any, future: Any, address: str) -> bytes:
    """A batch's result. Dask alone would wait for ever once the last worker has gone."""
    while True:
        with suppress(TimeoutError):
            return bytes(future.result(timeout=_POLL_SECONDS))
        _count_threads(client, address, _REPLACE_SECONDS)


@lru_cache(maxsize=1)
def _unpacked(shared: bytes) -> Callable[[Any], Any]:
    """The work, unpickled once on each worker, so that its batches share one model."""
    versions, packed = pickle.loads(shared)
    for package, wanted in versions.items():
        _check_version("a worker that joined late", package, metadata.version(package), wanted)
    work: Callable[[Any], Any] = pickle.loads(packed)
    return work


def _run_batch(batch: bytes, shared: bytes) -> bytes:
    """The results up to any error of the work's own, which is kept apart from the cluster's."""
    mark_worker()  # the cluster keeps the cores busy, so no trade starts threads of its own
    work, results = _unpacked(shared), []
    try:
        with single_blas_thread():
            for item in pickle.loads(batch):
                results.append(work(item))
    except Exception as error:
        return pickle.dumps((results, error))
    return pickle.dumps((results, None))
