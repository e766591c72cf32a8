"""One expiry's options under the stochastic volatility, given the paths of what drives it.

Let xi_k be the unit normal along l_k in cell k. Given the xi, every a_k is known, and the bonds are
lognormal. With p_ik the loading of bond i on xi_k, its mean is its value today times

    exp(-sum_k p_ik a_k xi_k - 1/2 sum_k p_ik^2 a_k^2),

and the covariance that is left is sum_k a_k^2 (int_k V_i . V_j - p_ik p_jk). On each of a fixed set
of paths of xi, the option is priced by Bachelier's formula on that path's forward rate and annuity,
with the deviation that is left and the slight skew that any Gaussian model has.
"""

from typing import NamedTuple

import numpy as np

from zcr_xl.model.closed_form.bachelier import density_and_tail
from zcr_xl.model.dynamics.stochastic_vol import Cells, StochasticVol, unscaled_multipliers
from zcr_xl.model.smile.bonds import ExpiryVols
from zcr_xl.model.smile.drivers import driving_normals
from zcr_xl.numerics.arrays import Floats

_LEAST_SKEW_FACTOR = 0.3
_TINY = 1e-300


class PathPrices(NamedTuple):
    """Time values for a unit of annuity, (options, strikes), and their derivatives."""

    values: Floats
    in_strike: Floats
    in_skew: Floats
    # (options, strikes, 3, paths): in each path's rate, log of deviation and log of annuity.
    in_paths: Floats


