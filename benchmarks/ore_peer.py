"""ORE's LGM on the paper's Bermudan: 3% reversion, bootstrapped to the same 19 co-terminals.

The vega is ORE's own sensitivity analytic, which bumps and recalibrates without leaving C++. It is
asked for those 19 vols and nothing else. The curves are handed to it as discount factors.
"""

from functools import partial
from typing import Any

import ORE as ore  # type: ignore[import-not-found]

from benchmarks import coterminals
from benchmarks.coterminals import BUMP, EXERCISES, NOTIONAL, REVERSION, STRIKE, PeerCurves
from benchmarks.markets import PAPER, Market, summary
from benchmarks.worker import Job

_INDEX, _CALENDAR, _SWAP_INDEX = "USD-LIBOR-3M", "US-GOV", "USD-CMS-10Y"
_EXPIRIES = [f"{6 * (k + 1)}M" for k in range(EXERCISES)]
_GRID = {"sx": 3, "nx": 10, "sy": 3, "ny": 10}  # about 0.1% from a fine grid


def _xml(tag: str, *children: object, **fields: object) -> str:
    inner = "".join([*(_xml(name, value) for name, value in fields.items()), *map(str, children)])
    return f"<{tag}>{inner}</{tag.split()[0]}>"


def _conventions() -> str:
    swap = _xml(
        "Swap",
        Id="SWAP",
        FixedCalendar=_CALENDAR,
        FixedFrequency="Semiannual",
        FixedConvention="MF",
        FixedDayCounter="30/360",
        Index=_INDEX,
    )
    zero = _xml("Zero", Id="ZERO", TenorBased="false", DayCounter="A365")
    return _xml("Conventions", swap, zero, _xml("SwapIndex", Id=_SWAP_INDEX, Conventions="SWAP"))


def _curve_configuration() -> str:
    def curve(name: str) -> str:
        quotes = _xml("Quotes", Quote=f"DISCOUNT/RATE/USD/{name}/*")
        return _xml(
            "YieldCurve",
            CurveId=name,
            CurveDescription=name,
            Currency="USD",
            DiscountCurve="",
            Segments=_xml("Direct", quotes, Type="Discount", Conventions="ZERO"),
        )

    vols = _xml(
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
    curves = curve("OIS") + curve("LIBOR")
    return _xml("CurveConfiguration", YieldCurves=curves, SwaptionVolatilities=vols)


def _todays_market() -> str:
    discounting = _xml('DiscountingCurve currency="USD"', "Yield/USD/OIS")
    swap_index = _xml(f'SwapIndex name="{_SWAP_INDEX}"', Discounting="USD-FedFunds")
    return _xml(
        "TodaysMarket",
        _xml('Configuration id="default"'),
        _xml('DiscountingCurves id="default"', discounting),
        _xml(
            'IndexForwardingCurves id="default"',
            _xml(f'Index name="{_INDEX}"', "Yield/USD/LIBOR"),
            _xml('Index name="USD-FedFunds"', "Yield/USD/OIS"),
        ),
        _xml('SwapIndexCurves id="default"', swap_index),
        _xml(
            'SwaptionVolatilities id="default"',
            _xml('SwaptionVolatility currency="USD"', "SwaptionVolatility/USD/VOLS"),
        ),
    )


def _engines() -> str:
    def listed(values: dict[str, Any]) -> str:
        return "".join(_xml(f'Parameter name="{name}"', value) for name, value in values.items())

    model = {
        "Calibration": "Bootstrap",
        "CalibrationStrategy": "CoterminalATM",
        "Reversion": REVERSION,
        "ReversionType": "HullWhite",
        "Volatility": 0.01,
        "VolatilityType": "Hagan",
        "ShiftHorizon": 0.5,
        "Tolerance": 1e-4,
    }
    bermudan = _xml(
        'Product type="BermudanSwaption"',
        Model="LGM",
        ModelParameters=listed(model),
        Engine="Grid",
        EngineParameters=listed(_GRID),
    )
    swap = _xml(
        'Product type="Swap"',
        Model="DiscountedCashflows",
        ModelParameters="",
        Engine="DiscountingSwapEngine",
        EngineParameters="",
    )
    return _xml("PricingEngines", bermudan, swap)


def _portfolio(curves: PeerCurves) -> str:
    calendar = curves.calendar
    start = calendar.advance(curves.today, 2, ore.Days)

    def leg(kind: str, tenor: str, day_count: str, data: str) -> str:
        rules = _xml(
            "Rules",
            StartDate=start.ISO(),
            EndDate=(start + ore.Period("10Y")).ISO(),
            Tenor=tenor,
            Calendar=_CALENDAR,
            Convention="MF",
            Rule="Backward",
        )
        return _xml(
            "LegData",
            _xml(f"{kind}LegData", data),
            LegType=kind,
            Payer=str(kind == "Fixed").lower(),
            Currency="USD",
            Notionals=_xml("Notional", NOTIONAL),
            DayCounter=day_count,
            PaymentConvention="MF",
            ScheduleData=rules,
        )

    starts = [calendar.adjust(start + ore.Period(every)) for every in _EXPIRIES]
    notices = [_xml("ExerciseDate", calendar.advance(day, -2, ore.Days).ISO()) for day in starts]
    option = _xml(
        "OptionData",
        LongShort="Long",
        Style="Bermudan",
        Settlement="Physical",
        ExerciseDates="".join(notices),
    )
    fixed = leg("Fixed", "6M", "30/360", _xml("Rates", Rate=STRIKE))
    floating = leg("Floating", "3M", "A360", _xml("Index", _INDEX))
    data = _xml("SwaptionData", option, fixed, floating)
    envelope = _xml("CounterParty", "none")
    return _xml("Portfolio", _xml('Trade id="deal"', data, TradeType="Swaption", Envelope=envelope))


def _simulated_market(tenors: str) -> str:
    curves = _xml("Configuration", Tenors=tenors, Interpolation="LogLinear", Extrapolation="Y")
    vols = _xml(
        "SwaptionVolatilities",
        Simulate="true",
        ReactionToTimeDecay="ForwardVariance",
        Currencies=_xml("Currency", "USD"),
        Expiries=",".join(_EXPIRIES),
        Terms="1Y,10Y",
    )
    market = _xml(
        "Market",
        vols,
        BaseCurrency="USD",
        Currencies=_xml("Currency", "USD"),
        YieldCurves=curves,
        Indices=_xml("Index", _INDEX) + _xml("Index", "USD-FedFunds"),
        SwapIndices=_xml("SwapIndex", Name=_SWAP_INDEX, DiscountingIndex="USD-FedFunds"),
    )
    return _xml("Simulation", market)


def _bumps() -> str:
    vols = _xml(
        'SwaptionVolatility ccy="USD"',
        ShiftType="Absolute",
        ShiftSize=BUMP,
        ShiftExpiries=",".join(_EXPIRIES),
        ShiftTerms="10Y",
        ShiftStrikes="0",
    )
    return _xml(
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
        inputs.setPricingEngine(_engines())
        inputs.setSensiPricingEngine(_engines())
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
