"""Times zcr-xl and its peers in turn, and prints medians, ratios, targets and peak memory."""

import argparse
import os
import platform
import sys
from collections.abc import Mapping
from importlib.metadata import version

from rich import box
from rich.console import Console
from rich.markup import escape
from rich.table import Table

from benchmarks.deals import MOST_MIXED_TRADES
from benchmarks.speed.parts import DESK, Part, parts
from benchmarks.speed.timing import Timing, in_turn

_LEGEND = (
    "Each turn has new rates and vols. First: a turn before those counted, which fills the caches "
    "of dates and random numbers. Cores: processor time over elapsed time; the peers use one."
)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    names = list(parts(sys.executable, edits=1, trades=1))
    usual = [name for name in names if name != "edits"]  # that part alone takes over half an hour
    listed = f"{', '.join(names)}; or desk, which is {', '.join(DESK)} (all but edits)"
    add = parser.add_argument
    add("--only", nargs="+", choices=[*names, "desk"], default=usual, metavar="PART", help=listed)
    add("--turns", type=int, default=5, help="turns behind each median (5; at most 3 if long)")
    add("--edits", type=int, default=10_000, help="edits of a vol in the part edits (10000)")
    sizes = range(200, MOST_MIXED_TRADES + 1, 100)
    add("--trades", type=int, choices=sizes, default=sizes[-1], help="the larger book (1000)")
    add("--ore-python", default=sys.executable, help="an interpreter that has ORE (this one)")
    if hasattr(os, "sched_setaffinity"):
        add("--one-core", action="store_true", help="hold every side to one core")
    return parser.parse_args()


def _cores(one_core: bool) -> int:
    if sys.platform != "linux":
        return os.cpu_count() or 1
    if one_core:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    return len(os.sched_getaffinity(0))


def _table(first: str, *numbers: str, last: str) -> Table:
    table = Table(first, box=box.MARKDOWN)
    for header in numbers:
        table.add_column(header, justify="right", no_wrap=True)
    table.add_column(last)
    return table


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _times(name: str, timings: Mapping[str, Timing]) -> Table:
    headers = ("Median ms", "Least", "Most", "First", "Cores", "Peak MB")
    table = _table(name.capitalize(), *headers, last="Result")
    for side, timing in timings.items():
        times = [_number(1e3 * time) for time in (timing.seconds, *timing.spread, timing.first)]
        remark = escape(timing.remark)
        table.add_row(side, *times, f"{timing.cores:.1f}", f"{timing.megabytes:.0f}", remark)
    return table


def _targets(part: Part, timings: Mapping[str, Timing]) -> Table:
    table = _table("Comparison", "Measured", "Target", last="Verdict")
    for target in part.targets:
        bound = target.bound_as_text
        if reason := next((side.skipped for side in target.sides if side.skipped), None):
            table.add_row(target.title, "", bound, f"skipped: {reason}")
            continue
        if refused := [side.name for side in target.sides if timings[side.name].is_refused]:
            table.add_row(target.title, "", bound, f"[red]REFUSED: {', '.join(refused)}")
            continue
        value = target.value(timings)
        verdict = "met" if target.is_met(value) else "[red]MISSED"
        table.add_row(target.title, _number(value), bound, verdict if bound else "")
    return table


def main() -> None:
    arguments = _arguments()
    console = Console(width=None if sys.stdout.isatty() else 160, highlight=False)
    cores = _cores(getattr(arguments, "one_core", False))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "QuantLib"))
    console.print(f"{platform.system()} {platform.machine()}, cores: {cores}.", end=" ")
    console.print(f"Python {platform.python_version()}, {libraries}.\n{_LEGEND}")
    chosen = {*arguments.only, *(DESK if "desk" in arguments.only else ())}
    for name, part in parts(arguments.ore_python, arguments.edits, arguments.trades).items():
        if name in chosen:
            with console.status(name) as status:
                timings = in_turn(part.sides, min(arguments.turns, part.most_turns), status.update)
            console.print(*([_times(name, timings)] if timings else []), _targets(part, timings))


if __name__ == "__main__":
    main()
