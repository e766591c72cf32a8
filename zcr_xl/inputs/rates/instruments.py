"""Each row of the Rates table as the instrument that it is."""

import math
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import key_of
from zcr_xl.inputs.cells.numbers import WrittenNumber
from zcr_xl.inputs.cells.tenor_units import END_DATE
from zcr_xl.inputs.cells.times import read_date
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.cells.words import one_of, read_day_count
from zcr_xl.inputs.rates import pillars
from zcr_xl.inputs.rates.columns import is_price, read_mid
from zcr_xl.inputs.rates.layout import END_HEADERS
from zcr_xl.inputs.rates.pillars import QUARTER, Pillar, needed
from zcr_xl.inputs.rates.rows import RowDescriptions
from zcr_xl.inputs.rates.swaps import SwapReader
from zcr_xl.inputs.rates.words import COMPOUNDING_NAMES, FOREIGN, description
from zcr_xl.market.contracts import imm_date, node_date
from zcr_xl.market.conventions import Convention
from zcr_xl.market.dates import years_between
from zcr_xl.market.quotes import NODE_KINDS, RateQuote
from zcr_xl.market.tenor import Tenor

_LARGEST_FACTOR = 1.5
_QUARTER_DAYS = range(80, 101)
_TO_SPOT = "Rates {}: the factor at spot is 1, so values are as at spot, not the valuation date."

read_compounding = one_of(dict.fromkeys(COMPOUNDING_NAMES.values()), COMPOUNDING_NAMES)


@dataclass(frozen=True)
class CurveTerms:
    """The settings that say how dated quotes and zero rates are read."""

    today: date | None = None
    curve_from: str = "auto"
    zero_compounding: str | None = None
    zero_daycount: str | None = None


class PendingQuote(NamedTuple):
    """An instrument whose rate is not yet filled in, and the cell that will give it.

    The unit of a bare number is known only once the whole table has been read.
    """

    instrument: RateQuote
    quote: QuoteCell


