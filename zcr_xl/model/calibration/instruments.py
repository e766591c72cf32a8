"""The quoted swaptions and caps as options on bonds, with their market prices."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import groupby, pairwise

import numpy as np

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.market import black
from zcr_xl.market.conventions import Convention
from zcr_xl.market.curves import Curves
from zcr_xl.market.dates import times_of
from zcr_xl.market.flows import Flows, Swaps, deposit, standard_swaps
from zcr_xl.market.quotes import CapQuote, VolMatrix, VolType
from zcr_xl.market.swaps import check_horizon, forwards_and_annuities
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.closed_form.europeans import Options
from zcr_xl.numerics.arrays import Floats, Ints

_OVERNIGHT_CAPLET = Tenor.of("3M")


@lru_cache(maxsize=16)
def swaption_dates(
    convention: Convention, today: date, cells: tuple[tuple[Tenor, Tenor], ...]
) -> tuple[Floats, Swaps]:
    """The expiry times and the swaps of (expiry, tenor) pairs."""
    days = {expiry: convention.expiry(today, expiry) for expiry in {cell[0] for cell in cells}}
    starts = {expiry: convention.spot(day) for expiry, day in days.items()}
    swaps = [
        standard_swaps(convention, today, starts[expiry], [tenor for _, tenor in row])
        for expiry, row in groupby(cells, key=lambda cell: cell[0])
    ]
    return times_of(today, [days[expiry] for expiry, _ in cells]), Swaps.join(swaps)


def caplet_tenor(convention: Convention) -> Tenor:
    return convention.float_frequency if convention.term_index else _OVERNIGHT_CAPLET


@lru_cache(maxsize=256)
def _caplet_dates(
    convention: Convention, today: date, maturity: Tenor
) -> tuple[Floats, Floats, Swaps]:
    """Expiries, the times for Black's formula, and the periods. The first period is left out.

    An overnight rate is set in arrears, and a third of its period counts (Lyashenko and Mercurio).
    """
    days, spot = convention.days, convention.spot(today)
    bounds = days.schedule(spot, days.maturity(spot, maturity), caplet_tenor(convention))[1:]
    if len(bounds) < 2:
        raise ZcrError(
            f"Caps {maturity}: it has no caplet after the first period. "
            f"Give a maturity of at least {caplet_tenor(convention) * 2}."
        )
    day_count, lag = convention.float_daycount, convention.payment_lag
    swaps = Swaps.join(
        [deposit(today, a, b, day_count, days.shift(b, lag)) for a, b in pairwise(bounds)]
    )
    if convention.term_index is None:
        return swaps.float_end, (2 * swaps.float_start + swaps.float_end) / 3, swaps
    fixings = times_of(today, [days.shift(day, -convention.spot_lag) for day in bounds[:-1]])
    return fixings, fixings, swaps


def payer_options(curves: Curves, expiry: Floats, swaps: Swaps, strikes: Floats) -> Options:
    floating = swaps.floating(curves.discounting, curves.projecting)
    return Options(
        expiry, Flows.join([floating, swaps.annuity(curves.discounting).scaled(-strikes)])
    )


@dataclass(frozen=True, eq=False)
class Instruments:
    """The quoted swaptions row by row, then the caps. A cap is several options."""

    curves: Curves
    names: tuple[str, ...]
    swaptions: int
    vol_type: VolType
    vols: Floats
    stated_strikes: Floats  # NaN is at the money
    swaps: Swaps  # one for each option, like the fields and properties below
    quote: Ints  # the option's instrument
    expiry: Floats
    time: Floats  # for Black's formula

    @classmethod
    def of(cls, curves: Curves, matrix: VolMatrix, caps: tuple[CapQuote, ...]) -> "Instruments":
        convention, today = curves.convention, curves.today
        cells = matrix.cells
        names = [f"Vols {matrix.cell_name(i, j)}" for i, j, _ in matrix.quoted]
        reach = [expiry.years + tenor.years for expiry, tenor in cells]
        check_horizon(curves, names[int(np.argmax(reach))], max(reach))
        if len(caps) > limits.CAP_QUOTES:
            raise ZcrError(f"Caps: {len(caps)} are given. Keep at most {limits.CAP_QUOTES}.")
        expiry, swaptions = swaption_dates(convention, today, cells)
        parts = [(expiry, expiry, swaptions)]
        parts += [_caplet_dates(convention, today, cap.maturity.tenor) for cap in caps]
        expiries, times, batches = zip(*parts, strict=True)
        swaps = Swaps.join(batches)
        counts = [1] * len(cells) + [batch.count for batch in batches[1:]]
        quote = np.repeat(np.arange(len(counts)), counts)
        stated = [np.nan if cap.strike is None else cap.strike for cap in caps]
        return cls(
            curves=curves,
            names=(*names, *(f"Caps, {cap.name}" for cap in caps)),
            swaptions=len(cells),
            vol_type=matrix.vol_type,
            vols=np.array([vol for *_, vol in matrix.quoted] + [cap.vol for cap in caps]),
            stated_strikes=np.append(np.full(len(cells), np.nan), stated),
            swaps=swaps,
            quote=quote,
            expiry=np.concatenate(expiries),
            time=np.concatenate(times),
        )

    @cached_property
    def _forward_and_annuity(self) -> tuple[Floats, Floats]:
        return forwards_and_annuities(self.curves, self.swaps)

    @property
    def forward(self) -> Floats:
        return self._forward_and_annuity[0]

    @property
    def annuity(self) -> Floats:
        return self._forward_and_annuity[1]

    @cached_property
    def strike(self) -> Floats:
        atm = self.total(self.forward * self.annuity) / self.total(self.annuity)
        return np.where(np.isnan(self.stated_strikes), atm, self.stated_strikes)[self.quote]

    @cached_property
    def options(self) -> Options:
        return payer_options(self.curves, self.expiry, self.swaps, self.strike)

    def total(self, by_option: Floats) -> Floats:
        """Sum along the first axis, from options to instruments."""
        if len(self.quote) == self.swaptions:
            return by_option
        return np.add.reduceat(by_option, np.unique(self.quote, return_index=True)[1])

    def black(self, vol_type: VolType, vols: Floats) -> tuple[Floats, Floats]:
        """Each instrument's price and vega at these vols, on one unit of notional."""
        price, vega = black.call(vol_type, self.forward, self.strike, vols[self.quote], self.time)
        return self.total(self.annuity * price), self.total(self.annuity * vega)

    def check_positive(self, vol_type: VolType, remedy: str) -> None:
        """Refuse forwards and strikes at which this type of vol has no meaning."""
        if vol_type.name == "normal":
            return
        for what, rates in (("forward", self.forward), ("strike", self.strike)):
            for bad in np.flatnonzero(rates + vol_type.shift <= 0):
                raise ZcrError(
                    f"{self.names[self.quote[bad]]}: the {what} is {rates[bad]:.2%}, so a "
                    f"{vol_type} vol has no price. {remedy}"
                )

    def implied(self, vol_type: VolType, prices: Floats) -> Floats:
        """The vols of this type that give these prices; NaN where there is none."""
        n = self.swaptions
        atm = black.atm_vol(
            vol_type, self.forward[:n], prices[:n] / self.annuity[:n], self.time[:n]
        )
        if n == len(prices):
            return atm
        low, high = np.full(len(prices), 1e-7), np.full(len(prices), 20.0)
        for _ in range(55):
            middle = np.sqrt(low * high)
            above = self.black(vol_type, middle)[0] > prices
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.concatenate([atm, np.where(high < 20.0, high, np.nan)[n:]])


def mesh_points(
    curves: Curves, matrix: VolMatrix, caps: tuple[CapQuote, ...], instruments: Instruments
) -> tuple[list[float], list[float]]:
    """The expiries and the tenors, in years, that the mesh must resolve."""
    last = np.append(np.diff(instruments.quote) > 0, True)
    expiries = np.unique(instruments.options.expiry[last]).tolist()
    tenors = {tenor.years for _, tenor in matrix.cells}
    if caps:
        tenors.add(caplet_tenor(curves.convention).years)
    return expiries, sorted(tenors)
