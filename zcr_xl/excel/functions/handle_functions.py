"""The functions that give handles."""

from zcr_xl.excel.functions import handles
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.handle_inputs import (
    CURVES,
    MODELS,
    TRADES,
    CurveInputs,
    LazyCurves,
    LazyModel,
    ModelInputs,
    find_curves,
    find_trades,
)
from zcr_xl.excel.functions.inherited_options import (
    fixed_by_curves,
    merge_options,
    read_function_options,
    refuse_changes,
)
from zcr_xl.excel.functions.result_cache import cached_call
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.cells.times import read_date
from zcr_xl.inputs.fixings.table import read_fixings
from zcr_xl.inputs.fixings.units import CurveLevels
from zcr_xl.inputs.rates.table import read_rates
from zcr_xl.inputs.setting_cells import (
    convention_from,
    curve_terms_from,
    read_convention_name,
    read_vol_type_name,
    settings_from,
    vol_type_from,
)
from zcr_xl.inputs.vols.caps import read_caps
from zcr_xl.inputs.vols.correlations import read_correlations
from zcr_xl.inputs.vols.matrix import read_vols
from zcr_xl.inputs.vols.smile import read_smile
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import Fixing
from zcr_xl.model.model import Model
from zcr_xl.trades.term_sheet import BadTrade


@worksheet_function(
    shows_message=True,
    valuation_date="The date of the market. Today's date is never assumed.",
    convention="A convention's name, such as USD-SOFR or EUR-EURIBOR-6M. ZcrConvention lists them.",
    rates="Par rates with their header: tenor, swap, ois. One column both projects and discounts. "
    "Discount factors, zero rates, deposits, FRAs and futures are read too.",
    options='Settings, as a two-column range or as text such as "rate_unit=percent; spot_lag=1".',
    fixings="Past fixings with their header: index, date, rate; or a download as it was saved. "
    "Running trades need them.",
)
def ZcrCurves(
    valuation_date: object,
    convention: object,
    rates: object,
    options: object = None,
    fixings: object = None,
) -> str:
    """Builds the discount and projection curves from their quotes, and gives a handle to them.

    The options may override fields of the convention. All of them pass on to `ZcrCalibrate`.
    The handle says which unit was inferred for the rates, if any.
    """
    today = read_one("valuation_date", valuation_date, read_date)
    name = read_one("convention", convention, read_convention_name)
    stated = merge_options(
        {}, read_function_options(options), valuation_date=today, convention=name
    )
    settings_from(stated)
    full_convention, notes = convention_from(stated), list[str]()
    unit = stated.get("rate_unit", "auto")
    quotes = read_rates(rates, full_convention, unit, notes, curve_terms_from(stated))
    levels = CurveLevels.of(today, quotes.quotes)
    packed_fixings, fixing_notes = cached_call(
        _packed_fixings, fixings, full_convention, unit, quotes.unit, levels
    )
    notes += fixing_notes
    inputs = CurveInputs(stated, quotes, packed_fixings, tuple(notes))
    found = LazyCurves(CURVES.put(inputs), inputs)
    summary = " ".join([f"{name} {today}.", *found.build().warnings, *notes])
    return handles.handle_text("Curves", summary, found.digest)


def _packed_fixings(
    cells: object, convention: Convention, unit: str, curve_unit: str | None, levels: CurveLevels
) -> tuple[handles.Packed[tuple[Fixing, ...]], list[str]]:
    """Read the fixings. This is cached apart, so that a tick of a rate does not read them again."""
    notes: list[str] = []
    fixings = read_fixings(cells, convention, unit, curve_unit, notes, levels)
    return handles.Packed.of(fixings), notes


@worksheet_function(
    shows_message=True,
    vols="ATM swaption vols: tenors across the first row, expiries down the first column. A blank "
    "is unquoted. Or a row for each: expiry, tenor, vol.",
    vol_type="normal, lognormal, or shifted with the option vol_shift.",
    options='Settings, as a two-column range or as text: "factors=3; surface=exact".',
    caps="Cap vols of the same type, with their header: maturity, vol, and strike if not ATM.",
    smile="Vols away from the money, or their spreads over ATM, with their header: expiry, tenor, "
    "and offsets such as -100bp and +50bp.",
    correlations="Quotes on pairs of swap rates, with their header: expiry, first, second, and "
    "correlation, spread_vol, or strike and premium.",
)
def ZcrCalibrate(
    curves: object,
    vols: object,
    vol_type: object,
    options: object = None,
    caps: object = None,
    smile: object = None,
    correlations: object = None,
) -> str:
    """Calibrates the model to the whole vol matrix, and gives a handle to it.

    The handle says whether the fit is exact and, if it is not, names the quotes that miss most.
    The model settings and `engine=grid` belong here. Other settings, such as `paths`, become the
    defaults of each valuation.
    """
    lazy_curves, stated, notes = find_curves(curves), read_function_options(options), list[str]()
    refuse_changes(stated, fixed_by_curves(lazy_curves), "ZcrCurves")
    name = read_one("vol_type", vol_type, read_vol_type_name)
    stated = merge_options(lazy_curves.inputs.options, stated, vol_type=name)
    settings_from(stated)
    quoted_as = vol_type_from(stated)
    vol_unit, rate_unit = stated.get("vol_unit", "auto"), stated.get("rate_unit", "auto")
    atm = read_vols(vols, quoted_as, vol_unit, notes)
    rates = lazy_curves.inputs.rates
    cap_quotes = read_caps(caps, quoted_as, vol_unit, rate_unit, rates.unit, notes, rates.quotes)
    cube, pairs = read_smile(smile, atm, stated, notes), read_correlations(correlations, notes)
    inputs = ModelInputs(
        lazy_curves.digest, stated, atm.matrix, atm.unit, cap_quotes, tuple(notes), cube, pairs
    )
    found = LazyModel(MODELS.put(inputs), inputs, lazy_curves)
    return handles.handle_text("Model", _model_summary(found.build(), notes), found.digest)


def _model_summary(model: Model, notes: list[str]) -> str:
    """What a model's handle says: the quality of the fit, then the warnings, then the notes."""
    fit = model.fit.summary() if model.settings.flat_sigma is None else "flat_sigma, NOT CALIBRATED"
    if model.smile_fit and model.smile_fit.is_good:  # a poor one is among the warnings
        fit += f", {model.smile_fit.summary()}"
    warnings = [text for text in model.warnings if "NOT EXACT" not in text]  # `fit` says that
    return " ".join([f"{fit}.", *warnings, *notes])


@worksheet_function(
    shows_message=True,
    terms="One trade as two columns of terms and values; or a header row and a row for each trade.",
    options='Settings, of which one counts here, as in "ignore_columns=Side, Ccy".',
)
def ZcrTrade(terms: object, options: object = None) -> str:
    """Reads the terms of one trade or of many, and gives a handle to them.

    Among several trades, one that cannot be read keeps its place, and the handle names it. So
    does one that another column, such as Buy/Sell, contradicts.
    """
    inputs = find_trades(terms, options=read_function_options(options))
    count = len(inputs.trades)
    bad = [trade.error for trade in inputs.trades if isinstance(trade, BadTrade)]
    summary = inputs.trades[0].id if count == 1 else f"{count:,}"
    summary += f", of which {len(bad):,} BAD. {bad[0]}" if bad else "."
    return handles.handle_text("Trades", " ".join([summary, *inputs.notes]), TRADES.put(inputs))