@dataclass(frozen=True)
class RowReader:
    """Reads the rows of one column of quotes."""

    rows: RowDescriptions
    convention: Convention
    terms: CurveTerms
    default_kind: str | None  # what the table's title says
    notes: list[str]

    def read(self, row: int) -> PendingQuote | None:
        """None where the row is unquoted, or is another market's."""
        layout, column = self.rows.layout, self.rows.column
        kind, curve = self.rows.kind_and_curve(row, self.convention)
        if curve == FOREIGN:
            self.notes.append(f"Rates: rows that are not of {self.convention.name} are not used.")
            return None
        typed = column.role.kind if column.role.kind in NODE_KINDS else kind or column.role.kind
        pillar = self._pillar(row, typed or self.default_kind)
        kind = self._kind(row, pillar, typed)
        name = f"{column.curve} {pillar.text}" if column.curve else pillar.text
        priced = kind == "future" and any(at in layout.body[row] for at in column.prices)
        quote = read_mid(layout, row, column.prices if priced else column.numbers, name, self.notes)
        if quote is None:
            return None
        if (
            kind != "discount"
            and not quote.number.unit
            and not (kind == "future" and is_price(quote.number))
        ):
            quote = quote._replace(number=WrittenNumber(quote.number.value, self.rows.unit(row)))
        try:
            curve = self._curve(curve, kind, pillar)
            if kind in NODE_KINDS:
                return self._node(row, curve, kind, pillar, quote)
            if kind == "future":
                return self._future(
                    row, curve, pillar, quote, known=bool(typed or pillar.settles_on)
                )
            swaps = SwapReader(self.rows, self.convention, self.terms.today)
            return PendingQuote(swaps.read(row, curve, kind, pillar, bool(typed)), quote)
        except ZcrError as error:
            if str(error).startswith(layout.block.name):
                raise
            raise layout.block.error(row, quote.column, str(error), name) from None

    def _pillar(self, row: int, kind: str | None) -> Pillar:
        """The row's pillar. A future's ticker, or a node's date, is preferred to its tenor."""
        rows, cells = self.rows, self.rows.layout.body[row]
        ticker = next(filter(pillars.is_future_ticker, rows.cells(row)), None)
        at, end = rows.column.pillars, rows.columns.get("end", 0)
        if ticker is not None:
            at = next(at for at, cell in cells.items() if cell == ticker)
        elif at not in cells and end not in cells and kind == "future":
            at = rows.columns.get("start", at)
        elif end in cells and (kind in NODE_KINDS or at not in cells):
            at = end
        read = partial(pillars.read_pillar, today=self.terms.today, order=rows.order)
        return rows.layout.block.read(row, at, read, "tenor")

    def _kind(self, row: int, pillar: Pillar, typed: str | None) -> str:
        shown = "fra" if any(map(pillars.is_fra_ticker, self.rows.cells(row))) else pillar.kind
        by_column = self.rows.column.role.kind in NODE_KINDS
        if by_column and isinstance(pillar.end, Tenor) and (pillar.start or pillar.kind):
            problem = f"'{pillar.text}' is no one date. Give the date of each node."
            raise self.rows.layout.block.error(row, self.rows.column.pillars, problem, "tenor")
        if typed in NODE_KINDS:
            return typed
        if shown and typed not in (None, shown) and shown != "deposit":
            problem = f"'{pillar.text}' is a {shown}, but its type is {typed}. Make them agree."
            raise self.rows.layout.block.error(row, self.rows.column.pillars, problem, "tenor")
        return shown or typed or self.default_kind or "par"

    def _curve(self, described: str | None, kind: str, pillar: Pillar) -> str:
        """Where nothing names the curve, a future or a FRA goes to that of its own index."""
        convention, headed = self.convention, self.rows.column.curve
        symbol = description(pillar.settles_on).curve(convention) if pillar.settles_on else None
        if symbol == FOREIGN:
            raise ZcrError(f"it is not a future of the convention, {convention.name}. Remove it.")
        is_alone = len(self.rows.layout.roles) == 1
        if headed == "swap" and described and is_alone and convention.term_index:
            return described  # `swap rate` heads the one column of several curves
        if curve := headed or described or (symbol if symbol == "ois" else None):
            return curve
        if not convention.term_index:
            return "ois"
        length = QUARTER if kind == "future" else pillar.end if pillar.kind == "fra" else None
        if isinstance(length, Tenor) and length != convention.float_frequency:
            index = f"{convention.term_index}{length.count}M"
            self.notes.append(f"Rates: quotes of a {length} rate make a curve of {index}.")
            return index
        return "swap"

    def _node(
        self, row: int, curve: str, kind: str, pillar: Pillar, quote: QuoteCell
    ) -> PendingQuote | None:
        """A discount factor or a zero rate. None for the node on the valuation date itself."""
        today, role = needed(self.terms.today), self.rows.column.role
        is_today = isinstance(pillar.end, Tenor) and not pillar.end.count
        day = today if is_today else node_date(today, self.convention, pillar.end)
        factor = quote.number.as_decimal()
        if day < today or (day == today and kind == "discount" and factor != 1):
            raise ZcrError(
                f"the curve has a node on {day} that is not a factor of 1 on the valuation date, "
                f"{today}. Give the curve of that date."
            )
        if day == today:
            return None
        end = pillar.end if isinstance(pillar.end, date) else None
        instrument = RateQuote(curve, pillar.label(today), 0.0, kind, end=end)
        if kind == "discount":
            if not 0 < factor < _LARGEST_FACTOR:
                raise ZcrError(
                    f"{quote} is not a discount factor. Write one like 0.9665; or, if these are "
                    "par rates, head the column ois or swap."
                )
            zero = WrittenNumber(-math.log(factor) / years_between(today, day) + 0.0, "decimal")
            if factor == 1 and day == self.convention.spot(today):
                instrument = replace(instrument, warning=_TO_SPOT.format(instrument.name))
            return PendingQuote(instrument, quote._replace(number=zero))
        compounding = self.rows.read(row, "compounding", read_compounding, quote.label)
        compounding = compounding or role.compounding or self.terms.zero_compounding
        day_count = role.day_count and read_day_count(role.day_count)
        day_count = (
            day_count
            or self.terms.zero_daycount
            or self.rows.read(row, "day_count", read_day_count, quote.label)
        )
        if not (compounding and day_count):
            raise ZcrError(
                "a zero rate means nothing without its compounding and day count. Set "
                "zero_compounding and zero_daycount, such as continuous and ACT/365F."
            )
        return PendingQuote(
            replace(instrument, compounding=compounding, day_count=day_count), quote
        )

    def _future(
        self, row: int, curve: str, pillar: Pillar, quote: QuoteCell, known: bool
    ) -> PendingQuote:
        if is_price(quote.number):
            rate = WrittenNumber(float(100 - Decimal(repr(quote.number.value))), "percent")
            quote = quote._replace(number=rate)
        elif not known:
            raise ZcrError(
                f"'{pillar.text}' names a future, but {quote} is not a price. Give the price, "
                "or add a type column that says future."
            )
        if pillar.kind is None:
            start = self._future_start(row, pillar)
            pillar = Pillar(f"{start:%b-%y}", QUARTER, start, "future")
        label = pillar.label(self.terms.today)
        return PendingQuote(RateQuote(curve, label, 0.0, "future", pillar.start, QUARTER), quote)

    def _future_start(self, row: int, pillar: Pillar) -> date:
        """The start of a future that is given by a date, which may be its start or its end."""
        rows, day = self.rows, pillar.end
        start = rows.read(row, "start", partial(read_date, order=rows.order), pillar.text)
        heading = key_of(rows.layout.headings.get(rows.column.pillars))
        is_end = heading in END_HEADERS or END_DATE in map(key_of, rows.cells(row))
        if start:
            if isinstance(day, date) and day != start and (day - start).days not in _QUARTER_DAYS:
                raise ZcrError(f"it runs from {start} to {day}. Give only three-month futures.")
            return imm_date(start) if start.day == 1 else start
        if isinstance(day, date) and (is_end or day.day == 1):  # Excel makes Mar-27 the 1st
            return imm_date(day, 0 if day.day == 1 else -QUARTER.count)
        raise ZcrError(
            f"'{pillar.text}' does not say which quarter the future covers. Name the contract, "
            "like H27 or SFRH7, or add a start column."
        )
