"""What both peers share: their curves, and the link from the matrix to 19 co-terminal vols.

ORE contains its own copy of QuantLib, so `ql` is either library.
"""

from bisect import bisect_right
from typing import Any

from benchmarks.markets import Market

EXERCISES = 19  # every six months, from 6M to 9.5Y, into a swap that ends at 10Y
NOTIONAL, STRIKE, REVERSION = 10_000.0, 0.02281, 0.03  # the paper's Bermudan payer
BUMP = 0.001  # of a lognormal vol

Weights = list[tuple[int, int, float]]  # row, column and share of the cells behind one vol

_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}


class PeerCurves:
    """Bootstrapped USD curves. They are built once, and solve again when their quotes are set."""

    def __init__(self, ql: Any, market: Market) -> None:
        self.today = ql.DateParser.parseISO(market.settings["valuation_date"])
        ql.Settings.instance().evaluationDate = self.today
        self._ql, self._quotes = ql, dict[tuple[int, int], Any]()
        self.discount = ql.RelinkableYieldTermStructureHandle()
        self.projection = ql.RelinkableYieldTermStructureHandle()
        self.is_overnight = market.settings["convention"] == "USD-SOFR"
        holidays = ql.UnitedStates.SOFR if self.is_overnight else ql.UnitedStates.GovernmentBond
        self.calendar = ql.UnitedStates(holidays)
        terms = (ql.USDCurrency(), self.calendar)
        self._overnight = ql.OvernightIndex("ON", 0, *terms, ql.Actual360(), self.discount)
        # A one-year term rate stands for compounded SOFR. It has the same forward, and QuantLib
        # calibrates to it over ten times faster than to daily fixings.
        tenor, curve = ("1Y", self.discount) if self.is_overnight else ("3M", self.projection)
        rules = (ql.ModifiedFollowing, False, ql.Actual360(), curve)
        self.index = ql.IborIndex("Term", ql.Period(tenor), 2, *terms, *rules)
        header = market.rates[0]
        self.discount.linkTo(self._curve(market, header.index("ois"), self._ois))
        if not self.is_overnight:
            self.projection.linkTo(self._curve(market, header.index("swap"), self._swap))
        self.set(market)

    def set(self, market: Market) -> None:
        scale = market.scale("rate_unit")
        for (row, column), quote in self._quotes.items():
            quote.setValue(scale * float(market.rates[row][column] or 0.0))

    def _curve(self, market: Market, column: int, helper: Any) -> Any:
        ql, helpers = self._ql, []
        for row, cells in enumerate(market.rates):
            if isinstance(cells[column], float):
                quote = self._quotes[row, column] = ql.SimpleQuote(0.0)
                helpers.append(helper(ql.Period(cells[0]), ql.QuoteHandle(quote)))
        curve = ql.PiecewiseLogLinearDiscount(self.today, helpers, ql.Actual365Fixed())
        curve.enableExtrapolation()
        return curve

    def _ois(self, tenor: Any, quote: Any) -> Any:
        ql = self._ql
        lag = 0 if tenor == ql.Period("1D") else 2
        telescopic = True  # the same rate as daily compounding, and far quicker
        return ql.OISRateHelper(
            lag, tenor, quote, self._overnight, ql.YieldTermStructureHandle(), telescopic
        )

    def _swap(self, tenor: Any, quote: Any) -> Any:
        ql = self._ql
        if tenor == self.index.tenor():
            return ql.DepositRateHelper(quote, self.index)
        fixed = (ql.Semiannual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis))
        spot = (ql.QuoteHandle(), ql.Period("0D"), self.discount)
        return ql.SwapRateHelper(quote, tenor, self.calendar, *fixed, self.index, *spot)


def weights(market: Market) -> list[Weights]:
    """Bilinear interpolation from the matrix to each co-terminal, flat beyond its edges."""
    expiries, tenors = [row[0] for row in market.vols[1:]], market.vols[0][1:]
    return [
        [
            (row, column, a * b)
            for row, a in _shares(expiries, (k + 1) / 2)
            for column, b in _shares(tenors, (EXERCISES - k) / 2)
        ]
        for k in range(EXERCISES)
    ]


def _shares(labels: list[Any], years: float) -> list[tuple[int, float]]:
    points = [int(label[:-1]) * _YEARS[label[-1]] for label in labels]
    left = min(max(bisect_right(points, years) - 1, 0), len(points) - 2)
    share = min(max((years - points[left]) / (points[left + 1] - points[left]), 0.0), 1.0)
    return [(left, 1 - share), (left + 1, share)]


def vols_of(market: Market, links: list[Weights]) -> list[float]:
    scale = market.scale("vol_unit")
    return [
        scale * sum(share * float(market.vols[i + 1][j + 1] or 0.0) for i, j, share in cells)
        for cells in links
    ]


def to_grid(market: Market, links: list[Weights], changes: list[float]) -> list[list[float]]:
    """The chain rule: from the PV's change for each bump to vega per vol point in each cell."""
    grid = [[0.0] * (len(row) - 1) for row in market.vols[1:]]
    for cells, change in zip(links, changes, strict=True):
        for row, column, share in cells:
            grid[row][column] += share * change * 0.01 / BUMP
    return grid
