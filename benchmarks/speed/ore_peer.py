"""ORE's LGM on the paper's Bermudan: 3% reversion, bootstrapped to the same 19 co-terminals.

The vega is ORE's own sensitivity analytic, which bumps and recalibrates without leaving C++. It is
asked for those 19 vols and nothing else. The curves are handed to it as discount factors.
"""

from functools import partial

import ORE as ore  # type: ignore[import-not-found]

from benchmarks.markets import PAPER, Market, summary
from benchmarks.speed import coterminals
from benchmarks.speed.coterminals import BUMP, EXERCISES, NOTIONAL, STRIKE, PeerCurves
from benchmarks.speed.ore_xml import discount_curve, element, pricing_engines
from benchmarks.speed.worker import Job

_INDEX, _CALENDAR, _SWAP_INDEX = "USD-LIBOR-3M", "US-GOV", "USD-CMS-10Y"
_EXPIRIES = [f"{6 * (k + 1)}M" for k in range(EXERCISES)]
_GRID = {"sx": 3, "nx": 10, "sy": 3, "ny": 10}  # about 0.1% from a fine grid


def _conventions() -> str:
    swap = element(
        "Swap",
        Id="SWAP",
        FixedCalendar=_CALENDAR,
        FixedFrequency="Semiannual",
        FixedConvention="MF",
        FixedDayCounter="30/360",
        Index=_INDEX,
    )
    zero = element("Zero", Id="ZERO", TenorBased="false", DayCounter="A365")
    return element(
        "Conventions", swap, zero, element("SwapIndex", Id=_SWAP_INDEX, Conventions="SWAP")
    )


def _curve_configuration() -> str:
    vols = element(
        "SwaptionVolatility",
        CurveId="VOLS",
        CurveDescription="Each expiry holds its co-terminal's vol",
        Dimension="ATM",
        VolatilityType="Lognormal",
        Extrapolation="Flat",
        DayCounter="A365",
        Calendar=_CALENDAR,
        BusinessDayConvention="MF",
        OptionTenors=",".join(_EXPIRIES),
        SwapTenors="1Y,10Y",
        ShortSwapIndexBase=_SWAP_INDEX,
        SwapIndexBase=_SWAP_INDEX,
    )
    curves = discount_curve("OIS") + discount_curve("LIBOR")
    return element("CurveConfiguration", YieldCurves=curves, SwaptionVolatilities=vols)


def _todays_market() -> str:
    discounting = element('DiscountingCurve currency="USD"', "Yield/USD/OIS")
    swap_index = element(f'SwapIndex name="{_SWAP_INDEX}"', Discounting="USD-FedFunds")
    return element(
        "TodaysMarket",
        element('Configuration id="default"'),
        element('DiscountingCurves id="default"', discounting),
        element(
            'IndexForwardingCurves id="default"',
            element(f'Index name="{_INDEX}"', "Yield/USD/LIBOR"),
            element('Index name="USD-FedFunds"', "Yield/USD/OIS"),
        ),
        element('SwapIndexCurves id="default"', swap_index),
        element(
            'SwaptionVolatilities id="default"',
            element('SwaptionVolatility currency="USD"', "SwaptionVolatility/USD/VOLS"),
        ),
    )


def _portfolio(curves: PeerCurves) -> str:
    calendar = curves.calendar
    start = calendar.advance(curves.today, 2, ore.Days)

    def leg(kind: str, tenor: str, day_count: str, data: str) -> str:
        rules = element(
            "Rules",
            StartDate=start.ISO(),
            EndDate=(start + ore.Period("10Y")).ISO(),
            Tenor=tenor,
            Calendar=_CALENDAR,
            Convention="MF",
            Rule="Backward",
        )
        return element(
            "LegData",
            element(f"{kind}LegData", data),
            LegType=kind,
            Payer=str(kind == "Fixed").lower(),
            Currency="USD",
            Notionals=element("Notional", NOTIONAL),
            DayCounter=day_count,
            PaymentConvention="MF",
            ScheduleData=rules,
        )

    starts = [calendar.adjust(start + ore.Period(every)) for every in _EXPIRIES]
    notices = [element("ExerciseDate", calendar.advance(day, -2, ore.Days).ISO()) for day in starts]
    option = element(
        "OptionData",
        LongShort="Long",
        Style="Bermudan",
        Settlement="Physical",
        ExerciseDates="".join(notices),
    )
    fixed = leg("Fixed", "6M", "30/360", element("Rates", Rate=STRIKE))
    floating = leg("Floating", "3M", "A360", element("Index", _INDEX))
    data = element("SwaptionData", option, fixed, floating)
    envelope = element("CounterParty", "none")
    return element(
        "Portfolio", element('Trade id="deal"', data, TradeType="Swaption", Envelope=envelope)
    )


