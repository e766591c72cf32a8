"""The number in place of a trade's `?` that gives it a wanted PV.

The root is found on quick valuations, with few paths and no anchors. Two or three full ones then
finish it, so that the answer, typed back in, gives the wanted PV on the same paths.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from zcr_xl.errors import ZcrError, about
from zcr_xl.measures.results import BookResult, Measured, Results, TradeResult
from zcr_xl.measures.table import Column, Table, numbers, texts
from zcr_xl.model.calibration.calibrate import in_force
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.cautions.cautions import cautions
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings
from zcr_xl.trades.formula.monotonicity import moves_one_way
from zcr_xl.trades.formula.unknown import unknown_kind
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import Amount, TermSheet, money

Function = Callable[[float], float]

# Where a root is looked for. A PV that may turn is tried at all of them.
_TRIALS = {
    "rate": (-0.25, -0.02, 0.0, 0.015, 0.03, 0.045, 0.07, 0.12, 0.5),
    "gearing": (-100.0, -8.0, -2.0, -0.5, 0.5, 2.0, 5.0, 15.0, 100.0),
}
_SOLVED = "solved"
_QUICK_PATHS = 1024
_EXACT = 1e-12  # of the notional: how near a full PV must come
_ROUGH = 0.2  # of its bracket: how near a root of the quick PVs must come
_NOISE_SHARE = 0.5  # of a simulation's standard error, which is near enough
_FLAT = 1e-9  # of the notional: a PV this near the target, and no further, has not crossed it
_ROUNDS = 60
# A solved PV is a small difference of large sums. In a simulation, its digits past this many
# places of the notional differ from one machine to another, so they are not reported.
_PV_DIGITS = 9


@dataclass(frozen=True)
class SolvedTerm:
    """The number that a trade's `?` stands for."""

    value: float
    kind: str  # rate or gearing
    pv: float  # with that number typed in
    std_error: float  # of the value, from that of the PV


def solved_terms(book: BookResult) -> Results[SolvedTerm]:
    return Results(book, _SOLVED)


def solved_table(book: BookResult) -> Table:
    columns = [Column("value"), *texts("kind"), *numbers("std_error", "pv")]
    return solved_terms(book).by_trade([*columns, *texts("warnings", "error")])


@single_blas_thread()
def solve(
    model: Model, terms: TermSheet, target: Amount = 0.0, settings: Settings | None = None
) -> TradeResult:
    model, settings = in_force(model, settings)
    with about(f"Trade {terms.id}"):
        search = _RootSearch(model, terms, target, settings)
        root, slope = _rough_root(search.quick, *search.bracket())
        return search.solved(*search.refined(root, slope))


