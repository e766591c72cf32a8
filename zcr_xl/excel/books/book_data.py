"""The quotes, settings and trades from which a live workbook is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

InputRows = Sequence[Sequence[object]]


@dataclass(frozen=True)
class MarketData:
    """One day's quotes. Each table has its header row."""

    valuation_date: date | None
    rates: InputRows
    vols: InputRows


@dataclass(frozen=True)
class BookData:
    title: str
    source: str  # where the quotes come from
    market: MarketData
    settings: Mapping[str, object]
    trades: Sequence[Mapping[str, object]] = ()
    fixings: InputRows = ()
    previous: MarketData | None = (
        None  # with one, the workbook has delta, scenarios and P&L explain
    )
    money_decimals: int = 0
    term_sheets: Sequence[Mapping[str, object]] = ()  # trades with a ?, to be solved
    smile: InputRows = ()  # with its header row
    correlations: InputRows = ()  # with none
