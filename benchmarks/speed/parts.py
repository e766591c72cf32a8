"""What is compared with what, and the targets."""

import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from benchmarks.markets import PUBLIC_BOOKS, SOFR
from benchmarks.speed import release
from benchmarks.speed.timing import Side, Timing

DESK = ("bermudan", "quarterly", "monthly", "accrual", "matrix", "books")

_ONE, _TWO, _THREE, _GRID = "factors=1", "factors=2", "factors=3; loading=paper", "engine=grid"


@dataclass(frozen=True)
class Target:
    """A ratio of `measure` between two sides, or with no `under` the measure itself.

    Where `over` names several sides, the fastest counts.
    """

    title: str
    over: tuple[Side, ...]
    under: Side | None
    bound: float | None  # None for a figure that is only shown
    at_least: bool = False
    measure: str = "seconds"

    @property
    def sides(self) -> tuple[Side, ...]:
        return (*([self.under] if self.under else []), *self.over)

    def value(self, timings: Mapping[str, Timing]) -> float:
        values: list[float] = [getattr(timings[side.name], self.measure) for side in self.sides]
        return min(values[1:]) / values[0] if self.under else values[0]

    @property
    def bound_as_text(self) -> str:
        return "" if self.bound is None else f"{'>=' if self.at_least else '<='} {self.bound:g}"

    def is_met(self, value: float) -> bool:
        if self.bound is None:
            return True
        return value >= self.bound if self.at_least else value <= self.bound


@dataclass(frozen=True)
class Part:
    targets: tuple[Target, ...]
    most_turns: int = 1000  # fewer for long work

    @property
    def sides(self) -> list[Side]:
        return list({side.name: side for target in self.targets for side in target.sides}.values())


def _faster(ours: Side, times: float, *peers: Side) -> Target:
    named = " or ".join(peer.name for peer in peers)
    return Target(f"{ours.name}: times faster than {named}", peers, ours, times, at_least=True)


def _costs(side: Side, times: float | None, base: Side) -> Target:
    return Target(f"{side.name}: times the cost of {base.name}", (side,), base, times)


def _memory(side: Side, megabytes: float | None) -> Target:
    return Target(f"{side.name}: peak MB", (side,), None, megabytes, measure="megabytes")


def _ours(name: str, job: str, **options: object) -> Side:
    return Side(name, f"ours.{job}", options)


def _valuation(function: str, model: str, options: str, **more: object) -> Side:
    return _ours(f"{function}, {model}", "valuation", function=function, options=options, **more)


@cache
def _has_ore(python: str) -> bool:
    code = "import importlib.util, sys; sys.exit(importlib.util.find_spec('ORE') is None)"
    return subprocess.run([python, "-c", code], check=False).returncode == 0


def _ore(python: str, name: str, job: str, **options: object) -> Side:
    reason = "ORE is not installed: add the extra `peers`, or give --ore-python"
    return Side(name, job, options, python, None if _has_ore(python) else reason)


def _needing(book: Path, side: Side) -> Side:
    """The side, marked as skipped if this public market is absent."""
    reason = "the public markets are not part of the project"
    return side if book.is_dir() else replace(side, skipped=reason)


def _bermudan(ore_python: str) -> Part:
    quantlib = Side("QuantLib grid", "quantlib_peer.vega_grid")
    ore = _ore(ore_python, "ORE grid", "ore_peer.vega_grid")
    one = _ours("Grid, one factor", "vega_grid", options=_ONE)
    two = _ours("Grid, two factors", "vega_grid", options=_TWO)
    lattice = _ours("Grid, lattice", "vega_grid", options=_GRID)
    targets = [_faster(one, 18, quantlib), _faster(one, 6, ore), _faster(two, 6, quantlib)]
    targets += [_faster(lattice, 30, quantlib), _faster(lattice, 10, ore)]
    return Part((*targets, _memory(one, 500), _memory(two, 500)))


def _long_callable(deal: str) -> Side:
    return _needing(SOFR, _ours(f"30-year {deal} callable", "desk_grid", deal=deal))


def _ore_callable(python: str, deal: str, settings: str) -> Side:
    name = f"ORE {deal} price, {settings}"
    return _needing(SOFR, _ore(python, name, "ore_callable.price", deal=deal, settings=settings))


def _quarterly(ore_python: str) -> Part:
    ours = _long_callable("quarterly")
    cheapest, whole = (
        _ore_callable(ore_python, "quarterly", settings)
        for settings in ("cheapest", "every co-terminal")
    )
    return Part((_costs(ours, 1, cheapest), _costs(ours, None, whole), _memory(ours, 500)), 3)


def _monthly(ore_python: str) -> Part:
    ours, ore = _long_callable("monthly"), _ore_callable(ore_python, "monthly", "cheapest")
    quarterly = _long_callable("quarterly")
    return Part((_costs(ours, 4, quarterly), _costs(ours, None, ore), _memory(ours, 1000)), 3)


