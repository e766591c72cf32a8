"""Calibrating to a market whose correlations may be quoted as spread vols or as premiums.

Each such quote becomes the correlation at which the simulation, anchored as any trade is, reprices
its option. From then on it is that correlation which risk and scenarios hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np

from zcr_xl.errors import about
from zcr_xl.market.cube import CorrelationQuote, Cube, PairQuote, SpreadQuote
from zcr_xl.market.curves import Curves
from zcr_xl.market.quotes import CapQuote, VolMatrix
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.calibration.factor_fit import refuse_unfittable
from zcr_xl.model.closed_form.atm_options import AtmPrices
from zcr_xl.model.closed_form.bachelier import implied_deviation
from zcr_xl.model.closed_form.correlations import QuotedPairs, swaptions
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.bumps import BASIS_POINT
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

_LOWEST, _HIGHEST = 0.01, 0.9995  # correlations
_ROUNDS = 5
# Each round leaves a small share of its own step, so a step this short is the last. It is a share
# of the spread's vol.
_LAST_STEP = 0.01
_LEAST_RUN = 0.002  # in correlation, for a secant
_NUDGE = 1e-6  # in a quote, for its derivative
_MET = 0.005  # in correlation: a quote that needs more than this past the limits is named


@single_blas_thread()
def calibrate_market(
    curves: Curves,
    vols: VolMatrix,
    settings: Settings,
    caps: tuple[CapQuote, ...],
    smile: Cube | None,
    quotes: Sequence[PairQuote],
) -> Model:
    """As `calibrate`, for any kind of quote in the Correlations table."""
    options = {quote: _SpreadOption(quote) for quote in quotes if isinstance(quote, SpreadQuote)}

    def correlations() -> tuple[CorrelationQuote, ...]:
        found = (options[q].implied if isinstance(q, SpreadQuote) else q for q in quotes)
        return tuple(quote for quote in found if isinstance(quote, CorrelationQuote))

    if options:
        refuse_unfittable(settings, quotes)
    drafted = partial(calibrate, curves, vols, caps=caps, smile=smile, is_draft=True)
    for round_ in range(_ROUNDS if options else 0):
        # The first round is far from the answer in any case, so it goes without the smile.
        in_round = settings if round_ else replace(settings, smile="none", smile_parameters=None)
        model = drafted(in_round, correlations=correlations())
        steps = [option.imply(model) for option in options.values()]
        if round_ and max(steps) < _LAST_STEP:
            break
    model = calibrate(curves, vols, settings, caps, smile=smile, correlations=correlations())
    warnings = [option.warning for option in options.values() if option.warning]
    return replace(model, warnings=(*model.warnings, *warnings))


@dataclass
class _SpreadOption:
    quote: SpreadQuote
    implied: CorrelationQuote | None = None
    warning: str | None = None
    forward: float | None = None  # the spread's mean in the last simulation
    last: tuple[float, float] | None = None  # the correlation and the spread's variance in it

    def imply(self, model: Model) -> float:
        """Corrects `implied` by a simulation. Returns the relative step in the spread's vol."""
        quote, sigma = self.quote, model.surface.sigma
        with about(f"Correlations {quote.name}"):
            tenors = quote.first.tenor, quote.second.tenor
            swaps = AtmPrices(model, swaptions(model, quote.expiry.tenor, tenors)[0])
            at_the_money = self.forward or float(swaps.forwards[0] - swaps.forwards[1])
            strike = at_the_money if quote.strike is None else quote.strike
            cap, floor, discount = _simulated(model, quote, strike)
        offset, self.forward = floor - cap, strike + cap - floor
        values = quote.value, quote.value + _NUDGE
        wanted, higher = (each * np.sqrt(swaps.options.time[0]) for each in values)
        if quote.kind == "premium":
            offset_quoted = 0.0 if quote.strike is None else offset
            wanted, higher = (_deviation(offset_quoted, each / discount) for each in values)
        # The spread's variance is nearly a line in the correlation. At first the two vols give its
        # slope, and then the last two rounds do.
        in_model = QuotedPairs(model, [quote]).values(model.dynamics.factors, sigma)[0]
        one, other = swaps.vols
        variance = _deviation(offset, cap) ** 2
        slope = variance / (in_model - (one**2 + other**2) / (2 * one * other))
        if self.last and abs(in_model - self.last[0]) > _LEAST_RUN:
            secant = (variance - self.last[1]) / (in_model - self.last[0])
            slope = float(np.clip(secant, 2 * slope, slope / 2))
        self.last, needed = (in_model, variance), in_model + (wanted**2 - variance) / slope
        correlation = float(np.clip(needed, _LOWEST, _HIGHEST))
        self.warning = _impossible(quote, needed) if abs(needed - correlation) > _MET else None
        step = abs(correlation - self.implied.correlation) if self.implied else np.inf
        per_bp = float((higher**2 - wanted**2) / slope) * BASIS_POINT / _NUDGE
        labels = quote.expiry, quote.first, quote.second
        self.implied = CorrelationQuote(*labels, correlation, quote, per_bp)
        return float(step * -slope / (2 * variance))


def _deviation(offset: float, cap: float) -> float:
    """Bachelier's, for a cap struck this far above the forward. It is tiny if there is none."""
    time_value = np.array([cap - max(-offset, 0.0)])
    return float(implied_deviation(np.array([offset]), time_value)[0]) if time_value > 0 else 1e-12


def _impossible(quote: SpreadQuote, needed: float) -> str:
    size, limit = ("low", "above 1") if needed > _HIGHEST else ("high", "below 0")
    return (
        f"Correlations: the {quote.kind} of {quote.name}, {1e4 * quote.value:g} bp, cannot be met. "
        f"It is so {size} that these vols would need a correlation {limit}. Check the quote."
    )


def _simulated(model: Model, quote: SpreadQuote, strike: float) -> tuple[float, float, float]:
    """The forward values of the single-look cap and floor, and their discount factor."""
    curves, convention = model.curves, model.curves.convention
    end = convention.spot(convention.expiry(curves.today, quote.expiry.tenor))
    start = max(end - timedelta(weeks=4), convention.spot(curves.today))
    spread = f"arrears(CMS{quote.first.tenor} - CMS{quote.second.tenor}) - ({1e4 * strike:.6f}bp)"
    floor, cap, yearly = f"max(0 - ({spread}), 0)", f"max({spread}, 0)", Tenor(12, "M")
    terms = TermSheet("", (1.0,), start, end, floor, cap, payment_lag=0)
    terms = replace(terms, pay_frequency=yearly, receive_frequency=yearly)
    run = Valuation.of(model, per_unit(terms, curves)[0], model.settings)
    rates = run.unit_value.swap / run.projected.annuities
    by_side = {
        leg.name: float(rate) for (leg, _), rate in zip(run.projected.rows, rates, strict=True)
    }
    return by_side["receive"], by_side["pay"], curves.discount(end)
