"""Correcting a trade from the model's vols to those at which the desk marks its hedges.

An exact fit interpolates between the quotes through sigma, and that rings. So the trade is
replicated by h, a portfolio of ATM options on its own dates, which are its anchors. With m their
vols in the model and v the desk's, the price gains h . (v - m). The part h of the vega then goes
straight to the cells around each anchor, and only what h misses goes through the calibration.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from zcr_xl.engines import dispatch
from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.market.curves import Curves
from zcr_xl.model.atm_options import AtmOptions, AtmPrices, ModelVols
from zcr_xl.model.desk_vols import DeskVols, desk_vols
from zcr_xl.model.diffusion import OtherSigma
from zcr_xl.model.model import Model
from zcr_xl.model.struck_prices import StruckVols
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.anchors import hedging_anchors, own_anchors
from zcr_xl.settings import Settings
from zcr_xl.trades.formula import Positive, walk
from zcr_xl.trades.projected import ProjectedTrade

# Beside its misfit under smooth moves of sigma, a replication pays for the squares of two things.
_SIZE_COST = 3e-4  # the anchors' weights
_LEAK_COST = 2e-2  # the vega that is left to go through the calibration
_SPLIT_PATHS, _SPLIT_STEP = 2048, 0.1


@dataclass(frozen=True, eq=False)
class Anchoring:
    """What the anchors add to a valuation. Its gradient in sigma is then of what they miss."""

    adjustment: float
    by_row: Floats  # the part of the adjustment that is in each row of the swap
    weights: Floats  # h: the PV's derivative in each anchor's normal vol
    in_model: ModelVols | StruckVols
    gaps: Floats  # the desk's vols less `in_model`
    in_quotes: Floats  # the anchors' vega in the quotes' normal vols
    noise: Floats | None  # (streams, quotes): as `Gradient.noise`, for `in_quotes`

    @property
    def share(self) -> float:
        """The adjustment as a relative change in the vols that the trade depends on."""
        exposure = np.vdot(np.abs(self.weights), self.in_model.vols)
        return float(self.adjustment / exposure) if exposure else 0.0

    def change_on(self, curves: Curves, desk: DeskVols) -> float:
        """How the adjustment moves on nearby curves, with the quoted vols and sigma held."""
        gaps = desk.vols_of(self.in_model) - self.in_model.on(curves)
        return float(np.vdot(self.weights, np.nan_to_num(gaps - self.gaps)))


def anchored(
    model: Model, projected: ProjectedTrade, settings: Settings
) -> tuple[UnitValue, Anchoring | None]:
    """The claim's valuation, with its gradient. One that depends on no vol has no anchoring."""
    own = own_anchors(projected, model.curves)
    if own and projected.has_closed_form:
        return _at_own_vols(model, projected, settings, own)
    unit_value = dispatch.run_engine(model, projected, settings, risk=True)
    if anchors := own or hedging_anchors(projected, model.curves, model.dynamics.on_lattice):
        return replicated(model, projected, settings, unit_value, Basket(model, anchors))
    return unit_value, None


def _at_own_vols(
    model: Model, projected: ProjectedTrade, settings: Settings, anchors: AtmOptions
) -> tuple[UnitValue, Anchoring]:
    """A European or a caplet is priced on the multiple of sigma that gives its anchor's vol.

    That is exact at any strike, where a first-order correction could make a far option negative.
    """
    desk, unscaled = desk_vols(model), AtmPrices(model, anchors)
    marks = desk.marks(anchors)
    is_marked = np.isfinite(marks.vols)
    scales, prices = unscaled.scaled_to(np.where(is_marked, marks.vols, unscaled.vols))
    before = dispatch.run_engine(model, projected, settings, risk=False)
    after = dispatch.run_engine(model, projected, settings, risk=True, scales=scales)
    gradient = after.gradient
    assert gradient is not None and gradient.scales is not None
    weights = is_marked * gradient.scales / prices.scale_slopes
    missed = gradient.sigma - np.tensordot(weights * scales, prices.jacobian(), 1)
    missed += desk.through_blanks(weights @ marks.in_blanks)
    anchoring = Anchoring(
        adjustment=after.pv - before.pv,
        by_row=np.zeros(len(projected.rows)),  # the flows' own gradient has it already
        weights=weights,
        in_model=prices.kept(),
        gaps=np.zeros(len(weights)),
        in_quotes=weights @ marks.in_quotes,
        noise=None,
    )
    return replace(after, gradient=replace(gradient, sigma=missed)), anchoring


class _Replication:
    """Least squares from a gradient in sigma to weights on the anchors."""

    def __init__(self, model: Model, jacobian: Floats) -> None:
        self._roughness, self._in_quotes = model.problem.roughness, model.sigma_in_quotes
        self._smooth = self._roughness.whitened(jacobian)
        self._leaks = np.tensordot(jacobian, self._in_quotes, ((1, 2), (1, 2)))
        overlaps = self._smooth @ self._smooth.T
        self._level = overlaps.diagonal().mean() or 1.0
        normal = overlaps / self._level + _LEAK_COST * self._leaks @ self._leaks.T
        self._factor = cho_factor(normal + _SIZE_COST * np.eye(len(normal)))

    def weights(self, gradients: Floats) -> Floats:
        """(gradients, anchors)."""
        smooth = self._smooth @ self._roughness.whitened(gradients).T / self._level
        leaks = self._leaks @ np.tensordot(self._in_quotes, gradients, ((1, 2), (1, 2)))
        return np.asarray(cho_solve(self._factor, smooth + _LEAK_COST * leaks).T)

    def move(self, gaps: Floats) -> Floats:
        """The move of sigma that changes any PV by its weights times these gaps."""
        solved = cho_solve(self._factor, gaps)
        smooth = self._roughness.move_along(solved @ self._smooth) / self._level
        return smooth + _LEAK_COST * np.tensordot(solved @ self._leaks, self._in_quotes, 1)


