"""Result tables, on results small enough to add up by eye."""

from dataclasses import replace
from datetime import date

import numpy as np

from zcr_xl.market.quotes import Label, RateQuote
from zcr_xl.measures.market_moves import Explain
from zcr_xl.measures.sensitivities import Buckets, Ladder
from zcr_xl.measures.trade_results import BookResult, Cashflow, Exercise, Failure, TradeResult
from zcr_xl.outputs import results, trade_tables

GRID = np.array([[1.0, -2.0], [np.nan, np.nan], [4.0, np.nan]])
VEGA = Buckets("per bp", ("1Yr", "2Y", "5Y"), ("2Y", "10Y"), GRID, (), np.zeros(0))
WITH_CAPS = replace(VEGA, cap_names=("cap 3Y",), caps=np.array([10.0]))
DAYS = [date(2026, month, 1) for month in (1, 4, 7, 10)]
TRADE = TradeResult("a", 3.0, 1.0, 2.0, 0.1, "mc", ("One.", "Two."), DAYS[0], DAYS[3], None, VEGA)


def test_a_grid_keeps_its_labels_and_holes_and_totals_nothing_as_blank():
    assert results.to_rows(results.grid(VEGA, totals=True)) == [
        ["per bp", "2Y", "10Y", "Total"],
        ["1Yr", 1, -2, -1],
        ["2Y", None, None, None],
        ["5Y", 4, None, 4],
        ["Total", 5, -2, 3],
    ]


def test_cap_vega_is_in_the_grid_and_its_totals():
    table = results.grid(WITH_CAPS, totals=True)
    assert table.loc["cap 3Y", "cap"] == 10
    assert table.loc["Total", "Total"] == np.nansum(results.grid(WITH_CAPS)) == 13


def test_changing_a_table_does_not_change_the_result():
    table = results.grid(VEGA)
    table.iloc[0, 0] = 99
    assert VEGA.grid[0, 0] == 1


def test_a_failed_trade_keeps_its_row_and_has_no_number():
    book = BookResult((Failure("b", "No."), TRADE))
    assert results.to_rows(trade_tables.prices(book)) == [
        ["id", "pv", "std_error", "warnings", "error"],
        ["b", None, None, None, "No."],
        ["a", 3, 0.1, "One. Two.", None],
    ]
    assert trade_tables.details(book).loc["a", ["net_vega", "gross_vega"]].tolist() == [3, 7]


def test_cells_are_plain_python_values():
    rows = results.to_rows(trade_tables.details(BookResult((TRADE, Failure("b", "No.")))))
    assert {type(cell) for row in rows for cell in row} == {str, float, date, type(None)}


def test_periods_are_those_of_the_leg_with_fewest():
    def flow(leg, start, end, value):
        return Cashflow(leg, DAYS[start], DAYS[end], DAYS[end], 1, 1, 1, 1, 1, value, -value, "")

    quarterly = [flow("receive", n, n + 1, 10.0**n) for n in range(3)]
    trade = replace(TRADE, cashflows=(*quarterly, flow("pay", 0, 2, -5), flow("pay", 2, 3, -7)))
    assert results.to_rows(results.period_values(trade))[1:] == [
        [1, DAYS[0], DAYS[2], 6, -6],
        [2, DAYS[2], DAYS[3], 93, -93],
    ]
    assert results.period_values(TRADE).empty


def test_exercise_probabilities_accumulate_within_each_trade():
    dates = tuple(Exercise(day, day, 0.25) for day in DAYS[:2])
    table = results.exercises([replace(TRADE, exercises=dates)] * 2)
    assert table["cumulative"].tolist() == [0.25, 0.5, 0.25, 0.5]


def test_the_ladder_is_in_order_and_no_total_holds_the_correlation():
    cells = (("swap", "2Y"), ("swap", "10Y"), ("ois", "6M"), ("ois", "10Y"))
    quotes = tuple(RateQuote(curve, Label.of(tenor), 0.03) for curve, tenor in cells)
    ladder = Ladder(quotes, np.array([1.0, 2.0, 4.0, 8.0]), 100.0)
    assert results.to_rows(results.delta(ladder, totals=True)) == [
        ["per +1 bp", "swap", "ois", "Total", "correlation"],
        ["6M", None, 4, 4, None],
        ["2Y", 1, None, 1, None],
        ["10Y", 2, 8, 10, None],
        ["Total", 3, 12, 15, None],
        ["correlation +0.01", None, None, None, 100],
    ]


def test_the_total_of_an_explain_says_what_it_leaves_out():
    moved = Explain("a", 100.0, 110.0, 5.0, 2.0, 3.0, VEGA, 1.0, ())
    rows = results.to_rows(results.explain([moved, Failure("b", "No."), moved], totals=True))
    assert rows[2] == ["b", *[None] * 9, "No."]
    assert rows[-1] == ["Total without 1 failed trade", 200, 10, 4, 6, 6, 2, 20, 220, None, None]
