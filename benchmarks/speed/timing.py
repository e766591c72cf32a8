"""Running the sides of a comparison in turn."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from benchmarks.markets import ROOT


class RefusedError(Exception):
    """A side declined its work. The benchmark reports the reason and goes on."""


@dataclass(frozen=True)
class Side:
    """`job` is MODULE.FUNCTION in this package, and `options` are its arguments."""

    name: str
    job: str
    options: Mapping[str, object] = field(default_factory=dict)
    python: str = sys.executable
    skipped: str | None = None  # why it cannot run here


@dataclass(frozen=True)
class Timing:
    seconds: float  # the median
    spread: tuple[float, float]
    first: float  # the turn that fills the caches of dates and random numbers
    cores: float  # processor time over elapsed time
    megabytes: float
    remark: str
    is_refused: bool  # the remark is then the reason


def _start(side: Side) -> "subprocess.Popen[str]":
    command = [side.python, "-m", "benchmarks.speed.worker", *side.job.split(".")]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*command, json.dumps(side.options)], stdin=pipe, stdout=pipe, text=True, cwd=ROOT
    )


def _ask(side: Side, worker: "subprocess.Popen[str]", turn: int) -> dict[str, Any]:
    assert worker.stdin and worker.stdout
    print(turn, file=worker.stdin, flush=True)
    answer = worker.stdout.readline()
    if not answer:
        raise SystemExit(f"'{side.name}' failed, with the message above.")
    return dict(json.loads(answer))


def _timing(answers: list[dict[str, Any]]) -> Timing:
    counted = answers[1:] or answers
    seconds = [answer["seconds"] for answer in counted]
    refusals = [answer["remark"] for answer in answers if answer["is_refused"]]
    return Timing(
        seconds=median(seconds),
        spread=(min(seconds), max(seconds)),
        first=answers[0]["seconds"],
        cores=sum(answer["cpu"] for answer in counted) / sum(seconds),
        megabytes=answers[-1]["peak"] / 1e6,
        remark=refusals[0] if refusals else answers[-1]["remark"],
        is_refused=bool(refusals),
    )


def in_turn(sides: Sequence[Side], turns: int, show: Callable[[str], None]) -> dict[str, Timing]:
    """One first turn and then `turns` more. Only one side works at a time, on the same quotes."""
    runnable = [side for side in sides if side.skipped is None]
    answers: dict[str, list[dict[str, Any]]] = {side.name: [] for side in runnable}
    with ExitStack() as stack:
        workers = {}
        for turn in range(turns + 1):
            for side in runnable:
                show(f"{side.name}, turn {turn} of {turns}")
                if side.name not in workers:
                    workers[side.name] = stack.enter_context(_start(side))
                answers[side.name].append(_ask(side, workers[side.name], turn))
    return {name: _timing(found) for name, found in answers.items()}
