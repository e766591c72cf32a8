"""Where a price leans on one of the model's limits, or on an assumption about the trade."""

from zcr_xl.market.dates import years_between
from zcr_xl.model.model import Model
from zcr_xl.risk.valuations import Valued
from zcr_xl.trades.claim import Claim
from zcr_xl.trades.dated import Trade
from zcr_xl.trades.formula import Formula, Index, Operation, Positive, indices, walk

_AWAY = 0.25  # standard deviations of the rate between strike and forward, before a smile matters
_GRACE = 0.05  # years: a date rolled over holidays is not past the quotes


def cautions(model: Model, trade: Trade, valued: Valued) -> list[str]:
    claim, notes = valued.claim, list(trade.notes)
    passed = [e.notice for e in trade.exercises if e.notice < model.curves.today]
    if passed:
        count = "One notice date has" if len(passed) == 1 else f"{len(passed)} notice dates have"
        left = "" if claim.exercises else " None is left, so the option is worth nothing."
        notes.append(f"{count} passed, the last on {passed[-1]}, and no exercise is assumed.{left}")
    if not claim.rows and not (passed and trade.option == "enter"):
        ended = trade.end <= model.curves.today
        why = "Nothing is left to be paid" if ended else "Its notional is zero from now on"
        notes.append(f"{why}, so the value is 0.")
    if claim.exercises and claim.times[0] == 0:
        notes.append("Notice is due today: the value is the better of exercising and holding.")
    if not claim.in_swap.all():
        notes.append("Exercise can fall inside a period, which is then cut short at that date.")
    if not claim.rows:
        return notes
    used = [index for leg in trade.legs for index in indices(leg.formula)]
    notes += _extrapolation(model, trade, claim, used)
    notes += _basis(model, used)
    if claim.exercises or claim.strips or claim.caplets:
        notes += _smile(model, claim) + _correlation(model, trade)
    return notes


def _extrapolation(model: Model, trade: Trade, claim: Claim, used: list[Index]) -> list[str]:
    curves, vols, notes = model.curves, model.vols, []
    end = years_between(curves.today, trade.end)
    cms = max((i.tenor.years for i in used if i.family == "CMS" and i.tenor), default=0.0)
    times = [*claim.times, *(claim.caplets.expiry if claim.caplets else ())]
    last = max([*times, *(strip.payment.seen.max() for strip in claim.strips)], default=0.0)
    pillar = min(curves.discounting.times[-1], curves.projecting.times[-1])
    if max(end, last + cms) > pillar + _GRACE:
        notes.append(
            f"It uses rates to {max(end, last + cms):.1f} years, past the last rate quoted at "
            f"{pillar:.0f}: the forward rate is extrapolated flat."
        )
    if last > model.surface.times[-1] + _GRACE:
        notes.append(
            f"It has options out to {last:.1f} years, past the last expiry quoted at "
            f"{model.surface.times[-1]:.1f}: sigma is extrapolated flat."
        )
    longest = max((tenor for _, tenor in vols.cells), key=lambda t: t.years)
    tenor = max(cms, years_between(claim.exercises[0].start, trade.end) if claim.exercises else 0)
    if tenor > longest.years + _GRACE:
        notes.append(
            f"It depends on a {tenor:.0f}-year rate, past the last tenor quoted, {longest}: "
            "sigma is extrapolated flat."
        )
    return notes


def _basis(model: Model, used: list[Index]) -> list[str]:
    convention = model.curves.convention
    others = {str(i) for i in used if i.family != "CMS"} - {convention.index}
    return [
        f"The basis between {name} and {convention.index} is deterministic"
        + (
            "."
            if name == convention.overnight_index
            else ", and taken as zero: they share a curve."
        )
        for name in sorted(others)
    ]


def _smile(model: Model, claim: Claim) -> list[str]:
    text = "The model has no smile: it is fitted at the money, and {}."
    if claim.strips or claim.caplets:
        return [text.format("these coupons depend on vols away from it")]
    if len(claim.times) > 1:
        return [text.format("exercise happens away from it")]
    takes = claim.takes_row[0] * claim.unit
    annuity = max(takes.clip(0).sum(), -takes.clip(None, 0).sum())
    deviation = model.surface.sigma.mean() * claim.times[0] ** 0.5
    away = abs(claim.linear.value @ claim.takes_flow[0]) > _AWAY * deviation * annuity
    return [text.format("this strike is away from it")] if away and deviation else []


def _correlation(model: Model, trade: Trade) -> list[str]:
    def is_spread(node: Formula) -> bool:
        kinked = isinstance(node, Operation) and node.name in ("max", "min", "*", "/")
        return (kinked or isinstance(node, Positive)) and len({i.tenor for i in indices(node)}) > 1

    spread = any(is_spread(node) for leg in trade.legs for node in walk(leg.formula))
    tenors = {index.tenor for leg in trade.legs for index in indices(leg.formula)}
    if not (spread or (trade.exercises and len(tenors) > 1)):
        return []
    settings = model.settings
    if settings.factor_count == 1:
        return [
            "One factor moves all rates together, which leaves a spread between them almost no "
            "volatility. Use factors=2 or 3, with engine auto."
        ]
    source = "loading=paper" if settings.loading == "paper" else f"{settings.correlation:g}"
    return [
        f"It depends on the correlation between rates, which is an input ({source}), not fitted."
    ]
