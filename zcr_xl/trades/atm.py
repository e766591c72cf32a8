"""What ATM stands for in a trade."""

from collections.abc import Sequence

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula.nodes import Atm, Index, has, indices
from zcr_xl.trades.projection.index_rates import period_annuities, period_rates


def par_rate(legs: Sequence[Leg], curves: Curves) -> float | None:
    """The rate that, paid on the dates of the side that names it, is worth the floating side."""
    naming = [leg for leg in legs if has(leg.formula, Atm)]
    if not naming:
        return None
    if legs[0].periods[0].start < curves.today:
        raise ZcrError(
            f"{naming[0].name}: ATM has no meaning for a trade that began on "
            f"{legs[0].periods[0].start}. Give the rate that was dealt."
        )
    fixed = min(naming, key=lambda leg: len(indices(leg.formula)))
    floating = next(
        (leg for leg in sorted(legs, key=lambda leg: leg.name == fixed.name) if _own_index(leg)),
        fixed,
    )
    worth = _floating_value([leg for leg in legs if leg.name == floating.name], curves)
    periods = [period for leg in legs if leg.name == fixed.name for period in leg.periods]
    if not (annuity := period_annuities(curves, periods).sum()):
        return 0.0
    if not fixed.zero:
        return float(worth / annuity)
    from scipy.optimize import newton  # slow to import, and only a zero needs it

    def excess(rate: float) -> float:
        return _zero_value(periods, [rate] * len(periods), curves) - worth

    return float(newton(excess, worth / annuity, tol=1e-14, disp=False))


def _own_index(leg: Leg) -> Index | None:
    return next(filter(leg.spans, indices(leg.formula, into_ranges=False)), None)


def _floating_value(side: Sequence[Leg], curves: Curves) -> float:
    """The value of each leg's own index, or else of the convention's, over its periods."""
    convention, forecasts = curves.convention, []
    for leg in side:
        index = _own_index(leg) or Index(convention.term_index or convention.overnight_index, None)
        rates = period_rates(curves, index, leg, leg.periods)
        forecasts += rates.forecast(curves.source(index.family, index.tenor)[0]).tolist()
    periods = [period for leg in side for period in leg.periods]
    if side[0].zero:
        return _zero_value(periods, forecasts, curves)
    return float(np.dot(forecasts, period_annuities(curves, periods)))


def _zero_value(periods: Sequence[Period], rates: Sequence[float], curves: Curves) -> float:
    balance = 0.0
    for period, rate in zip(periods, rates, strict=True):
        balance += (balance + period.notional) * rate * period.accrual
    return balance * curves.discount(periods[-1].payment)
