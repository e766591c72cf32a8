"""Which columns of a table of rates are read, for each curve, and their numbers."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cells import key_of, plain, quoted
from zcr_xl.inputs.cells.numbers import WrittenNumber, parse_number
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.rates.layout import LAYOUT, RatesLayout
from zcr_xl.inputs.rates.words import FOREIGN, Role
from zcr_xl.market.conventions import Convention
from zcr_xl.market.quotes import NODE_KINDS

SOURCES = ("par", "discount", "zero")  # of a curve, in the order in which `auto` takes them
_SIDES = (("mid",), ("plain",), ("bid", "ask"), ("last",))
_PRICES = (80.0, 125.0)


@dataclass(frozen=True)
class QuoteColumn:
    """Where one curve's quotes of one kind are. `curve` is None if the header names none."""

    curve: str | None
    role: Role
    pillars: int  # the column of tenors or dates
    numbers: tuple[int, ...]  # the column that is read, or the bid's and the ask's
    bid_ask: tuple[int, ...] = ()  # also where a mid is read in their place
    prices: tuple[int, ...] = ()  # of futures, where those have a column of their own


def is_price(number: WrittenNumber | None) -> bool:
    """Whether a bare number is near 100, as the price of a future or a bond is."""
    return number is not None and not number.unit and _PRICES[0] <= number.value <= _PRICES[1]


def unit_of(layout: RatesLayout, column: QuoteColumn) -> str | None:
    """The unit in the column's header, if any."""
    return units.header_unit(layout.headings.get(column.numbers[0]))


def read_mid(
    layout: RatesLayout, row: int, sides: tuple[int, ...], name: str, notes: list[str]
) -> QuoteCell | None:
    """The number in one column as it is written, or the mean of a bid and an ask."""
    found = [units.read_quote(layout.block, row, side, name, notes) for side in sides]
    quotes = [quote for quote in found if quote is not None]
    if not quotes:
        return None
    if len(quotes) < len(sides) or quotes[0].number.unit != quotes[-1].number.unit:
        message = "a mid needs both a bid and an ask, in one unit. Give both, or clear both."
        raise layout.block.error(row, quotes[0].column, message, name)
    mid = sum(Decimal(repr(quote.number.value)) for quote in quotes) / len(quotes)
    return quotes[0]._replace(number=WrittenNumber(float(mid), quotes[0].number.unit))


def one_column(layout: RatesLayout, curve: str | None, candidates: Iterable[int]) -> QuoteColumn:
    """Of several columns that quote the same thing, the one to read.

    That is the mid, or else a plain quote, or else the bid with the ask, or else the last price.
    """
    by_side: dict[str, int] = {}
    for at in candidates:
        if (first := by_side.setdefault(layout.roles[at].side, at)) != at:
            names = f"{quoted(layout.headings[at])} and {quoted(layout.headings[first])}"
            raise _header_error(layout, at, f"{names} may each be the rate")
    both = tuple(by_side[side] for side in ("bid", "ask") if side in by_side)
    for choice in _SIDES:
        if all(side in by_side for side in choice):
            sides = tuple(by_side[side] for side in choice)
            role, pillars = layout.roles[sides[0]], layout.pillars_of(sides[0])
            return QuoteColumn(curve, role, pillars, sides, both if len(both) == 2 else ())
    raise _header_error(layout, both[0], "only one side of the market is given")


def _header_error(layout: RatesLayout, column: int, problem: str) -> Exception:
    return layout.block.error(layout.header or 0, column, f"{problem}. {LAYOUT}", "header")


def grouped(
    columns: Iterable[int], key: Callable[[int], str | None]
) -> dict[str | None, list[int]]:
    groups: dict[str | None, list[int]] = {}
    for at in columns:
        groups.setdefault(key(at), []).append(at)
    return groups


