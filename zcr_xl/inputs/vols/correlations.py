"""The Correlations table: for pairs of swap rates, correlations, spread vols or premiums."""

import re
from dataclasses import replace

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock, is_comment, is_data
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, plain, quoted
from zcr_xl.inputs.cells.numbers import WrittenNumber, read_number
from zcr_xl.inputs.cells.records import Fields, Records, find_header, find_records, named_records
from zcr_xl.inputs.cells.times import is_tenor, read_label
from zcr_xl.market.cube import CorrelationQuote, PairQuote, SpreadQuote
from zcr_xl.market.quotes import Label

_FIELDS = Fields(
    {
        "expiry": ("maturity", "term", "optionexpiry"),
        "first": ("tenor1", "firsttenor", "short", "index1", "pair"),
        "second": ("tenor2", "secondtenor", "long", "index2"),
        "correlation": ("corr", "correl", "rho", "value"),
        "spread_vol": ("normalvol",),
        "strike": (),
        "premium": ("price",),
    },
    required=("expiry", "first", "second", "correlation"),  # of a table with no header
)
_VALUES = ("correlation", "spread_vol", "premium")
_CMS = re.compile(r"(?:[a-z]{3}[-_ ]?)?cms[-_ ]?(\d+)\s*([ym]?)", re.IGNORECASE)
_PAIR = re.compile(r"(\d+)s\s*/?\s*(\d+)s", re.IGNORECASE)
_LARGEST_DECIMAL, _LARGEST_PERCENT = 0.05, 4.0  # of a spread vol or a strike with no unit


def read_correlations(cells: object, notes: list[str]) -> tuple[PairQuote, ...]:
    records = _find_records(CellBlock.of("Correlations", cells), notes)
    block, found = records.block, dict[object, PairQuote]()
    for number, cells_of_row in records.rows.items():
        row = _Row(records, number)
        has_expiry = is_tenor(row.cell("expiry")) or is_error(row.cell("expiry"))
        if is_comment(cells_of_row) or not (
            has_expiry or any(map(is_data, map(row.cell, _VALUES)))
        ):
            continue  # a remark
        block.refuse_overflow(records.header, number)
        if not (kind := row.kind()):
            continue
        quote = row.quote(kind)
        earlier = found.setdefault((quote.expiry.tenor, quote.pair), quote)
        if _value(earlier) != _value(quote):
            raise row.error(
                kind, f"{quote.name} is given twice, with two values. Keep one of them."
            )
    return tuple(found.values())


def _find_records(block: CellBlock, notes: list[str]) -> Records:
    header = find_header(block, _FIELDS)
    if header is None:
        return find_records(block, _FIELDS, notes)
    names = set(map(_FIELDS.named, block.rows[header].values()))
    value = next((name for name in _VALUES if name in names), "correlation")
    return named_records(
        block, header, replace(_FIELDS, required=("expiry", "first", value)), notes
    )


def _value(quote: PairQuote) -> object:
    if isinstance(quote, CorrelationQuote):
        return quote.correlation
    assert isinstance(quote, SpreadQuote)
    return quote.kind, quote.value, quote.strike


def _read_rates(cell: Cell) -> tuple[Label, ...]:
    """One swap rate, as in 10Y, CMS10Y or USD-CMS-10Y; or two, as in 2s10s."""
    if pair := _PAIR.fullmatch(plain(cell)):
        return tuple(read_label(f"{years}Y") for years in pair.groups())
    if cms := _CMS.fullmatch(plain(cell)):
        return (read_label(cms[1] + (cms[2].upper() or "Y")),)
    return (read_label(cell),)


class _Row:
    def __init__(self, records: Records, number: int) -> None:
        self._records, self._block, self._number = records, records.block, number

    def cell(self, name: str) -> Cell | None:
        column = self._records.columns.get(name)
        cell = None if column is None else self._block.get(self._number, column)
        return None if cell is None or units.is_unquoted(cell) else cell

    def error(self, name: str, problem: str) -> ZcrError:
        columns = self._records.columns
        return self._block.error(self._number, columns.get(name, columns["first"]), problem)

    def kind(self) -> str | None:
        """Which of the ways of quoting the row uses, if any."""
        kinds = [name for name in _VALUES if self.cell(name) is not None]
        if len(kinds) > 1:
            raise self.error(
                kinds[1], f"the row has a {kinds[0]} and a {kinds[1]}. Keep one of them."
            )
        return kinds[0] if kinds else None

    def quote(self, kind: str) -> PairQuote:
        expiry = self._block.read(self._number, self._records.columns["expiry"], read_label)
        first, second = self._rates(is_spread=kind != "correlation")
        number, strike = self._read(kind), self._strike(kind)
        try:
            if kind == "premium":
                return SpreadQuote(
                    expiry, first, second, "premium", number.as_decimal("bp"), strike
                )
            if kind == "spread_vol":
                return SpreadQuote(expiry, first, second, "spread_vol", _as_vol(number))
            return CorrelationQuote(expiry, first, second, number.as_decimal())
        except ZcrError as error:
            raise self.error(kind, str(error).removeprefix("Correlations ")) from None

    def _rates(self, *, is_spread: bool) -> tuple[Label, ...]:
        columns = self._records.columns
        rates = self._block.read(self._number, columns["first"], _read_rates)
        if len(rates) == 2 and self.cell("second") is None:
            return rates[::-1] if is_spread else rates  # 2s10s is the ten years less the two
        if "second" in columns:
            rates += self._block.read(self._number, columns["second"], _read_rates)
        if len(rates) != 2:
            shown = ", ".join(map(str, rates))
            remedy = "Give one as first and one as second, or a pair such as 2s10s alone."
            raise self.error("first", f"it takes two rates, and names {shown}. {remedy}")
        return rates

    def _read(self, name: str) -> WrittenNumber:
        """The number, in its heading's unit unless it has its own."""
        number = self._block.read(self._number, self._records.columns[name], read_number)
        unit = units.header_unit(self._records.heading(name))
        if name == "correlation" and not (unit == "percent" and number.value > 1):
            return number
        return number._replace(unit=number.unit or unit)

    def _strike(self, kind: str) -> float | None:
        cell = self.cell("strike")
        if key_of(cell) == "atm" or (cell is None and kind != "premium"):
            return None
        if cell is None:
            raise self.error("strike", "a premium needs a strike. Give one, such as 0.25% or ATM.")
        if kind != "premium":
            problem = f"{quoted(cell)} is a strike, which only a premium has. Clear it."
            raise self.error("strike", problem)
        strike = self._read("strike").as_decimal()
        if abs(strike) > _LARGEST_DECIMAL:
            problem = f"{quoted(cell)} is a strike of {strike:.0%}. Write it like 0.25% or 25bp."
            raise self.error("strike", problem)
        return strike


def _as_vol(number: WrittenNumber) -> float:
    """A spread's vol is between 5 and 400 bp, so its size shows its unit."""
    size = abs(number.value)
    unit = "decimal" if size < _LARGEST_DECIMAL else "percent" if size < _LARGEST_PERCENT else "bp"
    return number.as_decimal(unit)
