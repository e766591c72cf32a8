"""The coupons of structured legs on many paths, from the values of the portfolios they observe."""

from collections.abc import Iterator, Mapping

from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.formula.smoothing import WIDE, Smoothing
from zcr_xl.trades.projection.memory import Ledger, LedgerRunner
from zcr_xl.trades.projection.projected import ProjectedTrade
from zcr_xl.trades.projection.structured_legs import Observed, StructuredLeg


class Coupons:
    """One leg whose coupons do not depend on the path before their own period."""

    def __init__(
        self, leg: StructuredLeg, path_weights: Floats | None = None, widest: float = WIDE
    ) -> None:
        self._leg, self._smoothing = leg, Smoothing(min(leg.smoothing, widest), path_weights)

    def values(self, portfolios: Iterator[Var]) -> Var:
        """Deflated payments, (periods, paths). It reads `StructuredLeg.portfolios` in order."""
        return self.paid(self._leg.read(portfolios))

    def paid(self, observed: Observed) -> Var:
        return observed.payment * self._leg.rates(observed, self._smoothing)


class AllCoupons:
    """Every structured leg of a trade. Those that depend on the path are worked out together.

    `widest` limits the smoothing of the barriers, in standard deviations.
    """

    def __init__(self, trade: ProjectedTrade, widest: float = WIDE) -> None:
        self._legs, memory = trade.structured_legs, trade.memory
        self._alone = {
            leg: Coupons(leg, widest=widest) for leg in self._legs if not leg.is_path_dependent
        }
        self._together = [leg for leg in self._legs if leg.is_path_dependent]
        self._ledger_runner = LedgerRunner(self._together, memory, widest) if memory else None

    def values(self, portfolios: Iterator[Var]) -> tuple[list[Var], Ledger | None]:
        """Each leg's deflated payments, and the ledger of those that depend on the path."""
        return self.paid({leg: leg.read(portfolios) for leg in self._legs})

    def paid(self, observed: Mapping[StructuredLeg, Observed]) -> tuple[list[Var], Ledger | None]:
        paid = {leg: coupons.paid(observed[leg]) for leg, coupons in self._alone.items()}
        ledger = None
        if self._ledger_runner:
            values, ledger = self._ledger_runner.run([observed[leg] for leg in self._together])
            paid.update(zip(self._together, values, strict=True))
        return [paid[leg] for leg in self._legs], ledger
