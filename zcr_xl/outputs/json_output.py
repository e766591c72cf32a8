"""Results as JSON. The keys are a public contract: add to them, and never rename one."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from datetime import date

import numpy as np

from zcr_xl.inputs.book import Book
from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.market_moves import Explain, Scenario
from zcr_xl.measures.sensitivities import Buckets, Ladder, SmileRisk
from zcr_xl.measures.trade_results import BookResult, Failure, SolvedTerm, TradeResult
from zcr_xl.model.calibration.fit import Fit
from zcr_xl.model.model import Model
from zcr_xl.outputs import results, smile_tables

Record = dict[str, object]

_TRADE_KEYS: tuple[str, ...] = (
    "pv",
    "swap_pv",
    "option_pv",
    "std_error",
    "engine",
    "start",
    "end",
    "atm",
)
_TRADE_KEYS += ("adjustment", "premium_pv", "description", "notes")
_FIT_KEYS = ("quotes", "exact", "max_error_bp", "rms_error_bp", "sigma_min_bp")


def dumps(record: Record) -> str:
    """Strict JSON, in ASCII: what is not a finite number is null, and dates are ISO text."""
    return json.dumps(_plain(record), allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def market(book: Book, model: Model) -> Record:
    """The stamp and the fit."""
    return {
        "valuation_date": book.valuation_date,
        "convention": book.convention.name,
        "currency": book.convention.currency,
        "vol_type": book.vols.vol_type.name,
        "vol_shift": book.vols.vol_type.shift,
        "settings": asdict(book.settings) | {"factors": model.dynamics.factors.count},
        "fit": _fit(model.fit)
        | {"smile": _smile(model), "correlations": _correlations(model), "smooth": _smooth(model)},
        "warnings": model.warnings,
        "notes": book.notes,
    }


def risk(
    result: BookResult,
    hedge: Hedge | None,
    scenarios: Iterable[Scenario],
    tradable_hedge: Hedge | None = None,
    groups: Mapping[str, BookResult] | None = None,
) -> Record:
    """The trades and the book. A key whose numbers were not worked out is null, or empty."""
    return {
        "trades": [_trade(trade) for trade in result.trades],
        "total": _total(result),
        "hedge": _hedge(hedge),
        "scenarios": [asdict(run) for run in scenarios],
        "tradable_hedge": _hedge(tradable_hedge),
        "groups": [
            {"name": name, "trades": [trade.id for trade in part.trades], **_total(part)}
            for name, part in (groups or {}).items()
        ],
    }


def _total(result: BookResult) -> Record:
    return {
        "pv": result.pv if result.priced else None,
        "vega": _vega(result.vega),
        "delta": _ladder(result.delta),
        "left_out": [failure.id for failure in result.failures],
        "greeks": result.greeks and asdict(result.greeks),
        "smile_risk": _smile_risk(result.smile_risk),
    }


def solved(trades: Sequence[SolvedTerm | Failure]) -> Record:
    blank = dict.fromkeys(field.name for field in fields(SolvedTerm))
    return {
        "trades": [
            (asdict(trade) if isinstance(trade, SolvedTerm) else blank) | _status(trade)
            for trade in trades
        ]
    }


def explain(trades: Sequence[Explain | Failure]) -> Record:
    left_out = [trade.id for trade in trades if isinstance(trade, Failure)]
    return {
        "trades": [_status(trade) | _explained(trade) for trade in trades],
        "total": _explained(results.explain_total(trades)) | {"left_out": left_out},
    }


def _fit(fit: Fit) -> Record:
    return {key: getattr(fit, key) for key in _FIT_KEYS} | {
        "misses": [asdict(miss) for miss in fit.misses]
    }


def _smooth(model: Model) -> Record | None:
    """How far the surface that trades are priced on is from the quotes, if it is the smooth one."""
    fit = model.smooth_fit
    keys = "max_error_bp", "rms_error_bp", "sigma_min_bp"
    return {key: getattr(fit, key) for key in keys} if fit else None


def _smile(model: Model) -> Record | None:
    fit, vol = model.smile_fit, model.stochastic_vol
    if fit is None or vol is None:
        return None
    cells = [
        {"expiry": str(cell.expiry), "tenor": str(cell.tenor), "errors_bp": errors}
        for cell, errors in zip(fit.cube.cells, fit.errors_bp, strict=True)
    ]
    return {key: getattr(fit, key) for key in ("quotes", "rms_error_bp", "max_error_bp")} | {
        "parameters": vol.parameters,
        "offsets_bp": np.round(1e4 * np.array(fit.cube.offsets), 6),
        "cells": cells,
    }


def _correlations(model: Model) -> Record | None:
    fit = model.correlation_fit
    if fit is None:
        return None
    quotes = smile_tables.correlation_fit(model).reset_index().to_dict("records")
    return {"correlation": fit.correlation, "correlation_decay": fit.decay, "quotes": quotes}


def _smile_risk(risk: SmileRisk | None) -> Record | None:
    if risk is None:
        return None
    return asdict(risk) | {"net_skew": risk.skew.sum(), "net_wings": risk.wings.sum()}


def _status(trade: TradeResult | Explain | SolvedTerm | Failure) -> Record:
    if isinstance(trade, Failure):
        return {"id": trade.id, "error": trade.error, "warnings": []}
    return {"id": trade.id, "error": None, "warnings": trade.warnings}


def _trade(trade: TradeResult | Failure) -> Record:
    if isinstance(trade, Failure):
        parts = ("vega", "delta", "greeks", "details", "terms", "smile_risk")
        return _status(trade) | dict.fromkeys((*_TRADE_KEYS, *parts))
    return {
        **_status(trade),
        **{key: getattr(trade, key) for key in _TRADE_KEYS},
        "vega": _vega(trade.vega),
        "delta": _ladder(trade.delta),
        "greeks": trade.greeks and asdict(trade.greeks),
        "details": asdict(trade.figures),
        "terms": dict(trade.full_terms),
        "smile_risk": _smile_risk(trade.smile_risk),
    }


def _vega(vega: Buckets | None) -> Record | None:
    grid = _buckets(vega)
    return grid | {"std_error": vega.std_error} if grid and vega else None


def _explained(trade: Explain | Failure | None) -> Record:
    if not isinstance(trade, Explain):
        return dict.fromkeys((*results.EXPLAIN_PARTS, "vols_by_bucket", "smile"))
    return {
        **results.explain_parts(trade),
        "vols_by_bucket": _buckets(trade.vols),
        "smile": trade.smile,
    }


def _buckets(buckets: Buckets | None, totals: bool = True) -> Record | None:
    if buckets is None:
        return None
    record: Record = {
        "unit": buckets.unit,
        "expiries": buckets.expiries,
        "tenors": buckets.tenors,
        "grid": buckets.grid,
        "caps": dict(zip(buckets.cap_names, buckets.caps, strict=True)),
    }
    return record | {"net": buckets.net, "gross": buckets.gross} if totals else record


def _ladder(ladder: Ladder | None) -> Record | None:
    if ladder is None:
        return None
    by_quote = [
        {"curve": quote.curve, "tenor": str(quote.label), "delta": delta, "kind": quote.kind}
        for quote, delta in zip(ladder.quotes, ladder.deltas, strict=True)
    ]
    return {
        "ladder": by_quote,
        "net": ladder.deltas.sum(),
        "correlation": ladder.correlation,
        "by_correlation": ladder.by_correlation,
        "by_spread_quote": ladder.by_spread_quote,
    }


def _hedge(hedge: Hedge | None) -> Record | None:
    if hedge is None:
        return None
    return {
        "notionals": _buckets(hedge.notionals, totals=False),
        "residual": _buckets(hedge.residual),
        "risk_left": hedge.risk_left,
        "gross_notional": hedge.gross_notional,
        "premium": hedge.premium,
        "options": [asdict(option) for option in hedge.options],
        "swaps": [asdict(swap) for swap in hedge.swaps],
        "risk_by_points": hedge.risk_by_points,
    }
