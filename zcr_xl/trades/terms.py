"""A trade as its term sheet states it: two legs and at most one right."""

import math
from dataclasses import dataclass
from datetime import date

from zcr_xl.errors import ZcrError, suggest
from zcr_xl.market.dates import DAY_COUNTS
from zcr_xl.market.tenor import Tenor

CHOICES = {
    "option": ("none", "enter", "cancel"),
    "option_holder": ("us", "them"),
    "stub": ("short_first", "long_first", "short_last", "long_last"),
    "pay_daycount": tuple(DAY_COUNTS),
    "receive_daycount": tuple(DAY_COUNTS),
}
_FREQUENCIES = ("pay_frequency", "receive_frequency", "exercise_frequency", "notional_frequency")
_LONGEST_NOTICE = 260
_YEARLY = Tenor.of("1Y")


@dataclass(frozen=True)
class Terms:
    """Each field is the term of that name. None leaves a term to its default."""

    id: str
    notional: tuple[float, ...]  # one entry, or a schedule whose last entry holds to the end
    start: date | Tenor | None  # None is spot
    end: date | Tenor
    pay: str | None = None  # the text of a coupon formula
    receive: str | None = None
    pay_frequency: Tenor | None = None
    pay_daycount: str | None = None
    receive_frequency: Tenor | None = None
    receive_daycount: str | None = None
    option: str = "none"
    first_exercise: date | Tenor | None = None
    exercise_frequency: Tenor | None = None  # None is once
    notice: int | None = None
    option_holder: str = "us"
    notional_frequency: Tenor = _YEARLY
    stub: str = "short_first"

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            word = getattr(self, key)
            if word is not None and word not in choices:
                raise ZcrError(f"{key}: '{word}' is not known. {suggest(word, choices)}")
        for key in _FREQUENCIES:
            tenor = getattr(self, key)
            if tenor is not None and (tenor.count == 0 or tenor.unit == "D"):
                raise ZcrError(f"{key}: {tenor} is too short. Give weeks, months or years.")
        if not self.notional:
            raise ZcrError("notional: it is missing. Give an amount such as 10m.")
        for amount in self.notional:
            if not (math.isfinite(amount) and 0 <= amount < 1e16):
                raise ZcrError(
                    f"notional: {amount:g} is out of range. Give a positive amount; to sell, "
                    "swap pay and receive, or set option_holder to them."
                )
        if self.pay is None and self.receive is None:
            raise ZcrError("pay and receive: both are blank. Give a coupon for at least one.")
        if self.notice is not None and not 0 <= self.notice <= _LONGEST_NOTICE:
            raise ZcrError(
                f"notice: {self.notice} is out of range. Give 0 to {_LONGEST_NOTICE} business days."
            )
        if self.option == "none" and (self.first_exercise or self.exercise_frequency):
            raise ZcrError(
                "option: it is none, yet exercise dates are given. Set it to enter or cancel, "
                "or clear first_exercise and exercise_frequency."
            )


@dataclass(frozen=True)
class BadTrade:
    """A row of a book that could not be read. It keeps its place, and its message."""

    id: str
    error: str
