"""Results as JSON. The keys are a public contract: add to them, and never rename one."""

import json
import math
from dataclasses import asdict, fields, is_dataclass
from datetime import date
from typing import Any

import numpy as np

from zcr_xl.measures.catalogue import MEASURES
from zcr_xl.measures.details import DETAILS
from zcr_xl.measures.explain import PARTS, Explain, explains
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.price import PRICE, Price
from zcr_xl.measures.results import BookResult, Failure, TradeResult
from zcr_xl.measures.solve import SolvedTerm, solved_terms
from zcr_xl.model.model import Model
from zcr_xl.outputs import model_tables
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.trades import wording

Record = dict[str, object]

_ERRORS = ("max_error_bp", "rms_error_bp")


def dumps(record: Record) -> str:
    """Strict JSON, in ASCII: what is not a finite number is null, and dates are ISO text."""
    return json.dumps(_plain(record), allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def risk(report: Report) -> Record:
    """The trades and the book. A key whose numbers were not worked out is null, or empty."""
    return _market(report) | {
        "trades": [_trade(trade) for trade in report.result.trades],
        "total": _total(report.result),
        "hedge": report.hedge and report.hedge.record(),
        "scenarios": report.scenarios,
        "tradable_hedge": report.tradable_hedge and report.tradable_hedge.record(),
        "groups": [
            {"name": name, "trades": [trade.id for trade in part.trades], **_total(part)}
            for name, part in report.groups.items()
        ],
    }


def solved(report: Report) -> Record:
    pairs = zip(report.result.trades, solved_terms(report.result).each, strict=True)
    trades = [_fields(SolvedTerm, term) | _status(trade) for trade, term in pairs]
    return _market(report) | {"trades": trades}


def explain(comparison: Comparison) -> Record:
    result, found = comparison.result, explains(comparison.result)
    pairs = zip(result.trades, found.each, strict=True)
    return {
        "before": _market(comparison.before),
        "after": _market(comparison.after),
        "warnings": comparison.warnings,
        "trades": [_status(trade) | _explained(each) for trade, each in pairs],
        "total": _explained(found.total) | {"left_out": [each.id for each in result.failures]},
    }


def _fields(kind: type, value: object) -> Record:
    """Those of a dataclass, which are null where it is missing."""
    return {field.name: getattr(value, field.name, None) for field in fields(kind)}


def _some(value: object, *keys: str) -> Record:
    return {key: getattr(value, key) for key in keys}


def _record(measure: Measure[Any], value: object) -> object:
    return measure.record(value) if measure.record and value is not None else value


def _status(trade: TradeResult | Failure) -> Record:
    if isinstance(trade, Failure):
        return {"id": trade.id, "error": trade.error, "warnings": []}
    return {"id": trade.id, "error": None, "warnings": trade.warnings}


def _trade(trade: TradeResult | Failure) -> Record:
    if isinstance(trade, Failure):
        keys = "notes", "terms", "measure_errors", *(each.name for each in (*MEASURES, DETAILS))
        return _status(trade) | _fields(Price, None) | dict.fromkeys(keys)
    return {
        **_status(trade),
        **_fields(Price, trade[PRICE]),
        "notes": trade.notes,
        "terms": dict(wording.full_terms(trade.terms, trade.trade)),
        "measure_errors": {name: failure.error for name, failure in trade.failures.items()},
        **{each.name: _record(each, trade.get(each)) for each in (*MEASURES, DETAILS)},
    }


def _total(result: BookResult) -> Record:
    price, lacking = result.total(PRICE), {each.name: result.lacking(each) for each in MEASURES}
    return {
        "pv": price and price.pv,
        "left_out": [failure.id for failure in result.failures],
        "left_out_of": {name: ids for name, ids in lacking.items() if ids},
        **{each.name: _record(each, result.total(each)) for each in MEASURES},
    }


def _explained(explain: Explain | None) -> Record:
    if explain is None:
        return dict.fromkeys((*PARTS, "smile", "vols_by_bucket"))
    return {**explain.cells(), "vols_by_bucket": explain.vols.record()}


def _market(report: Report) -> Record:
    """The stamp and the fit."""
    book, model = report.book, report.model
    fit = _some(model.fit, "quotes", "exact", *_ERRORS, "sigma_min_bp", "misses")
    smooth = model.smooth_fit and _some(model.smooth_fit, *_ERRORS, "sigma_min_bp")
    return {
        "valuation_date": book.valuation_date,
        "convention": book.convention.name,
        "currency": book.convention.currency,
        "vol_type": book.vols.vol_type.name,
        "vol_shift": book.vols.vol_type.shift,
        "settings": asdict(book.settings) | {"factors": model.dynamics.factors.count},
        "fit": fit
        | {"smile": _smile(model), "correlations": _correlations(model), "smooth": smooth},
        "warnings": model.warnings,
        "notes": book.notes,
    }


def _smile(model: Model) -> Record | None:
    fit, vol = model.smile_fit, model.stochastic_vol
    if fit is None or vol is None:
        return None
    cells = [
        {"expiry": str(cell.expiry), "tenor": str(cell.tenor), "errors_bp": errors}
        for cell, errors in zip(fit.cube.cells, fit.errors_bp, strict=True)
    ]
    return _some(fit, "quotes", *_ERRORS) | {
        "parameters": vol.parameters,
        "offsets_bp": np.round(1e4 * np.array(fit.cube.offsets), 6),
        "cells": cells,
    }


def _correlations(model: Model) -> Record | None:
    fit = model.correlation_fit
    if fit is None:
        return None
    header, *rows = model_tables.correlation_fit(model).cells()
    quotes = [dict(zip(header, row, strict=True)) for row in rows]
    return {"correlation": fit.correlation, "correlation_decay": fit.decay, "quotes": quotes}
