"""The functions that give risk. Over several trades each gives their sum."""

from functools import partial

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.numerics.watch import report
from zcr_xl.risk.explain import explain
from zcr_xl.risk.hedge import bucket_places, hedge
from zcr_xl.risk.scenario import run_scenarios
from zcr_xl.risk.sensitivities import Buckets
from zcr_xl.risk.trade_results import BookResult, Failure, TradeResult
from zcr_xl.tables import hedge_tables, results, trade_tables
from zcr_xl.tables.reader.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.tables.reader.words import one_of, read_flag
from zcr_xl.trades.term_sheet import TermSheet
from zcr_xl.worksheet import inherited_options as opts
from zcr_xl.worksheet.cell_rows import Rows, require_some, rows_of, summed
from zcr_xl.worksheet.declaration import worksheet_function
from zcr_xl.worksheet.handle_inputs import find_model, find_trades
from zcr_xl.worksheet.pricing_request import Job


def _vega(book: BookResult) -> Buckets:
    vega = require_some(book).vega
    assert vega is not None  # the book was assessed with its risk
    return vega


@worksheet_function(options="Settings such as vega_unit=normal, and totals=yes to add totals.")
def ZcrVega(model: object, trades: object, options: object = None) -> Rows:
    """The bucket vega grid: the change in PV for a rise in each quoted vol.

    The corner gives the unit. Vega to cap quotes follows in further rows, under a last column
    `cap`. If some trades fail, the corner and the last rows say which are left out.
    """
    job = Job.read(model, trades, options, totals=read_flag)
    book = job.assess()
    table = results.grid(_vega(book), job.options.get("totals", False))
    return summed(table, book.failures, len(book.trades))


@worksheet_function(
    options='Settings; buckets=6 for the best six points, or "buckets=1Yx10Y, 5Yx5Y"; show=trades, '
    "risk, residual or points; totals=yes."
)
def ZcrHedge(model: object, trades: object, options: object = None) -> Rows:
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
    shows = one_of(("notionals", "residual", "risk", "trades", "points"))
    job = Job.read(model, trades, options, totals=read_flag, show=shows)
    buckets, show = job.options.get("buckets"), job.options.get("show")
    if isinstance(buckets, tuple):
        bucket_places(job.model.inputs.vols, buckets)  # refused before any pricing
    book = job.assess(key_deltas=show == "trades")
    vega = _vega(book)
    best = hedge(job.model.build(), vega, buckets, book.key_deltas)
    totals = job.options.get("totals", False)
    if show == "trades":
        table = hedge_tables.trades(best)
    elif show == "risk":
        table = hedge_tables.risk(vega, best)
    elif show == "points":
        table = hedge_tables.risk_by_points(best)
    elif show == "residual":
        table = results.grid(best.residual, totals)
    else:
        table = results.grid(best.notionals, totals)
        if buckets:
            table.attrs["unit"] = f"{best.risk_left:.1%} of risk left; {best.notionals.unit}"
    return summed(table, book.failures, len(book.trades))


@worksheet_function(options="Settings, and totals=yes to add a total.")
def ZcrGreeks(model: object, trades: object, options: object = None) -> Rows:
    """A row for each trade: delta, gamma, vega and theta, for moves of the whole market.

    Delta is for +1 bp in all rates, and gamma is the change in delta for +1 bp. Vega is for a rise
    in all vols. Theta runs to the next business day, on unchanged quotes, with the cash paid.
    """
    job = Job.read(model, trades, options, totals=read_flag)
    book = require_some(job.assess(risk=False, greeks=True))
    return rows_of(trade_tables.greeks(book, job.options.get("totals", False)))


@worksheet_function(options="Settings, and totals=yes to add totals.")
def ZcrDelta(model: object, trades: object, options: object = None) -> Rows:
    """The change in PV for +1 bp in each quoted rate, with the quoted vols held.

    Where the model has a `correlation`, the change for +0.01 in it comes last, in a row and a
    column of its own. Under it comes the change for +0.01 in each quoted correlation.
    """
    job = Job.read(model, trades, options, totals=read_flag)
    book = require_some(job.assess(delta=True))
    assert book.delta is not None
    table = results.delta(book.delta, job.options.get("totals", False))
    return summed(table, book.failures, len(book.trades))


@worksheet_function(
    rate_shifts='Parallel shifts in bp, as a range or as text such as "-50, 0, 50"; or one shift '
    "by bucket, laid out like the rates. 0 for none.",
    vol_shifts="Parallel shifts, in bp for normal vols and in vol points otherwise; or one shift "
    "by bucket, laid out like the vols. 0 for none. "
    'A list may move the smile: "0, skew 5, wings 2".',
)
def ZcrScenario(
    model: object, trades: object, rate_shifts: object, vol_shifts: object, options: object = None
) -> Rows:
    """Full revaluations, with the model recalibrated, for each pair of a rate and a vol shift.

    In a shift by bucket, a quote that is blank or absent does not move. A scenario that cannot
    be calibrated has its message in the last column.
    """
    job = Job.read(model, trades, options)
    rates = read_rate_shifts(rate_shifts, job.model.curves.build().quotes)
    vols = read_vol_shifts(vol_shifts, job.model.inputs.vols)
    if not (rates and vols):
        raise ZcrError(f"{'vol' if rates else 'rate'}_shifts: it is blank. Give 0 for no shift.")
    if len(rates) * len(vols) > limits.SCENARIOS:
        raise ZcrError(
            f"rate_shifts and vol_shifts make {len(rates) * len(vols):,} scenarios, and the limit "
            f"is {limits.SCENARIOS}. Give fewer."
        )
    book = require_some(job.assess(risk=False))
    priced = [
        terms
        for terms, result in zip(job.trades.trades, book.trades, strict=True)
        if isinstance(terms, TermSheet) and isinstance(result, TradeResult)
    ]
    progress = partial(report, "Scenarios")
    runs = run_scenarios(job.model.build(), priced, rates, vols, job.settings, progress)
    return summed(results.scenarios(runs), book.failures, len(book.trades))


@worksheet_function(
    model_before="A handle from ZcrCalibrate, for the earlier market.",
    model_after="A handle from ZcrCalibrate, for the later market.",
    options="Settings, and show=vols for the vol part by bucket.",
)
def ZcrExplain(
    model_before: object, model_after: object, trades: object, options: object = None
) -> Rows:
    """The change in PV between two markets, split into time, cash paid, rates, vols and the rest.

    There is a row for each trade, and a total if there are several. `show=vols` gives the vol
    part as a grid, to which `totals=yes` adds totals. With a smile, its part is a last column.
    """
    before, after = find_model(model_before, "model_before"), find_model(model_after, "model_after")
    stated = opts.read(options, totals=read_flag, show=one_of(("parts", "vols")))
    if stated.get("valuation_date") == after.inputs.options["valuation_date"]:
        del stated["valuation_date"]  # one range of settings can name only one of the two dates
    stated = opts.for_model(before, stated)
    job = Job(before, find_trades(trades, before.curves, stated), stated)
    progress = partial(report, "Explaining")
    parts = explain(before.build(), after.build(), job.trades.trades, job.settings, progress)
    failures = [part for part in parts if isinstance(part, Failure)]
    total = results.explain_total(parts)
    if total is None:
        raise ZcrError(failures[0].error)
    if job.options.get("show") == "vols":
        table = results.grid(total.vols, job.options.get("totals", False))
        return summed(table, failures, len(parts))
    return rows_of(results.explain(parts, job.options.get("totals", len(parts) > 1)))