class _RootSearch:
    """The search for one trade's `?`. `quick` gives the PV less the target, on few paths."""

    def __init__(self, model: Model, terms: TermSheet, target: Amount, settings: Settings) -> None:
        kind = unknown_kind(terms)
        if kind is None:
            raise ZcrError("it has no ? to solve for. Put one in a coupon, as in SOFR + ?.")
        self._model, self._terms, self._settings, self._kind = model, terms, settings, kind
        self._size = terms.size
        self._target = money(target, terms.notional[0])
        self._trials = _TRIALS[kind]
        quick = replace(settings, paths=_QUICK_PATHS, anchor=False)
        self.quick: Function = cache(partial(self._excess, quick))
        self._full: Function = cache(partial(self._excess, settings))

    def _valued(self, settings: Settings, unknown: float) -> Valuation:
        """Every trial has the same dates, and so the same random layout."""
        trade, size = per_unit(self._terms, self._model.curves, unknown)
        return Valuation.of(self._model, trade, settings, size)

    def _excess(self, settings: Settings, unknown: float) -> float:
        """The PV less the target, for a notional of one."""
        return self._valued(settings, unknown).unit_value.pv - self._target / self._size

    def _show(self, unknown: float) -> str:
        return f"{100 * unknown:.3g}%" if self._kind == "rate" else f"{unknown:.3g}"

    def bracket(self) -> tuple[float, float]:
        """The one pair of trial values between which the PV crosses the target."""
        trials = self._trials_to_a_crossing() if moves_one_way(self._terms) else list(self._trials)
        clear = [x for x in sorted(trials) if abs(self.quick(x)) > _FLAT]
        found = [(a, b) for a, b in pairwise(clear) if self.quick(a) * self.quick(b) < 0]
        if len(found) > 1:
            roots = " and ".join(self._show(_rough_root(self.quick, *each)[0]) for each in found)
            raise ZcrError(
                f"several values of ? give a PV of {self._target:,.0f}: near {roots}. Type in the "
                "one that you mean, or bound the ? with max() or min()."
            )
        if not found:
            raise self._no_root()
        return found[0]

    def _trials_to_a_crossing(self) -> list[float]:
        """The trials from the middle outwards, until a monotonic PV has crossed the target."""
        low = len(self._trials) // 2
        high = low + 1
        while True:
            left, right = self.quick(self._trials[low]), self.quick(self._trials[high])
            has_crossed = min(left, right) < -_FLAT and max(left, right) > _FLAT
            can_fall, can_rise = low > 0, high < len(self._trials) - 1
            if has_crossed or not (can_fall or can_rise):
                return list(self._trials[low : high + 1])
            if can_fall and (abs(left) < abs(right) or not can_rise):
                low -= 1
            else:
                high += 1

    def _no_root(self) -> ZcrError:
        pvs = [self._size * self.quick(x) + self._target for x in self._trials]
        ends = f"from {self._show(self._trials[0])} to {self._show(self._trials[-1])}"
        if np.ptp(pvs) <= _FLAT * self._size:
            return ZcrError(f"its PV is {pvs[0]:z,.0f} for every ? {ends}. Move the ? elsewhere.")
        return ZcrError(
            f"no value of ? {ends} takes the PV across {self._target:,.0f}: it stays between "
            f"about {min(pvs):z,.0f} and {max(pvs):z,.0f}. Give a target inside that range."
        )

    def refined(self, root: float, slope: float) -> tuple[float, float]:
        """The secant method on full valuations, kept within any bracket that they have found."""
        last_by_sign: dict[bool, float] = {}
        for _ in range(_ROUNDS):
            excess = self._full(root)
            noise = self._valued(self._settings, root).unit_value.std_error
            if abs(excess) <= max(_NOISE_SHARE * noise, _EXACT):
                return root, slope
            last_by_sign[excess > 0], following = root, root - excess / slope
            if len(last_by_sign) == 2 and not min(last_by_sign.values()) < following < max(
                last_by_sign.values()
            ):
                following = sum(last_by_sign.values()) / 2
            if following == root or not self._trials[0] <= following <= self._trials[-1]:
                break
            secant = (self._full(following) - excess) / (following - root)
            root, slope = following, secant if secant * slope > 0 else slope
        raise ZcrError(
            f"its PV comes near {self._target:,.0f} where ? is about {self._show(root)}, but does "
            "not settle on it. Give a target further from the PV's limit, or more paths."
        )

    def solved(self, root: float, slope: float) -> TradeResult:
        valuation = self._valued(self._settings, root)
        pv, noise = valuation.pv, valuation.unit_value.std_error
        if noise:
            pv = round(pv, _PV_DIGITS - math.floor(math.log10(self._size))) + 0.0
        term = SolvedTerm(root + 0.0, self._kind, pv, noise / abs(slope))
        measured = {_SOLVED: Measured.of(term, valuation, cautions(valuation))}
        return TradeResult(self._terms.id, measured, self._terms, valuation.trade)


def _rough_root(excess: Function, low: float, high: float) -> tuple[float, float]:
    """A root between two values, and the slope there."""
    seen: dict[float, float] = {}
    brentq(lambda x: seen.setdefault(x, excess(x)), low, high, xtol=_ROUGH * (high - low))
    root, near, *_ = sorted(seen, key=lambda x: abs(seen[x]))
    slope, across = (seen[root] - seen[near]) / (root - near), seen[high] - seen[low]
    slope = slope if slope * across > 0 else across / (high - low)
    return float(np.clip(root - seen[root] / slope, low, high)), slope
