"""The trades that are timed, other than the paper's, as ranges of cells."""

import random
from datetime import date, timedelta

from benchmarks.markets import Rows
from benchmarks.speed.coterminals import NOTIONAL

CALLABLE_YEARS, CALLABLE_COUPON = 30, 0.038  # the long callable swap is near the money on SOFR

# The coupon paid, the years to the end, and the frequency of both legs and of the calls.
_DESK_CALLABLES = {
    "quarterly": (f"{CALLABLE_COUPON:.1%}", CALLABLE_YEARS, "3M"),
    "monthly": (f"{CALLABLE_COUPON:.1%}", CALLABLE_YEARS, "1M"),
    "accrual": ("6% * range(CMS10Y - CMS2Y > 0)", 15, "3M"),
}

_TERMS = ("id", "notional", "start", "end", "pay", "receive", "option", "exercise_frequency")
_CORRIDOR = "{rate} * range(1% < LIBOR3M < 5%)"
_SPREAD = "2 * max(CMS10Y - CMS2Y, 0)"
# Each entry of these two tables holds pay, receive, option and exercise_frequency.
DEALS_TO_QUOTE = {
    "swap": ("{rate}", "LIBOR3M", "none", None),
    "European": ("{rate}", "LIBOR3M", "enter", "once"),
    "Bermudan": ("{rate}", "LIBOR3M", "enter", "1Y"),
    "callable corridor": (_CORRIDOR, "LIBOR3M + 1%", "cancel", "1Y"),
    "CMS spread": ("{rate}", _SPREAD, "none", None),
}
_MIX = [
    *[("{rate}", "LIBOR3M", "none", None)] * 5,
    *[("{rate}", "LIBOR3M", "enter", "once")] * 5,
    *[(None, "max(LIBOR3M - {rate}, 0)", "none", None)] * 3,
    *[("LIBOR3M", "{rate}", "enter", "1Y")] * 2,
    *[("{rate}", "LIBOR3M", "cancel", "6M")] * 2,
    ("{rate}", _SPREAD, "none", None),
    ("{rate}", _SPREAD, "cancel", "1Y"),
    (_CORRIDOR, "LIBOR3M", "cancel", "1Y"),
]
_TENORS = ("5Y", "7Y", "10Y", "4Y", "5Y")
MOST_MIXED_TRADES = 1000


def desk_callable(name: str) -> Rows:
    """A swap against SOFR from spot, which we may cancel in any period after the first year."""
    coupon, years, every = _DESK_CALLABLES[name]
    terms: dict[str, str | float] = {
        "id": name,
        "notional": NOTIONAL,
        "start": "spot",
        "end": f"{years}Y",
        "pay": coupon,
        "receive": "SOFR",
        "pay_frequency": every,
        "receive_frequency": every,
        "option": "cancel",
        "first_exercise": "1Y",
        "exercise_frequency": every,
    }
    return [list(terms), list(terms.values())]


def deal_to_quote(name: str, rate: str) -> Rows:
    """One of `DEALS_TO_QUOTE`, from 1Y for ten years. The rate may be `?`."""
    *legs, option, every = DEALS_TO_QUOTE[name]
    coupons = [leg.format(rate=rate) for leg in legs]
    return [list(_TERMS), [name, 1e6, "1Y", "10Y", *coupons, option, every]]


def mixed_trades(count: int, first_start: date) -> Rows:
    """A book in which each trade has a start date and a strike of its own.

    Every hundred trades hold the same products and tenors, spread over 1,000 weekdays. Each hundred
    starts one weekday after the one before, so it is as much work but shares no start date.
    """
    days = (first_start + timedelta(days=n) for n in range(2 * MOST_MIXED_TRADES))
    weekdays = [day for day in days if day.weekday() < 5]
    draw = random.Random(0)
    places = draw.sample(range(0, MOST_MIXED_TRADES, 10), 100)
    rows: Rows = [list(_TERMS)]
    for n in range(count):
        *legs, option, every = _MIX[n % len(_MIX)]
        rate = f"{draw.uniform(1.5, 3.5):.6f}%"
        coupons = [leg and leg.format(rate=rate) for leg in legs]
        start = weekdays[places[n % 100] + n // 100].isoformat()
        tenor = _TENORS[n // len(_MIX) % len(_TENORS)]
        rows.append([f"trade {n}", 1e6, start, tenor, *coupons, option, every])
    return rows
