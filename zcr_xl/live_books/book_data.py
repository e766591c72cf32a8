"""What one workbook holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

Rows = Sequence[Sequence[object]]


@dataclass(frozen=True)
class Market:
    """Quotes, each table with its header row."""

    valuation_date: date | None
    rates: Rows
    vols: Rows


@dataclass(frozen=True)
class Content:
    title: str
    source: str  # where the quotes come from
    market: Market
    settings: Mapping[str, object]
    trades: Sequence[Mapping[str, object]] = ()
    fixings: Rows = ()
    previous: Market | None = None  # with one, the workbook has delta, scenarios and P&L explain
    decimals: int = 0  # of money
    term_sheets: Sequence[Mapping[str, object]] = ()  # trades with a ?, to be solved
    smile: Rows = ()  # with its header row
