"""The Rates table: the quotes of each curve, running down or across."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock
from zcr_xl.inputs.cells.cells import key_of, quoted
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.rates import checks
from zcr_xl.inputs.rates.columns import QuoteColumn, choose_columns, note_unused, unit_of
from zcr_xl.inputs.rates.convexity import with_convexity
from zcr_xl.inputs.rates.history import curve_of_day
from zcr_xl.inputs.rates.instruments import CurveTerms, PendingQuote, RowReader
from zcr_xl.inputs.rates.layout import RatesLayout, find_layout, with_tenors
from zcr_xl.inputs.rates.rows import RowDescriptions
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import RateQuote, in_order
from zcr_xl.market.tenor import Tenor

_ByUnit = dict[str, dict[QuoteColumn, list[PendingQuote]]]
_NO_TERMS = CurveTerms()
_TITLE_WORDS = 6  # longer text is a remark
_BUILDS = re.compile("_(?:for|inputs?|par|bootstrap\\w*)_")  # as in `Inputs for the zero curve`


@dataclass(frozen=True)
class RatesTable:
    quotes: tuple[RateQuote, ...]
    unit: str | None  # of the bare numbers, if there are any


def read_rates(
    cells: object,
    convention: Convention,
    unit: str,
    notes: list[str],
    terms: CurveTerms = _NO_TERMS,
) -> RatesTable:
    """The quotes as decimals. An unnamed column holds the convention's own swaps."""
    own_notes: list[str] = []  # several rows may give the same note, which is kept once
    block = curve_of_day(with_tenors(CellBlock.of("Rates", cells)), terms.today, own_notes)
    layout = find_layout(block)
    checks.refuse_shifted(layout)
    columns = choose_columns(layout, convention, terms.curve_from)
    by_unit = _read_columns(layout, columns, convention, terms, unit, own_notes)
    found, bare_unit = _settle_units(layout, by_unit, own_notes)
    rates = _distinct(layout.block, found)
    checks.refuse_mixed_units(layout.block, list(rates.items()))
    if any(q.label.tenor.calendar_days and not (q.start or q.end) for q in rates):
        own_notes.append("Rates: tenors of 7 days and over count calendar days.")
    notes += dict.fromkeys(own_notes)
    return RatesTable(_with_doubt(layout, columns, tuple(rates), convention), bare_unit)


def _read_columns(
    layout: RatesLayout,
    columns: list[QuoteColumn],
    convention: Convention,
    terms: CurveTerms,
    unit: str,
    notes: list[str],
) -> _ByUnit:
    """Each column's quotes, grouped by the unit that its header, or else the setting, states."""
    descriptions = [RowDescriptions(layout, column) for column in columns]
    describing = [at for rows in descriptions for at in rows.columns.values()]
    note_unused(layout, columns, describing, notes)
    by_unit: _ByUnit = {}
    instruments = []
    for rows in descriptions:
        stated = unit_of(layout, rows.column) or unit
        entries = _read_column(rows, convention, terms, stated, notes)
        by_unit.setdefault(stated, {})[rows.column] = entries
        instruments += [entry.instrument for entry in entries]
    _check_count(instruments)
    return by_unit


def _settle_units(
    layout: RatesLayout, by_unit: _ByUnit, notes: list[str]
) -> tuple[list[tuple[RateQuote, QuoteCell]], str | None]:
    """Each quote with its rate, beside its cell; and the unit of the bare numbers, if any."""
    found, bare_unit = [], None
    for stated, group in by_unit.items():
        cells = [entry.quote for entries in group.values() for entry in entries]
        unit = units.find_unit(layout.block, cells, units.RATES, stated, notes)
        if any(not cell.number.unit for cell in cells):
            bare_unit = unit
        for column, entries in group.items():
            found += _with_rates(layout, column, entries, unit)
    return found, bare_unit


def _read_column(
    rows: RowDescriptions, convention: Convention, terms: CurveTerms, unit: str, notes: list[str]
) -> list[PendingQuote]:
    layout, column = rows.layout, rows.column
    reader = RowReader(rows, convention, terms, _titled_kind(layout, column), notes)
    numbers = layout.quoted_rows(column.pillars, (*column.numbers, *column.prices))
    entries = [entry for number in numbers if (entry := reader.read(number))]
    checks.refuse_prices(layout.block, column, entries, unit)
    if not unit_of(layout, column) and column.role.kind is None:
        checks.refuse_factors(layout.block, entries)
    if column.curve is None:
        entries = _deposits_placed(entries)
    return with_convexity(rows, entries, notes)


