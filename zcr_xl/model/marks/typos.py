"""Spotting a vol that was probably mistyped."""

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import VolMatrix
from zcr_xl.numerics.arrays import Floats

_SUSPECT, _REFUSED = 1.6, 4.0  # times the neighbours' level, or that fraction of it


def on_grid(matrix: VolMatrix, by_quote: Floats) -> Floats:
    """Values of the quoted cells laid out like the matrix, with NaN in its holes."""
    grid = np.full((len(matrix.expiries), len(matrix.tenors)), np.nan)
    rows, columns, _ = zip(*matrix.quoted, strict=True)
    grid[rows, columns] = by_quote[: len(rows)]
    return grid


def check_for_typos(matrix: VolMatrix, normal_vols: Floats, *, refuse: bool) -> list[str]:
    """Warns of cells that stand out from all their neighbours, and refuses the worst.

    A cell must stand out both as quoted and in normal terms: near a zero forward a lognormal vol
    is rightly huge.
    """
    quoted = on_grid(matrix, np.array([vol for *_, vol in matrix.quoted]))
    (ratio, level), (normal, _) = (
        _against_neighbours(matrix, grid) for grid in (quoted, on_grid(matrix, normal_vols))
    )
    # A huge lognormal vol saturates the price, so in normal terms it stands out far less.
    times_off = np.where(normal >= _SUSPECT, ratio, 1.0)
    warnings = []
    for place in np.argsort(-times_off, axis=None)[: np.count_nonzero(times_off >= _SUSPECT)][:5]:
        row, column = divmod(int(place), times_off.shape[1])
        show = matrix.vol_type.show
        text = (
            f"Vols {matrix.cell_name(row, column)}: {show(quoted[row, column])} stands out from "
            f"its neighbours, near {show(level[row, column])}, and may be a typing error."
        )
        if refuse and times_off[row, column] >= _REFUSED:
            raise ZcrError(f"{text} Correct it, leave it blank, or set vol_check=no.")
        warnings.append(text)
    return warnings


def _against_neighbours(matrix: VolMatrix, grid: Floats) -> tuple[Floats, Floats]:
    """Returns how many times each cell is off the median of its neighbours, and that median."""
    order = np.ix_(
        np.argsort([label.tenor.years for label in matrix.expiries]),
        np.argsort([label.tenor.years for label in matrix.tenors]),
    )
    padded = np.pad(grid[order], 1, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).reshape(*grid.shape, 9)
    around = np.sort(np.delete(windows, 4, axis=2), axis=2)  # NaN sorts last
    count = np.count_nonzero(~np.isnan(around), axis=2)
    low, high = (
        np.take_along_axis(around, middle[..., None], axis=2)[..., 0]
        for middle in ((count - 1) // 2, count // 2)
    )
    ratio, level = np.ones(grid.shape), np.empty(grid.shape)
    beyond = np.maximum(grid[order] / high, low / grid[order])
    ratio[order], level[order] = np.where((count >= 2) & (beyond > 1), beyond, 1.0), low
    return ratio, level
