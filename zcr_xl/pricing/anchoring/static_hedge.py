"""The options that hedge the coupons' strikes and barriers take the desk's prices.

One surface cannot give every fixing its own vol, nor any its whole smile. So the simulated value
gains what the coupons' replicating options are worth at the desk's vols, less what they are worth
in the simulation's own model. `coupons.py` finds those options.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from zcr_xl.engines.dispatch import UnitValue
from zcr_xl.market.black import density
from zcr_xl.market.curves import Curves
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.bachelier import time_value
from zcr_xl.model.closed_form.struck_prices import Precision, SmilePrices, StruckVols
from zcr_xl.model.marks.cube_vols import across_strikes
from zcr_xl.model.marks.desk_vols import DeskVols, desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, Ints, hats, total_by
from zcr_xl.pricing.anchoring.coupons import STRIKES, Fixings, fixings_of, replicating_notionals
from zcr_xl.trades.projection.projected import ProjectedTrade

# The model's closed form is worked out at these of the strikes, and a spline gives the others.
_ABOVE = np.array([0.28, 0.6, 1.0, 1.5, 2.2, 3.2, 4.8, 7.0, 10.3, STRIKES[-1]])
_PRICED = np.concatenate([-_ABOVE[::-1], [0.0], _ABOVE])
# The formula's own error goes straight into the price here, and does not cancel in a calibration.
_PRECISION = Precision(paths=4096, farthest=float(STRIKES[-1]))


@cache
def _spline() -> Floats:
    """(priced strikes, strikes)."""
    return across_strikes(_PRICED, np.eye(len(_PRICED)), STRIKES).T


@dataclass(frozen=True, eq=False)
class StaticHedge:
    notionals: Floats  # (anchors, strikes), as annuities
    in_model: StruckVols  # on the anchored surface
    weights: Floats  # the PV's derivatives in the desk's vols at those strikes, smoothed
    worth: float  # the options' value at the desk's vols, less that in the model
    adjustment: float  # what the PV gained: the same, unless that took an option below zero
    by_row: Floats  # what each row of the swap gained
    in_quotes: Floats
    in_blanks: Floats
    in_log_vols: Floats  # of the options' value in the model, for each anchor

    @property
    def nbytes(self) -> int:
        return 5 * self.notionals.nbytes + 32 * len(self.in_model.chances)

    def change_on(self, curves: Curves, desk: DeskVols) -> float:
        """How its worth moves on nearby curves, with the quoted vols and sigma fixed."""
        options = self.in_model.options
        offsets = self.in_model.strikes - forwards_and_annuities(curves, options.swaps)[0][:, None]
        gains = _gains(options, offsets, desk.vols_of(self.in_model), self.in_model.on(curves))
        return float(np.vdot(self.notionals, gains)) - self.worth


def _gains(options: AtmOptions, offsets: Floats, desk: Floats, model: Floats) -> Floats:
    """The prices at the desk's vols less those at the model's; zero where the desk has none."""
    root = np.sqrt(options.time)[:, None]
    return np.nan_to_num(time_value(offsets, root * desk) - time_value(offsets, root * model))


def _vegas(offsets: Floats, times: Floats, vols: Floats) -> Floats:
    root = np.sqrt(times)[:, None]
    return np.nan_to_num(root * density(offsets / (root * vols)))


class _Replication:
    """The options on each fixing, shared between the anchors that the fixing lies between."""

    def __init__(
        self, model: Model, sigma: Floats, trade: ProjectedTrade, all_fixings: list[Fixings]
    ) -> None:
        def priced(some: list[Fixings]) -> AtmPrices:
            return AtmPrices(model, AtmOptions.join([a for f in some for a in f.anchors]), sigma)

        hedged = [fixings for fixings in all_fixings if fixings.is_hedged]
        self.atm = priced(hedged)
        self.deviations = self.atm.deviations
        others = [fixings for fixings in all_fixings if not fixings.is_hedged]
        of_others = priced(others).deviations if any(f.anchors for f in others) else np.zeros(0)
        ends = np.cumsum([len(fixings.anchors) for fixings in (*hedged, *others)])
        by_index = np.split(np.append(self.deviations, of_others), ends[:-1])
        deviations = {
            fixings: fixings.deviations(own, model.curves)
            for fixings, own in zip((*hedged, *others), by_index, strict=True)
        }
        found = replicating_notionals(trade, deviations, model.dynamics.factors)
        # An option's price is in proportion to its deviation, at a strike of so many deviations.
        self._sizes = np.vstack([found[f] * deviations[f][:, None] for f in hedged])
        self._shares = block_diag(*(fixings.shares for fixings in hedged)) / self.deviations
        self._rows = np.concatenate([fixings.rows for fixings in hedged])

    def notionals(self, chances: Floats) -> Floats:
        """(anchors, strikes), given the chance that we end up with each row."""
        return np.asarray(self._shares.T @ (chances[self._rows, None] * self._sizes))

    def by_row(self, gains: Floats, rows: int) -> Floats:
        """What each row gains, if it is had for certain, when the anchors' prices gain so much."""
        return total_by(self._rows, np.sum(self._sizes * (self._shares @ gains), axis=1), rows)


