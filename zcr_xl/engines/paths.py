"""Exact simulation of what a claim observes: a matrix product of normals and loadings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zcr_xl import limits
from zcr_xl.engines import normals
from zcr_xl.engines.coupons import Coupons
from zcr_xl.engines.observer import Observer
from zcr_xl.engines.policy import Sample
from zcr_xl.errors import ZcrError
from zcr_xl.model.loadings import Loadings
from zcr_xl.model.model import Model
from zcr_xl.model.quadrature import quadrature
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.claim import Claim
from zcr_xl.trades.formula import indices
from zcr_xl.trades.rates import Forms

_BLOCK_VALUES = 2_000_000  # bonds times paths held at once


@dataclass(frozen=True, eq=False)
class Block:
    """Some paths, and what is needed to sweep back through them."""

    normals: Floats
    bonds: Floats
    forms: list[Var]  # the strips'
    coupons: list[Var]  # for each strip, (periods, paths)
    sample: Sample


def _state_bonds(claim: Claim) -> list[Forms]:
    """The deflator, then bonds that show the curve at each notice: short, middle, long, indices."""
    times = claim.times
    end = max(
        claim.linear.due.max(initial=0), *(s.payment.flows.due.max() for s in claim.strips), 0
    )
    left = np.maximum(end - times, 1e-3)
    lives = [np.minimum(np.diff(times, append=end), left / 3), left / 2, left]
    tenors = {index.tenor for strip in claim.strips for index in indices(strip.formula)}
    lives += sorted({tenor.years for tenor in tenors if tenor and tenor.years >= 1})
    return [Forms.single(times, times + life) for life in [0.0, *lives]]


class Paths:
    def __init__(self, model: Model, claim: Claim, seed: int) -> None:
        self._claim, self._seed = claim, seed
        exercise, self._exercise_flow = claim.exercise_forms()
        strips = [forms for strip in claim.strips for forms, _ in strip.forms()]
        groups = [exercise, *strips, *_state_bonds(claim)]
        self._strip_groups = slice(1, 1 + len(strips))
        self._strip_terms = sum(len(forms.flows.due) for forms in strips)
        seen = np.concatenate([forms.seen for forms in groups])
        stops, scene = np.unique(seen, return_inverse=True)
        self._observer = observer = Observer(groups, scene)

        dynamics = model.dynamics
        points, weights = quadrature(dynamics.mesh, stops)
        self._steps, self._factors = len(points), dynamics.factors.count
        bonds = len(observer.bond_due)
        if bonds * self._steps * self._factors > limits.LOADINGS:
            raise ZcrError(
                f"it observes {bonds:,} bonds on {len(stops):,} dates, which is too many to "
                "simulate. Raise range_days, or pay or exercise less often."
            )
        self._map = Loadings(dynamics.mesh, dynamics.factors, points, weights, observer.dues)
        self._before = (points < seen[observer.bond_form, None]).repeat(self._factors, axis=1)
        by_due = self._map.of(model.surface.sigma).reshape(len(observer.dues), -1)
        self._v = by_due[observer.bond_due] * self._before
        drift = -0.5 * np.einsum("bn,bn->b", self._v, self._v)
        self._loaded = observer.load(np.column_stack([drift, -self._v]))
        self._rotation = normals.principal_components(weights)
        self._size = min(normals.BLOCK, 2 ** int(np.log2(max(64, _BLOCK_VALUES / bonds))))
        self._coupons = [Coupons(strip) for strip in claim.strips]
        self._takes = [claim.side * claim.takes_row[:, strip.rows] for strip in claim.strips]

    def blocks(self, stream: int, count: int, *, live: bool = False) -> Iterator[Block]:
        """The first `count` paths of a stream. `live` records them for `pull`."""
        for first in range(0, count, normals.BLOCK):
            dimensions = self._steps * self._factors
            drawn = normals.draw(self._seed, stream, first // normals.BLOCK, dimensions)
            z = np.ones((1 + dimensions, normals.BLOCK))
            by_step = self._steps, self._factors * normals.BLOCK
            np.matmul(self._rotation, drawn.reshape(by_step), out=z[1:].reshape(by_step))
            z = z[:, : count - first]
            for start in range(0, z.shape[1], self._size):
                yield self._block(z[:, start : start + self._size], live)

    def _block(self, z: Floats, live: bool) -> Block:
        values, bonds = self._loaded.observe(z)
        groups = self._observer.groups
        forms = [Var.input(values[rows], live) for rows in groups[self._strip_groups]]
        unread = iter(forms)
        coupons = [strip.values(unread) for strip in self._coupons]
        taken = [takes @ paid.value for takes, paid in zip(self._takes, coupons, strict=True)]
        shown = groups[self._strip_groups.stop :]
        curve = values[shown[0].start :].reshape(len(shown), -1, z.shape[1]).swapaxes(0, 1)
        sample = Sample(
            linear=values[groups[0]],
            coupons=sum(taken[1:], taken[0]) if taken else None,
            deflator=curve[:, 0],
            state=np.log(curve[:, 1:] / curve[:, :1]),
        )
        return Block(z, bonds, forms, coupons, sample)

    def pull(self, block: Block, in_linear: Floats, in_coupons: Floats) -> list[Floats]:
        """Sweep a block back, from the gradient in its sample to those in loadings and terms.

        The coupons that the claim holds in any case are counted too.
        """
        seeds = [
            (paid, takes.T @ in_coupons + self._claim.held[strip.rows, None])
            for paid, takes, strip in zip(
                block.coupons, self._takes, self._claim.strips, strict=True
            )
        ]
        in_forms = np.zeros((self._observer.count, block.normals.shape[1]))
        found = [in_linear, *tape.gradients(seeds, block.forms)]
        for rows, gradient in zip(self._observer.groups, found, strict=False):
            in_forms[rows] = gradient
        return list(self._loaded.pull(in_forms, block.bonds, block.normals))

    def finish(self, in_loadings: Floats, in_terms: Floats) -> tuple[Floats, Floats]:
        """From the summed results of `pull` to the gradients in sigma and the claim's flows."""
        observer, claim = self._observer, self._claim
        in_v = -(in_loadings[:, 1:] + in_loadings[:, :1] * self._v) * self._before
        by_due = np.zeros((len(observer.dues), in_v.shape[1]))
        np.add.at(by_due, observer.bond_due, in_v)
        in_sigma = self._map.pull(by_due.reshape(len(by_due), self._steps, self._factors))
        in_exercise, rest = np.split(in_terms, [len(self._exercise_flow)])
        in_linear = claim.side * total_by(self._exercise_flow, in_exercise, len(claim.linear.due))
        return in_sigma, np.concatenate([in_linear, rest[: self._strip_terms]])
