"""Curves from each kind of quote, and under each interpolation, against QuantLib's own."""

import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from tests.support.references.quantlib_market import A360, A365, BOND_BASIS, ROLL, to_ql
from zcr_xl.errors import ZcrError
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.curves import build_curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.quotes import Fixing, Label, RateQuote
from zcr_xl.market.tenor import Tenor

T = Tenor.of
TODAY = date(2026, 3, 16)
DAYS = [TODAY + timedelta(n) for n in (*range(1, 800, 11), *range(800, 14_000, 173))]
SOFR, EURIBOR = CONVENTIONS["USD-SOFR"], CONVENTIONS["EUR-EURIBOR-6M"]
PIECEWISE = {
    "flat_forward": ql.PiecewiseLogLinearDiscount,
    "smooth": ql.PiecewiseNaturalLogCubicDiscount,
    "linear_zero": ql.PiecewiseLinearZero,
}
OIS = {"1W": 1.93, "3M": 1.96, "1Y": 2.1, "2Y": 2.25, "5Y": 2.5, "10Y": 2.8, "30Y": 2.7}
SWAPS = {"3Y": 2.55, "5Y": 2.7, "10Y": 3.0, "30Y": 2.85}
FUTURES = {date(2026, 6, 17): 97.8, date(2026, 9, 16): 97.7, date(2026, 12, 16): 97.55}
NODES = {date(2026, 6, 30): 3.6, date(2027, 3, 31): 3.4, date(2031, 1, 31): 3.5}
NODES |= {date(2036, 5, 15): 3.9, date(2056, 2, 29): 3.7}


@pytest.fixture(autouse=True)
def _today():
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = to_ql(TODAY)


