"""The functions that show the smile, and the risk to it."""

from zcr_xl.excel.functions.cell_rows import CellRows, rows_of
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.handle_inputs import find_model
from zcr_xl.excel.functions.inherited_options import options_for_model, read_function_options
from zcr_xl.excel.functions.pricing_request import PricingRequest
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.cells.times import read_label
from zcr_xl.inputs.cells.words import read_flag
from zcr_xl.inputs.vols.smile import read_offsets
from zcr_xl.measures import model_tables
from zcr_xl.measures.smile_risk import SMILE_RISK


@worksheet_function(
    expiry="The option's expiry, such as 5Y.",
    tenor="The length of the swap, such as 10Y.",
    options='Other strikes than the cube\'s, in bp from the forward: "offsets=-75, 0, 75".',
)
def ZcrSmile(model: object, expiry: object, tenor: object, options: object = None) -> CellRows:
    """The market's and the model's normal vols by strike, in bp, for any expiry and tenor.

    The market's is the cube, interpolated, and Europeans are priced at it. The model's is before
    anchoring: it shows how much the anchors of other trades have to make good.
    """
    found = find_model(model)
    cell = read_one("expiry", expiry, read_label), read_one("tenor", tenor, read_label)
    stated = options_for_model(found, read_function_options(options, offsets=read_offsets))
    return rows_of(model_tables.smile(found.build(), *cell, stated.get("offsets")))


@worksheet_function(options="Settings, and totals=yes to add a total.")
def ZcrSmileRisk(model: object, trades: object, options: object = None) -> CellRows:
    """By expiry, the change in PV for +1 bp of skew, and for +1 bp in both wings.

    Skew is the normal vol at +100 bp from the forward less that at -100 bp. The wings are those
    two vols. Vols at the money are held.
    """
    return PricingRequest.read(model, trades, options, totals=read_flag).rows(SMILE_RISK)
