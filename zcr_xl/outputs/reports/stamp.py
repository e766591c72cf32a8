"""The stamp: the lines that say what market, model and settings a report's numbers come from."""

from collections.abc import Iterable
from dataclasses import asdict

from zcr_xl.measures.price import Price
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.sheets.display import counted, show
from zcr_xl.settings import Settings
from zcr_xl.version import __version__

ENGINES = {"closed_form": "closed form", "mc": "Monte Carlo", "grid": "lattice"}
_VEGA_METHODS = {
    "recalibrated": "recalibrated: the change in PV when one quote moves and the model is refitted",
    "svd": "svd: the paper's projection, which is smoother but is not the P&L of a quote's move",
}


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
        counted(report.model.dynamics.factors.count, "factor")
        + lattice
        + (", smile" if report.model.cube else ""),
        fit_line(report),
    )
    return "  |  ".join(parts)


def footer(report: Report) -> str:
    book = report.book
    return f"{book.convention.name}, valued {show(book.valuation_date)}. {_made(report)}."


def _made(report: Report) -> str:
    return f"Made by zcr-xl {__version__} on {report.made_at:%d-%b-%Y %H:%M %z}"


def full_stamp(report: Report) -> dict[str, str]:
    """All that someone needs in order to read the numbers, and to make them again."""
    book, vega = report.book, report.result.total(VEGA)
    caps = f", and {counted(len(book.caps), 'cap')}" if book.caps else ""
    facts = {
        "Valuation date": show(book.valuation_date),
        "Market": f"{book.convention.name}; {counted(len(book.rates), 'rate')}; "
        f"{counted(len(book.vols.quoted), 'ATM swaption')} in {book.vols.vol_type} vols{caps}",
        "Units": f"{book.convention.currency}, signed from our side"
        + (f"; vega {vega.unit}" if vega else ""),
        "Model": _model_line(book.settings, report.model.dynamics.factors.count),
        "Valuation": _valuation_line(book.settings),
        "Fit": f"{fit_line(report)} in normal vol; lowest sigma "
        f"{report.model.fit.sigma_min_bp:.1f} bp",
    }
    if smooth := report.model.smooth_fit:
        facts["Surface"] = (
            f"smooth, {smooth.rms_error_bp:.2f} bp RMS from the quotes; each trade's anchors take "
            "it to the quotes on its own dates"
        )
    if smile := report.model.smile_fit:
        source = "lognormal" if book.settings.smile == "lognormal" else "the Smile table"
        how = "held" if book.settings.smile_parameters else "fitted"
        facts["Smile"] = f"{source}; {smile.summary()}; {how} at {report.model.stochastic_vol}"
    if fit := report.model.correlation_fit:
        facts["Correlations"] = f"{len(fit.quotes)} quoted; worst error {abs(fit.errors).max():.4f}"
    if vega:
        uncalibrated = book.settings.flat_sigma is not None
        facts["Vega method"] = _VEGA_METHODS["svd" if uncalibrated else book.settings.vega_method]
    return facts


def _model_line(settings: Settings, factors: int) -> str:
    keys = []
    if factors > 1:
        keys.append("loading")
        if settings.loading == "correlation":
            keys.append("correlation")
        if settings.correlation_decay != Settings.correlation_decay:
            keys.append("correlation_decay")
    if factors > 2:
        keys += ["phi", "phi_end"]
    keys.append("smoothing" if settings.flat_sigma is None else "flat_sigma")
    if settings.fit_tolerance:
        keys.append("fit_tolerance")
    return f"zero-coupon rate model; factors={factors}; {_stated(settings, keys)}"


def _valuation_line(settings: Settings) -> str:
    keys = ["grid_steps", "grid_nodes"] if settings.engine == "grid" else ["paths", "seed"]
    return _stated(settings, ["engine", "anchor", "surface", *keys, "range_days"])


def _stated(settings: Settings, keys: Iterable[str]) -> str:
    values = asdict(settings) | {"paths": settings.paths or "auto"}
    values["surface"] = settings.surface_in_force
    values["anchor"] = "yes" if settings.is_anchored else "no"
    return "; ".join(f"{key}={values[key]}" for key in keys if values[key] is not None)


def value_line(price: Price) -> str:
    """A trade's PV, with its engine, standard error, adjustment and unpaid premium."""
    text = f"{price.pv:z,.2f} by {ENGINES[price.engine]}"
    parts = {
        "standard error": price.std_error,
        "adjustment": price.adjustment,
        "unpaid premium": price.premium_pv,
    }
    text += "".join(f", {name} {part:z,.2f}" for name, part in parts.items() if abs(part) >= 0.005)
    return text + ("." if price.atm is None else f". ATM is {price.atm:.4%}.")
