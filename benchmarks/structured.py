"""Structured trades' grids, on both surfaces: `python -m benchmarks.structured [PART ...]`.

The parts are `days`, `markets`, `bumps` and `noise`. Every trade is on 100 million.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from benchmarks.anchoring import (
    BERMUDANS,
    MARKETS,
    bermudan,
    bump_errors,
    gross_over_net,
    share_past_the_end,
)
from benchmarks.markets import PAPER, PUBLIC_BOOKS, SOFR
from benchmarks.measured import assess
from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.inputs.book import read_book
from zcr_xl.market.black import NORMAL
from zcr_xl.market.quotes import Label, VolMatrix
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.model import Model
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.trades.term_sheet import TermSheet

HISTORY = PUBLIC_BOOKS.parent / "history" / "vols.csv"
FIRST_DAY, DAYS = "2022-09-01", 60  # The history has no bad print in these.
SURFACES = "smooth", "exact"
_YEAR, _QUARTER = Tenor.of("1Y"), Tenor.of("3M")
_NOISY_MATRICES = 5
_BARRIER_ABOVE = 0.012  # the corridor's barrier, over the ten-year rate: near 5% on SOFR

Rows = Iterator[list[str]]


def structured_trades(model: Model, barrier: float = 0.05) -> dict[str, TermSheet]:
    index = model.curves.convention.index
    dates, payoff = (Tenor.of("3Y"), Tenor.of("5Y")), "2 * max(CMS10Y - CMS2Y, 0)"
    coupon = "min(max(8 * (CMS10Y - CMS2Y), 0), 9%)"
    steepener = TermSheet("", (1e8,), None, Tenor.of("10Y"), coupon, index, pay_frequency=_YEAR)
    called = replace(steepener, option="cancel", first_exercise=_YEAR, exercise_frequency=_YEAR)
    return {
        "Spread option": TermSheet("", (1e8,), *dates, None, payoff, receive_frequency=_QUARTER),
        "Steepener": steepener,
        "Callable steepener": called,
        "Callable corridor": replace(called, pay=f"6% * range(CMS10Y < {barrier:.2%})"),
    }


def trades_near_the_market(model: Model) -> dict[str, TermSheet]:
    """The structured trades, with the corridor's barrier moved to this market's rates."""
    swap = TermSheet("", (1e8,), None, Tenor.of("10Y"), "ATM", model.curves.convention.index)
    level = assess(model, swap, risk=False).atm or 0.0
    return structured_trades(model, level + _BARRIER_ABOVE)


def daily_matrices(first_day: str = FIRST_DAY, days: int = DAYS) -> list[VolMatrix]:
    history = pd.read_csv(HISTORY, index_col=["date", "expiry"])
    dates = [day for day in history.index.unique("date") if day >= first_day][:days]
    matrices = []
    for day in dates:
        table = history.loc[day] / 1e4
        labels = (tuple(map(Label.of, names)) for names in (table.index, table.columns))
        matrices.append(VolMatrix(NORMAL, *labels, tuple(map(tuple, table.to_numpy().tolist()))))
    return matrices


def daily_figures(results: list[SimpleNamespace], matrices: list[VolMatrix]) -> list[float]:
    """The mean net and gross vega, and two shares.

    They are the grid's daily change over its gross, and the part of the vols' P&L that the
    morning's vega leaves unexplained. Both are ratios of sums of absolute values.
    """
    grids = np.array([result.vega.by_quote for result in results if result.vega])
    moves = 1e4 * np.diff([[vol for *_, vol in vols.quoted] for vols in matrices], axis=0)
    pnl = np.diff([result.pv for result in results])
    unexplained = pnl - np.sum(grids[:-1] * moves, axis=1)
    gross = np.abs(grids).sum(axis=1).mean()
    change = np.abs(np.diff(grids, axis=0)).sum(axis=1).mean()
    net = grids.sum(axis=1).mean()
    return [net, gross, change / gross, np.abs(unexplained).sum() / np.abs(pnl).sum()]


def share_on_tenors(model: Model, result: SimpleNamespace, years: tuple[float, ...]) -> float:
    """The share of the gross vega that lies at these tenors and the quoted ones beside them."""
    assert result.vega
    tenors = np.array([label.tenor.years for label in model.vols.tenors])
    places = np.abs(tenors[:, None] - years).argmin(axis=0)
    is_near = np.abs(np.arange(len(tenors))[:, None] - places).min(axis=1) <= 1
    return float(np.nansum(np.abs(result.vega.grid[:, is_near])) / result.vega.gross)


def _over_days() -> Rows:
    yield ["Trade", "Surface", "Net", "Gross", "Daily change", "Unexplained"]
    base, matrices = calibrate_book(read_book(SOFR)), daily_matrices()
    trades = structured_trades(base) | {"7M x 9Y Bermudan": bermudan(base, *BERMUDANS[0])}
    for surface in SURFACES:
        settings = replace(base.settings, surface=surface)
        models = (calibrate(base.curves, vols, settings) for vols in matrices)
        by_day = [[assess(model, terms) for terms in trades.values()] for model in models]
        for name, results in zip(trades, zip(*by_day, strict=True), strict=True):
            net, gross, *shares = daily_figures(list(results), matrices)
            yield [name, surface, f"{net:,.0f}", f"{gross:,.0f}", *(f"{s:.1%}" for s in shares)]


def _shapes(model: Model) -> dict[str, str]:
    results = {name: assess(model, terms) for name, terms in trades_near_the_market(model).items()}
    spread, corridor = results["Spread option"], results["Callable corridor"]
    far = max(share_past_the_end(model, result) for result in results.values())
    return {
        "Spread option: gross over net": f"{gross_over_net(spread):.2f}",
        "Spread option: gross near 2Y and 10Y": f"{share_on_tenors(model, spread, (2, 10)):.0%}",
        "Callable corridor: gross over net": f"{gross_over_net(corridor):.2f}",
        "Most gross vega past a trade's end": f"{far:.1%}",
    }


def _on_markets() -> Rows:
    yield ["Measure (exact surface)", *MARKETS]
    smooth, exact = (
        [_shapes(calibrate_book(read_book(PUBLIC_BOOKS / m, {"surface": s}))) for m in MARKETS]
        for s in SURFACES
    )
    for measure in smooth[0]:
        pairs = zip(smooth, exact, strict=True)
        yield [measure, *(f"{one[measure]} ({other[measure]})" for one, other in pairs)]


def _against_bumps() -> Rows:
    folders = [*(PUBLIC_BOOKS / market for market in MARKETS), PAPER]
    yield ["Worst of five buckets, over the gross", *(folder.name for folder in folders)]
    figures: dict[str, list[str]] = {}
    for folder in folders:
        model = calibrate_book(read_book(folder))
        bermudans = {f"{e} x {t} Bermudan": bermudan(model, e, t) for e, t in BERMUDANS}
        for name, terms in (trades_near_the_market(model) | bermudans).items():
            figures.setdefault(name, []).append(f"{bump_errors(model, terms)[1]:.2%}")
    yield from ([name, *row] for name, row in figures.items())


def _noise_in_the_quotes() -> Rows:
    """Each market's own ripples are taken out, and seeded ones of the same size are put in."""
    yield ["Spread option", "Ripples, bp", "Exact less smooth", *(f"Error, {s}" for s in SURFACES)]
    for folder in (*(PUBLIC_BOOKS / market for market in MARKETS), PAPER):
        model = calibrate_book(read_book(folder))
        terms, ripples = structured_trades(model)["Spread option"], model.solution.trial.errors_bp
        quoted = model.problem.instruments
        per_bp = 1e-4 * quoted.vols / model.problem.normal_vols

        def pv(surface: str, bp: np.ndarray, model=model, terms=terms, per_bp=per_bp) -> float:
            settings = replace(model.settings, surface=surface, vol_check=False)
            moved = calibrate(model.curves, shifted_vols(model.vols, bp * per_bp), settings)
            return assess(moved, terms, risk=False).pv

        random = np.random.default_rng(1)
        noisy = [ripples * random.choice([0, 2], len(ripples)) for _ in range(_NOISY_MATRICES)]
        truth = pv("exact", ripples)
        errors = [np.array([pv(surface, bp) for bp in noisy]) / truth - 1 for surface in SURFACES]
        gap = pv("exact", 0 * ripples) / pv("smooth", 0 * ripples) - 1
        shown = (f"{each.mean():+.1%} ({each.std(ddof=1):.1%})" for each in errors)
        yield [folder.name, f"{np.sqrt(np.mean(ripples**2)):.1f}", f"{gap:+.1%}", *shown]


def main(parts: list[str]) -> None:
    if not (PUBLIC_BOOKS.is_dir() and HISTORY.is_file()):
        sys.exit("The public markets are not part of the project, and were not found.")
    tables = {"days": _over_days, "markets": _on_markets, "bumps": _against_bumps}
    tables["noise"] = _noise_in_the_quotes
    for part in parts or tables:
        header, *rows = tables[part]()
        print(f"\n| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
        for row in rows:
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