def _titled_kind(layout: RatesLayout, column: QuoteColumn) -> str | None:
    """Under a title such as `OIS spot curve`, a column headed only `rate` holds zero rates."""
    if column.role.kind or column.role.has("par", "swap", "swaps", "irs", "market"):
        return None
    block = layout.block.transposed() if layout.block.flipped else layout.block
    for number, row in block.rows.items():
        if len(row) > 1:
            break
        ((at, cell),) = row.items()
        key = f"_{key_of(cell)}_"
        if key.count("_") > _TITLE_WORDS + 1 or _BUILDS.search(key):
            continue
        if re.search("_forward_(?:curve|rates)_", key):
            problem = f"{quoted(cell)} says that these are forward rates. Give par or zero rates."
            raise block.error(number, at, problem, "title")
        if re.search("_zero_(?:coupon_)?(?:curve|rates|yields)_|_spot_curve_", key):
            return "zero"
    return None


def _deposits_placed(entries: list[PendingQuote]) -> list[PendingQuote]:
    """Where one column holds several curves, each deposit goes to the curve that it is part of.

    A lone row that names EURIBOR1M is a point of the swap curve. An overnight deposit is a point of
    the OIS curve.
    """
    counts = Counter(entry.instrument.curve for entry in entries)
    has_ois_overnight = any(
        _is_overnight(e.instrument) and e.instrument.curve == "ois" for e in entries
    )

    def curve_of(quote: RateQuote) -> str:
        if _is_overnight(quote) and counts["ois"] and not has_ois_overnight:
            return "ois"
        is_own_index = quote.curve.endswith(f"R{quote.label.tenor.count}M")
        return "swap" if is_own_index and counts[quote.curve] == 1 else quote.curve

    return [
        PendingQuote(replace(instrument, curve=curve_of(instrument)), quote)
        for instrument, quote in entries
    ]


def _is_overnight(quote: RateQuote) -> bool:
    return quote.place[1] == Tenor(1, "D") and not quote.is_node


def _check_count(quotes: list[RateQuote]) -> None:
    places = {(quote.curve, quote.place): quote.is_node for quote in quotes}
    nodes = sum(places.values())
    if nodes > limits.CURVE_NODES:
        raise ZcrError(f"Rates: {nodes:,} nodes are given. Give at most {limits.CURVE_NODES:,}.")
    if not places or len(places) - nodes > limits.RATE_QUOTES:
        count = len(places) - nodes
        raise ZcrError(
            f"Rates: {count} are quoted for this convention. Give 1 to {limits.RATE_QUOTES}."
        )


def _with_rates(
    layout: RatesLayout, column: QuoteColumn, entries: list[PendingQuote], unit: str
) -> list[tuple[RateQuote, QuoteCell]]:
    warnings = checks.spread_warnings(layout, column, entries, unit)
    return [
        (
            replace(
                instrument,
                rate=quote.number.as_decimal(unit),
                warning=warnings.get(quote.row, instrument.warning),
            ),
            quote,
        )
        for instrument, quote in entries
    ]


def _distinct(
    block: CellBlock, found: list[tuple[RateQuote, QuoteCell]]
) -> dict[RateQuote, QuoteCell]:
    """Each quote once, in the order of the curves. One that is repeated must not differ."""
    kept: dict[object, tuple[RateQuote, QuoteCell]] = {}
    for rate, quote in found:
        first, written = kept.setdefault((rate.curve, rate.place), (rate, quote))
        if first.rate != rate.rate:
            raise units.repeat_error(block, quote, written)
    cells = dict(kept.values())
    return {rate: cells[rate] for rate in in_order(cells)}


def _with_doubt(
    layout: RatesLayout,
    columns: list[QuoteColumn],
    quotes: tuple[RateQuote, ...],
    convention: Convention,
) -> tuple[RateQuote, ...]:
    """The quotes, with any warning about the whole table put on the last of them.

    A quote's warning reaches every trade that is priced on the curves.
    """
    doubts, used = [quotes[-1].warning], {at for column in columns for at in column.numbers}
    if any(key_of(cell).endswith("_govt") for row in layout.body.values() for cell in row.values()):
        doubts.append(
            "Rates: its tickers are government bonds', whose yields are read as swap rates."
        )
    spare = [at for at, role in layout.roles.items() if role.kind == "discount" and at not in used]
    named = any(column.curve == "swap" for column in columns)
    if spare and named and convention.term_index and all(q.curve != "ois" for q in quotes):
        doubts.append(
            f"Rates: the column {quoted(layout.headings[spare[0]])} is not used, so the swap "
            "curve discounts. If it is the discount curve, head it ois discount, or ois."
        )
    return (*quotes[:-1], replace(quotes[-1], warning=" ".join(filter(None, doubts))))