class ConditionedSwaps:
    """Each swap's forward rate, annuity and remaining deviation on each path, (options, paths).

    The rate is measured from today's forward, and the annuity is over today's. With `gaussian`,
    the paths are the same but a is one.
    """

    def __init__(self, vols: ExpiryVols, vol: StochasticVol, paths: int, gaussian: bool) -> None:
        self._expiry, self._vols, self._is_gaussian = vols.expiry, vols, gaussian
        self._condition_bonds(vol, paths)
        self._split_variance()
        swap, annuity, b = vols.expiry.swap, vols.expiry.annuity, self._b
        self._portfolios = np.stack([swap, annuity, swap * b, annuity * b])
        values, self.annuities, value_slopes, self._annuity_slopes = self._portfolios @ self._bonds
        self.rates = values / self.annuities
        self._slopes = value_slopes - self.rates * self._annuity_slopes + 1e-150
        path_share = np.sqrt(self._path_variances / self._variance)
        self.deviations = np.abs(self._slopes) / self.annuities * path_share
        bend = np.sum(b * (swap * b - 2 * np.sqrt(self._variance) * annuity), axis=1, keepdims=True)
        # The deviation rises by this share of itself for each unit of strike less rate.
        self.skew = bend / self._variance / 2

    def _condition_bonds(self, vol: StochasticVol, paths: int) -> None:
        """Find each bond's mean on each path, over its value today."""
        cells = self._expiry.cells
        loadings = vol.loadings(cells)[:-1]
        sizes = np.sqrt(np.sum(loadings * loadings, axis=1))
        self._along = loadings[:, :-1] / (sizes[:, None] + _TINY)
        self._p = p = np.einsum("kfb,kf->bk", self._vols.on_cells, self._along)
        xi = driving_normals(tuple(cells.edges[:-1].tolist()), paths)
        if self._is_gaussian:  # The bonds' drifts are then constants, which the mean removes.
            self._squares, self._drivers, loadings = np.ones((cells.count, 1)), xi, -p
        else:
            a = _levels(vol, cells, sizes, xi)
            self._squares = a * a
            self._drivers = np.vstack([a[:-1] * xi, self._squares[:-1]])
            loadings = np.hstack([-p, -0.5 * p * p])
        self._bonds = np.exp(loadings @ self._drivers)
        self._bonds *= xi.shape[1] / self._bonds.sum(axis=1, keepdims=True)

    def _split_variance(self) -> None:
        """Find what the xi leave of each swap's variance, and b, the bonds' loadings on that."""
        self._explained = self._expiry.swap @ self._p
        left = self._vols.variances.copy()
        left[:, :-1] -= self._explained**2
        self._variance = left.sum(axis=1, keepdims=True) + _TINY
        self._path_variances = left @ self._squares + _TINY
        covariances = self._vols.covariances - self._explained @ self._p.T
        self._b = covariances / np.sqrt(self._variance)

    def prices(self, offsets: Floats) -> PathPrices:
        """Payers at and above the forward, and receivers below it."""
        signs = np.where(offsets < 0, -1.0, 1.0)[:, :, None]
        beyond = offsets[:, :, None] - self.rates[:, None]
        skew, unskewed = self.skew[:, None], self.deviations[:, None]
        deviations = unskewed * np.maximum(1 + skew * beyond, _LEAST_SKEW_FACTOR)
        gains = -signs * beyond
        densities, chances = density_and_tail(np.abs(beyond) / deviations)
        chances += (gains > 0) * (1 - 2 * chances)
        weights = self.annuities[:, None] / self.annuities.shape[1]
        densities *= weights
        chances *= weights

        in_paths = np.empty((*offsets.shape, 3, weights.shape[2]))
        in_rate, in_deviation, in_annuity = np.moveaxis(in_paths, 2, 0)
        np.multiply(densities, deviations, out=in_deviation)
        np.add(gains * chances, in_deviation, out=in_annuity)
        densities *= unskewed
        np.subtract(signs * chances, skew * densities, out=in_rate)
        in_skew = np.einsum("osp,osp->os", densities, beyond)
        return PathPrices(in_annuity.sum(axis=2), -in_rate.sum(axis=2), in_skew, in_paths)

    def changes(self, prices: PathPrices, nearby: "ConditionedSwaps") -> Floats:
        """How these prices change, to first order, on the same paths of a nearby model."""
        deviations, annuities = (
            nearby.deviations / self.deviations,
            nearby.annuities / self.annuities,
        )
        moves = np.hstack([nearby.rates - self.rates, deviations - 1, annuities - 1])
        in_paths = prices.in_paths.reshape(*prices.values.shape, -1)
        through_paths = (in_paths @ moves[:, :, None])[:, :, 0]
        return np.asarray(through_paths + prices.in_skew * (nearby.skew - self.skew))

    def gradients(self, prices: PathPrices, weights: Floats) -> Floats:
        """The gradient of each option's weighted sum of prices, for `ExpiryBonds.in_sigma`.

        It sweeps back through the steps of the constructor. `in_x` is the gradient in x.
        """
        in_paths = weights[:, None] @ prices.in_paths.reshape(*weights.shape, -1)
        in_rate, in_deviation, in_annuity = in_paths.reshape(len(weights), 3, -1).swapaxes(0, 1)
        in_skew = np.sum(weights * prices.in_skew, axis=1, keepdims=True)

        in_slope = in_deviation / self._slopes
        in_value = (in_rate - in_slope * self._annuity_slopes) / self.annuities
        in_annuity = (in_annuity - in_deviation) / self.annuities - in_value * self.rates
        in_portfolios = np.stack([in_value, in_annuity, in_slope, -in_slope * self.rates], axis=1)

        swap, annuity = self._expiry.swap, self._expiry.annuity
        b, variance, root = self._b, self._variance, np.sqrt(self._variance)
        in_swap_b, in_annuity_b = (in_portfolios[:, 2:] @ self._bonds.T).swapaxes(0, 1)
        in_b = swap * in_swap_b + annuity * in_annuity_b
        in_b += in_skew * (swap * b - root * annuity) / variance
        in_log_root = -in_deviation.sum(axis=1, keepdims=True) - 2 * in_skew * self.skew
        in_log_root -= np.sum(b * (in_b + in_skew * annuity / root), axis=1, keepdims=True)
        in_variances = in_deviation / self._path_variances
        if self._is_gaussian:
            in_variances = in_variances.sum(axis=1, keepdims=True)
        in_left = in_variances @ self._squares.T + in_log_root / variance
        return self._through_variances(self._through_bonds(in_portfolios), in_left / 2, in_b / root)

    def _through_bonds(self, in_portfolios: Floats) -> Floats:
        """From gradients in the four portfolios on each path to those in p, for each option."""
        in_logs = self._portfolios.transpose(1, 2, 0) @ in_portfolios
        in_logs *= self._bonds
        options, bonds, paths = in_logs.shape
        in_loadings = (in_logs.reshape(-1, paths) @ self._drivers.T).reshape(options, bonds, -1)
        # Each bond is divided by its own mean over the paths.
        in_loadings -= in_logs.sum(axis=2, keepdims=True) * (self._bonds @ self._drivers.T) / paths
        if self._is_gaussian:
            return np.asarray(-in_loadings)
        cells = self._p.shape[1]
        return np.asarray(-in_loadings[:, :, :cells] - self._p * in_loadings[:, :, cells:])

    def _through_variances(self, in_p: Floats, in_left: Floats, in_covariances: Floats) -> Floats:
        """From there to sigma at each point and bond, (points, options, bonds)."""
        expiry, vols, explained = self._expiry, self._vols, self._explained[:, None]
        in_explained = -2 * self._explained * in_left[:, :-1] - in_covariances @ self._p
        in_p = in_p + expiry.swap[:, :, None] * in_explained[:, None]
        in_p -= in_covariances[:, :, None] * explained
        unit_along = np.einsum(
            "qf,qfb->qb", expiry.cells.members[:, :-1] @ self._along, expiry.unit_vols
        )
        found = np.tensordot(expiry.to_cells, in_p, (1, 2)) * unit_along[:, None]

        in_swaps = 2 * vols.swaps * in_left.T[expiry.cells.of_point, None]
        in_swaps += vols.bonds @ in_covariances.T
        found += expiry.swap * (in_swaps.swapaxes(1, 2) @ expiry.unit_vols)
        found += in_covariances * (vols.swaps.swapaxes(1, 2) @ expiry.unit_vols)
        return np.asarray(found)


def _levels(vol: StochasticVol, cells: Cells, sizes: Floats, xi: Floats) -> Floats:
    """a on each path, with a mean square of exactly one. `sizes` are the lengths of the l_k."""
    weights = vol.kernel(cells, cells.middles)[:, :-1] * sizes * np.sqrt(cells.widths[:-1])
    a = unscaled_multipliers(weights @ xi)[0]
    a *= np.sqrt(xi.shape[1] / np.einsum("kp,kp->k", a, a))[:, None]
    return a
