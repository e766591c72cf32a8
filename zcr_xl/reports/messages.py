"""The words that go with a report's numbers, for its sheets and for the terminal."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import asdict, dataclass

from zcr_xl.reports.analysis import Comparison, Report, some_of
from zcr_xl.risk.market_moves import Explain
from zcr_xl.risk.trade_results import Failure, SolvedTerm, TradeResult
from zcr_xl.settings import Settings
from zcr_xl.sheets.styles import counted, show
from zcr_xl.version import __version__

EngineResult = TradeResult | Explain | SolvedTerm | Failure

FAILED, WARNING, NOTE = "Failed", "Warning", "Note"

_ENGINES = {"closed_form": "closed form", "mc": "Monte Carlo", "grid": "lattice"}
_VEGA_METHODS = {
    "recalibrated": "recalibrated: the change in PV when one quote moves and the model is refitted",
    "svd": "svd: the paper's projection, which is smoother but is not the P&L of a quote's move",
}


@dataclass(frozen=True)
class Note:
    """One message, and the trades that it is about, if any."""

    kind: str
    text: str
    trades: tuple[str, ...] = ()
    places: tuple[int, ...] = ()  # of those trades in the book, for ids may repeat

    def __str__(self) -> str:
        if not self.trades:
            return self.text
        noun = "Trade" if len(self.trades) == 1 else "Trades"
        return f"{noun} {some_of(list(self.trades))}: {self.text}"


def without_id(trade_id: str, message: str) -> str:
    return message.removeprefix(f"Trade {trade_id}: ").removeprefix(f"Trade {trade_id}, ")


def trade_notes(trades: Sequence[EngineResult], known: Container[str]) -> list[Note]:
    """Failures, then warnings that are not `known`. One that trades share is given once."""

    def about(kind: str, text: str, places: list[int]) -> Note:
        return Note(kind, text, tuple(trades[place].id for place in places), tuple(places))

    failures = []
    shared: dict[str, list[int]] = {}
    for place, trade in enumerate(trades):
        if isinstance(trade, Failure):
            failures.append(about(FAILED, without_id(trade.id, trade.error), [place]))
        else:
            for warning in trade.warnings:
                shared.setdefault(without_id(trade.id, warning), []).append(place)
    warnings = [about(WARNING, text, shared[text]) for text in shared if text not in known]
    return failures + warnings


def lesser_notes(trades: Sequence[TradeResult]) -> list[Note]:
    """The trades' own notes, each given once."""
    shared: dict[str, list[str]] = {}
    for trade in trades:
        for text in trade.notes:
            shared.setdefault(text, []).append(trade.id)
    return [Note(NOTE, text, tuple(ids)) for text, ids in shared.items()]


def _plain(kind: str, texts: Iterable[str]) -> list[Note]:
    return [Note(kind, text) for text in dict.fromkeys(texts)]


def report_notes(report: Report) -> list[Note]:
    """What bears on every number comes first."""
    return [
        *_plain(WARNING, report.model.warnings),
        *trade_notes(report.result.trades, report.model.warnings),
        *trade_notes(report.solved, report.model.warnings),
        *_plain(WARNING, _scenario_warnings(report)),
        *_plain(NOTE, report.book.notes),
    ]


def _scenario_warnings(report: Report) -> list[str]:
    """Why a scenario was refused, and what is wrong in one that is not so in the base case."""
    return [
        f"Scenario with rates {run.rate_shift} and vols {run.vol_shift}: {text}"
        for run in report.scenarios
        for text in (run.error, *run.warnings)
        if text
    ]


def comparison_notes(comparison: Comparison) -> list[Note]:
    sides = {"Before": comparison.before, "After": comparison.after}
    markets = [f"{side}: {text}" for side in sides for text in sides[side].model.warnings]
    return [
        *_plain(WARNING, (*comparison.warnings, *markets)),
        *trade_notes(comparison.trades, markets),
        *_plain(NOTE, (f"{side}: {text}" for side in sides for text in sides[side].book.notes)),
    ]


def left_out(failures: Sequence[Failure]) -> str:
    names = some_of([failure.id for failure in failures])
    return f"All totals leave out {counted(len(failures), 'failed trade')}: {names}."


def engine_name(engine: str) -> str:
    return _ENGINES.get(engine, engine)


