"""Monte Carlo: least-squares exercise, a standard error, and the gradient from one sweep back.

The exercise policy is learnt on separate paths and then held fixed, so the holder's value is biased
low, and only to second order in the policy's error.
"""

from dataclasses import dataclass

import numpy as np

from zcr_xl.engines import closed_form
from zcr_xl.engines.outcome import Gradient, Outcome
from zcr_xl.engines.paths import Paths
from zcr_xl.engines.policy import Policy, Sample, least_squares
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import in_parallel
from zcr_xl.settings import Settings
from zcr_xl.trades.claim import Claim

_STREAMS = 8  # independent scramblings, whose spread gives the standard error
_MOST_TRAINING = 16384
_MOST_CONTROLS = 20



class _Controls:
    """Europeans on the same swap, whose closed forms take noise out of value and gradient."""

    def __init__(self, model: Model, claim: Claim, sample: Sample, realised: Floats) -> None:
        count = len(claim.times)
        self.which = np.unique(np.linspace(0, count - 1, min(count, _MOST_CONTROLS)).round())
        self.which = self.which.astype(np.intp)
        self.europeans = closed_form.Europeans(model, claim, self.which)
        payoffs = np.maximum(sample.linear[self.which], 0.0)
        often = np.count_nonzero(payoffs, axis=1) >= 100
        centred = (payoffs - payoffs.mean(axis=1, keepdims=True)) * often[:, None]
        self.weights = np.zeros(count)
        self.weights[self.which] = least_squares(centred, realised - realised.mean())
        self.mean = float(self.weights[self.which] @ self.europeans.priced.values)


@dataclass(frozen=True, eq=False)
class _Simulation:
    claim: Claim
    paths: Paths
    policy: Policy | None
    controls: _Controls | None
    count: int  # paths in each stream
    risk: bool

    def stream(self, number: int) -> list[Floats]:
        """Means over one stream: coupons by row, the option, and with risk three more."""
        claim, sums = self.claim, None
        for block in self.paths.blocks(number, self.count, live=self.risk):
            sample, coupons = block.sample, np.zeros(len(claim.rows))
            for strip, paid in zip(claim.strips, block.coupons, strict=True):
                coupons[strip.rows] = paid.value.sum(axis=1)
            taken = np.asarray(
                self.policy.exercised(sample) if self.policy else sample.linear, float
            )
            in_linear = taken
            if self.controls:
                in_linear = taken - self.controls.weights[:, None] * (sample.linear > 0)
            option = np.vdot(in_linear, sample.linear)
            if sample.coupons is not None:
                option += np.vdot(taken, sample.coupons)
            found = [coupons, np.array(option)]
            if self.risk:
                found += self.paths.pull(block, claim.holder * in_linear, claim.holder * taken)
                found.append(taken.sum(axis=1))
            sums = found if sums is None else [a + b for a, b in zip(sums, found, strict=True)]
        assert sums is not None
        return [total / self.count for total in sums]


def _training_sample(paths: Paths, count: int) -> Sample:
    samples = [block.sample for block in paths.blocks(_STREAMS, count)]

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(sample, name) for sample in samples], axis=-1)

    coupons = None if samples[0].coupons is None else joined("coupons")
    return Sample(joined("linear"), coupons, joined("deflator"), joined("state"))


def value(model: Model, claim: Claim, settings: Settings, risk: bool) -> Outcome:
    paths = Paths(model, claim, settings.seed)
    policy = controls = None
    if len(claim.times):
        sample = _training_sample(paths, int(min(max(settings.paths, 2048), _MOST_TRAINING)))
        policy = Policy(sample)
        if claim.is_plain and len(claim.times) > 1:
            controls = _Controls(model, claim, sample, policy.realised)
    else:
        next(paths.blocks(_STREAMS, 1024))  # sets the smoothing of range()
    simulation = _Simulation(claim, paths, policy, controls, -(-settings.paths // _STREAMS), risk)
    means: list[Floats] = []
    totals = []
    for found in in_parallel(simulation.stream, range(_STREAMS)):
        totals.append(claim.held @ found[0] + claim.holder * found[1])
        shares = [part / _STREAMS for part in found]
        means = [a + b for a, b in zip(means, shares, strict=True)] if means else shares
    option = float(means[1]) + (controls.mean if controls else 0.0)
    error = float(np.std(totals, ddof=1) / np.sqrt(_STREAMS))
    if controls and option < (europeans := controls.europeans.priced.values).max():
        # Never exercising but on the best single date is a policy too, and here the better one.
        best = closed_form.european(model, claim, controls.which[europeans.argmax()], risk)
        return Outcome(best.coupons, best.option, error, best.gradient)
    if not risk:
        return Outcome(means[0], option, error, None)
    in_sigma, in_flows = paths.finish(means[2], means[3])
    if controls:
        known = controls.europeans.pull(claim.holder * controls.weights[controls.which])
        in_sigma, in_flows = in_sigma + known[0], in_flows + known[1]
    return Outcome(means[0], option, error, Gradient(in_sigma, in_flows, means[4]))
