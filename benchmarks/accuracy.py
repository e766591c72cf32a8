"""The accuracy figures of the model note: `python -m benchmarks.accuracy`."""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.markets import PUBLIC_BOOKS
from benchmarks.measured import assess
from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.data import PAPER_BOOK
from zcr_xl.engines.monte_carlo.simulation import Simulation
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import Book, read_book
from zcr_xl.market.black import NORMAL
from zcr_xl.market.curves import build_curves
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.settings import Settings
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

_DAYS, _SEEDS = 40, 10
_MODELS = {
    "1 factor": Settings(factors=1),
    "2 factors": Settings(),
    "lattice": Settings(engine="grid"),
}
_BUMPED = ("2 factors", "lattice")

Move = tuple[Floats, Model]  # of the normal vols in bp, and the model fitted after it


def _model(book: Book, settings: Settings) -> Model:
    curves = build_curves(book.valuation_date, book.convention, book.rates)
    return calibrate(curves, book.vols, settings)


def _moved(model: Model, sizes: Floats) -> Model:
    return calibrate(model.curves, shifted_vols(model.vols, sizes), model.settings, like=model)


def daily_moves(model: Model, days: int) -> list[Move]:
    """Seeded moves of the normal vols: a level and a slope of 1 bp, and 0.3 bp in each cell."""
    random, own = np.random.default_rng(0), model.problem.instruments
    slope = np.interp(np.log(own.time), np.log([own.time.min(), own.time.max()]), [1, -1])
    moves = []
    for _ in range(days):
        bp = random.normal() + random.normal() * slope + random.normal(0, 0.3, len(slope))
        prices = own.black(NORMAL, model.problem.normal_vols + 1e-4 * bp)[0]
        moves.append((bp, _moved(model, own.implied(own.vol_type, prices) - own.vols)))
    return moves


def unexplained(model: Model, terms: TermSheet, moves: list[Move]) -> dict[str, float]:
    """The RMS of P&L less vega times move, over the P&L's RMS, for each vega method.

    `noise` is the part of the `recalibrated` residual that changes with the seed. `both ends` is
    the residual with that vega averaged over the move, as in a P&L explain.
    """
    residuals, sizes = {}, np.array([bp for bp, _ in moves])
    for seed in (2, 1):
        settings = replace(model.settings, seed=seed, vega_unit="normal")
        later = [assess(moved, terms, settings) for _, moved in moves]
        pnl = np.array([result.pv for result in later]) - assess(model, terms, settings).pv
        size = _rms(pnl)
        for method in ("recalibrated", "svd"):
            vega = _grid(assess(model, terms, replace(settings, vega_method=method)))
            residuals[method, seed] = pnl - sizes @ vega
    at_end = pnl - np.sum(sizes * [_grid(result) for result in later], axis=1)
    both = (residuals["recalibrated", 1] + at_end) / 2
    noise = (residuals["recalibrated", 1] - residuals["recalibrated", 2]) / np.sqrt(2)
    shares = {method: _rms(residuals[method, 1]) / size for method in ("recalibrated", "svd")}
    return {**shares, "noise": _rms(noise) / size, "both ends": _rms(both) / size}


def _grid(result: SimpleNamespace) -> Floats:
    assert result.vega is not None
    return result.vega.grid.ravel()


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _explained(book: Book, deals: dict[str, TermSheet]) -> Iterator[str]:
    yield "| Trade | Model | `recalibrated` | Noise | Both ends | `svd` |\n" + "|---" * 6 + "|"
    for name in _BUMPED:
        model = _model(book, _MODELS[name])
        moves = daily_moves(model, _DAYS)
        for deal in ("bermudan_enter", "cms_spread_callable"):
            left = unexplained(model, deals[deal], moves)
            shares = (f"{left[part]:.1%}" for part in ("recalibrated", "noise", "both ends", "svd"))
            yield f"| {deal} | {name} | {' | '.join(shares)} |"


def _bermudans(book: Book, deals: dict[str, TermSheet]) -> Iterator[str]:
    yield "| Measure | Model | To enter | To cancel |\n|---|---|---|---|"
    pair = deals["bermudan_enter"], deals["bermudan_cancel"]
    for name in ("1 factor", "lattice"):
        model = _model(book, replace(_MODELS[name], flat_sigma=0.01))
        prices = (f"{assess(model, terms).option_pv:.2f}" for terms in pair)
        yield f"| Flat sigma: 772.35 and 442.85 | {name} | {' | '.join(prices)} |"
    for name in _BUMPED:
        model = _model(book, _MODELS[name])
        found = [_bermudan_errors(model, terms) for terms in pair]
        for measure in found[0]:
            yield f"| {measure} | {name} | {found[0][measure]:.2%} | {found[1][measure]:.2%} |"


