"""Trades as they are typed into cells."""

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.trades.table import read_trades
from zcr_xl.trades.term_sheet import BadTrade

SWAP = {"id": "a", "notional": "1m", "start": "spot", "end": "5Y", "pay": "3%", "receive": "SOFR"}


def typed(row=SWAP, **changes):
    """The terms of a row with these cells changed. A row that is refused raises its message."""
    (terms,) = read_trades([row | changes]).trades
    if isinstance(terms, BadTrade):
        raise ZcrError(terms.error)
    return terms
