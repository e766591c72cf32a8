"""The smile's accuracy and cost: `python -m benchmarks.smile [PART ...]`.

The parts are fit, europeans, prices, risk, speed and desk. They need two public markets and their
cubes, which are not part of the project.
"""

import csv
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import QuantLib as ql

from benchmarks import smile_references as references
from benchmarks.deals import desk_callable
from benchmarks.markets import PAPER, PUBLIC_BOOKS, Rows
from benchmarks.measured import assess
from zcr_xl.book.scenarios import shifted_vols
from zcr_xl.engines.monte_carlo.observer import Observer
from zcr_xl.engines.monte_carlo.smile.paths import SmilePaths
from zcr_xl.inputs.book import Book, book_from_blocks, read_book
from zcr_xl.inputs.cells.csv_file import read_csv
from zcr_xl.market.cube import SmileMove
from zcr_xl.market.swaps import swap_rate
from zcr_xl.market.tenor import Tenor
from zcr_xl.model.calibration.calibrate import recalibrate
from zcr_xl.model.calibration.instruments import payer_options
from zcr_xl.model.closed_form.atm_options import AtmOptions, AtmPrices
from zcr_xl.model.closed_form.bachelier import implied_deviation
from zcr_xl.model.closed_form.struck_prices import SmilePrices
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.numerics.threads import mark_worker, single_blas_thread
from zcr_xl.outputs.reports.analysis import calibrate_book
from zcr_xl.trades.projection.portfolios import Portfolios
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

SMILES = PUBLIC_BOOKS.parent / "smiles"
SOFR = "usd_sofr_2024"
STRUCK = [(0.0, True), (0.015, True), (-0.015, False), (0.015, False), (-0.015, True)]
_T = Tenor.of
_CUBES = (SOFR, "eur_inverted")
_BUMPS_BP = {"vega": 2.0, "skew": 2.0, "wings": 0.5}
_SEEDS = (1, 2, 3, 4)
_LEAST_PRICE = 1e-3  # in bp of notional: a smaller price says nothing of its vol


def public_book(name: str, trades: Rows = (), **settings: object) -> Book:
    files: dict[str, Path] = {file.stem: file for file in (PUBLIC_BOOKS / name).glob("*.csv")}
    files["smile"] = SMILES / f"{name}.csv"
    tables = {table: read_csv(file, []) for table, file in files.items()}
    return book_from_blocks(tables | {"trades": trades} if trades else tables, settings)


@cache
def public_model(name: str, **settings: object) -> Model:
    return calibrate_book(public_book(name, (), **settings))


def bermudan(offset: float, is_payer: bool) -> TermSheet:
    fixed = f"ATM{1e4 * offset:+g}bp"
    legs = (fixed, "SOFR") if is_payer else ("SOFR", fixed)
    name = f"{'Payer' if is_payer else 'Receiver'} {1e4 * offset:+g} bp"
    return TermSheet(
        name, (1e4,), _T("1Y"), _T("10Y"), *legs, option="enter", exercise_frequency=_T("1Y")
    )


def _callable(name: str, coupon: str) -> TermSheet:
    every = _T("1Y")
    return TermSheet(
        name, (1e4,), every, _T("10Y"), coupon, "SOFR", option="cancel", exercise_frequency=every
    )


_EXOTICS = (
    _callable("Callable range accrual", "5% * range(CMS10Y < 5%)"),
    _callable("Callable steepener", "max(4 * (CMS30Y - CMS2Y), 0)"),
)


