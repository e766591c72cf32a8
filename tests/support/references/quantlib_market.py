"""QuantLib's own curves and swaps, from market practice as written here, not from our presets."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import QuantLib as ql

from zcr_xl.market.quotes import Fixing, Label, RateQuote

A360, A365 = ql.Actual360(), ql.Actual365Fixed()
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
ROLL = ql.ModifiedFollowing
_US_BONDS = ql.UnitedStates(ql.UnitedStates.GovernmentBond)


@dataclass(frozen=True)
class Practice:
    """Calendars and day counts of overnight swaps are those of QuantLib's own index."""

    overnight: object  # makes the index from a curve
    spot_lag: int
    ois_lag: int  # of payments
    index: str  # as a formula names it
    term: tuple | None = None  # tenor and day count of the index, then of the fixed leg
    end_of_month: bool = True


# The paper's market, as in quantlib_usd_2015.json.
_FED_FUNDS = partial(ql.OvernightIndex, "FF", 0, ql.USDCurrency(), _US_BONDS, A360)
PRACTICE = {
    "USD-SOFR": Practice(ql.Sofr, 2, 2, "SOFR"),
    "EUR-ESTR": Practice(ql.Estr, 2, 1, "ESTR"),
    "GBP-SONIA": Practice(ql.Sonia, 0, 0, "SONIA"),
    "CHF-SARON": Practice(ql.Saron, 2, 2, "SARON"),
    "JPY-TONA": Practice(ql.Tonar, 2, 2, "TONA"),
    "USD-LIBOR-3M": Practice(_FED_FUNDS, 2, 0, "LIBOR3M", ("3M", A360, "6M", BOND_BASIS), False),
    "EUR-EURIBOR-6M": Practice(ql.Estr, 2, 1, "EURIBOR6M", ("6M", A360, "1Y", BOND_BASIS)),
    "GBP-LIBOR-6M": Practice(ql.Sonia, 0, 0, "LIBOR6M", ("6M", A365, "6M", A365)),
    "CHF-LIBOR-6M": Practice(ql.Saron, 2, 2, "LIBOR6M", ("6M", A360, "1Y", BOND_BASIS)),
    "JPY-LIBOR-6M": Practice(ql.Tonar, 2, 2, "LIBOR6M", ("6M", A360, "6M", A365)),
}
_OIS = {"1D": -0.3, "1W": -0.28, "3M": -0.1, "1Y": 0.6, "18M": 1.1, "2Y": 1.5, "5Y": 2.6}
_OIS |= {"10Y": 3.1, "30Y": 2.8}
_SWAPS = {"1Y": 0.8, "18M": 1.35, "3Y": 2.2, "7Y": 3.1, "12Y": 3.4, "30Y": 3.0}


def to_ql(day: date):
    return ql.Date(day.day, day.month, day.year)


def illustrative_quotes(name: str) -> tuple[RateQuote, ...]:
    """A steep, humped curve that starts below zero."""
    term = PRACTICE[name].term
    columns = {"ois": _OIS, "swap": {term[0]: 0.2} | _SWAPS if term else {}}
    return tuple(
        RateQuote(column, Label.of(tenor), rate / 100)
        for column, rates in columns.items()
        for tenor, rate in rates.items()
    )


