"""Anchored prices and grids, against QuantLib's interpolated matrix and against bumps."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from benchmarks import anchoring as measured
from benchmarks.accuracy import daily_moves
from benchmarks.measured import assess
from tests.support.core import (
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
from tests.support.markets import PUBLIC_BOOKS, needs_public_books
from tests.support.moves import explain
from tests.support.products import coupons, model_of, product
from tests.support.references.quantlib_market import A365, ROLL, QuantLibMarket, illustrative_quotes
from zcr_xl.data import PAPER_BOOK
from zcr_xl.inputs.book import read_book
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.implied import implied_vol
from zcr_xl.numerics.sums import added
from zcr_xl.outputs.reports.analysis import calibrate_book

each_market = pytest.mark.parametrize("market", measured.MARKETS)
OFF_THE_GRID = [("2W", "3Y"), ("42M", "12Y"), ("11M", "18M"), ("13Y", "22Y"), ("35Y", "35Y")]


@cache
def public(market):
    return calibrate_book(read_book(PUBLIC_BOOKS / market))


def check_europeans(model, points):
    curves, vols = model.curves, model.vols
    name = curves.convention.name
    market = QuantLibMarket(name, curves.today, illustrative_quotes(name))  # for its dates
    labels = ([ql.Period(str(x.tenor)) for x in axis] for axis in (vols.expiries, vols.tenors))
    is_normal = vols.vol_type.name == "normal"
    quoted = ql.SwaptionVolatilityMatrix(
        *(market.calendar, ROLL, *labels, ql.Matrix([list(r) for r in vols.vols])),
        *(A365, True, ql.Normal if is_normal else ql.ShiftedLognormal),
    )
    for expiry, tenor in points:
        result = assess(model, european(expiry, tenor, index=curves.convention.index))
        day = quoted.optionDateFromTenor(ql.Period(expiry))
        time, vol = quoted.timeFromReference(day), quoted.volatility(day, ql.Period(tenor), 0, True)
        fixed, _ = market.legs(market.spot(day), tenor, 1.0)
        annuity = 1e4 * sum(
            flow.amount() * curves.discount(flow.date().to_date()) for flow in fixed
        )
        formula = ql.bachelierBlackFormula if is_normal else ql.blackFormula
        price = annuity * formula(ql.Option.Call, result.atm, result.atm, vol * time**0.5)
        assert abs(result.pv - price) < 0.05e-4 * annuity * (time / 2 / np.pi) ** 0.5
        assert implied_vol(model, T(expiry), T(tenor)) == pytest.approx(vol, rel=1e-9)

        def around(labels, point):
            gaps = np.array([label.tenor.years - T(point).years for label in labels])
            return (gaps == gaps[gaps <= 0].max(initial=-99)) | (
                gaps == gaps[gaps >= 0].min(initial=99)
            )

        cells = np.ix_(around(vols.expiries, expiry), around(vols.tenors, tenor))
        assert np.abs(result.vega.grid[cells]).sum() > 0.99 * result.vega.gross


@needs_public_books
@each_market
def test_a_european_between_the_quotes_has_quantlibs_price_and_vega_around_it(market):
    check_europeans(public(market), OFF_THE_GRID)


@needs_public_books
@pytest.mark.parametrize("strike", ["3%", "5%"])
def test_a_european_away_from_the_money_has_a_clean_grid_that_agrees_with_a_bump(strike):
    model, terms = public("usd_sofr_2024"), european("42M", "12Y", index="SOFR", strike=strike)
    vega = assess(model, terms).vega
    assert vega.gross < 1.1 * vega.net
    assert np.sort(vega.grid, axis=None)[-4:].sum() > 0.94 * vega.gross
    move, models = bumps_of_sofr()
    up, down = (assess(each, terms).pv for each in models)
    assert abs((up - down) / 2 - vega.by_quote @ move) < 0.01 * vega.net * move.std()


@cache
def bumps_of_sofr():
    move = np.random.default_rng(1).normal(0, 0.02, len(public("usd_sofr_2024").vols.quoted))
    return move, [recalibrated(public("usd_sofr_2024"), sign * 1e-4 * move) for sign in (1, -1)]


def test_lognormal_quotes_are_interpolated_as_lognormal_vols():
    check_europeans(paper_model(), OFF_THE_GRID[:4])


def test_a_european_has_its_quote_where_the_fit_misses_it():
    vols = np.full((4, 4), 0.008)
    vols[0, 1] = 0.012
    model = calibrate(flat_curves(), matrix(vols))
    assert model.fit.max_error_bp > 1
    check_europeans(model, [("1Y", "2Y"), ("18M", "3Y")])


@pytest.mark.parametrize("choice", [{"engine": "mc"}, {"engine": "grid"}], ids=str)
def test_every_engine_gives_a_european_the_same_price(choice):
    terms = european("42M", "12Y")
    found = assess(paper_model(**choice), terms)
    allowed = 4 * found.std_error + 1e-4 * found.pv
    assert found.pv == pytest.approx(assess(paper_model(), terms).pv, abs=allowed)
    assert abs(found.adjustment) > allowed


@needs_public_books
@pytest.mark.slow
def test_bermudans_and_caps_between_the_quotes_have_grids_that_can_be_traded():
    ratios = []
    for model in map(public, measured.MARKETS):
        results = [assess(model, measured.bermudan(model, *pair)) for pair in measured.BERMUDANS]
        ratios += map(measured.gross_over_net, results)
        cap = assess(model, measured.cap(model))
        assert measured.gross_over_net(cap) <= 1.4
        assert max(measured.share_past_the_end(model, r) for r in (*results, cap)) < 0.03
    assert np.median(ratios) <= 1.06
    assert max(ratios) <= 1.15


@needs_public_books
def test_a_callable_corridor_has_next_to_no_vega_past_its_end():
    model = public("usd_sofr_2024")
    assert measured.share_past_the_end(model, assess(model, measured.corridor(model))) < 0.03


@pytest.mark.parametrize(("terms", "paper", "gap"), [(ENTER, 709.6, 0.03), (CANCEL, 375.0, 0.04)])
def test_the_papers_bermudans_keep_their_prices_and_lose_their_ringing(terms, paper, gap):
    result = assess(paper_model(loading="paper"), terms)
    assert result.option_pv == pytest.approx(paper, rel=gap)
    assert measured.gross_over_net(result) <= 1.15


@needs_public_books
def test_a_bermudans_buckets_agree_with_their_bumps():
    model = public("usd_sofr_2024")
    whole, worst = measured.bump_errors(model, measured.bermudan(model, "7M", "9Y"), buckets=2)
    assert whole < 0.01
    assert worst < 0.015


@needs_public_books
def test_another_seed_moves_no_bucket_and_the_standard_error_is_the_spread_over_seeds():
    model = public("usd_sofr_2024")
    terms = measured.bermudan(model, "1Y", "10Y")
    vegas = [assess(model, terms, with_settings(model, seed=seed)).vega for seed in range(1, 7)]
    grids = np.array([vega.by_quote for vega in vegas])
    assert np.ptp(grids, axis=0).max() < 0.01 * vegas[0].net
    assert 0.5 < vegas[0].std_error / grids.std(axis=0, ddof=1).max() < 2
    assert added(vegas[0], vegas[0]).std_error == pytest.approx(2 * vegas[0].std_error)
    six = hedge(model, vegas[0], 6)
    assert six.risk_left < 0.12
    assert sum(abs(option.vega) for option in six.options) < 1.3 * vegas[0].net


def test_a_bermudan_moves_smoothly_as_it_ages_across_a_quoted_expiry():
    quotes = model_of("SOFR").vols
    terms = replace(european("1Y", "6Y", index="SOFR", strike="3%"), exercise_frequency=T("1Y"))
    terms = replace(terms, start=date(2027, 3, 22))
    days = [date(2026, 3, 16) + timedelta(n) for n in range(5)]  # its notice is 1Y off on the 18th
    results = [assess(calibrate(flat_curves(today=day), quotes), terms) for day in days]
    bends = np.diff([result.pv for result in results], 2)
    assert np.abs(bends).max() < 3 * results[0].std_error
    moves = np.diff([result.vega.by_quote for result in results], axis=0)
    assert np.abs(moves).max() < 0.01 * results[0].vega.net


@pytest.mark.parametrize("name", ["cap", "CMS cap", "corridor"])
@pytest.mark.parametrize("option", ["none", "cancel"])
def test_the_adjustment_is_in_the_price_and_in_the_cash_flows(name, option):
    model, terms = model_of("SOFR", paths=4096, surface="exact"), product(name, "SOFR", option)
    result, plain = assess(model, terms), assess(model, terms, with_settings(model, anchor=False))
    assert plain.adjustment == 0 != result.adjustment
    assert result.pv - result.adjustment == pytest.approx(plain.pv, abs=1e-9)
    assert result.swap_pv + result.option_pv == pytest.approx(result.pv)
    assert sum(flow.swap_pv for flow in result.cashflows) == pytest.approx(result.swap_pv)
    assert sum(flow.option_pv for flow in result.cashflows) == pytest.approx(result.option_pv)


@pytest.mark.parametrize("choice", [{"flat_sigma": 0.01}, {"vega_method": "svd"}], ids=str)
def test_the_papers_own_methods_are_not_anchored(choice):
    assert assess(paper_model(**choice), european("42M", "12Y")).adjustment == 0


def test_explain_follows_the_adjusted_price():
    model, terms = model_of("SOFR"), european("42M", "7Y", index="SOFR")
    (parts,) = explain(model, recalibrated(model, 2e-4 * np.eye(16)[6]), [terms])
    assert parts.pv_before == assess(model, terms).pv
    assert parts.vols.net == pytest.approx(parts.pv_after - parts.pv_before, rel=1e-3)


def test_vega_explains_a_callable_spread_options_move_when_each_cell_moves_on_its_own():
    model = paper_model(paths=4096)
    (terms,) = (each for each in read_book(PAPER_BOOK).trades if each.id == "cms_spread_callable")
    moved = [moved for _, moved in daily_moves(model, 4)]
    parts = [explain(model, each, [terms])[0] for each in moved]
    changes = [part.pv_after - part.pv_before for part in parts]
    assert np.linalg.norm([part.rest for part in parts]) < 0.3 * np.linalg.norm(changes)


def test_a_blank_cell_stands_at_the_models_own_vol():
    vols = np.array([[95, 93, 88, 82], [97, 94, np.nan, 82], [92, 90, 85, 80], [83, 82, 78, 74]])
    model = calibrate(flat_curves(), matrix(vols / 1e4))
    assert assess(model, european("2Y", "5Y", index="SOFR")).adjustment == pytest.approx(
        0, abs=1e-9
    )
    terms = european("3Y", "4Y", index="SOFR", strike="3.5%")
    vega, move = assess(model, terms).vega.by_quote, np.random.default_rng(1).normal(0, 1e-6, 15)
    up, down = (assess(recalibrated(model, sign * move), terms).pv for sign in (1, -1))
    assert (up - down) / 2 == pytest.approx(1e4 * vega @ move, rel=1e-3)


def test_a_far_caplet_stays_positive_however_far_its_vol_is_moved():
    model = model_of("LIBOR3M")
    cap = assess(model, coupons("max(LIBOR3M - 7%, 0)"))
    assert min(flow.swap_pv for flow in cap.cashflows) > 0
    assert "caplets take the vols of the shortest tenor, 1Y" in " ".join(cap.notes)
