"""The Python API: a book in, pandas tables out."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from zcr_xl.book.batch import assess_book
from zcr_xl.book.scenarios import run_scenarios
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.inputs.book import Book, book_from_blocks, read_book
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.cells.lists import split_list
from zcr_xl.inputs.cells.times import read_label
from zcr_xl.inputs.setting_cells import read_options
from zcr_xl.inputs.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.inputs.trades.target import read_target
from zcr_xl.inputs.vols.smile import read_offsets
from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.measures.sensitivities import Buckets
from zcr_xl.measures.solve import solve_book
from zcr_xl.measures.trade_results import BookResult, Failure, TradeResult
from zcr_xl.model.implied import NO_SMILE
from zcr_xl.numerics.arrays import Floats
from zcr_xl.outputs import hedge_tables, results, smile_tables, trade_tables
from zcr_xl.outputs.reports import analysis, comparison, messages, stamp
from zcr_xl.outputs.reports.analysis import Report

Ids = str | Collection[str] | None  # None is the whole book


class ZcrWarning(UserWarning):
    """Something that a reader of the numbers must know, such as a fit that is not exact."""


def load(path: str | os.PathLike[str], **settings: object) -> "Pricer":
    """Read a workbook or a folder of CSV files, and calibrate. Keywords override its settings."""
    pricer = Pricer(read_book(path, settings), analysis.name_of(Path(path)))
    _warn(pricer._model.warnings)
    return pricer


def from_tables(
    rates: object,
    vols: object,
    trades: object = (),
    *,
    caps: object = (),
    fixings: object = (),
    smile: object = (),
    correlations: object = (),
    **settings: object,
) -> "Pricer":
    """Calibrate to tables laid out as in a book: DataFrames, lists of rows, or lists of dicts.

    The keywords are settings, of which valuation_date, convention and vol_type are required.
    `smile` is the table; or, as a word such as "lognormal", the setting.
    """
    if isinstance(smile, str):
        settings, smile = {**settings, "smile": smile}, ()
    blocks = {"rates": rates, "vols": vols, "trades": trades, "caps": caps, "fixings": fixings}
    blocks |= {"smile": smile, "correlations": correlations}
    pricer = Pricer(book_from_blocks({"settings": (), **blocks}, settings), "Python tables")
    _warn(pricer._model.warnings)
    return pricer


def _warn(messages: Iterable[object], depth: int = 1) -> None:
    """Warn at the user's own line, which is `depth` calls above the caller of this."""
    for message in messages:
        warnings.warn(str(message), ZcrWarning, stacklevel=depth + 2)


class _Assessed(NamedTuple):
    parts: frozenset[str]  # the switches of `assess` that were on
    result: TradeResult | Failure


