"""The dates of a swap, a deposit or a FRA in the Rates table, and any terms that its row states."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell
from zcr_xl.inputs.cells.numbers import parse_number
from zcr_xl.inputs.cells.times import Order, is_date, read_date, read_frequency, read_start
from zcr_xl.inputs.cells.words import read_day_count
from zcr_xl.inputs.rates import pillars
from zcr_xl.inputs.rates.pillars import Pillar, needed
from zcr_xl.inputs.rates.rows import RowDescriptions
from zcr_xl.inputs.trades.term_cells import passes
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import RateQuote
from zcr_xl.market.tenor import Tenor

_SPOT_DAYS = 5  # a start this near to spot is spot, on a sheet that is a day or two old
_FRA_YEARS = 2  # a term curve's exports list FRAs up to here


@dataclass(frozen=True)
class SwapReader:
    """A deposit or a FRA is a swap of one period."""

    rows: RowDescriptions
    convention: Convention
    today: date | None

    def read(self, row: int, curve: str, kind: str, pillar: Pillar, typed: bool) -> RateQuote:
        own, today = self.convention.for_curve(curve), self.today
        pillar = self._with_start(row, pillar) if pillar.kind is None else pillar
        if isinstance(pillar.end, date) and pillar.start is None:
            pillar = pillar._replace(
                end=self._standard_end(pillar.end, own, typed or kind != "par")
            )
        if kind == "fra" and pillar.start is None:
            pillar = self._fra_to(row, pillar, own)
        plain = pillar.start is None and pillar.kind is None and isinstance(pillar.end, Tenor)
        instrument = RateQuote(
            curve, pillar.label(today), 0.0, kind, pillar.start, None if plain else pillar.end
        )
        day_count = self.rows.read(row, "day_count", _known_day_count, pillar.text)
        short = instrument.label.tenor.years <= (
            own.float_frequency.years if own.term_index else 1 / 365
        )
        if kind != "par" or short:
            return replace(
                instrument, day_count=None if day_count == own.float_daycount else day_count
            )
        self._check_swap(row, instrument, own, day_count)
        return instrument

    def _with_start(self, row: int, pillar: Pillar) -> Pillar:
        """A start column matters where it is after spot, as for swaps between meeting dates."""
        rows = self.rows
        if "start" not in rows.columns:
            return pillar
        read = partial(_read_start, order=rows.order)
        start, today = rows.read(row, "start", read, pillar.text), needed(self.today)
        if isinstance(start, date):
            is_spot = (start - self.convention.spot(today)).days <= (
                _SPOT_DAYS if isinstance(pillar.end, Tenor) else 0
            )
        else:
            is_spot = start is None or start.years < _SPOT_DAYS / 365
        if is_spot:
            return pillar
        end = rows.read(row, "end", partial(read_date, order=rows.order), pillar.text) or pillar.end
        return Pillar(
            f"{start} to {end}" if isinstance(end, date) else f"{start} x {end}", end, start
        )

    def _standard_end(self, day: date, own: Convention, typed: bool) -> date | Tenor:
        """A maturity date stands for its tenor. With no type, any other may be a future's."""
        today = needed(self.today)
        if day <= today:
            raise ZcrError(f"it ends by the valuation date, {today}. Give that date's rates.")
        tenor = pillars.tenor_ending(day, today, own)
        if typed:
            return tenor or day
        remedy = "Add a type column, or set curve_from=discount if the table has discount factors."
        if tenor is None:
            raise ZcrError(
                f"no swap of a whole tenor from spot, {own.spot(today)}, ends on {day}, so this "
                f"may be a future, or another day's curve. Check valuation_date. {remedy}"
            )
        every = own.float_frequency.count
        if own.term_index and every < tenor.count < 12 * _FRA_YEARS and tenor.count % every:
            raise ZcrError(f"a quote that ends after {tenor} may be a FRA or a swap. {remedy}")
        return tenor

    def _fra_to(self, row: int, pillar: Pillar, own: Convention) -> Pillar:
        """Beside Bloomberg's ticker a FRA's tenor is its end. Elsewhere it may be its start."""
        end, length = pillar.end, own.float_frequency
        by_ticker = any(map(pillars.is_fra_ticker, self.rows.cells(row)))
        if by_ticker and isinstance(end, Tenor) and end.unit == "M" and end.count > length.count:
            start = Tenor(end.count - length.count, "M")
            return Pillar(f"{start.count}x{end.count}", length, start, "fra")
        raise ZcrError(
            f"'{pillar.text}' may be a FRA's start or its end. Write it like 3x6, or add a start "
            "column."
        )

    def _check_swap(
        self, row: int, swap: RateQuote, own: Convention, day_count: str | None
    ) -> None:
        """A row that states another fixed leg is not the convention's swap."""
        leg = "ois" if swap.curve == "ois" and self.convention.term_index else "fixed"
        if day_count and day_count.replace("E", "") != own.fixed_daycount.replace("E", ""):
            raise ZcrError(
                f"its day count is {day_count}, but that of {own.name} is {own.fixed_daycount}. "
                f"Set {leg}_daycount={day_count}, or change the convention."
            )
        every = self.rows.read(row, "frequency", _known_frequency, str(swap.label))
        if (
            every
            and every != own.fixed_frequency
            and swap.label.tenor.years > min(every.years, own.fixed_frequency.years)
        ):
            raise ZcrError(
                f"it pays every {every}, but the fixed leg of {own.name} every "
                f"{own.fixed_frequency}. Set {leg}_frequency={every}, or change the convention."
            )


def _read_start(cell: Cell, order: Order | None) -> date | Tenor | None:
    return read_date(cell, order) if is_date(cell) else read_start(cell)


def _known_day_count(cell: Cell) -> str | None:
    """Text that names no day count that we know is a remark."""
    return read_day_count(cell) if passes(read_day_count, cell) else None


def _known_frequency(cell: Cell) -> Tenor | None:
    """A tenor, a word, or a number of payments a year."""
    if number := parse_number(cell):
        return Tenor(12 // int(number.value), "M") if number.value in (1, 2, 4, 12) else None
    return read_frequency(cell) if passes(read_frequency, cell) else None
