"""From a `TermSheet` to a `DatedTrade`: periods, exercise dates and the premium's date."""

from dataclasses import replace

from zcr_xl.errors import ZcrError, about
from zcr_xl.market import dates
from zcr_xl.market.curves import Curves
from zcr_xl.market.swaps import check_horizon, start_date
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.atm import par_rate
from zcr_xl.trades.dated import DatedTrade, Leg, Premium
from zcr_xl.trades.doubts import doubts
from zcr_xl.trades.formula.nodes import Atm, Formula, Index, has, indices, with_number
from zcr_xl.trades.formula.parser import parse_ending
from zcr_xl.trades.formula.unknown import filled
from zcr_xl.trades.projection.par_yield import check_par_yield
from zcr_xl.trades.schedule.endings import ending_of
from zcr_xl.trades.schedule.exercises import ExerciseSchedule
from zcr_xl.trades.schedule.leg_builder import LegBuilder, check_indices
from zcr_xl.trades.schedule.notionals import Notionals
from zcr_xl.trades.schedule.rolls import Rolls
from zcr_xl.trades.term_sheet import TermSheet, money

_MOST_EXERCISE_NOTES = 2  # a list of dates can give the same warning for each


def per_unit(
    terms: TermSheet, curves: Curves, unknown: float | None = None
) -> tuple[DatedTrade, float]:
    """The dated trade with a largest stated notional of one, and its size.

    Trades that differ only in size or id are then equal, and are valued once.
    """
    return resolve(terms.in_units_of(terms.size), curves, unknown), terms.size


def resolve(terms: TermSheet, curves: Curves, unknown: float | None = None) -> DatedTrade:
    """The trade on its dates. `unknown` is the value of each `?` in the formulas."""
    builder = _leg_builder(terms, curves)
    legs = _legs(builder, unknown)
    atm = par_rate(legs, curves)
    if atm is not None:
        legs = [replace(leg, formula=with_number(leg.formula, Atm(), atm)) for leg in legs]
    trade = DatedTrade(
        legs=tuple(legs),
        option=terms.option,
        holder=1.0 if terms.option_holder == "us" else -1.0,
        exercises=(),
        atm=atm,
        notes=(),
        notice=curves.convention.spot_lag if terms.notice is None else terms.notice,
        payment_lag=builder.payment_lag,
        settlement=terms.settlement,
    )
    if terms.ends_when is not None:
        with about("ends_when"):
            trade = _with_ending(trade, builder, filled(parse_ending(terms.ends_when), unknown))
    _check_terms_have_a_use(terms, trade)
    trade = replace(trade, notes=tuple(doubts(terms, trade, curves)))
    if builder.notionals.is_constant:
        trade = _with_overnight_zeros_joined(trade, curves)
    if terms.option != "none":
        trade = _with_exercises(trade, builder, curves)
    notes = (*trade.notes, *builder.notionals.notes(legs))
    return replace(trade, premium=_premium(builder, trade, curves), notes=notes)


def _with_exercises(trade: DatedTrade, builder: LegBuilder, curves: Curves) -> DatedTrade:
    schedule = ExerciseSchedule(builder, trade, curves.today)
    exercises = schedule.dated()
    notes = (*trade.notes, *schedule.notes[:_MOST_EXERCISE_NOTES])
    trade = replace(trade, exercises=exercises, american_grid=schedule.grid, notes=notes)
    _check_european(trade)
    return trade


def _leg_builder(terms: TermSheet, curves: Curves) -> LegBuilder:
    start = start_date(curves, terms.start)
    rolls = Rolls(curves.convention.days, start, terms.roll_day, terms.stub)
    end = rolls.at(terms.end)
    if end <= start:
        raise ZcrError(f"end: {end} is not after the start, {start}. Give a later end.")
    check_horizon(curves, f"end: {end}", dates.years_between(curves.today, end))
    return LegBuilder(terms, curves.convention, rolls, Notionals.of(terms, rolls, end))


