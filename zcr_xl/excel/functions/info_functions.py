"""The functions that explain: a handle, a convention, an error."""

import textwrap
from collections.abc import Iterable
from dataclasses import fields
from datetime import date

from zcr_xl.excel.functions import handles, refusals
from zcr_xl.excel.functions.cell_rows import CellRows, rectangular
from zcr_xl.excel.functions.declaration import worksheet_function
from zcr_xl.excel.functions.handle_inputs import (
    TRADES,
    LazyCurves,
    LazyModel,
    TradeInputs,
    find_curves,
    find_model,
    read_handle,
)
from zcr_xl.excel.functions.inherited_options import read_function_options
from zcr_xl.inputs.cells.cell_block import CellBlock, read_one
from zcr_xl.inputs.cells.cells import Cell, is_error
from zcr_xl.inputs.setting_cells import (
    CONVENTION_READERS,
    convention_from,
    read_convention_name,
)
from zcr_xl.market.conventions import CONVENTIONS, Convention
from zcr_xl.measures import table
from zcr_xl.model.model import Model
from zcr_xl.trades.term_sheet import BadTrade, TermSheet
from zcr_xl.version import __version__

_Pairs = list[tuple[str, object]]


@worksheet_function(
    shows_message=True, handle="A handle of any kind. Leave it out for the add-in's version."
)
def ZcrInfo(handle: object = None) -> str | CellRows:
    """What a handle holds, with all its notes and warnings; or the add-in's version."""
    if not CellBlock.of("handle", handle).rows:
        return f"zcr-xl {__version__}"
    kind, digest = read_handle("handle", handle)
    if kind == "Trades":
        return _two_columns(_about_trades(TRADES.get(digest)))
    if kind == "Curves":
        curves = find_curves(handle)
        return _two_columns(
            _about_curves(curves) + [("warning", text) for text in curves.build().warnings]
        )
    return _two_columns(_about_model(find_model(handle)))


def _about_curves(found: LazyCurves) -> _Pairs:
    options, rates = found.inputs.options, found.inputs.rates
    return [
        *((key, options[key]) for key in ("valuation_date", "convention")),
        *((key, options[key]) for key in CONVENTION_READERS if key in options),
        ("rate_quotes", len(rates.quotes)),
        ("rate_unit", rates.unit or "in the cells"),
        ("fixings", len(found.inputs.fixings.unpack())),
        *(("note", note) for note in found.inputs.notes),
    ]


def _about_model(found: LazyModel) -> _Pairs:
    model = found.build()
    settings = {field.name: getattr(model.settings, field.name) for field in fields(model.settings)}
    settings |= {"factors": model.dynamics.factors.count, "paths": model.settings.paths or "auto"}
    settings["surface"] = model.settings.surface_in_force
    if model.smooth_fit:
        settings["smooth_rms_error_bp"] = model.smooth_fit.rms_error_bp
    fit = ("quotes", "exact", "max_error_bp", "rms_error_bp", "sigma_min_bp")
    return [
        ("fit", model.fit.summary()),
        *((name, getattr(model.fit, name)) for name in fit),
        *_about_curves(found.curves),
        ("vol_type", model.vols.vol_type),
        ("vol_unit", found.inputs.vol_unit),
        ("cap_quotes", len(model.caps)),
        *(settings | _about_smile(model)).items(),
        *(("note", note) for note in found.inputs.notes),
        *(("warning", text) for text in model.warnings),
    ]


def _about_smile(model: Model) -> dict[str, object]:
    """The fitted smile and correlation, which are shown in place of the settings of those names."""
    found: dict[str, object] = {}
    if smile := model.smile_fit:
        found |= {"smile_parameters": model.stochastic_vol, "smile_fit": smile.summary()}
        found |= {f"smile_{key}": getattr(smile, key) for key in ("max_error_bp", "rms_error_bp")}
    if fit := model.correlation_fit:
        found |= {"correlation": fit.correlation, "correlation_decay": fit.decay}
        found["correlation_quotes"] = len(fit.quotes)
    return found


def _about_trades(inputs: TradeInputs) -> _Pairs:
    first, notes = inputs.trades[0], [("note", note) for note in inputs.notes]
    if len(inputs.trades) == 1 and isinstance(first, TermSheet):
        terms = {field.name: getattr(first, field.name) for field in fields(first)}
        amounts = ", ".join(f"{amount:.15g}" for amount in first.notional)
        terms["notional"] = amounts if len(first.notional) > 1 else first.notional[0]
        terms["exercise_dates"] = ", ".join(map(str, first.exercise_dates or ())) or None
        return [*(terms | {"start": first.start or "spot"}).items(), *notes]
    errors = [("error", trade.error) for trade in inputs.trades if isinstance(trade, BadTrade)]
    return [("trades", len(inputs.trades)), ("bad_trades", len(errors)), *errors, *notes]


def _as_cell(value: object) -> table.Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if value is None or isinstance(value, int | float | date) else str(value)


def _two_columns(pairs: Iterable[tuple[str, object]]) -> CellRows:
    """Names and values. Long text runs on over further rows, so none of it is lost."""
    rows: CellRows = []
    for key, value in pairs:
        shown = _as_cell(value)
        if isinstance(shown, str) and len(shown) > refusals.LONGEST_TEXT:
            rows += [[key, line] for line in textwrap.wrap(shown, refusals.LONGEST_TEXT)]
        else:
            rows.append([key, shown])
    return rows


@worksheet_function(
    shows_message=True,
    convention="A convention's name, or a handle to curves or a model. Leave it out to see all.",
    options="Fields to override, as they would be given to ZcrCurves.",
)
def ZcrConvention(convention: object = None, options: object = None) -> str | CellRows:
    """The fields of a convention: its index, calendar, lags, frequencies and day counts.

    Each field from `calendar` on is also a setting, which overrides it.
    """
    stated = read_function_options(options)
    if not CellBlock.of("convention", convention).rows:
        all_fields = [_fields(each) for each in CONVENTIONS.values()]
        return rectangular(
            [list(all_fields[0]), *([*map(_as_cell, each.values())] for each in all_fields)]
        )

    def read(cell: Cell) -> dict[str, object]:
        if handles.parse(cell):
            return find_curves(cell, "convention").inputs.options
        return {"convention": read_convention_name(cell)}

    base = read_one("convention", convention, read)
    chosen = convention_from(base | stated | {"convention": base["convention"]})
    return _two_columns(_fields(chosen).items())


def _fields(convention: Convention) -> dict[str, object]:
    named = {"convention": convention.name, "currency": convention.currency}
    named |= {"index": convention.index, "overnight_index": convention.overnight_index}
    names = [field.name for field in fields(convention) if field.name in CONVENTION_READERS]
    unused = [] if convention.term_index else [name for name in names if name.startswith("ois_")]
    return {
        **named,
        **{name: None if name in unused else getattr(convention, name) for name in names},
    }


@worksheet_function(
    shows_message=True,
    cached=False,
    cell="A cell in which a ZCR function shows an error. Leave it out for the latest message.",
)
def ZcrWhy(cell: object = None) -> str:
    """The message behind the error that a ZCR function shows in a cell."""
    found = [value for _, _, value in CellBlock.of("cell", cell).cells()]
    for value in found:
        if isinstance(value, str) and value.startswith(refusals.MARK):
            return value.removeprefix(refusals.MARK)
    if found and not any(map(is_error, found)):
        return "There is no error in this cell."
    return refusals.latest() or "No ZCR function has refused anything."
