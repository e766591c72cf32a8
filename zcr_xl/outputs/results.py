"""Results as labelled pandas tables, for worksheet functions, reports and notebooks alike.

A blank is NaN. Where the numbers of a table share one unit, `attrs["unit"]` names it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import Label
from zcr_xl.measures.market_moves import Explain, Scenario
from zcr_xl.measures.sensitivities import Buckets, Ladder
from zcr_xl.measures.trade_results import Cashflow, Exercise, Failure, TradeResult
from zcr_xl.numerics.arrays import Floats

if TYPE_CHECKING:
    from zcr_xl.model.model import Model

OutputCell = str | float | date | None

TOTAL = "Total"
EXPLAIN_PARTS = ("pv_before", "time", "cash_paid", "rates", "vols", "rest", "change", "pv_after")


def to_rows(table: pd.DataFrame) -> list[list[OutputCell]]:
    """The table as plain cells, labels included: the unit in the corner, and None for a blank."""
    corner = table.attrs.get("unit", table.index.name)
    cells = table.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    values = cells.tolist()
    body = [[label, *row] for label, row in zip(table.index.tolist(), values, strict=True)]
    return [[corner, *table.columns.tolist()], *body]


def total_label(left_out: int) -> str:
    """The name of a total, which says how many failed trades are not in it."""
    if not left_out:
        return TOTAL
    return f"{TOTAL} without {left_out:,} failed trade{'' if left_out == 1 else 's'}"


def records(
    index: str, columns: Sequence[str], rows: Iterable[Sequence[object]], unit: str | None = None
) -> pd.DataFrame:
    """A table from rows that each start with their label."""
    table = pd.DataFrame(list(rows), columns=[index, *columns]).set_index(index)
    if unit is not None:
        table.attrs["unit"] = unit
    return table


def _matrix(values: Floats, index: "pd.Index", columns: "pd.Index", unit: str) -> pd.DataFrame:
    table = pd.DataFrame(values, index=index, columns=columns, copy=True)
    table.attrs["unit"] = unit
    return table


def _with_totals(values: Floats) -> Floats:
    """The values with a column and a row of sums. The sum of nothing but blanks is blank."""
    for axis in (1, 0):
        sums = np.nansum(values, axis, keepdims=True)
        sums[np.isnan(values).all(axis, keepdims=True)] = np.nan
        values = np.concatenate([values, sums], axis)
    return values


def grid(buckets: Buckets, totals: bool = False) -> pd.DataFrame:
    """A vega, hedge or P&L grid: expiries down, tenors across.

    Cap quotes follow as further rows, in a last column `cap`, so the cells always sum to the net.
    """
    values, rows, columns = buckets.grid, list(buckets.expiries), list(buckets.tenors)
    if buckets.cap_names:
        values = np.pad(values, ((0, len(buckets.caps)), (0, 1)), constant_values=np.nan)
        values[len(rows) :, -1] = buckets.caps
        rows, columns = [*rows, *buckets.cap_names], [*columns, "cap"]
    if totals:
        values, rows, columns = _with_totals(values), [*rows, TOTAL], [*columns, TOTAL]
    index, across = pd.Index(rows, name="expiry"), pd.Index(columns, name="tenor")
    return _matrix(values, index, across, buckets.unit)


def cashflows(trades: Iterable[TradeResult]) -> pd.DataFrame:
    """A row for each unpaid period of each leg."""
    names = [field.name for field in fields(Cashflow)]
    rows = (
        [trade.id, *(getattr(flow, name) for name in names)]
        for trade in trades
        for flow in trade.cashflows
    )
    return records("id", names, rows)


def period_values(trade: TradeResult) -> pd.DataFrame:
    """Swap and option value by the swap period whose cash flows make it.

    The periods are those of the leg that has fewest; a flow belongs to the one in which it ends.
    """
    legs: dict[str, list[Cashflow]] = {}
    for flow in trade.cashflows:
        legs.setdefault(flow.leg, []).append(flow)
    periods = min(legs.values(), key=len, default=[])
    ends = [period.end.toordinal() for period in periods]
    values = np.zeros((len(periods), 2))
    for flow in trade.cashflows:
        place = min(int(np.searchsorted(ends, flow.end.toordinal())), len(periods) - 1)
        values[place] += flow.swap_pv, flow.option_pv
    rows = ([n + 1, period.start, period.end, *values[n]] for n, period in enumerate(periods))
    return records("period", ["start", "end", "swap_pv", "option_pv"], rows)


def exercises(trades: Iterable[TradeResult]) -> pd.DataFrame:
    """The risk-neutral probability of exercise on each open date, and on or before it."""
    names = [field.name for field in fields(Exercise)]
    rows = []
    for trade in trades:
        so_far = 0.0
        for exercise in trade.exercises:
            so_far += exercise.probability
            rows.append([trade.id, *(getattr(exercise, name) for name in names), so_far])
    return records("id", [*names, "cumulative"], rows)


def fit(model: "Model") -> pd.DataFrame:
    """Model less market for each quote, laid out as `grid` lays out a vega."""
    errors = Buckets(
        "model less market, normal bp",
        tuple(map(str, model.vols.expiries)),
        tuple(map(str, model.vols.tenors)),
        model.fit.errors_bp,
        tuple(cap.name for cap in model.caps),
        model.fit.cap_errors_bp,
    )
    return grid(errors)


def misses(model: "Model") -> pd.DataFrame:
    """The quotes that the model does not reprice, worst first."""
    rows = ([miss.expiry, miss.tenor, miss.error_bp] for miss in model.fit.misses)
    return records("expiry", ["tenor", "error_bp"], rows)


def surface(
    model: "Model", times: Sequence[float] | None = None, lives: Sequence[float] | None = None
) -> pd.DataFrame:
    """sigma(t, s) in bp: time t down, the zero rate's life s across. By default, at the nodes."""
    down = model.surface.times if times is None else np.asarray(times, dtype=float)
    across = model.surface.lives if lives is None else np.asarray(lives, dtype=float)
    sigma = 1e4 * model.surface.at(down, across)
    unit = "sigma in bp; t down, s across, in years"
    return _matrix(sigma, pd.Index(down, name="t"), pd.Index(across, name="s"), unit)


