"""The PV that a trade is solved for."""

from zcr_xl.inputs.cells.cells import Cell
from zcr_xl.inputs.trades.term_cells import term_readers
from zcr_xl.trades.term_sheet import Amount


def read_target(cell: Cell) -> Amount:
    """It is written as a premium is: an amount, or a share of the notional such as 25bp."""
    target: Amount = term_readers(decimal_comma=False)["premium"](cell)
    return target
