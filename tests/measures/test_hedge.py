"""The hedge in a few points, checked by booking it."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.core import ENTER, T, european, paper_model
from tests.support.products import model_of
from zcr_xl.book.batch import assess_book
from zcr_xl.measures.delta import KEY_DELTAS
from zcr_xl.measures.hedge.points import vol_covariance
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.vega import VEGA
from zcr_xl.trades.term_sheet import TermSheet

BERMUDAN = replace(european("1Y", "8Y", index="SOFR"), exercise_frequency=T("1Y"))


def booked(hedged, index):
    trades = []
    for option in hedged.options:
        expiry, _, tenor, _ = option.name.split()
        straddle = european(expiry, tenor, notional=abs(option.notional), index=index)
        holder = "us" if option.notional > 0 else "them"
        trades.append(replace(straddle, option="straddle", option_holder=holder))
    for swap in hedged.swaps:
        legs = (repr(swap.rate), index)[:: 1 if swap.notional > 0 else -1]
        trades.append(TermSheet("swap", (abs(swap.notional),), None, T(swap.tenor), *legs))
    return trades


@pytest.mark.parametrize(("index", "terms"), [("SOFR", BERMUDAN), ("LIBOR3M", ENTER)])
def test_booked_with_its_swaps_it_costs_its_premium_and_leaves_no_delta(index, terms):
    model = model_of(index)
    alone = assess(model, terms, key_deltas=True, delta=True)
    hedged = hedge(model, alone.vega, 4, alone.key_deltas)
    whole = assess_book(model, [terms, *booked(hedged, index)], [VEGA, KEY_DELTAS])

    assert alone.key_deltas.sum() == pytest.approx(alone.delta.deltas.sum(), rel=1e-12)
    assert whole.total(PRICE).pv - alone.pv == pytest.approx(hedged.premium)
    assert whole.total(VEGA).grid == pytest.approx(hedged.residual.grid, abs=1e-6)
    assert np.abs(whole.total(KEY_DELTAS)).sum() < 0.005 * np.abs(alone.key_deltas).sum()
    assert hedged.gross_notional == pytest.approx(sum(abs(o.notional) for o in hedged.options))


def test_the_chosen_points_are_the_best_of_all_triples():
    model = model_of("SOFR")
    vega = assess(model, BERMUDAN).vega
    best = min(hedge(model, vega, cells).risk_left for cells in combinations(model.vols.cells, 3))
    three = hedge(model, vega, 3)
    assert three.risk_left == pytest.approx(best) == three.risk_by_points[2]


def test_no_more_points_are_traded_than_there_is_risk_for():
    model = paper_model()
    one = hedge(model, assess(model, european("5Y", "10Y")).vega, 6)
    assert [(option.name, option.notional) for option in one.options] == [
        ("5Y x 10Y straddle", pytest.approx(-5000))
    ]
    assert hedge(model, assess(model, ENTER).vega, 500).risk_left < 1e-5
    assert (
        hedge(
            model,
            assess(
                model, replace(ENTER, option="none", first_exercise=None, exercise_frequency=None)
            ).vega,
            6,
        ).options
        == ()
    )


def test_short_vols_move_more_than_long_ones():
    model = model_of("SOFR")
    sizes = np.sqrt(vol_covariance(model).diagonal()).reshape(4, 4)
    assert (sizes[0, 0], sizes[3, 3]) == pytest.approx((2.5, 2.5 * 10**-0.41))
