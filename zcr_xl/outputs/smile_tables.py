"""The smile, its fit and its risk, and the fit to quoted correlations, as pandas tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zcr_xl.errors import ZcrError
from zcr_xl.market.quotes import Label
from zcr_xl.measures.sensitivities import SmileRisk
from zcr_xl.model import implied
from zcr_xl.model.model import Model
from zcr_xl.model.smile.fit import SmileFit
from zcr_xl.outputs.results import TOTAL, records

PARAMETERS_HELD = (
    "smile_parameters are held, so this is the risk through the anchors alone. "
    "Clear them for the whole of it."
)


def offset_name(offset: float) -> str:
    return f"{1e4 * offset:+g}bp"


def _fit(model: Model) -> SmileFit:
    if model.smile_fit is None:
        raise ZcrError(implied.NO_SMILE)
    return model.smile_fit


def smile(
    model: Model, expiry: Label, tenor: Label, offsets: Sequence[float] | None = None
) -> pd.DataFrame:
    """A row for each strike: the cube's normal vol, the model's before anchoring, and the gap."""
    view = implied.smile(model, expiry.tenor, tenor.tenor, offsets)
    vols = 1e4 * np.array([view.market, view.model, view.model - view.market])
    rows = np.column_stack([np.round(1e4 * view.offsets, 6), view.strikes, *vols]).tolist()
    return records("offset_bp", ["strike", "market_bp", "model_bp", "error_bp"], rows)


def fit(model: Model) -> pd.DataFrame:
    """Model less market in normal bp, before anchoring: a row for each cell, and offsets across."""
    found = _fit(model)
    rows = zip(found.cube.cells, found.errors_bp.tolist(), strict=True)
    columns = [offset_name(offset) for offset in found.cube.offsets]
    unit = "model less market, normal bp"
    return records("cell", columns, ([cell.name, *errors] for cell, errors in rows), unit)


def parameters(model: Model) -> str:
    """As the setting `smile_parameters` takes them."""
    _fit(model)
    return str(model.stochastic_vol)


def risk(found: SmileRisk, totals: bool = False) -> pd.DataFrame:
    """A row for each expiry of the cube."""
    rows = [*zip(found.expiries, found.skew.tolist(), found.wings.tolist(), strict=True)]
    rows += [(TOTAL, float(found.skew.sum()), float(found.wings.sum()))] if totals else []
    held = ", with smile_parameters held" if found.parameters_held else ""
    return records("expiry", ["skew", "wings"], rows, f"per +1 normal bp{held}")


def correlation_fit(model: Model) -> pd.DataFrame:
    """A row for each quoted correlation, and the spread vol or premium that implies it, if any."""
    found = model.correlation_fit
    if found is None:
        raise ZcrError("The model was given no Correlations table, so it has no fit to one.")
    rows = (
        [str(q.expiry), str(q.first), str(q.second), q.correlation, ours, ours - q.correlation]
        for q, ours in zip(found.quotes, found.in_model.tolist(), strict=True)
    )
    table = records("expiry", ["first", "second", "market", "model", "error"], rows)
    sources = [quote.source for quote in found.quotes]
    if any(sources):
        table["implied_by"] = [f"{s.kind} of {1e4 * s.value:g} bp" if s else "" for s in sources]
    return table
