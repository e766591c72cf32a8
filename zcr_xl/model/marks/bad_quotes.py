"""Setting aside the quotes of a cube that cannot be right."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zcr_xl.market.cube import SmileQuotes
from zcr_xl.market.quotes import VolType
from zcr_xl.model.marks.cube_vols import across_strikes
from zcr_xl.numerics.arrays import Floats

# Times the level that a quote's neighbours point to. Lognormal vols rightly soar at low strikes.
_ODD, _ODD_IF_LOGNORMAL = 1.5, 2.5
_ATM_GAP = 0.12  # of the vol at the money
_NEAR = 0.010001  # wings say where the money is only from quotes this near on both sides
_FEWEST, _NAMED = 4, 5


def cleaned(
    cells: Sequence[tuple[SmileQuotes, float]], vol_type: VolType, warnings: list[str]
) -> tuple[SmileQuotes, ...]:
    """Each cell comes with the vol at the money that its spreads are over."""
    sound, dropped, moved = [], list[str](), list[str]()
    highest = _ODD if vol_type.name == "normal" else _ODD_IF_LOGNORMAL
    for cell, atm in cells:
        offsets, vols = np.array(cell.offsets), atm + np.array(cell.spreads)
        is_sound = np.ones(len(vols), bool)
        while (odd := _oddest(offsets[is_sound], vols[is_sound], highest)) is not None:
            place = np.flatnonzero(is_sound)[odd]
            is_sound[place] = False
            where = f"{cell.name} at {1e4 * offsets[place]:+g} bp"
            dropped.append(f"{where} ({vol_type.show(vols[place])})")
        gap = _gap_at_the_money(offsets[is_sound], vols[is_sound], atm)
        if gap:
            moved.append(f"{cell.name} ({vol_type.show(atm)} against {vol_type.show(atm + gap)})")
        spreads = np.array(cell.spreads)[is_sound] - gap
        own = tuple(offsets[is_sound].tolist())
        sound.append(replace(cell, offsets=own, spreads=tuple(spreads.tolist())))
    if dropped:
        warnings.append(f"Smile: quotes far from their neighbours are left out: {_list(dropped)}.")
    if moved:
        warnings.append(
            "Smile: in these cells the vol at the money is far from what its own wings imply, so "
            f"the wings are moved to meet it: {_list(moved)}."
        )
    return tuple(sound)


def _list(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def _oddest(offsets: Floats, vols: Floats, highest: float) -> int | None:
    """A wrong quote makes its neighbours look odd too. It is the one that bends the smile most."""
    if len(vols) < _FEWEST:
        return None
    slopes, steps = np.diff(vols) / np.diff(offsets), np.diff(offsets)
    between = vols[:-2] + (vols[2:] - vols[:-2]) * steps[:-1] / (steps[:-1] + steps[1:])
    # At an end, a quote may either go on along the slope or level off.
    ends = vols[[1, -2]], vols[[1, -2]] + slopes[[1, -2]] * steps[[0, -1]] * [-1, 1]
    low, high = (np.insert(pick(*ends), 1, between) for pick in (np.minimum, np.maximum))
    odd = np.flatnonzero((vols > highest * high) | (vols * _ODD < low) | (vols <= 0)).tolist()

    def bends_without(place: int) -> float:
        rest = np.diff(np.delete(vols, place)) / np.diff(np.delete(offsets, place))
        return float(np.abs(np.diff(rest)).sum())

    return min(odd, key=bends_without, default=None)


def _gap_at_the_money(offsets: Floats, vols: Floats, atm: float) -> float:
    """What the wings imply less `atm`, where that is too much; otherwise zero."""
    near = offsets[np.abs(offsets) <= _NEAR]
    if len(offsets) < _FEWEST or not ((near < 0).any() and (near > 0).any()):
        return 0.0
    gap = float(across_strikes(offsets, vols, np.zeros(1))[0] - atm)
    return gap if abs(gap) > _ATM_GAP * atm else 0.0
