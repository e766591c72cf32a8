"""The delta ladder, with the quoted vols unchanged and the model recalibrated.

A bump moves the trade's flows, and moves sigma through the calibration. The engine's gradient
prices both moves, so the ladder needs no further simulation and has no more noise than the price.
The anchors move too, in closed form.

A trade has one delta. The ladder adds up to it, and so do the deltas by liquid tenor.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from zcr_xl.market.quotes import RateQuote
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Column, Table
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.bumps import Bumps, key_bumps, key_shares, key_tenors, quote_bumps
from zcr_xl.pricing.cautions.caution import Caution, if_noisy
from zcr_xl.pricing.correlation_risk import in_correlations, with_correlations_held
from zcr_xl.pricing.valuation import Valuation

_CORRELATION_BUMP, _WIDEST_CORRELATION_BUMP = 0.01, 0.05
_SLIGHT = 1e-5  # of the notional: less noise is not worth a warning
_MOST_BUMPED = 100  # quotes: with more, the delta comes from bumps of the liquid tenors


@dataclass(frozen=True, eq=False)
class Ladder:
    """PV change for +1 bp in each quoted rate."""

    quotes: tuple[RateQuote, ...]
    deltas: Floats
    correlation: float | None = None  # for +0.01; None where the model has no such input
    by_correlation: dict[str, float] = field(default_factory=dict)  # for +0.01 in each alone
    by_spread_quote: dict[str, float] = field(default_factory=dict)  # for +1 bp in each

    @property
    def correlation_risks(self) -> dict[str, float]:
        """By a label that gives the size of the move."""
        if self.correlation is None:
            return {}
        each = {"correlation": self.correlation, **self.by_correlation}
        labelled = {f"{name} +0.01": risk for name, risk in each.items()}
        return labelled | {f"{name} +1 bp": risk for name, risk in self.by_spread_quote.items()}

    def rates_table(self, totals: bool = False) -> Table:
        """Laid out as the rates are: a row for each tenor and a column for each curve."""
        by_length = sorted(self.quotes, key=lambda quote: quote.label.tenor.years)
        labels = {quote.place: str(quote.label) for quote in by_length}
        rows = {place: row for row, place in enumerate(labels)}
        curves = list(dict.fromkeys(quote.curve for quote in self.quotes))
        values = np.full((len(rows), len(curves)), np.nan)
        for quote, change in zip(self.quotes, self.deltas, strict=True):
            values[rows[quote.place], curves.index(quote.curve)] = change
        tenors = list(labels.values())
        return Table.matrix(("tenor", "curve"), tenors, curves, values, "per +1 bp", totals)


def deltas(valuation: Valuation, bumps: Bumps) -> Floats:
    """The change in PV under each move."""
    gradient, flows = with_correlations_held(valuation), valuation.projected.flow_values()
    moves = [valuation.projected_on(curves).flow_values() - flows for curves in bumps.curves]
    changes: Floats = np.array(moves) @ gradient.flows
    if valuation.anchoring:
        changes += list(map(valuation.anchoring.change_on, bumps.curves, bumps.desks))
    if gradient.sigma.any() and valuation.settings.flat_sigma is None:
        changes += np.tensordot(bumps.sigma_moves, gradient.sigma, 2)
    if gradient.turns is not None:  # The factors turn to undo these moves.
        changes -= bumps.correlation_moves @ valuation.once(in_correlations)
    return valuation.size * changes + 0.0


def _by_quote(valuation: Valuation) -> Floats:
    return deltas(valuation, quote_bumps(valuation.model))


def _by_liquid_tenor(valuation: Valuation) -> Floats:
    curves = valuation.model.curves
    if len(curves.quotes) > _MOST_BUMPED:
        return deltas(valuation, key_bumps(valuation.model))
    return key_shares(curves) @ valuation.once(_by_quote)


def net_delta(valuation: Valuation) -> float:
    return float(valuation.once(_by_liquid_tenor).sum())


def _ladder(valuation: Valuation) -> Ladder:
    model, settings, by_quote = valuation.model, valuation.settings, valuation.once(_by_quote)
    if len(by_quote) > _MOST_BUMPED and by_quote.any():  # Wider bumps have more convexity.
        sizes = np.abs(by_quote) / np.abs(by_quote).sum()
        by_quote = by_quote + (net_delta(valuation) - by_quote.sum()) * sizes
    ladder = Ladder(model.curves.quotes, by_quote)
    if settings.factor_count == 1 or settings.loading != "correlation":
        return ladder
    if model.correlation_fit is None:
        return replace(ladder, correlation=valuation.once(_risk_to_the_setting)[0])
    in_quotes = valuation.size * valuation.once(in_correlations) + 0.0
    risks = dict(zip(model.correlation_fit.quotes, in_quotes.tolist(), strict=True))
    each = {quote.name: _CORRELATION_BUMP * risk for quote, risk in risks.items()}
    of_options = {f"{q.name} {q.source.kind}": q.per_bp * r for q, r in risks.items() if q.source}
    return Ladder(ladder.quotes, by_quote, sum(each.values()), each, of_options)


def _risk_to_the_setting(valuation: Valuation) -> tuple[float, float]:
    """With its standard error."""
    model = valuation.model
    if not valuation.projected.depends_on_vols:
        return 0.0, 0.0
    low, high = map(valuation.on, model.once("correlation", lambda: _recorrelated(model)))
    share = _CORRELATION_BUMP / (high.model.settings.correlation - low.model.settings.correlation)
    return share * (high.pv - low.pv), share * low.std_error_of_change(high)


def _noisy_correlation(valuation: Valuation, ladder: Ladder) -> list[Caution]:
    is_bumped = ladder.correlation and not ladder.by_correlation
    risk, noise = valuation.once(_risk_to_the_setting) if is_bumped else (0.0, 0.0)
    return if_noisy("correlation risk", risk, noise) if noise > _SLIGHT * valuation.size else []


def _recorrelated(model: Model) -> list[Model]:
    """The model with its correlation lower and higher, far enough to stand out from noise.

    A smile keeps its parameters, whether they were fitted or given, as it does for quoted ones.
    """
    now, least = model.settings.correlation, float(np.sin(model.dynamics.factors.phi) ** 2)
    reach = float(np.clip((1 - now) / 4, _CORRELATION_BUMP / 2, _WIDEST_CORRELATION_BUMP))
    held = model.stochastic_vol.parameters if model.stochastic_vol else None
    settings = replace(model.settings, smile_parameters=held)
    moved = max(now - reach, least), min(now + reach, 1.0)
    return [recalibrate(model, settings=replace(settings, correlation=each)) for each in moved]


def _table(results: Results[Ladder]) -> Table:
    """The risk to correlation has other units, so it follows the totals in a column of its own."""
    ladder = results.required()
    rates, risks = ladder.rates_table(results.totals), ladder.correlation_risks
    if not risks:
        return rates
    rows = [[*row, None] for row in rates.rows]
    rows += [[name, *[None] * len(rates.columns), risk] for name, risk in risks.items()]
    return replace(rates, columns=[*rates.columns, Column("correlation")], rows=rows, totals=0)


def _record(ladder: Ladder) -> object:
    by_quote = [
        {"curve": quote.curve, "tenor": str(quote.label), "delta": delta, "kind": quote.kind}
        for quote, delta in zip(ladder.quotes, ladder.deltas, strict=True)
    ]
    keys = "correlation", "by_correlation", "by_spread_quote"
    return {"ladder": by_quote, "net": ladder.deltas.sum()} | {k: getattr(ladder, k) for k in keys}


def _key_table(results: Results[Floats]) -> Table:
    tenors = list(map(str, key_tenors(results.book.model.curves)))
    return Table.matrix(("tenor", "tenor"), ["Delta"], tenors, results.required()[None], "Tenor")


DELTA = Measure("delta", _ladder, _table, cautions=_noisy_correlation, record=_record)
KEY_DELTAS = Measure("key_deltas", _by_liquid_tenor, _key_table)  # at each of `key_tenors`
