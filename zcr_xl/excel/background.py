"""Long work on a thread of its own, so that no call from Excel lasts long enough to time out."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from zcr_xl.errors import ZcrError
from zcr_xl.numerics.watch import Stopped, Watch

Result = TypeVar("Result")


class BackgroundTask(Generic[Result]):
    """One piece of work, started at once."""

    def __init__(self, work: Callable[[], Result], stage: str) -> None:
        self._watch = Watch(stage)
        self._outcome: Future[Result] = Future()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def status(self, seconds: float) -> str | None:
        """Wait up to so many seconds. Returns how far the work has come, or None if it ended."""
        return None if wait([self._outcome], seconds).done else str(self._watch)

    def result(self) -> Result:
        """The work's result. If the work failed, its error is raised here."""
        return self._outcome.result()

    def stop(self, then: Callable[[], None] = lambda: None) -> None:
        """Ask the work to stop at its next checkpoint. `then` runs once it has ended."""
        self._watch.stopping = True
        self._outcome.add_done_callback(lambda _: then())

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            self._outcome.set_result(self._watch.over(work))
        except Stopped:
            # Keeping this error would keep its frames alive, and with them the work still queued.
            self._outcome.set_exception(ZcrError("The work was stopped. Press Recalculate."))
        except BaseException as error:
            self._outcome.set_exception(error)
