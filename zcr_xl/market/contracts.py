"""Each quote of the Rates table as a dated contract, and the fixed rate that makes it fair."""

import math
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from zcr_xl.errors import ZcrError, about
from zcr_xl.market.conventions import Convention
from zcr_xl.market.dates import accrual
from zcr_xl.market.flows import Swaps, deposit, standard_swap
from zcr_xl.market.quotes import COMPOUNDINGS, RateQuote
from zcr_xl.market.tenor import Tenor

FixingLookup = Callable[[str, date], float | None]  # an index's fixing on a day

_OVERNIGHT, _QUARTER = Tenor(1, "D"), Tenor(3, "M")
_WEDNESDAY = 2


class Contract(NamedTuple):
    """One period of simple interest or, with no day count, the convention's swap."""

    start: date
    end: date | Tenor  # only a swap ends on a tenor
    day_count: str | None

    def as_swaps(self, today: date, convention: Convention) -> Swaps:
        if self.day_count and isinstance(self.end, date):
            return deposit(today, self.start, self.end, self.day_count)
        return standard_swap(convention, today, self.start, self.end)


class QuotedContract(NamedTuple):
    """A quote, and the contract that it prices."""

    quote: RateQuote
    contract: Contract
    rate: float  # at which the contract is worth nothing
    log_discount: float | None = None  # at its end, where the quote states that outright


def imm_date(day: date, months_later: int = 0) -> date:
    """The third Wednesday of this day's month, or of a later one."""
    year, month = divmod(12 * day.year + day.month - 1 + months_later, 12)
    earliest = date(year, month + 1, 15)
    return earliest + timedelta((_WEDNESDAY - earliest.weekday()) % 7)


def node_date(today: date, convention: Convention, node: date | Tenor) -> date:
    """The date of a discount factor or a zero rate. Its tenor counts from the valuation date."""
    return node if isinstance(node, date) else convention.expiry(today, node)


def quoted_contract(
    today: date, convention: Convention, quote: RateQuote, published: FixingLookup
) -> QuotedContract | None:
    """The quote on its dates under its own curve's convention, or None if it has lapsed."""
    if quote.is_node:
        return _node(today, convention, quote)
    length = quote.end or quote.label.tenor
    with about(f"Rates {quote.name}"):
        contract = _contract(today, convention, quote.kind, quote.start, length, quote.day_count)
    found = QuotedContract(quote, contract, quote.rate - quote.convexity)
    if contract.start >= today:
        return found
    if quote.kind == "future" and convention.term_index is None:
        with about(f"Rates {quote.name} has begun"):
            return _rest_of_future(today, convention, found, published)
    return None


def _node(today: date, convention: Convention, quote: RateQuote) -> QuotedContract | None:
    end = node_date(today, convention, quote.end or quote.label.tenor)
    if end <= today:
        return None
    years = accrual(quote.day_count or "ACT/365F", today, end)
    if quote.compounding == "continuous":
        growth = quote.rate * years
    else:
        period = COMPOUNDINGS[quote.compounding] or years
        if quote.rate * period <= -1:
            raise ZcrError(f"Rates {quote.name}: {quote.rate:.2%} gives no discount factor.")
        growth = math.log1p(quote.rate * period) * years / period if years else 0.0
    simple = math.expm1(growth) / accrual("ACT/365F", today, end)
    return QuotedContract(quote, Contract(today, end, "ACT/365F"), simple, -growth)


@lru_cache(maxsize=4096)
def _contract(
    today: date,
    convention: Convention,
    kind: str,
    start: date | Tenor | None,
    end: date | Tenor,
    day_count: str | None,
) -> Contract:
    days, day_count = convention.days, day_count or convention.float_daycount
    overnight = start is None and end == _OVERNIGHT
    first = days.adjust(today, "following") if overnight else _start(today, convention, start)
    if kind == "par" and end != _OVERNIGHT and not _is_deposit(convention, end):
        return Contract(first, end, None)
    if kind == "future" and end == _QUARTER and not convention.term_index:
        end = imm_date(first, _QUARTER.count)
    last = end if isinstance(end, date) else days.adjust(days.maturity(first, end))
    if last <= first:
        raise ZcrError(f"it ends on {last}, which is not after its start, {first}. Check both.")
    return Contract(first, last, day_count)


def _start(today: date, convention: Convention, start: date | Tenor | None) -> date:
    days, spot = convention.days, convention.spot(today)
    if not isinstance(start, Tenor):
        return start or spot
    if start.unit == "D":
        return days.shift(days.adjust(today, "following"), start.count)
    return days.adjust(days.maturity(spot, start))


def _is_deposit(convention: Convention, length: date | Tenor) -> bool:
    """Whether a par rate of this length is too short to be a swap against a term index."""
    longest = convention.float_frequency.years
    return bool(convention.term_index) and isinstance(length, Tenor) and length.years <= longest


def _rest_of_future(
    today: date, convention: Convention, future: QuotedContract, published: FixingLookup
) -> QuotedContract | None:
    """An overnight future inside its quarter, less the days that have already fixed."""
    day, end, day_count = future.contract
    assert isinstance(end, date) and day_count
    days = convention.days
    if days.adjust(today, "following") >= end:
        return None
    left = 1 + future.rate * accrual(day_count, day, end)
    while day < today:
        rate = published(convention.overnight_index, days.adjust(day, "preceding"))
        following = days.shift(day, 1)
        left /= 1 + (rate or 0.0) * accrual(day_count, day, following)
        day = following
    rest = Contract(day, end, day_count)
    return QuotedContract(future.quote, rest, (left - 1) / accrual(day_count, day, end))