def correlation(model: "Model", expiry: Label, tenors: Sequence[Label]) -> pd.DataFrame:
    """The correlations at one expiry between the swap rates of these tenors."""
    from zcr_xl.model.implied import swap_rate_correlations

    values = swap_rate_correlations(model, expiry.tenor, [label.tenor for label in tenors])
    labels = pd.Index([str(label) for label in tenors], name="tenor")
    return _matrix(values, labels, labels, f"correlation at {expiry}")


def delta(ladder: Ladder, totals: bool = False) -> pd.DataFrame:
    """The ladder, laid out as the rates are: a row for each tenor and a column for each curve.

    The sensitivity to correlation, where the model has one, comes last in a row and a column of
    its own. It has another unit, so no total includes it. Each quoted correlation follows it.
    """
    by_length = sorted(ladder.quotes, key=lambda quote: quote.label.tenor.years)
    labels = {quote.place: str(quote.label) for quote in by_length}
    places, rows = list(labels), list(labels.values())
    columns = list(dict.fromkeys(quote.curve for quote in ladder.quotes))
    values = np.full((len(rows), len(columns)), np.nan)
    for quote, change in zip(ladder.quotes, ladder.deltas, strict=True):
        values[places.index(quote.place), columns.index(quote.curve)] = change
    if totals:
        values, rows, columns = _with_totals(values), [*rows, TOTAL], [*columns, TOTAL]
    if ladder.correlation is not None:
        risks = {"correlation": ladder.correlation, **ladder.by_correlation}
        risks = {f"{name} +0.01": risk for name, risk in risks.items()}
        risks |= {f"{name} +1 bp": risk for name, risk in ladder.by_spread_quote.items()}
        values = np.pad(values, ((0, len(risks)), (0, 1)), constant_values=np.nan)
        values[-len(risks) :, -1] = list(risks.values())
        rows, columns = [*rows, *risks], [*columns, "correlation"]
    index, across = pd.Index(rows, name="tenor"), pd.Index(columns, name="curve")
    return _matrix(values, index, across, "per +1 bp")


def discount_factors(curves: Curves) -> pd.DataFrame:
    """Each curve at its pillars, laid out so that it can be given back as the Rates table."""
    table = pd.DataFrame({f"{name} discount": nodes for name, nodes in curves.nodes().items()})
    return table.sort_index().rename_axis("date")


def scenarios(runs: Iterable[Scenario]) -> pd.DataFrame:
    """A row for each revaluation. One that could not be made has its message under `error`."""
    rows = (
        [
            run.rate_shift,
            run.vol_shift,
            run.pv,
            run.change,
            " ".join(run.warnings) or None,
            run.error,
        ]
        for run in runs
    )
    table = records("rate_shift", ["vol_shift", "pv", "change", "warnings", "error"], rows)
    return table.astype({"pv": float, "change": float})


def explain_total(trades: Iterable[Explain | Failure]) -> Explain | None:
    """The sum over the trades that were explained, or None if there are none."""
    done = [trade for trade in trades if isinstance(trade, Explain)]
    return sum(done[1:], done[0]) if done else None


def explain_parts(trade: Explain) -> dict[str, float]:
    """change = time - cash_paid + rates + vols + rest, between the two PVs; and any smile."""
    derived = {"vols": trade.vols.net, "change": trade.pv_after - trade.pv_before}
    return {
        name: derived[name] if name in derived else getattr(trade, name) for name in EXPLAIN_PARTS
    }


def explain(trades: Sequence[Explain | Failure], totals: bool = False) -> pd.DataFrame:
    """A row of `explain_parts` for each trade. A failed one has its message under `error`.

    Where either market has a smile, its part is in a last column.
    """

    def row(trade: Explain | Failure) -> list[object]:
        if isinstance(trade, Failure):
            return [trade.id, *[None] * (len(EXPLAIN_PARTS) + 1), trade.error]
        return [trade.id, *explain_parts(trade).values(), " ".join(trade.warnings) or None, None]

    rows = [row(trade) for trade in trades]
    if totals and (total := explain_total(trades)) is not None:
        label = total_label(sum(isinstance(trade, Failure) for trade in trades))
        rows.append([label, *explain_parts(total).values(), None, None])
    table = records("id", [*EXPLAIN_PARTS, "warnings", "error"], rows)
    if (total := explain_total(trades)) is not None and total.smile is not None:
        smiles = [trade.smile if isinstance(trade, Explain) else None for trade in (*trades, total)]
        table["smile"] = np.array(smiles[: len(table)], dtype=float)
    return table.astype(dict.fromkeys(EXPLAIN_PARTS, float))
