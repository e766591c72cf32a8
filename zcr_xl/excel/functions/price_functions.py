"""The functions that value trades."""

from collections.abc import Iterable, Sequence
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.cell_rows import CellRows, require_priced, rows_of, summed_rows
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.pricing_request import PricingRequest
from zcr_xl.excel.functions.refusals import LONGEST_TEXT, marked
from zcr_xl.inputs.cells.cell_block import CellBlock, read_one
from zcr_xl.inputs.cells.words import one_of
from zcr_xl.inputs.trades.target import read_target
from zcr_xl.measures.solve import solve_book
from zcr_xl.measures.trade_results import Failure
from zcr_xl.numerics.watch import report
from zcr_xl.outputs import results, trade_tables


@worksheet_function()
def ZcrPrice(model: object, trades: object, options: object = None) -> float | CellRows:
    """The present value of a trade, or a column of them for several trades.

    The column lines up with the rows of `trades`, blank rows included. A trade that fails shows
    an error in its own row, and the others are priced. `ZcrDetails` has the standard errors and
    the warnings.
    """
    request = PricingRequest.read(model, trades, options)
    trades = request.assess(risk=False).trades
    return _beside_trades(
        request, [each if isinstance(each, Failure) else each.pv for each in trades]
    )


def _beside_trades(request: PricingRequest, numbers: Sequence[float | Failure]) -> float | CellRows:
    """One trade's number, or a column that lines up with the rows of the trades."""
    offsets = request.trades.offsets
    if offsets == (0,):
        if isinstance(numbers[0], Failure):
            raise ZcrError(numbers[0].error)
        return numbers[0]
    column: CellRows = [[None] for _ in range(offsets[-1] + 1)]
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
) -> float | CellRows:
    """The value of the ? in a coupon formula that gives the target PV. A rate is a decimal.

    A rate is looked for from -25% to 50%, and a gearing from -100 to 100. If no value gives the
    target, or several do, the cell shows an error and `ZcrWhy` says which.
    """
    request = PricingRequest.read(model, trade, options, show=one_of(("value", "details")))
    wanted = read_one("target", target, read_target) if CellBlock.of("target", target).rows else 0.0
    progress = partial(report, "Solving")
    solved = solve_book(
        request.model.build(), request.trades.trades, wanted, request.settings, progress
    )
    if request.options.get("show") == "details":
        return rows_of(trade_tables.solved(solved))
    return _beside_trades(
        request, [each if isinstance(each, Failure) else each.value for each in solved]
    )


@worksheet_function(
    options="Settings; show=figures for the trader's units alone, or show=terms for the full terms."
)
def ZcrDetails(model: object, trades: object, options: object = None) -> CellRows:
    """A row for each trade: its values, vega and warnings, its premium in bp, and what was booked.

    A trade that fails has its message in the column `error`. Under the table come warnings too
    long for their cell, and notes on how the trades were read. `show=terms` lists each term as it
    was taken, with the defaults filled in.
    """
    request = PricingRequest.read(model, trades, options, show=one_of(("all", "figures", "terms")))
    book = request.assess(details=True)
    if request.options.get("show") == "figures":
        return rows_of(trade_tables.figures(book))
    if request.options.get("show") == "terms":
        table = trade_tables.full_terms(require_priced(book).priced)
        return summed_rows(table, book.failures, len(book.trades))
    warnings = _too_long_for_a_cell(trade.warnings for trade in book.priced)
    notes = [*_too_long_for_a_cell(trade.notes for trade in book.priced), *request.trades.notes]
    remarks = [("Warning", text) for text in warnings] + [("Note", text) for text in notes]
    table = trade_tables.details(book)
    gap = [None] * list(table.columns).index("warnings")
    return rows_of(table, [[label, *gap, text] for label, text in remarks])


def _too_long_for_a_cell(messages_by_trade: Iterable[Sequence[str]]) -> list[str]:
    """The messages of those trades that have more than one cell can show, each given once."""
    too_long = (texts for texts in messages_by_trade if len(" ".join(texts)) > LONGEST_TEXT)
    return list(dict.fromkeys(text for texts in too_long for text in texts))


@worksheet_function(options="Settings, and show=periods for one trade's value by swap period.")
def ZcrCashflows(model: object, trades: object, options: object = None) -> CellRows:
    """Each unpaid period of each leg: dates, accrual, expected coupon, and swap and option value.

    `show=periods` adds up both legs of one trade by swap period.
    """
    request = PricingRequest.read(model, trades, options, show=one_of(("flows", "periods")))
    by_period = request.options.get("show") == "periods"
    if by_period and len(request.trades.trades) > 1:
        raise ZcrError("Options show: periods is for one trade. Give one, or use show=flows.")
    book = require_priced(request.assess(periods=True))
    table = results.period_values(book.priced[0]) if by_period else results.cashflows(book.priced)
    return summed_rows(table, book.failures, len(book.trades))


@worksheet_function()
def ZcrExercise(model: object, trades: object, options: object = None) -> CellRows:
    """The risk-neutral probability of exercise on each date that is still open."""
    book = require_priced(PricingRequest.read(model, trades, options).assess(periods=True))
    return summed_rows(results.exercises(book.priced), book.failures, len(book.trades))
