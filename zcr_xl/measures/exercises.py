"""The risk-neutral chance of exercise on each date that is still open."""

from dataclasses import dataclass
from datetime import date

from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import Results
from zcr_xl.measures.table import Column, Table, texts
from zcr_xl.pricing.valuation import Valuation


@dataclass(frozen=True)
class Exercise:
    notice: date
    start: date
    probability: float  # of exercising on this date and not before
    cumulative: float


def _exercises(valuation: Valuation) -> tuple[Exercise, ...]:
    odds = valuation.gradient.odds()
    each = zip(valuation.projected.option.dates, odds.tolist(), odds.cumsum().tolist(), strict=True)
    return tuple(Exercise(day.notice, day.start, *chances) for day, *chances in each)


def _table(results: Results[tuple[Exercise, ...]]) -> Table:
    chances = Column("probability", "Then %", 100, 1), Column("cumulative", "By then %", 100, 1)
    records = ((name, vars(each)) for name, own in results.values for each in own)
    return Table.of("id", [*texts("notice", "start"), *chances], records)


EXERCISES = Measure("exercises", _exercises, _table)
