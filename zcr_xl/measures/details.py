"""All that is said of a trade in one row: its price, its vega and a trader's figures."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.price import PRICE, Price
from zcr_xl.measures.results import BookResult, Results
from zcr_xl.measures.table import Cell, Column, Row, Table, numbers, texts
from zcr_xl.measures.vega import VEGA, lost_by_svd
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.figures import Figures, figures
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.trades import wording

FIGURES = tuple(field.name for field in fields(Figures))


@dataclass(frozen=True, eq=False)
class Details:
    price: Price
    vega: Buckets
    figures: Figures


def _details(valuation: Valuation) -> Details:
    return Details(valuation.once(PRICE.of), valuation.once(VEGA.of), figures(valuation))


def _cautions(valuation: Valuation, details: Details) -> Iterator[Caution]:
    return lost_by_svd(valuation, details.vega)


def _cells(details: Details) -> dict[str, Cell]:
    vega = details.vega
    of_vega = {"net_vega": vega.net, "gross_vega": vega.gross, "vega_std_error": vega.std_error}
    return vars(details.price) | vars(details.figures) | of_vega


def _table(results: Results[Details]) -> Table:
    vol_type = results.book.model.vols.vol_type
    # Formulas count on the places of these columns, so a new one goes at the end.
    columns = [
        *numbers("pv", "swap_pv", "option_pv", "std_error"),
        *texts("engine", "start", "end"),
        *numbers("atm", "net_vega", "gross_vega"),
        *texts("warnings", "error"),
        *numbers("adjustment", "premium_pv", "vega_std_error"),
        Column("premium_bp", "Spot bp", decimals=1),
        Column("forward_premium_bp", "Forward bp", decimals=1),
        Column("forward_rate", "Rate %", 100, 3),
        Column("annuity", decimals=3),
        Column("implied_vol", "Vol", 1 / vol_type.point, 2),
        Column("dearest_european", "European"),
        *texts("dearest_notice"),
        Column("switch_value", "Switch"),
        Column("expected_life", "Life", decimals=1),
        Column("description", "Booked as", is_number=False),
        *texts("notes"),
    ]
    note = (
        "The premium of the option, or else of the trade, in bp of notional: spot, and forward to "
        "the first exercise. The forward rate and annuity of its swap. The implied "
        f"{vol_type} vol in {'bp' if vol_type.name == 'normal' else '%'}, which for a callable is "
        "that of its dearest European. The switch value over that European, and the expected life "
        "in years."
    )
    return results.by_trade(columns, _cells, note)


def _record(details: Details) -> Figures:
    return details.figures


def terms_table(book: BookResult) -> Table:
    """Each term of each trade as it was taken, with the defaults filled in."""
    rows: list[Row] = [
        [each.id, *term]
        for each in book.priced
        for term in wording.full_terms(each.terms, each.trade)
    ]
    return Table("id", texts("term", "value"), rows)


DETAILS = Measure("details", _details, _table, cautions=_cautions, record=_record)
