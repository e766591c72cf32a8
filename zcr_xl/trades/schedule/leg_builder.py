"""One side of a trade: its coupon, frequency and day count, laid out on dates."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from zcr_xl import limits
from zcr_xl.errors import ZcrError, about
from zcr_xl.market import dates
from zcr_xl.market.conventions import Convention
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.dated import Leg, Period
from zcr_xl.trades.formula.nodes import Formula, Index, indices, with_leaves
from zcr_xl.trades.formula.parser import parse_coupon
from zcr_xl.trades.formula.unknown import filled
from zcr_xl.trades.schedule.notionals import Notionals
from zcr_xl.trades.schedule.rolls import NEAR_DAYS, Rolls, is_near
from zcr_xl.trades.stepped_terms import Point, SteppedTerm, Value, as_steps
from zcr_xl.trades.term_sheet import TermSheet

_START, _YEARLY = Tenor(0, "M"), Tenor.of("1Y")


class Stage(NamedTuple):
    """The terms of one side between two steps, with their defaults filled in."""

    until: Point
    formula: Formula
    frequency: Tenor
    day_count: str


def step_dates(steps: SteppedTerm[Value], rolls: Rolls) -> list[date]:
    """The date of each `until`."""
    days = [rolls.at(point) for point in steps.until]
    for before, day in pairwise([rolls.start, *days]):
        if day <= before:
            raise ZcrError(
                f"its step until {day} does not come after {before}. Give the steps in order, "
                "each as a date or as a tenor from the start."
            )
    return days


def value_from(day: date, steps: SteppedTerm[Value], until: list[date]) -> Value:
    """The value for what begins on this day. A step's own date already has the next value."""
    place = bisect_right(until, day + timedelta(NEAR_DAYS))
    return steps.values[min(place, len(steps.values) - 1)]


def check_indices(formula: Formula, convention: Convention) -> None:
    for index in indices(formula):
        if index.family not in ("CMS", convention.term_index, convention.overnight_index):
            known = dict.fromkeys([convention.index, convention.overnight_index])
            raise ZcrError(
                f"{index} is not an index of {convention.name}. Use {', '.join(known)} or a CMS "
                "rate, or change the convention."
            )


