"""A hedge as tables, by the word with which `show` asks for each."""

from collections.abc import Callable
from dataclasses import replace

from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.table import Column, Row, Table, numbers, texts

_NOT_WORTH_DEALING = 1e-3  # of the largest swap


def notionals(hedge: Hedge, totals: bool = False) -> Table:
    table = hedge.notionals.table(totals)
    left = f"{hedge.risk_left:.1%} of risk left; {table.unit}"
    return table if hedge.is_in_every_quote else replace(table, unit=left)


def residual(hedge: Hedge, totals: bool = False) -> Table:
    return hedge.residual.table(totals)


def risk(hedge: Hedge, totals: bool = False) -> Table:
    """Net and gross vega and the share of the risk, before and after the hedge; and its size."""
    rows: list[Row] = [
        ["net_vega", hedge.vega.net, hedge.residual.net],
        ["gross_vega", hedge.vega.gross, hedge.residual.gross],
        ["risk_left", 1.0, hedge.risk_left],
        ["gross_notional", 0.0, hedge.gross_notional],
        ["premium", 0.0, hedge.premium],
    ]
    return Table("measure", numbers("unhedged", "hedged"), rows)


def trades(hedge: Hedge, totals: bool = False) -> Table:
    """The options, and then the swaps. Each notional is positive, and `side` says which way."""
    rows: list[Row] = []
    for option in hedge.options:
        deal = "buy" if option.notional > 0 else "sell", abs(option.notional), option.strike
        rows.append([option.name, *deal, option.vega, option.premium])
    least = _NOT_WORTH_DEALING * max((abs(swap.notional) for swap in hedge.swaps), default=0.0)
    for swap in hedge.swaps:
        side = "pay fixed" if swap.notional > 0 else "receive fixed"
        if abs(swap.notional) > least:
            rows.append([f"{swap.tenor} swap", side, abs(swap.notional), swap.rate, 0.0, 0.0])
    sizes = Column("notional", decimals=0), Column("strike", "Strike %", 100, 3)
    return Table("trade", [*texts("side"), *sizes, *numbers("vega", "premium")], rows)


def points(hedge: Hedge, totals: bool = False) -> Table:
    """The share of the vol risk that the best hedge in so many points would leave."""
    rows = list(enumerate(hedge.risk_by_points, 1))
    return Table("points", [Column("risk_left", "Left %", 100, 1)], rows)


TABLES: dict[str, Callable[[Hedge, bool], Table]] = {
    each.__name__: each for each in (notionals, residual, risk, trades, points)
}