class QuantLibMarket:
    """Making one sets QuantLib's global date and fixings, so use only the latest."""

    def __init__(self, name: str, today: date, quotes: tuple[RateQuote, ...]) -> None:
        ql.IndexManager.instance().clearHistories()
        ql.Settings.instance().evaluationDate = self.today = to_ql(today)
        self.practice = practice = PRACTICE[name]
        self.discount = self.projection = ql.RelinkableYieldTermStructureHandle()
        self.index = self.overnight = overnight = practice.overnight(self.discount)
        self.calendar, self.lag = overnight.fixingCalendar(), practice.ois_lag
        self.float_tenor, self.float_count, self.fixed_tenor, self.fixed_count = practice.term or (
            ("1Y", overnight.dayCounter()) * 2
        )
        self._curves = []
        self.quotes = {quote: ql.SimpleQuote(quote.rate) for quote in quotes}
        self.discount.linkTo(self._bootstrap("ois", self._ois_helper))
        if practice.term:
            self.projection, self.lag = ql.RelinkableYieldTermStructureHandle(), 0
            self.index = self.term_index(self.float_tenor)
            self.projection.linkTo(self._bootstrap("swap", self._swap_helper))

    def term_index(self, tenor: str):
        dating = (self.calendar, ROLL, self.practice.end_of_month, self.float_count)
        lag, currency = self.practice.spot_lag, self.overnight.currency()
        return ql.IborIndex("Term", ql.Period(tenor), lag, currency, *dating, self.projection)

    def _bootstrap(self, column: str, helper):
        helpers = [
            helper(ql.Period(quote.label.text), ql.QuoteHandle(value))
            for quote, value in self.quotes.items()
            if quote.curve == column
        ]
        curve = ql.PiecewiseLogLinearDiscount(self.today, helpers, A365)
        curve.enableExtrapolation()
        self._curves.append(curve)
        return curve

    def _ois_helper(self, tenor, quote):
        if tenor == ql.Period("1D"):
            return ql.DepositRateHelper(quote, self.overnight)
        return ql.OISRateHelper(
            self._days_to_spot(),
            tenor,
            quote,
            self.overnight,
            telescopicValueDates=True,
            paymentLag=self.practice.ois_lag,
            endOfMonth=self._rolls_on_month_ends(self.spot(self.today)),
        )

    def _swap_helper(self, tenor, quote):
        if tenor == self.index.tenor():
            return ql.DepositRateHelper(quote, self.calendar.adjust(self.today), self.index)
        fixed = (ql.Period(self.fixed_tenor).frequency(), ROLL, self.fixed_count)
        plain = (ql.QuoteHandle(), ql.Period("0D"))  # no spread, and no forward start
        start = (self.discount, self._days_to_spot(), ql.Pillar.LastRelevantDate, ql.Date())
        month_ends = self._rolls_on_month_ends(self.spot(self.today))
        return ql.SwapRateHelper(
            quote, tenor, self.calendar, *fixed, self.index, *plain, *start, month_ends
        )

    def _days_to_spot(self) -> int:
        """From a holiday we count from the next business day, so that spot has not fixed already.

        QuantLib counts from the holiday itself, so it is told to wait one more day.
        """
        lag = self.practice.spot_lag
        return lag + (lag > 0 and self.calendar.isHoliday(self.today))

    def _rolls_on_month_ends(self, start) -> bool:
        return self.practice.end_of_month and self.calendar.isEndOfMonth(start)

    def spot(self, day):
        return self.calendar.advance(self.calendar.adjust(day), self.practice.spot_lag, ql.Days)

    def start_after(self, expiry: str):
        return self.spot(self.calendar.advance(self.today, ql.Period(expiry), ROLL))

    def schedule(self, start, end, every: str, stub: str = "short_first"):
        """`end` is a date, or a tenor as text."""
        month_ends = self._rolls_on_month_ends(start)
        if isinstance(end, str):
            end = start + ql.Period(end)
            end = self.calendar.endOfMonth(end) if month_ends else end
        rule = ql.DateGeneration.Forward if stub.endswith("last") else ql.DateGeneration.Backward
        dates = list(
            ql.Schedule(start, end, ql.Period(every), self.calendar, ROLL, ROLL, rule, month_ends)
        )
        if stub.startswith("long"):
            del dates[-2 if stub.endswith("last") else 1]
        return ql.Schedule(dates, self.calendar)

    def legs(self, start, end, rate, *, spread=0.0, yearly=(1.0,), stub="short_first"):
        """The fixed and the floating leg. `yearly` has a notional for each year."""
        fixed, floating = (
            self.schedule(start, end, every, stub) for every in (self.fixed_tenor, self.float_tenor)
        )

        def notionals(every: str) -> list[float]:
            return [amount for amount in yearly for _ in range(ql.Period(every).frequency())]

        paid = {"paymentLag": self.lag, "paymentCalendar": self.calendar}
        amounts = notionals(self.fixed_tenor)[: len(fixed) - 1]
        fixed_leg = ql.FixedRateLeg(fixed, self.fixed_count, amounts, [rate], **paid)
        make = ql.IborLeg if self.practice.term else ql.OvernightLeg
        amounts = notionals(self.float_tenor)[: len(floating) - 1]
        return fixed_leg, make(amounts, floating, self.index, spreads=[spread], **paid)

    def value(self, leg) -> float:
        return ql.CashFlows.npv(leg, self.discount, False, self.today, self.today)

    def payer(self, *terms, **options) -> float:
        fixed, floating = self.legs(*terms, **options)
        return self.value(floating) - self.value(fixed)

    def par_rate(self, start, tenor: str) -> float:
        annuity, floating = map(self.value, self.legs(start, tenor, 1.0))
        return floating / annuity

    def hold_curves(self) -> None:
        """QuantLib would put today's fixing into its curve's swaps. Our curves ignore fixings."""
        for curve in self._curves:
            curve.discount(1.0)
            curve.freeze()

    def publish(self, first, last) -> tuple[Fixing, ...]:
        """Give QuantLib a different fixing for each business day, and return them for us."""
        days = self.calendar.businessDayList(first, last)
        rates = [0.02 + 0.0007 * (day.serialNumber() % 13) for day in days]
        self.index.addFixings(days, rates, True)
        pairs = zip(days, rates, strict=True)
        return tuple(Fixing(self.practice.index, day.to_date(), rate) for day, rate in pairs)
