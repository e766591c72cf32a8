"""The dates on which an option may be exercised, with their notices and fees."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count, takewhile
from operator import attrgetter

from zcr_xl.errors import ZcrError, about
from zcr_xl.market import dates
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg, Period
from zcr_xl.trades.formula.nodes import indices
from zcr_xl.trades.schedule.leg_builder import LegBuilder, step_dates, value_from
from zcr_xl.trades.schedule.rolls import NEAR_DAYS, is_near
from zcr_xl.trades.stepped_terms import Point
from zcr_xl.trades.term_sheet import money

# An American option's grid, by the most years from its first exercise to its last.
_GRIDS = {2.05: Tenor.of("1W"), 10.05: Tenor.of("1M"), float("inf"): Tenor.of("3M")}


class ExerciseSchedule:
    """Works out the exercises of a trade whose legs are dated. `notes` are its warnings."""

    def __init__(self, builder: LegBuilder, trade: DatedTrade, today: date) -> None:
        self._builder, self._trade, self._today = builder, trade, today
        self._terms, self._rolls, self._days = builder.terms, builder.rolls, builder.rolls.days
        self._starts = sorted({period.start for leg in trade.legs for period in leg.periods})
        self.notes: list[str] = []
        self.grid: Tenor | None = None

    def dated(self) -> tuple[ExerciseDate, ...]:
        terms = self._terms
        if terms.exercise_dates:
            found = [self._stated(point, "exercise_dates") for point in terms.exercise_dates]
        else:
            found = [self._stated(terms.first_exercise or Tenor(0, "M"), "first_exercise")]
        if isinstance(terms.exercise_frequency, Tenor):
            found += self._regular(found[0], terms.exercise_frequency)
        elif terms.exercise_frequency:
            found = self._american(found[0])
        fees = terms.fees
        with about("exercise_fee"):
            until = step_dates(fees, self._rolls)
            if len(until) == len(fees.values) and (until[-1] - max(found)).days <= NEAR_DAYS:
                raise ZcrError(
                    f"its last step ends on {until[-1]}, and leaves the exercise on {max(found)} "
                    "without a fee. Leave the last 'until' out, or add a step."
                )
        return tuple(
            ExerciseDate(
                self._notice(day),
                day,
                money(value_from(day, fees, until), self._builder.notionals.from_day(day)),
            )
            for day in sorted(set(found))
        )

    def _notice(self, start: date) -> date:
        notice = self._trade.notice
        if isinstance(notice, int):
            return self._days.shift(start, -notice)
        if notice.unit == "M":
            return self._days.adjust(self._rolls.in_month(start, -notice.count, None), "preceding")
        if notice.unit == "D" and not notice.calendar_days:
            return self._days.shift(start, -notice.count)
        return self._days.adjust(start - timedelta(round(365 * notice.years)), "preceding")

    def _nearest_start(self, day: date) -> date:
        place = bisect_right(self._starts, day)
        return min(self._starts[max(place - 1, 0) : place + 1], key=lambda start: abs(start - day))

    def _stated(self, point: Point, term: str) -> date:
        """The exercise date for a date or a tenor that the term sheet gives.

        It moves to a period's start if it differs from that only by a holiday. Otherwise it stays
        as it was given, provided that the legs' periods can be broken there.
        """
        day, start, end = self._rolls.at(point), self._trade.start, self._trade.end
        if not start - timedelta(NEAR_DAYS) <= day < end - timedelta(NEAR_DAYS):
            raise ZcrError(
                f"{term}: {day} is outside the swap, which runs from {start} to {end}. "
                "Give the start of one of its periods."
            )
        nearest = self._nearest_start(day)
        rolled = (self._days.adjust(day, roll) for roll in ("following", "preceding"))
        in_months = isinstance(point, Tenor) and point.unit == "M"
        if nearest in rolled or (in_months and is_near(nearest, day)):
            return self._checked(nearest, term)
        day = self._days.adjust(day)
        if not is_near(nearest, day):
            return self._checked(day, term)
        if day < start or self._unbreakable(day):
            self.notes.append(
                f"{term}: the swap cannot be cut on {day}, so exercise is moved to {nearest}, "
                "when a period starts. Give that date, and set notice for the day of the decision."
            )
            return self._checked(nearest, term)
        if day < nearest:
            self.notes.append(
                f"{term}: {day} is taken as the day from which exercise has effect. If it is the "
                f"day of notice, give {nearest}, when a period starts."
            )
        return day

    def _last(self, first: date) -> date:
        """No exercise comes after this date."""
        latest = self._trade.end - timedelta(NEAR_DAYS + 1)
        if self._terms.last_exercise is None:
            return latest
        last = self._rolls.at(self._terms.last_exercise)
        if (first - last).days > NEAR_DAYS or (last - self._trade.end).days > NEAR_DAYS:
            raise ZcrError(
                f"last_exercise: {last} is not between the first exercise, {first}, and the end, "
                f"{self._trade.end}. A tenor counts from the start."
            )
        return min(last, latest)

    def _every(self, every: Tenor, last: date) -> Iterator[date]:
        """The dates after the first exercise, which may be holidays."""
        point = self._terms.first_exercise or Tenor(0, "M")
        first = self._rolls.at(point)
        on_roll_day = is_near(self._rolls.in_month(first, 0, self._rolls.roll_day), first)
        roll_day = self._rolls.roll_day_from(point) if on_roll_day else None

        def later(turn: int) -> date:
            if every.unit == "M":
                return self._rolls.in_month(first, every.count * turn, roll_day)
            return first + timedelta(weeks=every.count * turn)

        return takewhile(lambda day: day <= last, map(later, count(1)))

    def _regular(self, first: date, every: Tenor) -> Iterator[date]:
        """The exercise dates after the first, at a fixed frequency.

        If the first is a period's start and the frequency is in months, they follow the periods.
        """
        follows_periods = every.unit == "M" and first in self._starts
        slack = timedelta(NEAR_DAYS if every.unit == "M" else 0)
        last = min(self._last(first) + slack, self._trade.end - timedelta(NEAR_DAYS + 1))
        for due in self._every(every, last):
            day, nearest = self._days.adjust(due), self._nearest_start(due)
            if is_near(nearest, due) and (follows_periods or self._unbreakable(day, stated=False)):
                day = nearest
            yield self._checked(day, "exercise_frequency", stated=False)

    def _american(self, first: date) -> list[date]:
        """The dates on which an American option is valued.

        They are a regular grid, each period's start, the last day, and the day for which notice is
        due today.
        """
        last = max(self._days.adjust(self._last(first), "preceding"), first)
        years = dates.years_between(first, last)
        self.grid = next(every for most, every in _GRIDS.items() if years <= most)
        fixed = {first, *(start for start in self._starts if first <= start <= last)}
        if self._terms.last_exercise:
            fixed.add(last)
        grid = (self._days.adjust(day) for day in self._every(self.grid, last))
        found = fixed | {day for day in grid if first < day <= last}
        if self._notice(first) < self._today <= self._notice(last):
            soonest = first
            while self._notice(soonest) < self._today:
                soonest = self._days.shift(soonest, 1)
            found = {soonest, *(day for day in found if day > soonest)}
        by_notice = {self._notice(day): day for day in sorted(found, reverse=True)}
        return [self._checked(day, "exercise_frequency") for day in sorted(by_notice.values())]

    def _checked(self, day: date, term: str, *, stated: bool = True) -> date:
        """The day, which is refused if it falls inside a period that cannot be broken."""
        if unbreakable := self._unbreakable(day, stated=stated):
            leg, period = unbreakable
            raise ZcrError(
                f"{term}: exercise on {day} falls inside the {leg.name} leg's period from "
                f"{period.start} to {period.end}. Exercise on that leg's dates, or change "
                f"{leg.name}_frequency."
            )
        return day

    def _unbreakable(self, day: date, *, stated: bool = True) -> tuple[Leg, Period] | None:
        """A period that this day falls inside, and that an exercise cannot break.

        A fixed or a plain overnight coupon can be broken. A plain term rate can only be entered, as
        a stub, and only on a date that is `stated`: an exercise frequency that misses its dates is
        taken for a mistake.
        """
        for leg in self._trade.legs:
            period = leg.periods[bisect_right(leg.periods, day, key=attrgetter("start")) - 1]
            if period.start < day < period.end:
                is_linear = leg.shape is not None and not leg.shape.kinks
                on_term_rate = any(index.tenor for index in indices(leg.formula))
                if not is_linear or leg.name in self._trade.path_dependent:
                    return leg, period
                if on_term_rate and not (stated and self._trade.enters):
                    return leg, period
        return None
