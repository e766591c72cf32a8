"""Which bonds an engine must value for some portfolios, and how much of each they hold.

A term is one flow of one portfolio. Terms and portfolios are numbered through all the groups, in
order. Portfolios that are observed on the same occasion share their bonds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.trades.projection.portfolios import Portfolios


class Shares(NamedTuple):
    """Parts of terms, each held in a bond of one maturity. The parts of a term add up to one."""

    term: Ints
    maturity: Ints  # a number for each, such as its place among the due dates
    share: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """The bonds of a few neighbouring occasions, and the portfolios that hold them."""

    bonds: slice
    portfolios: Ints
    values: Floats  # (portfolios, bonds): today's value of each holding
    places: Ints  # for each part of a term that lies here, its place in the flattened `values`


def all_terms(groups: Sequence[Portfolios]) -> Flows:
    firsts = [0, *accumulate(len(group.observed_at) for group in groups)]
    return Flows.join(
        [
            group.flows.given_to(first + np.arange(len(group.observed_at)))
            for group, first in zip(groups, firsts, strict=False)
        ]
    )


class Holdings:
    """`occasion` numbers each portfolio's observation. A batch has about `batch_size` bonds."""

    def __init__(
        self, groups: Sequence[Portfolios], occasion: Ints, shares: Shares, batch_size: int
    ) -> None:
        edges = [0, *accumulate(len(group.observed_at) for group in groups)]
        self.groups = [slice(first, last) for first, last in pairwise(edges)]
        self.portfolios, terms = edges[-1], all_terms(groups)
        self._terms = len(terms.due)

        maturities = int(shares.maturity.max()) + 1
        keys = occasion[terms.owner[shares.term]] * maturities + shares.maturity
        order = np.argsort(keys, kind="stable")
        self._term, self._share = shares.term[order], shares.share[order]
        keys, first, bond = np.unique(keys[order], return_index=True, return_inverse=True)
        holder, value = terms.owner[self._term], terms.value[self._term] * self._share
        bond_occasion, self.bond_maturity = np.divmod(keys, maturities)
        self.bond_portfolio = holder[first]  # one of those that hold it

        # A batch takes whole occasions, so that each portfolio lies in one batch.
        occasions = np.flatnonzero(np.diff(bond_occasion, prepend=-1))
        firsts = occasions[np.unique(occasions // batch_size, return_index=True)[1]]
        self.batches = []
        for low, high in pairwise([*firsts.tolist(), len(keys)]):
            parts = slice(*np.searchsorted(bond, [low, high]))
            self.batches.append(_batch(slice(low, high), bond[parts], holder[parts], value[parts]))

    def in_terms(self, in_values: Sequence[Floats]) -> Floats:
        """From gradients in each batch's `values` to that in the values of the terms."""
        pairs = zip(self.batches, in_values, strict=True)
        by_part = np.concatenate([gradient.ravel()[batch.places] for batch, gradient in pairs])
        return total_by(self._term, by_part * self._share, self._terms)


def _batch(bonds: slice, bond: Ints, holder: Ints, value: Floats) -> Batch:
    portfolios, row = np.unique(holder, return_inverse=True)
    width = bonds.stop - bonds.start
    places = row * width + bond - bonds.start
    values = total_by(places, value, len(portfolios) * width).reshape(len(portfolios), width)
    return Batch(bonds, portfolios, values, places)