def simulated_vols(
    model: Model, expiry: str, tenors: list[str], offsets: list[float], streams: int
) -> tuple[Floats, Floats]:
    """Normal vols, (tenors, offsets): from each stream of simulated paths, and by formula."""
    curves, cells = model.curves, [(_T(expiry), _T(tenor)) for tenor in tenors]
    options = AtmOptions.of_cells(curves.convention, curves.today, cells)
    atm, at = AtmPrices(model, options), np.tile(offsets, (len(tenors), 1))
    longest = TermSheet(
        "", (1.0,), _T(expiry), _T(tenors[-1]), "ATM", curves.convention.index, option="enter"
    )
    projected = project_trade(
        per_unit(longest, curves)[0], curves, model.settings.range_days, closed_form=True
    )
    at_expiry = replace(projected.option, times=options.expiry[:1])
    paths = SmilePaths(model, replace(projected, option=at_expiry), seed=1)
    legs = [
        payer_options(curves, options.expiry, options.swaps, atm.forwards).flows,
        options.swaps.annuity(curves.discounting),
    ]
    seen = Observer(paths, [Portfolios.at(options.expiry, leg) for leg in legs])
    prices = []
    for stream in range(streams):
        portfolios = seen.observe(next(paths.blocks(stream, 1, 4096))).portfolios
        swaps, annuities = portfolios.reshape(2, len(tenors), 1, -1)
        payers = swaps - at[:, :, None] * annuities
        # Half a straddle less half its intrinsic value has less noise than either side.
        prices.append((np.abs(payers).mean(axis=2) / atm.annuities[:, None] - np.abs(at)) / 2)
    vols = implied_deviation(at, np.array(prices)) / np.sqrt(options.time[:, None])
    return vols, SmilePrices(model, options, at, atm).vols


def cms_figures(model: Model) -> tuple[tuple[float, float], tuple[float, float]]:
    """CMS10Y at five years: convexity, and a digital at the forward. Ours, then by replication."""
    forward = swap_rate(model.curves, _T("5Y"), _T("10Y"))

    def expected(coupon: str) -> float:
        terms = TermSheet(
            "", (1.0,), _T("5Y"), _T("1Y"), receive=coupon, receive_frequency=_T("1Y")
        )
        return assess(model, terms).cashflows[-1].rate

    digital = expected(f"if(CMS10Y > {100 * forward:.6f}%, 1%, 0)") / 0.01
    return (expected("CMS10Y") - forward, digital), references.replicated_cms(model, 5, 10, forward)


def fit() -> None:
    for name in _CUBES:
        model = public_model(name)
        assert model.smile_fit is not None
        errors = f"{model.smile_fit.rms_error_bp:.2f} RMS, {model.smile_fit.max_error_bp:.1f} worst"
        print(f"{name}: {model.fit.summary()}; smile {errors}; {model.stochastic_vol}")
    gaps = []
    for expiry in ("1Y", "2Y", "5Y", "10Y", "15Y"):
        tenors, offsets = ["2Y", "5Y", "10Y", "20Y", "30Y"], [-0.01, -0.005, 0.0, 0.005, 0.01]
        streams, formula = simulated_vols(public_model(SOFR), expiry, tenors, offsets, 64)
        gaps.append(1e4 * (formula - streams.mean(axis=0)))
    rms, worst = np.sqrt(np.mean(np.square(gaps))), np.abs(gaps).max()
    print(f"Formula less 262,144 paths: {rms:.2f} bp RMS, {worst:.2f} worst")


def cube_quotes(name: str) -> list[tuple[str, str, float, float]]:
    """The expiry, tenor, offset and normal vol of each quote, read without the project's reader."""
    header, *rows = csv.reader((SMILES / f"{name}.csv").read_text().splitlines())
    offsets = [float(label.removesuffix("bp")) / 1e4 for label in header[2:]]
    return [
        (expiry, tenor, offset, float(vol))
        for expiry, tenor, *vols in rows
        for offset, vol in zip(offsets, vols, strict=True)
    ]


