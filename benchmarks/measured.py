"""One trade's price and measures as the attributes of one object, for benchmarks and tests."""

from types import SimpleNamespace

import numpy as np

from zcr_xl.market.quotes import Label
from zcr_xl.market.tenor import Tenor
from zcr_xl.measures import measure
from zcr_xl.measures.cashflows import CASHFLOWS
from zcr_xl.measures.catalogue import MEASURES
from zcr_xl.measures.delta import KEY_DELTAS
from zcr_xl.measures.details import DETAILS
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import TradeResult
from zcr_xl.measures.vega import VEGA
from zcr_xl.model.model import Model
from zcr_xl.outputs import model_tables
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import TermSheet

_BY_NAME = {each.name: each for each in (*MEASURES, KEY_DELTAS, DETAILS, CASHFLOWS, EXERCISES)}


def assess(
    model: Model,
    terms: TermSheet,
    settings: Settings | None = None,
    *,
    risk: bool = True,
    **wanted: bool,
) -> SimpleNamespace:
    """`risk` is vega, cash flows and exercises. Any other measure is asked for by its name."""
    measures = [PRICE, VEGA, CASHFLOWS, EXERCISES] if risk else [PRICE]
    measures += [_BY_NAME[name] for name, is_wanted in wanted.items() if is_wanted]
    return flat(measure.assess(model, terms, measures, settings))


def flat(result: TradeResult) -> SimpleNamespace:
    """A measure that failed is raised. One that was not asked for is None."""
    values = {name: result[m] if name in result.measured else None for name, m in _BY_NAME.items()}
    remarks = {"id": result.id, "warnings": result.warnings, "notes": result.notes}
    return SimpleNamespace(**vars(result[PRICE]), **values, **remarks)


def smile_of(
    model: Model, expiry: Tenor, tenor: Tenor, offsets: list[float] | None = None
) -> SimpleNamespace:
    """The columns of one cell's smile, as decimals."""
    table = model_tables.smile(model, Label("", expiry), Label("", tenor), offsets)
    at, strikes, market, ours, _ = np.array(table.rows).T
    return SimpleNamespace(offsets=at / 1e4, strikes=strikes, market=market / 1e4, model=ours / 1e4)
