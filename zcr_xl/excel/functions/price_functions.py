"""The functions that value trades."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from zcr_xl.book.batch import solve_book
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.cell_rows import CellRows, rows_of, summed_rows
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.pricing_request import PricingRequest
from zcr_xl.excel.functions.refusals import LONGEST_TEXT, marked
from zcr_xl.inputs.cells.cell_block import CellBlock, read_one
from zcr_xl.inputs.cells.words import one_of
from zcr_xl.inputs.trades.target import read_target
from zcr_xl.measures.cashflows import CASHFLOWS, period_table
from zcr_xl.measures.details import DETAILS, FIGURES, terms_table
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import Failure, Results
from zcr_xl.measures.solve import solved_table, solved_terms
from zcr_xl.numerics.watch import report


@worksheet_function()
def ZcrPrice(model: object, trades: object, options: object = None) -> float | CellRows:
    """The present value of a trade, or a column of them for several trades.

    The column lines up with the rows of `trades`, blank rows included. A trade that fails shows
    an error in its own row, and the others are priced. `ZcrDetails` has the standard errors and
    the warnings.
    """
    request = PricingRequest.read(model, trades, options)
    return _beside_trades(request, request.assess().of(PRICE), "pv")


def _beside_trades(request: PricingRequest, results: Results[Any], field: str) -> float | CellRows:
    """One trade's number, or a column that lines up with the rows of the trades."""
    offsets = request.trades.offsets
    if offsets == (0,):
        return float(getattr(results.required(), field))
    column: CellRows = [[None] for _ in range(offsets[-1] + 1)]
    for offset, trade, value in zip(offsets, results.book.trades, results.each, strict=True):
        column[offset] = [
            marked(trade.error) if isinstance(trade, Failure) else getattr(value, field)
        ]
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
        return rows_of(solved_table(solved))
    return _beside_trades(request, solved_terms(solved), "value")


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
    if request.options.get("show") == "terms":
        book = request.assess()
        book.of(PRICE).check()
        return summed_rows(terms_table(book), book)
    book = request.assess(DETAILS)
    table = book.table(DETAILS)
    if request.options.get("show") == "figures":
        return rows_of(table.only("adjustment", *FIGURES, "description", "error"))
    warnings = _too_long_for_a_cell(trade.warnings for trade in book.priced)
    notes = [*_too_long_for_a_cell(trade.notes for trade in book.priced), *request.trades.notes]
    remarks = [("Warning", text) for text in warnings] + [("Note", text) for text in notes]
    gap = [None] * [column.name for column in table.columns].index("warnings")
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
    if request.options.get("show") != "periods":
        return request.rows(CASHFLOWS)
    if len(request.trades.trades) > 1:
        raise ZcrError("Options show: periods is for one trade. Give one, or use show=flows.")
    return rows_of(period_table(request.assess(CASHFLOWS).of(CASHFLOWS).required()))


@worksheet_function()
def ZcrExercise(model: object, trades: object, options: object = None) -> CellRows:
    """The risk-neutral probability of exercise on each date that is still open."""
    return PricingRequest.read(model, trades, options).rows(EXERCISES)
