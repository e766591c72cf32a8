"""One calibration and price, in ORE's LGM, of the right to cancel a 30-year SOFR swap.

ORE is given every economy: the curve comes as discount factors, a term rate on the SOFR curve
stands for the daily fixings, and the swap itself is not valued. Its finite-difference engine is
used, because its default convolution engine needs over ten times as long to hold 0.2%.
"""

from functools import partial

import ORE as ore  # type: ignore[import-not-found]

from benchmarks.deals import CALLABLE_COUPON, CALLABLE_YEARS
from benchmarks.markets import SOFR, Market
from benchmarks.speed.coterminals import NOTIONAL, PeerCurves
from benchmarks.speed.ore_xml import discount_curve, element, pricing_engines
from benchmarks.speed.worker import Job

_CALENDAR, _SWAP_INDEX, _YEARLY_INDEX = "US-SOFR", "USD-CMS-10Y", "USD-TERM-1Y"
_MONTHS = {"quarterly": 3, "monthly": 1}

# ORE's prices on the unmoved market with every co-terminal, extrapolated in the number of states
# from runs with up to 9,600 of them and 24 steps a year. Its other engine gives 1555.6 quarterly.
_CONVERGED = {"quarterly": 1556.0, "monthly": 1565.5}
_TOLERANCE = 0.002

# The states, the least steps a year, and the calibration basket. These are the cheapest found to
# hold the tolerance: fewer states or steps save no more time, and one co-terminal in seven years
# moves the price by 0.6%.
_SETTINGS = {
    ("quarterly", "cheapest"): (30, 4, "10,5Y"),
    ("quarterly", "every co-terminal"): (30, 4, None),
    ("monthly", "cheapest"): (40, 1, "10,5Y"),
}


def _conventions(index: str) -> str:
    terms = {"FixingCalendar": _CALENDAR, "DayCounter": "A360", "SettlementDays": 2}
    indices = [
        element("IborIndex", Id=name, **terms, BusinessDayConvention="MF", EndOfMonth="false")
        for name in (index, _YEARLY_INDEX)
    ]
    swap = element(
        "Swap",
        Id="SWAP",
        FixedCalendar=_CALENDAR,
        FixedFrequency="Annual",
        FixedConvention="MF",
        FixedDayCounter="A360",
        Index=_YEARLY_INDEX,
    )
    zero = element("Zero", Id="ZERO", TenorBased="false", DayCounter="A365")
    swap_index = element("SwapIndex", Id=_SWAP_INDEX, Conventions="SWAP")
    return element("Conventions", *indices, swap, zero, swap_index)


def _curve_configuration(market: Market) -> str:
    vols = element(
        "SwaptionVolatility",
        CurveId="VOLS",
        CurveDescription="The whole matrix",
        Dimension="ATM",
        VolatilityType="Normal",
        Extrapolation="Flat",
        DayCounter="A365",
        Calendar=_CALENDAR,
        BusinessDayConvention="MF",
        OptionTenors=",".join(str(row[0]) for row in market.vols[1:]),
        SwapTenors=",".join(map(str, market.vols[0][1:])),
        ShortSwapIndexBase=_SWAP_INDEX,
        SwapIndexBase=_SWAP_INDEX,
    )
    curve = discount_curve("OIS")
    return element("CurveConfiguration", YieldCurves=curve, SwaptionVolatilities=vols)


def _todays_market(index: str) -> str:
    curve = "Yield/USD/OIS"
    indices = [element(f'Index name="{name}"', curve) for name in (index, _YEARLY_INDEX)]
    swap_index = element(f'SwapIndex name="{_SWAP_INDEX}"', Discounting=_YEARLY_INDEX)
    vols = element('SwaptionVolatility currency="USD"', "SwaptionVolatility/USD/VOLS")
    return element(
        "TodaysMarket",
        element('Configuration id="default"'),
        element(
            'DiscountingCurves id="default"', element('DiscountingCurve currency="USD"', curve)
        ),
        element('IndexForwardingCurves id="default"', *indices),
        element('SwapIndexCurves id="default"', swap_index),
        element('SwaptionVolatilities id="default"', vols),
    )


