"""The yield curve at a node of the lattice (4.11-4.14), and the coupons that it sets."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from zcr_xl import limits
from zcr_xl.engines.coupons import Coupons
from zcr_xl.engines.lattice.node_portfolios import NodePortfolios
from zcr_xl.engines.lattice.tree import Nodes
from zcr_xl.errors import ZcrError
from zcr_xl.model.closed_form.lattice import masses
from zcr_xl.model.dynamics.surface import Mesh
from zcr_xl.numerics import tape
from zcr_xl.numerics.arrays import Floats, Ints, locate, total_by
from zcr_xl.numerics.tape import Var
from zcr_xl.numerics.watch import checkpoint
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.structured_legs import StructuredLeg

_IN_CELL, _IN_PERIOD = 8, 64  # paths from each node: for a coupon fixed there, or over a period
_NODE_BATCH, _PATH_BATCH = 1024, 32  # bonds at a time: on the nodes alone, or on paths from them


def variances(mesh: Mesh, sigma: Var, lives: Floats, whole: Floats, end: Floats) -> Var:
    """int_0^end sigma(u, life)^2 du, fading out after `whole`, for each life."""
    windows, window = np.unique(whole + 1j * end, return_inverse=True)
    weighted = masses(mesh, windows.real, windows.imag) @ sigma.value
    products = sigma.value.T @ weighted  # (windows, lives, lives)
    size = len(mesh.lives)
    left, share = locate(mesh.lives, lives)
    places = (window * size + left) * size + left + np.array([[0], [1], [size], [size + 1]])
    both = share * (1 - share)
    weights = np.stack([(1 - share) ** 2, both, both, share**2])

    def adjoint(gradient: Floats) -> Floats:
        in_products = total_by(places.ravel(), (weights * gradient).ravel(), products.size)
        return np.asarray(2 * (weighted @ in_products.reshape(products.shape)).sum(axis=0))

    return Var((products.take(places) * weights).sum(axis=0), (sigma, adjoint))


def node_values(mesh: Mesh, sigma: Var, portfolios: Portfolios, terms: Var, nodes: Nodes) -> Var:
    """Portfolios that are read from the curve at the node itself, (portfolios, nodes)."""
    bonds = NodePortfolios([portfolios], np.arange(len(portfolios.observed_at)), _NODE_BATCH)
    seen = portfolios.observed_at[bonds.bond_portfolio]
    life = bonds.bond_due - seen
    b = variances(mesh, sigma, life, seen, seen).sqrt() * life
    normals = np.stack([np.ones_like(nodes.states), nodes.states])
    return bonds.values(tape.columns([b * b * -0.5, -b]), terms, normals)[0]


@lru_cache(maxsize=8)
def _inner_normals(dimensions: int, count: int, nodes: int) -> Floats:
    """For each node, places in its cell and then normals: (1 + dimensions, nodes, count).

    Each node has its own points, so their errors cancel, and its own exact means and variances.
    """
    if not dimensions:
        return np.broadcast_to((np.arange(count) + 0.5) / count - 0.5, (1, nodes, count))
    from scipy.stats import qmc  # slow to import, and only path-dependent coupons need it

    half = count // 2
    points = qmc.Sobol(1 + dimensions, rng=0).random_base2((half * nodes - 1).bit_length())
    # The highest node takes the first points, because more nodes are only ever added below.
    points = points[: half * nodes].reshape(nodes, half, -1)[::-1]
    basis, triangle = np.linalg.qr(
        np.dstack([ndtri(points[..., 1:] + 1e-10), points[..., 0] - 0.5])
    )
    basis *= np.sqrt(half) * np.sign(triangle.diagonal(axis1=1, axis2=2))[:, None]
    basis[..., -1] /= np.sqrt(12)
    return np.roll(np.concatenate([basis, -basis], axis=1), 1, axis=2).transpose(2, 0, 1)


def _rotations(grid: Floats) -> Floats:
    """For each period, a rotation that gives its first normals the broadest moves of its path.

    The first normal is the reset's state. A period that has begun has no spread at its reset,
    so there the nodes serve as the broadest move.
    """
    rotations = np.zeros((*grid.shape, grid.shape[1]))
    for rotation, times in zip(rotations, grid, strict=True):
        checkpoint()
        lengths = np.diff(np.unique(times))
        left, root = lengths[::-1].cumsum()[::-1] - lengths / 2, np.sqrt(lengths)
        vectors = np.linalg.eigh(np.minimum.outer(left, left) * np.outer(root, root))[1][:, ::-1]
        first = int(times[0] > 0)
        rotation[0, 0] = first
        signs = np.where(vectors[:1] < 0, -1.0, 1.0)
        rotation[1 : 1 + len(lengths), first : first + len(lengths)] = vectors * signs
    return rotations


def coupon_values(
    mesh: Mesh, sigma: Var, structured: StructuredLeg, terms: Var, earliest: Floats, nodes: Nodes
) -> tuple[Floats, Var]:
    """Each coupon's reset, the time of its first unknown fixing, and its value at the nodes there.

    A coupon may depend on the path through its period. So from each node a small fixed set of paths
    is followed, in the measure of the payment date, and the coupon is averaged over them. They also
    spread over the node's cell, which smooths any kink. No reset comes before `earliest`.
    """
    groups, periods = zip(*structured.portfolios(), strict=True)
    period, count = np.concatenate(periods), len(structured.rows)
    seen, since = (
        np.concatenate([getattr(g, name) for g in groups])
        for name in ("observed_at", "accrues_from")
    )
    known = seen == 0
    reset = np.full(count, np.inf)
    np.minimum.at(reset, period[~known], since[~known])
    reset = np.maximum(np.where(np.isfinite(reset), reset, 0.0), earliest)
    seen, since = (np.maximum(times, reset[period]) for times in (seen, since))
    seen[:count] = since[:count] = reset  # the payment is discounted on the node's own curve
    grid = _local_times(period, seen, count)
    occasions = np.stack([period, seen, since, known], axis=1)
    occasion = np.unique(occasions, axis=0, return_inverse=True)[1].ravel()
    bonds = NodePortfolios(groups, occasion, _PATH_BATCH)

    steps = grid.shape[1] - 1
    least = max(_IN_PERIOD, 2 ** int(np.ceil(np.log2(4 * steps)))) if steps else _IN_CELL
    holder = bonds.bond_portfolio
    if len(holder) * max(least * len(nodes.states), steps**2) > limits.LATTICE_VALUES:
        raise ZcrError(
            f"it observes {len(holder):,} bonds, which is too many for the lattice. "
            "Raise range_days, lower grid_nodes, or use engine=mc."
        )
    life = np.where(known[holder], 0.0, bonds.bond_due - since[holder])
    pay = structured.payment.flows.due
    loadings = _loadings(mesh, sigma, grid, pay, period[holder], since[holder], seen[holder], life)
    inner = _inner_normals(steps, least, len(nodes.states))
    states = (nodes.states[:, None] + nodes.spacing * inner[0]).ravel()
    states /= np.sqrt(1 + nodes.spacing**2 * np.mean(inner[0] ** 2))
    normals = np.vstack([np.ones_like(states), states, inner[1:].reshape(steps, len(states))])
    coupons = Coupons(structured, np.repeat(nodes.weights(), least))
    values = coupons.values(iter(bonds.values(loadings, terms, normals)))
    return reset, values.reshape(count, -1, least).sum(2) / least


def _local_times(period: Ints, seen: Floats, count: int) -> Floats:
    """Each period's distinct observation times, padded with the last: (periods, most times)."""
    lists: Sequence[Floats] = [np.unique(seen[period == p]) for p in range(count)]
    most = max(map(len, lists))
    return np.array([np.pad(times, (0, most - len(times)), mode="edge") for times in lists])


