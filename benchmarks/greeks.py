"""Theta and correlation risk under a smile: `python -m benchmarks.greeks [apart]`.

Every trade is on 100 million, on the public SOFR market with its cube. `apart` adds a slow run.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.measured import assess
from benchmarks.smile import SOFR, bermudan, public_model
from benchmarks.structured import structured_trades
from zcr_xl.engines.monte_carlo import layout
from zcr_xl.measures.greeks import next_day
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.model import Model
from zcr_xl.pricing import valuation
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

_SEEDS = range(1, 7)
_MANY_PATHS, _MANY_SEEDS = 262_144, range(11, 23)


def _valued(model: Model, terms: TermSheet, seed: int, paths: int | None = None) -> Valuation:
    trade, size = per_unit(terms, model.curves)
    return Valuation.of(model, trade, replace(model.settings, seed=seed, paths=paths), size)


def _spread(values: list[float], of_mean: bool = False) -> str:
    deviation = np.std(values, ddof=1) / (len(values) ** 0.5 if of_mean else 1)
    return f"{np.mean(values):,.0f} ({deviation:,.0f})"


def _theta(model: Model, terms: TermSheet) -> list[str]:
    """Over the seeds, and the noise that a warning would state."""
    today = [_valued(model, terms, seed) for seed in _SEEDS]
    stated = [each.std_error_of_change(next_day(each).valuation) for each in today]
    return [_spread([next_day(each).gain for each in today]), f"{np.mean(stated):,.0f}"]


def _theta_on_many_paths(model: Model, terms: TermSheet) -> list[str]:
    """As theta is worked out; and with the later day on its own time steps and exercise dates."""

    def thetas(seeds: range) -> list[float]:
        return [next_day(_valued(model, terms, seed, _MANY_PATHS)).gain for seed in seeds]

    if "CMS" in f"{terms.pay}":
        return ["", ""]
    same = thetas(_MANY_SEEDS[:4])
    if "apart" not in sys.argv:
        return [_spread(same, True), ""]
    with patch.object(layout, "NEAR", 0.0), patch.object(valuation, "NEAR", 0.0):
        return [_spread(same, True), _spread(thetas(_MANY_SEEDS), True)]


def _correlation_risk(model: Model, terms: TermSheet) -> list[str]:
    """Over the seeds; and from a bump after which the smile's parameters are fitted again."""
    settings = [replace(model.settings, seed=seed) for seed in _SEEDS]
    risks = [assess(model, terms, each, delta=True).delta.correlation for each in settings]
    higher = replace(model.settings, correlation=model.settings.correlation + 0.01)
    refitted = model.once("refitted", lambda: recalibrate(model, settings=higher))
    today = [_valued(model, terms, seed) for seed in _SEEDS]
    return [_spread(risks), _spread([each.on(refitted).pv - each.pv for each in today])]


def main() -> None:
    model = public_model(SOFR)
    entered = replace(bermudan(0.0, True), notional=(1e8,))
    trades = {"Bermudan": entered, "Callable swap": replace(entered, option="cancel")}
    trades |= {
        name: terms for name, terms in structured_trades(model).items() if terms.option != "none"
    }
    tables: dict[str, Callable[[Model, TermSheet], list[str]]] = {
        "Theta (s.d.) | Stated noise": _theta,
        "On many paths (s.e.) | With nothing kept (s.e.)": _theta_on_many_paths,
        "Correlation risk (s.d.) | With the smile refitted": _correlation_risk,
    }
    for header, figures in tables.items():
        print(f"\n| Trade | {header} |")
        for name, terms in trades.items():
            print(f"| {name} | {' | '.join(figures(model, terms))} |", flush=True)


if __name__ == "__main__":
    main()
