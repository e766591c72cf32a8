"""Result tables, on results small enough to add up by eye."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.support.core import CANCEL, ENTER, paper_model
from zcr_xl.book.batch import assess_book
from zcr_xl.market.quotes import Label, RateQuote
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.cashflows import Cashflow, period_table
from zcr_xl.measures.delta import DELTA, Ladder
from zcr_xl.measures.details import DETAILS, Details
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.explain import Explain, explain_table, explains
from zcr_xl.measures.price import PRICE, Price
from zcr_xl.measures.results import BookResult, Failure, Measured, TradeResult
from zcr_xl.outputs.frames import frame
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.figures import Figures

GRID = np.array([[1.0, -2.0], [np.nan, np.nan], [4.0, np.nan]])
VEGA = Buckets("per bp", ("1Yr", "2Y", "5Y"), ("2Y", "10Y"), GRID, (), np.zeros(0))
WITH_CAPS = replace(VEGA, cap_names=("cap 3Y",), caps=np.array([10.0]))
DAYS = [date(2026, month, 1) for month in (1, 4, 7, 10)]
WORTH = Price(3.0, 1.0, 2.0, 0.1, "mc", DAYS[0], DAYS[3], None, 0.0, 0.0, "a deal")
FAILED = Failure("b", "No.")


def trade(*cautions, **values):
    measured = {name: Measured(value, cautions) for name, value in values.items()}
    return TradeResult("a", measured, None, None)


def book(*trades):
    return BookResult(paper_model(), trades)


def test_a_grid_keeps_its_labels_and_holes_and_totals_nothing_as_blank():
    assert VEGA.table(totals=True).cells() == [
        ["per bp", "2Y", "10Y", "Total"],
        ["1Yr", 1, -2, -1],
        ["2Y", None, None, None],
        ["5Y", 4, None, 4],
        ["Total", 5, -2, 3],
    ]


def test_cap_vega_is_in_the_grid_and_its_totals():
    table = frame(WITH_CAPS.table(totals=True))
    assert table.loc["cap 3Y", "cap"] == 10
    assert table.loc["Total", "Total"] == np.nansum(frame(WITH_CAPS.table())) == 13


def test_changing_a_table_does_not_change_the_result():
    table = frame(VEGA.table())
    table.iloc[0, 0] = 99
    assert VEGA.grid[0, 0] == 1


def test_a_failed_trade_keeps_its_row_and_has_no_number():
    priced = trade(Caution("Less.", stake=1.0), Caution("More.", stake=2.0), price=WORTH)
    assert book(FAILED, priced).table(PRICE).cells() == [
        ["id", "pv", "std_error", "warnings", "error"],
        ["b", None, None, None, "No."],
        ["a", 3, 0.1, "More. Less.", None],
    ]


def test_details_have_the_vega_and_are_plain_python_values():
    table = book(trade(details=Details(WORTH, VEGA, Figures())), FAILED).table(DETAILS)
    assert frame(table).loc["a", ["net_vega", "gross_vega"]].tolist() == [3, 7]
    rows = table.cells()
    assert {type(cell) for row in rows for cell in row} == {str, float, date, type(None)}


def test_periods_are_those_of_the_leg_with_fewest():
    def flow(leg, start, end, value):
        return Cashflow(leg, DAYS[start], DAYS[end], DAYS[end], 1, 1, 1, 1, 1, value, -value, "")

    quarterly = [flow("receive", n, n + 1, 10.0**n) for n in range(3)]
    flows = (*quarterly, flow("pay", 0, 2, -5), flow("pay", 2, 3, -7))
    assert period_table(flows).rows == [
        [1, DAYS[0], DAYS[2], 6, -6],
        [2, DAYS[2], DAYS[3], 93, -93],
    ]
    assert not period_table(()).rows


def test_exercise_probabilities_accumulate_within_each_trade():
    table = frame(assess_book(paper_model(), [ENTER, CANCEL], [EXERCISES]).table(EXERCISES))
    expected = table.groupby("id")["probability"].cumsum()
    assert table["cumulative"].tolist() == pytest.approx(expected.tolist())


def test_the_ladder_is_in_order_and_no_total_holds_the_correlation():
    cells = (("swap", "2Y"), ("swap", "10Y"), ("ois", "6M"), ("ois", "10Y"))
    quotes = tuple(RateQuote(curve, Label.of(tenor), 0.03) for curve, tenor in cells)
    ladder = Ladder(quotes, np.array([1.0, 2.0, 4.0, 8.0]), 100.0)
    assert book(trade(delta=ladder)).table(DELTA, totals=True).cells() == [
        ["per +1 bp", "swap", "ois", "Total", "correlation"],
        ["6M", None, 4, 4, None],
        ["2Y", 1, None, 1, None],
        ["10Y", 2, 8, 10, None],
        ["Total", 3, 12, 15, None],
        ["correlation +0.01", None, None, None, 100],
    ]


def test_the_total_of_an_explain_says_what_it_leaves_out():
    moved = trade(explain=Explain(100.0, 110.0, 5.0, 2.0, 3.0, VEGA, 1.0, None, ()))
    rows = explain_table(explains(book(moved, FAILED, moved), totals=True)).cells()
    assert rows[2] == ["b", *[None] * 9, "No."]
    assert rows[-1] == ["Total without 1 failed trade", 200, 10, 4, 6, 6, 2, 20, 220, None, None]
