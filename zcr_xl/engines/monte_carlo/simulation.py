"""Monte Carlo: least-squares exercise, a standard error, and the gradient from one sweep back.

The exercise policy is learnt on separate paths and then held fixed, so the holder's value is biased
low, and only to second order in the policy's error.

What an exercise takes has two parts. Its linear flows are valued on the notice, by
`exercise/swaps.py`. Its structured coupons are valued as each path turns out, by `legs.py`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zcr_xl.engines import closed_form
from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.engines.monte_carlo.block import Block, Exposures
from zcr_xl.engines.monte_carlo.draws import Draws
from zcr_xl.engines.monte_carlo.exercise import boundary
from zcr_xl.engines.monte_carlo.exercise.boundary import BoundaryTotals
from zcr_xl.engines.monte_carlo.exercise.direction import Training, best_direction
from zcr_xl.engines.monte_carlo.exercise.history import History
from zcr_xl.engines.monte_carlo.exercise.policy import Followed, Policy
from zcr_xl.engines.monte_carlo.exercise.state import State
from zcr_xl.engines.monte_carlo.exercise.swaps import ExerciseSwaps, SwapTotals
from zcr_xl.engines.monte_carlo.layout import Layout
from zcr_xl.engines.monte_carlo.legs import LegTotals, SimulatedLegs
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.engines.monte_carlo.sizes import STREAMS, Sizes
from zcr_xl.engines.monte_carlo.smile.block import SmileBlock
from zcr_xl.engines.monte_carlo.smile.paths import SmilePaths
from zcr_xl.engines.monte_carlo.smile.state import OpeningHedge, SmileState
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.threads import in_parallel
from zcr_xl.numerics.watch import Tally
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


@dataclass(eq=False)
class _Totals:
    """Sums over one stream of paths. A part is None where the trade has no use for it."""

    exercises: Floats  # how many paths take each
    swaps: SwapTotals | None
    boundary: BoundaryTotals | None
    legs: LegTotals | None
    in_drivers: Exposures | None  # of the stochastic volatility
    hedge: float = 0.0


class Estimate(NamedTuple):
    """Means over one stream of paths; or those of all the streams, stacked."""

    coupons: Floats
    option: Floats | float
    odds: Floats
    in_model: Floats  # as `BondVols.in_model`
    in_flows: Floats
    direct_size: Floats | float  # see `boundary.resized`
    in_parameters: Floats  # of the stochastic volatility, if there is one
    slopes: Floats  # as in `LegTotals`; or empty


class Simulation:
    """One trade on its paths, with its exercise policy learnt."""

    def __init__(
        self,
        model: Diffusion,
        trade: ProjectedTrade,
        settings: Settings,
        risk: bool,
        kept: Layout | None = None,
    ) -> None:
        self._trade, self._risk, has_smile = trade, risk, model.stochastic_vol is not None
        self._by_boundary = risk and not trade.structured_legs and not has_smile
        self._in_parameters = risk and has_smile and settings.smile_parameters is None
        self.paths = (SmilePaths if has_smile else Paths)(model, trade, settings.seed, kept)
        self.swaps = ExerciseSwaps(self.paths, trade) if trade.option.takes_flow.any() else None
        self._legs = None
        if trade.structured_legs:
            self._legs = SimulatedLegs(self.paths, trade, has_smile=has_smile)

        notices, paths = len(trade.option.times), self.paths.layout.paths or settings.paths
        self._sizes = Sizes.choose(paths, notices, self._legs, has_smile=has_smile)
        rights: object = trade.option.sign, trade.option.dates
        self._given_stops = self.paths.layout.stops.get(rights)
        self._stops = np.zeros((STREAMS, self._sizes.stream), np.min_scalar_type(notices))
        stops = {rights: self._stops} if notices else {}
        self.layout = replace(self.paths.layout, paths=self._sizes.wanted, stops=stops)
        self._done = Tally("paths", STREAMS * self._sizes.stream)
        self.policy: Policy | None = None
        self._opening_hedge: OpeningHedge | None = None
        self._train()

    def _train(self) -> None:
        """Learns the policy. The first block also fixes the smoothing of each comparison."""
        times, sizes = self._trade.option.times, self._sizes
        count = (self.layout.training or sizes.training) if len(times) else 1
        first, *others = self.paths.draws(STREAMS, count, sizes.training_block)
        valued = [self._training_block(first), *in_parallel(self._training_block, others)]
        if not len(times):
            return
        blocks, payoffs, histories = map(list, zip(*valued, strict=True))
        history = History.join(histories) if histories[0] else None
        training = Training(blocks, np.hstack(payoffs), histories, history)
        state = self._state(training)
        self.policy = Policy(state, training)
        if isinstance(state, SmileState) and not state.is_curved:
            values = self.policy.training_values
            self._opening_hedge = OpeningHedge(self.paths, state, blocks, values)

    def _training_block(self, draws: Draws) -> tuple[Block, Floats, History | None]:
        block = self.paths.block(draws)
        return block, *self.exercise_values(block)

    def exercise_values(self, block: Block) -> tuple[Floats, History | None]:
        """What the holder would get from each exercise, deflated, as each path turns out."""
        values = np.zeros((len(self._trade.option.times), block.size))
        if self.swaps:
            values += self.swaps.values(block)
        if not self._legs:
            return values, None
        paid = self._legs.pay(block)
        return values + self._legs.exercise_values(paid), paid.history

    def _state(self, training: Training) -> State:
        paths, times = self.paths, self._trade.option.times
        make_state = SmileState if isinstance(paths, SmilePaths) else State
        if self.swaps and not self._legs:
            return make_state(paths, times, self.swaps.linearised(), is_curved=False)
        direction = best_direction(paths, times, training)
        state = make_state(paths, times, direction.on_steps, is_curved=True)
        if training.history:
            in_curve = np.linalg.norm(direction.on_steps, axis=1)
            state.remember(training.blocks, training.history, in_curve, direction.in_memories)
        return state

    def _zero_totals(self) -> _Totals:
        totals = _Totals(np.zeros(len(self._trade.option.times)), None, None, None, None)
        if self.swaps:
            totals.swaps = self.swaps.zero_totals(
                with_gradient=self._risk and not self._by_boundary
            )
            if self._by_boundary:
                totals.boundary = BoundaryTotals(self.swaps, totals.swaps)
        if self._legs:
            totals.legs = self._legs.zero_totals(with_gradient=self._risk)
        if self._in_parameters and isinstance(self.paths, SmilePaths):
            totals.in_drivers = self.paths.zero_driver_gradient()
        return totals

    def stream(self, number: int) -> _Totals:
        totals = self._zero_totals()
        blocks = self.paths.blocks(number, self._sizes.stream, self._sizes.block)
        for place, block in enumerate(blocks):
            self._done.add(block.size)
            paths = number, slice(place * block.size, (place + 1) * block.size)
            given = None if self._given_stops is None else self._given_stops[paths]
            if totals.in_drivers and isinstance(block, SmileBlock):
                block.begin_gathering()
            self._stops[paths] = self._add_block(block, given, totals)
            if totals.in_drivers and isinstance(block, SmileBlock):
                block.end_gathering(totals.in_drivers)
        return totals

    def _add_block(self, block: Block, given: Ints | None, totals: _Totals) -> Ints:
        """Returns each path's stop."""
        paid = self._legs.pay(block, with_gradient=self._risk) if self._legs else None
        history = paid.history if paid else None
        stop, hedge, crossings, regret = self._follow(block, history, given)
        totals.hedge += hedge + regret
        totals.exercises += _exercise_counts(stop, history, len(totals.exercises))
        if totals.boundary and crossings:
            totals.boundary.take(block, stop, crossings)
        elif self.swaps and totals.swaps:
            self.swaps.take(block, stop, totals.swaps)
        if self._legs and paid and totals.legs:
            self._legs.take(block, paid, stop, totals.legs)
        return stop

    def _follow(self, block: Block, history: History | None, given: Ints | None) -> Followed:
        if self.policy is None:
            return Followed(np.zeros(block.size, np.intp), 0.0, None)
        with_crossings = self._by_boundary and self.swaps is not None
        followed = self.policy.follow(block, history, given, with_crossings=with_crossings)
        if self._legs and not self._trade.owned.all():
            # The hedge was fitted for a holder who has the coupons until exercise.
            return followed._replace(hedge=0.0)
        if self._opening_hedge:
            return followed._replace(hedge=followed.hedge + self._opening_hedge.total_gain(block))
        return followed

    def estimate(self, number: int) -> Estimate:
        """What one stream makes of the trade."""
        totals, rights = self.stream(number), self._trade.option
        coupons, option = np.zeros(len(self._trade.rows)), totals.hedge
        if self.swaps and totals.swaps:
            option += self.swaps.worth(totals.swaps)
        if totals.legs:
            coupons = totals.legs.coupons
            option += rights.sign * float(totals.legs.exercised.sum())
        direct_size = rights.holder * totals.boundary.direct_size if totals.boundary else 0.0
        in_model, in_flows = self._gradients(totals)
        in_parameters = np.zeros(0)
        if totals.in_drivers and isinstance(self.paths, SmilePaths):
            in_parameters = self.paths.in_parameters(totals.in_drivers)
        slopes = totals.legs.slopes if totals.legs else None
        gradients = in_model, in_flows, direct_size, in_parameters, () if slopes is None else slopes
        sums = coupons, option, totals.exercises, *gradients
        return Estimate(*(np.asarray(total) / self._sizes.stream for total in sums))

    def _gradients(self, totals: _Totals) -> tuple[Floats, Floats]:
        """Of our side's value: in the model, and in the trade's flows."""
        turns = self.paths.dynamics.factors.turns
        in_model = np.zeros(self.paths.sigma.size + (len(turns.values) if turns else 0))
        in_flows = np.zeros(len(self._trade.linear_flows.due))
        if self._risk and self.swaps and totals.swaps:
            in_flows = self.swaps.in_flows(totals.swaps)
            if totals.boundary and self.policy:
                states = self.policy.state.rows[: boundary.STATES].swapaxes(0, 1)
                in_model += self._trade.option.holder * totals.boundary.in_model(states)
            else:
                in_model += self.swaps.in_model(totals.swaps)
        if self._legs and totals.legs and totals.legs.gradient:
            observer, gradient = self._legs.observer, totals.legs.gradient
            in_model += observer.in_model(gradient)
            in_flows = np.concatenate([in_flows, observer.in_terms(gradient)])
        return in_model, in_flows

    def gradient(self, streams: Estimate) -> Gradient:
        in_model = streams.in_model
        if self._by_boundary:
            in_model = boundary.resized(in_model, self.paths.sigma, np.asarray(streams.direct_size))
        in_sigma, in_turns = np.split(in_model, [self.paths.sigma.size], axis=1)
        in_sigma = in_sigma.reshape(STREAMS, *self.paths.sigma.shape)
        mean, turns = in_sigma.mean(axis=0), in_turns.mean(axis=0) if in_turns.size else None
        noise = _noise(in_sigma)
        in_flows, odds = streams.in_flows.mean(axis=0), streams.odds.mean(axis=0)
        in_parameters = streams.in_parameters.mean(axis=0) if streams.in_parameters.size else None
        gradient = Gradient(mean, in_flows, odds.copy, noise, parameters=in_parameters, turns=turns)
        if not streams.slopes.size:
            return gradient
        rights, (whole, exercised) = self._trade.option, streams.slopes.sum(axis=0)
        shares = np.divide(exercised, whole, out=odds @ rights.takes_row, where=whole > 0)
        return replace(gradient, slopes_taken=rights.holder * rights.sign * shares)


