from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.measured import assess
from tests.support.core import (
    BOOK,
    CANCEL,
    ENTER,
    T,
    european,
    flat_curves,
    matrix,
    paper_model,
    recalibrated,
    with_settings,
)
from zcr_xl.errors import ZcrError
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings


@pytest.mark.parametrize("method", ["recalibrated", "svd"])
@pytest.mark.parametrize("factors", [1, 2, 3])
def test_a_quoted_european_has_blacks_price_and_vega_in_its_own_cell_alone(factors, method):
    model, place = paper_model(factors=factors), 66  # 5Y x 10Y
    own = model.problem.instruments
    level, root = 1e4 * own.annuity[place] * own.forward[place], np.sqrt(own.time[place])
    expected = np.zeros(90)
    expected[place] = level * root * norm.pdf(0.2912 * root / 2) / 100

    result = assess(model, european("5Y", "10Y"), with_settings(model, vega_method=method))

    assert result.engine == "closed_form"
    assert result.pv == pytest.approx(level * (2 * norm.cdf(0.2912 * root / 2) - 1), rel=1e-9)
    assert result.vega.grid.ravel() == pytest.approx(expected, abs=1e-7)
    normal = assess(model, european("5Y", "10Y"), with_settings(model, vega_unit="normal")).vega
    assert normal.net == pytest.approx(own.annuity[place] * root * norm.pdf(0))


@pytest.mark.slow
def test_the_bermudans_buckets_agree_with_bumping_and_recalibrating():
    model = paper_model(factors=1)
    vega = assess(model, ENTER).vega

    def bumped(points):
        up, down = (
            assess(recalibrated(model, s * points / 400), ENTER, risk=False) for s in (1, -1)
        )
        return 2 * (up.pv - down.pv)

    for place in [*np.argsort(-np.abs(vega.grid), axis=None)[:8], 0, 25, 89]:
        assert abs(bumped(np.eye(90)[place]) - vega.grid.flat[place]) < 0.03 * vega.net
    assert bumped(np.ones(90)) == pytest.approx(vega.net, rel=0.02)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize("terms", [ENTER, CANCEL], ids=lambda t: t.id)
def test_another_seed_moves_no_bucket(terms, factors):
    model = paper_model(factors=factors)
    first, second = (assess(model, terms, with_settings(model, seed=s)).vega for s in (1, 2))
    assert np.abs(first.grid - second.grid).max() < 0.02 * first.net


def test_vega_belongs_to_an_inexact_fit():
    vols = np.full((4, 4), 0.008)
    vols[0, 1] = 0.012
    model, terms = calibrate(flat_curves(), matrix(vols)), european("1Y", "2Y", index="SOFR")
    assert not model.fit.exact
    vega = assess(model, terms).vega
    for place in range(6):
        move = 1e-6 * np.eye(16)[place]
        up, down = (assess(recalibrated(model, s * move), terms).pv for s in (1, -1))
        assert abs(50 * (up - down) - vega.grid.flat[place]) < 0.005 * vega.net


def test_lognormal_vega_is_refused_where_a_forward_is_negative():
    model = calibrate(flat_curves(-0.004), matrix(0.005))
    with pytest.raises(ZcrError, match="Use vega_unit normal"):
        assess(
            model, european("1Y", "2Y", index="SOFR"), with_settings(model, vega_unit="lognormal")
        )


@pytest.mark.parametrize("choice", [{"factors": 2}, {"engine": "grid"}], ids=str)
def test_a_bermudan_and_its_straddles_booked_as_trades_have_no_vega(choice):
    model = paper_model(**choice)
    vega = assess(model, ENTER).vega
    left = vega.grid.copy()
    for (row, column), notional in np.ndenumerate(hedge(model, vega).notionals.grid):
        cell = str(BOOK.vols.expiries[row]), str(BOOK.vols.tenors[column])
        for payer in True, False:
            left += notional * assess(model, european(*cell, payer=payer, notional=1.0)).vega.grid
    assert np.abs(left).sum() < 0.02 * vega.gross


def test_a_hedge_in_few_buckets_uses_only_those_and_more_buckets_leave_less():
    model = paper_model(factors=2)
    vega = assess(model, ENTER).vega
    buckets = [(T("5Y"), T("5Y")), (T("1Y"), T("10Y")), (T("7Y"), T("3Y"))]
    hedges = [hedge(model, vega, buckets[:count]) for count in (1, 2, 3)]
    assert [np.count_nonzero(h.notionals.grid) for h in hedges] == [1, 2, 3]
    assert 1 > hedges[0].risk_left > hedges[1].risk_left > hedges[2].risk_left > 0
    in_bp = assess(model, ENTER, with_settings(model, vega_unit="normal")).vega
    assert hedge(model, in_bp, buckets).notionals.grid == pytest.approx(hedges[2].notionals.grid)
    with pytest.raises(ZcrError, match="6Y x 5Y is not quoted"):
        hedge(model, vega, [(T("6Y"), T("5Y"))])


def test_svd_warns_where_it_loses_much_of_the_net_vega():
    sparse = matrix(0.008, tenors=("1Y", "2Y", "5Y", "10Y", "20Y"))
    model = calibrate(flat_curves(), sparse, Settings(engine="grid", vega_method="svd"))
    quoted = european("2Y", "5Y", index="SOFR")
    bermudan = replace(quoted, start=T("1Y"), end=T("8Y"), exercise_frequency=T("1Y"))
    assert "Hedge with vega_method=recalibrated" in assess(model, bermudan).warnings[-1]
    assert assess(model, quoted).warnings == ()