@dataclass(frozen=True)
class LegBuilder:
    """Lays out the legs of one trade on its dates."""

    terms: TermSheet
    convention: Convention
    rolls: Rolls
    notionals: Notionals

    @property
    def payment_lag(self) -> int:
        own = self.terms.payment_lag
        return self.convention.payment_lag if own is None else own

    def stages(self, name: str, unknown: float | None) -> list[Stage]:
        """One side's stages. A new one begins wherever its coupon, frequency or day count steps."""
        with about(name):
            coupons = parse_coupon(getattr(self.terms, name))
            formulas = tuple(self._with_averaging(filled(f, unknown)) for f in coupons.values)
        stated = getattr(self.terms, f"{name}_frequency")
        if stated == "zero":
            stated = _compounding_frequency(formulas)
        stepped = {
            name: replace(coupons, values=formulas),
            f"{name}_frequency": as_steps(stated),
            f"{name}_daycount": as_steps(getattr(self.terms, f"{name}_daycount")),
        }
        until = {}
        for term, steps in stepped.items():
            with about(term):
                until[term] = self._checked_dates(steps)
        points = sorted({p for steps in stepped.values() for p in steps.until}, key=self.rolls.at)
        stages, begins = list[Stage](), self.rolls.start
        for point in [*points, self.terms.end]:
            if stages and is_near(self.rolls.at(point), begins):
                stages[-1] = stages[-1]._replace(until=point)
                continue
            formula, frequency, day_count = (
                value_from(begins, steps, until[term]) for term, steps in stepped.items()
            )
            like = "float" if indices(formula) else "fixed"
            frequency = frequency or getattr(self.convention, f"{like}_frequency")
            day_count = day_count or getattr(self.convention, f"{like}_daycount")
            stages.append(Stage(point, formula, frequency, day_count))
            begins = self.rolls.at(point)
        return stages

    def legs(self, name: str, stages: list[Stage], frequencies: set[Tenor]) -> list[Leg]:
        """A leg for each stage. `frequencies` are those of both sides, which share a roll day."""
        begins = [self.rolls.start, *(self.rolls.at(stage.until) for stage in stages)]
        lengths = (dates.years_between(*pair) for pair in pairwise(begins))
        counts = [years / s.frequency.years for years, s in zip(lengths, stages, strict=True)]
        if sum(counts) > limits.PERIODS:
            raise ZcrError(
                f"paying every {stages[counts.index(max(counts))].frequency} makes over "
                f"{limits.PERIODS:,} periods. Pay less often."
            )
        legs: list[Leg] = []
        since: Point = _START
        for _, group in groupby(stages, lambda stage: stage.frequency):
            alike = list(group)
            until = self.rolls.as_tenor(alike[-1].until, frequencies)
            legs += self._legs_on_one_schedule(name, alike, since, until)
            since = until
        return legs

    def _legs_on_one_schedule(
        self, name: str, stages: list[Stage], since: Point, until: Point
    ) -> list[Leg]:
        """Stages of one frequency share one schedule, and must change on its dates."""
        terms, days, lag = self.terms, self.rolls.days, self.payment_lag
        bounds, stubs, roll_day = self.rolls.schedule(since, until, stages[0].frequency)
        edges = [0, *(_boundary_of(self.rolls.at(stage.until), bounds) for stage in stages[:-1])]
        legs = []
        for stage, (first, last) in zip(stages, pairwise([*edges, len(bounds) - 1]), strict=True):
            periods = tuple(
                Period(
                    start,
                    end,
                    days.shift(end, lag),
                    dates.accrual(stage.day_count, start, end),
                    self.notionals.from_day(start),
                    place in stubs,
                )
                for place, (start, end) in enumerate(pairwise(bounds[first : last + 1]), first)
            )
            zero = getattr(terms, f"{name}_frequency") == "zero"
            leg = Leg(
                name=name,
                formula=stage.formula,
                frequency=stage.frequency,
                day_count=stage.day_count,
                periods=periods,
                zero=zero,
                lookback=terms.lookback,
                lockout=terms.lockout,
                roll_day=roll_day,
            )
            legs.append(leg)
        return [leg for leg in legs if leg.periods]

    def _with_averaging(self, formula: Formula) -> Formula:
        """The formula, with its indices checked and `averaging` applied to the overnight one."""
        check_indices(formula, self.convention)
        if self.terms.averaging == "compounded":
            return formula
        overnight = Index(self.convention.overnight_index, None)
        averaged = replace(overnight, timing="average")
        return with_leaves(formula, lambda leaf: averaged if leaf == overnight else leaf)

    def _checked_dates(self, steps: SteppedTerm[Value]) -> list[date]:
        """The steps' dates. The steps must cover the whole trade, and none may be empty."""
        until, end = step_dates(steps, self.rolls), self.rolls.at(self.terms.end)
        for day in until[: len(steps.values) - 1]:
            if (end - day).days <= NEAR_DAYS:
                raise ZcrError(
                    f"its step until {day} leaves nothing for the next, as the trade ends on "
                    f"{end}. A tenor counts from the start."
                )
        if len(until) == len(steps.values) and not is_near(until[-1], end):
            raise ZcrError(
                f"its last step holds until {until[-1]}, but the trade ends on {end}. Leave the "
                "last 'until' out, or add a step."
            )
        return until


def _compounding_frequency(formulas: tuple[Formula, ...]) -> Tenor:
    """A zero-coupon leg compounds yearly or, on a term index, as often as that fixes."""
    fixing = {index for formula in formulas for index in indices(formula, into_ranges=False)}
    tenors = {index.tenor for index in fixing if index.tenor and index.family != "CMS"}
    return tenors.pop() if len(tenors) == 1 else _YEARLY


def _boundary_of(day: date, bounds: tuple[date, ...]) -> int:
    place = min(range(len(bounds)), key=lambda at: abs(bounds[at] - day))
    if not is_near(bounds[place], day):
        after = bisect_right(bounds, day)
        raise ZcrError(
            f"the step on {day} falls inside the period from {bounds[after - 1]} to "
            f"{bounds[after]}. Step on one of those dates, or change the frequency or the stub."
        )
    return place
