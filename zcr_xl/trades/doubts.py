"""Warnings on terms that can be priced, but may not say what their user meant."""

from collections.abc import Iterator

from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import years_between
from zcr_xl.trades.dated import DatedTrade, Leg
from zcr_xl.trades.formula.nodes import Index, Number, indices
from zcr_xl.trades.projection import stubs
from zcr_xl.trades.projection.index_rates import fixing_day
from zcr_xl.trades.schedule.rolls import third_wednesday
from zcr_xl.trades.term_sheet import TermSheet, money

_FAR, _NEAR = 0.04, 0.005  # from the market's rate


def doubts(terms: TermSheet, trade: DatedTrade, curves: Curves) -> list[str]:
    notes = [*_imm_dates(terms, trade), *_wrong_total(trade), *_premium_sign(terms, trade)]
    for leg in trade.legs:
        notes += _default_frequency(terms, leg)
        notes += _compounding(terms, leg)
        notes += _stub_fixings(leg, curves)
        notes += _low_percentage(leg, curves)
    return list(dict.fromkeys(notes))


def _default_frequency(terms: TermSheet, leg: Leg) -> Iterator[str]:
    if getattr(terms, f"{leg.name}_frequency") is None:
        for index in indices(leg.formula, into_ranges=False):
            if index.family != "CMS" and index.tenor not in (None, leg.frequency):
                yield (
                    f"{leg.name}: {index} is paid every {leg.frequency}, the convention's "
                    f"frequency. Set {leg.name}_frequency if that is not meant."
                )


def _compounding(terms: TermSheet, leg: Leg) -> Iterator[str]:
    compounds_itself = leg.formula == Index(getattr(leg.formula, "family", ""), None)
    longest = min(leg.frequency.years, years_between(leg.periods[0].start, leg.periods[-1].end))
    if longest > 1.1 and not compounds_itself:
        yield (
            f"{leg.name}: a period of {round(longest, 1):g} years earns simple interest. "
            f"{leg.name}_frequency=zero compounds it yearly."
        )
    if leg.zero and terms.accretion:
        yield (
            f"{leg.name}: its coupons compound, on a notional that accretes as well. A plain zero "
            f"has one of the two: {leg.name}_frequency=zero, or an accreting notional."
        )


def _stub_fixings(leg: Leg, curves: Curves) -> Iterator[str]:
    for period in (p for p in leg.periods if p.stub and p.payment > curves.today):
        day = fixing_day(curves.convention, period)
        for index in filter(leg.spans, indices(leg.formula, into_ranges=False)):
            if not stubs.is_off_tenor(curves, index, period):
                continue
            whole = stubs.published(curves, index, day)
            if whole is not None and stubs.interpolated(curves, index, period, day) is None:
                yield (
                    f"{leg.name}: the stub of {(period.end - period.start).days} days takes the "
                    f"{index} fixing of {day}, {whole:.4%}. To interpolate, add that day's "
                    "fixings of the tenors either side of it."
                )


def _low_percentage(leg: Leg, curves: Curves) -> Iterator[str]:
    """Where rates are near zero, a fixed rate in percent is small enough to pass as a decimal."""
    number, end = leg.formula, leg.periods[-1].end
    if isinstance(number, Number) and number.bare and end > curves.today:
        market = curves.projection(end) ** (-1 / years_between(curves.today, end)) - 1
        if abs(number.value - market) > _FAR and abs(number.value / 100 - market) < _NEAR:
            yield (
                f"{leg.name}: {number.value:g} is taken as {100 * number.value:g}%, and rates are "
                f"near {market:.2%}. Write {number.value:g}% if that is meant."
            )


def _imm_dates(terms: TermSheet, trade: DatedTrade) -> Iterator[str]:
    ends = (trade.start, trade.end)
    on_imm = all(day.month % 3 == 0 and day == third_wednesday(day.year, day.month) for day in ends)
    stubbed = (
        leg for leg in trade.legs if len(leg.periods) > 1 and any(p.stub for p in leg.periods)
    )
    if on_imm and terms.roll_day is None and trade.start.day != trade.end.day and any(stubbed):
        yield (
            "It starts and ends on IMM dates, but its periods roll on one day of the month, and "
            "leave a stub. Set roll_day=IMM for third Wednesdays."
        )


def _premium_sign(terms: TermSheet, trade: DatedTrade) -> Iterator[str]:
    amount = money(terms.premium or 0.0, 1.0)
    if trade.enters and terms.premium_date is not None and trade.holder * amount < 0:
        deal = "buy the option and are paid" if amount < 0 else "sell the option and pay"
        yield f"premium: we {deal} for it. A premium is positive if we pay it."


def _wrong_total(trade: DatedTrade) -> Iterator[str]:
    structured = {leg.name for leg in trade.legs if leg.shape is None or leg.shape.kinks}
    totalled = {side for side, memory in trade.recalled if memory == "total"}
    if totalled == {"pay"} and structured == {"receive"}:
        yield (
            "total counts the coupons of pay, which is the plain leg. Write total(receive) for "
            "those of the other."
        )
