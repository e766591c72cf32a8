"""Backward induction on the lattice, and the gradient from one sweep the other way."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zcr_xl.engines.engine_result import EngineResult, Gradient
from zcr_xl.engines.lattice.node_curves import coupon_values, node_values, variances
from zcr_xl.engines.lattice.tree import Nodes, Steps, smooth_positive
from zcr_xl.errors import ZcrError
from zcr_xl.model.dynamics.diffusion import Diffusion
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.numerics.watch import checkpoint
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import ProjectedTrade


class _Coupon(NamedTuple):
    """A coupon that exercise affects, valued at the nodes of its first unknown fixing."""

    reset: float
    last_exercise: int
    values: Var


class _Tree:
    """Time steps between events. They are shorter early on, where a step spreads the state most."""

    def __init__(self, mesh: Mesh, sigma: Var, nodes: Nodes, events: Floats, a_year: int) -> None:
        lengths = np.maximum(np.diff(events), np.diff(np.log(events)))
        counts = np.ceil(a_year * lengths - 0.2).clip(1).astype(np.intp)
        places = np.cumsum([0, *counts])
        times = np.exp(np.interp(np.arange(places[-1] + 1), places, np.log(events)))
        self._times = times
        self.runs = [slice(a, b) for a, b in pairwise(places.tolist())]
        self._nodes = nodes
        self._variance = variances(mesh, sigma, 0 * times, times, times)
        before, after, dt = self._variance[:-1], self._variance[1:], np.diff(times)
        keep = (before / after).sqrt()
        slope = before.sqrt() * dt
        self._moves = tape.columns([keep, keep * slope, (1 - before / after).sqrt(), slope])
        self._steps = Steps(nodes, self._moves.value)

    def roll_back(self, event: int, values: Var) -> Var:
        """From the next event to this one."""
        return self._steps.roll_back(self.runs[event], values, self._moves)

    def odds(self, shares: dict[int, Floats]) -> Callable[[], Floats]:
        """What works out the odds of exercise, without keeping the whole tree alive."""
        moves, variance = self._moves.value, self._variance.value
        return partial(_odds, self._nodes, self.runs, self._times, moves, variance, shares)


def _odds(
    nodes: Nodes,
    runs: list[slice],
    times: Floats,
    moves: Floats,
    variance: Floats,
    shares: dict[int, Floats],
) -> Floats:
    """Risk-neutral odds, given the share of each event's nodes that exercise."""
    moves = moves * [1, 0, 1, 0]
    moves[:, 1] = (variance[:-1] + variance[1:]) / 2 * np.diff(times) / np.sqrt(variance[1:])
    steps, mass = Steps(nodes, moves), nodes.weights(np.sqrt(variance[0]) * times[0] / 2)
    odds = []
    for event, run in enumerate([*runs, slice(0, 0)]):
        if event in shares:
            odds.append(mass @ shares[event])
            mass = mass * (1 - shares[event])
        for step in range(run.start, run.stop):
            mass = steps.forward(step, mass)
    return np.array(odds).clip(0, 1)


def value(model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool) -> EngineResult:
    if trade.memory:
        raise ZcrError(
            "its coupons depend on the path, through previous, total, ends_when or a floating "
            "zero, and the lattice keeps no path. Use engine=auto."
        )
    lattice = _Lattice(model, trade, settings, risk)
    coupons, exercisable = lattice.coupons()
    option, odds = lattice.option(exercisable) if trade.option.dates else (0.0, np.zeros(0).copy)
    return EngineResult(coupons, option, lattice.gradient(odds) if risk else None)


