"""The columns that describe a row of the Rates table: its type, curve, dates and convexity."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from zcr_xl.inputs.cells.cell_block import is_data
from zcr_xl.inputs.cells.cells import Cell, is_error, key_of, quoted
from zcr_xl.inputs.cells.times import Order, proven_order
from zcr_xl.inputs.cells.units import header_unit, is_unquoted
from zcr_xl.inputs.rates.columns import QuoteColumn
from zcr_xl.inputs.rates.layout import RatesLayout
from zcr_xl.inputs.rates.words import FOREIGN, Role, curve_named, description, header_role
from zcr_xl.market.conventions import Convention

T = TypeVar("T")

_HEADERS = {
    "start": re.compile(r"(?:accrual_)?(?:start|effective)(?:_?date)?|imm_date"),
    "convexity": re.compile(r"(?:convexity|cvx|conv_adj|convx)(?:_.*)?"),
    "day_count": re.compile(r"(?:fixed_)?(?:day_?count(?:_convention|er)?|dcc)"),
    "frequency": re.compile(r"(?:fixed_)?freq(?:uency)?"),
    "compounding": re.compile(r"compounding"),
    "unit": re.compile(r"(?:rate_|quote_)?units?"),
}
_TYPE = re.compile(
    r"(?:(?:rate|instrument|inst|quote|product)_?)?(?:type|kind|class)|instrument|product"
)
_CURVE = re.compile(r"(?:curve|index)(?:_?(?:name|id))?|currency|ccy")
_FREE_TEXT = re.compile(r"(?:\w+_)?(?:name|desc|description)|security")
_ONE_MONTH = re.compile(r"(?:^|_)(?:1_?m|1_month|one_month|fed_funds|sr1|ff)(?:_|$)")
# Whatever words such a column holds, they are not about the row's own instrument or curve.
_ASIDE = re.compile("disc|collateral|csa|funding|comment|note|remark|source")


@dataclass(frozen=True)
class RowDescriptions:
    """The cells beside one column of quotes that say more about each of its rows."""

    layout: RatesLayout
    column: QuoteColumn

    @cached_property
    def _beside(self) -> dict[int, str]:
        """The key of each other column of the same table."""
        layout = self.layout
        quotes = {
            at for at in layout.roles if any(is_data(r.get(at)) for r in layout.body.values())
        }
        others = [at for at in layout.panel(self.column.numbers[0]) if at not in quotes]
        return {at: key_of(layout.headings.get(at)) for at in others if at != self.column.pillars}

    @cached_property
    def columns(self) -> dict[str, int]:
        """The columns of `_HEADERS` that there are, and any of end dates."""
        found = {
            name: at
            for name, header in _HEADERS.items()
            for at, key in self._beside.items()
            if header.fullmatch(key)
        }
        ends = [at for at in self.layout.date_columns if at in self._beside]
        return found | ({"end": ends[0]} if ends else {})

    @cached_property
    def order(self) -> Order | None:
        """Whether day or month comes first, if the table's dates prove it."""
        columns = [self.column.pillars, *(self.columns.get(name) for name in ("start", "end"))]
        rows = self.layout.body.values()
        return proven_order(cell for row in rows for at, cell in row.items() if at in columns)

    @cached_property
    def _worded(self) -> dict[int, bool]:
        """The columns that name a type or a curve, and whether they name instruments."""
        found = {}
        rows = [row for row in self.layout.body.values() if self.column.numbers[0] in row]
        for at, key in self._beside.items():
            cells = [row[at] for row in rows if at in row]
            is_worded = 2 * sum(bool(header_role(cell)) for cell in cells) > len(rows)
            is_aside = _ASIDE.search(key) or at in self.columns.values()
            if _TYPE.fullmatch(key) or _CURVE.fullmatch(key) or (is_worded and not is_aside):
                typed = any(_is_instrument(description(cell)) for cell in cells)
                found[at] = typed and bool(_TYPE.fullmatch(key))
        return found

    def cells(self, row: int) -> Iterator[Cell]:
        return (cell for at, cell in self.layout.body[row].items() if at in self._beside)

    def read(self, row: int, name: str, parse: Callable[[Cell], T], label: str) -> T | None:
        cell = self.layout.body[row].get(self.columns.get(name, 0))
        if cell is None or is_unquoted(cell):
            return None
        return self.layout.block.read(row, self.columns[name], parse, f"{label} {name}")

    def unit(self, row: int) -> str | None:
        return header_unit(self.layout.body[row].get(self.columns.get("unit", 0)))

    def kind_and_curve(self, row: int, convention: Convention) -> tuple[str | None, str | None]:
        """What the row's own words say. A swap of no named index names no curve."""
        kinds: dict[str, int] = {}
        curves: dict[str, int] = {}
        for at in self.layout.body[row].keys() & self._beside.keys():
            kind, curve = self._said(row, at, convention)
            if curve == FOREIGN:
                return None, FOREIGN
            kinds |= {kind: at} if kind else {}
            curves |= {curve: at} if curve else {}
        if len(kinds) > 1:
            kinds.pop("par", None)  # a deposit of the swap curve
        for found in (kinds, curves):
            if len(found) > 1:
                problem = f"the row is described as both {' and '.join(found)}. Keep one."
                raise self.layout.block.error(row, max(found.values()), problem)
        return next(iter(kinds), None), next(iter(curves), None)

    def _said(self, row: int, at: int, convention: Convention) -> tuple[str | None, str | None]:
        """The kind and the curve that one cell names."""
        key, cell = self._beside[at], self.layout.body[row][at]
        if at in self._worded and _CURVE.fullmatch(key):
            return None, self._curve_named(row, at, convention)
        if at not in self._worded and not (_FREE_TEXT.fullmatch(key) and not is_error(cell)):
            return None, None
        role = self.layout.block.read(row, at, description, "type")
        curve = role.curve(convention)
        if curve != FOREIGN and self._is_unknown(role, cell, at):
            problem = (
                f"{quoted(cell)} is not an instrument that a curve is built from. Use swap, ois, "
                "deposit, FRA, three-month future, zero or discount; or remove the row."
            )
            raise self.layout.block.error(row, at, problem, "type")
        if at not in self._worded:  # free text is trusted only where it names a forward rate
            return (role.kind if role.kind in ("future", "fra") else None), None
        is_par = role.has("swap", "swaps", "irs") or (self._worded[at] and role.has("ois"))
        kind = role.kind or ("par" if is_par else None)
        return kind, curve if curve != "swap" or role.has("libor", "euribor") else None

    def _is_unknown(self, role: Role, cell: Cell, at: int) -> bool:
        if role.kind in ("future", "fra"):
            return role.kind == "future" and bool(_ONE_MONTH.search(key_of(cell)))
        if "start" in self.columns and role.has("forward", "fwd", "meeting", "fomc", "mpc", "imm"):
            return False
        if not _TYPE.fullmatch(self._beside[at]):
            return role.has("basis", "xccy", "inflation") and not role.has("bond", "money")
        return role.is_other_instrument or (self._worded[at] and not _is_instrument(role))

    def _curve_named(self, row: int, at: int, convention: Convention) -> str | None:
        """Rows under two names that are not understood must not be merged into one curve."""
        block, key = self.layout.block, self._beside[at]
        curve = block.read(row, at, partial(curve_named, convention=convention), "curve")
        if curve is None and key.startswith("curve") and self._has_several(at):
            problem = (
                f"{quoted(block.rows[row][at])} is not a known curve, and the table has several. "
                "Use swap, ois, or an index such as EURIBOR3M."
            )
            raise block.error(row, at, problem, "curve")
        return curve if convention.term_index or curve == FOREIGN else None

    def _has_several(self, at: int) -> bool:
        rows = (row for row in self.layout.body.values() if self.column.numbers[0] in row)
        return len({row[at] for row in rows if at in row}) > 1


def _is_instrument(role: Role) -> bool:
    return (
        bool(role.kind)
        or role.is_swap
        or role.is_overnight
        or role.has("par", "fixing", "index", "overnight", "on", "ibor")
    )
