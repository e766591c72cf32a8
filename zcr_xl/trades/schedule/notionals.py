"""A notional that follows a schedule, or accretes."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from zcr_xl.errors import ZcrError
from zcr_xl.market import dates
from zcr_xl.trades.dated import Leg
from zcr_xl.trades.schedule.rolls import NEAR_DAYS, Rolls
from zcr_xl.trades.term_sheet import TermSheet

_NEAR = timedelta(NEAR_DAYS)


@dataclass(frozen=True)
class Notionals:
    amounts: tuple[float, ...]
    steps: tuple[date, ...]  # the date on which each amount, after the first, is due to begin

    @classmethod
    def of(cls, terms: TermSheet, rolls: Rolls, end: date) -> "Notionals":
        every = terms.notional_frequency
        count = int(dates.years_between(rolls.start, end) / every.years) + 1
        if not terms.accretion:
            count = min(count, len(terms.notional))
        due = (rolls.at(every * place) for place in range(1, count + 1))
        steps = tuple(day for day in due if (end - day).days > NEAR_DAYS)
        if not terms.accretion:
            return cls(terms.notional, steps[: len(terms.notional) - 1])
        growth = 1 + terms.accretion * every.years
        return cls(tuple(terms.notional[0] * growth**n for n in range(len(steps) + 1)), steps)

    @property
    def is_constant(self) -> bool:
        return len(set(self.amounts)) == 1

    def from_day(self, day: date) -> float:
        """The notional of a period that begins on this day."""
        return self.amounts[bisect_right(self.steps, day + _NEAR)]

    def notes(self, legs: Sequence[Leg]) -> list[str]:
        """Warnings about the schedule.

        A period keeps the notional that it begins with, so a step inside a period takes effect
        late. It is refused if it would reach the two sides on different dates.
        """
        notes, end = [], legs[-1].periods[-1].end
        starts = [
            [*(period.start for leg in legs if leg.name == name for period in leg.periods), end]
            for name in {leg.name for leg in legs}
        ]
        for day, (old, new) in zip(self.steps, pairwise(self.amounts), strict=False):
            too_soon = day - timedelta(NEAR_DAYS + 1)
            begins = [side[bisect_right(side, too_soon)] for side in starts]
            if old == new or (max(begins) - day).days <= NEAR_DAYS:
                continue
            if (max(begins) - min(begins)).days > NEAR_DAYS:
                raise ZcrError(
                    f"notional: its step on {day} would reach one leg on {min(begins)} and the "
                    f"other on {max(begins)}. Make notional_frequency a multiple of both legs' "
                    "frequencies."
                )
            notes.append(
                f"notional: its step on {day} falls inside a period, and waits until "
                f"{min(begins)}. Check stub and notional_frequency."
            )
        unused = self.amounts[1 + len(self.steps) :]
        if any(unused):
            notes.insert(0, f"notional: the last {len(unused)} entries fall after the end.")
        return notes[:2]