def _legs(builder: LegBuilder, unknown: float | None) -> list[Leg]:
    names = [name for name in ("pay", "receive") if getattr(builder.terms, name) is not None]
    stages = {name: builder.stages(name, unknown) for name in names}
    frequencies = {stage.frequency for own in stages.values() for stage in own}
    legs = []
    for name, own in stages.items():
        with about(name):
            legs += builder.legs(name, own, frequencies)
    return legs


def _with_ending(trade: DatedTrade, builder: LegBuilder, condition: Formula) -> DatedTrade:
    check_indices(condition, builder.convention)
    if has(condition, Atm):
        if trade.atm is None:
            raise ZcrError(
                "ATM is the par rate of a leg that names it, and none does. Give a rate."
            )
        condition = with_number(condition, Atm(), trade.atm)
    return replace(trade, ending=ending_of(condition, builder.terms.last_coupon, trade.legs))


def _check_terms_have_a_use(terms: TermSheet, trade: DatedTrade) -> None:
    for side, _ in trade.recalled:
        if getattr(terms, side) is None:
            other = "total" if side == "receive" else "total(receive)"
            raise ZcrError(f"{side}: it is blank, yet its total is used. Write {other} instead.")
    fixing = [index for leg in trade.legs for index in indices(leg.formula, into_ranges=False)]
    stated = {"lookback": terms.lookback, "lockout": terms.lockout}
    stated["averaging"] = terms.averaging == "simple"
    for term, is_stated in stated.items():
        if is_stated and all(index.tenor for index in fixing):
            raise ZcrError(f"{term}: it is for overnight coupons, and there is none. Clear it.")


def _with_overnight_zeros_joined(trade: DatedTrade, curves: Curves) -> DatedTrade:
    """The trade with each zero-coupon leg on a bare overnight rate joined into one period.

    Such a rate compounds by itself, so the leg is then linear and needs no model.
    """
    overnight = Index(curves.convention.overnight_index, None)
    own_day_count = curves.source(overnight.family, None)[1]

    def joined(leg: Leg) -> Leg:
        first, last = leg.periods[0], leg.periods[-1]
        is_bare = (leg.formula, leg.day_count) == (overnight, own_day_count)
        is_whole = (first.start, last.end) == (trade.start, trade.end)
        is_watched = trade.ending or (leg.name, "total") in trade.recalled
        if not (leg.zero and is_bare and is_whole) or is_watched:
            return leg
        accrual = dates.accrual(leg.day_count, first.start, last.end)
        period = last._replace(start=first.start, accrual=accrual, stub=False)
        months = Tenor(max(round(12 * dates.years_between(first.start, last.end)), 1), "M")
        return replace(leg, frequency=months, periods=(period,), zero=False)

    return replace(trade, legs=tuple(map(joined, trade.legs)))


def _check_european(trade: DatedTrade) -> None:
    """A straddle, and settlement on the par yield, are for one exercise date."""
    if len(trade.exercises) > 1 and trade.option == "straddle":
        raise ZcrError(
            f"option: a straddle has one exercise date, and this has {len(trade.exercises)}. Book "
            "a Bermudan payer and a Bermudan receiver as two trades."
        )
    if trade.settlement == "par_yield":
        with about("settlement"):
            check_par_yield(trade)


def _premium(builder: LegBuilder, trade: DatedTrade, curves: Curves) -> Premium | None:
    terms, days = builder.terms, builder.rolls.days
    if terms.premium is None:
        return None
    due = terms.premium_date
    if due is None:
        return Premium(money(terms.premium, terms.notional[0]), None)
    if due == "spot":
        payment = curves.convention.spot(curves.today)
    elif isinstance(due, str):
        if not trade.exercises:
            raise ZcrError("premium_date: the trade has no option, and so no expiry. Give a date.")
        payment = trade.exercises[0].notice
    else:
        payment = days.adjust(builder.rolls.at(due))
    check_horizon(curves, f"premium_date: {payment}", dates.years_between(curves.today, payment))
    return Premium(money(terms.premium, terms.notional[0]), payment)
