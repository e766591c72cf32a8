"""Monte Carlo: least-squares exercise, a standard error, and the gradient from one sweep back.

The exercise policy is learnt on separate paths and then held fixed, so the holder's value is biased
low, and only to second order in the policy's error.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from zcr_xl.engines import boundary, closed_form
from zcr_xl.engines.boundary import Crossings
from zcr_xl.engines.coupons import AllCoupons
from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.engines.normals import Normals
from zcr_xl.engines.paths import Paths, Simulated
from zcr_xl.engines.policy import Followed, Policy
from zcr_xl.engines.recall import Recall
from zcr_xl.engines.smile_paths import SmileBlock, SmilePaths
from zcr_xl.engines.smile_policy import SmilePolicy
from zcr_xl.model.diffusion import Diffusion
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.numerics.threads import in_parallel
from zcr_xl.numerics.watch import Tally, checkpoint
from zcr_xl.settings import Settings
from zcr_xl.trades.projected import ProjectedTrade

_STREAMS = 8  # independent scramblings, whose spread gives the standard error
_PATHS, _FEWER_PATHS, _MANY_BONDS = 65536, 16384, 600
_FEWEST_TRAINING, _MOST_TRAINING = 4096, 16384
_BLOCK, _BLOCK_VALUES = 4096, 2_000_000  # paths at a time, unless bonds times paths passes this

Sums = dict[str, Floats]


def _add(sums: Iterable[Sums]) -> Sums:
    return reduce(lambda a, b: {name: a[name] + b[name] for name in a}, sums)


class Estimate(NamedTuple):
    """Means over one stream of paths; or those of all the streams, stacked."""

    coupons: Floats
    option: Floats
    odds: Floats
    in_sigma: Floats
    in_flows: Floats
    size: Floats | float  # of the linear part's gradient in sigma: see `boundary.resized`
    in_parameters: Floats  # of the stochastic volatility, if there is one


class _Paid(NamedTuple):
    """The strips on a block of paths."""

    coupons: list[Var]  # deflated, for each strip
    portfolios: list[Var]  # that they came from
    bonds: Floats  # that those came from
    recall: Recall | None


class Simulation:
    """One claim on its paths, with its exercise policy learnt."""

    def __init__(
        self, model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool
    ) -> None:
        self._trade, self._risk = trade, risk
        self._by_boundary = risk and not trade.structured_legs and model.stochastic_vol is None
        self._in_parameters = risk and settings.smile_parameters is None
        self.paths = paths = (SmilePaths if model.stochastic_vol else Paths)(
            model, trade, settings.seed
        )
        exercise = trade.exercise_portfolios()
        self._linear = (
            Simulated(paths, [exercise], singly=True) if len(exercise.flows.due) else None
        )
        observed = [
            portfolios
            for structured in trade.structured_legs
            for portfolios, _ in structured.portfolios()
        ]
        self._structured_legs = Simulated(paths, observed) if observed else None
        self._coupons = AllCoupons(trade)
        self._last = [
            trade.option.last_exercise[structured.rows] for structured in trade.structured_legs
        ]

        bonds = len(self._structured_legs.v) if self._structured_legs else 1
        wanted = settings.paths or (_FEWER_PATHS if bonds > _MANY_BONDS else _PATHS)
        most = min(_BLOCK, _BLOCK_VALUES / bonds, max(wanted / _STREAMS / 2, 32))
        self._size = 2 ** int(np.log2(max(most, 32)))
        self.count = self._size * -(-wanted // (_STREAMS * self._size))  # in each stream
        self._done = Tally("paths", _STREAMS * self.count)
        # Coupons that are not known at exercise make the regression noisier, as a random vol does.
        training = max(
            wanted // 16,
            _FEWEST_TRAINING * (2 if trade.structured_legs or model.stochastic_vol else 1),
        )
        self._policy = self._train(min(training, _MOST_TRAINING))

    def _train(self, count: int) -> Policy | None:
        """Learn the policy. The first block also fixes the smoothing of each comparison."""
        trade, size = self._trade, max(self._size, 256)
        blocks = list(self.paths.blocks(_STREAMS, count if len(trade.option.times) else 1, size))
        values, recalls = zip(*map(self._exercise, blocks), strict=True)
        if not len(trade.option.times):
            return None
        linearised = None
        if self._linear and not trade.structured_legs:
            deflator = self.paths.zero_rates(trade.option.times, self.paths.sigma)[0]
            worth = trade.option.sign * trade.option.takes_flow @ trade.linear_flows.value
            linearised = (
                self._linear.observer.linearised(self._linear.v) - worth[:, None] * deflator
            )
        recall = Recall.join(recalls) if recalls[0] else None
        policy = SmilePolicy if isinstance(self.paths, SmilePaths) else Policy
        return policy(self.paths, trade.option.times, blocks, np.hstack(values), linearised, recall)

    def exercise_values(self, block: Normals) -> Floats:
        """What the holder would get from each exercise, deflated, as each path turns out."""
        return self._exercise(block)[0]

    def _exercise(self, block: Normals) -> tuple[Floats, Recall | None]:
        checkpoint()
        trade, paid = self._trade, self._paid(block, False)
        values = np.zeros((len(trade.option.times), len(block.own)))
        if self._linear:
            values += self._linear.observer.observe(self._linear.loadings, block)[0]
        for structured, coupons in zip(trade.structured_legs, paid.coupons, strict=True):
            values += trade.option.sign * trade.option.takes_row[:, structured.rows] @ coupons.value
        return values, paid.recall

    def _paid(self, block: Normals, live: bool) -> _Paid:
        if self._structured_legs is None:
            return _Paid([], [], np.zeros(0), None)
        values, bonds = self._structured_legs.observer.observe(
            self._structured_legs.loadings, block
        )
        portfolios = [
            Var.input(values[rows], live) for rows in self._structured_legs.observer.groups
        ]
        coupons, ledger = self._coupons.values(iter(portfolios))
        recall = Recall.of(self._trade, ledger, len(block.own)) if ledger else None
        return _Paid(coupons, portfolios, bonds, recall)

    def _block(self, block: Normals) -> Sums:
        trade, count = self._trade, len(self._trade.option.times)
        self._done.add(len(block.own))
        if self._in_parameters and isinstance(block, SmileBlock):
            block.begin_gathering()
        coupons, portfolios, bonds, recall = self._paid(block, self._risk)
        stop, hedge, crossings = Followed(np.zeros(1, np.intp), 0.0, None)
        if self._policy:
            stop, hedge, crossings = self._policy.follow(block, recall, crossings=self._by_boundary)
        if trade.structured_legs and not trade.owned.all():
            hedge = 0.0  # it was fitted for a holder who has the coupons until exercise
        sums = {"option": np.array(hedge), "coupons": np.zeros(len(trade.rows))}
        alive = None  # a trade that has ended itself is not exercised
        if recall and count:
            alive = recall.alive[stop.clip(0, count - 1), np.arange(len(stop))]
        sums["odds"] = np.bincount(stop, alive, count + 1)[:count].astype(float)
        if self._linear:
            sums |= self._taken(self._linear, block, stop, crossings)
            sums["option"] += self._linear.observer.bond_values @ sums["taken"]
        seeds = []
        for structured, paid, last in zip(trade.structured_legs, coupons, self._last, strict=True):
            taken = trade.option.sign * (stop <= last[:, None])
            sums["coupons"][structured.rows] = paid.value.sum(axis=1)
            sums["option"] += (taken * paid.value).sum()
            seeds.append((paid, trade.owned[structured.rows, None] + trade.option.holder * taken))
        if self._structured_legs and self._risk:
            in_portfolios = np.concatenate(tape.gradients(seeds, portfolios))
            pulled = self._structured_legs.observer.adjoint(
                in_portfolios, bonds, self._structured_legs.loadings, block
            )
            sums["strip loadings"], sums["strip terms"] = pulled
        if self._in_parameters and isinstance(block, SmileBlock):
            sums["drivers"] = block.in_drivers()
        return sums

    def _taken(
        self, swaps: Simulated, block: Normals, stop: Ints, crossings: Crossings | None
    ) -> Sums:
        """The bonds that the paths exercise into, and what their gradient needs."""
        adjoint = self._trade.option.holder if self._risk and crossings is None else 0.0
        taken = swaps.observer.observe_one(swaps.loadings, block, stop, adjoint)
        sums = dict(zip(("taken", "taken x logs", "taken x normals"), taken, strict=True))
        if crossings:
            sums["pushed"] = boundary.pushed_bonds(swaps, block, crossings)
        return sums

    def stream(self, number: int) -> Sums:
        """Means over one stream."""
        sums = _add(map(self._block, self.paths.blocks(number, self.count, self._size)))
        return {name: total / self.count for name, total in sums.items()}

    def estimate(self, number: int) -> Estimate:
        """What one stream makes of the claim."""
        trade, means = self._trade, self.stream(number)
        in_sigma, in_flows = np.zeros(self.paths.sigma.shape), np.zeros(len(trade.linear_flows.due))
        size = 0.0
        if self._linear and self._risk:
            observer, taken = self._linear.observer, means["taken"]
            values = trade.option.holder * observer.bond_values
            in_loadings = means["taken x normals"]
            if self._policy and self._by_boundary:
                states = self._policy.states
                in_loadings = boundary.in_loadings(self._linear, taken, means["pushed"], states)
            in_sigma += self._linear.in_sigma(values[:, None] * in_loadings)
            in_flows = trade.in_linear(trade.option.holder * taken[observer.bond_of_term])
            size = float(values @ (means["taken x logs"] + taken * self._linear.loadings[:, 0]))
        if self._structured_legs and self._risk:
            in_sigma += self._structured_legs.in_sigma(means["strip loadings"])
            in_flows = np.concatenate([in_flows, means["strip terms"]])
        in_parameters = np.zeros(0)
        if self._in_parameters and isinstance(self.paths, SmilePaths):
            in_parameters = self.paths.in_parameters(means["drivers"])
        worth = means["coupons"], means["option"], means["odds"]
        return Estimate(*worth, in_sigma, in_flows, size, in_parameters)

    def gradient(self, streams: Estimate) -> Gradient:
        in_sigma = streams.in_sigma
        if self._by_boundary:
            in_sigma = boundary.resized(in_sigma, self.paths.sigma, np.asarray(streams.size))
        mean = in_sigma.mean(axis=0)
        noise = (in_sigma - mean) / np.sqrt(_STREAMS * (_STREAMS - 1))
        in_flows, odds = streams.in_flows.mean(axis=0), streams.odds.mean(axis=0)
        in_parameters = streams.in_parameters.mean(axis=0) if streams.in_parameters.size else None
        return Gradient(mean, in_flows, odds.copy, noise, parameters=in_parameters)


def value(model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool) -> EngineResult:
    simulation = Simulation(model, trade, settings, risk)
    estimates = list(in_parallel(simulation.estimate, range(_STREAMS)))
    streams = Estimate(*map(np.array, zip(*estimates, strict=True)))
    pvs = streams.coupons @ trade.owned + trade.option.holder * streams.option
    error = float(np.std(pvs, ddof=1) / np.sqrt(_STREAMS))
    option = max(float(streams.option.mean()), 0.0)
    if trade.is_plain and len(trade.option.times) > 1 and model.stochastic_vol is None:
        # Waiting for the best single date is a policy too. Far from the money it can be the better.
        best = closed_form.dearest_european(model, trade, option, risk)
        if best:
            return replace(best, std_error=error)
    gradient = simulation.gradient(streams) if risk else None
    return EngineResult(streams.coupons.mean(axis=0), option, error, gradient)
