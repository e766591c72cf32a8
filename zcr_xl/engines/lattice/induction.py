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
from zcr_xl.model.diffusion import Diffusion
from zcr_xl.model.surface import Mesh
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.numerics.watch import checkpoint
from zcr_xl.settings import Settings
from zcr_xl.trades.projected import ProjectedTrade


class _Coupon(NamedTuple):
    """A coupon that exercise affects, valued at the nodes of its anchor time."""

    anchor: float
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
    mesh, sigma = model.surface.mesh, Var.input(model.surface.sigma, risk)
    exercise = trade.exercise_portfolios()
    groups = [
        [exercise],
        *(
            [portfolios for portfolios, _ in structured.portfolios()]
            for structured in trade.structured_legs
        ),
    ]
    terms = [Var.input(np.concatenate([f.flows.value for f in group]), risk) for group in groups]
    end = max(group[0].flows.due.max(initial=0.0) for group in groups)
    # A bond's loading, s sigma sqrt(t) with s + t = end, is largest at t = end / 3.
    nodes = Nodes.spanning(settings.grid_nodes, 0.385 * end**1.5 * sigma.value.mean())

    last = trade.option.last_exercise
    earliest = np.append(trade.option.times, 0.0)[last]
    coupons, seeds = np.zeros(len(trade.rows)), []
    paid: list[_Coupon] = []
    for structured, values in zip(trade.structured_legs, terms[1:], strict=True):
        anchor, at_nodes = coupon_values(
            mesh, sigma, structured, values, earliest[structured.rows], nodes
        )
        coupons[structured.rows] = at_nodes.value @ nodes.weights()
        seeds.append((at_nodes, np.outer(trade.owned[structured.rows], nodes.weights())))
        paid += [
            _Coupon(anchor[period], int(last[row]), at_nodes[period])
            for period, row in enumerate(structured.rows)
            if last[row] >= 0
        ]

    option = 0.0
    odds: Callable[[], Floats] = np.zeros(0).copy
    if len(trade.option.times):
        linear = Var(np.zeros((len(trade.option.times), len(nodes.states))))
        if len(exercise.flows.due):
            linear = node_values(mesh, sigma, exercise, terms[0], nodes)
        events = np.unique([*trade.option.times, *(coupon.anchor for coupon in paid)])
        tree = _Tree(mesh, sigma, nodes, events, settings.grid_steps)
        held, shares = _induct(trade, tree, events, linear, paid)
        option = max(float(held.value @ nodes.weights()), 0.0)
        seeds.append((held, trade.option.holder * nodes.weights()))
        odds = tree.odds(shares)
    if not risk:
        return EngineResult(coupons, option, 0.0, None)
    in_sigma, in_exercise, *in_legs = tape.gradients(seeds, [sigma, *terms])
    gradient = Gradient(in_sigma, np.concatenate([trade.in_linear(in_exercise), *in_legs]), odds)
    return EngineResult(coupons, option, 0.0, gradient)


def _induct(
    trade: ProjectedTrade, tree: _Tree, events: Floats, linear: Var, paid: list[_Coupon]
) -> tuple[Var, dict[int, Floats]]:
    """The option at the first event's nodes, and the share that exercises at each notice."""
    notices = {time: place for place, time in enumerate(trade.option.times.tolist())}
    option = nothing = Var(np.zeros(linear.value.shape[1]))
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
            if coupon.anchor == time:
                add(coupon.last_exercise, coupon.values * trade.option.sign)
        if (exercise := notices.get(time)) is not None:
            worth = linear[exercise]
            if exercise in coupons:
                worth = worth + coupons[exercise]
                add(exercise - 1, coupons.pop(exercise))
            gain, shares[event] = smooth_positive(worth - option)
            option = option + gain
    return option, shares
