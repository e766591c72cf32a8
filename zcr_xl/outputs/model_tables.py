"""A model as tables: its fit, its surface, its smile, its correlations and its curves."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import Label
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.table import Column, Row, Table, numbers, texts
from zcr_xl.model import implied
from zcr_xl.model.closed_form.correlations import swaptions
from zcr_xl.model.marks.desk_vols import desk_vols
from zcr_xl.model.model import Model
from zcr_xl.model.smile.quotes import smile_in_model

_ERROR = "model less market, normal bp"


def fit(model: Model) -> Table:
    errors = model.fit.errors_bp
    by_quote = np.append(errors[~np.isnan(errors)], model.fit.cap_errors_bp)
    return Buckets.of(model, by_quote, _ERROR).table()


def misses(model: Model) -> Table:
    """The quotes that the model does not reprice, worst first."""
    records = ((miss.expiry, vars(miss)) for miss in model.fit.misses)
    return Table.of("expiry", [*texts("tenor"), Column("error_bp")], records)


def surface(
    model: Model, times: Sequence[float] | None = None, lives: Sequence[float] | None = None
) -> Table:
    """sigma(t, s) in bp: time t down, the zero rate's life s across. By default, at the nodes."""
    times, lives = times or model.surface.mesh.time_nodes, lives or model.surface.mesh.life_nodes
    unit = "sigma in bp; t down, s across, in years"
    return Table.matrix(("t", "s"), times, lives, 1e4 * model.surface.at(times, lives), unit)


def correlation(model: Model, expiry: Label, tenors: Sequence[Label]) -> Table:
    """The correlations at one expiry between the swap rates of these tenors."""
    values = implied.swap_rate_correlations(model, expiry.tenor, [label.tenor for label in tenors])
    labels = list(map(str, tenors))
    return Table.matrix(("tenor", "tenor"), labels, labels, values, f"correlation at {expiry}")


def correlation_fit(model: Model) -> Table:
    """A row for each quoted correlation, and the spread vol or premium that implies it, if any."""
    found = model.correlation_fit
    if found is None:
        raise ZcrError("The model was given no Correlations table, so it has no fit to one.")
    columns = texts("first", "second")
    columns += [Column(name, decimals=3) for name in ("market", "model", "error")]
    columns += texts("implied_by") if any(quote.source for quote in found.quotes) else []
    rows = []
    for quote, ours in zip(found.quotes, found.in_model.tolist(), strict=True):
        source = f"{quote.source.kind} of {1e4 * quote.source.value:g} bp" if quote.source else ""
        labels = map(str, (quote.expiry, quote.first, quote.second))
        row: Row = [*labels, quote.correlation, ours, ours - quote.correlation, source]
        rows.append(row[: 1 + len(columns)])
    return Table("expiry", columns, rows)


def offset_name(offset: float) -> str:
    return f"{1e4 * offset:+g}bp"


def smile(
    model: Model, expiry: Label, tenor: Label, offsets: Sequence[float] | None = None
) -> Table:
    """A row for each strike: the cube's normal vol, the model's before anchoring, and the gap."""
    cube = implied.smile_fit_of(model).cube
    options, forward = swaptions(model, expiry.tenor, [tenor.tenor])
    at = np.union1d(cube.offsets, [0.0]) if offsets is None else np.array(offsets)
    market = 1e4 * desk_vols(model).marks_at(options, forward + at[None]).vols[0]
    ours = 1e4 * smile_in_model(model, options, at[None])[0]
    rows = np.column_stack(
        [np.round(1e4 * at, 6), forward + at, market, ours, ours - market]
    ).tolist()
    return Table("offset_bp", numbers("strike", "market_bp", "model_bp", "error_bp"), rows)


def smile_fit(model: Model) -> Table:
    """The errors before anchoring: a row for each cell, and offsets across."""
    found = implied.smile_fit_of(model)
    cells, offsets = [cell.name for cell in found.cube.cells], map(offset_name, found.cube.offsets)
    return Table.matrix(("cell", "offset"), cells, list(offsets), found.errors_bp, _ERROR)


def smile_parameters(model: Model) -> str:
    """As the setting of that name takes them."""
    implied.smile_fit_of(model)
    return str(model.stochastic_vol)


def discount_factors(curves: Curves) -> Table:
    """Each curve at its pillars, laid out so that it can be given back as the Rates table."""
    nodes = curves.nodes()
    days = sorted({day for own in nodes.values() for day in own})
    rows: list[Row] = [[day, *(own.get(day) for own in nodes.values())] for day in days]
    return Table("date", numbers(*(f"{name} discount" for name in nodes)), rows)
