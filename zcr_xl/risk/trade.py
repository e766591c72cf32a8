"""One trade's price and risk."""

from dataclasses import replace

from zcr_xl.errors import about
from zcr_xl.market.curves import Curves
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.risk.cashflows import cashflows
from zcr_xl.risk.cautions import cautions
from zcr_xl.risk.delta import ladder
from zcr_xl.risk.results import Exercise, TradeResult
from zcr_xl.risk.valuations import run_settings, value
from zcr_xl.risk.vega import bucket_vega, lost_by_svd
from zcr_xl.settings import Settings
from zcr_xl.trades.dated import Trade
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.terms import Terms


def per_unit(terms: Terms, curves: Curves) -> tuple[Trade, float]:
    """The dated trade with a largest notional of one, and its size.

    Trades that differ only in size or id are then equal, and are valued once.
    """
    size = max(terms.notional)
    notional = tuple(amount / (size or 1.0) for amount in terms.notional)
    return resolve(replace(terms, notional=notional), curves), size


@single_blas_thread()
def assess(
    model: Model,
    terms: Terms,
    settings: Settings | None = None,
    *,
    risk: bool = True,
    delta: bool = False,
    periods: bool = True,
) -> TradeResult:
    """The price; with `delta` the ladder; with `risk` the vega and, unless `periods` is off, the
    cash flows and the odds of exercise.
    """
    settings = run_settings(model, settings)
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, model.curves)
        valued = value(model, trade, settings, risk or delta)
        valuation = valued.valuation
        leans_on_fit = valued.claim.exercises or valued.claim.strips or valued.claim.caplets
        inherited = model.warnings if leans_on_fit else model.curves.warnings
        result = TradeResult(
            id=terms.id,
            pv=size * valuation.pv,
            swap_pv=size * float(valuation.swap.sum()),
            option_pv=size * valuation.option,
            std_error=size * valuation.std_error,
            engine=valuation.engine,
            warnings=(*cautions(model, trade, valued), *inherited),
            start=trade.start,
            end=trade.end,
            atm=trade.atm,
            delta=ladder(model, trade, settings, size) if delta else None,
        )
        if not risk:
            return result
        gradient = valuation.gradient
        assert gradient is not None
        vega = bucket_vega(model, size * gradient.sigma, settings)
        lost = lost_by_svd(model, size * gradient.sigma, settings, vega)
        result = replace(result, vega=vega, warnings=(*result.warnings, *lost))
        if not periods:
            return result
        odds = zip(valued.claim.exercises, gradient.odds().tolist(), strict=True)
        return replace(
            result,
            cashflows=cashflows(model.curves, valued, gradient.flows, size),
            exercises=tuple(Exercise(e.notice, e.start, chance) for e, chance in odds),
        )