class Pricer:
    """A calibrated model and its book of trades. Make one with `load` or `from_tables`.

    `trades` is an id, several ids, or None for the whole book. Risk over several trades is their
    sum; one that fails is left out of it, with a ZcrWarning.
    """

    def __init__(self, book: Book, source: str) -> None:
        self._book, self._model = book, analysis.calibrate_book(book)
        self._market = Report(book, source, self._model)
        self._results: dict[int, _Assessed] = {}  # by the trade's place in the book

    def __repr__(self) -> str:
        return f"<Pricer of {len(self._book.trades):,} trades: {stamp.stamp_line(self._market)}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader inferred, such as units."""
        return self._book.notes

    def prices(self, trades: Ids = None) -> pd.DataFrame:
        """The PV and standard error of each trade, with its warnings or its error."""
        return trade_tables.prices(self._assess(trades))

    def details(self, trades: Ids = None) -> pd.DataFrame:
        """As `prices`, with the swap and option apart, vega, and the figures that traders quote."""
        return trade_tables.details(self._assess(trades, "risk", "details"))

    def terms(self, trades: Ids = None) -> pd.DataFrame:
        """Each term of each trade as it was taken, with the defaults filled in."""
        return trade_tables.full_terms(self._priced(trades, "details").priced)

    def solve(self, trade: str, target: float | str = 0) -> float:
        """The value of the trade's `?` that gives this PV: an amount, or text such as "25bp"."""
        chosen = self._book_of(trade).trades
        if len(chosen) != 1:
            raise ZcrError(f"trade: {len(chosen)} trades are named, or have this id. Give one.")
        (found,) = solve_book(self._model, chosen, read_one("target", target, read_target))
        if isinstance(found, Failure):
            raise ZcrError(found.error)
        _warn(messages.trade_messages([found], self._model.warnings))
        return found.value

    def greeks(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """Delta, gamma, vega and theta for each trade, for moves of the whole market."""
        return trade_tables.greeks(self._assess(trades, "greeks"), totals)

    def vega(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """The PV change for a rise in each quoted vol. `attrs["unit"]` says for what rise."""
        return results.grid(_vega_of(self._priced(trades, "risk")), totals)

    def hedge(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """ATM straddle notionals to buy. `buckets` is a number of points, or "1Yx10Y, 5Yx5Y"."""
        vega = _vega_of(self._priced(trades, "risk"))
        return results.grid(self._hedge(vega, buckets).notionals)

    def hedge_risk(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """Net vega, gross vega and the share of the risk, before and after that hedge."""
        vega = _vega_of(self._priced(trades, "risk"))
        return hedge_tables.risk(vega, self._hedge(vega, buckets))

    def hedge_trades(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """That hedge as a list to deal, with its premiums and the swaps that cancel the delta."""
        result = self._priced(trades, "risk", "key_deltas")
        return hedge_tables.trades(self._hedge(_vega_of(result), buckets, result.key_deltas))

    def hedge_points(self, trades: Ids = None) -> pd.DataFrame:
        """The share of the vol risk that the best one to twelve points would leave."""
        vega = _vega_of(self._priced(trades, "risk"))
        return hedge_tables.risk_by_points(self._hedge(vega, None))

    def delta(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """The PV change for +1 bp in each quoted rate, and for +0.01 in `correlation`."""
        ladder = self._priced(trades, "delta").delta
        assert ladder is not None
        return results.delta(ladder, totals)

    def smile_risk(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """By expiry, the PV change for +1 normal bp of skew, and for +1 bp in both wings."""
        if self._model.cube is None:
            raise ZcrError(NO_SMILE)
        risk = self._priced(trades, "smile").smile_risk
        assert risk is not None
        if risk.parameters_held:
            _warn([smile_tables.PARAMETERS_HELD])
        return smile_tables.risk(risk, totals)

    def scenarios(
        self, trades: Ids = None, *, rate_shifts: object = None, vol_shifts: object = None
    ) -> pd.DataFrame:
        """A full revaluation for each pair of shifts: parallel ones, or a table by bucket."""
        book = self._book
        if rate_shifts is not None or vol_shifts is not None:
            rates = read_rate_shifts(rate_shifts, self._model.curves.quotes)
            book = replace(
                book, rate_shifts=rates, vol_shifts=read_vol_shifts(vol_shifts, book.vols)
            )
        result = self._priced(trades)
        chosen = Report(self._book_of(trades), self._market.source, self._model, result)
        terms = [terms for terms, _ in chosen.priced]
        return results.scenarios(run_scenarios(self._model, terms, *analysis.scenario_shifts(book)))

    def explain(self, after: "Pricer", trades: Ids = None) -> pd.DataFrame:
        """The change in each trade's PV from this market to that of `after`, and the total."""
        analysed = comparison.compare_calibrated(
            replace(self._market, book=self._book_of(trades)), after._market
        )
        _warn(analysed.warnings if trades is None else ())
        return results.explain(analysed.trades, totals=True)

    def cashflows(self, trades: Ids = None) -> pd.DataFrame:
        """Each unpaid period: dates, expected coupon, and its part of the swap and the option."""
        return results.cashflows(self._priced(trades, "risk", "periods").priced)

    def exercises(self, trades: Ids = None) -> pd.DataFrame:
        """The risk-neutral probability of exercise on each date."""
        return results.exercises(self._priced(trades, "risk", "periods").priced)

    def curves(self) -> pd.DataFrame:
        """Each curve's discount factors at its pillars. Given back as `rates`, they rebuild it."""
        return results.discount_factors(self._model.curves)

    def fit(self) -> pd.DataFrame:
        """Model less market for each quote, in normal bp."""
        return results.fit(self._model)

    def smile(
        self, expiry: str, tenor: str, offsets: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The cube's and the model's normal vols by strike. `offsets` are bp from the forward."""
        cell = read_one("expiry", expiry, read_label), read_one("tenor", tenor, read_label)
        listed = None if offsets is None else ", ".join(map(str, offsets))
        at = None if listed is None else read_one("offsets", listed, read_offsets)
        return smile_tables.smile(self._model, *cell, at)

    def smile_fit(self) -> pd.DataFrame:
        """Model less market for each quote of the cube, in normal bp, before anchoring."""
        return smile_tables.fit(self._model)

    @property
    def smile_parameters(self) -> str:
        """The stochastic volatility's parameters, as the setting of this name takes them."""
        return smile_tables.parameters(self._model)

    def correlation_fit(self) -> pd.DataFrame:
        """The market's and the model's value of each quoted correlation."""
        return smile_tables.correlation_fit(self._model)

    def surface(self) -> pd.DataFrame:
        """sigma(t, s) in bp, at the nodes of the mesh."""
        return results.surface(self._model)

    def correlation(self, expiry: str, tenors: str | Sequence[str]) -> pd.DataFrame:
        """The correlations at one expiry between the swap rates of these tenors."""
        listed = split_list(tenors) if isinstance(tenors, str) else tenors
        labels = [read_one("tenors", tenor, read_label) for tenor in listed]
        return results.correlation(self._model, read_one("expiry", expiry, read_label), labels)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        delta: bool = False,
        scenarios: bool = False,
        greeks: bool = False,
    ) -> None:
        """Write the vega report, as `zcr-xl report` does."""
        from zcr_xl.outputs.reports import files, xlsx
        from zcr_xl.outputs.reports.vega_report import vega_report

        files.check_target(Path(path))
        analysed = analysis.analyse(
            self._book,
            self._market.source,
            model=self._model,
            delta=delta,
            scenarios=scenarios,
            greeks=greeks,
            audit=True,
        )
        xlsx.write_report(vega_report(analysed), Path(path))
        _warn([messages.left_out(analysed.result.failures)] if analysed.result.failures else ())

    def _places(self, trades: Ids) -> list[int]:
        ids = [trade.id for trade in self._book.trades]
        if trades is None:
            return list(range(len(ids)))
        wanted = {trades} if isinstance(trades, str) else set(map(str, trades))
        for missing in sorted(wanted.difference(ids)):
            remedy = suggest(missing, ids[:100]) if ids else "It has none."
            raise ZcrError(f"trades: the book has no trade '{missing}'. {remedy}")
        return [place for place, name in enumerate(ids) if name in wanted]

    def _book_of(self, trades: Ids) -> Book:
        chosen = tuple(self._book.trades[place] for place in self._places(trades))
        return replace(self._book, trades=chosen, group_by=None, groups=())

    def _assess(self, trades: Ids, *parts: str) -> BookResult:
        """`parts` are the switches of `assess`. No trade is valued twice for the same numbers."""
        places, done = self._places(trades), self._results
        new = [n for n in places if n not in done or not done[n].parts.issuperset(parts)]
        wanted = frozenset(parts).union(*(done[n].parts for n in new if n in done))
        switches = {"risk": False} | dict.fromkeys(wanted, True)
        terms = [self._book.trades[place] for place in new]
        found = assess_book(
            self._model, terms, progress=None, scheduler=None, settings=None, **switches
        )
        for place, result in zip(new, found.trades, strict=True):
            done[place] = _Assessed(wanted, result)
        return BookResult(tuple(done[place].result for place in places))

    def _priced(self, trades: Ids, *parts: str) -> BookResult:
        """Results for a table that has no room for messages, which become warnings."""
        result = self._assess(trades, *parts)
        if not result.priced:
            errors = [failure.error for failure in result.failures]
            raise ZcrError(errors[0] if errors else "trades: there are none. Give at least one.")
        _warn(messages.trade_messages(result.trades, self._model.warnings), depth=2)
        _warn([messages.left_out(result.failures)] if result.failures else (), depth=2)
        return result

    def _hedge(self, vega: Buckets, buckets: object, key_deltas: Floats | None = None) -> Hedge:
        stated = read_options({"buckets": buckets}).get("buckets", self._book.hedge_buckets)
        return hedge(self._model, vega, stated, key_deltas)


def _vega_of(result: BookResult) -> Buckets:
    vega = result.vega
    assert vega is not None
    return vega