def _portfolio(curves: PeerCurves, months: int, index: str) -> str:
    """Cancelling a swap that pays the fixed rate is entering one that receives it."""
    calendar = curves.calendar
    spot = calendar.advance(curves.today, 2, ore.Days)
    rules = element(
        "Rules",
        StartDate=(spot + ore.Period("1Y")).ISO(),
        EndDate=(spot + ore.Period(CALLABLE_YEARS, ore.Years)).ISO(),
        Tenor=f"{months}M",
        Calendar=_CALENDAR,
        Convention="MF",
        Rule="Backward",
    )

    def leg(kind: str, data: str) -> str:
        return element(
            "LegData",
            element(f"{kind}LegData", data),
            LegType=kind,
            Payer=str(kind == "Floating").lower(),
            Currency="USD",
            Notionals=element("Notional", NOTIONAL),
            DayCounter="A360",
            PaymentConvention="MF",
            ScheduleData=rules,
        )

    starts = (spot + ore.Period(n, ore.Months) for n in range(12, 12 * CALLABLE_YEARS, months))
    notices = (calendar.advance(calendar.adjust(day), -2, ore.Days) for day in starts)
    option = element(
        "OptionData",
        LongShort="Long",
        Style="Bermudan",
        Settlement="Physical",
        ExerciseDates="".join(element("ExerciseDate", day.ISO()) for day in notices),
    )
    fixed = leg("Fixed", element("Rates", Rate=CALLABLE_COUPON))
    data = element("SwaptionData", option, fixed, leg("Floating", element("Index", index)))
    envelope = element("CounterParty", "none")
    trade = element('Trade id="deal"', data, TradeType="Swaption", Envelope=envelope)
    return element("Portfolio", trade)


class CallableLgm:
    """The inputs are built once, and each price is one run of ORE on new quotes."""

    def __init__(self, market: Market, months: int, engines: str) -> None:
        self._curves, index = PeerCurves(ore, market), f"USD-TERM-{months}M"
        self._inputs = inputs = ore.InputParameters()
        inputs.setAsOfDate(market.settings["valuation_date"])
        inputs.setBaseCurrency("USD")
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setConventions(_conventions(index))
        inputs.setCurveConfigs(_curve_configuration(market))
        inputs.setTodaysMarketParams(_todays_market(index))
        inputs.setPricingEngine(engines)
        inputs.setPortfolio(_portfolio(self._curves, months, index))
        inputs.insertAnalytic("NPV")

    def _quotes(self, market: Market) -> list[str]:
        curves = self._curves
        ore.Settings.instance().evaluationDate = curves.today  # a run of ORE resets it
        curves.set(market)
        spot = curves.calendar.advance(curves.today, 2, ore.Days)
        days = [curves.calendar.advance(spot, ore.Period(row[0])) for row in market.rates[1:]]
        quotes = {f"DISCOUNT/RATE/USD/OIS/{d.ISO()}": curves.discount.discount(d) for d in days}
        for expiry, *vols in market.vols[1:]:
            for tenor, vol in zip(market.vols[0][1:], vols, strict=True):
                decimal = market.scale("vol_unit") * float(vol or 0.0)
                quotes[f"SWAPTION/RATE_NVOL/USD/{expiry}/{tenor}/ATM"] = decimal
        return [f"{curves.today.ISO()} {name} {value!r}" for name, value in quotes.items()]

    def price(self, market: Market) -> float:
        app = ore.OREApp(self._inputs, "", 0, False)
        app.run(ore.StrVector(self._quotes(market)), ore.StrVector())
        report = app.getReport("npv")
        headers = [report.header(n) for n in range(report.columns())]
        return float(report.dataAsReal(headers.index("NPV"))[0])


def _finite_differences(states: int, steps: int, basket: str | None) -> str:
    grid = {"StateGridPoints": states, "TimeStepsPerYear": steps, "MesherEpsilon": 1e-4}
    return pricing_engines("FD", {"Scheme": "Douglas", **grid}, basket)


def price(deal: str, settings: str) -> Job:
    market = Market.read(SOFR)
    model = CallableLgm(market, _MONTHS[deal], _finite_differences(*_SETTINGS[deal, settings]))
    error = model.price(market) / _CONVERGED[deal] - 1
    if abs(error) > _TOLERANCE:
        raise ArithmeticError(f"ORE is {error:+.2%} from its converged price")

    def work(moved: Market) -> str:
        return f"option {model.price(moved):.1f}, {error:+.2%} from its converged price"

    return lambda turn: partial(work, market.moved(turn))