def european_errors(model: Model, expiry: str, tenor: str, offset: float, vol: float) -> Floats:
    """Three errors of a European, against QuantLib's Bachelier formula at this vol.

    They are in its price and in payer less receiver, in bp of notional; and in its vol, in bp.
    """
    fixed, index = f"ATM{1e4 * offset:+g}bp", model.curves.convention.index
    payer, receiver = (
        TermSheet("", (1e4,), _T(expiry), _T(tenor), *legs, option="enter")
        for legs in ((fixed, index), (index, fixed))
    )
    cheaper, dearer = (payer, receiver) if offset > 0 else (receiver, payer)
    result = assess(model, cheaper, details=True)
    assert result.details.figures and result.details.figures.annuity
    root = ((result.exercises[0].notice - model.curves.today).days / 365) ** 0.5
    annuity, terms = 1e4 * result.details.figures.annuity, (abs(offset), 0.0, vol * root)
    price = annuity * ql.bachelierBlackFormula(ql.Option.Call, *terms)
    vega = annuity * root * ql.NormalDistribution()(offset / (vol * root))
    parity = result.pv - assess(model, dearer, risk=False).pv - result.swap_pv
    in_vol = 1e4 * (result.pv - price) / vega if price > _LEAST_PRICE else 0.0
    return np.abs([result.pv - price, parity, in_vol])


def europeans() -> None:
    print("| Cube | Quotes | Worst price | Worst payer less receiver | Worst vol |")
    for name in _CUBES:
        errors = [european_errors(public_model(name), *quote) for quote in cube_quotes(name)]
        worst = " | ".join(f"{error:.1g} bp" for error in np.max(errors, axis=0))
        print(f"| `{name}` | {len(errors):,} | {worst} |", flush=True)


def prices() -> None:
    model, gaussian = public_model(SOFR), public_model(SOFR, smile="none")
    forward = swap_rate(model.curves, _T("1Y"), _T("10Y"))
    struck = {x: references.at_strike(model, gaussian, forward + x) for x in {x for x, _ in STRUCK}}
    no_smile_atm = assess(gaussian, bermudan(0.0, True)).pv
    peers = references.MarkovFunctional(model).prices(no_smile_atm, STRUCK)
    print("| 1Y x 10Y Bermudan | No smile | Smile | At strike | MarkovFunctional |")
    for (offset, is_payer), peer in zip(STRUCK, peers, strict=True):
        terms = bermudan(offset, is_payer)
        ours = (f"{assess(each, terms).pv:.0f}" for each in (gaussian, model, struck[offset]))
        print(f"| {terms.id} | {' | '.join(ours)} | {peer:.0f} |")
    for name, (convexity, digital) in zip(("Ours", "Replication"), cms_figures(model), strict=True):
        print(f"{name}: CMS10Y convexity {1e4 * convexity:.1f} bp; digital {digital:.1%}")
    for smile in ("none", "lognormal"):
        book = read_book(PAPER, {"smile": smile})
        payer = book.trades[0]
        assert isinstance(payer, TermSheet)
        print(
            f"The paper's {payer.id}, smile={smile}: {assess(calibrate_book(book), payer).pv:.1f}"
        )


def _moved(model: Model, name: str, bp: float) -> Model:
    """The model calibrated again, after a move of all its vols, of its skew or of its wings."""
    assert model.cube is not None
    if name == "vega":
        sizes = np.full(len(model.vols.quoted), 1e-4 * bp)
        return recalibrate(model, vols=shifted_vols(model.vols, sizes))
    move = SmileMove(skew=1e-4 * bp) if name == "skew" else SmileMove(wings=1e-4 * bp)
    return recalibrate(model, smile=model.cube.moved(move))


