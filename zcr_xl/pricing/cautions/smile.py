"""Where a price leans on a part of the cube that the model misses, or that is not quoted."""

from collections.abc import Iterator

import numpy as np

from zcr_xl.model.smile.fit import GOOD_BP, SmileFit
from zcr_xl.numerics.arrays import Bools, Floats
from zcr_xl.pricing.valuation import Valuation

_MATTERS = 0.25  # the share of a trade's vega from which some cells or strikes matter to it


def smile_warnings(valuation: Valuation) -> Iterator[str]:
    model, anchoring, fit = valuation.model, valuation.anchoring, valuation.model.smile_fit
    assert fit is not None
    holdings = anchoring.holdings if anchoring else []
    gross = sum(np.abs(weights).sum() for weights, _ in holdings)
    if not gross:
        yield from fit.warnings if valuation.unit_value.engine != "closed_form" else ()
        return
    by_cell, beyond_quotes = np.zeros(len(fit.cube.cells)), 0.0
    for weights, held in holdings:
        vega_shares, options = np.abs(weights) / gross, held.options
        by_cell += vega_shares.sum(axis=1) @ model.cube_vols.cell_weights(
            options.time, options.tenor
        )
        beyond_quotes += vega_shares[_is_beyond_quotes(fit, held.offsets)].sum()
    if valuation.unit_value.engine != "closed_form":
        yield from _missed_cells(fit, by_cell)
    yield from _negative_butterflies(fit, by_cell)
    if model.settings.smile == "auto" and beyond_quotes > _MATTERS:
        low, high = _quoted_offsets(fit)
        yield (
            f"It depends on strikes past those quoted, {1e4 * low:+g} to {1e4 * high:+g} bp from "
            "the forward: the smile's wings are extrapolated."
        )


def _missed_cells(fit: SmileFit, by_cell: Floats) -> Iterator[str]:
    """`by_cell` is the share of the trade's vega that lies in each cell of the cube."""
    misses = by_cell * fit.by_cell_bp
    if misses.sum() > GOOD_BP:
        worst = int(misses.argmax())
        yield (
            f"It leans on smiles that the model misses by {misses.sum():.1f} bp RMS, such as "
            f"{fit.cube.cells[worst].name} by {fit.by_cell_bp[worst]:.1f}. Anchoring makes that "
            "good only to first order."
        )


def _negative_butterflies(fit: SmileFit, by_cell: Floats) -> Iterator[str]:
    doubtful = by_cell * fit.negative_butterflies.any(axis=1)
    if doubtful.sum() > _MATTERS:
        yield (
            "It leans on smiles that give a butterfly a negative price, such as "
            f"{fit.cube.cells[int(doubtful.argmax())].name}. Check those quotes."
        )


def _quoted_offsets(fit: SmileFit) -> tuple[float, float]:
    return min(fit.cube.offsets[0], 0.0), max(fit.cube.offsets[-1], 0.0)


def _is_beyond_quotes(fit: SmileFit, offsets: Floats) -> Bools:
    low, high = _quoted_offsets(fit)
    return (offsets < low - 1e-6) | (offsets > high + 1e-6)
