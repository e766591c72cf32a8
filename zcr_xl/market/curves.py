"""A day's curves: overnight quotes discount, and each tenor of the index projects off its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, partial

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market.bootstrap import bootstrap, strange_forwards
from zcr_xl.market.contracts import FixingLookup, QuotedContract, quoted_contract
from zcr_xl.market.conventions import Convention
from zcr_xl.market.dates import day_at, times_of
from zcr_xl.market.flows import Curve
from zcr_xl.market.quotes import Fixing, RateQuote, check_labels, in_order
from zcr_xl.market.tenor import Tenor
from zcr_xl.numerics.arrays import Floats

_ByDay = dict[tuple[str, date], float]
_LONG_FUTURE = 2.5  # years to its end, past which convexity is worth a basis point or more


@dataclass(frozen=True)
class Curves:
    """A day's rates market. Two are equal when their inputs are."""

    today: date
    convention: Convention
    quotes: tuple[RateQuote, ...]
    fixings: tuple[Fixing, ...]
    discounting: Curve = field(compare=False)
    projecting: Curve = field(compare=False)
    warnings: tuple[str, ...] = field(compare=False)
    # The curves of other tenors of the term index, by its name, such as EURIBOR3M.
    others: Mapping[str, Curve] = field(compare=False, default_factory=dict)

    def discount(self, day: date) -> float:
        return self._read(self.discounting, day)

    def projection(self, day: date) -> float:
        return self._read(self.projecting, day)

    def _read(self, curve: Curve, day: date) -> float:
        times = times_of(self.today, [day])
        if not 0 <= times[0] <= limits.HORIZON_YEARS + 1:
            raise ZcrError(
                f"The date {day} is off the curve. Give one from the valuation date, "
                f"{self.today}, to {limits.HORIZON_YEARS} years after it."
            )
        return float(curve(times)[0])

    def source(self, family: str, tenor: Tenor | None) -> tuple[Curve, str]:
        """The curve that projects an index of this family and tenor, and the index's day count."""
        convention = self.convention
        if convention.term_index and family == convention.overnight_index:
            return self.discounting, convention.ois_daycount
        return self.others.get(
            f"{family}{_months(tenor)}", self.projecting
        ), convention.float_daycount

    def has_own_curve(self, family: str, tenor: Tenor | None) -> bool:
        """Whether this index is quoted, and does not merely borrow the curve of another."""
        quoted, name = {quote.curve for quote in self.quotes}, f"{family}{_months(tenor)}"
        if family == self.convention.overnight_index:
            return "ois" in quoted or not self.convention.term_index
        return name in self.others or (name == self.convention.index and "swap" in quoted)

    def nodes(self) -> dict[str, dict[date, float]]:
        """Each curve's discount factors at its pillars. Given as quotes, they rebuild it."""
        named = {"swap": self.projecting, "ois": self.discounting, **self.others}
        return {
            name: {
                day_at(self.today, time): self._read(curve, day_at(self.today, time))
                for time in curve.times[1:]
            }
            for name, curve in named.items()
            if any(quote.curve == name for quote in self.quotes)
        }

    def fixing(self, index: str, day: date) -> float | None:
        """The published rate, or None if it is still to be forecast."""
        return _published(self.today, lambda: self._fixings, index, day)

    @cached_property
    def _fixings(self) -> _ByDay:
        return _by_day(self.fixings)

    def shifted(self, shifts: Floats) -> "Curves":
        """The curves solved again with each quote moved."""
        moved = zip(self.quotes, shifts.tolist(), strict=True)
        quotes = tuple(replace(quote, rate=quote.rate + shift) for quote, shift in moved)
        return _solve_all(self.today, self.convention, quotes, self.fixings)


def _months(tenor: Tenor | None) -> str:
    """A tenor as the name of an index spells it: 12M, never 1Y."""
    return "" if tenor is None else f"{tenor.count}{tenor.unit}"


def _by_day(fixings: Sequence[Fixing]) -> _ByDay:
    seen: _ByDay = {}
    for fixing in fixings:
        if (first := seen.setdefault((fixing.index, fixing.day), fixing.rate)) != fixing.rate:
            raise ZcrError(
                f"Fixings: {fixing.index} on {fixing.day} is given as both {first:.4%} and "
                f"{fixing.rate:.4%}. Keep one."
            )
    return seen


