"""The Trades table: a row for each trade, or one trade as two columns of terms."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import islice
from typing import Any

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_comment
from zcr_xl.inputs.cells.cells import Cell, Percent, is_error, key_of, plain, quoted, text_of
from zcr_xl.inputs.cells.numbers import (
    has_decimal_comma,
    parse_number,
)
from zcr_xl.inputs.cells.records import Fields, Records, find_header, named_records
from zcr_xl.inputs.cells.times import (
    is_date,
    is_tenor,
)
from zcr_xl.inputs.cells.units import header_unit
from zcr_xl.inputs.trades.facts import CurveSource
from zcr_xl.inputs.trades.other_columns import (
    Statement,
    check_statements,
    is_listed,
    is_spelt_right,
    topic_of,
)
from zcr_xl.inputs.trades.term_cells import OTHER_NAMES, passes, term_readers, terms_from
from zcr_xl.inputs.trades.words import words_of
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

_FIELDS = Fields(
    {field.name: OTHER_NAMES.get(field.name, ()) for field in fields(TermSheet)},
    required=("notional", "start", "end"),
)
_TELLING = ("pay", "receive", "option", "option_holder", "pay_daycount", "receive_daycount")
_TOTALS = ("total", "totals", "sum", "grand_total")
_WITH_UNITS = ("pay", "receive", "premium", "exercise_fee", "accretion")
_SUFFIXES = {"percent": "%", "bp": "bp"}

Waiting = tuple[tuple[Statement, ...], ...]  # for each trade, what can be judged only on a market


@dataclass(frozen=True)
class TradesTable:
    trades: tuple[TermSheet | BadTrade, ...]
    offsets: tuple[int, ...]  # of each trade's row from the first under the header
    groups: tuple[str, ...] = ()  # each trade's text in the column that `group_by` names
    waiting: Waiting = ()


def read_trades(
    cells: object,
    notes: list[str] | None = None,
    group_by: str | None = None,
    ignore_columns: Collection[str] = (),
) -> TradesTable:
    """Each trade's terms. A row that cannot be read keeps its place, as a BadTrade.

    Before they are priced, the trades must pass through `on_market`.
    """
    notes = [] if notes is None else notes
    whole = CellBlock.of("Trades", cells)
    if not whole.rows:
        return TradesTable((), ())
    whole, header = _find_header(whole)
    block = _without(whole, header, ignore_columns)
    records = named_records(block, header, _FIELDS, notes, is_spelt_right, group_by)
    records = _less_settlement_dates(records)
    topics = _topics(records)
    _refuse_misnamed(records, header, topics)
    rows = _trade_rows(records, notes)
    if len(rows) > limits.TRADES:
        raise ZcrError(f"Trades: {len(rows):,} are given. Give at most {limits.TRADES:,} a book.")
    decimal_comma = any(has_decimal_comma(cell) for row in rows.values() for cell in row.values())
    readers = dict(term_readers(decimal_comma))
    readers |= {term: _in_unit(readers[term], records.heading(term)) for term in _WITH_UNITS}
    trades, waiting = [], []
    for place, number in enumerate(rows, start=1):
        read = _read_trade(records, number, f"trade {place}", readers)
        trade, undecided = check_statements(
            read, _statements(records, topics, number, read.id), None
        )
        trades.append(trade)
        waiting.append(undecided)
    if repeated := [name for name, n in Counter(trade.id for trade in trades).items() if n > 1]:
        notes.append(f"Trades: the id {quoted(repeated[0])} is given to more than one trade.")
    groups = _read_groups(whole, header, rows, group_by) if group_by else ()
    offsets = range(len(trades)) if block.flipped else (number - header - 1 for number in rows)
    return TradesTable(tuple(trades), tuple(offsets), groups, tuple(waiting))


def on_market(
    trades: Sequence[TermSheet | BadTrade],
    waiting: Waiting,
    market: CurveSource,
    ignore_columns: Collection[str] = (),
) -> tuple[TermSheet | BadTrade, ...]:
    """The trades, after the checks that need the curves.

    One whose other columns contradict the currency, dates or conventions that would be priced
    becomes a `BadTrade`.
    """
    market = cache(market)
    return tuple(
        check_statements(
            trade, (s for s in said if not is_listed(s.heading, ignore_columns)), market
        )[0]
        for trade, said in zip(trades, waiting, strict=True)
    )


def _without(block: CellBlock, header: int, ignored: Collection[str]) -> CellBlock:
    """The block with the ignored columns blank. Their headers stay, as mere remarks."""
    gone = {at for at, cell in block.rows[header].items() if is_listed(cell, ignored)}
    if not gone:
        return block
    rows = {n: {at: c for at, c in row.items() if at not in gone} for n, row in block.rows.items()}
    rows[header] = {at: "notes" if at in gone else cell for at, cell in block.rows[header].items()}
    return replace(block, rows={number: row for number, row in rows.items() if row})


def _less_settlement_dates(records: Records) -> Records:
    """The records without a `settlement` column that holds dates, which is not that term."""
    at = records.columns.get("settlement", 0)
    cells = [row[at] for row in records.rows.values() if at in row] if at else []
    if not (cells and all(map(is_date, cells))):
        return records
    return replace(records, columns={k: c for k, c in records.columns.items() if c != at})


def _topics(records: Records) -> dict[int, str]:
    """What each filled column that is not a term is about, unless it is harmless."""
    others = {at for row in records.rows.values() for at in row} - set(records.columns.values())
    headings = records.block.rows[records.header or 0]
    return {at: topic for at in sorted(others) if (topic := topic_of(headings.get(at)))}


def _statements(
    records: Records, topics: dict[int, str], row: int, name: str
) -> Iterator[Statement]:
    block, cells = records.block, records.block.rows[row]
    for at, topic in topics.items():
        if at in cells:
            where = f" (cell {block.address(row, at)})" if block.addressed else ""
            heading = block.get(records.header or 0, at)
            yield Statement(heading, topic, cells[at], f"Trade {name}{where}")


def _in_unit(read: Callable[[Cell], Any], heading: Cell | None) -> Callable[[Cell], Any]:
    """Under a header such as `pay (%)` or `premium (bp)`, a bare number has that unit."""
    suffix = _SUFFIXES.get(header_unit(heading) or "")

    def read_in_unit(cell: Cell) -> Any:
        number = parse_number(cell)
        return read(f"{number.value!r}{suffix}" if number and not number.unit else cell)

    return read_in_unit if suffix else read


def _read_groups(block: CellBlock, header: int, rows: Iterable[int], name: str) -> tuple[str, ...]:
    headings = block.rows[header]
    named = [column for column, cell in headings.items() if key_of(cell) == key_of(name)]
    if not named:
        raise ZcrError(
            f"Setting group_by: Trades has no column {quoted(name)}. Use one of: "
            f"{', '.join(map(plain, headings.values()))}."
        )
    return tuple(plain(block.rows[number].get(named[0], "")) for number in rows)


def _find_header(block: CellBlock) -> tuple[CellBlock, int]:
    """The block, turned if need be so that each trade is a row, and its header."""
    header = find_header(block, _FIELDS)
    count = 0 if header is None else _FIELDS.count(block.rows[header])
    if count < len(_FIELDS.required):
        turned = block.transposed()
        down = find_header(turned, _FIELDS)
        if down is not None and _FIELDS.count(turned.rows[down]) >= count:
            block, header = turned, down
    if header is None:
        for row, column, _ in block.cells():
            block.read(row, column, plain)
        raise ZcrError(
            "Trades: no terms were found. Include the header row, with id, notional, start, end, "
            "pay and receive; or give those terms down one column, and their values beside them."
        )
    return block, header


def _refuse_misnamed(records: Records, header: int, topics: dict[int, str]) -> None:
    """Refuse an unknown column that holds just what an absent term would hold."""
    block, readers = records.block, term_readers(decimal_comma=False)
    absent = [term for term in _TELLING if term not in records.columns]
    rows = list(islice(records.rows.values(), 100))
    for column in block.rows[header].keys() & topics.keys():
        if topics[column] != "unnamed" and "leg" not in words_of(block.rows[header][column]):
            continue
        cells = [row[column] for row in rows if column in row]
        worded = [cell for cell in cells if isinstance(cell, str | Percent)]
        for term in absent if worded else ():
            if all(passes(readers[term], cell) for cell in cells):
                name = quoted(block.rows[header][column])
                message = f"{name} is not known, yet holds values for {term}. Rename it {term}."
                raise block.error(header, column, message, "header")


def _trade_rows(records: Records, notes: list[str]) -> dict[int, Row]:
    """The rows that are meant as trades. Any other that is passed over is noted."""
    rows, columns = records.rows, set(records.columns.values())
    if records.block.flipped:  # past the first column of values may come a column of remarks
        notional = records.columns["notional"]
        remarks = [n for n in list(rows)[1:] if not _is_amount(rows[n].get(notional))]
        remarks = [n for n in remarks if not any(map(_is_value, rows[n].values()))]
    else:
        first = min(columns)
        alone = [n for n, row in rows.items() if columns & row.keys() == {first}]
        remarks = [n for n in alone if not _is_value(rows[n][first])]
        dates = {records.columns["start"], records.columns["end"]}
        undated = [n for n, row in rows.items() if dates.isdisjoint(row)]
        remarks += [n for n in undated if key_of(rows[n].get(first)) in _TOTALS]
        amount = records.columns["notional"]
        remarks += [n for n, r in rows.items() if is_comment(r) and not _is_amount(r.get(amount))]
        if remarks:
            address = records.block.address(remarks[0], first)
            notes.append(f"Trades: rows with no terms are passed over, as at cell {address}.")
    passed = set(remarks)
    return {number: row for number, row in rows.items() if number not in passed}


def _is_amount(cell: Cell | None) -> bool:
    return cell is not None and text_of(cell).lstrip("$-")[:1].isdigit()


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_error(cell) or is_tenor(cell) or bool(parse_number(cell))


def _read_trade(
    records: Records, row: int, default_id: str, readers: dict[str, Callable[[Cell], Any]]
) -> TermSheet | BadTrade:
    block, columns = records.block, records.columns
    cell = block.get(row, columns["id"]) if "id" in columns else None
    name = default_id if cell is None or is_error(cell) else text_of(cell)
    named = replace(block, name="Trade")
    if is_comment(block.rows[row]):
        problem = "its row starts with #, as a comment does. Remove the #, or the row."
        return BadTrade(name, str(named.error(row, min(block.rows[row]), problem, name)))
    try:
        block.refuse_overflow(records.header, row)
        terms = {
            term: named.read(row, column, readers[term], f"{name}, {term}")
            for term, column in columns.items()
            if term in _FIELDS.required or column in block.rows[row]
        }
    except ZcrError as error:
        return BadTrade(name, str(error))
    try:
        return terms_from({**terms, "id": name})
    except ZcrError as error:
        term, _, problem = str(error).partition(": ")
        column = columns.get(term.split()[0], min(columns.values()))
        return BadTrade(name, str(named.error(row, column, problem, f"{name}, {term}")))
