"""Solved coupons, typed back in."""

from dataclasses import replace

import pytest

from benchmarks.measured import assess
from tests.support.core import T
from tests.support.moves import solve
from tests.support.products import NOTIONAL, coupons, model_of
from zcr_xl.errors import ZcrError
from zcr_xl.market.swaps import swap_rate
from zcr_xl.trades.formula.monotonicity import moves_one_way
from zcr_xl.trades.term_sheet import Share

CALL = {"option": "cancel", "first_exercise": T("1Y"), "exercise_frequency": T("1Y")}


def deal(pay, receive="SOFR", **terms):
    return coupons(receive, pay=pay, **terms)


def model():
    return model_of("SOFR", paths=4096)


def test_a_swaps_fair_rate_is_its_par_rate():
    found = solve(model(), deal("?"))
    assert found.value == pytest.approx(swap_rate(model().curves, T("1Y"), T("4Y")), abs=1e-12)
    assert (found.kind, found.std_error) == ("rate", 0)


@pytest.mark.parametrize(
    ("terms", "target"),
    [
        (deal("3%", "SOFR + ?"), 0),
        (deal("?", option="enter"), 100),
        (deal("?", option="enter"), 0.01),
        (deal("max(? - SOFR, 0)", "max(SOFR - 4%, 0)"), 0),
        (deal("? until 2Y; ? + 50bp", **CALL), 0),
        (deal("? * range(1% < CMS10Y < 4%)", **CALL), Share(-0.002)),
        (deal("5% * range(CMS10Y < ?)"), 0),
        (deal("? * max(CMS10Y - CMS2Y, 0)"), 0),
        (deal("5% until 1Y; max(? - 2 * SOFR, 0)", ends_when="total >= 15%"), 0),
    ],
    ids=lambda each: getattr(each, "pay", each),
)
def test_a_solved_coupon_reprices_within_a_standard_error(terms, target):
    found = solve(model(), terms, target)
    typed = f"{100 * found.value:.10f}%" if found.kind == "rate" else f"{found.value:.10f}"
    dealt = replace(
        terms, pay=terms.pay.replace("?", typed), receive=terms.receive.replace("?", typed)
    )
    result = assess(model(), dealt, risk=False)
    wanted = target.value * NOTIONAL if isinstance(target, Share) else target
    assert result.pv == pytest.approx(wanted, abs=max(result.std_error, 1e-6))


@pytest.mark.parametrize(
    ("terms", "target", "words"),
    [
        (deal("?", option="enter"), 0, "no value of \\? from -25% to 50% takes the PV across 0"),
        (deal("min(?, 1%)"), 0, "it stays between about"),
        (deal("?", option="straddle"), 800, "several values of \\? give a PV of 800: near .* and "),
        (deal("3% + 0 * ?"), 0, "for every \\?"),
        (deal("3%"), 0, "it has no \\? to solve for"),
    ],
)
def test_no_root_or_several_is_said_plainly(terms, target, words):
    with pytest.raises(ZcrError, match=words):
        solve(model(), terms, target)


@pytest.mark.parametrize(
    ("pay", "receive", "one_way"),
    [
        ("? * range(SOFR < 4%)", "SOFR", True),
        ("max(? - 2 * SOFR, 0)", "SOFR - ?", True),
        ("5% * range(SOFR > ?)", "SOFR", True),
        ("?", "SOFR + ?", False),
        ("? * (CMS10Y - CMS2Y)", "SOFR", False),
        ("5% * range(? < SOFR < ? + 1%)", "SOFR", False),
        ("if(SOFR < ?, 1%, 2%)", "SOFR", False),
    ],
)
def test_only_a_value_that_cannot_turn_is_spared_the_search_for_other_roots(pay, receive, one_way):
    assert moves_one_way(deal(pay, receive)) == one_way
