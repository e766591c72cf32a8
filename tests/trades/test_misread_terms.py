"""Terms that are easy to price wrongly with no warning, on illustrative quotes."""

from datetime import date, timedelta

import pytest

from benchmarks.measured import assess
from tests.support.cells import typed
from tests.support.core import TODAY, matrix
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import Fixing, Label, RateQuote
from zcr_xl.model.calibration.calibrate import calibrate

VOLS = matrix(
    [[0.0086, 0.0084, 0.0082], [0.0087, 0.0085, 0.0083], [0.0086, 0.0085, 0.0083]],
    ("1Y", "2Y", "5Y"),
    ("1Y", "2Y", "5Y"),
)
RATES = {
    "USD-SOFR": {"ois": {"1Y": 3.5, "2Y": 3.45, "5Y": 3.55, "10Y": 3.8, "15Y": 3.95}},
    "EUR-EURIBOR-6M": {
        "swap": {"6M": 2.15, "1Y": 2.2, "2Y": 2.3, "5Y": 2.6, "10Y": 2.9},
        "ois": {"6M": 1.95, "1Y": 2.0, "2Y": 2.1, "5Y": 2.4, "10Y": 2.7},
    },
}


def priced(convention="USD-SOFR", today=TODAY, fixings=(), **cells):
    quotes = tuple(
        RateQuote(column, Label.of(tenor), rate / 100)
        for column, rates in RATES[convention].items()
        for tenor, rate in rates.items()
    )
    model = calibrate(build_curves(today, CONVENTIONS[convention], quotes, fixings), VOLS)
    return assess(model, typed(notional="100m", **cells), risk=False).pv


def test_an_option_whose_notice_is_tomorrow_is_still_alive():
    cells = {"today": date(2026, 3, 18), "end": "2031-03-18", "pay": "2.5%", "option": "enter"}
    live = priced(start="2026-03-18", first_exercise="2026-03-23", **cells)
    assert live == pytest.approx(priced(start="2026-03-23", **cells))
    assert live == pytest.approx(4_783_631, abs=1)


def test_a_stub_between_two_fixings():
    published = {"EURIBOR1M": 0.019, "EURIBOR3M": 0.0202, "EURIBOR6M": 0.0215}
    fixings = tuple(Fixing(index, date(2026, 3, 2), rate) for index, rate in published.items())
    cells = {"start": "2026-03-04", "end": "2028-05-04", "pay": "2.3%", "receive": "EURIBOR6M"}
    # The reference rounds the fixing to 1.9559%, which is worth 6.
    assert priced("EUR-EURIBOR-6M", fixings=fixings, **cells) == pytest.approx(22_643, abs=7)


def test_imm_rolls_have_quantlibs_value():
    cells = {"start": "2026-06-17", "end": "2028-06-21", "pay": "3.5%", "roll": "IMM"}
    found = priced(pay_frequency="3M", receive_frequency="3M", **cells)
    assert found == pytest.approx(-156_710, abs=1)


@pytest.mark.parametrize("notice", ["2Y", "500"])
def test_a_mid_curve_is_near_bacheliers_value_at_86bp(notice):
    found = priced(start="3Y", end="2Y", pay="ATM", option="enter", notice=notice)
    assert found == pytest.approx(590_000, rel=0.03)


@pytest.mark.parametrize(
    ("cells", "quantlib"),
    [({}, 536_662), ({"lookback": "5"}, 551_868), ({"averaging": "simple"}, 233_977)],
)
def test_overnight_terms_have_quantlibs_values(cells, quantlib):
    days = (TODAY - timedelta(n) for n in range(1, 300))
    fixings = tuple(Fixing("SOFR", d, 0.043 if d < date(2025, 10, 1) else 0.037) for d in days)
    found = priced(fixings=fixings, start="2025-06-16", pay="3.5%", **cells)
    assert found == pytest.approx(quantlib, abs=1)
