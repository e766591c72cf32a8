"""Where the fixings are: a row for each index and date, or a column for each index."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_comment, is_data, run_together
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, quoted
from zcr_xl.inputs.cells.records import Fields, find_header, named_records, refuse_unread
from zcr_xl.inputs.cells.times import is_date
from zcr_xl.inputs.fixings.index_names import index_name, is_index

_USUAL = {
    "index": ("indexname", "name", "ratetype", "benchmark"),
    "date": ("fixingdate", "day", "effectivedate"),
    "rate": ("fixing", "value", "fixingrate"),
}
_RARER = {
    "index": "reference series seriesid seriescode key ticker security type benchmarkname",
    "date": "observationdate obsdate timeperiod dates asof asofdate resetdate referencedate",
    "rate": "obsvalue pxlast lastprice last close percentrate fixingvalue",
}
_LATER_DATES = re.compile("publi|release|maturity|value|realtime")  # than that of the fixing
_REQUIRED = ("index", "date", "rate")
# A rarer name counts only where the usual ones do not make a header, for it may be a remark's.
_FIELDS = Fields({**_USUAL, "tenor": ()}, _REQUIRED)
_MORE_FIELDS = Fields(
    {**{n: (*_USUAL[n], *_RARER[n].split()) for n in _REQUIRED}, "tenor": ()}, _REQUIRED
)
_SAMPLE_ROWS = 60
_LAYOUT = "Head the columns index, date and rate; or date, and then each index by its name."


class FixingSeries(NamedTuple):
    """A column of rates, with its dates, and with its index: a name, or a column of names."""

    name: str | int
    dates: int
    rates: int
    headings: tuple[Cell, ...]  # any of which may give the unit
    tenors: int | None = None  # where the tenor of an index has a column of its own


class FixingsLayout(NamedTuple):
    block: CellBlock
    header: int | None
    series: tuple[FixingSeries, ...]


def find_series(block: CellBlock, currency: str, notes: list[str]) -> FixingsLayout:
    """The table's series. An empty table has none; one with data but no series is refused."""
    block = _split_lines(block)
    for fields in (_FIELDS, _MORE_FIELDS):
        header = find_header(block, fields)
        if header is not None and set(_REQUIRED) <= set(
            map(fields.named, block.rows[header].values())
        ):
            records = named_records(block, header, fields, notes)
            index, day, rate = (records.columns[name] for name in _REQUIRED)
            heading = block.rows[header][rate]
            series = FixingSeries(index, day, rate, (heading,), records.columns.get("tenor"))
            return FixingsLayout(block, header, (series,))
    dated = [n for n, row in islice(block.rows.items(), _SAMPLE_ROWS) if _is_record(row)]
    if not dated and len(block.rows) < _SAMPLE_ROWS:
        turned = block.transposed()
        if dated := [n for n, row in turned.rows.items() if _is_record(row)][:_SAMPLE_ROWS]:
            block = turned
    if dated:
        return _by_content(block, dated, currency, notes)
    refuse_unread(block, _LAYOUT)
    return FixingsLayout(block, None, ())


def _split_lines(block: CellBlock) -> CellBlock:
    """Lines of a text file, each pasted into one cell, as columns."""
    lone = (row for row in islice(block.rows.values(), _SAMPLE_ROWS) if len(row) == 1)
    lines = [dict(enumerate(run_together(*row.values()))) for row in lone]
    if not any(len(line) in (2, 3) and _is_record(line) for line in lines):
        return block

    def split(row: Row) -> Row:
        first = min(row)
        words = run_together(row[first]) if len(row) == 1 and not is_comment(row) else []
        return {at: word for at, word in enumerate(words, first) if word} or row

    return replace(block, rows={number: split(row) for number, row in block.rows.items()})


def _is_record(row: Row) -> bool:
    dates = [at for at, cell in row.items() if is_date(cell)]
    numbers = [at for at, cell in row.items() if is_data(cell) and not is_error(cell)]
    return any(day != number for day in dates for number in numbers) and not is_comment(row)


def _by_content(
    block: CellBlock, sample: list[int], currency: str, notes: list[str]
) -> FixingsLayout:
    """Each column of numbers takes its index from its own heading, a column of names or a title."""
    rows = [block.rows[number] for number in sample]
    above = {
        n: r for n, r in block.rows.items() if n < sample[0] and not any(map(is_date, r.values()))
    }
    header = max(above, default=None)
    if header:
        block.refuse_errors(header)
    dated, body = _date_columns(rows, block.rows.get(header or 0, {})), block.below(header).values()
    numeric = [
        at for at in _columns(body) if at not in dated and any(is_data(r.get(at)) for r in body)
    ]

    name_columns = [
        at for at in _columns(rows) if _index_names((r.get(at) for r in rows), currency)
    ]
    found, unused = [], []
    for at in numeric if dated else ():
        day = max((column for column in dated if column < at), default=dated[0])
        headings = tuple(row[at] for row in reversed(above.values()) if at in row)
        in_heading = _index_names(headings, currency)
        by_row = name_columns if len(numeric) == 1 else []
        # Where the index may be named, with the most telling place first.
        guesses: list[Sequence[str | int]]
        if headings and _may_name_an_index(headings[0], currency):
            guesses = [_index_names(headings[:1], currency), by_row]
        else:
            over_dates = (row.get(day) for row in above.values() if at == day + 1)
            titles = (cell for row in above.values() for cell in row.values() if len(numeric) == 1)
            guesses = [by_row, in_heading]
            guesses += [_index_names(cells, currency) for cells in (over_dates, titles)]
        names = next(filter(None, guesses), [])
        if len(names) == 1:
            found.append(FixingSeries(names[0], day, at, headings))
        else:
            unused.append(quoted(headings[0]) if headings else f"at {block.address(sample[0], at)}")
    if not found:
        what = f"the column {unused[0]} names no index" if unused else "no column has its dates"
        raise ZcrError(f"Fixings: the table cannot be read, for {what}. {_LAYOUT}")
    if unused:
        notes.append(f"Fixings: not used: {', '.join(unused)}.")
    return FixingsLayout(block, header, tuple(found))


def _index_names(cells: Iterable[Cell | None], currency: str) -> list[str]:
    """The different indices that these cells name."""
    names = (index_name(cell, currency) for cell in cells if isinstance(cell, str))
    return [name for name in dict.fromkeys(names) if is_index(name)]


def _may_name_an_index(heading: Cell, currency: str) -> bool:
    """A heading such as `value` or `percent` leaves the name to another cell."""
    return bool(index_name(heading, currency)) and _MORE_FIELDS.named(heading) != "rate"


def _date_columns(rows: list[Row], headings: Row) -> list[int]:
    """The columns of fixing dates.

    A trading volume can look like a date's serial number, so a heading or a real date counts for
    more.
    """
    dated = [
        at
        for at in _columns(rows)
        if 2 * sum(is_date(row.get(at)) for row in rows) > len(rows)
        and not _LATER_DATES.search(key_of(headings.get(at)))
    ]
    headed = [at for at in dated if _MORE_FIELDS.named(headings.get(at)) == "date"]
    written = [at for at in dated if not any(is_data(row.get(at)) for row in rows)]
    return headed or written or dated[:1]


def _columns(rows: Iterable[Row]) -> list[int]:
    return sorted({at for row in rows for at in row})
