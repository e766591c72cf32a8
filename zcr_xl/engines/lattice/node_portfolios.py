"""The values of portfolios of lognormal bonds at the lattice's nodes, with their derivatives."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.engines.holdings import Holdings, Shares, all_terms
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.projection.portfolios import Portfolios


class NodePortfolios:
    """The arguments are those of `Holdings`. Every term keeps a bond of its own due date."""

    def __init__(self, groups: Sequence[Portfolios], occasion: Ints, batch_size: int) -> None:
        dues, maturity = np.unique(all_terms(groups).due, return_inverse=True)
        whole = Shares(np.arange(len(maturity)), maturity, np.ones(len(maturity)))
        self._holdings = Holdings(groups, occasion, whole, batch_size)
        self.bond_due = dues[self._holdings.bond_maturity]
        self.bond_portfolio = self._holdings.bond_portfolio

    def values(self, loadings: Var, terms: Var, normals: Floats) -> list[Var]:
        """Each group's portfolios, (portfolios, points). `terms` holds the flows' values.

        A bond over its value today is exp(loadings @ normals). The first normal is a constant one.
        """
        values, bonds = np.zeros((self._holdings.portfolios, normals.shape[1])), []
        for batch in self._holdings.batches:
            bonds.append(np.exp(loadings.value[batch.bonds] @ normals))
            values[batch.portfolios] = batch.values @ bonds[-1]
        pairs = list(zip(self._holdings.batches, bonds, strict=True))

        def in_loadings(gradient: Floats) -> Floats:
            in_logs = (batch.values.T @ gradient[batch.portfolios] * own for batch, own in pairs)
            return np.concatenate([part @ normals.T for part in in_logs])

        def in_terms(gradient: Floats) -> Floats:
            in_values = [gradient[batch.portfolios] @ own.T for batch, own in pairs]
            return self._holdings.in_terms(in_values)

        portfolios = Var(values, (loadings, in_loadings), (terms, in_terms))
        return [portfolios[rows] for rows in self._holdings.groups]
