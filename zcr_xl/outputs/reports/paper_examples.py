"""The five examples of the paper's section 8, run afresh and set beside its printed results."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zcr_xl.book.batch import assess_book
from zcr_xl.data import PAPER_BOOK, PAPER_BOOK_10X10, PAPER_RESULTS
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import Book, read_book
from zcr_xl.market.tenor import Tenor
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.cashflows import CASHFLOWS, period_table
from zcr_xl.measures.measure import assess
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.table import Row
from zcr_xl.measures.vega import VEGA
from zcr_xl.model.model import Model
from zcr_xl.numerics.arrays import Floats
from zcr_xl.outputs.reports.analysis import Progress, Report, start_stage
from zcr_xl.trades.term_sheet import TermSheet

StepProgress = Callable[[int, int], None] | None

_SOURCE = "The paper's market"
_PERIODS, _PERIOD = 20, Tenor.of("6M")  # of each deal in Figures 6-8
_LATER_PATHS = 4096  # for the 18 further valuations behind each line of an option's figure


def _swap_by_period(model: Model, terms: TermSheet, _: StepProgress) -> Floats:
    table = period_table(assess(model, terms, [CASHFLOWS])[CASHFLOWS]).only("swap_pv")
    return np.array([value for _, value in table.rows])


def _option_by_period(model: Model, terms: TermSheet, steps: StepProgress) -> Floats:
    """The option that starts at each notice date, less the one that starts at the next.

    These parts add up to the whole option.
    """
    later = [replace(terms, first_exercise=_PERIOD * n) for n in range(2, _PERIODS)]
    settings = replace(model.settings, paths=_LATER_PATHS)
    book = assess_book(model, later, (), settings, steps)
    for failure in book.failures:
        raise ZcrError(failure.error)
    rights = [assess(model, terms, [PRICE]), *book.priced]
    return -np.diff([right[PRICE].option_pv for right in rights], append=0.0)


class _FigureSpec(NamedTuple):
    key: str  # in the printed results
    name: str
    subject: str
    trade_id: str
    by_period: Callable[[Model, TermSheet, StepProgress], Floats]


class _TableSpec(NamedTuple):
    key: str  # in the printed results
    name: str
    subject: str
    trade_id: str
    large_cells: tuple[tuple[str, str], ...]


# By their keys in the printed results: each one's name and settings.
_METHODS = {
    "mc_1f": ("MC 1F", {"factors": "1"}),
    "mc_3f": ("MC 3F", {"factors": "3"}),
    "grid_1f": ("Lattice", {"engine": "grid"}),
}
_FIGURES = (
    _FigureSpec(
        "bermudan_enter", "Figure 6", "option to enter", "bermudan_enter", _option_by_period
    ),
    _FigureSpec(
        "bermudan_cancel", "Figure 7", "option to cancel", "bermudan_cancel", _option_by_period
    ),
    _FigureSpec(
        "range_accrual_swap", "Figure 8", "range accrual swap", "range_accrual", _swap_by_period
    ),
    _FigureSpec(
        "range_accrual_option",
        "Figure 8",
        "range accrual option",
        "range_accrual",
        _option_by_period,
    ),
)
_ANTI_DIAGONAL = (("1Y", "9Y"), ("2Y", "8Y"), ("3Y", "7Y"))
_CMS_CELLS = tuple((expiry, tenor) for tenor in ("2Y", "10Y") for expiry in ("3Y", "4Y", "5Y"))
_TABLES = (
    _TableSpec(
        "table_2", "Table 2", "option to enter a receiver swap", "bermudan_enter", _ANTI_DIAGONAL
    ),
    _TableSpec(
        "table_3", "Table 3", "option to cancel a receiver swap", "bermudan_cancel", _ANTI_DIAGONAL
    ),
    _TableSpec("table_4", "Table 4", "CMS spread swap", "cms_spread", _CMS_CELLS[3:]),
    _TableSpec("table_5", "Table 5", "callable CMS spread swap", "cms_spread_callable", _CMS_CELLS),
)

REMARKS = (
    "Figures 6-8 are on a notional of 10,000. A swap is split by the period of its cash flows. An "
    "option is split as it is rolled back: a period's part is what the right gains by starting "
    f"there and not one period later. The later starts are priced on {_LATER_PATHS:,} paths, "
    "which scatters the parts a little and leaves their sum alone.",
    "For the range accrual option, the paper's zero rate model stands well above its own short "
    "rate models in periods 2 to 7, although all agree on the swap with one factor. We do not "
    "reproduce that rise, and most of the gap lies there.",
    "The paper does not give the third factor's angle, on which the range accrual depends. "
    "MC 3F uses phi=30.",
    "Tables 2-5 are the lattice with svd vega, per vol point on a notional of 1,000,000. Tables 2 "
    "and 3 receive fixed: the paper gives them no direction, and its numbers match this one, the "
    "opposite of Figures 6 and 7.",
    "The paper's mesh is uniform, where ours follows the quotes, and its vegas are finite "
    "differences, where ours are analytic. No setting is tuned towards its results, and "
    "nothing here is anchored, as the paper has no such step.",
)


@dataclass(frozen=True, eq=False)
class FigureLine:
    """One method's value by swap period. The paper has no lattice for the range accrual."""

    method: str
    ours: Floats
    paper: Floats | None