def choose_columns(layout: RatesLayout, convention: Convention, source: str) -> list[QuoteColumn]:
    """The columns to read.

    Each curve takes any deposits, FRAs and futures, and one of par rates, discount factors and zero
    rates. `source` says which of those three comes first.
    """
    roles = {at: role for at, role in layout.roles.items() if not role.has("shift")}
    curves = {at: role.curve(convention) for at, role in roles.items()}
    ours = [at for at in roles if curves[at] != FOREIGN]
    if not ours:
        at = next(iter(roles or layout.roles or layout.headings))
        market = f"is not a rate of the convention, {convention.name}"
        raise _header_error(layout, at, f"{quoted(layout.headings[at])} {market}")
    named = [at for at in ours if curves[at]]
    futures = [at for at in ours if not curves[at] and _prices_futures(layout, at, named)]
    by_kind = grouped(ours, lambda at: "future" if at in futures else roles[at].kind or "par")
    if source != "auto" and source not in by_kind and len(by_kind.keys() & set(SOURCES)) > 1:
        raise _header_error(layout, ours[0], f"curve_from is {source}, but no column is")
    chosen: dict[str | None, QuoteColumn] = {}
    for kind in sorted(SOURCES, key=lambda kind: kind != source):
        groups = grouped(by_kind.pop(kind, []), curves.get)
        for curve, group in groups.items():
            if curve not in chosen and not (curve is None and kind == "par" and "swap" in groups):
                chosen[curve] = _best(layout, curve, group)
    columns = _settle_unnamed(layout, chosen, convention, source)
    # An overnight index has one curve, also where its column is headed `swap`.
    is_one = not convention.term_index and {column.curve for column in columns} == {"swap"}
    for group in by_kind.values():
        for curve, candidates in grouped(group, curves.get).items():
            columns.append(_best(layout, "swap" if is_one else curve, candidates))
    return columns


def _prices_futures(layout: RatesLayout, column: int, named: list[int]) -> bool:
    """Whether a `price` column beside named curves has prices just where those have no rate."""
    rows = [row for row in layout.body.values() if is_price(parse_number(row.get(column)))]
    is_apart = bool(named and rows) and not any(at in row for row in rows for at in named)
    return is_apart and layout.roles[column].is_price


def _best(layout: RatesLayout, curve: str | None, group: list[int]) -> QuoteColumn:
    """The best column of a group. Where there are both rates and prices, prices serve futures."""
    roles = layout.roles
    has_yield = any(roles[at].is_yield for at in group)
    priced = [
        at
        for at in group
        if (roles[at].is_price and has_yield)
        or (
            _holds_prices(layout, at)
            and (roles[at].is_price or (has_yield and not roles[at].says_rate))
        )
    ]
    rates = [at for at in group if at not in priced]
    rank = min(roles[at].rank for at in rates or priced)
    column = one_column(layout, curve, [at for at in rates or priced if roles[at].rank == rank])
    if not (rates and priced):
        return column
    return replace(column, prices=one_column(layout, curve, priced).numbers)


def _holds_prices(layout: RatesLayout, column: int) -> bool:
    return any(is_price(parse_number(row.get(column))) for row in layout.body.values())


def _settle_unnamed(
    layout: RatesLayout,
    chosen: Mapping[str | None, QuoteColumn],
    convention: Convention,
    source: str,
) -> list[QuoteColumn]:
    """A column that names no curve is the convention's own, unless a named one stands for that."""
    named = [column for curve, column in chosen.items() if curve]
    unnamed, swap, ois = (chosen.get(curve) for curve in (None, "swap", "ois"))
    if unnamed is None:
        return named
    if unnamed.role.kind in NODE_KINDS:
        if swap and not ois and swap.role.kind == unnamed.role.kind == "discount":
            return [*named, replace(unnamed, curve="ois")]  # discount beside projection
        wanted = [c for c in named if c.curve not in ("swap", "ois")]
        if unnamed.role.kind == source and not (swap and ois):
            return [unnamed, *wanted] if swap or not convention.term_index else [unnamed, *named]
        return named if swap or ois else [unnamed, *named]
    if ois and not swap and ois.role.kind not in NODE_KINDS and not unnamed.role.is_yield:
        name = quoted(layout.headings[unnamed.numbers[0]])
        raise _header_error(layout, unnamed.numbers[0], f"{name} stands beside an ois column")
    own = swap or (ois if ois and not (convention.term_index and ois.role.kind) else None)
    return named if own else [unnamed, *named]


def note_unused(
    layout: RatesLayout, columns: list[QuoteColumn], described: Iterable[int], notes: list[str]
) -> None:
    """Numbers that are left out are reported, and a misspelt `swap` or `ois` is refused."""
    block, header = layout.block, layout.header or 0
    used = {at for column in columns for at in (*column.numbers, *column.prices)}
    missing = {"swap", "ois"} - {column.curve for column in columns}
    if any(len(column.numbers) == 2 for column in columns):
        notes.append(f"{block.name}: the mid of bid and ask is used.")
    for at in layout.numeric_columns():
        name = layout.headings.get(at)
        if at in used or at in described or layout.header is None:
            continue
        if missing and name is None and at - 1 in used:
            raise _header_error(layout, at, "the column has numbers but no header")
        if (
            name
            and at not in layout.roles
            and difflib.get_close_matches(key_of(name), missing, cutoff=0.65)
        ):
            raise _header_error(layout, at, f"{quoted(name)} is not a known name for a rate")
        shown = f"at {block.address(header, at)}" if name is None else quoted(plain(name))
        notes.append(f"{block.name}: the column {shown} is not used.")
