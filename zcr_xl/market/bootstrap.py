"""One curve that reprices each of its quotes exactly."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.contracts import Contract, QuotedContract
from zcr_xl.market.conventions import Convention
from zcr_xl.market.flows import Curve, Flows, Swaps
from zcr_xl.market.interpolation import weights
from zcr_xl.market.quotes import RateQuote
from zcr_xl.numerics.arrays import Floats, Ints

_ROUNDS = 40
_PRICE_TOLERANCE = 1e-13
_STRANGE_JUMP = 0.05  # between neighbouring forward rates


class BootstrappedCurve(NamedTuple):
    curve: Curve
    order: Ints  # for each pillar, the place of its quote among the quotes


@lru_cache(maxsize=64)
def _as_swaps(today: date, convention: Convention, contracts: tuple[Contract, ...]) -> Swaps:
    return Swaps.join([contract.as_swaps(today, convention) for contract in contracts])


@lru_cache(maxsize=6)  # a move in the swap rates leaves the discount curve as it is
def bootstrap(
    today: date,
    convention: Convention,
    quoted: tuple[QuotedContract, ...],
    discounting: Curve | None,
) -> BootstrappedCurve:
    """The curve with a pillar at each contract's last payment.

    It projects the contracts' floating rates. If `discounting` is None, it discounts them too.
    """
    swaps = _as_swaps(today, convention, tuple(each.contract for each in quoted))
    ends = np.zeros(swaps.count)
    np.maximum.at(ends, swaps.fixed_owner, swaps.fixed_pay)
    order = np.argsort(ends, kind="stable")
    pillars, in_order = np.append(0.0, ends[order]), [quoted[place] for place in order]
    for clash in np.flatnonzero(np.diff(pillars) <= 0).tolist():
        raise ZcrError(
            f"Rates {in_order[clash].quote.name}: it ends no later than "
            f"{in_order[clash - 1].quote.name}. Keep one of them."
        )
    guesses = [
        -time * each.quote.rate if each.log_discount is None else each.log_discount
        for time, each in zip(pillars[1:], in_order, strict=True)
    ]
    curve = Curve(pillars, np.append(0.0, guesses), convention.interpolation)
    if any(each.log_discount is None for each in quoted):
        curve = _repricing(curve, swaps, quoted, discounting)
    return BootstrappedCurve(curve, order)


def _repricing(
    curve: Curve, swaps: Swaps, quoted: tuple[QuotedContract, ...], discounting: Curve | None
) -> Curve:
    """Newton's method on the log discount factors at the pillars."""
    count, rates = swaps.count, np.array([each.rate for each in quoted])
    weights_at = weights(curve.interpolation, curve.times)

    def jacobian(flows: Flows) -> Floats:
        """The derivatives of each contract's flows in the pillars' logs, (contracts, pillars)."""
        by_owner = np.zeros((count, len(flows.due)))
        by_owner[flows.owner, np.arange(len(flows.due))] = flows.value
        return (by_owner @ weights_at(flows.due))[:, 1:]

    for _ in range(_ROUNDS):
        discount = discounting or curve
        annuity = swaps.annuity(discount)
        flows = Flows.join([swaps.floating(discount, curve), annuity.scaled(-rates)])
        errors = flows.totals(count)
        if discounting is not None:  # then only the projected growth depends on this curve
            grown = flows.value[: len(swaps.float_start)]
            owner = swaps.float_owner
            ends = [Flows(owner, swaps.float_start, grown), Flows(owner, swaps.float_end, -grown)]
            flows = Flows.join(ends)
        if np.abs(errors).max() < _PRICE_TOLERANCE:
            return curve
        step = np.linalg.lstsq(jacobian(flows), -errors)[0].clip(-1, 1)
        curve = Curve(curve.times, curve.logs + np.append(0.0, step), curve.interpolation)
    worst = quoted[int(np.argmax(np.abs(errors) > 1e-3 * np.abs(errors).max()))].quote
    raise ZcrError(
        f"Rates {worst.name}: no curve reprices {worst.rate:.4%} together with the shorter rates. "
        "Check it and its neighbours for a typing error."
    )


def strange_forwards(built: BootstrappedCurve, quotes: list[RateQuote]) -> list[str]:
    """A warning at the first quote that makes the forward rate leap."""
    forwards = -np.diff(built.curve.logs) / np.diff(built.curve.times)
    for i in np.flatnonzero(np.abs(np.diff(forwards)) > _STRANGE_JUMP):
        quote = quotes[built.order[i + 1]]
        return [
            f"Rates {quote.name}: {quote.rate:.3%} makes the forward rate jump from "
            f"{forwards[i]:.2%} to {forwards[i + 1]:.2%}. Check it for a typing error."
        ]
    return []
