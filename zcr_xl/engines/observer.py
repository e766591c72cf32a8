"""Linear forms in lognormal bonds, on a block of paths, and the sweep back through them.

Each bond, as a multiple of its value today, is exp(loadings @ normals). The first normal is the
constant one, so the first column of the loadings is the mean of its log.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from zcr_xl.engines.normals import Normals
from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.trades.portfolios import Portfolios

CHUNK_BONDS = 32  # bonds in one matrix product: with a block of paths they stay in cache


@dataclass(frozen=True, eq=False)
class _Chunk:
    bonds: slice
    portfolios: Ints
    weights: Floats  # (forms, bonds)
    terms: Ints  # which terms lie here, and their places in `weights`
    places: Ints


class Taken(NamedTuple):
    """For each bond, sums over the paths that take it."""

    bonds: Floats
    times_logs: Floats  # of the bond times its own log
    times_normals: Floats  # (bonds, normals); empty unless asked for


class Observer:
    """Forms with the same `scene` share their bonds. Scenes are numbered in order of time."""

    def __init__(self, groups: Sequence[Portfolios], scene: Ints, chunk: int = CHUNK_BONDS) -> None:
        edges = [0, *accumulate(len(portfolios.observed_at) for portfolios in groups)]
        self.groups = [slice(a, b) for a, b in pairwise(edges)]
        self.count = edges[-1]
        owner = np.concatenate([g.flows.owner + a for g, a in zip(groups, edges, strict=False)])
        due = np.concatenate([portfolios.flows.due for portfolios in groups])
        value = np.concatenate([portfolios.flows.value for portfolios in groups])
        self.terms = len(due)
        self.dues, code = np.unique(due, return_inverse=True)
        keys, first, bond = np.unique(
            scene[owner] * len(self.dues) + code, return_index=True, return_inverse=True
        )
        self.bond_due, self.bond_form = keys % len(self.dues), owner[first]
        self.bond_of_term, self.bond_values = bond, total_by(bond, value, len(keys))

        scene_starts = np.flatnonzero(np.diff(keys // len(self.dues), prepend=-1))
        cuts = scene_starts[np.unique(scene_starts // chunk, return_index=True)[1]]
        by_bond = np.argsort(bond, kind="stable")
        self._chunks = []
        for low, high in pairwise([*cuts.tolist(), len(keys)]):
            terms = by_bond[slice(*np.searchsorted(bond, [low, high], sorter=by_bond))]
            portfolios, row = np.unique(owner[terms], return_inverse=True)
            places = row * (high - low) + bond[terms] - low
            weights = total_by(places, value[terms], len(portfolios) * (high - low))
            weights = weights.reshape(len(portfolios), -1)
            self._chunks.append(_Chunk(slice(low, high), portfolios, weights, terms, places))

    def observe(self, loadings: Floats, normals: Normals) -> tuple[Floats, Floats]:
        """The forms, (forms, paths), and the bonds, (bonds, paths), for `adjoint`."""
        portfolios = np.zeros((self.count, len(normals.own)))
        bonds = np.empty((len(loadings), len(normals.own)))
        for chunk in self._chunks:
            block = normals.times(loadings[chunk.bonds], out=bonds[chunk.bonds])
            portfolios[chunk.portfolios] = chunk.weights @ np.exp(block, out=block)
        return portfolios, bonds

    def linearised(self, by_bond: Floats) -> Floats:
        """Each form's sum of values times its bonds' rows of `by_bond`."""
        sums = np.zeros((self.count, by_bond.shape[1]))
        for chunk in self._chunks:
            sums[chunk.portfolios] = chunk.weights @ by_bond[chunk.bonds]
        return sums

    def adjoint(
        self, in_portfolios: Floats, bonds: Floats, loadings: Floats, normals: Normals
    ) -> tuple[Floats, Floats]:
        """From a gradient in the forms to those in the loadings and in the terms' values."""
        in_loadings, in_terms = [], np.zeros(self.terms)
        for chunk in self._chunks:
            seeds, block = in_portfolios[chunk.portfolios], bonds[chunk.bonds]
            in_terms[chunk.terms] = (seeds @ block.T).ravel()[chunk.places]
            in_logs = chunk.weights.T @ seeds
            in_logs *= block
            in_loadings.append(normals.adjoint(in_logs, loadings[chunk.bonds]))
        return np.concatenate(in_loadings), in_terms

    def bonds_by_form(self) -> list[tuple[int, slice]]:
        """Each form and its bonds. The observer's `chunk` must be 1."""
        return [(int(chunk.portfolios[0]), chunk.bonds) for chunk in self._chunks]

    def observe_one(self, loadings: Floats, normals: Normals, form: Ints, adjoint: float) -> Taken:
        """Sums over paths that each take one form, or none if their `form` is past the last.

        This is what makes a Bermudan cheap: a path needs the bonds of its own exercise date only.
        `adjoint` is the PV's derivative in the forms, or zero for no gradient.
        """
        order = np.argsort(form.astype(np.int16), kind="stable")
        edges = np.searchsorted(form[order], np.arange(self.count + 1)).tolist()
        drawn = normals.of(order[: edges[-1]])
        count = len(loadings)
        sums = Taken(np.zeros(count), np.zeros(count), np.zeros(loadings.shape if adjoint else 0))
        for place, rows in self.bonds_by_form():
            own = drawn[edges[place] : edges[place + 1]]
            logs = loadings[rows] @ own.T
            bonds = np.exp(logs)
            sums.bonds[rows] = bonds.sum(axis=1)
            sums.times_logs[rows] = np.einsum("bp,bp->b", bonds, logs)
            if adjoint:
                sums.times_normals[rows] = bonds @ own
                in_logs = adjoint * self.bond_values[rows, None] * bonds
                normals.gather(in_logs, loadings[rows], order[edges[place] : edges[place + 1]])
        return sums
