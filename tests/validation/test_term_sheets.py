"""The thirty-three public trades book in one row each, and each new kind's risk is its bump's."""

from functools import cache

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import paper_model, recalibrated, with_settings
from tests.support.products import model_of
from tests.support.term_sheets import TERM_SHEETS
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.trades.resolve import resolve

BY_NUMBER = dict(enumerate(TERM_SHEETS, 1))
SHORTER = {"end": "6Y"}
CALLABLE = {"option": "cancel", "first_exercise": "2Y", "exercise_frequency": "1Y"}
# A trade of each new kind: its number, and what is changed to make it quick or to add a kind.
KINDS = {
    "step-up": (1, {}),
    "fixed to floating": (3, {"pay": "2.5% until 5Y; 0.5 * LIBOR3M + 1.3%"}),
    "zero": (4, {"end": "12Y", "pay": "3%"}),
    "accreting": (1, {"notional": "10m accreting 5%"}),
    "floating zero": (14, SHORTER | {"pay": "3% until 2Y; max(4 * (CMS10Y - CMS2Y), 0)"}),
    "autocall": (15, SHORTER),
    "TARN": (16, {}),
    "callable TARN": (16, CALLABLE | {"pay": "3% until 1Y; max(7% - 2 * LIBOR12M, 0)"}),
    "snowball": (17, SHORTER | {"pay_frequency": "1Y"}),
    "callable snowball": (1, {"pay": "2% until 1Y; max(previous + 2% - LIBOR3M, 0)"}),
    "ratchet": (18, {"end": "3Y"}),
    "mid-curve": (19, {}),
    "fees": (20, {}),
    "premium": (22, {}),
    "digital": (23, {}),
    "lockout": (25, {"pay": "max(SOFR, 1%)"}),
    "average": (25, CALLABLE | {"pay": "max(average(SOFR), 1.5%)", "start": "1M"}),
    "par-yield straddle": (27, {}),
    "listed dates": (28, {}),
    "American": (29, {"last_exercise": "3M"}),
    "step-up cap": (30, {}),
    "arrears": (33, {}),
}
# Anchoring adds a tenth to this short ratchet's value, and is of first order: its net vega is then
# 5-7% of gross from its bump.
UNANCHORED = ("ratchet",)
_VOL_BUMP, _RATE_BUMP = 0.5, 5.0  # in points and in bp: large enough to stand out of the noise


def test_there_are_thirty_three():
    assert len(TERM_SHEETS) == 33


@pytest.mark.parametrize("row", TERM_SHEETS, ids=lambda row: row["id"])
def test_each_books_in_one_row_with_its_vega_and_cash_flows(row):
    model = paper_model(factors=1)
    quick = with_settings(model, paths=256, range_days=92, anchor=False)
    found = assess(model, typed(row), quick)
    assert np.isfinite(found.pv)
    assert np.isfinite(found.vega.gross)
    assert sum(flow.swap_pv for flow in found.cashflows) == pytest.approx(found.swap_pv)
    assert sum(flow.option_pv for flow in found.cashflows) == pytest.approx(found.option_pv)
    assert bool(found.exercises) == ("option" in row)
    assert not resolve(typed(row), model.curves).notes


@cache
def bumped():
    """The models with all vols, and then all rates, moved up and down."""
    model = paper_model()
    vols = [recalibrated(model, s * _VOL_BUMP * model.vols.vol_type.point) for s in (1, -1)]
    moves = [np.full(len(model.curves.quotes), s * _RATE_BUMP / 1e4) for s in (1, -1)]
    curves = map(model.curves.shifted, moves)
    return vols, [calibrate(each, model.vols, model.settings, like=model) for each in curves]


@pytest.mark.parametrize("kind", KINDS)
def test_vega_and_the_ladder_are_the_responses_to_bumps(kind):
    number, cells = KINDS[kind]
    terms, paths = typed(BY_NUMBER[number], **cells), 32768 if kind == "callable snowball" else 8192
    settings = with_settings(paper_model(), paths=paths, anchor=kind not in UNANCHORED)
    found = assess(paper_model(), terms, settings, delta=True)
    vega, delta = (
        assess(up, terms, settings, risk=False).pv - assess(down, terms, settings, risk=False).pv
        for up, down in bumped()
    )
    deltas = found.delta.deltas
    assert abs(found.vega.net - vega / (2 * _VOL_BUMP)) < 0.03 * found.vega.gross
    assert abs(deltas.sum() - delta / (2 * _RATE_BUMP)) < 0.02 * np.abs(deltas).sum()


@pytest.mark.parametrize(
    "cells",
    [
        {"pay": "if(SOFR > 3%, 5%, 0)"},
        {"pay": "4% until 1Y; max(previous + 2.5% - SOFR, 0)"},
        {"pay": "3%", "ends_when": "CMS5Y > 4%"},
    ],
    ids=["digital", "snowball", "trigger"],
)
def test_overnight_coupons_and_triggers_are_anchored(cells):
    model = model_of("SOFR")
    terms = typed(start="7M", **cells)
    anchored, raw = (
        assess(model, terms, with_settings(model, paths=4096, anchor=anchor)).vega
        for anchor in (True, False)
    )
    assert anchored.gross < raw.gross