def _loadings(
    mesh: Mesh,
    sigma: Var,
    grid: Floats,
    pay: Floats,
    period: Ints,
    since: Floats,
    seen: Floats,
    life: Floats,
) -> Var:
    """Each bond's log as a mean and loadings on the reset's state and the period's normals."""
    flat = grid.ravel()
    short = variances(mesh, sigma, 0 * flat, flat, flat).reshape(*grid.shape)
    added = short - tape.columns([0 * short[:, 0], short[:, :-1]])
    moves = (added * (np.diff(grid, prepend=0.0) > 0)).sqrt()  # of x, over each step
    times = grid[period]
    variance = variances(mesh, sigma, life, since, since)
    b, now = variance.sqrt() * life, variances(mesh, sigma, 0 * life, since, since)
    slope = b / (now + 1e-300 + (since == 0)).sqrt()
    drift = short[:, 0][period] * (pay[period] - times[:, 0]) - now * (pay[period] - since)
    loadings = -(moves[period] * (times <= since[:, None])) * slope.reshape(-1, 1)

    # What a compounding overnight rate learns after its period has begun.
    surprise = (variances(mesh, sigma, life, since, seen) - variance) * (life**2 * (seen > since))
    lengths = np.diff(times, prepend=0.0) * (times > since[:, None]) * (times <= seen[:, None])
    shape = np.sqrt(lengths) * (seen[:, None] - times + lengths / 2)
    shape /= np.linalg.norm(shape, axis=1, keepdims=True) + 1e-300
    loadings = loadings - surprise.sqrt().reshape(-1, 1) * shape
    mean = (surprise - b * b) * 0.5 - slope * drift
    return tape.columns([mean, tape.times(loadings, _rotations(grid)[period])])
