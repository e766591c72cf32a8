"""Where a price rests on a correlation, and whether any quote fixes it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from zcr_xl.errors import ZcrError
from zcr_xl.market.cube import CorrelationQuote
from zcr_xl.market.dates import years_between
from zcr_xl.market.quotes import Label
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.implied import swap_rate_correlations
from zcr_xl.model.model import Model
from zcr_xl.pricing.cautions.caution import Caution, amount
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.formula.nodes import Formula, Operation, Positive, indices, is_in_spread, walk

Pair = tuple[Tenor, Tenor]

_FALL = 0.05
_EXPIRIES = tuple(map(Tenor.of, ("1Y", "2Y", "5Y", "10Y")))  # few, so that trades share models
_PATHS, _TRAINING = 2048, 1024
_MOST_PAIRS = 3
_OVERNIGHT = Tenor.of("3M")  # stands for an overnight rate


def rests_on_correlation(trade: DatedTrade) -> bool:
    tenors = {index.tenor for formula in trade.formulas for index in indices(formula)}
    return bool(_spreads(trade) or (trade.exercises and len(tenors) > 1))


def _spreads(trade: DatedTrade) -> list[Formula]:
    """The parts of the formulas that are not linear in two rates together."""

    def is_spread(node: Formula) -> bool:
        kinked = isinstance(node, Operation) and node.name in ("max", "min", "*", "/")
        return (kinked or isinstance(node, Positive)) and is_in_spread(node)

    return [node for formula in trade.formulas for node in walk(formula) if is_spread(node)]


def pairs_of(trade: DatedTrade) -> list[Pair]:
    """The rates that meet in a spread; and the swap rates that an exercise or a memory joins."""
    groups = [{index.tenor or _OVERNIGHT for index in indices(node)} for node in _spreads(trade)]
    if trade.exercises or trade.path_dependent:
        used = (index for formula in trade.formulas for index in indices(formula))
        groups.append({index.tenor for index in used if index.family == "CMS" and index.tenor})
    in_order = (sorted(group, key=lambda tenor: tenor.years) for group in groups)
    return list(dict.fromkeys(pair for group in in_order for pair in combinations(group, 2)))


def unquoted_pairs(valuation: Valuation) -> Iterator[Caution]:
    """A warning for each pair that the trade rests on and no quote fixes."""
    model, trade = valuation.model, valuation.trade
    quoted = {quote.pair for quote in _quotes(model)}
    unquoted = [pair for pair in pairs_of(trade) if frozenset(pair) not in quoted]
    today = model.curves.today
    middle = (max(years_between(today, trade.start), 0.0) + years_between(today, trade.end)) / 2
    expiry = min(_EXPIRIES, key=lambda each: abs(np.log(each.years / max(middle, 1.0))))
    for place, pair in enumerate(unquoted):
        correlation = float(swap_rate_correlations(model, expiry, pair)[0, 1])
        text = (
            f"It rests on the correlation of the {pair[0]} and {pair[1]} rates, which no quote "
            f"fixes. The model has {correlation:.3f} at {expiry}"
        )
        lower = _with_fall(model, expiry, pair) if place < _MOST_PAIRS else None
        change = _change(*lower, valuation) if lower else None
        if change is not None:
            signed = "+" * (change > 0) + amount(change)
            text += f", and a fall of {_FALL} in that is worth about {signed}"
        yield Caution(f"{text}. Quote the pair in Correlations.", stake=change)


def _quotes(model: Model) -> tuple[CorrelationQuote, ...]:
    return model.correlation_fit.quotes if model.correlation_fit else ()


def _change(before: Model, after: Model, valuation: Valuation) -> float:
    """Both prices are rough, with no anchors, as their errors cancel on the same paths."""
    settings = replace(valuation.settings, smile="none", smile_parameters=None, anchor=False)
    settings, own = replace(settings, paths=_PATHS), valuation.unit_value.layout
    layout = own and replace(own, paths=_PATHS, training=_TRAINING, stops={})
    unmoved = Valuation.of(before, valuation.trade, settings, valuation.size, layout=layout)
    return unmoved.on(after).pv - unmoved.pv


def _with_fall(model: Model, expiry: Tenor, pair: Pair) -> tuple[Model, Model] | None:
    """The model with no smile, and the same with this one correlation quoted lower."""
    settings = replace(model.settings, smile="none", smile_parameters=None)

    def fitted(*more: CorrelationQuote) -> Model:
        market = model.curves, model.vols, settings, model.caps
        return calibrate(*market, correlations=(*_quotes(model), *more), is_draft=True)

    def make() -> tuple[Model, Model] | None:
        before = model.once("without smile", fitted) if model.cube else model
        lower = float(swap_rate_correlations(before, expiry, pair)[0, 1]) - _FALL
        labels = (Label(str(tenor), tenor) for tenor in (expiry, *pair))
        try:
            after = fitted(CorrelationQuote(next(labels), next(labels), next(labels), lower))
        except ZcrError:  # The correlation would fall below zero, or the table is full.
            return None
        is_met = after.correlation_fit and not after.correlation_fit.warning
        return (before, after) if is_met else None

    return model.once(("fall", expiry, pair), make)