@dataclass(frozen=True, eq=False)
class PaperFigure:
    name: str
    subject: str
    lines: tuple[FigureLine, ...]
    short_rate: Floats  # the paper's own yardstick, a one-factor short rate model

    @property
    def periods(self) -> range:
        """The swap periods, counted from 1. An option has no value in the first."""
        return range(_PERIODS + 1 - len(self.lines[0].ours), _PERIODS + 1)


@dataclass(frozen=True, eq=False)
class PaperTable:
    name: str
    subject: str
    ours: Buckets
    paper: Buckets  # blank in the rows that are not printed
    large_cells: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Reproduction:
    base: Report  # the paper's market with one factor
    paper_norms: tuple[float, ...]
    figures: tuple[PaperFigure, ...]
    tables: tuple[PaperTable, ...]

    def pairs(self) -> Iterator[Row]:
        """The sum of each line of each figure, then the large cells of each table."""
        for figure in self.figures:
            for line in figure.lines:
                paper = None if line.paper is None else float(line.paper.sum())
                what = f"{figure.subject}, {line.method}"
                yield _pair(figure.name, what, paper, float(line.ours.sum()))
        for table in self.tables:
            for expiry, tenor in table.large_cells:
                cell = table.ours.expiries.index(expiry), table.ours.tenors.index(tenor)
                paper, ours = float(table.paper.grid[cell]), float(table.ours.grid[cell])
                yield _pair(table.name, f"{table.subject}, {expiry} x {tenor}", paper, ours)


def _pair(source: str, what: str, paper: float | None, ours: float) -> Row:
    """One number of the paper's, ours, and the gap in per cent."""
    return source, what, paper, ours, None if paper is None else 100 * (ours / paper - 1)


def reproduce(progress: Progress | None = None) -> Reproduction:
    printed = json.loads(PAPER_RESULTS.read_text(encoding="utf-8"))
    books = (read_book(PAPER_BOOK, {"anchor": "no", **own}) for _, own in _METHODS.values())
    markets = [Report.of(book, _SOURCE) for book in books]
    figures = tuple(
        _figure(spec, markets, printed["value_by_period"][spec.key], progress) for spec in _FIGURES
    )
    start_stage(progress, "Tables 2-5")
    tables = tuple(_tables(printed["bucket_vegas"]))
    return Reproduction(markets[0], tuple(printed["error_norms"]), figures, tables)


def _figure(
    spec: _FigureSpec,
    markets: list[Report],
    printed: dict[str, list[float]],
    progress: Progress | None,
) -> PaperFigure:
    """One figure, with a line for each method. `markets` has the calibration of each method."""
    lines = []
    for (key, (method, _)), market in zip(_METHODS.items(), markets, strict=True):
        steps = start_stage(progress, f"{spec.name}, {spec.subject}, {method}")
        ours = spec.by_period(market.model, _terms(market.book, spec.trade_id), steps)
        paper = np.array(printed[key]) if key in printed else None
        lines.append(FigureLine(method, ours, paper))
    return PaperFigure(spec.name, spec.subject, tuple(lines), np.array(printed["short_rate_1f"]))


def _terms(book: Book, trade_id: str) -> TermSheet:
    return next(each for each in book.trades if isinstance(each, TermSheet) and each.id == trade_id)


def _reversed(terms: TermSheet) -> TermSheet:
    """The trade with its legs exchanged."""
    exchanged = {}
    for term in ("", "_frequency", "_daycount"):
        exchanged[f"pay{term}"] = getattr(terms, f"receive{term}")
        exchanged[f"receive{term}"] = getattr(terms, f"pay{term}")
    return replace(terms, **exchanged)


def _tables(printed: dict[str, list[list[float]]]) -> Iterator[PaperTable]:
    market = Report.of(read_book(PAPER_BOOK_10X10), _SOURCE)
    for key, name, subject, trade_id, large_cells in _TABLES:
        terms = _terms(market.book, trade_id)
        terms = _reversed(terms) if "receiver" in subject else terms
        ours = assess(market.model, terms, [VEGA])[VEGA]
        paper = np.full_like(ours.grid, np.nan)
        paper[: len(printed[key])] = printed[key]
        yield PaperTable(name, subject, ours, replace(ours, grid=paper), large_cells)
