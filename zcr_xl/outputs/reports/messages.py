"""The failures, warnings and notes of a report, for its sheets and for the terminal."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import BookResult, Failure, TradeResult
from zcr_xl.measures.table import in_words
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.sheets.display import counted, some_of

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


def trade_messages(result: BookResult, known: Container[str]) -> list[Message]:
    """The failures, then the warnings that are not `known`, by the money at stake.

    A warning that trades share is given once, with all their money.
    """

    def about(kind: str, text: str, positions: list[int]) -> Message:
        ids = tuple(result.trades[position].id for position in positions)
        return Message(kind, text, ids, tuple(positions))

    failures = []
    shared: dict[str, list[int]] = {}
    stakes: dict[str, float] = {}
    for position, trade in enumerate(result.trades):
        failures += [about(FAILED, text, [position]) for text in _failures(trade)]
        for caution in () if isinstance(trade, Failure) else trade.cautions:
            text = without_id(trade.id, caution.text)
            if caution.is_warning and text not in known:
                shared.setdefault(text, []).append(position)
                stakes[text] = stakes.get(text, 0.0) + (caution.stake or 0.0)
    by_stake = sorted(shared, key=lambda text: -stakes[text])
    return failures + [about(WARNING, text, shared[text]) for text in by_stake]


def _failures(trade: TradeResult | Failure) -> list[str]:
    """Why the trade failed, or each reason why some of its measures did."""
    if isinstance(trade, Failure):
        return [without_id(trade.id, trade.error)]
    names: dict[str, list[str]] = {}
    for name, failure in trade.failures.items():
        names.setdefault(without_id(trade.id, failure.error), []).append(in_words(name).lower())
    return [f"it is priced, but has no {' or '.join(names[why])}: {why}" for why in names]


def trade_notes(result: BookResult) -> list[Message]:
    """The trades' own notes, each given once."""
    shared: dict[str, list[str]] = {}
    for trade in result.priced:
        for text in trade.notes:
            shared.setdefault(text, []).append(trade.id)
    return [Message(NOTE, text, tuple(ids)) for text, ids in shared.items()]


def _about_no_trade(kind: str, texts: Iterable[str]) -> list[Message]:
    return [Message(kind, text) for text in dict.fromkeys(texts)]


def report_messages(report: Report) -> list[Message]:
    """Every message but the trades' own notes. Those that bear on all numbers come first."""
    return [
        *_about_no_trade(WARNING, report.model.warnings),
        *trade_messages(report.result, report.model.warnings),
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
        *trade_messages(comparison.result, markets),
        *_about_no_trade(NOTE, notes),
    ]


def left_out(result: BookResult, *measures: Measure[Any]) -> str:
    """What the totals leave out, with those of these measures. It is empty if they are whole."""
    missing = {"All totals leave": [failure.id for failure in result.failures]}
    missing |= {f"The {each.title.lower()} total leaves": result.lacking(each) for each in measures}
    return " ".join(
        f"{totals} out {counted(len(ids), 'failed trade')}: {some_of(ids)}."
        for totals, ids in missing.items()
        if ids
    )
