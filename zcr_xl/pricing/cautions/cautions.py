"""Where a price leans on one of the model's limits, or on an assumption about the trade."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from zcr_xl.market.dates import years_between
from zcr_xl.model.model import Model
from zcr_xl.pricing.cautions.caution import Caution, whole_value
from zcr_xl.pricing.cautions.correlation import pairs_of, rests_on_correlation, unquoted_pairs
from zcr_xl.pricing.cautions.smile import smile_warnings
from zcr_xl.pricing.cautions.smile_effect import smile_effect
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.dated import DatedTrade
from zcr_xl.trades.formula.nodes import Index, indices
from zcr_xl.trades.projection.projected import ProjectedTrade

_GRACE = 0.05  # years: a date rolled over holidays is not past the quotes
_FAR_PAST = 1.1  # times the last quote's maturity
_RECENT_DAYS = 7
_MATERIAL, _LAPSED = 1e-4, 0.01  # of the notional
# The anchors' adjustment, as a relative change in vol.
_MISFIT_MATTERS, _LARGE_ADJUSTMENT = 0.02, 0.1


def cautions(valuation: Valuation) -> list[Caution]:
    model, trade, projected = valuation.model, valuation.trade, valuation.projected
    found = [*map(Caution, trade.notes), *_dates(model, trade, projected)]
    # An option that has lapsed has no value left to measure the doubt by.
    at_stake = whole_value(valuation) or _LAPSED * valuation.size
    found = [caution._replace(stake=at_stake) for caution in found]
    if projected.rows:
        used = [index for formula in trade.formulas for index in indices(formula)]
        found += [*_extrapolation(model, trade, projected, used), *_basis(model, used)]
        found += _averaging(valuation)
    if projected.rows and projected.depends_on_vols:
        found += [*_smile(valuation), *_correlation(valuation), *_method(valuation)]
        return [*found, *_model_warnings(valuation)]
    return [*found, *map(Caution, model.curves.warnings)]


def _dates(model: Model, trade: DatedTrade, projected: ProjectedTrade) -> Iterator[Caution]:
    today = model.curves.today
    passed = [exercise.notice for exercise in trade.exercises if exercise.notice < today]
    if passed:
        count = "One notice date has" if len(passed) == 1 else f"{len(passed)} notice dates have"
        left = "" if projected.option.dates else " None is left, so the option is worth nothing."
        yield Caution(
            f"{count} passed, the last on {passed[-1]}, and no exercise is assumed.{left}",
            is_warning=not projected.option.dates or (today - passed[-1]).days <= _RECENT_DAYS,
        )
    if day := projected.memory and projected.memory.opening.ended:
        yield Caution(f"It ended itself on {day}, by its fixings, so no coupon is left.")
    elif not projected.rows and not (passed and trade.enters):
        ended = trade.end <= today
        why = "Nothing is left to be paid" if ended else "Its notional is zero from now on"
        worth = "that of the premium" if len(projected.premium.due) else "0"
        yield Caution(f"{why}, so the value is {worth}.")
    if trade.premium and trade.premium.payment is None:
        yield Caution("Its premium has no date, so it counts as paid.", is_warning=False)
    if projected.option.dates and projected.option.times[0] == 0:
        text = "Notice is due today: the value is the better of exercising and holding."
        yield Caution(text, is_warning=not trade.american_grid)
    if trade.american_grid:
        text = f"American exercise is valued on a grid, every {trade.american_grid}."
        yield Caution(text, is_warning=False)
    elif not projected.in_swap.all() and _breaks_a_period(projected):
        text = "Exercise can fall inside a period, which is then cut short at that date."
        yield Caution(text, is_warning=False)


def _breaks_a_period(projected: ProjectedTrade) -> bool:
    """Whether some exercise falls strictly inside a period."""
    starts = [exercise.start for exercise in projected.option.dates]
    return any(
        bisect_right(starts, p.start) < bisect_left(starts, p.end) for _, p in projected.rows
    )


def _averaging(valuation: Valuation) -> Iterator[Caution]:
    """The convexity that an averaged overnight rate leaves out.

    An average is the log of a growth factor, so it falls short by half that log's variance.
    """
    model, projected = valuation.model, valuation.projected
    variance, today, shortfall = model.surface.sigma.mean() ** 2, model.curves.today, 0.0
    for (leg, period), annuity in zip(projected.rows, projected.annuities.tolist(), strict=True):
        if any(index.timing == "average" for index in indices(leg.formula)):
            begins, ends = (max(years_between(today, d), 0.0) for d in (period.start, period.end))
            left = ends - begins
            shortfall += (
                annuity * variance * left**2 * (begins + left / 3) / 2 / (period.accrual or 1)
            )
    if shortfall:
        yield Caution(
            "The average is forecast with no convexity. With it, the averaged coupons would be "
            f"worth about {1e4 * abs(shortfall):.1f} bp of the notional less.",
            is_warning=abs(shortfall) > _MATERIAL,
            stake=valuation.size * shortfall,
        )


def _last_option_time(projected: ProjectedTrade) -> float:
    """The time of the last notice, caplet expiry, or fixing of a structured coupon."""
    expiries = projected.caplets.expiry if projected.caplets else ()
    fixings = (structured.payment.observed_at.max() for structured in projected.structured_legs)
    return float(max([*projected.option.times, *expiries, *fixings], default=0.0))


def _extrapolation(
    model: Model, trade: DatedTrade, projected: ProjectedTrade, used: list[Index]
) -> Iterator[Caution]:
    """Where the trade reaches past the last rate, expiry or tenor that is quoted."""
    curves, last = model.curves, _last_option_time(projected)
    cms = max((i.tenor.years for i in used if i.family == "CMS" and i.tenor), default=0.0)
    reach = max(years_between(curves.today, trade.end), last + cms)
    sources = [curves.source(index.family, index.tenor)[0] for index in used]
    pillar = min(curve.times[-1] for curve in (curves.discounting, curves.projecting, *sources))
    if reach > pillar + _GRACE:
        yield Caution(
            f"It uses rates to {reach:.1f} years, past the last rate quoted at {pillar:.0f}: the "
            "forward rate is extrapolated flat.",
            is_warning=reach > _FAR_PAST * pillar,
        )
    expiry = model.surface.times[-1]
    if last > expiry + _GRACE:
        yield Caution(
            f"It has options out to {last:.1f} years, past the last expiry quoted at "
            f"{expiry:.1f}: the vols are extrapolated flat.",
            is_warning=last > _FAR_PAST * expiry,
        )
    longest = max((tenor for _, tenor in model.vols.cells), key=lambda t: t.years)
    first = projected.option.dates[0].start if projected.option.dates else trade.end
    tenor = max(cms, years_between(first, trade.end))
    if tenor > longest.years + _GRACE:
        yield Caution(
            f"It depends on a {tenor:.0f}-year rate, past the last tenor quoted, {longest}: "
            "the vols are extrapolated flat.",
            is_warning=tenor > _FAR_PAST * longest.years,
        )


def _basis(model: Model, used: list[Index]) -> Iterator[Caution]:
    convention = model.curves.convention
    others = {str(index): index for index in used if index.family != "CMS"}
    others.pop(convention.index, None)
    for name, index in sorted(others.items()):
        text = f"The basis between {name} and {convention.index} is deterministic"
        if index.tenor is None or model.curves.has_own_curve(index.family, index.tenor):
            yield Caution(f"{text}.", is_warning=False)
        else:
            yield Caution(f"{text}, and taken as zero: they share a curve.")


def _smile(valuation: Valuation) -> Iterable[Caution]:
    if valuation.model.cube:
        return map(Caution, smile_warnings(valuation))
    projected, (matters, effect) = valuation.projected, smile_effect(valuation)
    if not matters:
        text = "The model has no smile. One of the usual size would move this price little."
        return [Caution(text, is_warning=False)]
    has_coupon_options = projected.structured_legs or projected.caplets
    why = "these coupons depend on vols" if has_coupon_options else "this strike is well"
    text = f"The model has no smile: it is fitted at the money, and {why} away from it."
    return [Caution(text, stake=effect and valuation.size * effect)]


def _correlation(valuation: Valuation) -> Iterator[Caution]:
    model, trade = valuation.model, valuation.trade
    if not (rests_on_correlation(trade) or pairs_of(trade)):
        return
    settings = model.settings
    if settings.factor_count == 1:
        yield Caution(
            "One factor moves all rates together, which leaves a spread between them almost no "
            "volatility. Use factors=2 or 3, with engine auto."
        )
    elif settings.loading != "paper" and (unquoted := list(unquoted_pairs(valuation))):
        yield from unquoted
    elif model.correlation_fit:
        text = "It depends on the correlation between rates, which is fitted to Correlations."
        yield Caution(text, is_warning=False)
    else:
        source = "loading=paper" if settings.loading == "paper" else f"{settings.correlation:g}"
        yield Caution(
            f"It depends on the correlation between rates, which is an input ({source}), not "
            "fitted."
        )


def _method(valuation: Valuation) -> Iterator[Caution]:
    model, projected, anchoring = valuation.model, valuation.projected, valuation.anchoring
    is_callable = len(projected.option.dates) > (1 if projected.is_plain else 0)
    if is_callable and model.dynamics.on_lattice and model.settings.flat_sigma is None:
        yield Caution(
            "The lattice is the paper's approximation. On SOFR it prices a callable 2-16% under "
            "the full model. Use engine=auto for a price to trade on."
        )
    if anchoring is None:
        return
    shortest = min((tenor for _, tenor in model.vols.cells), key=lambda tenor: tenor.years)
    is_shorter = anchoring.in_model.options.tenor.min() < shortest.years
    if (projected.caplets or projected.structured_legs) and is_shorter and not model.caps:
        yield Caution(
            f"No caps are quoted, so caplets take the vols of the shortest tenor, {shortest}.",
            is_warning=False,
        )
    is_on_cube = model.cube and valuation.unit_value.engine == "closed_form"
    if abs(anchoring.share) > _LARGE_ADJUSTMENT and not is_on_cube:
        yield Caution(
            f"Anchoring moves its vols by {anchoring.share:+.0%} from the calibrated surface's, "
            "so the quotes say little about them. Quote the caps or swaptions that hedge it.",
            stake=valuation.size * anchoring.adjustment,
        )


def _model_warnings(valuation: Valuation) -> Iterator[Caution]:
    """The model's own warnings. One about the fit is only a note if the anchors correct little."""
    model, anchoring = valuation.model, valuation.anchoring
    is_corrected = anchoring is not None and abs(anchoring.share) < _MISFIT_MATTERS
    notes = [model.fit.warning] if is_corrected else []
    notes += model.smile_fit.warnings if model.smile_fit else ()  # `_smile` says if they matter
    for text in model.warnings:
        yield Caution(text, is_warning=text not in notes)
