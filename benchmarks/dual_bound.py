"""How much value the exercise policy gives up: `python -m benchmarks.dual_bound`.

The method is Andersen and Broadie's (2004). On each outer path and notice, inner paths that follow
the policy estimate d: the value of exercising there, less that of waiting. The policy's own value
process then gives a martingale, and the true price is at most the policy's price plus the mean of

    the largest, over the notices, of: d if the policy waits there, and else zero,
                                       less the sum of d over the earlier notices on which it stops.

Noise in d can only raise that mean, so the gap that is printed is itself an upper bound.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.deals import desk_callable
from benchmarks.markets import PAPER, PUBLIC_BOOKS, Market, Rows
from zcr_xl.engines.monte_carlo.exercise.splines import BINS
from zcr_xl.engines.monte_carlo.exercise.state import BINS_PER_UNIT
from zcr_xl.engines.monte_carlo.simulation import Simulation
from zcr_xl.engines.monte_carlo.sizes import STREAMS
from zcr_xl.inputs.book import book_from_blocks
from zcr_xl.market.curves import build_curves
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.numerics.arrays import Bools, Floats, Ints
from zcr_xl.numerics.threads import in_parallel, single_blas_thread
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit

_FEW_INNER = 32  # paths for the pilot, and for a d that is far from mattering
_NEAR = 5.0  # standard errors of the pilot, within which d may matter
_LEAST_NOISE = 1e-5  # of the notional
_BATCHES = 8  # each with outer and inner paths of its own


@dataclass(frozen=True)
class _Notice:
    """What the policy and the swap need on one notice, as means plus rows times the normals."""

    known: int  # how many steps lie before it
    means: Floats
    rows: Floats  # the state's sums, as `State.reading` takes them; then the logs of the bonds
    values: Floats  # of the swap's bonds today


class NestedSimulation:
    """For a plain callable with no smile. It takes the engine's policy, and draws its own paths."""

    def __init__(self, simulation: Simulation) -> None:
        assert simulation.policy and simulation.swaps
        self._policy, self._steps = simulation.policy, simulation.paths.steps
        state, self._notices = self._policy.state, []
        self._sums = len(state.rows) + 1
        for place, swap in enumerate(simulation.swaps.swaps):
            known = swap.v.shape[1]
            v = np.zeros((1 + len(swap.v), self._steps))
            v[0], v[1:, :known] = state.deflator[place], swap.v
            rows = np.vstack([state.rows[:, place], -v])
            means = np.concatenate([np.zeros(len(state.rows)), -0.5 * np.sum(v * v, axis=1)])
            rows[0] *= BINS_PER_UNIT
            means[0] = BINS / 2
            self._notices.append(_Notice(known, means[:, None], rows, swap.values))

    def gaps(self, outer_count: int, inner_count: int, seed: int) -> Floats:
        """The duality gap on each outer path."""
        random = np.random.default_rng(seed)
        outer = random.standard_normal((self._steps, outer_count))
        best, given_up = np.full(outer_count, -np.inf), np.zeros(outer_count)
        for place, notice in enumerate(self._notices):
            sums = notice.means + notice.rows @ outer
            stops = self._decide(place, sums)[0]
            exercise = notice.values @ np.exp(sums[self._sums :])
            # No holder should stop for less than nothing, so there the bound need not look.
            paths = np.flatnonzero(stops | (exercise > 0))
            stops, exercise, own = stops[paths], exercise[paths, None], outer[:, paths]

            # A pilot decides where many inner paths are needed. It takes no part in d itself.
            pilot = exercise - self._waiting(place, own, _FEW_INNER, random)
            lead = np.maximum(best + given_up, 0.0)[paths]
            margin = lead + np.where(stops, 1, -1) * pilot.mean(axis=1)
            is_near = margin < _NEAR * (pilot.std(axis=1) / np.sqrt(_FEW_INNER) + _LEAST_NOISE)
            d = exercise[:, 0].copy()
            for some, count in ((is_near, inner_count), (~is_near, _FEW_INNER)):
                d[some] -= self._waiting(place, own[:, some], count, random).mean(axis=1)

            best[paths] = np.maximum(best[paths], d * ~stops - given_up[paths])
            given_up[paths] += d * stops
        return np.maximum(best, -given_up)  # the holder may also never exercise

    def _decide(self, place: int, sums: Floats) -> tuple[Bools, Floats]:
        """Whether the policy stops, and the gain on its hedge if it does not."""
        chunk = slice(place, place + 1)
        reading = self._policy.state.reading(sums[: self._sums, None], chunk, None)
        gain, hedge = self._policy.gain_and_hedge(reading, chunk)
        return gain[0] > 0, hedge[0]

    def _waiting(
        self, place: int, outer: Floats, count: int, random: np.random.Generator
    ) -> Floats:
        """The hedged value of waiting past a notice, (outer paths, `count` inner paths)."""
        half = random.standard_normal((self._steps, count // 2))
        inner, known = np.hstack([half, -half]), self._notices[place].known
        values, state, bonds = (
            np.zeros(outer.shape[1] * count),
            slice(self._sums),
            slice(self._sums, None),
        )
        alive: Ints = np.arange(len(values))
        for later, notice in enumerate(self._notices[place:], place):
            if not len(alive):
                break
            reach = self._notices[min(later + 1, len(self._notices) - 1)].known
            past = notice.means + notice.rows[:, :known] @ outer[:known]
            future = notice.rows[:, known:reach] @ inner[known:reach]
            own, drawn = np.divmod(alive, count)
            sums = past[state].take(own, axis=1) + future[state].take(drawn, axis=1)
            stops, hedge = self._decide(later, sums)
            stops &= later > place
            logs = past[bonds, own[stops]] + future[bonds, drawn[stops]]
            values[alive[stops]] += notice.values @ np.exp(logs)
            alive = alive[~stops]
            values[alive] += hedge[~stops]
        return values.reshape(-1, count)


def _row(name: str, market: Market, trade: Rows, outer_count: int, inner_count: int) -> str:
    tables = {"settings": (), "rates": market.rates, "vols": market.vols, "trades": trade}
    book = book_from_blocks(tables, market.settings)
    curves = build_curves(book.valuation_date, book.convention, book.rates)
    model = calibrate(curves, book.vols, Settings())
    dated = per_unit(book.trades[0], curves)[0]
    simulation = Simulation(
        model,
        project_trade(dated, curves, Settings().range_days, closed_form=True),
        Settings(),
        risk=False,
    )
    option = np.mean([simulation.estimate(stream).option for stream in range(STREAMS)])
    batch = partial(NestedSimulation(simulation).gaps, outer_count // _BATCHES, inner_count)
    gaps = np.array([each.mean() for each in in_parallel(batch, range(_BATCHES))])
    gap, error = gaps.mean(), gaps.std(ddof=1) / np.sqrt(_BATCHES)
    cells = f"{1e4 * option:.1f} | {1e4 * gap:.2f} ({1e4 * error:.2f}) | {gap / option:.3%}"
    return f"| {name} | {cells} |"


@single_blas_thread()
def main() -> None:
    print("| Trade | Option, bp | Gap, bp (standard error) | Gap over option |\n|---|---|---|---|")
    paper = Market.read(PAPER)
    for name in ("bermudan_enter", "bermudan_cancel"):
        print(_row(name, paper, paper.trade(name), 8192, 4096), flush=True)
    if not PUBLIC_BOOKS.is_dir():
        print("The public markets are not part of the project, so their trades are left out.")
        return
    sofr = Market.read(PUBLIC_BOOKS / "usd_sofr_2024")
    print(_row("bermudan_1x10", sofr, sofr.trade("bermudan_1x10"), 8192, 4096), flush=True)
    print(_row("30Y quarterly", sofr, desk_callable("quarterly"), 2048, 1024), flush=True)
    print(_row("30Y monthly", sofr, desk_callable("monthly"), 512, 1024), flush=True)


if __name__ == "__main__":
    main()
