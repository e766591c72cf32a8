"""The functions that look into curves and models."""

from datetime import date

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.cell_rows import CellRows, rows_of
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.handle_inputs import find_curves, find_model
from zcr_xl.excel.functions.inherited_options import (
    OptionReader,
    options_for_model,
    read_function_options,
)
from zcr_xl.inputs.cells.cell_block import CellBlock, SourceRange, read_one
from zcr_xl.inputs.cells.cells import Cell, key_of
from zcr_xl.inputs.cells.lists import split_list
from zcr_xl.inputs.cells.times import read_date_or_tenor, read_label, read_start, read_tenor
from zcr_xl.inputs.cells.words import one_of
from zcr_xl.inputs.setting_cells import StatedOptions, settings_from
from zcr_xl.inputs.vols.smile import read_offsets
from zcr_xl.market.quotes import Label, VolType, check_labels
from zcr_xl.market.swaps import swap_rate
from zcr_xl.model.calibration.calibrate import on_surface
from zcr_xl.model.implied import implied_vol
from zcr_xl.model.model import Model
from zcr_xl.outputs import model_tables

_FITS = {
    "errors": model_tables.fit,
    "misses": model_tables.misses,
    "smile": model_tables.smile_fit,
    "correlations": model_tables.correlation_fit,
}


@worksheet_function(options="show=misses, smile, parameters or correlations.")
def ZcrFit(model: object, options: object = None) -> CellRows:
    """The fit errors as a grid: the model's vol less the market's, in normal bp.

    | `show` | Gives |
    |---|---|
    | `misses` | A list of the quotes that miss, worst first |
    | `smile` | The errors by strike, before anchoring, with a row for each cell of the cube |
    | `parameters` | The setting `smile_parameters` that holds this smile's fit |
    | `correlations` | Each quoted correlation beside the model's |
    """
    built, stated = _model_and_options(model, options, show=one_of((*_FITS, "parameters")))
    if stated.get("show") == "parameters":
        return [["smile_parameters", model_tables.smile_parameters(built)]]
    return rows_of(_FITS[stated.get("show", "errors")](built))


def _model_and_options(
    cells: object, options: object, **own_options: OptionReader
) -> tuple[Model, StatedOptions]:
    """The model is on the surface that the options ask for."""
    found = find_model(cells)
    stated = options_for_model(found, read_function_options(options, **own_options))
    return on_surface(found.build(), settings_from(stated)), stated


def _read_labels(cell: Cell) -> tuple[Label, ...]:
    labels = tuple(map(read_label, split_list(cell)))
    check_labels("the list", labels, limits.VOL_LABELS)
    return labels


def _read_years(cell: Cell) -> list[float]:
    return [read_tenor(entry).years for entry in split_list(cell)]


@worksheet_function(options='Where to look, such as "times=0M, 1Y, 5Y; tenors=2Y, 10Y".')
def ZcrSurface(model: object, options: object = None) -> CellRows:
    """The calibrated sigma(t, s) in bp: time t down, and the zero rate's life s across, in years.

    It is given at the nodes of the mesh, unless `times` or `tenors` list other points. It is
    the surface that trades are priced on: `surface=exact` shows the one that meets every quote.
    """
    built, stated = _model_and_options(model, options, times=_read_years, tenors=_read_years)
    return rows_of(model_tables.surface(built, stated.get("times"), stated.get("tenors")))


@worksheet_function(options='Which rates, such as "expiry=5Y; tenors=2Y, 10Y, 30Y".')
def ZcrCorrelation(model: object, options: object = None) -> CellRows:
    """The model's correlations between swap rates of different tenors.

    By default they are at an expiry of 1Y, between the tenors of the vol matrix.
    """
    built, stated = _model_and_options(model, options, expiry=read_label, tenors=_read_labels)
    expiry = stated.get("expiry", Label.of("1Y"))
    tenors = stated.get("tenors", built.vols.tenors)
    return rows_of(model_tables.correlation(built, expiry, tenors))


@worksheet_function(
    expiry="The option's expiry, such as 5Y.",
    tenor="The length of the swap, such as 10Y.",
    options="vol_type=normal, lognormal, or shifted with vol_shift. By default, as quoted.",
)
def ZcrImpliedVol(model: object, expiry: object, tenor: object, options: object = None) -> float:
    """The ATM vol at which any expiry and tenor is priced, as a decimal: 80 bp is 0.008.

    It is the matrix, interpolated. With `anchor=no` it is the calibrated surface's own vol.
    """
    found = find_model(model)
    bucket = read_one("expiry", expiry, read_tenor), read_one("tenor", tenor, read_tenor)
    stated, quoted = read_function_options(options), found.inputs.vols.vol_type
    name = stated.pop("vol_type", quoted.name)
    vol_type = VolType(name, stated.pop("vol_shift", quoted.shift if name == "shifted" else 0.0))
    settings = settings_from(options_for_model(found, stated))
    return implied_vol(found.build(), *bucket, vol_type, settings)


@worksheet_function(
    start="A date, spot, or a tenor such as 5Y for a forward swap.",
    tenor="The length of the swap, such as 10Y.",
)
def ZcrSwapRate(curves: object, start: object, tenor: object) -> float:
    """The par rate of the convention's standard swap, as a decimal."""
    found = find_curves(curves)
    swap = read_one("start", start, read_start), read_one("tenor", tenor, read_tenor)
    return swap_rate(found.build(), *swap)


@worksheet_function(
    dates="A date, or a range of them. A tenor counts from the valuation date. Or the word pillars."
)
def ZcrDiscount(curves: object, dates: object) -> float | CellRows:
    """The discount factor of each date, in the shape of the range.

    With `pillars` it is a table of every curve at its own dates, which can be pasted as Rates.
    """
    built, area = find_curves(curves).build(), SourceRange.of(dates)
    block = CellBlock.of("dates", area)
    if not block.rows:
        raise ZcrError("dates: it is blank. Give a date, or a range of them.")
    if block.lone and key_of(block.get(area.top, area.left)) == "pillars":
        return rows_of(model_tables.discount_factors(built))

    def discount(cell: Cell) -> float:
        when = read_date_or_tenor(cell)
        day = when if isinstance(when, date) else built.convention.expiry(built.today, when)
        if day < built.today:
            raise ZcrError(f"{day} is before the valuation date. Give {built.today} or later.")
        return built.discount(day)

    factors = {(row, column): block.read(row, column, discount) for row, column, _ in block.cells()}
    if block.lone:
        return factors[area.top, area.left]
    columns = range(area.left, max(column for _, column in factors) + 1)
    rows = range(area.top, max(block.rows) + 1)
    return [[factors.get((row, column)) for column in columns] for row in rows]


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
