"""The exercises that are still open, and which of a trade's payments each of them affects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from zcr_xl.market.dates import times_of
from zcr_xl.market.flows import Flows
from zcr_xl.numerics.arrays import Bools, Floats, Ints
from zcr_xl.trades.dated import DatedTrade, ExerciseDate, Leg, Period


class ExerciseFlows(NamedTuple):
    """Flows that one exercise alone takes: a broken period, a zero's balance or a fee."""

    exercise: int  # its place among the open exercises
    flows: Flows


@dataclass(frozen=True, eq=False)
class ExerciseRights:
    """An exercise takes the payments that it affects: it enters them, or it cancels them."""

    dates: tuple[ExerciseDate, ...] = ()
    times: Floats = field(default_factory=lambda: np.zeros(0))  # of the notices, in years
    # (exercises, rows): the whole periods that each exercise takes.
    takes_row: Bools = field(default_factory=lambda: np.zeros((0, 0), bool))
    # (exercises, linear flows): the flows of those periods, and its own broken period and fee.
    takes_flow: Bools = field(default_factory=lambda: np.zeros((0, 0), bool))
    sign: float = 1.0  # the holder gets this times our value of what the exercise takes
    holder: float = 1.0  # 1 if the option is ours, -1 if it is theirs
    is_straddle: bool = False  # the holder may also exercise with the opposite sign

    def __post_init__(self) -> None:
        count = len(self.dates)
        assert len(self.times) == len(self.takes_row) == len(self.takes_flow) == count

    @property
    def last_exercise(self) -> Ints:
        """For each row, the last exercise that takes it; -1 if none does."""
        return np.asarray(self.takes_row.sum(axis=0) - 1)

    def only(self, which: Ints | slice) -> "ExerciseRights":
        """The same rights on some of the dates."""
        return replace(
            self,
            dates=tuple(self.dates[place] for place in np.arange(len(self.dates))[which]),
            times=self.times[which],
            takes_row=self.takes_row[which],
            takes_flow=self.takes_flow[which],
        )


def exercise_rights(
    trade: DatedTrade,
    today: date,
    exercises: tuple[ExerciseDate, ...],
    rows: Sequence[tuple[Leg, Period]],
    swap_flows: Flows,
    exercise_flows: Sequence[ExerciseFlows],
) -> ExerciseRights:
    """An exercise takes every period that starts on or after its own date, and its own flows."""
    starts = times_of(today, [exercise.start for exercise in exercises])[:, None]
    row_starts = times_of(today, [period.start for _, period in rows])
    takers = [each.exercise for each in exercise_flows for _ in each.flows.due]
    takes_own = np.arange(len(exercises))[:, None] == np.array(takers, np.intp)
    return ExerciseRights(
        dates=exercises,
        times=times_of(today, [exercise.notice for exercise in exercises]),
        takes_row=starts <= row_starts,
        takes_flow=np.hstack([starts <= row_starts[swap_flows.owner], takes_own]),
        sign=trade.exercise_sign,
        holder=trade.holder,
        is_straddle=trade.option == "straddle",
    )
