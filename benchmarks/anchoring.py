"""The figures on anchoring in the model note: `python -m benchmarks.anchoring [BOOK ...]`."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from benchmarks.markets import PUBLIC_BOOKS
from benchmarks.measured import assess
from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.inputs.book import read_book
from zcr_xl.market.tenor import Tenor
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.model import Model
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.trades.term_sheet import TermSheet

MARKETS = ("usd_sofr_2024", "eur_2016", "gbp_sonia_2025", "eur_inverted", "chf_2016")
BERMUDANS = (("7M", "9Y"), ("30M", "17Y"), ("5Y", "25Y"))
_SEEDS = 6
_YEARLY = Tenor.of("1Y")
_BUMP = 0.5  # bp of normal vol, or about that in a lognormal one


def bermudan(model: Model, expiry: str, tenor: str) -> TermSheet:
    """An ATM payer, exercisable yearly."""
    dates, index = (Tenor.of(expiry), Tenor.of(tenor)), model.curves.convention.index
    return TermSheet("", (1e8,), *dates, "ATM", index, option="enter", exercise_frequency=_YEARLY)


def cap(model: Model) -> TermSheet:
    coupon = f"max({model.curves.convention.index} - ATM, 0)"
    return TermSheet("", (1e8,), None, Tenor.of("5Y"), None, coupon)


def corridor(model: Model) -> TermSheet:
    """Callable, and accruing while CMS10Y is within 150 bp of today's forward swap rate."""
    level = assess(model, replace(bermudan(model, "1Y", "10Y"), exercise_frequency=None)).atm or 0.0
    coupon = f"5% * range({100 * level - 1.5:.2f}% < CMS10Y < {100 * level + 1.5:.2f}%)"
    call = {"first_exercise": _YEARLY, "exercise_frequency": _YEARLY}
    index = model.curves.convention.index
    return TermSheet("", (1e8,), None, Tenor.of("7Y"), coupon, index, option="cancel", **call)


def gross_over_net(result: SimpleNamespace) -> float:
    assert result.vega
    return result.vega.gross / abs(result.vega.net)


def share_past_the_end(model: Model, result: SimpleNamespace) -> float:
    """The share of the gross vega at expiries past the first quoted one after the trade's end."""
    assert result.vega
    expiries = np.array([expiry.years for expiry, _ in model.vols.cells])
    end = (result.end - model.curves.today).days / 365
    first = expiries[expiries > end].min(initial=np.inf)
    return float(np.abs(result.vega.by_quote)[expiries > first].sum() / result.vega.gross)


def bump_errors(model: Model, terms: TermSheet, buckets: int = 5) -> tuple[float, float]:
    """Over gross vega: the error of the sum, and the worst of the largest buckets."""
    vega = _vega(assess(model, terms))

    point = model.vols.vol_type.point
    size = _BUMP * 1e-4 * np.median(model.problem.instruments.vols / model.problem.normal_vols)

    def error(shape: np.ndarray) -> float:
        moved = (shifted_vols(model.vols, sign * size * shape) for sign in (1, -1))
        models = (calibrate(model.curves, vols, model.settings, like=model) for vols in moved)
        up, down = (assess(each, terms, risk=False).pv for each in models)
        return float(abs((up - down) / (2 * size / point) - vega @ shape) / np.abs(vega).sum())

    largest = np.eye(len(vega))[np.argsort(-np.abs(vega))[:buckets]]
    return error(np.ones(len(vega))), max(map(error, largest))


def _vega(result: SimpleNamespace) -> np.ndarray:
    assert result.vega
    return result.vega.by_quote


def _measures(model: Model) -> Iterator[tuple[str, str]]:
    unanchored, results = replace(model.settings, anchor=False), []
    trades = {f"{e} x {t} Bermudan": bermudan(model, e, t) for e, t in BERMUDANS}
    for name, terms in (trades | {"5Y cap": cap(model)}).items():
        results.append(assess(model, terms))
        ratios = (gross_over_net(r) for r in (results[-1], assess(model, terms, unanchored)))
        yield f"Gross over net, {name} (unanchored)", "{:.2f} ({:.1f})".format(*ratios)
    largest = max(abs(result.adjustment / result.pv) for result in results[:-1])
    yield "Largest adjustment of those Bermudans", f"{largest:.2%}"
    results.append(assess(model, corridor(model)))
    far = max(share_past_the_end(model, result) for result in results)
    yield "Most gross vega past the end, with a callable corridor", f"{far:.1%}"

    ten_years = bermudan(model, "1Y", "10Y")
    seeds = [assess(model, ten_years, replace(model.settings, seed=n + 1)) for n in range(_SEEDS)]
    grids, vega = np.array([_vega(result) for result in seeds]), seeds[0].vega
    assert vega
    yield (
        "Largest move of a bucket between two seeds",
        f"{np.ptp(grids, axis=0).max() / vega.net:.2%}",
    )
    spread = grids.std(axis=0, ddof=1).max()
    yield "`std_error` over the spread over seeds", f"{vega.std_error / spread:.2f}"
    six = hedge(model, vega, 6)
    traded = sum(abs(option.vega) for option in six.options) / vega.net
    yield "Six points: risk left; vega traded over net", f"{six.risk_left:.1%}; {traded:.2f}"
    errors = bump_errors(model, bermudan(model, *BERMUDANS[0]))
    yield "Against bumps: sum; worst bucket", "{:.1%}; {:.1%}".format(*errors)


def main(markets: list[str]) -> None:
    if not PUBLIC_BOOKS.is_dir():
        sys.exit("The public markets are not part of the project, and were not found.")
    rows: dict[str, list[str]] = {}
    for market in markets:
        for measure, figure in _measures(calibrate_book(read_book(PUBLIC_BOOKS / market))):
            rows.setdefault(measure, []).append(figure)
    print(f"| Measure | {' | '.join(markets)} |\n" + "|---" * (len(markets) + 1) + "|")
    for measure, figures in rows.items():
        print(f"| {measure} | {' | '.join(figures)} |")


if __name__ == "__main__":
    main(sys.argv[1:] or list(MARKETS))
