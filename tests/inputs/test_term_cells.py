"""The cells of the terms that term sheets use."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cells import typed
from tests.support.core import T, flat_curves
from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Percent
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.stepped_terms import SteppedTerm
from zcr_xl.trades.term_sheet import Share

NEEDS = {
    "premium_date": {"premium": "1bp"},
    "last_exercise": {"exercise_frequency": "1Y"},
}


@pytest.mark.parametrize(
    ("term", "cell", "value"),
    [
        ("pay", "2% UNTIL 1 yr; 3% until 18-Mar-2028; 4%", "2% until 1Y; 3% until 2028-03-18; 4%"),
        ("pay", "2,5% until 1,5Y; max(SOFR; 0,5%)", "2.5% until 18M; max(SOFR; 0.5%)"),
        ("pay", "if(SOFR>0,1%,0) until 1Y; 3%;", "if(SOFR>0,1%,0) until 1Y; 3%;"),
        ("pay_frequency", "Zero", "zero"),
        ("pay_frequency", "semi-annual until 2Y; 3M", SteppedTerm((T("6M"), T("3M")), (T("2Y"),))),
        (
            "receive_daycount",
            "30/360 until 2Y; A/360",
            SteppedTerm(("30/360", "ACT/360"), (T("2Y"),)),
        ),
        ("exercise_frequency", "American", "american"),
        ("notice", "18M", T("18M")),
        ("notice", "20D", 20),
        ("premium", "-1.2m", -1.2e6),
        ("premium", "(250,000)", -250e3),
        ("premium", Percent(0.015), Share(0.015)),
        ("premium_date", "Expiry", "expiry"),
        ("premium_date", 46100.0, date(2026, 3, 19)),
        ("exercise_fee", 5000.0, 5000.0),
        ("exercise_fee", "10bp until 3Y; 5k", SteppedTerm((Share(0.001), 5000.0), (T("3Y"),))),
        ("exercise_dates", "1Y, 2028-03-20", (T("1Y"), date(2028, 3, 20))),
        ("exercise_dates", "Mar 18, 2027; 2Y", (date(2027, 3, 18), T("2Y"))),
        ("exercise_dates", date(2027, 3, 18), (date(2027, 3, 18),)),
        ("last_exercise", "3Y", T("3Y")),
        ("ends_when", "total >= 12,5%", "total >= 12.5%"),
        ("last_coupon", "Full", "full"),
        ("settlement", "Par yield", "par_yield"),
        ("lookback", "5 BD", 5),
        ("lockout", 2.0, 2),
        ("roll_day", "imm", "IMM"),
        ("roll_day", 15.0, 15),
        ("payment_lag", "0", 0),
        ("averaging", "Arithmetic", "simple"),
        ("accretion", "5%", 0.05),
    ],
)
def test_each_term_as_it_is_typed(term, cell, value):
    assert getattr(typed(option="enter", **NEEDS.get(term, {}), **{term: cell}), term) == value


def test_an_accreting_notional_is_two_terms():
    assert typed(notional="100m accreting 5%") == typed(notional="100m", accretion="5%")


@pytest.mark.parametrize(
    ("term", "cell", "words"),
    [
        ("pay", "2%; 3%", "position 3: expected 'until'"),
        ("pay", "2% until; 3%", "position 9: '' is neither a date nor a tenor"),
        ("pay", "2% until 1; 3%", "position 10: '1' is neither"),
        ("pay", "2% until 1Y 3%", "position 10:"),
        ("pay", "until 1Y; 3%", "position 1: expected a number"),
        ("pay", "2% until 1Y; 3% +", "position 18: expected a number"),
        ("pay", "2% until 1Y;; 3%", "position 13: expected a number"),
        ("pay", "if(SOFR, 1%, 0)", "position 8: expected <"),
        ("pay", "if(SOFR > 1%, 1%)", "position 17: expected ',' and the value where"),
        ("pay", "arrears CMS2Y", "position 9: expected '('"),
        ("pay", "arears(CMS2Y)", "position 1: 'AREARS' is not known. Did you mean arrears?"),
        ("pay", "1% * range(arrears(CMS2Y) > 0)", "position 12: arrears() cannot stand inside"),
        ("pay", "average(CMS2Y)", "position 9: expected an overnight index"),
        ("pay", "SOFR + previous", "position 8: the first period has no previous coupon"),
        ("pay", "total(both)", "position 7: expected pay or receive"),
        ("pay", "SOFR / ?", "position 8: this divisor can reach zero"),
        ("pay", "1% until 1Y; " * limits.PERIODS + "1%", "the limit is 1,500 steps"),
        ("pay", "1% until 1Y; 0" + " + SOFR" * 200, "characters, and the limit is 1,000"),
        ("pay", "if(SOFR > 0, " * 31 + "0" + ", 0)" * 31, "nested more than 30 deep"),
        ("pay", "arrears(" * 31 + "CMS2Y" + ")" * 31, "nested more than 30 deep"),
        ("ends_when", "total", "position 6: expected <"),
        ("ends_when", "total > 9% until 2Y", "position 12: expected 'and', 'or' or the end"),
        ("ends_when", "previous > 9%", "position 1: previous cannot stand inside ends_when"),
        ("ends_when", "SOFR > 0 or " * 100 + "SOFR > 0", "the limit is 1,000"),
        ("pay_frequency", "6M until 2Y; zero", "position 14: 'zero' is not a tenor"),
        ("pay_daycount", "30/360 until 2Y; ACT/999", "position 18: 'ACT/999' is not known"),
        ("exercise_fee", "10bp until 3Y; five", "position 16: 'five' is not an amount"),
        ("exercise_fee", "0.001", "0.001bp or 0.001%"),
        ("exercise_dates", "1Y, soon", "position 5: 'soon' is neither"),
        ("exercise_dates", "1Y, " * (limits.PERIODS + 1), "Give 1 to 1,500"),
        ("notional", "1m accreting 5", "Write 5%"),
        ("notional", "1m accreting 50%", "out of range"),
        ("notional", "2m, 1m accreting 5%", "a schedule cannot accrete"),
        ("premium_date", "1Y", "there is no premium"),
        ("last_exercise", "3Y", "exercise is once"),
        ("settlement", "cash", "for an option to enter"),
        ("lookback", "400", "0 to 30 business days"),
        ("roll_day", "32", "1 to 31"),
        ("roll_day", "following", "not a roll day"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_cell_is_refused_with_its_place(term, cell, words):
    with pytest.raises(ZcrError) as refusal:
        typed(option="cancel", **{term: cell})
    assert f"{term} (cell " in str(refusal.value)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"exercise_dates": "1Y", "exercise_frequency": "1Y"}, "Keep one of them"),
        ({"exercise_fee": "1bp", "option": "straddle"}, "cannot be priced with a straddle"),
        ({"exercise_fee": "1bp", "option": "none"}, "or clear exercise_fee"),
        ({"notional": "1m accreting 5%", "accretion": "4%"}, "another rate"),
    ],
)
def test_terms_that_clash_are_refused(cells, message):
    with pytest.raises(ZcrError, match=message):
        typed(**{"option": "enter"} | cells)


_WORDS = "SOFR CMS2Y 1% 0 2 ? previous total + - * / < , ( ) if( max( arrears( range( average("
_TEXTS = st.lists(st.sampled_from([*_WORDS.split(), "until 1Y;", ";"]), max_size=9).map(" ".join)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(_TEXTS, st.sampled_from(["{}", "1% until 1Y; {}", "if(SOFR < {}, 1%, 0)"]))
def test_any_text_gives_a_projected_trade_or_our_own_error(text, form):
    curves = flat_curves()
    try:
        trade = resolve(typed(pay=form.format(text)), curves, unknown=0.01)
    except ZcrError as refusal:
        assert "position" in str(refusal) or "step" in str(refusal)
    else:
        assert project_trade(trade, curves, 46, closed_form=True).rows
