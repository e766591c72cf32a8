"""European options under the stochastic volatility, by conditioning on what drives it.

Let xi_k be the unit normal along l_k in cell k. Given the xi, every a_k is known, and the bonds are
lognormal. With p_ik the loading of bond i on xi_k, its mean is its value today times

    exp(-sum_k p_ik a_k xi_k - 1/2 sum_k p_ik^2 a_k^2),

and the covariance that is left is sum_k a_k^2 (int_k V_i . V_j - p_ik p_jk). On each of a fixed set
of paths of xi, the option is priced by Bachelier's formula on that path's forward rate and annuity,
with the deviation that is left and the slight skew that any Gaussian model has.

The result is a ratio: the normal vol at a strike, over that at the money on the same paths with a
held at one. Most of the formula's own error cancels in it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.market.flows import Flows, Swaps
from zcr_xl.model.bachelier import implied_deviation
from zcr_xl.model.dynamics import Dynamics
from zcr_xl.model.loadings import Loadings
from zcr_xl.model.stochastic_vol import Cells, StochasticVol, multipliers
from zcr_xl.numerics.arrays import Floats, Ints
from zcr_xl.numerics.watch import checkpoint

_PATHS, FEWER_PATHS = 512, 256
_MOST_CELLS = 512  # more than the longest horizon has
_LEAST_SKEW_FACTOR = 0.3
_TINY = 1e-300


@lru_cache(maxsize=4)
def _sobol_normals(paths: int) -> Floats:
    from scipy.stats import qmc  # slow to import, and only a smile needs it here

    points = qmc.Sobol(_MOST_CELLS, rng=np.random.default_rng(0)).random(paths // 2)
    return np.asarray(ndtri(points + 0.5**31).T)


@lru_cache(maxsize=128)
def _drivers(edges: tuple[float, ...], paths: int) -> Floats:
    """xi, (cells, paths): antithetic Sobol points on the principal components of its running sum.

    They are adjusted to have exactly the right covariance.
    """
    widths = np.diff(edges)
    if not len(widths):
        return np.zeros((0, 1))
    left = edges[-1] - np.array(edges[:-1]) - widths / 2 + edges[-1] / 2
    roots = np.sqrt(widths)
    vectors = np.linalg.eigh(np.minimum.outer(left, left) * np.outer(roots, roots))[1][:, ::-1]
    while paths < 4 * len(widths):  # too few could not be given that covariance
        paths *= 2
    half = _sobol_normals(paths)[: len(widths)]
    half = solve_triangular(np.linalg.cholesky(half @ half.T / half.shape[1]), half, lower=True)
    half = (vectors * np.where(vectors[0] < 0, -1.0, 1.0)) @ half
    return np.hstack([half, -half])


class _Expiry:
    """The options of one expiry, which share their bonds and their paths."""

    def __init__(
        self, dynamics: Dynamics, expiry: float, places: Ints, legs: tuple[Flows, Flows]
    ) -> None:
        self.places = places
        self.cells = cells = Cells.up_to(dynamics.mesh, np.array([expiry]))
        own = [np.isin(leg.owner, places) for leg in legs]
        dues = np.unique(
            np.concatenate([leg.due[mine] for leg, mine in zip(legs, own, strict=True)])
        )
        values = np.zeros((2, len(places), len(dues)))
        for table, leg, mine in zip(values, legs, own, strict=True):
            at = np.searchsorted(places, leg.owner[mine]), np.searchsorted(dues, leg.due[mine])
            np.add.at(table, at, leg.value[mine])
        # For each unit of annuity, and with the floating leg net of the forward rate.
        floating, self.annuity = values / values[1].sum(axis=1, keepdims=True)
        self.swap = floating - floating.sum(axis=1, keepdims=True) * self.annuity
        self.loadings = Loadings(dynamics.mesh, dynamics.factors, cells.points, cells.weights, dues)
        self.members = cells.members


class _OnSurface:
    """What one expiry's options need of sigma."""

    def __init__(self, expiry: _Expiry, sigma: Floats) -> None:
        self.expiry, cells = expiry, expiry.cells
        self.v = v = expiry.loadings.of(sigma)  # (bonds, points, factors)
        self.moves = moves = np.tensordot(expiry.swap, v, 1)  # (options, points, factors)
        self.variances = np.sum(moves * moves, axis=2) @ expiry.members  # (options, cells)
        self.covariances = np.tensordot(moves, v, ((1, 2), (1, 2)))  # (options, bonds)
        # No a depends on the last cell's move, so the paths leave that cell out.
        self.shares = (expiry.members * np.sqrt(cells.weights[:, None] / cells.widths))[:, :-1]
        self.on_cells = v.swapaxes(1, 2) @ self.shares  # (bonds, factors, cells - 1)


