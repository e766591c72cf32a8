"""Long work on a thread of its own, so that no call from Excel lasts long enough to time out."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from zcr_xl.reports.content import Progress


class Stopped(BaseException):
    """Ends a job at its next report of progress. No handler of ordinary errors catches it."""


class Job:
    """One piece of work, started at once."""

    def __init__(self, work: Callable[[Progress], None], stage: str) -> None:
        self._status = stage
        self._stop = threading.Event()
        self._outcome: Future[None] = Future()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def status(self, seconds: float) -> str | None:
        """Wait a moment. None if the work is done; its error, raised, if it failed."""
        if not wait([self._outcome], seconds).done:
            return self._status
        self._outcome.result()
        return None

    def stop(self, then: Callable[[], None]) -> None:
        """Ask the work to stop, without waiting. `then` runs once it has ended."""
        self._stop.set()
        self._outcome.add_done_callback(lambda _: then())

    def _run(self, work: Callable[[Progress], None]) -> None:
        try:
            # Keeping this error would keep its frames alive, and with them the work still queued.
            with contextlib.suppress(Stopped):
                work(self._report)
        except BaseException as error:
            self._outcome.set_exception(error)
        else:
            self._outcome.set_result(None)

    def _report(self, stage: str, done: int, total: int) -> None:
        if self._stop.is_set():
            raise Stopped
        self._status = f"{stage} {done:,} of {total:,}" if total > 1 else stage
