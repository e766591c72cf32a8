"""The sheets that a user fills in. They are the book that the ribbon and `zcr-xl report` read.

Each table is named by whole columns, so that a longer one pasted over it is never cut short.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name, xl_range_abs

from zcr_xl import settings
from zcr_xl.live_books import looks
from zcr_xl.live_books.book_data import Content, Market, Rows
from zcr_xl.live_books.live_formula import Live
from zcr_xl.live_books.live_sheet import Column, Page
from zcr_xl.live_books.looks import Look
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.quotes import VOL_TYPES
from zcr_xl.reports.xlsx import Workbook
from zcr_xl.tables.reader.block import Area
from zcr_xl.trades import term_sheet

HEADER_ROW = 3
NAMED_COLUMNS = 52  # how far to the right a table's name reaches
_SPARE_TRADES, _CHOICE_ROWS = 8, 1000
_UNITS = ("auto", "percent", "bp", "decimal")
_FREQUENCIES = ("1M", "3M", "6M", "1Y")

# The date comes first, so that the rows under it can serve another day's market too.
_SETTINGS = {
    "valuation_date": "Required. Today's date is never assumed.",
    "convention": "Required. =ZcrConvention() shows what each one means.",
    "vol_type": "Required. Shifted vols also need vol_shift.",
    "vol_shift": "For shifted vols, such as 3%.",
    "rate_unit": "auto takes the one plausible reading, and says which.",
    "vol_unit": "As for rate_unit.",
    "interpolation": "Of the curves: flat_forward (the default), smooth or linear_zero.",
    "factors": "2 by default. Spread options need at least 2.",
    "loading": "How the factors move the curve: by correlation (the default), or as in the paper.",
    "correlation": "Between the 2Y and 10Y zero rates. 0.85 by default.",
    "correlation_decay": "In years. A longer one parts the long rates more. 5.5 by default.",
    "smile": "auto uses the sheet Smile, if it is filled. lognormal needs no quotes.",
    "smile_quotes": "Whether that sheet holds vols, or spreads over ATM. auto tells by their size.",
    "smile_parameters": "Holds the smile's fit, which is quicker. Clear it to fit them again.",
    "fit_tolerance": "In normal bp RMS. 0 fits every quote exactly, and 0.2 gives a steadier grid.",
    "anchor": "yes (the default) makes prices and vega follow the matrix, interpolated.",
    "engine": "auto is a closed form where there is one, and otherwise Monte Carlo.",
    "paths": "More paths give a smaller standard error, and take longer.",
    "seed": "The same seed always gives the same numbers.",
    "vega_method": "recalibrated (the default) explains P&L. svd is the paper's, and is smoother.",
    "vega_unit": "As quoted (the default), per normal bp, or per lognormal vol point.",
    "buckets": "The best so many points to hedge in, such as 6; or 1Yx10Y, 5Yx5Y; or all.",
    "group_by": "A column of Trades, such as book, for the subtotals of the report.",
    "rate_shifts": "Scenarios in bp, such as -25, 0, 25.",
    "vol_shifts": "Scenarios in bp for normal vols, and otherwise in vol points.",
}
# As text, or Excel takes -25, 0 for a formula.
_LISTS = ("buckets", "rate_shifts", "vol_shifts", "smile_parameters")
_SMILE_HEADER = ("expiry", "tenor", "-200bp", "-100bp", "-50bp", "+50bp", "+100bp", "+200bp")
_CHOICES: Mapping[str, Sequence[str]] = {
    **settings.CHOICES,
    **term_sheet.CHOICES,
    "convention": tuple(CONVENTIONS),
    "vol_type": tuple(VOL_TYPES),
    "anchor": ("yes", "no"),
    "smile_quotes": ("auto", "vols", "spreads"),
    "interpolation": ("flat_forward", "smooth", "linear_zero"),
    "factors": ("1", "2", "3"),
    **dict.fromkeys(("rate_unit", "vol_unit"), _UNITS),
    **dict.fromkeys(("pay_frequency", "receive_frequency", "notional_frequency"), _FREQUENCIES),
    "exercise_frequency": ("once", *_FREQUENCIES, "american"),
}
TERMS = {
    "id": Column(22, {**looks.TEXT, **looks.LEFT}),
    "notional": Column(32, looks.number(0)),
    "start": Column(12, looks.DATE),
    "end": Column(12, looks.DATE),
    "pay": Column(58, looks.LEFT),
    "receive": Column(28, looks.LEFT),
    "option": Column(8, looks.CENTRE),
    "first_exercise": Column(13, looks.DATE),
    **{
        name: Column(len(name) + 1, looks.CENTRE)
        for name in (
            *("exercise_frequency", "option_holder", "notice", "pay_frequency", "pay_daycount"),
            *("receive_frequency", "receive_daycount", "notional_frequency"),
        )
    },
    "stub": Column(11, looks.CENTRE),
    "last_exercise": Column(13, looks.DATE),
    **dict.fromkeys(("exercise_dates", "exercise_fee", "ends_when"), Column(21, looks.LEFT)),
    "premium": Column(11, looks.RIGHT),
    "premium_date": Column(14, looks.DATE),
    **{
        name: Column(len(name) + 2, looks.CENTRE)
        for name in ("last_coupon", "settlement", "lookback", "lockout", "roll_day", "payment_lag")
    },
    "book": Column(12, looks.LEFT),
}


@dataclass(frozen=True)
class Quotes:
    """A market, by the names of its cells."""

    valuation_date: Live
    rates: Live
    vols: Live
    settings: Live


@dataclass(frozen=True)
class Inputs:
    """A book, by the names of its cells."""

    today: Quotes
    previous: Quotes | None
    setting: Mapping[str, Live]
    trades: Live
    caps: Live
    fixings: Live
    term_sheets: Live | None
    smile: Live
    correlations: Live


def draw_inputs(workbook: Workbook, content: Content) -> Inputs:
    market = content.market
    stated = {"valuation_date": market.valuation_date, **content.settings}
    block, undated, setting = _settings(workbook, stated)
    hint = "Par rates, or discount factors, zero rates and futures. A blank is unquoted."
    rates = _sheet(workbook, "Rates", hint, market.rates, _quote_columns(market.rates, 10))
    hint = "ATM swaption vols: expiries down, tenors across. Clear it to paste one of any size."
    vols = _sheet(workbook, "Vols", hint, market.vols, _quote_columns(market.vols, 8))
    hint = "Optional. Cap vols of the swaptions' type are fitted too. A blank strike is ATM."
    header = [("maturity", "vol", "strike")]
    caps = _sheet(workbook, "Caps", hint, header, _quote_columns(header, 10), spare=8)
    hint = "Optional. Vols at offsets from the forward, or their spreads over ATM."
    cube = content.smile or [_SMILE_HEADER]
    smile = _sheet(workbook, "Smile", hint, cube, _quote_columns(cube, 8), spare=8)
    hint = "Optional. The correlation of two swap rates up to an expiry, as a decimal."
    pairs = [("expiry", "first", "second", "correlation")]
    correlations = _sheet(workbook, "Correlations", hint, pairs, _quote_columns(pairs, 10), spare=8)
    hint = "Optional. A trade that has started needs its past fixings. Paste a download as it is."
    columns = [Column(12, looks.LEFT), Column(13, looks.DATE), Column(10, looks.RIGHT)]
    rows = [("index", "date", "rate"), *content.fixings]
    fixings = _sheet(workbook, "Fixings", hint, rows, columns, spare=8)
    previous = _previous(workbook, content.previous, undated) if content.previous else None
    today = Quotes(setting["valuation_date"], rates, vols, block)
    hint = (
        "A row for each trade. A coupon is a formula, such as SOFR + 20bp. A blank is the default."
    )
    trades = _trades(workbook, "Trades", hint, content.trades)
    hint = "Deals to quote: each has a ? in a coupon. The sheet Solved has its fair value."
    deals = content.term_sheets
    term_sheets = _trades(workbook, "TermSheets", hint, deals) if deals else None
    return Inputs(today, previous, setting, trades, caps, fixings, term_sheets, smile, correlations)


def _settings(
    workbook: Workbook, stated: Mapping[str, object]
) -> tuple[Live, Live, dict[str, Live]]:
    """The whole table, the table without its date, and each value."""
    hint = "A blank value is the default. Any other setting can go in a further row."
    page = Page(workbook, "Settings", "Settings", hint, looks.INPUT_TAB)
    page.widths(18, 52, 76)
    rows = [(key, stated.get(key)) for key in _SETTINGS]
    for column, name in enumerate(("setting", "value", "note")):
        page.put(HEADER_ROW, column, name, looks.HEADER)
    values = {}
    for row, (key, value) in enumerate(rows, HEADER_ROW + 1):
        kind = looks.DATE if key == "valuation_date" else looks.TEXT if key in _LISTS else {}
        page.put(row, 0, key, looks.LABEL)
        page.put(row, 1, value, looks.INPUT, kind, looks.LEFT)
        page.put(row, 2, _SETTINGS[key], looks.QUIET, looks.INDENT)
        if key in _CHOICES:
            page.choices(row, 1, _CHOICES[key])
        if key in ("valuation_date", "convention", "vol_type", "rate_shifts", "vol_shifts"):
            cell = Area([[value]], row + 1, 2, page.name)
            values[key] = page.name_cells(key.title().replace("_", ""), f"$B${row + 1}", cell)
    whole = _area(page, [("setting", "value"), *rows])
    undated = Area(rows[1:], HEADER_ROW + 3, 1, page.name)
    return (
        page.name_cells("Settings", "$A:$B", whole),
        page.name_cells("UndatedSettings", f"$A${undated.top}:$B$100", undated),
        values,
    )


def _trades(
    workbook: Workbook, name: str, hint: str, trades: Sequence[Mapping[str, object]]
) -> Live:
    rows: Rows = [list(TERMS), *([trade.get(term) for term in TERMS] for trade in trades)]
    return _sheet(workbook, name, hint, rows, list(TERMS.values()), _SPARE_TRADES)


def _sheet(
    workbook: Workbook, name: str, hint: str, rows: Rows, columns: Sequence[Column], spare: int = 0
) -> Live:
    page = Page(workbook, name, name, hint, looks.INPUT_TAB)
    blanks = [[None] * len(columns)] * spare
    _fill(page, HEADER_ROW, 0, [*rows, *blanks], columns)
    page.sheet.freeze_panes(HEADER_ROW + 1, 1)
    for column, heading in enumerate(rows[0]):
        if heading in _CHOICES:
            page.choices(HEADER_ROW + 1, column, _CHOICES[str(heading)], _CHOICE_ROWS)
    return page.name_cells(name, f"$A:${xl_col_to_name(NAMED_COLUMNS - 1)}", _area(page, rows))


def _previous(workbook: Workbook, market: Market, undated: Live) -> Quotes:
    hint = "The market that Explain starts from. It shares all but the rates and the ATM vols."
    page = Page(workbook, "Previous", "Previous market", hint, looks.INPUT_TAB)
    page.put(HEADER_ROW, 0, "date", looks.LABEL)
    page.put(HEADER_ROW, 1, market.valuation_date, looks.INPUT, looks.DATE)
    top, tables = HEADER_ROW + 2, []
    for name, rows, left, right, width in (
        ("PreviousRates", market.rates, 0, 2, 12),
        ("PreviousVols", market.vols, 4, NAMED_COLUMNS, 8),
    ):
        _fill(page, top, left, rows, _quote_columns(rows, width))
        cells = xl_range_abs(top, left, _CHOICE_ROWS * 5, right)
        tables.append(page.name_cells(name, cells, Area(rows, top + 1, left + 1, page.name)))
    day = page.name_cells("PreviousDate", f"$B${HEADER_ROW + 1}", market.valuation_date)
    return Quotes(day, tables[0], tables[1], undated)


def _quote_columns(rows: Rows, width: float) -> list[Column]:
    labels: Look = {**looks.LEFT, "bold": True}
    return [
        Column(10, labels),
        *[Column(max(width, len(str(name)) + 1), looks.RIGHT) for name in rows[0][1:]],
    ]


def _fill(page: Page, top: int, left: int, rows: Rows, columns: Sequence[Column]) -> None:
    """A header, and input cells under it."""
    for at, (column, (heading, *cells)) in enumerate(
        zip(columns, zip(*rows, strict=True), strict=True), left
    ):
        page.sheet.set_column(at, at, column.width, page.format(column.look))
        page.put(top, at, heading, column.look, looks.HEADER)
        for row, cell in enumerate(cells, top + 1):
            page.put(row, at, cell, column.look, looks.INPUT)


def _area(page: Page, rows: Rows) -> Area:
    return Area(rows, HEADER_ROW + 1, 1, page.name)
