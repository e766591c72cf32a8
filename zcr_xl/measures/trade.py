"""One trade's price and risk."""

from dataclasses import replace

from zcr_xl.errors import about
from zcr_xl.measures.cashflows import cashflows
from zcr_xl.measures.delta import deltas, ladder
from zcr_xl.measures.figures import figures
from zcr_xl.measures.greeks import greeks as greeks_of
from zcr_xl.measures.greeks import noisy_theta
from zcr_xl.measures.smile_risk import smile_risk
from zcr_xl.measures.trade_results import Exercise, TradeResult
from zcr_xl.measures.vega import lost_by_svd, trade_vega
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.bumps import key_bumps
from zcr_xl.pricing.cautions.cautions import cautions
from zcr_xl.pricing.valuation import PricingRun, in_force, value
from zcr_xl.settings import Settings
from zcr_xl.trades import wording
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet


@single_blas_thread()
def assess(
    model: Model,
    terms: TermSheet,
    settings: Settings | None = None,
    *,
    risk: bool = True,
    periods: bool = True,
    details: bool = False,
    delta: bool = False,
    key_deltas: bool = False,
    greeks: bool = False,
    smile: bool = False,
) -> TradeResult:
    """The price, and each further part that is asked for.

    Each switch fills in fields of the result:

    - `risk`: `vega`. With `periods` too, also `cashflows` and `exercises`.
    - `details`: `figures` and `full_terms`.
    - `delta`, `key_deltas` and `greeks`: the field of that name.
    - `smile`: `smile_risk`.

    The price, the vega and the deltas share one run of the engine, which `value` keeps.
    """
    model, settings = in_force(model, settings)
    needs_gradient = risk or details or delta or key_deltas or greeks
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, model.curves)
        run = value(model, trade, settings, needs_gradient)
        result = _priced(model, terms.id, trade, run, size)
        if risk:
            result = _with_vega(result, model, run, settings, size)
        if risk and periods:
            result = _with_periods(result, model, run, size)
        if details:
            result = replace(result, figures=figures(model, trade, settings, size))
            result = replace(result, full_terms=wording.full_terms(terms, trade))
        if greeks:
            result = _with_greeks(result, model, trade, settings, size)
        if delta:
            result = replace(result, delta=ladder(model, trade, settings, size))
        if key_deltas:
            by_key_rate = deltas(model, trade, settings, key_bumps(model))
            result = replace(result, key_deltas=size * by_key_rate)
        if smile:
            result = replace(result, smile_risk=smile_risk(model, trade, settings, size))
        return result


def _priced(
    model: Model, name: str, trade: DatedTrade, run: PricingRun, size: float
) -> TradeResult:
    unit_value, found = run.unit_value, cautions(model, trade, run, size)
    return TradeResult(
        id=name,
        pv=size * unit_value.pv,
        swap_pv=size * float(unit_value.swap.sum()),
        option_pv=size * unit_value.option,
        std_error=size * unit_value.std_error,
        engine=unit_value.engine,
        warnings=tuple(text for text, is_warning in found if is_warning),
        start=trade.start,
        end=trade.end,
        atm=trade.atm,
        notes=tuple(text for text, is_warning in found if not is_warning),
        adjustment=size * run.anchoring.adjustment if run.anchoring else 0.0,
        premium_pv=size * unit_value.premium,
        description=wording.description(trade),
    )


def _with_vega(
    result: TradeResult, model: Model, run: PricingRun, settings: Settings, size: float
) -> TradeResult:
    vega = trade_vega(model, run, settings, size)
    warnings = lost_by_svd(model, run, settings, size, vega)
    return replace(result, vega=vega, warnings=(*result.warnings, *warnings))


def _with_greeks(
    result: TradeResult, model: Model, trade: DatedTrade, settings: Settings, size: float
) -> TradeResult:
    found = greeks_of(model, trade, settings, size)
    warnings = noisy_theta(model, value(model, trade, settings, risk=True), found.theta, size)
    return replace(result, greeks=found, warnings=(*result.warnings, *warnings))


def _with_periods(result: TradeResult, model: Model, run: PricingRun, size: float) -> TradeResult:
    gradient = run.unit_value.gradient
    assert gradient is not None
    odds = zip(run.projected.option.dates, gradient.odds().tolist(), strict=True)
    return replace(
        result,
        cashflows=cashflows(model.curves, run, gradient.flows, size),
        exercises=tuple(Exercise(e.notice, e.start, chance) for e, chance in odds),
    )
