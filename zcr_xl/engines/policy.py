"""When to exercise, learnt by least squares on paths that take no part in the price."""

from dataclasses import dataclass

import numpy as np

from zcr_xl.numerics.arrays import Bools, Floats

_RIDGE = 1e-9
_FEWEST = 40  # paths in the money; with fewer, a regression says nothing
_COMPONENTS = 3
_KNOTS = np.array([-1.2, -0.6, 0.0, 0.6, 1.2])


@dataclass(frozen=True, eq=False)
class Sample:
    """What a block of paths shows at each notice. Values are the holder's, and deflated."""

    linear: Floats  # (exercises, paths): the part of the exercise value that is known then
    coupons: Floats | None  # (exercises, paths): the rest, as it turns out on the path
    deflator: Floats  # (exercises, paths)
    state: Floats  # (exercises, rates, paths): some zero rates

    @property
    def payoff(self) -> Floats:
        return self.linear if self.coupons is None else self.linear + self.coupons


def least_squares(basis: Floats, target: Floats) -> Floats:
    """Coefficients for the rows of `basis`."""
    gram = basis @ basis.T
    ridge = _RIDGE * gram.diagonal() + 1e-200
    return np.linalg.solve(gram + np.diag(ridge), basis @ target)


def _value_basis(x: Floats) -> Floats:
    """For the coupons to come, from components (..., 3, paths): a spline in the first."""
    a, b, c = np.moveaxis(x, -2, 0)
    bends = [np.maximum(a - knot, 0.0) ** 2 for knot in _KNOTS]
    aa, bb = a * a, b * b
    terms = [np.ones_like(a), a, aa, *bends, b, c, bb, a * b, a * c, b * c, c * c]
    return np.stack([*terms, aa * b, a * bb, bb * b], axis=-2)


def _gain_basis(worth: Floats, x: Floats) -> Floats:
    """For the gain from exercising now, from the exercise value and components."""
    a, b, c = np.moveaxis(x, -2, 0)
    root = np.sqrt(np.maximum(worth, 0.0))
    square = worth * worth
    terms = [np.ones_like(worth), worth, square, square * worth, root * worth]
    return np.stack([*terms, a, b, c, worth * b, worth * c, b * b], axis=-2)


class Policy:
    """Longstaff and Schwartz's method, on the exercise value and the shape of the curve."""

    def __init__(self, sample: Sample) -> None:
        count, _, paths = sample.state.shape
        self._centre = sample.state.mean(axis=2, keepdims=True)
        moves = sample.state - self._centre
        variances, vectors = np.linalg.eigh(moves @ moves.swapaxes(1, 2) / paths)
        scale = np.sqrt(np.abs(variances) + 1e-10 * variances[:, -1:] + 1e-200)
        vectors = vectors * np.where(vectors[:, :1] < 0, -1.0, 1.0)
        self._whiten = (vectors / scale[:, None]).swapaxes(1, 2)[:, : -_COMPONENTS - 1 : -1]
        x = self._whiten @ moves

        self._scale = np.ones((count, 1))
        self._coupons = None
        if sample.coupons is not None:
            targets = zip(x, sample.coupons / sample.deflator, strict=True)
            self._coupons = np.array([least_squares(_value_basis(a), b) for a, b in targets])
        worth = self._worth(sample, x)
        self._scale = np.sqrt(np.mean(worth**2, axis=1, keepdims=True)) + 1e-200
        worth /= self._scale

        self._gain = np.zeros((count, len(_gain_basis(worth[0, :1], x[0, :, :1]))))
        self._gain[-1, 0] = 1.0  # at the last notice there is nothing to wait for
        payoff = sample.payoff
        self.realised = np.where(worth[-1] > 0, payoff[-1], 0.0)
        for j in reversed(range(count - 1)):
            paying = np.flatnonzero(worth[j] > 0)
            if len(paying) < _FEWEST:
                continue
            basis = _gain_basis(worth[j, paying], x[j][:, paying])
            gain = (payoff[j] - self.realised)[paying] / sample.deflator[j, paying]
            self._gain[j] = least_squares(basis, gain)
            taken = paying[self._gain[j] @ basis > 0]
            self.realised[taken] = payoff[j, taken]

    def _worth(self, sample: Sample, x: Floats) -> Floats:
        worth = sample.linear / sample.deflator
        if self._coupons is not None:
            worth += (self._coupons[:, None] @ _value_basis(x))[:, 0]
        return worth / self._scale

    def exercised(self, sample: Sample) -> Bools:
        """(exercises, paths): true at the one notice, if any, where a path exercises."""
        x = self._whiten @ (sample.state - self._centre)
        worth = self._worth(sample, x)
        wanted = (worth > 0) & ((self._gain[:, None] @ _gain_basis(worth, x))[:, 0] > 0)
        wanted[1:] &= ~np.logical_or.accumulate(wanted[:-1])
        return wanted