def risk() -> None:
    """Each figure is the mean over the seeds, with their standard deviation in brackets."""
    model = public_model(SOFR)
    moves = [
        (bp, _moved(model, name, bp), _moved(model, name, -bp)) for name, bp in _BUMPS_BP.items()
    ]

    def row(terms: TermSheet, seed: int) -> list[float]:
        settings = replace(model.settings, seed=seed)
        result, figures = assess(model, terms, settings, smile_risk=True), []
        assert result.vega is not None and result.smile_risk is not None
        totals = result.vega.net, result.smile_risk.skew.sum(), result.smile_risk.wings.sum()
        for total, (bp, *models) in zip(totals, moves, strict=True):
            up, down = (assess(each, terms, settings, risk=False).pv for each in models)
            figures += [total, (up - down) / (2 * bp)]
        return [*figures, result.vega.gross / abs(result.vega.net)]

    print("| Trade | Vega | Bumped | Skew | Bumped | Wings | Bumped | Gross over net vega |")
    for terms in (*(bermudan(*each) for each in STRUCK[:3]), *_EXOTICS):
        rows = np.array([row(terms, seed) for seed in _SEEDS])
        pairs = zip(rows.mean(axis=0), rows.std(axis=0, ddof=1), strict=True)
        cells = " | ".join(f"{mean:.2f} ({spread:.2f})" for mean, spread in pairs)
        print(f"| {terms.id} | {cells} |", flush=True)


def _print_ratios(name: str, works: list[Callable[[int], object]]) -> None:
    """The least CPU time of three turns: with no smile, with one, and with its parameters given."""
    seconds = np.zeros((3, len(works)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.process_time()
        works[place](turn)
        seconds[turn, place] = time.process_time() - start
    base, fitted, given = seconds.min(axis=0)
    print(f"| {name} | {base:.2f} s | {fitted / base:.1f} | {given / base:.1f} |", flush=True)


def _desk_callable(name: str) -> TermSheet:
    (terms,) = public_book(SOFR, desk_callable(name)).trades
    assert isinstance(terms, TermSheet)
    return terms


def _three_settings() -> list[dict[str, str]]:
    return [{"smile": "none"}, {}, {"smile_parameters": str(public_model(SOFR).stochastic_vol)}]


def _vega_grid(model: Model, terms: TermSheet, turn: int) -> object:
    """Each turn has a coupon of its own, so that it finds no result in the cache."""
    return assess(model, replace(terms, receive=f"{terms.receive} + {turn + 1}bp"))


def _print_grids(trades: dict[str, TermSheet]) -> None:
    models = [public_model(SOFR, **each) for each in _three_settings()]
    for name, terms in trades.items():
        _print_ratios(name, [partial(_vega_grid, model, terms) for model in models])


def speed() -> None:
    """Prints the times as a table."""

    def calibration(book: Book, _: int) -> Model:
        return calibrate_book(book)

    def first_grid(model: Model, turn: int) -> object:
        return _vega_grid(replace(model), bermudan(0.0, True), turn)  # A copy has cached nothing.

    books = [public_book(SOFR, (), **each) for each in _three_settings()]
    print("| Work | No smile | Times that, with the smile | And with `smile_parameters` |")
    print("|---|---|---|---|")
    _print_ratios("Calibration", [partial(calibration, book) for book in books])
    names = "The ATM Bermudan's vega grid", "The range accrual's", "The steepener's"
    _print_grids(dict(zip(names, (bermudan(0.0, True), *_EXOTICS), strict=True)))
    firsts = [partial(first_grid, public_model(SOFR, **each)) for each in _three_settings()]
    _print_ratios("The Bermudan's, as the first after a calibration", list(firsts))
    tracemalloc.start()
    assess(calibrate_book(books[1]), _EXOTICS[0], smile_risk=True)
    print(f"Peak memory of arrays: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def desk() -> None:
    """Further rows for that table, on long trades. They take some minutes."""
    _print_grids(
        {
            "A 30-year quarterly callable's": _desk_callable("quarterly"),
            "A 30-year monthly callable's": _desk_callable("monthly"),
            "A 15-year callable range accrual's, on a spread": _desk_callable("accrual"),
        }
    )


if __name__ == "__main__":
    mark_worker()
    with single_blas_thread():
        for part in (fit, europeans, prices, risk, speed, desk):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
