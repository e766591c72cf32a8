"""From ranges of cells to a model, a price and a vega grid, by the worksheet functions alone.

Nothing else of zcr-xl is used, so that an earlier release can be timed by the same code.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.markets import Market, Rows, summary
from benchmarks.speed.timing import RefusedError
from zcr_xl.errors import ZcrError
from zcr_xl.worksheet import functions

_REFUSAL = "#ZCR!"  # how a function that gives a handle starts its message


@contextmanager
def _reporting_refusals() -> Iterator[None]:
    try:
        yield
    except ZcrError as error:
        raise RefusedError(str(error)) from error


def model_of(market: Market, options: str) -> str:
    """The handle of the model that is calibrated to the market."""
    stated = market.settings
    units = "; ".join(f"{key}={stated[key]}" for key in ("rate_unit", "vol_unit"))
    curves = functions.ZcrCurves(
        stated["valuation_date"], stated["convention"], market.rates, units
    )
    model: str = functions.ZcrCalibrate(curves, market.vols, stated["vol_type"], options)
    if model.startswith(_REFUSAL):
        raise RefusedError(model)
    return model


@_reporting_refusals()
def price_of(model: str, trade: Rows | str) -> float:
    price = functions.ZcrPrice(model, trade)
    assert isinstance(price, float)
    return price


@_reporting_refusals()
def grid_from_ranges(market: Market, trade: Rows, options: str = "") -> str:
    """Builds the curves, calibrates, and takes the trade's vega grid. Gives its PV and net vega."""
    model = model_of(market, options)
    grid = functions.ZcrVega(model, trade)
    vegas = [[cell if isinstance(cell, float) else 0.0 for cell in row[1:]] for row in grid[1:]]
    return summary(price_of(model, trade), vegas)
