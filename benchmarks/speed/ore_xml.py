"""The parts of ORE's XML input that both of its comparisons use."""

from collections.abc import Mapping

from benchmarks.speed.coterminals import REVERSION


def element(tag: str, *children: object, **fields: object) -> str:
    """An XML element. The tag may carry attributes, and each field becomes a child."""
    named = (element(name, value) for name, value in fields.items())
    return f"<{tag}>{''.join([*named, *map(str, children)])}</{tag.split()[0]}>"


def discount_curve(name: str) -> str:
    """The configuration of a USD curve that is given as discount factors."""
    quotes = element("Quotes", Quote=f"DISCOUNT/RATE/USD/{name}/*")
    return element(
        "YieldCurve",
        CurveId=name,
        CurveDescription=name,
        Currency="USD",
        DiscountCurve="",
        Segments=element("Direct", quotes, Type="Discount", Conventions="ZERO"),
    )


def pricing_engines(engine: str, settings: Mapping[str, object], basket: str | None = None) -> str:
    """LGM with a fixed reversion, bootstrapped to the ATM co-terminals.

    A `basket` such as "10,5Y" keeps one co-terminal in each of ten intervals of five years.
    """
    model: dict[str, object] = {
        "Calibration": "Bootstrap",
        "CalibrationStrategy": "CoterminalATM",
        "Reversion": REVERSION,
        "ReversionType": "HullWhite",
        "Volatility": 0.01,
        "VolatilityType": "Hagan",
        "ShiftHorizon": 0.5,
        "Tolerance": 1e-4,
    }
    if basket:
        model["ReferenceCalibrationGrid"] = basket
    bermudan = element(
        'Product type="BermudanSwaption"',
        Model="LGM",
        ModelParameters=_parameters(model),
        Engine=engine,
        EngineParameters=_parameters(settings),
    )
    swap = element(
        'Product type="Swap"',
        Model="DiscountedCashflows",
        ModelParameters="",
        Engine="DiscountingSwapEngine",
        EngineParameters="",
    )
    return element("PricingEngines", bermudan, swap)


def _parameters(values: Mapping[str, object]) -> str:
    return "".join(element(f'Parameter name="{name}"', value) for name, value in values.items())
