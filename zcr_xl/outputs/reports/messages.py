"""The failures, warnings and notes of a report, for its sheets and for the terminal."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

from zcr_xl.measures.market_moves import Explain
from zcr_xl.measures.trade_results import Failure, SolvedTerm, TradeResult
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.sheets.display import counted, some_of

AnyResult = TradeResult | Explain | SolvedTerm | Failure

FAILED, WARNING, NOTE = "Failed", "Warning", "Note"


@dataclass(frozen=True)
class Message:
    """One message, and the trades that it is about, if any."""

    kind: str
    text: str
    trades: tuple[str, ...] = ()
    positions: tuple[int, ...] = ()  # of those trades in the book, because ids may repeat

    def __str__(self) -> str:
        if not self.trades:
            return self.text
        noun = "Trade" if len(self.trades) == 1 else "Trades"
        return f"{noun} {some_of(list(self.trades))}: {self.text}"


def without_id(trade_id: str, message: str) -> str:
    return message.removeprefix(f"Trade {trade_id}: ").removeprefix(f"Trade {trade_id}, ")


def trade_messages(trades: Sequence[AnyResult], known: Container[str]) -> list[Message]:
    """The failures, then the warnings that are not `known`. A shared warning is given once."""

    def about(kind: str, text: str, positions: list[int]) -> Message:
        ids = tuple(trades[position].id for position in positions)
        return Message(kind, text, ids, tuple(positions))

    failures = []
    shared: dict[str, list[int]] = {}
    for position, trade in enumerate(trades):
        if isinstance(trade, Failure):
            failures.append(about(FAILED, without_id(trade.id, trade.error), [position]))
        else:
            for warning in trade.warnings:
                shared.setdefault(without_id(trade.id, warning), []).append(position)
    warnings = [about(WARNING, text, shared[text]) for text in shared if text not in known]
    return failures + warnings


def trade_notes(trades: Sequence[TradeResult]) -> list[Message]:
    """The trades' own notes, each given once."""
    shared: dict[str, list[str]] = {}
    for trade in trades:
        for text in trade.notes:
            shared.setdefault(text, []).append(trade.id)
    return [Message(NOTE, text, tuple(ids)) for text, ids in shared.items()]


def _about_no_trade(kind: str, texts: Iterable[str]) -> list[Message]:
    return [Message(kind, text) for text in dict.fromkeys(texts)]


def report_messages(report: Report) -> list[Message]:
    """Every message but the trades' own notes. Those that bear on all numbers come first."""
    return [
        *_about_no_trade(WARNING, report.model.warnings),
        *trade_messages(report.result.trades, report.model.warnings),
        *trade_messages(report.solved, report.model.warnings),
        *_about_no_trade(WARNING, _scenario_warnings(report)),
        *_about_no_trade(NOTE, report.book.notes),
    ]


def _scenario_warnings(report: Report) -> list[str]:
    """Why each scenario was refused, and the warnings that it has and the base case lacks."""
    return [
        f"Scenario with rates {run.rate_shift} and vols {run.vol_shift}: {text}"
        for run in report.scenarios
        for text in (run.error, *run.warnings)
        if text
    ]


def comparison_messages(comparison: Comparison) -> list[Message]:
    reports = {"Before": comparison.before, "After": comparison.after}
    markets = [f"{when}: {text}" for when in reports for text in reports[when].model.warnings]
    notes = [f"{when}: {text}" for when in reports for text in reports[when].book.notes]
    return [
        *_about_no_trade(WARNING, (*comparison.warnings, *markets)),
        *trade_messages(comparison.trades, markets),
        *_about_no_trade(NOTE, notes),
    ]


def left_out(failures: Sequence[Failure]) -> str:
    names = some_of([failure.id for failure in failures])
    return f"All totals leave out {counted(len(failures), 'failed trade')}: {names}."