def _simulated_market(tenors: str) -> str:
    curves = element("Configuration", Tenors=tenors, Interpolation="LogLinear", Extrapolation="Y")
    vols = element(
        "SwaptionVolatilities",
        Simulate="true",
        ReactionToTimeDecay="ForwardVariance",
        Currencies=element("Currency", "USD"),
        Expiries=",".join(_EXPIRIES),
        Terms="1Y,10Y",
    )
    market = element(
        "Market",
        vols,
        BaseCurrency="USD",
        Currencies=element("Currency", "USD"),
        YieldCurves=curves,
        Indices=element("Index", _INDEX) + element("Index", "USD-FedFunds"),
        SwapIndices=element("SwapIndex", Name=_SWAP_INDEX, DiscountingIndex="USD-FedFunds"),
    )
    return element("Simulation", market)


def _bumps() -> str:
    vols = element(
        'SwaptionVolatility ccy="USD"',
        ShiftType="Absolute",
        ShiftSize=BUMP,
        ShiftExpiries=",".join(_EXPIRIES),
        ShiftTerms="10Y",
        ShiftStrikes="0",
    )
    return element(
        "SensitivityAnalysis",
        SwaptionVolatilities=vols,
        ComputeGamma="false",
        UseSpreadedTermStructures="true",
    )


class Lgm:
    def __init__(self, market: Market) -> None:
        self._curves = PeerCurves(ore, market)
        self._links = coterminals.weights(market)
        self._inputs = inputs = ore.InputParameters()
        inputs.setAsOfDate(market.settings["valuation_date"])
        inputs.setBaseCurrency("USD")
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setConventions(_conventions())
        inputs.setCurveConfigs(_curve_configuration())
        inputs.setTodaysMarketParams(_todays_market())
        inputs.setPricingEngine(pricing_engines("Grid", _GRID))
        inputs.setSensiPricingEngine(pricing_engines("Grid", _GRID))
        inputs.setPortfolio(_portfolio(self._curves))
        inputs.setSensiSimMarketParams(
            _simulated_market(",".join(str(row[0]) for row in market.rates[1:]))
        )
        inputs.setSensiScenarioData(_bumps())
        inputs.setSensiThreshold(0.0)
        inputs.insertAnalytic("SENSITIVITY")

    def _quotes(self, market: Market) -> list[str]:
        curves = self._curves
        ore.Settings.instance().evaluationDate = curves.today  # a run of ORE resets it
        curves.set(market)
        spot = curves.calendar.advance(curves.today, 2, ore.Days)
        days = [curves.calendar.advance(spot, ore.Period(row[0])) for row in market.rates[1:]]
        quotes = {
            f"DISCOUNT/RATE/USD/{name}/{day.ISO()}": curve.discount(day)
            for name, curve in (("OIS", curves.discount), ("LIBOR", curves.projection))
            for day in days
        }
        for expiry, vol in zip(_EXPIRIES, coterminals.vols_of(market, self._links), strict=True):
            quotes |= {f"SWAPTION/RATE_LNVOL/USD/{expiry}/{n}Y/ATM": vol for n in (1, 10)}
        return [f"{curves.today.ISO()} {name} {value!r}" for name, value in quotes.items()]

    def vega(self, market: Market) -> str:
        app = ore.OREApp(self._inputs, "", 0, False)
        app.run(ore.StrVector(self._quotes(market)), ore.StrVector())
        report = app.getReport("sensitivity")
        column = {report.header(n): n for n in range(report.columns())}
        changes = [0.0] * EXERCISES
        factors, deltas = (
            report.dataAsString(column["Factor_1"]),
            report.dataAsReal(column["Delta"]),
        )
        for factor, delta in zip(factors, deltas, strict=True):
            changes[int(factor.split("/")[2])] = delta  # SwaptionVolatility/USD/place/...
        price = report.dataAsReal(column["Base NPV"])[0]
        return summary(price, coterminals.to_grid(market, self._links, changes))


def vega_grid() -> Job:
    market = Market.read(PAPER)
    model = Lgm(market)
    return lambda turn: partial(model.vega, market.moved(turn))
