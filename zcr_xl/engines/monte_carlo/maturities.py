"""The maturities of the bonds that coupons observe, with each annuity condensed onto a few.

A swap rate does not need a bond for each of its payments, because bonds at one date are smooth in
maturity. Its annuity is replaced by a Gauss rule over its payments, with one to three nodes. The
bond at a node is given a weighted mean of the payments' V, and not the V of that maturity. So the
annuity keeps its value today, stays a martingale, and has exactly its own first-order exposure to
every node of sigma. What is lost is of order (life x vol x sqrt(time))^(2 x nodes).
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy import sparse

from zcr_xl.engines.holdings import Shares, all_terms
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.numerics.polynomials import gauss_nodes, lagrange_weights
from zcr_xl.trades.projection.index_rates import IndexRates
from zcr_xl.trades.projection.portfolios import Portfolios

# The longest swaps, in years, whose annuity takes one node and two. A longer one takes three.
_ONE_NODE, _TWO_NODES = 2.6, 15.6


class Maturities:
    """They are numbered: first each due date of the groups' flows, then the annuities' nodes."""

    def __init__(self, groups: Sequence[Portfolios], swap_rates: Sequence[IndexRates]) -> None:
        self.dues, self._due_of_term = np.unique(all_terms(groups).due, return_inverse=True)
        edges = [0, *accumulate(len(group.flows.due) for group in groups)]
        self._first_term = dict(zip(groups, edges, strict=False))
        self._is_whole = np.ones(edges[-1], bool)  # the terms that keep their own bond
        self._blends = [sparse.csr_array(sparse.identity(len(self.dues)))]
        self._shares: list[Shares] = []
        for rates in swap_rates:
            self._condense(rates.numerator, rates.denominator)

    def blends(self) -> sparse.csr_array:
        """(maturities, dues): the V of each maturity is this mix of those of the due dates."""
        return sparse.csr_array(sparse.vstack(self._blends))

    def shares(self) -> Shares:
        whole = np.flatnonzero(self._is_whole)
        parts = [Shares(whole, self._due_of_term[whole], np.ones(len(whole))), *self._shares]
        return Shares(*map(np.concatenate, zip(*parts, strict=True)))

    def _condense(self, floating: Portfolios, annuity: Portfolios) -> None:
        """Move one index's swaps onto their first and last bonds, and their annuities' nodes."""
        # A fixing that is already known has no floating leg, and is left as it is.
        fixings, swap = np.unique(floating.flows.owner, return_inverse=True)
        if not len(fixings):
            return
        by_due = np.lexsort((floating.flows.due, swap))
        edges = np.searchsorted(swap[by_due], np.arange(len(fixings) + 1))
        at_ends = np.column_stack([by_due[edges[:-1]], by_due[edges[1:] - 1]])
        ends = floating.flows.due[at_ends]
        nodes, numbers = self._condense_annuities(annuity, fixings, ends)

        # Between its ends a floating leg has only the small flows that a basis or a lag leaves.
        # They are interpolated. A single node may be the end itself, so it takes no part.
        terms = self._first_term[floating] + np.arange(len(swap))
        knots, knot_numbers = ends, self._due_of_term[terms[at_ends]]
        if nodes.shape[1] > 1:
            knots, knot_numbers = np.hstack([knots, nodes]), np.hstack([knot_numbers, numbers])
        weights = lagrange_weights(knots[swap], floating.flows.due)
        self._share_out(terms, knot_numbers[swap], weights)

    def _condense_annuities(
        self, annuity: Portfolios, fixings: Ints, ends: Floats
    ) -> tuple[Floats, Ints]:
        """The time and the number of each node, both (swaps, nodes)."""
        start, length = ends[:, :1], np.diff(ends)
        order = 1 + int(np.searchsorted([_ONE_NODE, _TWO_NODES], length.max()))
        paid = np.flatnonzero(np.isin(annuity.flows.owner, fixings))
        swap = np.searchsorted(fixings, annuity.flows.owner[paid])
        due, value = annuity.flows.due[paid], annuity.flows.value[paid]
        nodes = start + length * gauss_nodes(
            swap, (due - start[swap, 0]) / length[swap, 0], value, order
        )
        weights = lagrange_weights(nodes[swap], due)
        terms, node = self._first_term[annuity] + paid, np.arange(nodes.size).reshape(nodes.shape)
        numbers = self._add_blends(terms, node[swap], weights * value[:, None]) + node
        self._share_out(terms, numbers[swap], weights)
        return nodes, numbers

    def _add_blends(self, terms: Ints, node: Ints, values: Floats) -> int:
        """Adds a maturity for each node, and gives the first number. Arrays are (terms, nodes)."""
        first, count = sum(blend.shape[0] for blend in self._blends), int(node.max()) + 1
        weights = values / total_by(node.ravel(), values.ravel(), count)[node]
        places = node.ravel(), self._due_of_term[terms].repeat(node.shape[1])
        self._blends.append(sparse.csr_array((weights.ravel(), places), (count, len(self.dues))))
        return int(first)

    def _share_out(self, terms: Ints, maturities: Ints, weights: Floats) -> None:
        self._is_whole[terms] = False
        count = maturities.shape[1]
        self._shares.append(Shares(terms.repeat(count), maturities.ravel(), weights.ravel()))
