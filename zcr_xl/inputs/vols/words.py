"""What the headers and titles of a table of vols say: the type of vol, and the strike."""

import re
from collections.abc import Sequence

from zcr_xl.inputs.cells.cell_block import CellBlock, Row, is_data
from zcr_xl.inputs.cells.cells import Cell, key_of, plain, quoted
from zcr_xl.inputs.cells.numbers import parse_number, read_number
from zcr_xl.market.quotes import VolType

_NORMAL = {"normal", "bachelier", "nvol", "bpvol"}
_BLACK = {"lognormal", "black", "bvol"}
_VOL = {"vol", "vols", "volatility", "volatilities", "iv", "mid", "value", "quote", "atm", "atmf"}
_VOL |= _NORMAL | _BLACK | {"last"}
_FILLERS = {"implied", "in", "bp", "bps", "pct", "percent", "decimal", "px", "market", "flat"}
_FILLERS |= {"swaption", "cap", "shifted"}
_OFFSET = re.compile("offset|moneyness|strike_spread")
_STRIKE = re.compile(rf"(?:.*_)?(?:strike|k|{_OFFSET.pattern})(?:_.*)?")
_LEAST_OFFSET = 20  # a bare strike this large is an offset in basis points
_TITLE_WORDS = 6  # longer text is a remark


def _words(cell: Cell) -> set[str]:
    return set(key_of(cell).replace("log_normal", "lognormal").split("_"))


def _is_other_type(words: set[str], vol_type: VolType) -> bool:
    ours, theirs = (_NORMAL, _BLACK) if vol_type.name == "normal" else (_BLACK, _NORMAL)
    return bool(words & theirs) and not words & ours


def is_at_the_money(strike: Cell) -> bool:
    """Whether a row's strike, or its offset from the forward, says so."""
    offset = re.sub("^atmf? ?", "", plain(strike).lower())
    return not offset or read_number(offset).value == 0


def strike_column(names: Row, rows: Sequence[Row], repeats: bool) -> int | None:
    """The column that gives each row's strike, if any.

    A column of plain rates, one for each swaption, holds forwards and does not count.
    """
    for at, name in names.items():
        is_strike = _STRIKE.fullmatch(key_of(name)) or (repeats and "spread" in _words(name))
        if is_strike and (cells := [row[at] for row in rows if at in row]):
            sizes = [parse_number(cell) for cell in cells]
            are_rates = all(
                n and n.unit != "bp" and 0 < abs(n.value) < _LEAST_OFFSET for n in sizes
            )
            is_one_strike = len(cells) > 1 and len(set(cells)) == 1
            if repeats or is_one_strike or not are_rates or _OFFSET.search(key_of(name)):
                return at
    return None


def is_of_other_type(row: Row, vol_type: VolType) -> bool:
    """Whether a cell of a row in long form says that its vol is not of the type in force."""
    said = (_words(cell) - _FILLERS for cell in row.values() if isinstance(cell, str))
    return any(words <= _VOL and _is_other_type(words, vol_type) for words in said)


def vol_column(
    block: CellBlock, header: int, names: Row, vol_type: VolType, zero_is_atm: bool
) -> int | None:
    """The one column of vols at the money, of the type that the settings state."""
    found = {at: _words(cell) - _FILLERS for at, cell in names.items() if isinstance(cell, str)}
    found = {at: words for at, words in found.items() if words and words <= _VOL}
    ours = [at for at in found if not _is_other_type(found[at], vol_type)]
    if found and not ours:
        raise _type_error(block, header, next(iter(found)), vol_type)
    # Beside `ATM vol` or `vol`, a column headed only ATM holds the strike.
    ours = [at for at in ours if found[at] - {"atm", "atmf"}] or ours
    if not ours and zero_is_atm:
        ours = [at for at, cell in names.items() if (n := parse_number(cell)) and not n.value]
    if len(ours) > 1:
        both = f"{quoted(names[ours[1]])} and {quoted(names[ours[0]])}"
        raise block.error(header, ours[1], f"{both} may each be the vol. Keep one.", "header")
    return ours[0] if ours else None


def refuse_other_type(block: CellBlock, vol_type: VolType) -> None:
    """Refuse a title such as `Black vols` over vols that the settings call normal.

    A vol of 30% would otherwise be read as 30 bp.
    """
    for number, row in block.rows.items():
        if any(map(is_data, row.values())):
            return
        said = [(at, _words(cell)) for at, cell in row.items() if isinstance(cell, str)]
        said = [(at, words) for at, words in said if len(words) <= _TITLE_WORDS]
        if _is_other_type({word for _, words in said for word in words}, vol_type):
            at = next(at for at, words in said if _is_other_type(words, vol_type))
            raise _type_error(block, number, at, vol_type)


def _type_error(block: CellBlock, row: int, column: int, vol_type: VolType) -> Exception:
    return block.error(
        row,
        column,
        f"{quoted(block.rows[row][column])} names another type of vol than vol_type, which is "
        f"{vol_type.name}. Change one of them.",
    )
