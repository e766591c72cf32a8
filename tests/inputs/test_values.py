"""One cell at a time: numbers, amounts, tenors, dates and errors."""

from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.cells.cells import Percent, is_error, is_percent_format, to_cell
from zcr_xl.inputs.cells.numbers import read_amounts, read_count, read_decimal
from zcr_xl.inputs.cells.times import read_date, read_frequency, read_tenor
from zcr_xl.market.tenor import Tenor


@pytest.mark.parametrize(
    "value",
    [
        *(-0.0025, Decimal("-0.0025"), np.float64(-0.0025), Percent(-0.0025), " -0.0025 "),
        *("-0,0025", "-.0025", "-2.5E-03", "-0.25%", "-0,25\u00a0%", "-25bp", "-25 BPS"),
        *("\u22120.25%", "(0.25%)", "0.0025-", "'-0.0025", "\uff0d\uff12\uff15bp", "\u200b-25bp"),
    ],
)
def test_every_spelling_of_a_number_gives_the_same_float(value):
    assert read_one("x", value, read_decimal) == -0.0025


@pytest.mark.parametrize(
    "value", [True, date(2026, 1, 1), "1.2.3", "1,234.5", "about 3", "3%%", "--3", "inf", "1_0"]
)
def test_what_is_not_a_number_is_refused(value):
    with pytest.raises(ZcrError, match="is not a number"):
        read_one("x", value, read_decimal)


@pytest.mark.parametrize("value", [None, "", " \u00a0", float("nan"), pd.NA, pd.NaT])
def test_blanks(value):
    assert to_cell(value) is None


@pytest.mark.parametrize(
    "value",
    [
        *("#N/A", "#DIV/0!", "#NAME?", "#SPILL!", "#N/A Requesting Data...", "#WERT!", "#NV"),
        *("Err:502", "####", -2146826243, -2146826240, float("inf"), 10**400),
    ],
)
def test_errors_in_any_form(value):
    assert is_error(to_cell(value))


@pytest.mark.parametrize("value", ["#123", "#a", "# a remark!", "error"])
def test_text_that_only_looks_like_an_error(value):
    assert not is_error(to_cell(value))


def test_only_a_live_percent_sign_makes_a_percent_format():
    assert all(map(is_percent_format, ["0%", "0.00%;[Red]-0.00%", '0.0%" p.a."']))
    assert not any(map(is_percent_format, ["General", '0.00"%"', r"0.00\%", "0.0_%"]))


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        *((text, (1.5e6,)) for text in ("1500000", "1.5m", "1,5 Mio", "1500k", "1.5MM", "1.5E+06")),
        *((text, (1.5e6,)) for text in ("1,500,000", "1.500.000,00", "1 500 000", "1'500'000")),
        *((text, (1.5e6,)) for text in ("$1,500,000.00", "EUR 1.5m", "1500000,00", "0.0015bn")),
        *((text, (1e8, 8e7, 0)) for text in ("100m, 80m, 0", "100m,80m,0", "100m; 80m; 0m")),
        ("100,000,000, 80,000,000", (1e8, 8e7)),
        ("100,80,60,0", (100, 80, 60, 0)),
        ("10,000", (1e4,)),
        ("2.125m", (2.125e6,)),
    ],
)
def test_amounts(text, amounts):
    assert read_amounts(text) == amounts


@pytest.mark.parametrize(
    "text", ["10.000", "1,500m", "100,80", "150,125,100", "100, 80, 60m", "10,00,000", "ten", "5%"]
)
def test_an_amount_with_two_readings_or_none_is_refused(text):
    with pytest.raises(ZcrError):
        read_amounts(text)


def test_decimal_commas_elsewhere_settle_an_amount_but_never_change_one():
    assert read_amounts("10.000", decimal_comma=True) == (1e4,)
    for text in ("10,000", "1,125", "2.125m"):
        with pytest.raises(ZcrError, match="no one clear reading"):
            read_amounts(text, decimal_comma=True)


def test_counts():
    assert {read_count(cell) for cell in (65536.0, "65536", "65,536", "65 536")} == {65536}
    for cell in (2.5, "2%", "2.000", True):
        with pytest.raises(ZcrError):
            read_count(cell)


@pytest.mark.parametrize(
    ("spellings", "plain"),
    [
        (["1Mo", "1m", "1 month", "1-Month", "1MTH"], "1M"),
        (["1Yr", "12M", "1 year", "1y"], "1Y"),
        (["18 MO", "1Y6M", "1y 6m", "1.5Y", "1,5 yrs"], "18M"),
        (["1 WK", "1w"], "1W"),
        (["ON", "O/N", "1D", "1 DY"], "1D"),
    ],
)
def test_tenors(spellings, plain):
    assert {read_tenor(text) for text in spellings} == {Tenor.of(plain)}


@pytest.mark.parametrize(
    "cell", [10.0, "10", "Y", "10X", "6M1Y", "1.1Y", "999Y", "5Y5Y", "9Mx12M", "-1Y"]
)
def test_bad_tenors(cell):
    with pytest.raises(ZcrError):
        read_tenor(cell)


def test_frequencies_by_name():
    names = ("Annual", "semi-annual", "Q", "monthly", "3m")
    assert [str(read_frequency(name)) for name in names] == ["1Y", "6M", "3M", "1M", "3M"]


@pytest.mark.parametrize(
    "value",
    [
        *(date(2026, 3, 16), datetime(2026, 3, 16, 17, 30), np.datetime64("2026-03-16T10:00")),
        *(pd.Timestamp("2026-03-16"), 46097, 46097.75, "46097", Decimal(46097), 20260316),
        *("2026-03-16", "2026/3/16", "2026-03-16T23:00:00Z", "2026-03-16 00:00:00+01:00"),
        *("16-Mar-2026", "16MAR26", "16 March 2026", "Mar 16, 2026", "Monday, 16th March 2026"),
        *("16/03/2026", "3/16/2026", "16.03.2026", "3/16/2026 12:00 AM"),
    ],
)
def test_every_spelling_of_a_date(value):
    assert read_one("x", value, read_date) == date(2026, 3, 16)


@pytest.mark.parametrize("text", ["03/04/2026", "3.4.2026", "03-04-2026", "16/03/26"])
def test_an_ambiguous_date_is_refused(text):
    with pytest.raises(ZcrError, match="ambiguous"):
        read_date(text)


@pytest.mark.parametrize("cell", ["2026-02-30", "today", "March 2026", 5.0, 2026.0, 11111.0, True])
def test_bad_dates(cell):
    with pytest.raises(ZcrError):
        read_date(cell)
