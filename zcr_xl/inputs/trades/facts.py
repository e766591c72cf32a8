"""The facts of a trade, against which the columns that are not terms are checked."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from zcr_xl.errors import ZcrError
from zcr_xl.market.curves import Curves
from zcr_xl.trades.dated import DatedTrade, Leg
from zcr_xl.trades.formula.nodes import indices, is_cap_or_floor, walk
from zcr_xl.trades.formula.parser import parse_coupon, parse_ending
from zcr_xl.trades.resolve import resolve
from zcr_xl.trades.term_sheet import TermSheet

CurveSource = Callable[[], Curves]  # called only if a column needs the convention or the dates

_POINT = re.compile(r"until[^;]*")


class Undecided(Exception):
    """The answer needs a market that is not yet known, or the dates of a trade that has none."""


@dataclass(frozen=True)
class TradeFacts:
    """What would be priced. A fact that needs the curves raises `Undecided` if there are none."""

    terms: TermSheet
    market: CurveSource | None

    @cached_property
    def curves(self) -> Curves:
        if self.market is None:
            raise Undecided
        return self.market()

    @cached_property
    def dated(self) -> DatedTrade:
        curves = self.curves
        try:
            return resolve(self.terms, curves)
        except ZcrError:  # pricing will say why
            raise Undecided from None

    @cached_property
    def text(self) -> str:
        """All its formulas, in lower case, with no spaces and no points of steps."""
        formulas = (self.terms.pay, self.terms.receive, self.terms.ends_when)
        return _POINT.sub("", ";".join(filter(None, formulas)).lower()).replace(" ", "")

    @cached_property
    def _indices(self) -> dict[str, set[str]]:
        sides = {"pay": self.terms.pay, "receive": self.terms.receive}
        return {
            side: {str(i) for formula in parse_coupon(text).values for i in indices(formula)}
            for side, text in sides.items()
            if text
        }

    @property
    def indices(self) -> set[str]:
        return {name for names in self._indices.values() for name in names}

    @cached_property
    def has_cap_or_floor(self) -> bool:
        terms = self.terms
        formulas = [parse_ending(terms.ends_when)] if terms.ends_when else []
        for text in filter(None, (terms.pay, terms.receive)):
            formulas += parse_coupon(text).values
        return any(is_cap_or_floor(node) for formula in formulas for node in walk(formula))

    @property
    def is_overnight(self) -> bool:
        return any(name.isalpha() for name in self.indices)

    @property
    def fixed_side(self) -> str | None:
        """The side that is fixed against a floating one, if the trade is such a swap."""
        fixed = [side for side, names in self._indices.items() if not names]
        return fixed[0] if len(fixed) == 1 < len(self._indices) else None

    @property
    def enters(self) -> bool:
        return self.terms.option in ("enter", "straddle")

    def legs(self, floating: bool) -> list[Leg]:
        return [leg for leg in self.dated.legs if bool(indices(leg.formula)) == floating]

    @cached_property
    def days(self) -> set[date]:
        """Every date on which something begins, fixes, ends, is paid or is decided."""
        trade, convention = self.dated, self.curves.convention
        periods = [period for leg in trade.legs for period in leg.periods]
        days = {day for p in periods for day in (p.start, p.end, p.payment)}
        days |= {convention.days.shift(p.start, -convention.spot_lag) for p in periods}
        return days | {day for each in trade.exercises for day in (each.notice, each.start)}

    def is_on(self, day: date, days: set[date]) -> bool:
        """Whether the day is one of these, as it stands or rolled over a holiday."""
        return bool({day, self.curves.convention.days.adjust(day)} & days)