def _bermudan_errors(model: Model, terms: TermSheet) -> dict[str, float]:
    def risk(**changes: Any) -> tuple[Floats, Floats]:
        result = assess(model, terms, replace(model.settings, **changes), delta=True)
        assert result.delta
        return _grid(result), result.delta.deltas

    def slope(up: Model, down: Model) -> float:
        return (assess(up, terms, risk=False).pv - assess(down, terms, risk=False).pv) / 2

    def vol_bump(points: Floats) -> float:
        return 4 * slope(_moved(model, points / 400), _moved(model, -points / 400))

    vega, delta = risk()
    net, bumps = vega.sum(), np.array([vol_bump(cell) for cell in np.eye(len(vega))])
    shifted = (model.curves.shifted(np.full(len(delta), size)) for size in (1e-4, -1e-4))
    parallel = slope(*(calibrate(curves, model.vols, model.settings) for curves in shifted))
    errors = {
        "Worst of 90 buckets against its bump, over net": np.abs(bumps - vega).max() / net,
        "Net vega against a parallel bump": abs(net / vol_bump(np.ones(len(vega))) - 1),
        "Ladder's sum against a parallel bump": abs(delta.sum() / parallel - 1),
    }
    if model.dynamics.on_lattice:
        finer = risk(vega_method="svd", grid_steps=24, grid_nodes=201)[0]
        change = np.abs(finer - risk(vega_method="svd")[0]).max() / finer.sum()
        return errors | {"Worst `svd` bucket on a doubled grid, over net": change}
    vegas, deltas = zip(*(risk(seed=seed) for seed in range(2, 2 + _SEEDS)), strict=True)
    return errors | {
        f"Worst vega bucket on {_SEEDS} other seeds, over net": np.abs(vegas - vega).max() / net,
        "Worst delta on those seeds, over gross": np.abs(deltas - delta).max()
        / np.abs(delta).sum(),
    }


def _foresight(book: Book, deals: dict[str, TermSheet]) -> Iterator[str]:
    yield "| Factors | Range accrual's option | With each path known in advance |\n|---|---|---|"
    for factors in (1, 3):
        settings = replace(book.settings, factors=factors, anchor=False)  # as in the paper
        model, terms = _model(book, settings), deals["range_accrual"]
        trade, size = per_unit(terms, model.curves)
        projected = project_trade(trade, model.curves, model.settings.range_days, closed_form=True)
        simulation = Simulation(model, projected, model.settings, risk=False)
        blocks = simulation.paths.blocks(0, 32768, 512)
        best = np.mean([simulation.exercise_values(b)[0].max(axis=0, initial=0) for b in blocks])
        yield f"| {factors} | {assess(model, terms).option_pv:.0f} | {size * best:.0f} |"


def _public_fits() -> Iterator[str]:
    if not PUBLIC_BOOKS.is_dir():
        yield "The public markets are not part of the project, so their fits are left out."
        return
    yield f"| Market | Quotes | {' | '.join(_MODELS)} |\n" + "|---" * 5 + "|"
    for folder in sorted(PUBLIC_BOOKS.glob("*_*")):
        if "paper" in folder.name:
            continue
        book = read_book(folder)
        cells = [_fit(book, settings) for settings in _MODELS.values()]
        yield f"| {folder.name} | {len(book.vols.quoted)} | {' | '.join(cells)} |"


def _fit(book: Book, settings: Settings) -> str:
    try:
        fit = _model(book, settings).fit
    except ZcrError:
        return "refused"
    errors = "exact" if fit.exact else f"{fit.rms_error_bp:.3f} RMS, {fit.max_error_bp:.2f} worst"
    return f"{errors}; sigma {fit.sigma_min_bp:.0f}"


def main() -> None:
    book = read_book(PAPER_BOOK)
    deals = {terms.id: terms for terms in book.trades if isinstance(terms, TermSheet)}
    tables = (table(book, deals) for table in (_foresight, _explained, _bermudans))
    for table in (_public_fits(), *tables):
        for line in table:
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
