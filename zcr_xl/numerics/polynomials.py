"""Polynomial interpolation and Gauss quadrature, for many small sets of points at once."""

import numpy as np

from zcr_xl.numerics.arrays import Floats, Ints, total_by

CUBIC_KNOTS = 4


def lagrange_weights(nodes: Floats, points: Floats) -> Floats:
    """The weight of each node in the polynomial through them, for each point.

    Each point has its own nodes. They and the result are (points, nodes).
    """
    weights = np.ones(nodes.shape)
    for own in range(nodes.shape[1]):
        for other in range(nodes.shape[1]):
            if other != own:
                weights[:, own] *= (points - nodes[:, other]) / (nodes[:, own] - nodes[:, other])
    return weights


def cubic_weights(knots: Floats, points: Floats) -> tuple[Ints, Floats]:
    """For each point, the four rising knots around it, and their weights in the cubic through them.

    Both are (points, 4), and the first holds places in `knots`.
    """
    first = (np.searchsorted(knots, points) - CUBIC_KNOTS // 2).clip(0, len(knots) - CUBIC_KNOTS)
    places = first[:, None] + np.arange(CUBIC_KNOTS)
    return places, lagrange_weights(knots[places], points)


def gauss_nodes(group: Ints, points: Floats, masses: Floats, order: int) -> Floats:
    """For each group of point masses, the nodes of its Gauss rule, (groups, order).

    The rule sums any polynomial of degree under 2 x order as the masses do. Groups are numbered
    from zero, and each needs at least `order` points. The nodes are the roots of the polynomial of
    that degree which is orthogonal to all the lower ones.
    """
    count = int(group.max()) + 1
    moments = np.column_stack(
        [total_by(group, masses * points**power, count) for power in range(2 * order)]
    )
    powers = np.add.outer(np.arange(order), np.arange(order))
    times_x = np.linalg.solve(moments[:, powers], moments[:, powers + 1])
    return np.sort(np.linalg.eigvals(times_x).real, axis=1)
