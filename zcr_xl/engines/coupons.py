"""The coupons of a claim's strips on a block of paths, from the forms that they observe."""

from collections.abc import Iterator

from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.memory import Ledger, Unfolding
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.smoothing import Smoothing
from zcr_xl.trades.structured_legs import Observed, StructuredLeg


class Coupons:
    """One strip whose coupons do not depend on the path before their own period."""

    def __init__(self, structured: StructuredLeg, path_weights: Floats | None = None) -> None:
        self._strip, self._smoothing = structured, Smoothing(structured.smoothing, path_weights)

    def values(self, portfolios: Iterator[Var]) -> Var:
        """Deflated payments, (periods, paths). It reads `StructuredLeg.portfolios` in order."""
        observed = self._strip.read(portfolios)
        return observed.payment * self._strip.rates(observed, self._smoothing)


class AllCoupons:
    """Every strip of a claim. Those that depend on the path are worked out together."""

    def __init__(self, trade: ProjectedTrade) -> None:
        self._structured_legs = trade.structured_legs
        self._alone = {
            structured: Coupons(structured)
            for structured in trade.structured_legs
            if not structured.is_path_dependent
        }
        self._together = [
            structured for structured in trade.structured_legs if structured.is_path_dependent
        ]
        self._unfolding = Unfolding(self._together, trade.memory) if trade.memory else None

    def values(self, portfolios: Iterator[Var]) -> tuple[list[Var], Ledger | None]:
        """Each strip's deflated payments, and the ledger of those that depend on the path."""
        paid: dict[StructuredLeg, Var] = {}
        observed: list[Observed] = []
        for structured in self._structured_legs:
            if structured.is_path_dependent:
                observed.append(structured.read(portfolios))
            else:
                paid[structured] = self._alone[structured].values(portfolios)
        ledger = None
        if self._unfolding:
            values, ledger = self._unfolding.run(observed)
            paid.update(zip(self._together, values, strict=True))
        return [paid[structured] for structured in self._structured_legs], ledger
