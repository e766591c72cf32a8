"""A trade as its term sheet states it: two legs and at most one right."""

import math
from dataclasses import dataclass, replace
from datetime import date

from zcr_xl import limits
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.market.dates import DAY_COUNTS
from zcr_xl.market.tenor import Tenor
from zcr_xl.trades.stepped_terms import Point, SteppedTerm, as_steps

CHOICES = {
    "option": ("none", "enter", "cancel", "straddle"),
    "option_holder": ("us", "them"),
    "stub": ("short_first", "long_first", "short_last", "long_last"),
    "pay_daycount": tuple(DAY_COUNTS),
    "receive_daycount": tuple(DAY_COUNTS),
    "last_coupon": ("capped", "full"),
    "settlement": ("physical", "cash", "par_yield"),
    "averaging": ("compounded", "simple"),
}
# Terms that take a word in place of a tenor, a date or a number.
WORDS = {
    "pay_frequency": ("zero",),
    "receive_frequency": ("zero",),
    "exercise_frequency": ("american",),
    "notional_frequency": (),
    "premium_date": ("spot", "expiry"),
    "roll_day": ("IMM", "EOM"),
}
_FREQUENCIES = ("pay_frequency", "receive_frequency", "exercise_frequency", "notional_frequency")
_OF_AN_OPTION = (
    "first_exercise",
    "exercise_frequency",
    "exercise_dates",
    "last_exercise",
    "exercise_fee",
)
_MOST_BUSINESS_DAYS = {
    "notice": 260 * limits.HORIZON_YEARS,
    "lookback": 30,
    "lockout": 30,
    "payment_lag": 30,
}
_LARGEST_AMOUNT = 1e16
_SMALLEST_SHARE = 5e-6  # of notional: a smaller amount is surely meant in bp or in percent
_FASTEST_ACCRETION = 0.25
_YEARLY = Tenor.of("1Y")


@dataclass(frozen=True)
class Share:
    """An amount that is given as a share of the notional."""

    value: float

    def __str__(self) -> str:
        return f"{1e4 * self.value:.10g}bp"


Amount = float | Share


def money(amount: Amount, notional: float) -> float:
    return amount.value * notional if isinstance(amount, Share) else amount


