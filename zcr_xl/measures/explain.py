"""Why the PV changed between two markets.

The market is moved one thing at a time, and the trade is revalued on the same paths: first the
date, on unchanged quotes; then the rates; then the smile. The vols' part is vega times each quote's
move, with the vega averaged over the two ends of that move. The rest is whatever that leaves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zcr_xl.book.batch import Progress, collect, map_trades, result_or_failure
from zcr_xl.errors import ZcrError, about
from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.measures.market_moves import Explain
from zcr_xl.measures.trade_results import Failure
from zcr_xl.measures.vega import as_buckets, by_quote, trade_vega
from zcr_xl.model.calibration.calibrate import on_surface, recalibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.pricing.valuation import in_force, value
from zcr_xl.settings import MODEL_KEYS, Settings
from zcr_xl.trades.projection.paid_periods import cash_paid
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import BadTrade, TermSheet


@dataclass(frozen=True, eq=False)
class _MarketSteps:
    """The models on the way from the earlier market to the later, with one thing moved in each."""

    before: Model
    later_date: Model  # the later date, with the earlier quotes
    later_rates: Model  # the later date and rates, with the earlier vols
    later_smile: Model  # and the later smile
    after: Model
    vol_moves: Floats  # of the earlier market's vol quotes, in points
    later_places: list[int]  # each one's place among the later quotes; -1 if it is gone
    settings: Settings
    warnings: tuple[str, ...]


def explain(
    before: Model,
    after: Model,
    trades: Sequence[TermSheet | BadTrade],
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> list[Explain | Failure]:
    """Dates and ATM strikes are those of the earlier market."""
    before, settings = in_force(before, settings)
    steps = _steps(before, after, settings)
    work = partial(result_or_failure, partial(_explain, steps))
    return collect(map_trades(work, trades), len(trades), progress)


def _steps(before: Model, after: Model, settings: Settings) -> _MarketSteps:
    _check_comparable(before, after)
    after = on_surface(after, _later_settings(settings, after))
    old, new = before.curves, after.curves

    def earlier_vols_on(curves: Curves, step: str) -> Model:
        if curves == old:
            return before
        with about(f"The earlier vols on {step}"):
            return recalibrate(before, curves=curves)

    aged = build_curves(new.today, new.convention, old.quotes, new.fixings)
    later_date = earlier_vols_on(aged, "the later date")
    later_rates = later_date if new == aged else earlier_vols_on(new, "the later rates")
    later_smile = _with_later_smile(later_rates, after)
    first, second = _quotes(before), _quotes(after)
    places = {key: place for place, key in enumerate(second)}
    vol_moves = np.array([second.get(key, vol) - vol for key, vol in first.items()])
    return _MarketSteps(
        before=before,
        later_date=later_date,
        later_rates=later_rates,
        later_smile=later_smile,
        after=after,
        vol_moves=vol_moves / before.vols.vol_type.point,
        later_places=[places.get(key, -1) for key in first],
        settings=settings,
        warnings=tuple(_warnings(before, later_smile, after)),
    )


def _check_comparable(before: Model, after: Model) -> None:
    old, new = before.curves, after.curves
    if new.today < old.today:
        raise ZcrError(
            f"The later market, {new.today}, is dated before the earlier, {old.today}. Swap them."
        )
    for what, one, other in (
        ("convention", old.convention, new.convention),
        ("vol_type", before.vols.vol_type, after.vols.vol_type),
    ):
        if one != other:
            raise ZcrError(
                f"Setting {what}: the two markets differ ({one.name} and {other.name}, or "
                "their details). Use the same in both."
            )


def _warnings(before: Model, later_smile: Model, after: Model) -> Iterator[str]:
    """What differs between the markets but has no part of its own, and each market's warnings."""
    if _quotes(before).keys() != _quotes(after).keys():
        yield "The markets quote different vols. What that changes is in the rest."
    keys = [k for k in MODEL_KEYS if getattr(later_smile.settings, k) != getattr(after.settings, k)]
    if before.dynamics.on_lattice != after.dynamics.on_lattice:
        keys.append("engine")
    if _correlations(before) != _correlations(after):
        keys.append("Correlations")
    if later_smile.cube != after.cube and after.settings.smile == "auto":
        keys.append("Smile")
    if keys:
        yield f"The models differ in {', '.join(keys)}. That change is in the rest."
    yield from (f"Before: {text}" for text in before.warnings)
    yield from (f"After: {text}" for text in after.warnings)


def _with_later_smile(later_rates: Model, after: Model) -> Model:
    """The model with the later smile, unless that is the same or the models are too unlike."""
    later = after.settings
    dynamics = later_rates.dynamics
    if after.dynamics.factors.count != dynamics.factors.count or dynamics.on_lattice:
        return later_rates
    settings = replace(
        later_rates.settings, smile=later.smile, smile_parameters=later.smile_parameters
    )
    if settings == later_rates.settings and (
        later.smile != "auto" or later_rates.cube == after.cube
    ):
        return later_rates
    with about("The later smile on the earlier vols"):
        return recalibrate(later_rates, settings=settings, smile=after.cube)


def _correlations(model: Model) -> object:
    return model.correlation_fit and model.correlation_fit.quotes


def _quotes(model: Model) -> dict[object, float]:
    cells = zip(model.vols.cells, (vol for *_, vol in model.vols.quoted), strict=True)
    caps = [((cap.maturity.tenor, cap.strike), cap.vol) for cap in model.caps]
    return dict([*cells, *caps])


def _later_settings(first: Settings, after: Model) -> Settings:
    """The same valuation's settings, on the later model."""
    later = after.settings
    engine = first.engine if "grid" not in (first.engine, later.engine) else later.engine
    return replace(first, engine=engine, **{key: getattr(later, key) for key in MODEL_KEYS})


def _explain(steps: _MarketSteps, terms: TermSheet) -> Explain:
    first = replace(steps.settings, vega_unit="quoted")
    last = _later_settings(first, steps.after)
    old, new = steps.before.curves.today, steps.after.curves.today
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, steps.before.curves)

        def pv(model: Model, risk: bool = False) -> float:
            return size * value(model, trade, first, risk).unit_value.pv

        def pv_and_vega(model: Model, settings: Settings) -> tuple[float, Floats]:
            run = value(model, trade, settings, risk=True)
            return size * run.unit_value.pv, by_quote(trade_vega(model, run, settings, size))

        pv_before, pv_later_date = pv(steps.before), pv(steps.later_date)
        # If the smile has not moved, one run with risk serves this step and the next.
        pv_later_rates = pv(steps.later_rates, risk=steps.later_rates is steps.later_smile)
        pv_later_smile, vega_before = pv_and_vega(steps.later_smile, first)
        pv_after, vega_after = pv_and_vega(steps.after, last)
        cash = size * cash_paid(trade, steps.after.curves, old)
    vols = (vega_before + vega_after[steps.later_places]) / 2 * steps.vol_moves
    lapsed = [
        f"The notice date {exercise.notice} has passed, and no exercise is assumed."
        for exercise in trade.exercises
        if old <= exercise.notice < new
    ]
    has_smile = steps.before.cube or steps.after.cube
    return Explain(
        id=terms.id,
        pv_before=pv_before,
        pv_after=pv_after,
        time=pv_later_date - pv_before + cash,
        cash_paid=cash,
        rates=pv_later_rates - pv_later_date,
        vols=as_buckets(steps.before, vols, "P&L"),
        rest=pv_after - pv_later_smile - float(vols.sum()),
        warnings=(*lapsed, *steps.warnings),
        smile=pv_later_smile - pv_later_rates if has_smile else None,
    )
