"""The coupons of structured legs on many paths, from the values of the portfolios they observe."""

from collections.abc import Iterator

from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.tape import Var
from zcr_xl.trades.memory import Ledger, LedgerRunner
from zcr_xl.trades.projected import ProjectedTrade
from zcr_xl.trades.smoothing import Smoothing
from zcr_xl.trades.structured_legs import Observed, StructuredLeg


class Coupons:
    """One leg whose coupons do not depend on the path before their own period."""

    def __init__(self, leg: StructuredLeg, path_weights: Floats | None = None) -> None:
        self._leg, self._smoothing = leg, Smoothing(leg.smoothing, path_weights)

    def values(self, portfolios: Iterator[Var]) -> Var:
        """Deflated payments, (periods, paths). It reads `StructuredLeg.portfolios` in order."""
        observed = self._leg.read(portfolios)
        return observed.payment * self._leg.rates(observed, self._smoothing)


class AllCoupons:
    """Every structured leg of a trade. Those that depend on the path are worked out together."""

    def __init__(self, trade: ProjectedTrade) -> None:
        self._legs = trade.structured_legs
        self._alone = {leg: Coupons(leg) for leg in self._legs if not leg.is_path_dependent}
        self._together = [leg for leg in self._legs if leg.is_path_dependent]
        self._ledger_runner = LedgerRunner(self._together, trade.memory) if trade.memory else None

    def values(self, portfolios: Iterator[Var]) -> tuple[list[Var], Ledger | None]:
        """Each leg's deflated payments, and the ledger of those that depend on the path."""
        paid: dict[StructuredLeg, Var] = {}
        observed: list[Observed] = []
        for leg in self._legs:
            if leg.is_path_dependent:
                observed.append(leg.read(portfolios))
            else:
                paid[leg] = self._alone[leg].values(portfolios)
        ledger = None
        if self._ledger_runner:
            values, ledger = self._ledger_runner.run(observed)
            paid.update(zip(self._together, values, strict=True))
        return [paid[leg] for leg in self._legs], ledger