class _Conditioned:
    """One expiry's options on each path of xi. `steady` holds a at one."""

    def __init__(self, surface: _OnSurface, vol: StochasticVol, paths: int, steady: bool) -> None:
        self._surface, cells = surface, surface.expiry.cells
        loadings = vol.loadings(cells)[:-1]
        sizes = np.linalg.norm(loadings, axis=1)
        self._along = loadings[:, :-1] / (sizes[:, None] + _TINY)
        self._p = p = np.einsum("bfk,kf->bk", surface.on_cells, self._along)
        xi = _drivers(tuple(cells.edges[:-1].tolist()), paths)
        weights = vol.kernel(cells, cells.middles)[:, :-1] * sizes * np.sqrt(cells.widths[:-1])
        weights *= not steady
        a = multipliers(weights @ xi, np.sum(weights * weights, axis=1))
        a /= np.sqrt(np.mean(a * a, axis=1, keepdims=True))
        self._squares = a * a
        self._columns = np.vstack([a[:-1] * xi, self._squares[:-1]])
        bonds = np.exp(np.hstack([-p, -0.5 * p * p]) @ self._columns)
        self._bonds = bonds / bonds.mean(axis=1, keepdims=True)

        swap, annuity = surface.expiry.swap, surface.expiry.annuity
        self._explained = swap @ p
        left = surface.variances.copy()
        left[:, :-1] -= self._explained**2
        self._variance = variance = left.sum(axis=1, keepdims=True) + _TINY
        # b is each bond's loading on the one normal that drives what is left of the swap rate.
        self._b = b = (surface.covariances - self._explained @ p.T) / np.sqrt(variance)
        self._forms = np.stack([swap, annuity, swap * b, annuity * b], axis=1)
        values, self._annuities, slopes, self._annuity_slopes = (
            self._forms @ self._bonds
        ).swapaxes(0, 1)
        self._rates = values / self._annuities
        self._slopes = slopes - self._rates * self._annuity_slopes + 1e-150
        self._left = left @ self._squares + _TINY
        self._deviations = np.abs(self._slopes) / self._annuities * np.sqrt(self._left / variance)
        bend = np.sum(b * (swap * b - 2 * np.sqrt(variance) * annuity), axis=1, keepdims=True)
        self._half_skew = bend / variance / 2

    def _bachelier(self, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The sign of each option, and its deviation and distance: (options, strikes, paths)."""
        signs = np.where(offsets < 0, -1.0, 1.0)[:, :, None]
        beyond = offsets[:, :, None] - self._rates[:, None]
        skewed = np.maximum(1 + self._half_skew[:, None] * beyond, _LEAST_SKEW_FACTOR)
        deviations = self._deviations[:, None] * skewed
        return signs, deviations, -signs * beyond / deviations

    def time_values(self, offsets: Floats) -> Floats:
        """(options, strikes)."""
        _, deviations, d = self._bachelier(offsets)
        prices = deviations * (d * ndtr(d) + density(d))
        return np.asarray(np.mean(prices * self._annuities[:, None], axis=2))

    def in_sigma(self, offsets: Floats, weights: Floats) -> Floats:
        """The gradient of each option's weighted time values: the steps above, swept back."""
        signs, deviations, d = self._bachelier(offsets)
        seeds = weights[:, :, None] * self._annuities[:, None] / d.shape[2]
        in_intrinsic, in_deviations = seeds * ndtr(d), seeds * density(d)
        in_log_deviation = np.sum(in_deviations * deviations, axis=1)
        in_skewed = in_deviations * self._deviations[:, None]
        in_half_skew = np.sum(in_skewed * -signs * d * deviations, axis=(1, 2))[:, None]
        in_slope = in_log_deviation / self._slopes
        in_rate = np.sum(in_intrinsic * signs - in_skewed * self._half_skew[:, None], axis=1)
        in_rate -= in_slope * self._annuity_slopes
        in_annuity = np.sum(in_intrinsic * deviations * d, axis=1) - in_rate * self._rates
        in_values = np.stack([in_rate, in_annuity], axis=1) / self._annuities[:, None]
        in_slopes = np.stack([in_slope, -in_slope * self._rates], axis=1)

        in_logs = self._forms.swapaxes(1, 2) @ np.hstack([in_values, in_slopes]) * self._bonds
        in_logs -= in_logs.mean(axis=2, keepdims=True) * self._bonds
        on_xi, on_squares = np.split(in_logs @ self._columns.T, 2, axis=2)

        swap, annuity = self._surface.expiry.swap, self._surface.expiry.annuity
        b, variance, root = self._b, self._variance, np.sqrt(self._variance)
        in_b = np.sum(self._forms[:, :2] * (in_slopes @ self._bonds.T), axis=1)
        in_b += in_half_skew * (swap * b - root * annuity) / variance
        in_log_root = (
            -in_log_deviation.sum(axis=1, keepdims=True) - 2 * in_half_skew * self._half_skew
        )
        in_log_root -= np.sum(b * (in_b + in_half_skew * annuity / root), axis=1, keepdims=True)
        in_left = ((in_log_deviation / self._left) @ self._squares.T + in_log_root / variance) / 2
        return self._in_surface(-on_xi - self._p * on_squares, in_left, in_b / root)

    def _in_surface(self, in_p: Floats, in_left: Floats, in_covariances: Floats) -> Floats:
        surface, expiry = self._surface, self._surface.expiry
        swap, of_bonds = expiry.swap[:, :, None], in_covariances[:, :, None]
        in_explained = -2 * self._explained * in_left[:, :-1] - in_covariances @ self._p
        in_p = in_p + swap * in_explained[:, None] - of_bonds * self._explained[:, None]
        in_moves = 2 * surface.moves * in_left[:, expiry.cells.of_point, None]
        in_moves += np.tensordot(in_covariances, surface.v, 1)
        in_v = np.tensordot(in_p, surface.shares.T[:, :, None] * self._along[:, None], 1)
        in_v += swap[..., None] * in_moves[:, None] + of_bonds[..., None] * surface.moves[:, None]
        return np.array([expiry.loadings.adjoint(each) for each in in_v])


@dataclass(frozen=True, eq=False)
class SmileRatios:
    """A batch of options on one surface. Offsets are from each forward, (options, strikes)."""

    expiries: list[_OnSurface]
    shape: tuple[int, ...]  # of sigma

    def at(self, vol: StochasticVol, offsets: Floats) -> Floats:
        gaussian = self.deviations(vol, np.zeros((len(offsets), 1)), steady=True)
        return self.deviations(vol, offsets) / gaussian

    def deviations(
        self, vol: StochasticVol, offsets: Floats, paths: int = _PATHS, *, steady: bool = False
    ) -> Floats:
        checkpoint()
        prices = np.empty(offsets.shape)
        for each in self.expiries:
            places = each.expiry.places
            prices[places] = _Conditioned(each, vol, paths, steady).time_values(offsets[places])
        return implied_deviation(offsets, prices)

    def log_gradients(self, vol: StochasticVol, offsets: Floats, weights: Floats) -> Floats:
        """Those in sigma of each option's weighted sum of the logs of its ratios."""
        gradients = np.zeros((len(offsets), *self.shape))
        at_the_money = np.zeros((len(offsets), 1)), -weights.sum(axis=1, keepdims=True)
        for steady, (strikes, seeds) in ((False, (offsets, weights)), (True, at_the_money)):
            for each in self.expiries:
                checkpoint()
                places, paths = each.expiry.places, _Conditioned(each, vol, _PATHS, steady)
                own = strikes[places]
                found = implied_deviation(own, paths.time_values(own))
                gradients[places] += paths.in_sigma(
                    own, seeds[places] / (found * density(own / found))
                )
        return gradients


class SmileClosedForm:
    """A batch of options on one day's curves."""

    def __init__(self, dynamics: Dynamics, curves: Curves, expiry: Floats, swaps: Swaps) -> None:
        floating = swaps.floating(curves.discounting, curves.projecting)
        legs = floating, swaps.annuity(curves.discounting)
        self._expiries = [
            _Expiry(dynamics, time, np.flatnonzero(expiry == time), legs)
            for time in np.unique(expiry).tolist()
        ]

    def on(self, sigma: Floats) -> SmileRatios:
        return SmileRatios([_OnSurface(expiry, sigma) for expiry in self._expiries], sigma.shape)
