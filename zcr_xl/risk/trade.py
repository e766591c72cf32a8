"""One trade's price and risk."""

from dataclasses import replace

from zcr_xl.errors import about
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.risk import wording
from zcr_xl.risk.bumps import key_bumps
from zcr_xl.risk.cashflows import cashflows
from zcr_xl.risk.cautions import cautions
from zcr_xl.risk.delta import deltas, ladder
from zcr_xl.risk.figures import figures
from zcr_xl.risk.greeks import greeks as greeks_of
from zcr_xl.risk.greeks import noisy_theta
from zcr_xl.risk.pricing_runs import PricingRun, run_settings, value
from zcr_xl.risk.smile_risk import smile_risk
from zcr_xl.risk.trade_results import Exercise, TradeResult
from zcr_xl.risk.vega import lost_by_svd, trade_vega
from zcr_xl.settings import Settings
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

    `risk` is the vega. With it, `periods` is the cash flows and the odds of exercise. `details` is
    the trade in a trader's units, and its full terms. `delta` is the ladder by quoted rate.
    `smile` is the risk to its skew and wings.
    """
    settings = run_settings(model, settings)
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, model.curves)
        run = value(model, trade, settings, risk or details or delta or key_deltas or greeks)
        result = _priced(model, terms.id, trade, run, size)
        if risk:
            vega = trade_vega(model, run, settings, size)
            lost = lost_by_svd(model, run, settings, size, vega)
            result = replace(result, vega=vega, warnings=(*result.warnings, *lost))
        if risk and periods:
            result = _with_periods(result, model, run, size)
        if details:
            result = replace(
                result,
                figures=figures(model, trade, settings, size),
                full_terms=wording.full_terms(terms, trade),
            )
        if greeks:
            found = greeks_of(model, trade, settings, size)
            noisy = noisy_theta(model, run, found.theta, size)
            result = replace(result, greeks=found, warnings=(*result.warnings, *noisy))
        return replace(
            result,
            delta=ladder(model, trade, settings, size) if delta else None,
            key_deltas=size * deltas(model, trade, settings, key_bumps(model))
            if key_deltas
            else None,
            smile_risk=smile_risk(model, trade, settings, size) if smile else None,
        )


def _priced(
    model: Model, name: str, trade: DatedTrade, run: PricingRun, size: float
) -> TradeResult:
    unit_value, found = run.unit_value, cautions(model, trade, run)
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


def _with_periods(result: TradeResult, model: Model, run: PricingRun, size: float) -> TradeResult:
    gradient = run.unit_value.gradient
    assert gradient is not None
    odds = zip(run.projected.option.dates, gradient.odds().tolist(), strict=True)
    return replace(
        result,
        cashflows=cashflows(model.curves, run, gradient.flows, size),
        exercises=tuple(Exercise(e.notice, e.start, chance) for e, chance in odds),
    )
