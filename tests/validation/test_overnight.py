"""Lookback, lockout and averaging against QuantLib's overnight coupons."""

from dataclasses import replace
from datetime import date

import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import TODAY, matrix
from tests.support.references.quantlib_market import (
    PRACTICE,
    QuantLibMarket,
    illustrative_quotes,
    to_ql,
)
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings

SIMPLE = {"averagingMethod": ql.RateAveraging.Simple}
# Our cells, and the arguments of QuantLib's leg.
KINDS = {
    "lookback": ({"lookback": "5"}, {"lookbackDays": 5}),
    "lockout": ({"lockout": "2"}, {"lockoutDays": 2}),
    "both": ({"lookback": "2", "lockout": "4"}, {"lookbackDays": 2, "lockoutDays": 4}),
    "average": ({"receive": "average({})"}, SIMPLE),
    "averaging": ({"averaging": "simple"}, SIMPLE),
    "payment lag": ({"payment_lag": "10"}, {"paymentLag": 10}),
}
# Forward; running; with a period in its last days; and with one that has just begun.
STARTS = [date(2027, 1, 6), date(2025, 6, 16), date(2025, 3, 18), date(2025, 3, 13)]


def markets(name):
    quotes = illustrative_quotes(name)
    theirs = QuantLibMarket(name, TODAY, quotes)
    fixings = theirs.publish(ql.Date(1, 1, 2025), to_ql(TODAY) - 1)
    curves = build_curves(TODAY, CONVENTIONS[name], quotes, fixings)
    return calibrate(curves, matrix(0.01), Settings(flat_sigma=0.01, factors=1)), theirs


def both_legs(name, kind, start, theirs):
    cells, arguments = KINDS[kind]
    cells = {"receive": "{}"} | cells
    cells["receive"] = cells["receive"].format(PRACTICE[name].index)
    terms = typed(notional="1", start=start, end="3Y", pay=None, **cells)
    paid = {"paymentLag": theirs.lag, "paymentCalendar": theirs.calendar} | arguments
    return terms, ql.OvernightLeg(
        [1.0], theirs.schedule(to_ql(start), "3Y", "1Y"), theirs.index, **paid
    )


@pytest.mark.parametrize("name", ["USD-SOFR", "GBP-SONIA"])
def test_values_are_quantlibs(name):
    model, theirs = markets(name)
    for kind in KINDS:
        for start in STARTS:
            terms, leg = both_legs(name, kind, start, theirs)
            found = assess(model, terms, risk=False).pv
            assert found == pytest.approx(theirs.value(leg), abs=1e-10), (kind, start)


@pytest.mark.parametrize("kind", ["both", "average"])
def test_ladders_are_quantlibs(kind):
    model, theirs = markets("USD-SOFR")
    terms, leg = both_legs("USD-SOFR", kind, STARTS[1], theirs)
    ladder, base = assess(model, terms, delta=True).delta, theirs.value(leg)
    for quote, delta in zip(ladder.quotes, ladder.deltas, strict=True):
        theirs.quotes[quote].setValue(quote.rate + 1e-4)
        assert delta == pytest.approx(theirs.value(leg) - base, abs=1e-10)
        theirs.quotes[quote].setValue(quote.rate)


@pytest.mark.parametrize("engine", ["mc", "grid"])
@pytest.mark.parametrize("rate", ["SOFR", "average(SOFR)"])
def test_a_floor_on_such_a_rate_is_the_same_on_paths_as_in_closed_form(rate, engine):
    model = markets("USD-SOFR")[0]
    terms = typed(
        start=STARTS[1], pay=None, receive=f"max(2.5% - {rate}, 0)", lookback="5", lockout="2"
    )
    other = calibrate(model.curves, model.vols, replace(model.settings, engine=engine))
    formula, paths = (assess(each, terms, risk=False) for each in (model, other))
    assert (formula.engine, paths.engine) == ("closed_form", engine)
    assert paths.pv == pytest.approx(formula.pv, rel=0.003)
