"""A Bermudan is worth at least its dearest European, which has the desk's own vol.

Far from the money the two are close, and a simulation's error or the gap that its anchors leave
could put them in the wrong order.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zcr_xl.market.swaps import forwards_and_annuities
from zcr_xl.model.closed_form.atm_options import AtmOptions
from zcr_xl.model.closed_form.bachelier import time_value
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.anchoring.anchoring import Anchored
from zcr_xl.pricing.anchoring.anchors import own_anchors
from zcr_xl.pricing.anchoring.strikes import exercise_offsets
from zcr_xl.trades.projection.projected import ProjectedTrade

_MOST_GUESSED, _MOST_PRICED = 24, 3
_GUESS_ERROR = 0.1  # of a European's time value


def at_least_european(
    model: Model,
    trade: ProjectedTrade,
    found: Anchored,
    anchored: Callable[[ProjectedTrade], Anchored],
) -> Anchored:
    """The callable's valuation, or else that of its best single exercise if that is dearer."""
    rights, best, best_place = trade.option, found, None
    if not trade.is_plain or len(rights.dates) < 2 or model.dynamics.on_lattice:
        return found
    for place in _contenders(model, trade, abs(found[0].option)):
        single = trade.with_exercises(slice(place, place + 1))
        european = anchored(replace(single, has_closed_form=True))
        if abs(european[0].option) > abs(best[0].option):
            best, best_place = european, place
    value, anchoring = best
    if best_place is None or value.gradient is None:
        return found
    odds = np.zeros(len(rights.dates))
    odds[best_place] = value.gradient.odds()[0]
    gradient = replace(value.gradient, odds=odds.copy)
    return replace(found[0], pv=value.pv, option=value.option, gradient=gradient), anchoring


def _contenders(model: Model, trade: ProjectedTrade, to_beat: float) -> list[int]:
    """The exercises whose Europeans may be worth more, by Bachelier's formula."""
    count = len(trade.option.dates)
    guesses = _guesses(model, trade, np.linspace(0, count - 1, min(count, _MOST_GUESSED)))
    if count > _MOST_GUESSED and guesses and max(guesses.values()) > to_beat:
        best, reach = max(guesses, key=guesses.__getitem__), count // _MOST_GUESSED + 1
        guesses = _guesses(
            model, trade, np.arange(best - reach, best + reach + 1.0).clip(0, count - 1)
        )
    dearest = sorted(guesses, key=guesses.__getitem__, reverse=True)[:_MOST_PRICED]
    return [place for place in dearest if guesses[place] > to_beat]


def _guesses(model: Model, trade: ProjectedTrade, places: Floats) -> dict[int, float]:
    """The most that the Europeans at these places may be worth, for those that the desk marks."""
    anchors = {
        place: own
        for place in places.astype(int).tolist()
        if (own := own_anchors(trade.with_exercises(slice(place, place + 1)), model.curves))
    }
    if not anchors:
        return {}
    options, desk = AtmOptions.join(list(anchors.values())), desk_vols(model)
    some = trade.with_exercises(np.array(list(anchors)))
    offsets, annuities = exercise_offsets(some)
    forwards = forwards_and_annuities(model.curves, options.swaps)[0]
    vols = desk.marks_at(options, (forwards + offsets)[:, None]).vols[:, 0]
    waiting = annuities * np.nan_to_num(time_value(offsets, vols * np.sqrt(options.time)))
    worth = some.option.sign * (some.option.takes_flow @ some.linear_flows.value)
    return dict(zip(anchors, (worth.clip(0) + (1 + _GUESS_ERROR) * waiting).tolist(), strict=True))
