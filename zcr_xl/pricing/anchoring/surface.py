"""The surface that gives a trade's anchors the desk's vols, and the trade's weights in them."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from zcr_xl.engines.engine_result import Gradient
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.struck_prices import SmilePrices
from zcr_xl.model.dynamics.diffusion import OtherSigma
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.pricing.anchoring.anchoring import Anchoring
from zcr_xl.pricing.anchoring.strikes import offsets_and_mix
from zcr_xl.trades.projection.projected import ProjectedTrade

# Beside its misfit under smooth moves of sigma, a replication pays for the squares of its weights.
# Where the anchors are the trade's own options, it has no need to be held back.
_SIZE_COST, _OWN_SIZE_COST = 0.03, 1e-4


class AnchoredSurface:
    """The model's surface, with the smoothest move that takes the anchors to the desk's vols.

    An anchor is a mix of strikes, and one with no desk vol counts for nothing. The move is linear
    in the anchors' gaps, and the transpose of that map gives any gradient's weights in them.
    """

    def __init__(
        self, model: Model, trade: ProjectedTrade, anchors: AtmOptions, *, is_own: bool
    ) -> None:
        self._model, atm = model, AtmPrices(model, anchors)
        offsets, mix = offsets_and_mix(model, trade, atm)
        self._marks = desk_vols(model).marks_at(anchors, atm.forwards[:, None] + offsets)
        is_marked = np.isfinite(self._marks.vols).all(axis=1, keepdims=True)
        self._mix = is_marked * mix  # (anchors, strikes)
        self._prices = SmilePrices(
            model,
            anchors,
            offsets,
            atm,
            mix=lambda own, _: self._mix[own],
            in_parameters=model.settings.smile_parameters is None,
        )
        self._gaps = np.where(is_marked, self._marks.vols - self._prices.vols, 0.0)

        self._roughness = model.problem.roughness
        self._smooth = self._roughness.whitened(self._prices.jacobian)
        overlaps = self._smooth @ self._smooth.T
        cost = (_OWN_SIZE_COST if is_own else _SIZE_COST) * (overlaps.diagonal().mean() or 1)
        self._factor = cho_factor(overlaps + cost * np.eye(len(overlaps)))
        shares = cho_solve(self._factor, np.sum(self._mix * self._gaps, axis=1))
        self._move = self._roughness.move_along(shares @ self._smooth)
        sigma = model.surface.sigma + self._move
        self.diffusion = OtherSigma(model.dynamics, sigma, model.stochastic_vol)

    def replicate(self, gradient: Gradient, of_engine: Gradient) -> tuple[Gradient, Anchoring]:
        """What the anchors miss of a gradient, and what they take.

        `of_engine` is that gradient as it was before any static hedge took its part.
        """
        has_noise, marks = gradient.noise is not None, self._marks
        # The first row is the gradient itself. Any others are its noise, which takes the same path.
        gradients = np.array([gradient.sigma, *(() if gradient.noise is None else gradient.noise)])
        weights = cho_solve(self._factor, self._smooth @ self._roughness.whitened(gradients).T).T
        in_atm = weights * np.sum(self._mix * marks.in_atm, axis=1)
        in_quotes, in_blanks = in_atm @ marks.atm.in_quotes, in_atm @ marks.atm.in_blanks
        in_sigma = gradients - np.tensordot(weights, self._prices.jacobian, 1)
        in_sigma += desk_vols(self._model).through_blanks(in_blanks)
        missed = replace(gradient, sigma=in_sigma[0], noise=in_sigma[1:] if has_noise else None)
        by_strike = weights[0][:, None] * self._mix
        if missed.parameters is not None:
            in_anchors = np.tensordot(by_strike, self._prices.in_parameters, 2)
            missed = replace(missed, parameters=missed.parameters - in_anchors)
        return missed, Anchoring(
            adjustment=float(np.vdot(of_engine.sigma, self._move)),
            weights=by_strike,
            in_model=self._prices.model_vols(),
            gaps=self._gaps,
            in_quotes=in_quotes[0],
            in_blanks=in_blanks[0],
            noise=in_quotes[1:] if has_noise else None,
            sigma=self.diffusion.sigma,
            engine_gradient=replace(of_engine, noise=None),
        )