class _Lattice:
    """One trade on the nodes. Each part that is valued leaves its seeds for the sweep back."""

    def __init__(
        self, model: Diffusion, trade: ProjectedTrade, settings: Settings, risk: bool
    ) -> None:
        self._trade, self._steps_a_year = trade, settings.grid_steps
        self._mesh, self._sigma = model.surface.mesh, Var.input(model.surface.sigma, risk)
        self._swaps = trade.exercise_portfolios()
        self._swap_terms = Var.input(self._swaps.flows.value, risk)
        self._leg_terms = [
            Var.input(np.concatenate([each.flows.value for each, _ in leg.portfolios()]), risk)
            for leg in trade.structured_legs
        ]
        payments = [self._swaps, *(leg.payment for leg in trade.structured_legs)]
        end = max(each.flows.due.max(initial=0.0) for each in payments)
        # A bond's loading, s sigma sqrt(t) with s + t = end, is largest at t = end / 3.
        largest_loading = 0.385 * end**1.5 * self._sigma.value.mean()
        self._nodes = Nodes.spanning(settings.grid_nodes, largest_loading)
        self._seeds: list[tuple[Var, Floats]] = []

    def coupons(self) -> tuple[Floats, list[_Coupon]]:
        """Today's value of each row's structured coupon, and those that an exercise affects."""
        trade, weights = self._trade, self._nodes.weights()
        last = trade.option.last_exercise
        earliest = np.append(trade.option.times, 0.0)[last]
        values, exercisable = np.zeros(len(trade.rows)), list[_Coupon]()
        for leg, terms in zip(trade.structured_legs, self._leg_terms, strict=True):
            resets, at_nodes = coupon_values(
                self._mesh, self._sigma, leg, terms, earliest[leg.rows], self._nodes
            )
            values[leg.rows] = at_nodes.value @ weights
            self._seeds.append((at_nodes, np.outer(trade.owned[leg.rows], weights)))
            exercisable += [
                _Coupon(resets[period], int(last[row]), at_nodes[period])
                for period, row in enumerate(leg.rows)
                if last[row] >= 0
            ]
        return values, exercisable

    def option(self, coupons: list[_Coupon]) -> tuple[float, Callable[[], Floats]]:
        """Its value to the holder, and what works out the odds of each exercise."""
        rights, nodes = self._trade.option, self._nodes
        swaps = Var(np.zeros((len(rights.times), len(nodes.states))))
        if len(self._swaps.flows.due):
            swaps = node_values(self._mesh, self._sigma, self._swaps, self._swap_terms, nodes)
        events = np.unique([*rights.times, *(coupon.reset for coupon in coupons)])
        tree = _Tree(self._mesh, self._sigma, nodes, events, self._steps_a_year)
        at_nodes, shares = _induct(self._trade, tree, events, swaps, coupons)
        self._seeds.append((at_nodes, rights.holder * nodes.weights()))
        return max(float(at_nodes.value @ nodes.weights()), 0.0), tree.odds(shares)

    def gradient(self, odds: Callable[[], Floats]) -> Gradient:
        inputs = [self._sigma, self._swap_terms, *self._leg_terms]
        in_sigma, in_swaps, *in_legs = tape.gradients(self._seeds, inputs)
        return Gradient(in_sigma, np.concatenate([self._trade.in_linear(in_swaps), *in_legs]), odds)


def _induct(
    trade: ProjectedTrade, tree: _Tree, events: Floats, swaps: Var, paid: list[_Coupon]
) -> tuple[Var, dict[int, Floats]]:
    """The option at the first event's nodes, and the share that exercises at each notice."""
    notices = {time: place for place, time in enumerate(trade.option.times.tolist())}
    option = nothing = Var(np.zeros(swaps.value.shape[1]))
    # By the last exercise that takes them: with a long notice, a coupon that the next exercise
    # leaves alone may still fix after it.
    coupons: dict[int, Var] = {}
    shares = {}

    def add(exercise: int, values: Var) -> None:
        coupons[exercise] = coupons[exercise] + values if exercise in coupons else values

    for event, time in reversed(list(enumerate(events.tolist()))):
        checkpoint()
        if option is not nothing:
            option = tree.roll_back(event, option)
        coupons = {exercise: tree.roll_back(event, values) for exercise, values in coupons.items()}
        for coupon in paid:
            if coupon.reset == time:
                add(coupon.last_exercise, coupon.values * trade.option.sign)
        if (exercise := notices.get(time)) is not None:
            worth = swaps[exercise]
            if exercise in coupons:
                worth = worth + coupons[exercise]
                add(exercise - 1, coupons.pop(exercise))
            gain, shares[event] = smooth_positive(worth - option)
            option = option + gain
    return option, shares