def with_static_hedge(
    model: Model, sigma: Floats, trade: ProjectedTrade, value: UnitValue
) -> tuple[UnitValue, StaticHedge | None]:
    """`value` was simulated on `sigma`. Its gradient loses what the hedge has in the model."""
    all_fixings, gradient = fixings_of(trade, model.curves), value.gradient
    assert gradient is not None
    if not any(fixings.is_hedged and fixings.anchors for fixings in all_fixings):
        return value, None
    replication = _Replication(model, sigma, trade, all_fixings)
    atm, options, rights = replication.atm, replication.atm.options, trade.option
    offsets = replication.deviations[:, None] * STRIKES
    marks = desk_vols(model).marks_at(options, atm.forwards[:, None] + offsets)
    is_marked = np.isfinite(marks.vols).all(axis=1, keepdims=True)
    exercised = gradient.slopes_taken
    if exercised is None:  # any exercise is today's
        exercised = rights.holder * rights.sign * (gradient.odds() @ rights.takes_row)
    notionals = is_marked * replication.notionals(trade.owned + exercised)

    def in_priced_vols(own: Ints, vols: Floats) -> Floats:
        vegas = _vegas(offsets[own], options.time[own], vols @ _spline())
        return np.asarray((notionals[own] * vegas) @ _spline().T)

    priced, is_fitted = replication.deviations[:, None] * _PRICED, gradient.parameters is not None
    prices = SmilePrices(
        model,
        options,
        priced,
        atm,
        mix=in_priced_vols,
        in_parameters=is_fitted,
        precision=_PRECISION,
    )
    gradient = replace(gradient, sigma=gradient.sigma - prices.jacobian.sum(axis=0))
    if gradient.parameters is not None:
        in_parameters = np.tensordot(prices.weights, prices.in_parameters, 2)
        gradient = replace(gradient, parameters=gradient.parameters - in_parameters)

    in_model = _at_all_strikes(prices, offsets)
    gains = is_marked * _gains(options, offsets, marks.vols, in_model.vols)
    by_row = replication.by_row(gains, len(trade.rows))
    hedged = _with_gains(trade, replace(value, gradient=gradient), by_row, exercised)
    weights = notionals * _vegas(offsets, options.time, marks.vols)
    in_atm = np.sum(weights * marks.in_atm, axis=1)
    return hedged, StaticHedge(
        notionals=notionals,
        in_model=in_model,
        weights=_smoothed(weights),
        worth=float(np.vdot(notionals, gains)),
        adjustment=hedged.pv - value.pv,
        by_row=by_row,
        in_quotes=in_atm @ marks.atm.in_quotes,
        in_blanks=in_atm @ marks.atm.in_blanks,
        in_log_vols=np.sum(prices.weights * prices.vols, axis=1),
    )


def _at_all_strikes(prices: SmilePrices, offsets: Floats) -> StruckVols:
    vols, forwards = prices.vols @ _spline(), prices.atm.forwards
    slopes = np.gradient(vols, axis=1) / np.gradient(offsets, axis=1)
    return StruckVols(prices.atm.model_vols(), forwards[:, None] + offsets, vols, slopes, forwards)


def _smoothed(weights: Floats) -> Floats:
    """The weights as a smooth move of the vols sees them, where a tight call spread cancels."""
    shares = hats(_PRICED, STRIKES)
    return np.asarray(weights @ shares @ (shares / shares.sum(axis=0)).T)


def _with_gains(
    trade: ProjectedTrade, value: UnitValue, by_row: Floats, exercised: Floats
) -> UnitValue:
    """`exercised` is each row's signed chance of being taken. An option cannot fall below zero."""
    holder = trade.option.holder
    option = holder * max(holder * (value.option + float(exercised @ by_row)), 0.0) + 0.0
    pv = value.pv + float(trade.owned @ by_row) + option - value.option
    return replace(value, pv=pv, swap=value.swap + by_row, option=option)
