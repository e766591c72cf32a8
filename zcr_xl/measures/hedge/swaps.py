"""The par swaps that cancel the delta of a book and of the options that hedge its vega."""

from dataclasses import replace

import numpy as np

from zcr_xl.market.curves import Curves
from zcr_xl.market.flows import Swaps, standard_swap
from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.measures.hedge.results import HedgeSwap
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats, total_by
from zcr_xl.pricing.bumps import BASIS_POINT, key_bumps, key_tenors


def hedge_swaps(model: Model, book_deltas: Floats, notionals: Floats) -> tuple[HedgeSwap, ...]:
    """`book_deltas` are by key rate, and `notionals` are the straddles' and caps', by quote."""
    curves, tenors, bumped = model.curves, key_tenors(model.curves), key_bumps(model).curves
    spot = curves.convention.spot(curves.today)
    swaps = Swaps.join([standard_swap(curves.convention, curves.today, spot, t) for t in tenors])
    par = forwards_and_annuities(curves, swaps)[0]
    moved = [forwards_and_annuities(each, swaps) for each in bumped]
    payer_deltas = np.array([(rates - par) * annuities for rates, annuities in moved])
    option_deltas = np.array([notionals @ _option_changes(model, each) for each in bumped])
    paid = np.linalg.lstsq(payer_deltas, -(book_deltas + option_deltas))[0]
    numbers = np.column_stack([par, paid, book_deltas, option_deltas]) + 0.0
    return tuple(HedgeSwap(str(t), *row) for t, row in zip(tenors, numbers.tolist(), strict=True))


def _option_changes(model: Model, curves: Curves) -> Floats:
    """What each quoted straddle or cap gains on nearby curves, at the same strikes and vols."""
    quoted, first = model.problem.instruments, model.problem.instruments.swaptions
    strikes = quoted.total(quoted.strike) / quoted.total(np.ones(len(quoted.strike)))
    strikes[:first] = np.nan
    moved = replace(quoted, curves=curves, stated_strikes=strikes)
    changes = moved.black(moved.vol_type, moved.vols)[0] - model.problem.targets

    # A swaption's quote is for the new forward, so its old strike is no longer at the money.
    fixed = quoted.swaps.annuity(model.curves.discounting)
    chances = model.solution.trial.prices.flow_gradient()[-len(fixed.due) :]
    if_paid = total_by(fixed.owner, fixed.value * chances, len(quoted.strike))
    payer_less_receiver = (moved.forward - quoted.forward) * (2 * if_paid - quoted.annuity)
    if model.cube:  # the strike then slides along the cube's smile, and not the Gaussian one
        moves = (moved.forward - quoted.forward)[:first]
        payer_less_receiver = -2 * model.problem.normal_vegas[:first] * _skews(model) * moves
    changes[:first] = 2 * changes[:first] + payer_less_receiver[:first]
    return changes


def _skews(model: Model) -> Floats:
    """The slope in the strike of each quoted swaption's normal vol, at the money."""

    def make() -> Floats:
        options = AtmOptions.of_cells(model.curves.convention, model.curves.today, model.vols.cells)
        strikes = model.problem.instruments.forward[: len(options.time), None] + [0, BASIS_POINT]
        return np.diff(desk_vols(model).marks_at(options, strikes).vols)[:, 0] / BASIS_POINT

    return model.once("skews", make)
