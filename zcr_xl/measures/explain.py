"""Why the PV changed between two markets.

The market is moved one thing at a time, and the trade is revalued on the same paths: first the
date, on unchanged quotes; then the rates; then the smile. The vols' part is vega times each quote's
move, with the vega averaged over the two ends of that move. The rest is whatever that leaves.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zcr_xl.errors import ZcrError, about
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import BookResult, Results
from zcr_xl.measures.table import Cell, Table, numbers, texts
from zcr_xl.measures.vega import trade_vega
from zcr_xl.model.calibration.calibrate import in_force, on_surface, recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing.ageing import aged, carried_to
from zcr_xl.pricing.cautions.caution import TOO_NOISY, Caution, amount, whole_value
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import MODEL_KEYS, Settings
from zcr_xl.trades.projection.paid_periods import cash_paid

PARTS = ("pv_before", "time", "cash_paid", "rates", "vols", "rest", "change", "pv_after")
_NAME = "explain"


@dataclass(frozen=True, eq=False)
class Explain:
    """pv_after - pv_before = time - cash_paid + rates + smile + vols.net + rest."""

    pv_before: float
    pv_after: float
    time: float  # the passing of time on unchanged quotes, with the cash counted in
    cash_paid: float  # net coupons paid to us between the two dates
    rates: float
    vols: Buckets
    rest: float
    smile: float | None  # None where neither market has one
    cautions: tuple[Caution, ...]

    def cells(self) -> dict[str, Cell]:
        cells = vars(self) | {"vols": self.vols.net, "change": self.pv_after - self.pv_before}
        return {name: cells[name] for name in (*PARTS, "smile")}


class _MarketSteps:
    """The models on the way from the earlier market to the later, with one thing moved in each."""

    def __init__(self, before: Model, after: Model) -> None:
        with about("The earlier vols on the later rates"):
            is_unmoved = after.curves == before.curves
            self.later_rates = before if is_unmoved else recalibrate(before, curves=after.curves)
        self.later_smile, self.after = _with_later_smile(self.later_rates, after), after
        self.warnings = tuple(_warnings(before, self.later_smile, after))
        # For each earlier vol quote: its move in points, and its later place, or -1 if it is gone.
        first, second = _quotes(before), _quotes(after)
        moves = [second.get(key, vol) - vol for key, vol in first.items()]
        self.vol_moves = np.array(moves) / before.vols.vol_type.point
        places = {key: place for place, key in enumerate(second)}
        self.later_places = [places.get(key, -1) for key in first]


def explained(before: Model, after: Model, settings: Settings | None = None) -> Measure[Explain]:
    """A measure of trades on the earlier market, whose dates and ATM strikes they keep."""
    before, settings = in_force(before, settings)
    _check_comparable(before, after)
    steps = _MarketSteps(before, on_surface(after, settings.for_model(after.settings)))
    return Measure(_NAME, partial(_explain, steps), explain_table, cautions=_cautions)


def explains(book: BookResult, totals: bool = False) -> Results[Explain]:
    return Results(book, _NAME, totals)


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


def _explain(steps: _MarketSteps, start: Valuation) -> Explain:
    start = replace(start, settings=replace(start.settings, vega_unit="quoted"))
    after, size, today = steps.after, start.size, start.model.curves.today
    trade = carried_to(start, after)
    with about("The earlier quotes on the later date"):
        time = aged(start, after.curves.today, trade).gain
    later_smile = start.on(steps.later_smile, trade, with_gradient=True)
    later_rates = start.on(steps.later_rates, trade)
    # The last price is on that day's own paths, so that it is the one which the later book shows.
    settings = start.settings.for_model(after.settings)
    end = Valuation.of(after, trade, settings, size, with_gradient=True)
    cash = size * cash_paid(trade, after.curves, today)
    vega = (trade_vega(later_smile).by_quote + trade_vega(end).by_quote[steps.later_places]) / 2
    vols = vega * steps.vol_moves
    return Explain(
        pv_before=start.pv,
        pv_after=end.pv,
        time=time,
        cash_paid=cash,
        rates=later_rates.pv + cash - start.pv - time,
        vols=Buckets.of(start.model, vols, "P&L"),
        rest=end.pv - later_smile.pv - float(vols.sum()),
        smile=later_smile.pv - later_rates.pv if start.model.cube or after.cube else None,
        cautions=(*_on_the_way(start, later_smile, end), *map(Caution, steps.warnings)),
    )


def _on_the_way(start: Valuation, last_step: Valuation, end: Valuation) -> Iterator[Caution]:
    old, new = start.model.curves.today, end.model.curves.today
    if passed := [each.notice for each in start.trade.exercises if old <= each.notice < new]:
        outcome = "not exercised" if end.trade is start.trade else "exercised"
        text = f"The notice date {passed[-1]} has passed, and the option is taken as {outcome}"
        yield Caution(f"{text}, as that suits its holder.", stake=whole_value(start))
    noise = last_step.std_error_of_change(end)
    if new > old and noise > TOO_NOISY * abs(end.pv - start.pv):
        text = (
            f"Each day has paths of its own, which puts about {amount(noise)} of noise in the rest."
        )
        yield Caution(text, stake=noise)


def _cautions(_: Valuation, explain: Explain) -> tuple[Caution, ...]:
    return explain.cautions


def explain_table(results: Results[Explain]) -> Table:
    """Where either market has a smile, its part is in a last column."""
    has_smile = any(explain.smile is not None for _, explain in results.values)
    columns = [*numbers(*PARTS), *texts("warnings", "error"), *numbers("smile")[:has_smile]]
    note = (
        f"Change = time - cash paid + rates + vols{' + smile' * has_smile} + rest. Time includes "
        "the net coupons paid to us between the dates, which then leave the PV."
    )
    return results.by_trade(columns, Explain.cells, note)