def _published(today: date, rates: Callable[[], _ByDay], index: str, day: date) -> float | None:
    if day > today:
        return None
    rate = rates().get((index, day))
    if rate is None and day < today:
        raise ZcrError(f"The fixing of {index} on {day} is missing. Add it to the Fixings table.")
    return rate


def build_curves(
    valuation_date: date,
    convention: Convention,
    quotes: tuple[RateQuote, ...],
    fixings: tuple[Fixing, ...] = (),
) -> Curves:
    """Solve the curves. One column of rates alone both projects and discounts."""
    if not quotes:
        raise ZcrError("Rates: no rate is given. Fill in the swap or the ois column.")
    for name in dict.fromkeys(quote.curve for quote in quotes):
        undated = [quote for quote in quotes if quote.curve == name and quote.end is None]
        limit = limits.CURVE_NODES if all(q.is_node for q in undated) else limits.RATE_QUOTES
        check_labels(f"Rates {name}", [q.label for q in undated if q.start is None], limit)
    _by_day(fixings)
    return _solve_all(valuation_date, convention, in_order(quotes), fixings)


def _solve_all(
    today: date, convention: Convention, quotes: tuple[RateQuote, ...], fixings: tuple[Fixing, ...]
) -> Curves:
    """Solves the ois curve first, and then the others. The first to be solved discounts all."""
    names = dict.fromkeys(quote.curve for quote in quotes)
    if not names.keys() & {"swap", "ois"}:
        other = convention.for_curve(quotes[0].curve)
        raise ZcrError(
            f"Rates: {other.index} is quoted, but {convention.index}, the index of "
            f"{convention.name}, is not. Add a swap column, or set "
            f"float_frequency={_months(other.float_frequency)}."
        )
    published = partial(_published, today, cache(partial(_by_day, fixings)))
    warnings = list(dict.fromkeys(quote.warning for quote in quotes if quote.warning))
    curves: dict[str, Curve] = {}
    for name in sorted(names, key=lambda name: name != "ois"):
        own = convention.for_curve(name)
        live = _live_contracts(
            today, own, [q for q in quotes if q.curve == name], published, warnings
        )
        built = bootstrap(today, own, live, next(iter(curves.values()), None))
        curves[name], used = built.curve, [each.quote for each in live]
        warnings += strange_forwards(built, used) + _forward_rate_warnings(own, used)
    if "swap" not in curves and convention.term_index:
        warnings.append(f"Rates has no swap column, so {convention.index} is projected at OIS.")
    discounting = next(iter(curves.values()))
    curves.pop("ois", None)
    projecting = curves.pop("swap", discounting)
    return Curves(
        today, convention, quotes, fixings, discounting, projecting, tuple(warnings), curves
    )


def _live_contracts(
    today: date,
    convention: Convention,
    quotes: list[RateQuote],
    published: FixingLookup,
    warnings: list[str],
) -> tuple[QuotedContract, ...]:
    """A dated quote lapses as the valuation date passes it, as it does in a P&L explain."""
    found = [quoted_contract(today, convention, quote, published) for quote in quotes]
    lapsed = [quote.name for quote, each in zip(quotes, found, strict=True) if each is None]
    if len(lapsed) == len(quotes):
        raise ZcrError(
            f"Rates {lapsed[-1]}: it has begun or ended by {today}, as has every quote of its "
            "curve. Check the dates, and valuation_date."
        )
    if lapsed:
        more = f", and {len(lapsed) - 1} more," if len(lapsed) > 1 else ""
        warnings.append(f"Rates {lapsed[0]}{more} had begun or ended by {today}: not used.")
    return tuple(each for each in found if each)


def _forward_rate_warnings(convention: Convention, quotes: list[RateQuote]) -> list[str]:
    """Forward rates that are used as they are given, but may not be what the curve needs."""
    warnings = []
    futures = [quote for quote in quotes if quote.kind == "future"]
    if bare := [q for q in futures if not q.convexity and q.label.tenor.years > _LONG_FUTURE]:
        warnings.append(
            f"Rates {bare[0].name}: a future this long has no convexity, so its forward rate is "
            "too high. Give a convexity column."
        )
    for quote in quotes if convention.term_index else ():
        if (length := quote.index_tenor) not in (None, convention.float_frequency):
            warnings.append(
                f"Rates {quote.name}: a {length} rate is on the curve of {convention.index}, as "
                "if there were no basis. Give that tenor a curve of its own."
            )
            break
    return warnings
