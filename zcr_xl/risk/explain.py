"""Why the PV changed between two markets.

The market is moved one thing at a time, and the trade is revalued on the same paths: first the
date, on unchanged quotes; then the rates; then the smile. The vols' part is vega times each quote's
move, with the vega averaged over the two ends of that move. The rest is whatever that
leaves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zcr_xl.errors import ZcrError, about
from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.model.calibration import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.risk.batch import Progress, collect, guarded, over_trades
from zcr_xl.risk.market_moves import Explain
from zcr_xl.risk.pricing_runs import run_settings, value
from zcr_xl.risk.trade_results import Failure
from zcr_xl.risk.vega import as_buckets, by_quote, trade_vega
from zcr_xl.settings import MODEL_KEYS, Settings
from zcr_xl.trades.past import cash_paid
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import BadTrade, TermSheet


@dataclass(frozen=True, eq=False)
class _Steps:
    before: Model
    aged: Model  # the later date, with the earlier quotes
    rated: Model  # the later date and rates, with the earlier vols
    smiled: Model  # and the later smile
    after: Model
    moves: Floats  # of the earlier market's vol quotes, in points
    partner: list[int]  # each one's place among the later quotes; -1 if it is gone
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
    work = partial(
        guarded, partial(_explain, _steps(before, after, run_settings(before, settings)))
    )
    return collect(over_trades(work, trades), len(trades), progress)


def _steps(before: Model, after: Model, settings: Settings) -> _Steps:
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

    def earlier_vols_on(curves: Curves, step: str) -> Model:
        if curves == old:
            return before
        with about(f"The earlier vols on {step}"):
            return recalibrate(before, curves=curves)

    aged = build_curves(new.today, new.convention, old.quotes, new.fixings)
    aged_model = earlier_vols_on(aged, "the later date")
    rated = aged_model if new == aged else earlier_vols_on(new, "the later rates")
    smiled = _with_later_smile(rated, after)
    first, second = _quotes(before), _quotes(after)
    places = {key: place for place, key in enumerate(second)}
    moves = np.array([second.get(key, vol) - vol for key, vol in first.items()])
    warnings = []
    if first.keys() != second.keys():
        warnings.append("The markets quote different vols. What that changes is in the rest.")
    keys = [k for k in MODEL_KEYS if getattr(smiled.settings, k) != getattr(after.settings, k)]
    if before.dynamics.on_lattice != after.dynamics.on_lattice:
        keys.append("engine")
    if _correlations(before) != _correlations(after):
        keys.append("Correlations")
    if smiled.cube != after.cube and after.settings.smile == "auto":
        keys.append("Smile")
    if keys:
        warnings.append(f"The models differ in {', '.join(keys)}. That change is in the rest.")
    warnings += [f"Before: {text}" for text in before.warnings]
    warnings += [f"After: {text}" for text in after.warnings]
    partner = [places.get(key, -1) for key in first]
    moves /= before.vols.vol_type.point
    return _Steps(
        before, aged_model, rated, smiled, after, moves, partner, settings, tuple(warnings)
    )


def _with_later_smile(rated: Model, after: Model) -> Model:
    """Unchanged if the smile is, or if the two models are too unlike to share one."""
    later = after.settings
    if later.factor_count != rated.settings.factor_count or rated.dynamics.on_lattice:
        return rated
    settings = replace(rated.settings, smile=later.smile, smile_parameters=later.smile_parameters)
    if settings == rated.settings and (later.smile != "auto" or rated.cube == after.cube):
        return rated
    with about("The later smile on the earlier vols"):
        return recalibrate(rated, settings=settings, smile=after.cube)


def _correlations(model: Model) -> object:
    return model.correlation_fit and model.correlation_fit.quotes


def _quotes(model: Model) -> dict[object, float]:
    cells = zip(model.vols.cells, (vol for *_, vol in model.vols.quoted), strict=True)
    caps = [((cap.maturity.tenor, cap.strike), cap.vol) for cap in model.caps]
    return dict([*cells, *caps])


def _explain(steps: _Steps, terms: TermSheet) -> Explain:
    first = replace(steps.settings, vega_unit="quoted")
    after = steps.after.settings
    engine = first.engine if "grid" not in (first.engine, after.engine) else after.engine
    last = replace(first, engine=engine, **{key: getattr(after, key) for key in MODEL_KEYS})
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, steps.before.curves)
        pvs, vegas = [], []
        for model, settings, risk in (
            (steps.before, first, False),
            (steps.aged, first, False),
            (steps.rated, first, steps.rated is steps.smiled),
            (steps.smiled, first, True),
            (steps.after, last, True),
        ):
            run = value(model, trade, settings, risk)
            pvs.append(size * run.unit_value.pv)
            if risk:
                vegas.append(by_quote(trade_vega(model, run, settings, size)))
        cash = size * cash_paid(trade, steps.after.curves, steps.before.curves.today)
    vols = (vegas[-2] + vegas[-1][steps.partner]) / 2 * steps.moves
    old, new = steps.before.curves.today, steps.after.curves.today
    lapsed = [
        f"The notice date {exercise.notice} has passed, and no exercise is assumed."
        for exercise in trade.exercises
        if old <= exercise.notice < new
    ]
    return Explain(
        id=terms.id,
        pv_before=pvs[0],
        pv_after=pvs[4],
        time=pvs[1] - pvs[0] + cash,
        cash_paid=cash,
        rates=pvs[2] - pvs[1],
        vols=as_buckets(steps.before, vols, "P&L"),
        rest=pvs[4] - pvs[3] - float(vols.sum()),
        warnings=(*lapsed, *steps.warnings),
        smile=pvs[3] - pvs[2] if steps.before.cube or steps.after.cube else None,
    )
