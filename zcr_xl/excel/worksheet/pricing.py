"""The functions that value trades."""

from zcr_xl.errors import ZcrError
from zcr_xl.excel.failures import LONGEST_TEXT, marked
from zcr_xl.excel.worksheet.job import Job
from zcr_xl.excel.worksheet.output import Rows, require_some, rows_of, summed
from zcr_xl.excel.worksheet.spec import worksheet_function
from zcr_xl.risk.results import Failure
from zcr_xl.tables import results
from zcr_xl.tables.reader.words import one_of


@worksheet_function()
def ZcrPrice(model: object, trades: object, options: object = None) -> float | Rows:
    """The present value of a trade, or a column of them for several trades.

    The column lines up with the rows of `trades`, blank rows included. A trade that fails shows
    an error in its own row, and the others are priced. `ZcrDetails` has the standard errors and
    the warnings.
    """
    job = Job.read(model, trades, options)
    book, offsets = job.assess(risk=False), job.trades.offsets
    if offsets == (0,):
        return require_some(book).pv
    column: Rows = [[None] for _ in range(offsets[-1] + 1)]
    for offset, trade in zip(offsets, book.trades, strict=True):
        column[offset] = [marked(trade.error) if isinstance(trade, Failure) else trade.pv]
    return column


@worksheet_function()
def ZcrDetails(model: object, trades: object, options: object = None) -> Rows:
    """A row for each trade: swap and option PV, standard error, engine, vega and warnings.

    A trade that fails has its message in the last column. Under the table come warnings too long
    for their cell, and notes on how the trades were read.
    """
    job = Job.read(model, trades, options)
    book = job.assess()
    long = [trade for trade in book.priced if len(" ".join(trade.warnings)) > LONGEST_TEXT]
    warnings = dict.fromkeys(warning for trade in long for warning in trade.warnings)
    remarks = [("Warning", text) for text in warnings] + [("Note", n) for n in job.trades.notes]
    table = results.details(book)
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
