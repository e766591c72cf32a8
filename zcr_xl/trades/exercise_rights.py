"""The exercises that are still open, and which of a trade's payments each of them affects."""

from dataclasses import dataclass, field, replace

import numpy as np

from zcr_xl.numerics.arrays import Bools, Floats, Ints
from zcr_xl.trades.dated import ExerciseDate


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
