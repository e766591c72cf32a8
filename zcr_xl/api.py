"""The Python API: a book in, pandas tables out."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from zcr_xl.book.batch import assess_book, solve_book
from zcr_xl.book.scenarios import run_scenarios, scenario_table, shift_pairs
from zcr_xl.errors import ZcrError, suggest
from zcr_xl.inputs.book import Book, book_from_blocks, read_book
from zcr_xl.inputs.cells.cell_block import read_one
from zcr_xl.inputs.cells.lists import split_list
from zcr_xl.inputs.cells.times import read_label
from zcr_xl.inputs.setting_cells import read_options
from zcr_xl.inputs.shifts import read_rate_shifts, read_vol_shifts
from zcr_xl.inputs.trades.target import read_target
from zcr_xl.inputs.vols.smile import read_offsets
from zcr_xl.measures.cashflows import CASHFLOWS
from zcr_xl.measures.delta import DELTA, KEY_DELTAS
from zcr_xl.measures.details import DETAILS, terms_table
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.explain import explain_table, explains
from zcr_xl.measures.greeks import GREEKS
from zcr_xl.measures.hedge import tables as hedge_tables
from zcr_xl.measures.hedge.results import Hedge
from zcr_xl.measures.hedge.straddles import hedge
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import BookResult, Failure, TradeResult
from zcr_xl.measures.smile_risk import SMILE_RISK
from zcr_xl.measures.solve import solved_terms
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs import model_tables
from zcr_xl.outputs.frames import frame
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
    for message in filter(None, messages):
        warnings.warn(str(message), ZcrWarning, stacklevel=depth + 2)


def _check_and_warn(result: BookResult, *measures: Measure[Any]) -> None:
    """For a table that has no room for messages, which become warnings."""
    result.of(measures[0]).check()
    _warn(messages.trade_messages(result, result.model.warnings), depth=3)
    _warn([messages.left_out(result, *measures)], depth=3)


class Pricer:
    """A calibrated model and its book of trades. Make one with `load` or `from_tables`.

    `trades` is an id, several ids, or None for the whole book. Risk over several trades is their
    sum; one that fails is left out of it, with a ZcrWarning.
    """

    def __init__(self, book: Book, source: str) -> None:
        self._market = Report.of(book, source)
        self._book, self._model = book, self._market.model
        self._known: dict[int, TradeResult] = {}  # by the trade's place in the book

    def __repr__(self) -> str:
        return f"<Pricer of {len(self._book.trades):,} trades: {stamp.stamp_line(self._market)}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader inferred, such as units."""
        return self._book.notes

    def prices(self, trades: Ids = None) -> pd.DataFrame:
        """The PV and standard error of each trade, with its warnings or its error."""
        return self._table(trades, PRICE)

    def details(self, trades: Ids = None) -> pd.DataFrame:
        """As `prices`, with the swap and option apart, vega, and the figures that traders quote."""
        return self._table(trades, DETAILS)

    def terms(self, trades: Ids = None) -> pd.DataFrame:
        """Each term of each trade as it was taken, with the defaults filled in."""
        return frame(terms_table(self._summed(trades, PRICE)))

    def solve(self, trade: str, target: float | str = 0) -> float:
        """The value of the trade's `?` that gives this PV: an amount, or text such as "25bp"."""
        chosen = self._book_of(trade).trades
        if len(chosen) != 1:
            raise ZcrError(f"trade: {len(chosen)} trades are named, or have this id. Give one.")
        result = solve_book(self._model, chosen, read_one("target", target, read_target))
        value = solved_terms(result).required().value
        _warn(messages.trade_messages(result, self._model.warnings))
        return value

    def greeks(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """Delta, gamma, vega and theta for each trade, for moves of the whole market."""
        return self._table(trades, GREEKS, totals)

    def vega(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """The PV change for a rise in each quoted vol. `attrs["unit"]` says for what rise."""
        return self._table(trades, VEGA, totals)

    def hedge(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """ATM straddle notionals to buy. `buckets` is a number of points, or "1Yx10Y, 5Yx5Y"."""
        return frame(self._hedge(self._summed(trades, VEGA), buckets).notionals.table())

    def hedge_risk(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """Net vega, gross vega and the share of the risk, before and after that hedge."""
        return frame(hedge_tables.risk(self._hedge(self._summed(trades, VEGA), buckets)))

    def hedge_trades(self, trades: Ids = None, *, buckets: object = None) -> pd.DataFrame:
        """That hedge as a list to deal, with its premiums and the swaps that cancel the delta."""
        result = self._summed(trades, VEGA, KEY_DELTAS)
        return frame(hedge_tables.trades(self._hedge(result, buckets)))

    def hedge_points(self, trades: Ids = None) -> pd.DataFrame:
        """The share of the vol risk that the best one to twelve points would leave."""
        return frame(hedge_tables.points(self._hedge(self._summed(trades, VEGA), None)))

    def delta(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """The PV change for +1 bp in each quoted rate, and for +0.01 in `correlation`."""
        return self._table(trades, DELTA, totals)

    def smile_risk(self, trades: Ids = None, *, totals: bool = False) -> pd.DataFrame:
        """By expiry, the PV change for +1 normal bp of skew, and for +1 bp in both wings."""
        return self._table(trades, SMILE_RISK, totals)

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
        pairs = shift_pairs(*analysis.scenario_shifts(book))
        return frame(
            scenario_table(run_scenarios(self._summed(trades, PRICE), pairs, book.settings))
        )

    def explain(self, after: "Pricer", trades: Ids = None) -> pd.DataFrame:
        """The change in each trade's PV from this market to that of `after`, and the total."""
        analysed = comparison.compare_calibrated(
            replace(self._market, book=self._book_of(trades)), after._market
        )
        _warn(analysed.warnings if trades is None else ())
        return frame(explain_table(explains(analysed.result, totals=True)))

    def cashflows(self, trades: Ids = None) -> pd.DataFrame:
        """Each unpaid period: dates, expected coupon, and its part of the swap and the option."""
        return self._table(trades, CASHFLOWS)

    def exercises(self, trades: Ids = None) -> pd.DataFrame:
        """The risk-neutral probability of exercise on each date."""
        return self._table(trades, EXERCISES)

    def curves(self) -> pd.DataFrame:
        """Each curve's discount factors at its pillars. Given back as `rates`, they rebuild it."""
        return frame(model_tables.discount_factors(self._model.curves))

    def fit(self) -> pd.DataFrame:
        """Model less market for each quote, in normal bp."""
        return frame(model_tables.fit(self._model))

    def smile(
        self, expiry: str, tenor: str, offsets: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The cube's and the model's normal vols by strike. `offsets` are bp from the forward."""
        cell = read_one("expiry", expiry, read_label), read_one("tenor", tenor, read_label)
        listed = None if offsets is None else ", ".join(map(str, offsets))
        at = None if listed is None else read_one("offsets", listed, read_offsets)
        return frame(model_tables.smile(self._model, *cell, at))

    def smile_fit(self) -> pd.DataFrame:
        """Model less market for each quote of the cube, in normal bp, before anchoring."""
        return frame(model_tables.smile_fit(self._model))

    @property
    def smile_parameters(self) -> str:
        """The stochastic volatility's parameters, as the setting of this name takes them."""
        return model_tables.smile_parameters(self._model)

    def correlation_fit(self) -> pd.DataFrame:
        """The market's and the model's value of each quoted correlation."""
        return frame(model_tables.correlation_fit(self._model))

    def surface(self) -> pd.DataFrame:
        """sigma(t, s) in bp, at the nodes of the mesh."""
        return frame(model_tables.surface(self._model))

    def correlation(self, expiry: str, tenors: str | Sequence[str]) -> pd.DataFrame:
        """The correlations at one expiry between the swap rates of these tenors."""
        listed = split_list(tenors) if isinstance(tenors, str) else tenors
        labels = [read_one("tenors", tenor, read_label) for tenor in listed]
        return frame(
            model_tables.correlation(self._model, read_one("expiry", expiry, read_label), labels)
        )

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
        asked = [measure for measure, wanted in ((DELTA, delta), (GREEKS, greeks)) if wanted]
        measures = (*analysis.FOR_REPORT, *asked)
        analysed = analysis.analyse(self._market, measures, scenarios=scenarios)
        xlsx.write_report(vega_report(analysed), Path(path))
        _warn([messages.left_out(analysed.result, *measures)])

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

    def _assess(self, trades: Ids, *measures: Measure[Any]) -> BookResult:
        """The price and these measures. Each is worked out once for a trade, and kept by itself."""
        names, known = [PRICE.name, *(measure.name for measure in measures)], self._known
        places = self._places(trades)
        new = [n for n in places if n not in known or not known[n].measured.keys() >= set(names)]
        found = assess_book(self._model, [self._book.trades[n] for n in new], measures)
        results: dict[int, TradeResult | Failure] = dict(zip(new, found.trades, strict=True))
        for place in places:
            result = results.get(place) or known[place]
            if isinstance(result, TradeResult):
                measured = {**known.get(place, result).measured, **result.measured}
                known[place] = replace(result, measured=measured)
                results[place] = replace(result, measured={name: measured[name] for name in names})
        return BookResult(self._model, [results[place] for place in places])

    def _summed(self, trades: Ids, *measures: Measure[Any]) -> BookResult:
        result = self._assess(trades, *measures)
        _check_and_warn(result, *measures)
        return result

    def _table(self, trades: Ids, measure: Measure[Any], totals: bool = False) -> pd.DataFrame:
        result = self._assess(trades, measure)
        table = result.table(measure, totals)
        if not table.lists_failures:
            _check_and_warn(result, measure)
        _warn([table.warning], depth=2)
        return frame(table)

    def _hedge(self, result: BookResult, buckets: object) -> Hedge:
        stated = read_options({"buckets": buckets}).get("buckets", self._book.hedge_buckets)
        return hedge(self._model, result.of(VEGA).required(), stated, result.total(KEY_DELTAS))