@dataclass(frozen=True)
class TermSheet:
    """Each field is the term of that name. None leaves a term to its default."""

    id: str
    notional: tuple[float, ...]  # one entry, or a schedule whose last entry holds to the end
    start: date | Tenor | None  # None is spot
    end: date | Tenor
    pay: str | None = None  # the text of a coupon formula, or of several in steps
    receive: str | None = None
    pay_frequency: Tenor | SteppedTerm[Tenor] | str | None = None  # or "zero"
    pay_daycount: str | SteppedTerm[str] | None = None
    receive_frequency: Tenor | SteppedTerm[Tenor] | str | None = None
    receive_daycount: str | SteppedTerm[str] | None = None
    option: str = "none"
    first_exercise: Point | None = None
    exercise_frequency: Tenor | str | None = None  # or "american"; None is once
    notice: int | Tenor | None = None  # a number counts business days
    option_holder: str = "us"
    notional_frequency: Tenor = _YEARLY
    stub: str = "short_first"
    premium: Amount | None = None  # positive if we pay
    premium_date: Point | str | None = None  # or "spot" or "expiry"; None counts as paid
    exercise_fee: Amount | SteppedTerm[Amount] | None = None
    exercise_dates: tuple[Point, ...] | None = None
    last_exercise: Point | None = None
    ends_when: str | None = None  # the text of a condition
    last_coupon: str = "capped"
    settlement: str = "physical"
    lookback: int = 0
    lockout: int = 0
    roll_day: int | str | None = None  # a day of the month, "IMM" or "EOM"
    payment_lag: int | None = None
    averaging: str = "compounded"
    accretion: float | None = None  # the yearly rate at which the notional grows

    def __post_init__(self) -> None:
        self._check_words()
        self._check_days()
        self._check_notional()
        self._check_amounts()
        if self.pay is None and self.receive is None:
            raise ZcrError("pay and receive: both are blank. Give a coupon for at least one.")
        self._check_exercise()
        self._check_settlement()

    @property
    def size(self) -> float:
        """The largest stated notional."""
        return max(self.notional) or 1.0

    @property
    def fees(self) -> SteppedTerm[Amount]:
        fee = self.exercise_fee
        return fee if isinstance(fee, SteppedTerm) else SteppedTerm((fee or 0.0,))

    def in_units_of(self, size: float) -> "TermSheet":
        """The same trade with every amount divided by `size`."""

        def scaled(amount: Amount) -> Amount:
            return amount if isinstance(amount, Share) else amount / size

        fees = replace(self.fees, values=tuple(map(scaled, self.fees.values)))
        return replace(
            self,
            notional=tuple(amount / size for amount in self.notional),
            premium=None if self.premium is None else scaled(self.premium),
            exercise_fee=fees if self.exercise_fee else None,
        )

    def _stated(self, key: str) -> tuple[object, ...]:
        """The term's value, or that of each of its steps; nothing if it is left to its default."""
        term = getattr(self, key)
        return () if term is None else as_steps(term).values

    def _check_words(self) -> None:
        for key, choices in (CHOICES | WORDS).items():
            for word in self._stated(key):
                if (key in CHOICES or isinstance(word, str)) and word not in choices:
                    raise ZcrError(f"{key}: '{word}' is not known. {suggest(str(word), choices)}")

    def _check_days(self) -> None:
        for key in _FREQUENCIES:
            for tenor in self._stated(key):
                if isinstance(tenor, Tenor) and (tenor.count == 0 or tenor.unit == "D"):
                    raise ZcrError(f"{key}: {tenor} is too short. Give weeks, months or years.")
        for key, most in _MOST_BUSINESS_DAYS.items():
            days = getattr(self, key)
            if isinstance(days, int) and not 0 <= days <= most:
                raise ZcrError(f"{key}: {days} is out of range. Give 0 to {most:,} business days.")
        if isinstance(self.roll_day, int) and not 1 <= self.roll_day <= 31:
            raise ZcrError(f"roll_day: {self.roll_day} is out of range. Give 1 to 31, IMM or EOM.")

    def _check_notional(self) -> None:
        if not self.notional:
            raise ZcrError("notional: it is missing. Give an amount such as 10m.")
        for amount in self.notional:
            if not (math.isfinite(amount) and 0 <= amount < _LARGEST_AMOUNT):
                raise ZcrError(
                    f"notional: {amount:g} is out of range. Give a positive amount; to sell, "
                    "swap pay and receive, or set option_holder to them."
                )
        if self.accretion is not None and len(self.notional) > 1:
            raise ZcrError("notional: a schedule cannot accrete too. Give its first amount alone.")
        if not abs(self.accretion or 0.0) <= _FASTEST_ACCRETION:
            raise ZcrError(
                f"notional: accreting at {self.accretion:.4%} a year is out of range. Give a rate "
                f"of up to {_FASTEST_ACCRETION:.0%}, with its % sign."
            )

    def _check_amounts(self) -> None:
        size = max(self.notional)
        for key in ("premium", "exercise_fee"):
            for amount in self._stated(key):
                assert isinstance(amount, int | float | Share)
                paid = money(amount, size)
                if not abs(paid) < _LARGEST_AMOUNT:
                    raise ZcrError(f"{key}: {amount} is out of range. Give an amount such as 50k.")
                if not isinstance(amount, Share) and 0 < abs(paid) < _SMALLEST_SHARE * size:
                    raise ZcrError(
                        f"{key}: {paid:g} is next to nothing on a notional of {size:,.0f}. Give "
                        f"the whole amount, or a share of the notional such as {paid:g}bp or "
                        f"{paid:g}%."
                    )
        if self.premium is None and self.premium_date is not None:
            raise ZcrError("premium_date: there is no premium. Give one, or clear its date.")

    def _check_exercise(self) -> None:
        given = [key for key in _OF_AN_OPTION if getattr(self, key)]
        if self.option == "none" and given:
            raise ZcrError(
                "option: it is none, yet terms of exercise are given. Set it to enter or cancel, "
                f"or clear {' and '.join(given)}."
            )
        if self.exercise_dates:
            if len(self.exercise_dates) > limits.PERIODS:
                raise ZcrError(
                    f"exercise_dates: {len(self.exercise_dates):,} are given. Give at most "
                    f"{limits.PERIODS:,}."
                )
            for key in {"first_exercise", "exercise_frequency", "last_exercise"} & set(given):
                raise ZcrError(f"exercise_dates: {key} is given too. Keep one of them.")
        if self.last_exercise and not self.exercise_frequency:
            raise ZcrError("last_exercise: exercise is once. Give an exercise_frequency too.")

    def _check_settlement(self) -> None:
        if (self.settlement, self.option) in (
            ("cash", "cancel"),
            ("par_yield", "cancel"),
            ("par_yield", "none"),
        ):
            raise ZcrError(
                f"settlement: {self.settlement} is for an option to enter or a straddle, and "
                f"option is {self.option}. Clear settlement, or change option."
            )
        for clashes, what in (
            (self.option == "straddle", "a straddle"),
            (self.settlement == "par_yield", "settlement on the par yield"),
            (self.ends_when, "ends_when"),
        ):
            if self.exercise_fee and clashes:
                raise ZcrError(f"exercise_fee: it cannot be priced with {what}. Clear one of them.")


@dataclass(frozen=True)
class BadTrade:
    """A row of a book that could not be read. It keeps its place, and its message."""

    id: str
    error: str
