"""Taking a differentiable array apart by rows, and putting one together."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.tape import Adjoint, Var


def split(whole: Var, edges: Ints) -> list[Var]:
    """The rows between each two edges, as pieces whose adjoints are gathered in one array.

    Plain indexing would make an adjoint of the whole shape for each piece. Here each piece writes
    its rows into one shared array, and a junction on the tape passes that array back to `whole`
    after the last of them.
    """
    pieces = [slice(a, b) for a, b in pairwise(edges.tolist())]
    if not whole.live:
        return [Var(whole.value[piece]) for piece in pieces]
    gathered = np.zeros(whole.value.shape)
    junction = Var(0.0, (whole, lambda _: gathered))

    def writer(piece: slice) -> Adjoint:
        def write(gradient: Floats) -> Floats:
            gathered[piece] = gradient
            return np.zeros(())

        return write

    return [Var(whole.value[piece], (junction, writer(piece))) for piece in pieces]


def stack(rows: Sequence[Var]) -> Var:
    """Arrays of one row each, one under another."""

    def reader(place: int) -> Adjoint:
        return lambda gradient: gradient[place : place + 1]

    sources = ((row, reader(place)) for place, row in enumerate(rows))
    return Var(np.concatenate([row.value for row in rows]), *sources)
