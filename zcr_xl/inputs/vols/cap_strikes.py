"""Cap vols by strike, as brokers show them: maturities down, and strikes across.

The calibration takes one vol for each maturity: that at the money or, where there is none, that
of the strike nearest to the curve's rate for that maturity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of, plain
from zcr_xl.inputs.cells.numbers import WrittenNumber, parse_number
from zcr_xl.inputs.cells.times import is_tenor, read_tenor
from zcr_xl.inputs.vols.words import vol_column
from zcr_xl.market.quotes import RateQuote, VolType

_MATURITY = {"maturity", "tenor", "term", "expiry"}
_SMILE = 3.0  # no vol at the money is this many times off all those beside it
_HIGHEST_STRIKE = 0.2  # a bare strike over this is in percent


def find_strike_header(block: CellBlock) -> int | None:
    """The first row over the maturities that has several strikes, or ATM in place of a vol."""
    for number, names in block.rows.items():
        keys = {word for cell in names.values() for word in key_of(cell).split("_")}
        if any(map(is_tenor, names.values())):
            break
        if len(_strikes(names)) > 1 or ("atm" in keys and _strikes(names)):
            return number
        if len(names) > 1 and keys & {"vol", "vols", "volatility"} and keys & _MATURITY:
            break
        if "atm" in map(key_of, names.values()) and len(names) > 1:
            return number
    return None


def _strikes(names: Row) -> dict[int, WrittenNumber]:
    return {at: number for at, cell in names.items() if (number := parse_number(cell))}


def one_strike_each(
    block: CellBlock, header: int, vol_type: VolType, rates: Sequence[RateQuote], notes: list[str]
) -> CellBlock:
    """The table with a maturity, a vol and any strike in each row, each at its own address."""
    block.refuse_errors(header)
    names, body = block.rows[header], block.below(header)
    strikes = _strikes(names)
    for number in body:
        block.refuse_overflow(header, number)
    labelled = (at for row in body.values() for at, cell in row.items() if is_tenor(cell))
    if (maturities := next(labelled, None)) is None:
        raise block.error(header, min(names), "no maturities such as 2Y stand under these strikes.")
    offsets = any(plain(names[at]).startswith("+") or n.unit == "bp" for at, n in strikes.items())
    atm = vol_column(block, header, names, vol_type, zero_is_atm=offsets)
    if atm is None:
        if offsets or not rates:
            problem = "no column is at the money. Add one headed ATM."
            raise block.error(header, min(names), problem, "header")
        notes.append("Caps: no column is ATM, so each cap has the strike nearest to its rate.")
        return _nearest(block, header, maturities, strikes, rates)
    for number, row in body.items():
        _refuse_strike_for_vol(block, number, atm, [row.get(at) for at in strikes if at != atm])
    if strikes:
        notes.append("Caps: only the vols at the money are used.")
    unit = units.header_unit(names[atm]) if atm not in strikes else None
    rows: dict[int, Row] = {header: {maturities: "maturity", atm: f"vol {unit or ''}"}}
    rows |= {n: {at: row[at] for at in (maturities, atm) if at in row} for n, row in body.items()}
    return replace(block, rows={n: row for n, row in rows.items() if row}, split_at_commas=False)


def _refuse_strike_for_vol(block: CellBlock, row: int, atm: int, beside: list[Cell | None]) -> None:
    """Refuse a column headed ATM that holds the strike, as on some brokers' pages."""
    vol = parse_number(block.get(row, atm))
    others = [n.value for n in map(parse_number, beside) if n and vol and n.unit == vol.unit]
    if vol and others and not min(others) / _SMILE <= vol.value <= max(others) * _SMILE:
        problem = (
            f"{vol.value:g} is far from the vols beside it, so it may be the strike. Head the "
            "column of vols ATM vol, or remove this one."
        )
        raise block.error(row, atm, problem, "ATM")


def _nearest(
    block: CellBlock,
    header: int,
    maturities: int,
    written: Mapping[int, WrittenNumber],
    rates: Sequence[RateQuote],
) -> CellBlock:
    """Rows of maturity, vol and strike. A vol's cell is checked first, under its own address."""
    largest = max(abs(number.value) for number in written.values())
    unit = "percent" if largest > _HIGHEST_STRIKE else "decimal"
    strikes = {at: number.as_decimal(unit) for at, number in written.items()}
    own = [quote for quote in rates if quote.curve == rates[0].curve]
    rows: dict[int, Row] = {header: {1: "maturity", 2: "vol", 3: "strike (decimal)"}}
    for number, row in block.below(header).items():
        if not (is_tenor(row.get(maturities)) or any(is_data(row.get(at)) for at in strikes)):
            continue
        years = block.read(number, maturities, read_tenor, "maturity").years
        level = min(own, key=lambda quote: abs(quote.label.tenor.years - years)).rate
        if filled := [at for at in strikes if units.read_quote(block, number, at, "vol", [])]:
            at = min(filled, key=lambda at: abs(strikes[at] - level))
            rows[number] = {1: row[maturities], 2: row[at], 3: strikes[at]}
    return replace(block, rows=rows, split_at_commas=False, addressed=False)
