"""Linear forms in lognormal bonds, on a block of paths, and the sweep back through them.

Each bond, as a multiple of its value today, is exp(loadings @ normals). The first normal is the
constant one, so the first column of the loadings is the mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from zcr_xl.numerics.arrays import Floats, Ints, total_by
from zcr_xl.trades.rates import Forms

_CHUNK_BONDS = 56  # bonds in one matrix product: with a block of paths they stay in cache


@dataclass(frozen=True, eq=False)
class _Chunk:
    bonds: slice
    forms: Ints
    weights: Floats  # (forms, bonds)
    terms: Ints  # which terms lie here, and their places in `weights`
    places: Ints


class Observer:
    """Forms with the same `scene` share their bonds. Scenes are numbered in order of time."""

    def __init__(self, groups: Sequence[Forms], scene: Ints) -> None:
        edges = [0, *accumulate(len(forms.seen) for forms in groups)]
        self.groups = [slice(a, b) for a, b in pairwise(edges)]
        self.count = edges[-1]
        owner = np.concatenate([g.flows.owner + a for g, a in zip(groups, edges, strict=False)])
        due = np.concatenate([forms.flows.due for forms in groups])
        value = np.concatenate([forms.flows.value for forms in groups])
        self.terms = len(due)
        self.dues, code = np.unique(due, return_inverse=True)
        keys, first, bond = np.unique(
            scene[owner] * len(self.dues) + code, return_index=True, return_inverse=True
        )
        self.bond_due, self.bond_form = keys % len(self.dues), owner[first]

        scene_starts = np.flatnonzero(np.diff(keys // len(self.dues), prepend=-1))
        cuts = scene_starts[np.unique(scene_starts // _CHUNK_BONDS, return_index=True)[1]]
        by_bond = np.argsort(bond, kind="stable")
        self._chunks = []
        for low, high in pairwise([*cuts.tolist(), len(keys)]):
            terms = by_bond[slice(*np.searchsorted(bond, [low, high], sorter=by_bond))]
            forms, row = np.unique(owner[terms], return_inverse=True)
            places = row * (high - low) + bond[terms] - low
            weights = total_by(places, value[terms], len(forms) * (high - low))
            chunk = _Chunk(slice(low, high), forms, weights.reshape(len(forms), -1), terms, places)
            self._chunks.append(chunk)

    def load(self, loadings: Floats) -> "Loaded":
        return Loaded(self, self._chunks, loadings)


class Loaded:
    """An observer with its loadings, (bonds, normals)."""

    def __init__(self, observer: Observer, chunks: list[_Chunk], loadings: Floats) -> None:
        self._observer, self._chunks, self._shape = observer, chunks, loadings.shape
        # A bond seen early does not depend on later normals, which halves the work.
        used = [1 + np.flatnonzero(loadings[c.bonds].any(axis=0)).max(initial=0) for c in chunks]
        self._parts = [loadings[c.bonds, :n].copy() for c, n in zip(chunks, used, strict=True)]

    def observe(self, normals: Floats) -> tuple[Floats, Floats]:
        """The forms, (forms, paths), and the bonds, (bonds, paths), for `pull`."""
        forms = np.zeros((self._observer.count, normals.shape[1]))
        bonds = np.empty((self._shape[0], normals.shape[1]))
        for chunk, part in zip(self._chunks, self._parts, strict=True):
            block = np.matmul(part, normals[: part.shape[1]], out=bonds[chunk.bonds])
            forms[chunk.forms] = chunk.weights @ np.exp(block, out=block)
        return forms, bonds

    def pull(self, in_forms: Floats, bonds: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """From a gradient in the forms to those in the loadings and in the terms' values."""
        in_loadings, in_terms = np.zeros(self._shape), np.zeros(self._observer.terms)
        for chunk, part in zip(self._chunks, self._parts, strict=True):
            seeds, block, used = in_forms[chunk.forms], bonds[chunk.bonds], part.shape[1]
            in_terms[chunk.terms] = (seeds @ block.T).ravel()[chunk.places]
            in_logs = chunk.weights.T @ seeds
            in_logs *= block
            in_loadings[chunk.bonds, :used] = in_logs @ normals[:used].T
        return in_loadings, in_terms
