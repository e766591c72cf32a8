"""The paper's market against values that QuantLib gave for it. The file says how they were made."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from zcr_xl.data import PAPER_BOOK
from zcr_xl.inputs.book import read_book
from zcr_xl.market import black
from zcr_xl.market.curves import build_curves
from zcr_xl.market.flows import Swaps, standard_swap
from zcr_xl.market.swaps import forwards_and_annuities, start_date, swap_rate
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.resolve import resolve

REFERENCE = json.loads(Path(__file__).with_name("quantlib_usd_2015.json").read_text())
SWAPTIONS = REFERENCE["swaptions"]
BOOK = read_book(PAPER_BOOK)
CURVES = build_curves(BOOK.valuation_date, BOOK.convention, BOOK.rates)


def column(name):
    return np.array([swaption[name] for swaption in SWAPTIONS])


@pytest.mark.parametrize("curve", ["discount", "projection"])
def test_discount_factors_at_and_between_the_pillars(curve):
    expected = REFERENCE["curve_nodes"][curve] | {p["date"]: p[curve] for p in REFERENCE["curves"]}
    found = {day: getattr(CURVES, curve)(date.fromisoformat(day)) for day in expected}
    assert found == pytest.approx(expected, abs=1e-8, rel=0)


def test_the_dates_forwards_and_annuities_of_all_swaptions():
    expiries, tenors = (list(map(Tenor.of, column(name))) for name in ("expiry", "tenor"))
    ends = [CURVES.convention.expiry(CURVES.today, expiry) for expiry in expiries]
    starts = [start_date(CURVES, expiry) for expiry in expiries]
    assert len(SWAPTIONS) == 90
    assert list(map(str, ends)) == list(column("expiry_date"))
    assert list(map(str, starts)) == list(column("start_date"))
    pairs = list(zip(starts, tenors, strict=True))
    swaps = Swaps.join([standard_swap(CURVES.convention, CURVES.today, *pair) for pair in pairs])
    annuities = forwards_and_annuities(CURVES, swaps)[1]
    forwards = [swap_rate(CURVES, *pair) for pair in pairs]
    np.testing.assert_allclose(annuities, column("annuity"), atol=1e-8, rtol=0)
    np.testing.assert_allclose(forwards, column("forward"), atol=1e-8, rtol=0)


def test_black_prices_and_their_normal_vols():
    forward, time, annuity = column("forward"), column("time"), column("annuity")
    price = black.call(BOOK.vols.vol_type, forward, forward, column("black_vol"), time)[0]
    np.testing.assert_allclose(annuity * price, column("black_price"), rtol=1e-10)
    normal = black.atm_vol(black.NORMAL, forward, price, time)
    np.testing.assert_allclose(normal, column("normal_vol"), rtol=1e-8)


def test_the_exercise_dates_of_the_bermudan():
    exercises = resolve(BOOK.trades[0], CURVES).exercises
    assert [str(exercise.notice) for exercise in exercises] == REFERENCE["deal"]["notice_dates"]
    assert [str(exercise.start) for exercise in exercises] == REFERENCE["deal"]["start_dates"]
