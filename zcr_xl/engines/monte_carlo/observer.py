"""The values of portfolios of bonds on a block of paths, and the sweep back through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zcr_xl.engines.holdings import Batch, Holdings
from zcr_xl.engines.monte_carlo.block import Block, Exposures
from zcr_xl.engines.monte_carlo.maturities import Maturities
from zcr_xl.engines.monte_carlo.paths import BondVols, Paths
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.trades.projection.index_rates import IndexRates
from zcr_xl.trades.projection.portfolios import Portfolios

_BATCH_BONDS = 64  # bonds in one matrix product: with a block of paths they stay in cache


@dataclass(frozen=True, eq=False)
class _Bonds:
    """One batch of bonds. Its steps are those before its last observation."""

    holdings: Batch
    dues: Ints
    blends: Floats  # (bonds, dues): a bond's V is this mix of those of the due dates
    is_before: Floats  # (bonds, steps): 1 for the steps before the bond is observed
    v: Floats  # (bonds, steps)
    logs: Exposures


class Observation(NamedTuple):
    portfolios: Floats  # (portfolios, paths)
    bonds: list[Floats]  # for each batch, (bonds, paths); empty unless kept for the sweep back


class ObserverGradient(NamedTuple):
    """Sums over the paths, for each batch."""

    logs: list[Exposures]
    values: list[Floats]


class Observer:
    """Simulates groups of portfolios. `swap_rates` are the CMS rates that some of them make."""

    def __init__(
        self, paths: Paths, groups: Sequence[Portfolios], swap_rates: Sequence[IndexRates] = ()
    ) -> None:
        times = np.concatenate([group.observed_at for group in groups])
        maturities, occasion = (
            Maturities(groups, swap_rates),
            np.unique(times, return_inverse=True)[1],
        )
        self._holdings = holdings = Holdings(groups, occasion, maturities.shares(), _BATCH_BONDS)
        self.groups, self.bonds = holdings.groups, len(holdings.bond_maturity)
        paths.check_size(self.bonds)
        self._paths, self._vols = paths, BondVols(paths, maturities.dues)
        blends = maturities.blends()[holdings.bond_maturity]
        observed_at = times[holdings.bond_portfolio]
        self._batches = [
            self._bonds(batch, blends[batch.bonds], observed_at[batch.bonds])
            for batch in holdings.batches
        ]

    def _bonds(self, batch: Batch, blends: sparse.csr_array, observed_at: Floats) -> _Bonds:
        steps = self._paths.steps_before(observed_at[-1])
        is_before = self._paths.before(observed_at)[:, :steps].copy()
        dues = np.unique(blends.indices).astype(np.intp)
        mix = blends.toarray()[:, dues]
        v = (mix @ self._vols.v[dues, :steps]) * is_before
        return _Bonds(batch, dues, mix, is_before, v, self._paths.log_bonds(v))

    def observe(self, block: Block, *, keep_bonds: bool = False) -> Observation:
        found = Observation(np.zeros((self._holdings.portfolios, block.size)), [])
        for batch in self._batches:
            logs = block.evaluate(batch.logs)
            bonds = np.exp(logs, out=logs)
            found.portfolios[batch.holdings.portfolios] = batch.holdings.values @ bonds
            if keep_bonds:
                found.bonds.append(bonds)
        return found

    def zero_gradient(self) -> ObserverGradient:
        return ObserverGradient(
            [batch.logs.zeros() for batch in self._batches],
            [np.zeros(batch.holdings.values.shape) for batch in self._batches],
        )

    def sweep_back(
        self, block: Block, found: Observation, in_portfolios: Floats, total: ObserverGradient
    ) -> None:
        """Adds to `total` what this gradient in the portfolios, (portfolios, paths), brings."""
        for batch, bonds, in_logs, in_values in zip(
            self._batches, found.bonds, *total, strict=True
        ):
            seeds = in_portfolios[batch.holdings.portfolios]
            in_values += seeds @ bonds.T
            by_path = batch.holdings.values.T @ seeds
            by_path *= bonds
            block.sweep_back(by_path, batch.logs, in_logs)

    def in_model(self, total: ObserverGradient) -> Floats:
        by_due = np.zeros(self._vols.v.shape)
        for batch, in_logs in zip(self._batches, total.logs, strict=True):
            in_v = self._paths.in_v(in_logs, batch.v) * batch.is_before
            by_due[batch.dues, : in_v.shape[1]] += batch.blends.T @ in_v
        return self._vols.in_model(by_due)

    def in_terms(self, total: ObserverGradient) -> Floats:
        """The gradient in the values of the groups' flows, laid end to end."""
        return self._holdings.in_terms(total.values)