def fit_line(report: Report) -> str:
    fit = report.model.fit
    worst = "under 0.0001" if fit.max_error_bp < 1e-4 else f"{fit.max_error_bp:.3g}"
    verdict = fit.summary() if fit.is_as_asked else "fit NOT EXACT"
    return f"{verdict}; worst error {worst} bp"


def stamp_line(report: Report) -> str:
    """The stamp in short, for the head of each page."""
    book, settings = report.book, report.book.settings
    lattice = ", lattice" if settings.engine == "grid" else ""
    parts = (
        report.source,
        show(book.valuation_date),
        book.convention.name,
        f"{book.vols.vol_type} vols",
        counted(settings.factor_count, "factor")
        + lattice
        + (", smile" if report.model.cube else ""),
        fit_line(report),
    )
    return "  |  ".join(parts)


def footer(report: Report) -> str:
    book = report.book
    return f"{book.convention.name}, valued {show(book.valuation_date)}. {_made(report)}."


def _made(report: Report) -> str:
    return f"Made by zcr-xl {__version__} on {report.made:%d-%b-%Y %H:%M %z}"


def stamp(report: Report) -> dict[str, str]:
    """All that someone needs in order to read the numbers, and to make them again."""
    book, vega = report.book, report.result.vega
    caps = f", and {counted(len(book.caps), 'cap')}" if book.caps else ""
    facts = {
        "Valuation date": show(book.valuation_date),
        "Market": f"{book.convention.name}; {counted(len(book.rates), 'rate')}; "
        f"{counted(len(book.vols.quoted), 'ATM swaption')} in {book.vols.vol_type} vols{caps}",
        "Units": f"{book.convention.currency}, signed from our side"
        + (f"; vega {vega.unit}" if vega else ""),
        "Model": _model_line(book.settings),
        "Valuation": _valuation_line(book.settings),
        "Fit": f"{fit_line(report)} in normal vol; lowest sigma "
        f"{report.model.fit.sigma_min_bp:.1f} bp",
    }
    if smile := report.model.smile_fit:
        source = "lognormal" if book.settings.smile == "lognormal" else "the Smile table"
        how = "held" if book.settings.smile_parameters else "fitted"
        facts["Smile"] = f"{source}; {smile.summary()}; {how} at {report.model.stochastic_vol}"
    if met := report.model.correlation_fit:
        facts["Correlations"] = (
            f"{len(met.quotes)} quoted; fitted with correlation={met.correlation:.4f}; "
            f"correlation_decay={met.decay:.2f}"
        )
    if vega:
        uncalibrated = book.settings.flat_sigma is not None
        facts["Vega method"] = _VEGA_METHODS["svd" if uncalibrated else book.settings.vega_method]
    return facts


def _model_line(settings: Settings) -> str:
    keys = []
    if settings.factor_count > 1:
        keys += ["loading", "correlation"] if settings.loading == "correlation" else ["loading"]
        keys += (
            ["correlation_decay"]
            if settings.correlation_decay != Settings.correlation_decay
            else []
        )
    if settings.factor_count > 2:
        keys += ["phi", "phi_end"]
    keys.append("smoothing" if settings.flat_sigma is None else "flat_sigma")
    keys += ["fit_tolerance"] if settings.fit_tolerance else []
    return f"zero-coupon rate model; factors={settings.factor_count}; {_stated(settings, keys)}"


def _valuation_line(settings: Settings) -> str:
    keys = ["grid_steps", "grid_nodes"] if settings.engine == "grid" else ["paths", "seed"]
    return _stated(settings, ["engine", "anchor", *keys, "range_days"])


def _stated(settings: Settings, keys: Iterable[str]) -> str:
    values = asdict(settings) | {"paths": settings.paths or "auto"}
    values["anchor"] = "yes" if settings.is_anchored else "no"
    return "; ".join(f"{key}={values[key]}" for key in keys if values[key] is not None)


def value_line(trade: TradeResult) -> str:
    """A trade's PV, and how it came about."""
    text = f"{trade.pv:z,.2f} by {engine_name(trade.engine)}"
    parts = {
        "standard error": trade.std_error,
        "adjustment": trade.adjustment,
        "unpaid premium": trade.premium_pv,
    }
    text += "".join(f", {name} {part:z,.2f}" for name, part in parts.items() if abs(part) >= 0.005)
    return text + ("." if trade.atm is None else f". ATM is {trade.atm:.4%}.")
