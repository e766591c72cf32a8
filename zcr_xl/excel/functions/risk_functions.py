"""The functions that give risk. Over several trades each gives their sum."""

from functools import partial

from zcr_xl.book.batch import explain_book
from zcr_xl.book.scenarios import run_scenarios, scenario_table, shift_pairs
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.cell_rows import CellRows, summed_rows
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.handle_inputs import find_model, find_trades
from zcr_xl.excel.functions.inherited_options import options_for_model, read_function_options
from zcr_xl.excel.functions.pricing_request import PricingRequest
from zcr_xl.inputs.cells.words import one_of, read_flag
from zcr_xl.inputs.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.measures.delta import DELTA, KEY_DELTAS
from zcr_xl.measures.explain import explain_table, explains
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.measures.hedge.straddles import bucket_places, hedge
from zcr_xl.measures.hedge.tables import TABLES
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.vega import VEGA
from zcr_xl.numerics.watch import report


@worksheet_function(options="Settings such as vega_unit=normal, and totals=yes to add totals.")
def ZcrVega(model: object, trades: object, options: object = None) -> CellRows:
    """The bucket vega grid: the change in PV for a rise in each quoted vol.

    The corner gives the unit. Vega to cap quotes follows in further rows, under a last column
    `cap`. If some trades fail, the corner and the last rows say which are left out.
    """
    return PricingRequest.read(model, trades, options, totals=read_flag).rows(VEGA)


@worksheet_function(
    options='Settings; buckets=6 for the best six points, or "buckets=1Yx10Y, 5Yx5Y"; show=trades, '
    "risk, residual or points; totals=yes."
)
def ZcrHedge(model: object, trades: object, options: object = None) -> CellRows:
    """The notionals of the ATM straddles that cancel the vega. A positive one is bought.

    With `buckets` the hedge is in so many points, or in those that are named, and the corner gives
    the share of the risk that is left.

    | `show` | Gives |
    |---|---|
    | `trades` | Each straddle with its premium, and the swaps that cancel the delta |
    | `risk` | Vega and the share of risk before and after; the gross notional and the premium |
    | `residual` | The vega grid after the hedge |
    | `points` | The share of risk that the best 1 to 12 points would leave |
    """
    shows = one_of(tuple(TABLES))
    request = PricingRequest.read(model, trades, options, totals=read_flag, show=shows)
    buckets, show = request.options.get("buckets"), request.options.get("show", "notionals")
    if isinstance(buckets, tuple):
        bucket_places(request.model.inputs.vols, buckets)  # refused before any pricing
    book = request.assess(VEGA, KEY_DELTAS) if show == "trades" else request.assess(VEGA)
    found = hedge(book.model, book.of(VEGA).required(), buckets, book.total(KEY_DELTAS))
    return summed_rows(TABLES[show](found, request.options.get("totals", False)), book)


@worksheet_function(options="Settings, and totals=yes to add a total.")
def ZcrGreeks(model: object, trades: object, options: object = None) -> CellRows:
    """A row for each trade: delta, gamma, vega and theta, for moves of the whole market.

    Delta is for +1 bp in all rates, and gamma is the change in delta for +1 bp. Vega is for a rise
    in all vols. Theta runs to the next business day, on unchanged quotes, with the cash paid.
    """
    return PricingRequest.read(model, trades, options, totals=read_flag).rows(GREEKS)


@worksheet_function(options="Settings, and totals=yes to add totals.")
def ZcrDelta(model: object, trades: object, options: object = None) -> CellRows:
    """The change in PV for +1 bp in each quoted rate, with the quoted vols held.

    Where the model has a `correlation`, the change for +0.01 in it comes last, in a row and a
    column of its own. Under it comes the change for +0.01 in each quoted correlation.
    """
    return PricingRequest.read(model, trades, options, totals=read_flag).rows(DELTA)


@worksheet_function(
    rate_shifts='Parallel shifts in bp, as a range or as text such as "-50, 0, 50"; or one shift '
    "by bucket, laid out like the rates. 0 for none.",
    vol_shifts="Parallel shifts, in bp for normal vols and in vol points otherwise; or one shift "
    "by bucket, laid out like the vols. 0 for none. "
    'A list may move the smile: "0, skew 5, wings 2".',
)
def ZcrScenario(
    model: object, trades: object, rate_shifts: object, vol_shifts: object, options: object = None
) -> CellRows:
    """Full revaluations, with the model recalibrated, for each pair of a rate and a vol shift.

    In a shift by bucket, a quote that is blank or absent does not move. A scenario that cannot
    be calibrated has its message in the last column.
    """
    request = PricingRequest.read(model, trades, options)
    rates = read_rate_shifts(rate_shifts, request.model.curves.build().quotes)
    vols = read_vol_shifts(vol_shifts, request.model.inputs.vols)
    if not (rates and vols):
        raise ZcrError(f"{'vol' if rates else 'rate'}_shifts: it is blank. Give 0 for no shift.")
    pairs, book = shift_pairs(rates, vols), request.assess()
    book.of(PRICE).check()
    runs = run_scenarios(book, pairs, request.settings, partial(report, "Scenarios"))
    return summed_rows(scenario_table(runs), book)


@worksheet_function(
    model_before="A handle from ZcrCalibrate, for the earlier market.",
    model_after="A handle from ZcrCalibrate, for the later market.",
    options="Settings, and show=vols for the vol part by bucket.",
)
def ZcrExplain(
    model_before: object, model_after: object, trades: object, options: object = None
) -> CellRows:
    """The change in PV between two markets, split into time, cash paid, rates, vols and the rest.

    There is a row for each trade, and a total if there are several. `show=vols` gives the vol
    part as a grid, to which `totals=yes` adds totals. With a smile, its part is a last column.
    """
    before, after = find_model(model_before, "model_before"), find_model(model_after, "model_after")
    stated = read_function_options(options, totals=read_flag, show=one_of(("parts", "vols")))
    if stated.get("valuation_date") == after.inputs.options["valuation_date"]:
        del stated["valuation_date"]  # one range of settings can name only one of the two dates
    stated = options_for_model(before, stated)
    request = PricingRequest(before, find_trades(trades, before.curves, stated), stated)
    progress = partial(report, "Explaining")
    book = explain_book(
        before.build(), after.build(), request.trades.trades, request.settings, progress
    )
    total = explains(book).required()
    if stated.get("show") == "vols":
        return summed_rows(total.vols.table(stated.get("totals", False)), book)
    return summed_rows(
        explain_table(explains(book, stated.get("totals", len(book.trades) > 1))), book
    )


@worksheet_function(options="Settings, and totals=yes to add a total.")
def ZcrSmileRisk(model: object, trades: object, options: object = None) -> CellRows:
    """By expiry, the change in PV for +1 bp of skew, and for +1 bp in both wings.

    Skew is the normal vol at +100 bp from the forward less that at -100 bp. The wings are those
    two vols. Vols at the money are held.
    """
    return PricingRequest.read(model, trades, options, totals=read_flag).rows(SMILE_RISK)
