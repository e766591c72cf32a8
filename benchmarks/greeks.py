"""How steady theta and correlation risk are under a smile: `python -m benchmarks.greeks`.

Every trade is on 100 million, on the public SOFR market with its cube.
"""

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
    """Over the seeds; the noise that a warning would state; and on many paths.

    There the later day has its own time steps and exercise dates, so it has no bias from today's.
    """
    today = [_valued(model, terms, seed) for seed in _SEEDS]
    later = list(map(next_day, today))
    stated = [
        now.std_error_of_change(then.valuation) for now, then in zip(today, later, strict=True)
    ]
    with patch.object(layout, "NEAR", 0.0), patch.object(valuation, "NEAR", 0.0):
        many = [next_day(_valued(model, terms, seed, _MANY_PATHS)).gain for seed in _MANY_SEEDS]
    return [_spread([day.gain for day in later]), f"{np.mean(stated):,.0f}", _spread(many, True)]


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
        "Theta (s.d.) | Stated noise | On many paths (s.e.)": _theta,
        "Correlation risk (s.d.) | With the smile refitted": _correlation_risk,
    }
    for header, figures in tables.items():
        print(f"\n| Trade | {header} |")
        for name, terms in trades.items():
            print(f"| {name} | {' | '.join(figures(model, terms))} |", flush=True)


if __name__ == "__main__":
    main()
