"""The unit of bare fixings, judged by how the latest of them meets the short end of the curve.

A fixing of 0.04 is 4% beside a curve at 4%, and 0.04% beside one at 0.3%, whatever unit the curve
was written in. Fixings are often downloaded, and the curve typed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.market.dates import years_between
from zcr_xl.market.quotes import RateQuote

# How far a fixing may be from the curve: at once, for each year of its age, and for each year
# that the curve's quote looks ahead.
_NOISE, _DRIFT, _SLOPE = 0.0025, 0.04, 0.005
_FAR = 0.015
_CMS_YEARS = 10


@dataclass(frozen=True)
class CurveLevels:
    """The curve's rate for each family of index, so rounded that a tick seldom changes it."""

    today: date
    overnight: tuple[float, float]  # a quote's length in years, and its rate
    term: tuple[float, float]
    cms: tuple[float, float]

    @classmethod
    def of(cls, today: date, quotes: Sequence[RateQuote]) -> "CurveLevels":
        def nearest(curve: str, years: float) -> tuple[float, float]:
            own = [quote for quote in quotes if quote.curve == curve] or quotes
            quote = min(own, key=lambda quote: abs(quote.label.tenor.years - years))
            return min(quote.label.tenor.years, 2.0), round(quote.rate, 3)

        return cls(today, nearest("ois", 0), nearest("swap", 0), nearest("swap", _CMS_YEARS))

    def of_index(self, index: str) -> tuple[float, float]:
        return self.cms if "CMS" in index else self.term if "IBOR" in index else self.overnight


def judge_unit(
    block: CellBlock,
    index: str,
    bare: Mapping[date, QuoteCell],
    levels: CurveLevels,
    stated: str,
    curve_unit: str | None,
) -> str:
    """The one likely unit of an index's bare fixings, none of which is zero.

    Each unit is scored by how far it puts the latest fixing from the curve. The manual's page on
    books lists the rules that follow, in their order.
    """
    day = max((day for day in bare if day <= levels.today), default=min(bare))
    latest, (ahead, level) = bare[day], levels.of_index(index)
    values = [quote.number.value for quote in bare.values()]
    expected, largest = curve_unit if stated == "auto" else stated, max(map(abs, values))
    miss = {unit: abs(latest.number.as_decimal(unit) - level) for unit in units.RATES.units}
    drift = _NOISE + _DRIFT * abs(years_between(day, levels.today)) + _SLOPE * ahead
    possible = [unit for unit in miss if units.RATES.allows(values, unit)]
    # Few publish in basis points, so those are in question only where something points to them.
    near_as_bp = largest >= 1 and miss["bp"] < _NOISE and miss["percent"] > drift + _FAR
    if len(possible) > 1 and expected != "bp" and not near_as_bp:
        possible.remove("bp")
    best, *others = sorted(possible or [expected or "percent"], key=miss.__getitem__)
    if not others:
        return best
    second = miss[others[0]]
    is_clear = second > max(3 * miss[best], drift) and (best != "bp" or expected == "bp")
    if is_clear:  # the curve decides, unless it contradicts a stated unit
        if stated in (best, "auto") or stated not in possible:
            return best
    elif stated in possible:
        return stated
    elif largest < (0.005 if expected == "decimal" else 0.001):
        return "decimal"  # no index has stayed so near to zero in percent
    elif best == expected and (second > max(2 * miss[best], _FAR) or _are_precise(values)):
        return best
    readings = " or ".join(f"{latest.number.as_decimal(u):.4%} in {u}" for u in (best, others[0]))
    raise block.error(
        latest.row,
        latest.column,
        f"{latest} may be {readings}, beside a curve at {level:.1%}. Write the unit in the "
        "header, like rate (%) or rate (decimal), or in the cells.",
        latest.label,
    )


def _are_precise(values: Sequence[float]) -> bool:
    """Whether some value has more than two decimals.

    A real fixing is seldom a whole percent, as 0.01 would be if it were a decimal.
    """
    return any(round(value, 2) != value for value in values)
