"""A move of the market, and its effect on the PV as a scenario or as a P&L explain."""

from dataclasses import dataclass

from zcr_xl.measures.sensitivities import Buckets


@dataclass(frozen=True)
class Shift:
    """A move of the quotes, as decimals. One number is parallel; else one for each quote.

    Rates follow `Curves.quotes`. Vols follow `VolMatrix.quoted` and are of the quoted type; only
    a parallel shift moves the caps too.
    """

    name: str
    size: float | tuple[float, ...]
    skew: float = 0.0  # a shift of vols may also move the smile, as in `SmileRisk`
    wings: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """One full revaluation. Where it cannot be made, `error` says why and the numbers are None."""

    rate_shift: str
    vol_shift: str
    pv: float | None
    change: float | None
    error: str | None
    warnings: tuple[str, ...]  # such as a fit that is no longer exact


@dataclass(frozen=True, eq=False)
class Explain:
    """pv_after - pv_before = time - cash_paid + rates + smile + vols.net + rest."""

    id: str
    pv_before: float
    pv_after: float
    time: float  # the passing of time on unchanged quotes, with the cash counted in
    cash_paid: float  # net coupons paid to us between the two dates
    rates: float
    vols: Buckets
    rest: float
    warnings: tuple[str, ...]
    smile: float | None = None  # None where neither market has one

    def __add__(self, other: "Explain") -> "Explain":
        return Explain(
            "Total",
            self.pv_before + other.pv_before,
            self.pv_after + other.pv_after,
            self.time + other.time,
            self.cash_paid + other.cash_paid,
            self.rates + other.rates,
            self.vols + other.vols,
            self.rest + other.rest,
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            None if self.smile is None else self.smile + (other.smile or 0.0),
        )
