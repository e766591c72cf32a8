"""Tables with a row for each trade. One that failed has its message under `error`, and blanks."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from typing import TypeVar

import pandas as pd

from zcr_xl.measures.sensitivities import Greeks
from zcr_xl.measures.trade_results import BookResult, Failure, Figures, SolvedTerm, TradeResult
from zcr_xl.outputs.results import records, total_label

FIGURES = tuple(field.name for field in fields(Figures))
GREEKS = tuple(field.name for field in fields(Greeks))
_STATED = ("pv", "swap_pv", "option_pv", "std_error", "engine", "start", "end", "atm")
# Formulas count on the places of these columns, so a new one goes at the end.
_DETAILS = (
    *(*_STATED, "net_vega", "gross_vega", "warnings", "error"),
    *("adjustment", "premium_pv", "vega_std_error", *FIGURES, "description", "notes"),
)
_NOT_NUMBERS = {"engine", "start", "end", "dearest_notice", "kind"}
_NOT_NUMBERS |= {"warnings", "error", "description", "notes"}

RowValues = dict[str, object]
Result = TypeVar("Result", TradeResult, SolvedTerm)


def _cells(trade: TradeResult) -> RowValues:
    cells = {name: getattr(trade, name) for name in (*_STATED, "adjustment", "premium_pv")}
    if vega := trade.vega:
        cells |= {"net_vega": vega.net, "gross_vega": vega.gross, "vega_std_error": vega.std_error}
    cells |= asdict(trade.figures) | (asdict(trade.greeks) if trade.greeks else {})
    texts = {"warnings": trade.warnings, "notes": trade.notes, "description": [trade.description]}
    return cells | {name: " ".join(parts) or None for name, parts in texts.items()}


def _table(rows: Sequence[tuple[str, RowValues]], columns: Sequence[str]) -> pd.DataFrame:
    table = records("id", columns, ([name, *map(cells.get, columns)] for name, cells in rows))
    return table.astype({name: float for name in columns if name not in _NOT_NUMBERS})


def _rows(
    trades: Sequence[Result | Failure], cells: Callable[[Result], RowValues]
) -> list[tuple[str, RowValues]]:
    return [(t.id, {"error": t.error} if isinstance(t, Failure) else cells(t)) for t in trades]


def details(book: BookResult) -> pd.DataFrame:
    return _table(_rows(book.trades, _cells), _DETAILS)


def prices(book: BookResult) -> pd.DataFrame:
    """The PV of each trade with its standard error, and what a reader must know about it."""
    return _table(_rows(book.trades, _cells), ("pv", "std_error", "warnings", "error"))


def figures(book: BookResult) -> pd.DataFrame:
    """Of the details, just those in a trader's units."""
    return _table(_rows(book.trades, _cells), ("adjustment", *FIGURES, "description", "error"))


def full_terms(trades: Sequence[TradeResult]) -> pd.DataFrame:
    """Each term of each trade as it was taken, with the defaults filled in."""
    rows = ([trade.id, *term] for trade in trades for term in trade.full_terms)
    return records("id", ["term", "value"], rows)


def greeks(book: BookResult, totals: bool = False) -> pd.DataFrame:
    rows = _rows(book.trades, _cells)
    if totals and book.greeks:
        rows.append((total_label(len(book.failures)), asdict(book.greeks)))
    return _table(rows, (*GREEKS, "warnings", "error"))


def solved(trades: Sequence[SolvedTerm | Failure]) -> pd.DataFrame:
    def cells(trade: SolvedTerm) -> RowValues:
        return asdict(trade) | {"warnings": " ".join(trade.warnings) or None}

    return _table(_rows(trades, cells), ("value", "kind", "std_error", "pv", "warnings", "error"))