def _exercise_counts(stop: Ints, history: History | None, count: int) -> Floats:
    """A trade that has ended itself is not exercised."""
    alive = None
    if history and count:
        alive = history.alive[stop.clip(0, count - 1), np.arange(len(stop))]
    return np.bincount(stop, alive, count + 1)[:count].astype(float)


def value(
    model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool, kept: Layout | None
) -> EngineResult:
    simulation = Simulation(model, trade, settings, risk, kept)
    estimates = list(in_parallel(simulation.estimate, range(STREAMS)))
    streams = Estimate(*map(np.array, zip(*estimates, strict=True)))
    noise = _noise(streams.coupons @ trade.owned + trade.option.holder * streams.option)
    option = max(float(np.mean(streams.option)), 0.0)
    if trade.is_plain and len(trade.option.times) > 1 and model.stochastic_vol is None:
        # Waiting for the best single date is a policy too. Far from the money it can be the better.
        best = closed_form.dearest_european(model, trade, option, risk)
        if best:
            return replace(best, noise=noise, layout=simulation.layout)
    gradient = simulation.gradient(streams) if risk else None
    return EngineResult(streams.coupons.mean(axis=0), option, gradient, noise, simulation.layout)


def _noise(by_stream: Floats) -> Floats:
    """The streams' distances from their mean, scaled so that their norm is its standard error."""
    return np.asarray((by_stream - by_stream.mean(axis=0)) / np.sqrt(STREAMS * (STREAMS - 1)))
