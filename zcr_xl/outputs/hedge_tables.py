"""A hedge as tables: the trades to do, and the risk that they leave."""

import pandas as pd

from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.sensitivities import Buckets
from zcr_xl.outputs.results import records

_NOT_WORTH_DEALING = 1e-3  # of the largest swap


def risk(vega: Buckets, hedge: Hedge) -> pd.DataFrame:
    """Net and gross vega and the share of the risk, before and after the hedge; and its size."""
    rows = [
        ["net_vega", vega.net, hedge.residual.net],
        ["gross_vega", vega.gross, hedge.residual.gross],
        ["risk_left", 1.0, hedge.risk_left],
        ["gross_notional", 0.0, hedge.gross_notional],
        ["premium", 0.0, hedge.premium],
    ]
    return records("measure", ["unhedged", "hedged"], rows)


def trades(hedge: Hedge) -> pd.DataFrame:
    """The options, and then the swaps. Each notional is positive, and `side` says which way."""
    rows: list[list[object]] = [
        [
            option.name,
            "buy" if option.notional > 0 else "sell",
            abs(option.notional),
            option.strike,
            option.vega,
            option.premium,
        ]
        for option in hedge.options
    ]
    least = _NOT_WORTH_DEALING * max((abs(swap.notional) for swap in hedge.swaps), default=0.0)
    for swap in hedge.swaps:
        side = "pay fixed" if swap.notional > 0 else "receive fixed"
        if abs(swap.notional) > least:
            rows.append([f"{swap.tenor} swap", side, abs(swap.notional), swap.rate, 0.0, 0.0])
    return records("trade", ["side", "notional", "strike", "vega", "premium"], rows)


def risk_by_points(hedge: Hedge) -> pd.DataFrame:
    """The share of the vol risk that the best hedge in so many points would leave."""
    return records("points", ["risk_left"], enumerate(hedge.risk_by_points, 1))
