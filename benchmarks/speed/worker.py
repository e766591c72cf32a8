"""One side of a comparison, in a process of its own so that its peak memory is its own.

`python -m benchmarks.speed.worker MODULE FUNCTION OPTIONS` reads the number of a turn from each
line of its input, and answers with a line of JSON.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from importlib import import_module

from benchmarks.speed.timing import RefusedError

# Given the turn, a job does what is not to be timed, and returns what is. That may give a remark.
Job = Callable[[int], Callable[[], str | None]]


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return int(import_module("psutil").Process().memory_info().peak_wset)
    import resource

    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(usage.ru_maxrss for usage in usages) * (1 if sys.platform == "darwin" else 1024)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def main(module: str, function: str, options: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not be taken for an answer
    job: Job = getattr(import_module(f"benchmarks.speed.{module}"), function)(**json.loads(options))
    for line in sys.stdin:
        work = job(int(line))
        cpu, start = _cpu_seconds(), time.perf_counter()
        try:
            remark, is_refused = work() or "", False
        except RefusedError as refusal:
            remark, is_refused = str(refusal), True
        seconds, cpu = time.perf_counter() - start, _cpu_seconds() - cpu
        answer = {"seconds": seconds, "cpu": cpu, "peak": _peak_bytes(), "remark": remark}
        print(json.dumps(answer | {"is_refused": is_refused}), file=answers, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