def live(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def par(curve, rates, kind="par"):
    return [RateQuote(curve, Label.of(tenor), rate / 100, kind) for tenor, rate in rates.items()]


def on(day, curve, rate, kind, **terms):
    label = Label(str(day), Tenor(abs((day - TODAY).days), "D", calendar_days=True))
    dates = {"start": day, "end": T("3M")} if kind == "future" else {"end": day}
    return RateQuote(curve, label, rate, kind, **dates, **terms)


def futures(curve, prices=FUTURES):
    return [on(day, curve, 1 - p / 100, "future", convexity=0.00007) for day, p in prices.items()]


def ois_helpers(index, rates, lag):
    return [
        ql.OISRateHelper(
            2, ql.Period(tenor), live(rate / 100), index, telescopicValueDates=True, paymentLag=lag
        )
        for tenor, rate in rates.items()
    ]


def swap_helpers(index, discount, spread=0.0):
    fixed = (ql.TARGET(), ql.Annual, ROLL, BOND_BASIS)
    rest = (index, ql.QuoteHandle(), ql.Period("0D"), ql.YieldTermStructureHandle(discount))
    return [
        ql.SwapRateHelper(live((rate + spread) / 100), ql.Period(tenor), *fixed, *rest)
        for tenor, rate in SWAPS.items()
    ]


def assert_same(ours, theirs):
    theirs.enableExtrapolation()
    expected = [theirs.discount(to_ql(day)) for day in DAYS]
    assert ours(times_of(TODAY, DAYS)) == pytest.approx(expected, rel=0, abs=1e-9)


@pytest.mark.parametrize("interpolation", PIECEWISE)
def test_deposits_fras_futures_and_swaps_of_two_index_tenors(interpolation):
    fras = {(1, 7): 2.2, (6, 12): 2.35, (12, 18): 2.5}
    quotes = [
        *par("ois", OIS),
        *par("swap", {"6M": 2.15} | SWAPS),
        *(
            RateQuote("swap", Label(f"{a}x{b}", T(f"{b}M")), r / 100, "fra", T(f"{a}M"), T("6M"))
            for (a, b), r in fras.items()
        ),
        *par("EURIBOR3M", {"3M": 2.05} | {tenor: rate - 0.08 for tenor, rate in SWAPS.items()}),
        *par("EURIBOR3M", {"18M": 2.4}, "deposit"),
        *futures("EURIBOR3M"),
    ]
    curves = build_curves(TODAY, replace(EURIBOR, interpolation=interpolation), tuple(quotes))

    def bootstrap(helpers):
        curve = PIECEWISE[interpolation](to_ql(TODAY), helpers, A365)
        curve.enableExtrapolation()
        return curve

    six, three = ql.Euribor6M(), ql.Euribor3M()
    discount = bootstrap(ois_helpers(ql.Estr(), OIS, 1))
    helpers = [ql.DepositRateHelper(live(0.0215), six), *swap_helpers(six, discount)]
    helpers += [ql.FraRateHelper(live(r / 100), a, six) for (a, _), r in fras.items()]
    assert_same(curves.discounting, discount)
    assert_same(curves.source("EURIBOR", T("6M"))[0], bootstrap(helpers))
    helpers = [ql.DepositRateHelper(live(0.0205), three), *swap_helpers(three, discount, -0.08)]
    helpers += [ql.DepositRateHelper(0.024, ql.Period("18M"), 2, ql.TARGET(), ROLL, True, A360)]
    helpers += [
        ql.FuturesRateHelper(live(price), to_ql(day), three, live(0.00007))
        for day, price in FUTURES.items()
    ]
    assert_same(curves.source("EURIBOR", T("3M"))[0], bootstrap(helpers))
    assert curves.warnings == ()
    assert curves.source("EURIBOR", T("1M"))[0] is curves.projecting
    owned = [curves.has_own_curve("EURIBOR", T(tenor)) for tenor in ("1M", "3M", "6M")]
    assert owned == [False, True, True]
    assert_same(pickle.loads(pickle.dumps(curves)).discounting, discount)


@pytest.mark.parametrize("interpolation", PIECEWISE)
def test_overnight_futures_with_one_that_has_begun(interpolation):
    prices = {date(2025, 12, 17): 97.9, date(2026, 3, 18): 97.85, **FUTURES}
    rates = {tenor: OIS[tenor] for tenor in ("2Y", "5Y", "10Y", "30Y")}
    index = ql.Sofr()
    past = index.fixingCalendar().businessDayList(ql.Date(17, 12, 2025), to_ql(TODAY) - 1)
    fixed = [0.021 + 1e-5 * (day.serialNumber() % 5 - 2) for day in past]
    index.addFixings(past, fixed)
    fixings = tuple(Fixing("SOFR", day.to_date(), r) for day, r in zip(past, fixed, strict=True))
    quotes = (*futures("ois", prices), *par("ois", rates))
    convention = replace(SOFR, interpolation=interpolation)
    helpers = [
        ql.SofrFutureRateHelper(live(price), day.month, day.year, ql.Quarterly, live(0.00007))
        for day, price in prices.items()
    ]
    theirs = PIECEWISE[interpolation](to_ql(TODAY), helpers + ois_helpers(index, rates, 2), A365)
    assert_same(build_curves(TODAY, convention, quotes, fixings).discounting, theirs)
    with pytest.raises(ZcrError, match=r"2025-12-17 has begun: The fixing of SOFR on 2025-12-17"):
        build_curves(TODAY, convention, quotes)


@pytest.mark.parametrize(
    ("compounding", "rule"),
    [
        ("continuous", (ql.Continuous, ql.Annual)),
        ("simple", (ql.Simple, ql.Annual)),
        ("annual", (ql.Compounded, ql.Annual)),
        ("semiannual", (ql.Compounded, ql.Semiannual)),
        ("quarterly", (ql.Compounded, ql.Quarterly)),
        ("monthly", (ql.Compounded, ql.Monthly)),
    ],
)
@pytest.mark.parametrize(("day_count", "counter"), [("ACT/360", A360), ("30/360", BOND_BASIS)])
def test_zero_rates(compounding, rule, day_count, counter):
    terms = {"compounding": compounding, "day_count": day_count}
    quotes = tuple(on(day, "ois", rate / 100, "zero", **terms) for day, rate in NODES.items())
    factors = [
        ql.InterestRate(rate / 100, counter, *rule).discountFactor(to_ql(TODAY), to_ql(day))
        for day, rate in NODES.items()
    ]
    nodes = [to_ql(day) for day in (TODAY, *NODES)], [1.0, *factors], A365
    assert_same(build_curves(TODAY, SOFR, quotes).discounting, ql.DiscountCurve(*nodes))
    smooth = build_curves(TODAY, replace(SOFR, interpolation="smooth"), quotes)
    assert_same(smooth.discounting, ql.NaturalLogCubicDiscountCurve(*nodes))


def test_swaps_are_solved_on_a_discount_curve_of_zero_rates():
    zeros = [on(day, "ois", rate / 100, "zero") for day, rate in NODES.items()]
    convention = replace(EURIBOR, interpolation="linear_zero")
    curves = build_curves(TODAY, convention, (*zeros, *par("swap", SWAPS)))
    rates = [rate / 100 for rate in NODES.values()]
    discount = ql.ZeroCurve([to_ql(day) for day in (TODAY, *NODES)], [rates[0], *rates], A365)
    assert_same(curves.discounting, discount)
    helpers = swap_helpers(ql.Euribor6M(), discount)
    assert_same(curves.projecting, ql.PiecewiseLinearZero(to_ql(TODAY), helpers, A365))


def test_a_shift_moves_a_nodes_zero_rate_and_no_other_node():
    curves = build_curves(
        TODAY, SOFR, tuple(on(day, "ois", r / 100, "discount") for day, r in NODES.items())
    )
    moved = curves.shifted(np.array([0, 0, 1e-4, 0, 0]))
    changes = [np.log(curves.discount(day) / moved.discount(day)) for day in NODES]
    assert changes == pytest.approx(times_of(TODAY, list(NODES)) * [0, 0, 1e-4, 0, 0], abs=1e-15)


def test_smooth_forwards_have_no_step_at_a_pillar():
    def largest_daily_step(interpolation):
        convention = replace(SOFR, interpolation=interpolation)
        curve = build_curves(TODAY, convention, tuple(par("ois", OIS))).discounting
        return np.abs(np.diff(np.log(curve(np.arange(12_000) / 365)), 2)).max() * 365

    assert largest_daily_step("smooth") < 0.2e-4 < 30e-4 < largest_daily_step("flat_forward")


def test_quotes_that_the_date_has_passed_are_left_out_with_a_warning():
    quotes = (*futures("swap"), *par("swap", SWAPS))
    libor, later = CONVENTIONS["USD-LIBOR-3M"], date(2026, 6, 18)
    curves = build_curves(later, libor, quotes)
    assert curves.warnings == ("Rates swap 2026-06-17 had begun or ended by 2026-06-18: not used.",)
    assert curves.nodes() == build_curves(later, libor, quotes[1:]).nodes()
    with pytest.raises(ZcrError, match="as has every quote"):
        build_curves(later, libor, quotes[:1])


def test_doubtful_futures_get_a_warning():
    long = on(date(2029, 3, 21), "swap", 0.027, "future")
    first, second = build_curves(TODAY, EURIBOR, (long, *par("swap", {"2Y": 2.6}))).warnings
    assert "no convexity" in first
    assert "a 3M rate is on the curve of EURIBOR6M" in second


def test_a_second_tenor_needs_the_first_and_a_term_index():
    quotes = tuple(par("EURIBOR3M", SWAPS))
    with pytest.raises(ZcrError, match="float_frequency=3M"):
        build_curves(TODAY, EURIBOR, quotes)
    with pytest.raises(ZcrError, match="not a second tenor"):
        build_curves(TODAY, SOFR, (*quotes, *par("ois", OIS)))
