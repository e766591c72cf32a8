"""The dates on which a trade's periods begin and end."""

from calendar import WEDNESDAY, monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.market import dates
from zcr_xl.market.dates import Calendar
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.stepped_terms import Point

NEAR_DAYS = 5  # two dates this close differ only by a roll over holidays
_IN_EVERY_MONTH = 28
RollDay = int | str  # a day of the month, "IMM" or "EOM"


class Schedule(NamedTuple):
    bounds: tuple[date, ...]  # business days
    stubs: frozenset[int]  # the places of the periods that are not whole
    roll_day: RollDay | None


def is_near(one: date, other: date) -> bool:
    return abs((one - other).days) <= NEAR_DAYS


def third_wednesday(year: int, month: int) -> date:
    return date(year, month, 15 + (WEDNESDAY - date(year, month, 15).weekday()) % 7)


@dataclass(frozen=True)
class Rolls:
    """How one trade's dates follow from its start."""

    days: Calendar
    start: date
    roll_day: RollDay | None  # as stated; otherwise it follows from the start or the end
    stub: str

    def at(self, point: Point) -> date:
        """The date of a point in the schedule. It may be a holiday."""
        if isinstance(point, date):
            return point
        if not point.count:
            return self.start
        plain = self.days.maturity(self.start, point)
        return self.in_month(plain, 0, self.roll_day) if point.unit == "M" else plain

    def in_month(self, day: date, months: int, roll_day: RollDay | None) -> date:
        """The roll date so many months after the month of `day`, which is the default roll day."""
        year, month = divmod(12 * day.year + day.month - 1 + months, 12)
        month += 1
        if roll_day == "IMM":
            return third_wednesday(year, month)
        if not isinstance(roll_day, str) and (roll_day or day.day) <= _IN_EVERY_MONTH:
            return date(year, month, roll_day or day.day)
        last = monthrange(year, month)[1]
        if isinstance(roll_day, str):
            return self.days.adjust(date(year, month, last), "preceding")
        return date(year, month, min(roll_day or day.day, last))

    def as_tenor(self, point: Point, frequencies: set[Tenor]) -> Point:
        """A date that lies whole periods from the start, as that tenor.

        Booking systems give an end as it was rolled over a holiday, or cut short by February.
        Neither makes a stub, or a new roll day.
        """
        if isinstance(point, Tenor) or self.roll_day:
            return point
        years = dates.years_between(self.start, point)
        for frequency in sorted(frequencies, key=lambda tenor: (tenor.unit, tenor.count)):
            tenor = frequency * max(round(years / frequency.years), 1)
            if point in (whole := self.at(tenor), self.days.adjust(whole)):
                return tenor
        months = Tenor(max(round(12 * years), 1), "M")
        return months if point == self.at(months) and not self.days.end_of_month else point

    def schedule(self, since: Point, until: Point, frequency: Tenor) -> Schedule:
        """Periods between two points, counted from the end unless the stub is to come last."""
        return _schedule(self, since, until, frequency)

    def roll_day_from(self, point: Point) -> RollDay:
        """The roll day of periods that are counted from this point."""
        day = self.start if isinstance(point, Tenor) and point.unit == "M" else self.at(point)
        month_end = self.days.end_of_month and self.days.is_month_end(day)
        return self.roll_day or ("EOM" if month_end else day.day)


def _regular_dates(
    rolls: Rolls, origin: date, step: int, count: int, roll_day: RollDay | None
) -> list[date]:
    """Unadjusted dates from the origin, `step` months apart; or weeks, if there is no roll day."""
    if roll_day is None:
        regular = [origin + timedelta(weeks=step * turn) for turn in range(count)]
    else:
        regular = [rolls.in_month(origin, step * turn, roll_day) for turn in range(count)]
    if is_near(regular[0], origin):
        regular[0] = origin
    return regular


@lru_cache(maxsize=4096)
def _schedule(rolls: Rolls, since: Point, until: Point, frequency: Tenor) -> Schedule:
    days, forward = rolls.days, rolls.stub.endswith("last")
    first, last = (days.adjust(rolls.at(point)) for point in (since, until))
    if first >= last:
        raise ZcrError(f"No business day separates {first} from {last}. Give a later end.")
    counted_from = since if forward else until
    roll_day = rolls.roll_day_from(counted_from) if frequency.unit == "M" else None
    step = frequency.count if forward else -frequency.count
    count = int(dates.years_between(first, last) / frequency.years) + 2
    regular = _regular_dates(rolls, rolls.at(counted_from), step, count, roll_day)
    whole = {days.adjust(day) for day in regular if dates.FIRST_DATE < day < dates.LAST_DATE}
    bounds = [first, *sorted(day for day in whole if first < day < last), last]
    if rolls.stub.startswith("long") and len(bounds) > 2:  # a short stub joins its neighbour
        begins, ends = bounds[-2:] if forward else bounds[:2]
        is_short = (dates.add(begins, frequency) - ends).days > NEAR_DAYS
        if is_short and (last if forward else first) not in whole:
            del bounds[-2 if forward else 1]
    # The first or the last period is a stub if its outer end is not a regular date.
    edges = ((0, rolls.at(since)), (len(bounds) - 2, rolls.at(until)))
    stubs = {place for place, day in edges if day not in whole and day not in regular}
    return Schedule(tuple(bounds), frozenset(stubs), roll_day)
