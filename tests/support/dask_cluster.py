"""A real Dask scheduler and workers, as processes on the loopback interface."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "127.0.0.1"
_PATIENCE = 120  # seconds; only a broken start takes this long


def wait_until(is_done: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not is_done():
        assert time.monotonic() < deadline, "the cluster did not get there"
        time.sleep(0.05)


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.workers: list[subprocess.Popen] = []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        try:
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        except BaseException:
            self.stop()
            raise
        self.address = json.loads(file.read_text())["address"]

    def _start(self, role: str, *arguments: str) -> subprocess.Popen:
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
        # Even with no dashboard each process serves its health by HTTP, by default to everyone.
        local = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        with (self._folder / f"{role}.log").open("a") as log:
            return subprocess.Popen(
                [*command, *local],
                cwd=self._folder,
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stdout=log,
                stderr=log,
            )

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def fill(self, count: int) -> None:
        """Start workers until so many are alive."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder)]
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, *options))
        with self.client() as client:
            wait_until(lambda: len(client.nthreads()) == count)

    def stop(self) -> None:
        for process in (*self.workers, self.scheduler):
            kill(process)


def kill(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()


class Probe:
    """Work that says where it ran, and which copy of itself did it. It leaves a file for each item.

    With `held`, all items but the first wait until a file named `go` appears. They wait only once
    the first has started, because Dask may queue it behind any of them.
    """

    def __init__(self, folder: Path, *, held: bool = False) -> None:
        self.folder, self.held = folder, held

    def __setstate__(self, state: dict) -> None:
        vars(self).update(state, copy=os.urandom(8))

    def __call__(self, item: int) -> tuple[int, int, bytes]:
        (self.folder / f"{item}.{os.getpid()}.started").touch()
        if self.held and item and any(self.folder.glob("0.*.started")):
            wait_until((self.folder / "go").exists)
        time.sleep(0.01)
        return item, os.getpid(), self.copy
