"""A P&L explain before any layout: one book's trades, from its market to another's."""

from collections import Counter
from dataclasses import dataclass

from zcr_xl.book.batch import explain_book
from zcr_xl.errors import about
from zcr_xl.inputs.book import Book
from zcr_xl.measures.results import BookResult
from zcr_xl.outputs.reports.analysis import Progress, Report, start_stage
from zcr_xl.outputs.sheets.display import some_of
from zcr_xl.trades.term_sheet import BadTrade, TermSheet


@dataclass(frozen=True, eq=False)
class Comparison:
    """The trades of one book, explained from its market to another's."""

    before: Report
    after: Report
    result: BookResult
    warnings: tuple[str, ...]


def compare(
    before: Book, after: Book, sources: tuple[str, str], progress: Progress | None = None
) -> Comparison:
    """Explain the change in value of the earlier book's trades."""
    reports = []
    for book, source in zip((before, after), sources, strict=True):
        with about(source):
            reports.append(Report.of(book, source, progress))
    return compare_calibrated(*reports, progress=progress)


def compare_calibrated(
    before: Report, after: Report, *, progress: Progress | None = None
) -> Comparison:
    book, steps = before.book, start_stage(progress, "Explaining")
    result = explain_book(before.model, after.model, book.trades, book.settings, steps)
    return Comparison(before, after, result, _trade_changes(book, after.book))


def _by_id(book: Book) -> dict[str, Counter[TermSheet | BadTrade]]:
    """The book's trades by id. Several trades may have the same one."""
    found: dict[str, Counter[TermSheet | BadTrade]] = {}
    for trade in book.trades:
        found.setdefault(trade.id, Counter())[trade] += 1
    return found


def _trade_changes(before: Book, after: Book) -> tuple[str, ...]:
    """Warnings for trades that the later book adds, drops or amends, if it has trades at all."""
    if not after.trades:
        return ()
    old, new = _by_id(before), _by_id(after)
    changes = {
        "Only in the later book, and left out": [name for name in new if name not in old],
        "Not in the later book, and explained as if still held": [
            name for name in old if name not in new
        ],
        "Amended in the later book, and explained on their earlier terms": [
            name for name in old if new.get(name, old[name]) != old[name]
        ],
    }
    return tuple(f"{what}: {some_of(names)}." for what, names in changes.items() if names)