class Known(NamedTuple):
    """What the weights that are known beforehand add up to."""

    adjustment: float = 0.0
    in_sigma: Floats | float = 0.0  # the gradient of those anchors in the model
    in_quotes: Floats | float = 0.0
    through_blanks: Floats | float = 0.0


class Basket:
    """The anchors that a replication may weight, with the gaps from the model's vols to the desk's.

    Under a smile some weights are known beforehand. Here there are none, and their parts are zero.
    """

    def __init__(self, model: Model, anchors: AtmOptions) -> None:
        prices = AtmPrices(model, anchors)
        self.marks, self.vols = desk_vols(model).marks(anchors), prices.vols
        is_marked = np.isfinite(self.marks.vols)
        self.gaps = self.kept_gaps = np.where(is_marked, self.marks.vols - prices.vols, 0.0)
        self.jacobian = prices.jacobian() * is_marked[:, None, None]
        self.kept: ModelVols | StruckVols = prices.kept()

    def known_part(self) -> Known:
        return Known()

    def known_by_row(self, move: Floats) -> Floats | float:
        """What the known weights add to each row, beyond its response to this move of sigma."""
        return 0.0

    def kept_weights(self, weights: Floats) -> Floats:
        """All the weights, laid out as the vols of `kept` are."""
        return weights


def replicated(
    model: Model,
    projected: ProjectedTrade,
    settings: Settings,
    unit_value: UnitValue,
    basket: Basket,
) -> tuple[UnitValue, Anchoring]:
    desk, marks, gradient = desk_vols(model), basket.marks, unit_value.gradient
    assert gradient is not None
    replication, known = _Replication(model, basket.jacobian), basket.known_part()

    # The first row is the gradient itself. Any others are its noise, which takes the same path.
    has_noise = gradient.noise is not None
    gradients = np.array([gradient.sigma, *(() if gradient.noise is None else gradient.noise)])
    gradients[0] -= known.in_sigma
    weights = replication.weights(gradients)
    missed = gradients - np.tensordot(weights, basket.jacobian, 1)
    missed += desk.through_blanks(weights @ marks.in_blanks)
    missed[0] += known.through_blanks
    adjustments = weights @ basket.gaps
    adjustments[0] += known.adjustment

    by_row = np.zeros(len(projected.rows))
    if projected.structured_legs or projected.caplets:
        move = replication.move(basket.gaps)
        by_row, bend = _coupon_changes(model, projected, settings, move)
        by_row += basket.known_by_row(move)
        if exposure := np.abs(weights[0]) @ basket.vols:
            weights[0] += bend * np.abs(weights[0]) / exposure
    in_quotes = weights @ marks.in_quotes
    in_quotes[0] += known.in_quotes
    by_row, in_option = _split(projected, unit_value, float(adjustments[0]), by_row)
    adjustment = float(projected.owned @ by_row) + in_option
    adjusted = replace(
        unit_value,
        pv=unit_value.pv + adjustment,
        swap=unit_value.swap + by_row,
        option=unit_value.option + in_option,
        std_error=float(np.linalg.norm([unit_value.std_error, *adjustments[1:]])),
        gradient=replace(gradient, sigma=missed[0], noise=missed[1:] if has_noise else None),
    )
    noise = in_quotes[1:] if has_noise else None
    kept = basket.kept_weights(weights[0]), basket.kept, basket.kept_gaps
    return adjusted, Anchoring(adjustment, by_row, *kept, in_quotes[0], noise)


def _coupon_changes(
    model: Model, projected: ProjectedTrade, settings: Settings, move: Floats
) -> tuple[Floats, float]:
    """Each coupon's first-order response to a move of sigma. On common paths, few are enough.

    Also how their sum changes with a relative change in all of sigma, or zero if few paths cannot
    tell. A coupon that is convex in vol, as one in arrears is, has that much more vega.
    """
    coupons = replace(projected.with_exercises(slice(0)), owned=np.ones(len(projected.rows)))
    quick, sigma = replace(settings, paths=_SPLIT_PATHS), model.surface.sigma
    vol, is_smooth = model.stochastic_vol, _is_smooth(projected)
    base, moved = (
        dispatch.run_engine(OtherSigma(model.dynamics, each, vol), coupons, quick, is_smooth)
        for each in (sigma, sigma + _SPLIT_STEP * move)
    )
    bend = 0.0
    if base.gradient and moved.gradient:
        bend = float(np.vdot(moved.gradient.sigma - base.gradient.sigma, sigma))
    return (moved.swap - base.swap) / _SPLIT_STEP, bend / _SPLIT_STEP


def _is_smooth(projected: ProjectedTrade) -> bool:
    """Whether the claim is just its coupons, and none of them jumps. A range() does not."""
    nodes = (node for structured in projected.structured_legs for node in walk(structured.formula))
    jumps = any(isinstance(node, Positive) and not node.daily for node in nodes)
    return not (projected.option.dates or jumps or (projected.memory and projected.memory.ending))


def _split(
    projected: ProjectedTrade, unit_value: UnitValue, adjustment: float, by_row: Floats
) -> tuple[Floats, float]:
    """The adjustment of each row of the swap, and of the option, which cannot fall below zero."""
    in_option = adjustment - float(projected.owned @ by_row) if projected.option.dates else 0.0
    if projected.option.holder * (unit_value.option + in_option) < 0:
        in_option = -unit_value.option
    shares = projected.owned * np.abs(by_row)
    if shares.any():
        by_row = (
            by_row + (adjustment - in_option - projected.owned @ by_row) * shares / shares.sum()
        )
    return by_row, in_option
