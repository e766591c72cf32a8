"""Numbers with no unit, judged by where they stand; and the role of a ?."""

import pytest

from tests.support.cells import typed
from tests.support.core import flat_curves
from zcr_xl.errors import ZcrError
from zcr_xl.trades.formula.nodes import Number
from zcr_xl.trades.formula.parser import parse_coupon, parse_ending
from zcr_xl.trades.formula.unknown import unknown_kind
from zcr_xl.trades.resolve import resolve


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("SOFR+0.25", "0.25"),
        ("0.45", "0.45"),
        ("5%*range(CMS10Y-CMS2Y>0.25)", "0.25"),
        ("5% * range(CMS10Y > CMS2Y + 0.1)", "0.1"),
        ("0.1 + SOFR", "0.1"),
        ("SOFR - 0.05", "0.05"),
        ("-0.1", "0.1"),
        ("0.5 * (SOFR + 0.2)", "0.2"),
        ("(SOFR + 0.15) / 2", "0.15"),
        ("4 * (CMS30Y - CMS2Y - 0.5)", "0.5"),
        ("max(SOFR, 0.25)", "0.25"),
        ("max(SOFR, 0.1)", "0.1"),
        ("min(SOFR, 0.5)", "0.5"),
        ("max(SOFR - 0.4, 0)", "0.4"),
        ("max(0.3 - SOFR, 0)", "0.3"),
        ("0.4 * range(SOFR < 4%)", "0.4"),
        ("5% * range(0.25 < SOFR < 4%)", "0.25"),
        ("5% * range(SOFR < 0.5)", "0.5"),
        ("3% + 0.25", "0.25"),
        ("ATM + 0.25", "0.25"),
        ("2 * 0.25", "0.25"),
        ("3% until 1Y; 0.35", "0.35"),
        ("3% until 1Y; previous + 0.25", "0.25"),
        ("if(SOFR > 3%, 6, 0)", "6"),
        ("if(SOFR > 3, 6%, 0)", "3"),
        ("SOFR * if(CMS2Y > 0.4, 1, 0)", "0.4"),
        ("arrears(CMS10Y) + 0.3", "0.3"),
        ("80 * SOFR", "80"),
        ("1 + SOFR", "1"),
    ],
)
def test_a_bare_number_that_is_absurd_is_refused_with_its_likely_spelling(text, number):
    with pytest.raises(ZcrError, match=rf"ambiguous.*Write -?{number}%") as refusal:
        parse_coupon(text)
    position = int(str(refusal.value).partition("position ")[2].partition(":")[0])
    assert text[position - 1 :].startswith(number)


@pytest.mark.parametrize(
    "text",
    [
        "0.038",
        "0.11 until 1Y; min(max(4 * (CMS30Y - CMS2Y - 0.005), 0), 0.15)",
        "0.5*CMS10Y+0.5*SOFR",
        "0.25 * CMS10Y + SOFR * 0.75 + 0.0025",
        "SOFR + 0.1 * CMS10Y",
        "SOFR + 25%",
        "80% * SOFR",
        "SOFR / 80%",
        "(CMS10Y + CMS2Y) / 2",
        "SOFR / 0.4",
        "2 * SOFR - 0.06",
        "100 * (CMS10Y - CMS2Y)",
        "min(max(100 * (SOFR - 3%), 0), 1%)",
        "max(SOFR - 0.06, 0)",
        "max(0.12 - 2 * SOFR, 0)",
        "0.06 * range(0.01 < SOFR < 0.1)",
        "0.5 * 0.06 * range(SOFR < 4%)",
        "5% * (0.5 + 0.5 * range(SOFR < 4%))",
        "5% * (1 - range(SOFR < 4%))",
        "2% * (1 + SOFR)",
        "SOFR * if(CMS2Y > 2%, 1, 0.5)",
        "4% * CMS10Y / max(CMS2Y, 1%)",
        "4% * range(CMS10Y / max(CMS2Y, 1%) > 1.2)",
        "100% * max(1 - CMS10Y / 2%, 0)",
        "SOFR * SOFR / 4%",
        "if(range(SOFR < 4%) > 0.5, 5%, 0)",
        "5% until 4Y; max(0.3 - total, 0)",
    ],
)
def test_gearings_and_sound_decimals_are_taken_as_typed(text):
    assert parse_coupon(text).values


@pytest.mark.parametrize(
    "text",
    [
        "4%/5%",
        "4% / 4.5% / 5%",
        "0.04/0.05",
        "25bp / 50bp",
        "SOFR / 5%",
        "SOFR + 1% / 2%",
        "2 * 4% / 5%",
        "min(CMS10Y / max(CMS2Y, 0.1%), 8%)",
        "3% until 1Y; 4%/5%",
        "4%/5% * range(SOFR < 4%)",
    ],
)
def test_a_rate_divided_by_a_rate_is_refused(text):
    with pytest.raises(ZcrError, match=r"position.*divided by a rate.*4% until 1Y; 5%"):
        parse_coupon(text)


def test_a_target_is_judged_as_a_total():
    assert parse_ending("total >= 0.3")
    for text in ("total >= 13", "CMS10Y < 2.3"):
        with pytest.raises(ZcrError, match="ambiguous"):
            parse_ending(text)


def test_a_low_rate_in_percent_is_pointed_out_only_where_rates_are_as_low():
    assert "Write 0.08%" in resolve(typed(pay="0.08"), flat_curves(0.001)).notes[0]
    for pay, market in (("0.08", 0.03), ("8%", 0.001), ("0.002", 0.001)):
        assert resolve(typed(pay=pay), flat_curves(market)).notes == ()


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ({}, None),
        ({"pay": "?"}, "rate"),
        ({"receive": "SOFR + ?"}, "rate"),
        ({"pay": "? * range(SOFR < 4%)"}, "rate"),
        ({"pay": "5% * range(SOFR < ?)"}, "rate"),
        ({"pay": "? until 1Y; 2 * ? + 20bp"}, "rate"),
        ({"pay": "if(SOFR > 3%, ?, 0)", "receive": "max(SOFR - ?, 0)"}, "rate"),
        ({"ends_when": "total >= ?"}, "rate"),
        ({"pay": "8% until 2Y; ? * (CMS30Y - CMS2Y)"}, "gearing"),
        ({"pay": "max(9% - ? * SOFR, 0)"}, "gearing"),
        ({"pay": "? * 3%"}, "gearing"),
    ],
)
def test_what_a_question_mark_stands_as(cells, kind):
    assert unknown_kind(typed(**cells)) == kind


def test_a_question_mark_takes_the_value_given_and_needs_one():
    terms = typed(pay="? until 1Y; -?")
    first, second, _ = resolve(terms, flat_curves(), unknown=0.3).legs
    assert (first.formula, second.shape.level) == (Number(0.3), -0.3)
    with pytest.raises(ZcrError, match=r"pay: .*ZcrSolve, or type one in"):
        resolve(terms, flat_curves())
    with pytest.raises(ZcrError, match="both as a rate and as a gearing"):
        unknown_kind(typed(pay="? + ? * SOFR"))
