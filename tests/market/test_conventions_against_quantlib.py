"""Each convention's curves, par rates, running swaps and ladders against QuantLib's own."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.measured import assess
from tests.support.references.quantlib_market import (
    PRACTICE,
    QuantLibMarket,
    illustrative_quotes,
    to_ql,
)
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.market.dates import DAY_COUNTS
from zcr_xl.market.quotes import Label, VolMatrix, VolType
from zcr_xl.market.swaps import swap_rate
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.trades.term_sheet import TermSheet

each_convention = pytest.mark.parametrize("name", CONVENTIONS)

DAYS = {
    "ordinary": date(2026, 3, 16),
    "spot on 28 February": date(2025, 2, 26),
    "28 February": date(2025, 2, 28),
    "spot on 29 February": date(2024, 2, 27),
    "spot on the last Friday of a month": date(2026, 5, 27),
    "spot on a 30th that ends no month": date(2025, 7, 28),
    "before Easter": date(2026, 4, 1),
    "before Golden Week": date(2026, 4, 30),
    "before Christmas": date(2025, 12, 23),
    "a Saturday": date(2026, 3, 14),
}
TODAY = DAYS["ordinary"]
# The start, the end, and further terms.
SWAPS = {
    "plain": (date(2024, 11, 20), "7Y", {}),
    "month ends from February": (date(2025, 2, 28), "5Y", {}),
    "month ends from April": (date(2025, 4, 30), "5Y", {}),
    "rolls on Christmas": (date(2024, 6, 25), date(2030, 12, 25), {}),
    "period ends today": (date(2025, 3, 16), "4Y", {}),
    "period ended, payment may lag": (date(2025, 3, 13), "4Y", {}),
    "next period fixes today": (date(2025, 3, 18), "4Y", {}),
    "last period": (date(2025, 4, 8), "1Y", {}),
    "forward": (date(2028, 8, 31), "40Y", {}),
    "amortising": (date(2024, 11, 20), "6Y", {"yearly": (1.0, 0.8, 0.6, 0.4, 0.2)}),
    "accreting": (date(2025, 2, 28), "5Y", {"yearly": (0.25, 0.5, 1.0)}),
    **{
        stub: (date(2026, 2, 10), date(2031, 4, 22), {"stub": stub})
        for stub in ("short_first", "long_first", "short_last", "long_last")
    },
}
_ONE_QUOTE = VolMatrix(VolType("normal"), (Label.of("1Y"),), (Label.of("1Y"),), ((0.008,),))


def both_markets(name, today):
    quotes = illustrative_quotes(name)
    return build_curves(today, CONVENTIONS[name], quotes), QuantLibMarket(name, today, quotes)


def running_markets(name, last_fixing):
    curves, theirs = both_markets(name, TODAY)
    if last_fixing == 0:
        theirs.hold_curves()
    fixings = theirs.publish(ql.Date(1, 1, 2025), to_ql(TODAY) + last_fixing)
    return calibrate(replace(curves, fixings=fixings), _ONE_QUOTE), theirs


def payer(name, start, end, options):
    return TermSheet(
        "swap",
        options.get("yearly", (1.0,)),
        start,
        Tenor.of(end) if isinstance(end, str) else end,
        pay="2.5%",
        receive=f"{PRACTICE[name].index} + 15bp",
        stub=options.get("stub", "short_first"),
    )


def their_value(theirs, start, end, options):
    end = end if isinstance(end, str) else to_ql(end)
    return theirs.payer(to_ql(start), end, 0.025, spread=0.0015, **options)


def test_every_preset_is_checked():
    assert set(CONVENTIONS) == set(PRACTICE)


@pytest.mark.parametrize(
    ("name", "swap_index"),
    [
        ("USD-LIBOR-3M", ql.UsdLiborSwapIsdaFixAm),
        ("EUR-EURIBOR-6M", ql.EuriborSwapIsdaFixA),
        ("GBP-LIBOR-6M", ql.GbpLiborSwapIsdaFix),
        ("CHF-LIBOR-6M", ql.ChfLiborSwapIsdaFix),
        ("JPY-LIBOR-6M", ql.JpyLiborSwapIsdaFixAm),
    ],
)
def test_term_presets_have_the_legs_of_quantlibs_swap_indices(name, swap_index):
    ours, theirs = CONVENTIONS[name], swap_index(ql.Period("10Y"))
    index = theirs.iborIndex()
    assert ql.Period(str(ours.fixed_frequency)) == theirs.fixedLegTenor()
    assert ql.Period(str(ours.float_frequency)) == index.tenor()
    assert DAY_COUNTS[ours.float_daycount] == index.dayCounter()
    assert ours.spot_lag == index.fixingDays()
    if name != "JPY-LIBOR-6M":  # QuantLib's index counts ACT/ACT; the swaps traded on ACT/365F
        assert DAY_COUNTS[ours.fixed_daycount] == theirs.dayCounter()


@each_convention
@pytest.mark.parametrize("day", DAYS)
def test_curves_and_par_rates(name, day):
    curves, theirs = both_markets(name, DAYS[day])
    days = [theirs.today + int(n) for n in np.geomspace(1, 45 * 365, 40)]
    for ours, curve in ((curves.discount, theirs.discount), (curves.projection, theirs.projection)):
        found, expected = [ours(day.to_date()) for day in days], list(map(curve.discount, days))
        np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0)
    for expiry, tenor in ((None, "4Y"), ("1M", "1Y"), ("6M", "18M"), ("5Y", "10Y")):
        start = theirs.start_after(expiry) if expiry else theirs.spot(theirs.today)
        rate = swap_rate(curves, expiry and Tenor.of(expiry), Tenor.of(tenor))
        assert rate == pytest.approx(theirs.par_rate(start, tenor), abs=1e-10)


@each_convention
@pytest.mark.parametrize("last_fixing", [-1, 0], ids=["today forecast", "today published"])
def test_running_swaps(name, last_fixing):
    model, theirs = running_markets(name, last_fixing)
    found = {case: assess(model, payer(name, *swap)).pv for case, swap in SWAPS.items()}
    expected = {case: their_value(theirs, *swap) for case, swap in SWAPS.items()}
    assert found == pytest.approx(expected, abs=1e-8, rel=0)


@each_convention
def test_a_swaps_ladder_is_quantlibs_bumped_ladder(name):
    model, theirs = running_markets(name, -1)
    for swap in (SWAPS["plain"], SWAPS["amortising"]):
        ladder, base = (
            assess(model, payer(name, *swap), delta=True).delta,
            their_value(theirs, *swap),
        )
        expected = []
        for quote in ladder.quotes:
            theirs.quotes[quote].setValue(quote.rate + 1e-4)
            expected.append(their_value(theirs, *swap) - base)
            theirs.quotes[quote].setValue(quote.rate)
        assert sum(expected) > 1e-4
        np.testing.assert_allclose(ladder.deltas, expected, atol=1e-10, rtol=0)