def _accrual() -> Part:
    ours = _needing(SOFR, _ours("15-year callable range accrual", "desk_grid", deal="accrual"))
    absent = None if release.is_available() else f"git does not have commit {release.COMMIT}"
    earlier = Side("the release", "release.desk_grid", {"deal": "accrual"}, skipped=absent)
    return Part((_faster(ours, 2, _needing(SOFR, earlier)), _memory(ours, None)), 3)


def _matrix() -> Part:
    quantlib = Side("QuantLib's 19", "quantlib_peer.calibration", {"book": str(SOFR)})
    one = _ours("266 quotes, one factor", "calibration", book=str(SOFR), options=_ONE)
    two = _ours("266 quotes, two factors", "calibration", book=str(SOFR), options=_TWO)
    return Part(
        tuple(_costs(_needing(SOFR, side), 3, _needing(SOFR, quantlib)) for side in (two, one))
    )


def _books(trades: int) -> Part:
    """Each book is timed once, because a second turn would find its dates in the caches."""
    small, large = (_ours(f"{n:,} trades", "mixed_book", count=n) for n in (100, trades))
    return Part((_costs(large, 1.1 * trades / 100, small), _memory(large, 2000)), 0)


def _calibration() -> Part:
    quantlib = Side("QuantLib calibration", "quantlib_peer.calibration")
    one = _ours("Calibration, one factor", "calibration", options=_ONE)
    two = _ours("Calibration, two factors", "calibration", options=_TWO)
    return Part((_faster(one, 1.5, quantlib), _faster(two, 1.5, quantlib)))


def _price() -> Part:
    engines = [
        Side(f"QuantLib {engine}", "quantlib_peer.flat_price", {"engine": engine})
        for engine in ("differences", "integration")
    ]
    # The peer has its fastest settings that hold 0.1%, so ours are timed too, beside the defaults.
    grids = {"default grid": "", "coarse grid": "grid_steps=3; grid_nodes=51"}
    ours = (_ours(f"Lattice price, {name}", "flat_price", options=o) for name, o in grids.items())
    return Part(tuple(_faster(side, 2, *engines) for side in ours))


def _risk() -> Part:
    targets = []
    for model, options in (("one factor", _ONE), ("two factors", _TWO), ("lattice", _GRID)):
        price, vega, delta = (
            _valuation(function, model, options) for function in ("ZcrPrice", "ZcrVega", "ZcrDelta")
        )
        targets += [_costs(vega, 2, price), _costs(delta, 10, price)]
    return Part(tuple(targets))


def _solving() -> Part:
    targets = []
    for deal in ("swap", "European", "Bermudan", "callable corridor", "CMS spread"):
        price, solve = (
            _ours(f"{function}, {deal}", "quote", function=function, deal=deal)
            for function in ("ZcrPrice", "ZcrSolve")
        )
        targets.append(_costs(solve, 6, price))
    return Part(tuple(targets))


def _paths() -> Part:
    base = _valuation("ZcrVega", "65,536 paths", _TWO, run="paths=65536")
    more = _valuation("ZcrVega", "655,360 paths", _TWO, run="paths=655360")
    memory = Target(f"{more.name}: times the memory", (more,), base, 1.5, measure="megabytes")
    return Part((_costs(more, 11, base), memory))


def _structured() -> Part:
    bermudan = _valuation("ZcrVega", "three-factor Bermudan", _THREE)
    accrual = _valuation("ZcrVega", "range accrual", _THREE, trade="range_accrual")
    name = "range accrual, 262,144 paths"
    more = _valuation("ZcrVega", name, _THREE, trade="range_accrual", run="paths=262144")
    return Part((_costs(accrual, 20, bermudan), _memory(accrual, 1000), _memory(more, 1000)), 3)


def _cells() -> Part:
    first, again = _ours("First call", "vega_grid", options=""), _ours("Repeat", "repeated_call")
    start, imports = Side("New process", "start_up.first_grid"), Side("Imports", "start_up.imports")
    return Part((_costs(again, 0.02, first), _costs(start, 2, imports)))


def _largest_matrix() -> Part:
    book = PUBLIC_BOOKS / "gbp_2016"
    side = _needing(book, _ours("gbp_2016 to its grid", "whole_book", book=str(book)))
    return Part((_memory(side, 1000),), 1)


def parts(ore_python: str, edits: int, trades: int) -> dict[str, Part]:
    return {
        "bermudan": _bermudan(ore_python),
        "quarterly": _quarterly(ore_python),
        "monthly": _monthly(ore_python),
        "accrual": _accrual(),
        "matrix": _matrix(),
        "books": _books(trades),
        "calibration": _calibration(),
        "price": _price(),
        "risk": _risk(),
        "solving": _solving(),
        "paths": _paths(),
        "structured": _structured(),
        "cells": _cells(),
        "largest": _largest_matrix(),
        "edits": Part((_memory(_ours(f"{edits:,} edits", "edits", count=edits), 500),), 0),
    }
