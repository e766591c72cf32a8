"""A trade's structured legs on a block of paths: their coupons, and the sweep back through them."""

from typing import NamedTuple

import numpy as np

from zcr_xl.engines.coupons import AllCoupons
from zcr_xl.engines.monte_carlo.block import Block
from zcr_xl.engines.monte_carlo.exercise.history import History
from zcr_xl.engines.monte_carlo.observer import Observation, Observer, ObserverGradient
from zcr_xl.engines.monte_carlo.paths import Paths
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.formula.smoothing import UNDER_A_SMILE, WIDE
from zcr_xl.trades.projection.projected import ProjectedTrade


class Payments(NamedTuple):
    coupons: list[Var]  # for each leg, deflated: (periods, paths)
    portfolios: list[Var]  # that the coupons came from
    observation: Observation  # that those came from
    history: History | None


class LegTotals(NamedTuple):
    """Sums over the paths."""

    coupons: Floats  # for each row of the trade
    exercised: Floats  # for each row: the coupon on the paths whose exercise takes it
    gradient: ObserverGradient | None  # of our side's value
    slopes: Floats | None  # (2, rows): the size of each row's slopes, and that on exercised paths


class SimulatedLegs:
    def __init__(self, paths: Paths, trade: ProjectedTrade, *, has_smile: bool = False) -> None:
        self._trade, legs = trade, trade.structured_legs
        groups = [portfolios for leg in legs for portfolios, _ in leg.portfolios()]
        swap_rates = [
            rates
            for leg in legs
            for index, rates in (*leg.coupon.items(), *leg.daily.items())
            if index.family == "CMS"
        ]
        self.observer = Observer(paths, groups, swap_rates)
        self._coupons = AllCoupons(trade, UNDER_A_SMILE if has_smile else WIDE)
        may_be_hedged = not all(leg.bends_in_a_spread for leg in legs)
        self._sums_slopes = may_be_hedged and bool(trade.option.dates)
        # How many pairs of an observation and a maturity there are, before any are condensed.
        pairs = [group.observed_at[group.flows.owner] + 1j * group.flows.due for group in groups]
        self.observations = len(np.unique(np.concatenate(pairs)))

    def pay(self, block: Block, *, with_gradient: bool = False) -> Payments:
        """The first block that is paid fixes the smoothing of each comparison in the coupons."""
        found = self.observer.observe(block, keep_bonds=with_gradient)
        groups = self.observer.groups
        portfolios = [Var.input(found.portfolios[rows], with_gradient) for rows in groups]
        coupons, ledger = self._coupons.values(iter(portfolios))
        history = History.of(self._trade, ledger, block.size) if ledger else None
        return Payments(coupons, portfolios, found, history)

    def exercise_values(self, paid: Payments) -> Floats:
        """What these coupons add to each exercise for the holder, (exercises, paths)."""
        rights = self._trade.option
        pairs = zip(self._trade.structured_legs, paid.coupons, strict=True)
        parts = [rights.sign * rights.takes_row[:, leg.rows] @ own.value for leg, own in pairs]
        return sum(parts[1:], parts[0])

    def zero_totals(self, *, with_gradient: bool) -> LegTotals:
        rows = len(self._trade.rows)
        gradient = self.observer.zero_gradient() if with_gradient else None
        slopes = np.zeros((2, rows)) if with_gradient and self._sums_slopes else None
        return LegTotals(np.zeros(rows), np.zeros(rows), gradient, slopes)

    def take(self, block: Block, paid: Payments, stop: Ints, totals: LegTotals) -> None:
        """Adds the coupons to the totals. `stop` is each path's exercise."""
        trade, rights, seeds = self._trade, self._trade.option, []
        for leg, coupons in zip(trade.structured_legs, paid.coupons, strict=True):
            is_exercised = stop <= rights.last_exercise[leg.rows, None]
            totals.coupons[leg.rows] += coupons.value.sum(axis=1)
            totals.exercised[leg.rows] += (is_exercised * coupons.value).sum(axis=1)
            ours = trade.owned[leg.rows, None] + rights.holder * rights.sign * is_exercised
            seeds.append((coupons, ours))
        if totals.gradient:
            in_portfolios = np.concatenate(tape.gradients(seeds, paid.portfolios))
            self.observer.sweep_back(block, paid.observation, in_portfolios, totals.gradient)
        if totals.slopes is not None:
            self._add_slopes(paid, stop, totals.slopes)

    def _add_slopes(self, paid: Payments, stop: Ints, totals: Floats) -> None:
        """The slopes say on which paths a row is at its barrier, or is moved by its fixings."""
        slopes = iter(tape.gradients([(each, 1.0) for each in paid.coupons], paid.portfolios))
        for leg in self._trade.structured_legs:
            next(slopes)  # in the bond that pays the coupon
            for _, periods in leg.portfolios()[1:]:
                sizes, rows = np.abs(next(slopes)), leg.rows[periods]
                is_exercised = stop <= self._trade.option.last_exercise[rows, None]
                np.add.at(totals[0], rows, sizes.sum(axis=1))
                np.add.at(totals[1], rows, np.einsum("fp,fp->f", sizes, is_exercised))
