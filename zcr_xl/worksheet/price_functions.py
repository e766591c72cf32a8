"""The functions that value trades."""

from collections.abc import Sequence
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.numerics.watch import report
from zcr_xl.risk.solve import solve_book
from zcr_xl.risk.trade_results import Failure
from zcr_xl.tables import results, trade_tables
from zcr_xl.tables.reader.block import Block, read_one
from zcr_xl.tables.reader.target import read_target
from zcr_xl.tables.reader.words import one_of
from zcr_xl.worksheet.cell_rows import Rows, require_some, rows_of, summed
from zcr_xl.worksheet.declaration import worksheet_function
from zcr_xl.worksheet.pricing_request import Job
from zcr_xl.worksheet.refusals import LONGEST_TEXT, marked


@worksheet_function()
def ZcrPrice(model: object, trades: object, options: object = None) -> float | Rows:
    """The present value of a trade, or a column of them for several trades.

    The column lines up with the rows of `trades`, blank rows included. A trade that fails shows
    an error in its own row, and the others are priced. `ZcrDetails` has the standard errors and
    the warnings.
    """
    job = Job.read(model, trades, options)
    trades = job.assess(risk=False).trades
    return _beside_trades(job, [t if isinstance(t, Failure) else t.pv for t in trades])


def _beside_trades(job: Job, numbers: Sequence[float | Failure]) -> float | Rows:
    """One trade's number, or a column that lines up with the rows of the trades."""
    offsets = job.trades.offsets
    if offsets == (0,):
        if isinstance(numbers[0], Failure):
            raise ZcrError(numbers[0].error)
        return numbers[0]
    column: Rows = [[None] for _ in range(offsets[-1] + 1)]
    for offset, number in zip(offsets, numbers, strict=True):
        column[offset] = [marked(number.error) if isinstance(number, Failure) else number]
    return column


@worksheet_function(
    trade="A trade with a ? in a coupon, as in SOFR + ?: its handle, or its terms with their "
    "header. Several give a column.",
    target="The PV to reach: an amount, or a share of the notional such as 25bp. By default 0.",
    options="Settings, and show=details for a table with standard errors and warnings.",
)
def ZcrSolve(
    model: object, trade: object, target: object = None, options: object = None
) -> float | Rows:
    """The value of the ? in a coupon formula that gives the target PV. A rate is a decimal.

    A rate is looked for from -25% to 50%, and a gearing from -100 to 100. If no value gives the
    target, or several do, the cell shows an error and `ZcrWhy` says which.
    """
    job = Job.read(model, trade, options, show=one_of(("value", "details")))
    wanted = read_one("target", target, read_target) if Block.of("target", target).rows else 0.0
    progress = partial(report, "Solving")
    solved = solve_book(job.model.build(), job.trades.trades, wanted, job.settings, progress)
    if job.options.get("show") == "details":
        return rows_of(trade_tables.solved(solved))
    return _beside_trades(job, [s if isinstance(s, Failure) else s.value for s in solved])


@worksheet_function(
    options="Settings; show=figures for the trader's units alone, or show=terms for the full terms."
)
def ZcrDetails(model: object, trades: object, options: object = None) -> Rows:
    """A row for each trade: its values, vega and warnings, its premium in bp, and what was booked.

    A trade that fails has its message in the column `error`. Under the table come warnings too
    long for their cell, and notes on how the trades were read. `show=terms` lists each term as it
    was taken, with the defaults filled in.
    """
    job = Job.read(model, trades, options, show=one_of(("all", "figures", "terms")))
    book = job.assess(details=True)
    if job.options.get("show") == "figures":
        return rows_of(trade_tables.figures(book))
    if job.options.get("show") == "terms":
        table = trade_tables.full_terms(require_some(book).priced)
        return summed(table, book.failures, len(book.trades))
    long = [trade for trade in book.priced if len(" ".join(trade.warnings)) > LONGEST_TEXT]
    warnings = dict.fromkeys(warning for trade in long for warning in trade.warnings)
    long = [trade for trade in book.priced if len(" ".join(trade.notes)) > LONGEST_TEXT]
    notes = [*dict.fromkeys(note for trade in long for note in trade.notes), *job.trades.notes]
    remarks = [("Warning", text) for text in warnings] + [("Note", text) for text in notes]
    table = trade_tables.details(book)
    gap = [None] * list(table.columns).index("warnings")
    return rows_of(table, [[label, *gap, text] for label, text in remarks])


@worksheet_function(options="Settings, and show=periods for one trade's value by swap period.")
def ZcrCashflows(model: object, trades: object, options: object = None) -> Rows:
    """Each unpaid period of each leg: dates, accrual, expected coupon, and swap and option value.

    `show=periods` adds up both legs of one trade by swap period.
    """
    job = Job.read(model, trades, options, show=one_of(("flows", "periods")))
    by_period = job.options.get("show") == "periods"
    if by_period and len(job.trades.trades) > 1:
        raise ZcrError("Options show: periods is for one trade. Give one, or use show=flows.")
    book = require_some(job.assess(periods=True))
    table = results.period_values(book.priced[0]) if by_period else results.cashflows(book.priced)
    return summed(table, book.failures, len(book.trades))


@worksheet_function()
def ZcrExercise(model: object, trades: object, options: object = None) -> Rows:
    """The risk-neutral probability of exercise on each date that is still open."""
    book = require_some(Job.read(model, trades, options).assess(periods=True))
    return summed(results.exercises(book.priced), book.failures, len(book.trades))
