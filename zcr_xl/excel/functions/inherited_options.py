"""How options pass from curves to a model, and from a model to each valuation.

One range of settings can serve every function. An option that an earlier function has already
used is accepted if it agrees with what was used, and is refused if it does not.
"""

from collections.abc import Callable, Mapping
from typing import Any

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions.handle_inputs import LazyCurves, LazyModel
from zcr_xl.inputs.cells.cells import Cell
from zcr_xl.inputs.setting_cells import (
    CONVENTION_READERS,
    CURVE_READERS,
    READERS,
    StatedOptions,
    convention_from,
    curve_terms_from,
    read_options,
    settings_from,
)
from zcr_xl.settings import MODEL_KEYS

OptionReader = Callable[[Cell], Any]


def read_function_options(cells: object, **own_options: OptionReader) -> StatedOptions:
    """Read an `options` argument: any setting, and the options that only this function has."""
    return read_options(cells, "Options", {**READERS, **own_options})


def merge_options(
    inherited: StatedOptions, stated: StatedOptions, **arguments: object
) -> StatedOptions:
    """Merge inherited options, stated ones, and arguments that are settings too.

    They are sorted, so that the same options always give the same handle.
    """
    for key, value in arguments.items():
        for source, options in (("options", stated), ("options of ZcrCurves", inherited)):
            if options.get(key, value) != value:
                raise ZcrError(
                    f"{key}: the argument says {value}, but the {source} say {options[key]}. "
                    "Make them agree, or leave it out of the options."
                )
    return dict(sorted((inherited | stated | arguments).items()))


def fixed_by_curves(curves: LazyCurves) -> dict[str, tuple[object, ...]]:
    """For each option that shaped the curves, the values that agree with them."""
    options = curves.inputs.options
    convention = convention_from(options)
    fixed = {key: getattr(convention, key) for key in CONVENTION_READERS}
    fixed |= {key: options[key] for key in ("valuation_date", "convention")}
    fixed |= {key: getattr(curve_terms_from(options), key) for key in CURVE_READERS}
    unit = curves.inputs.rates.unit
    agreeing = {key: (value,) for key, value in fixed.items()}
    return {**agreeing, **({"rate_unit": (unit, "auto", options.get("rate_unit"))} if unit else {})}


def _fixed_by_model(model: LazyModel) -> dict[str, tuple[object, ...]]:
    inputs, settings = model.inputs, settings_from(model.inputs.options)
    return {
        **{key: (getattr(settings, key),) for key in MODEL_KEYS},
        "factors": (settings.factor_count,),
        "engine": ("grid",) if settings.engine == "grid" else (settings.engine, "auto", "mc"),
        "vol_type": (inputs.vols.vol_type.name,),
        "vol_shift": (inputs.vols.vol_type.shift,),
        "smile_quotes": ("auto", inputs.options.get("smile_quotes")),
        "vol_unit": (inputs.vol_unit, "auto", inputs.options.get("vol_unit")),
    }


def refuse_changes(
    stated: StatedOptions, fixed: Mapping[str, tuple[object, ...]], function_name: str
) -> None:
    for key, agreeing in fixed.items():
        if key in stated and stated[key] not in agreeing:
            raise ZcrError(
                f"Options {key}: {stated[key]} cannot be set here, for the handle was built with "
                f"{'none' if agreeing[0] is None else agreeing[0]}. Give it to {function_name}."
            )


def options_for_model(model: LazyModel, stated: StatedOptions) -> StatedOptions:
    """The options in force for a function that takes this model."""
    refuse_changes(stated, fixed_by_curves(model.curves), "ZcrCurves")
    refuse_changes(stated, _fixed_by_model(model), "ZcrCalibrate")
    options = model.inputs.options | stated
    if "factors" not in model.inputs.options:
        options.pop("factors", None)  # it agrees with the default, which is stated as None
    settings_from(options)
    return options
