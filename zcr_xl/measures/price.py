"""A trade's price, with where it leans on the model's limits."""

from dataclasses import dataclass
from datetime import date

from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Table, numbers, texts
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.cautions.cautions import cautions
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades import wording


@dataclass(frozen=True)
class Price:
    """`pv` is `premium_pv + option_pv`, and `swap_pv` too unless the option is to enter."""

    pv: float
    swap_pv: float  # the underlying swap, also where the trade is only the right to enter it
    option_pv: float
    std_error: float
    engine: str  # closed_form, mc or grid
    start: date
    end: date
    atm: float | None  # what ATM stood for, where a formula uses it
    adjustment: float  # the part of the PV that anchoring brings
    premium_pv: float  # of a premium that is still to be paid
    description: str  # what was booked, in market words


def _price(valuation: Valuation) -> Price:
    size, value, trade = valuation.size, valuation.unit_value, valuation.trade
    return Price(
        pv=valuation.pv,
        swap_pv=size * float(value.swap.sum()),
        option_pv=size * value.option,
        std_error=valuation.std_error,
        engine=value.engine,
        start=trade.start,
        end=trade.end,
        atm=trade.atm,
        adjustment=size * valuation.anchoring.adjustment if valuation.anchoring else 0.0,
        premium_pv=size * value.premium,
        description=wording.description(trade),
    )


def _cautions(valuation: Valuation, _: Price) -> list[Caution]:
    return cautions(valuation)


def _table(results: Results[Price]) -> Table:
    return results.by_trade([*numbers("pv", "std_error"), *texts("warnings", "error")])


PRICE = Measure("price", _price, _table, needs_gradient=False, cautions=_cautions)
