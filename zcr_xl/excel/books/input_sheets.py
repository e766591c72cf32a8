"""The sheets that a user fills in. They are the book that the ribbon and `zcr-xl report` read.

Each table is named by whole columns, so that a longer one pasted over it is never cut short.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name, xl_range_abs

from zcr_xl import settings
from zcr_xl.excel.books.book_data import BookData, InputRows, MarketData
from zcr_xl.excel.books.live_formula import LiveFormula
from zcr_xl.excel.books.live_sheet import LiveSheet, TableColumn
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.market.conventions import CONVENTIONS
from zcr_xl.market.quotes import VOL_TYPES
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.writer import WorkbookWriter
from zcr_xl.trades import term_sheet

HEADER_ROW = 3
NAMED_COLUMNS = 52  # how far to the right a table's name reaches
_SPARE_ROWS, _CHOICE_ROWS = 8, 1000
_UNITS = ("auto", "percent", "bp", "decimal")
_FREQUENCIES = ("1M", "3M", "6M", "1Y")

_HINTS = {
    "Settings": "A blank value is the default. Any other setting can go in a further row.",
    "Rates": "Par rates, or discount factors, zero rates and futures. A blank is unquoted.",
    "Vols": "ATM swaption vols: expiries down, tenors across. Clear it to paste one of any size.",
    "Trades": "A row for each trade. A coupon is a formula, such as SOFR + 20bp. "
    "A blank is the default.",
    "TermSheets": "Deals to quote: each has a ? in a coupon. The sheet Solved has its fair value.",
    "Caps": "Optional. Cap vols of the swaptions' type are fitted too. A blank strike is ATM.",
    "Smile": "Optional. Vols at offsets from the forward, or their spreads over ATM.",
    "Correlations": "Optional. For two swap rates: a correlation, a spread vol, or a strike and a "
    "premium in bp.",
    "Fixings": "Optional. A trade that has started needs its past fixings. "
    "Paste a download as it is.",
    "Previous": "The market that Explain starts from. It shares all but the rates and the "
    "ATM vols.",
}
# The date comes first, so that the rows under it can serve another day's market too.
_SETTINGS = {
    "valuation_date": "Required. Today's date is never assumed.",
    "convention": "Required. =ZcrConvention() shows what each one means.",
    "vol_type": "Required. Shifted vols also need vol_shift.",
    "vol_shift": "For shifted vols, such as 3%.",
    "rate_unit": "auto takes the one plausible reading, and says which.",
    "vol_unit": "As for rate_unit.",
    "interpolation": "Of the curves: flat_forward (the default), smooth or linear_zero.",
    "factors": "2 by default, or 3 if the Correlations need it. Spreads need at least 2.",
    "loading": "How the factors move the curve: by correlation (the default), or as in the paper.",
    "correlation": "Between the 2Y and 10Y zero rates. 0.85 by default.",
    "correlation_decay": "In years. A longer one parts the long rates more. 5.5 by default.",
    "smile": "auto uses the sheet Smile, if it is filled. lognormal needs no quotes.",
    "smile_quotes": "Whether that sheet holds vols, or spreads over ATM. auto tells by their size.",
    "smile_parameters": "Holds the smile's fit, which is quicker. Clear it to fit them again.",
    "fit_tolerance": "In normal bp RMS: how closely the exact surface is fitted. 0 by default.",
    "anchor": "yes (the default) makes prices and vega follow the matrix, interpolated.",
    "surface": "The one under the anchors. smooth (the default) gives a steadier grid than exact.",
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
_SETTING_STYLES = {
    "valuation_date": styles.DATE,
    # A list is kept as text, or Excel would take -25, 0 for a formula.
    **dict.fromkeys(("buckets", "rate_shifts", "vol_shifts", "smile_parameters"), styles.AS_TEXT),
}
_NAMED_SETTINGS = ("valuation_date", "convention", "vol_type", "rate_shifts", "vol_shifts")
_CAPS_HEADER = ("maturity", "vol", "strike")
_CORRELATIONS_HEADER = (
    "expiry",
    "first",
    "second",
    "correlation",
    "spread_vol",
    "strike",
    "premium",
)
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
TERM_COLUMNS = {
    "id": TableColumn(22, styles.AS_TEXT | styles.LEFT),
    "notional": TableColumn(32, styles.number(0)),
    "start": TableColumn(12, styles.DATE),
    "end": TableColumn(12, styles.DATE),
    "pay": TableColumn(58, styles.LEFT),
    "receive": TableColumn(28, styles.LEFT),
    "option": TableColumn(8, styles.CENTRE),
    "first_exercise": TableColumn(13, styles.DATE),
    **{
        name: TableColumn(len(name) + 1, styles.CENTRE)
        for name in (
            *("exercise_frequency", "option_holder", "notice", "pay_frequency", "pay_daycount"),
            *("receive_frequency", "receive_daycount", "notional_frequency"),
        )
    },
    "stub": TableColumn(11, styles.CENTRE),
    "last_exercise": TableColumn(13, styles.DATE),
    **dict.fromkeys(("exercise_dates", "exercise_fee", "ends_when"), TableColumn(21, styles.LEFT)),
    "premium": TableColumn(11, styles.RIGHT),
    "premium_date": TableColumn(14, styles.DATE),
    **{
        name: TableColumn(len(name) + 2, styles.CENTRE)
        for name in ("last_coupon", "settlement", "lookback", "lockout", "roll_day", "payment_lag")
    },
    "book": TableColumn(12, styles.LEFT),
}


@dataclass(frozen=True)
class MarketNames:
    """The names by which formulas refer to one day's market."""

    valuation_date: LiveFormula
    rates: LiveFormula
    vols: LiveFormula
    settings: LiveFormula


@dataclass(frozen=True)
class InputNames:
    """The names by which formulas refer to the book's inputs."""

    today: MarketNames
    previous: MarketNames | None
    setting: Mapping[str, LiveFormula]
    trades: LiveFormula
    caps: LiveFormula
    fixings: LiveFormula
    term_sheets: LiveFormula | None
    smile: LiveFormula
    correlations: LiveFormula


def draw_inputs(workbook: WorkbookWriter, data: BookData) -> InputNames:
    market = data.market
    stated = {"valuation_date": market.valuation_date, **data.settings}
    all_settings, undated_settings, setting = _draw_settings(workbook, stated)
    rates = _draw_quotes(workbook, "Rates", market.rates, width=10)
    vols = _draw_quotes(workbook, "Vols", market.vols, width=8)
    previous, term_sheets = data.previous, data.term_sheets
    return InputNames(
        today=MarketNames(setting["valuation_date"], rates, vols, all_settings),
        previous=_draw_previous(workbook, previous, undated_settings) if previous else None,
        setting=setting,
        trades=_draw_trades(workbook, "Trades", data.trades),
        caps=_draw_quotes(workbook, "Caps", [_CAPS_HEADER], 10, _SPARE_ROWS),
        fixings=_draw_fixings(workbook, data.fixings),
        term_sheets=_draw_trades(workbook, "TermSheets", term_sheets) if term_sheets else None,
        smile=_draw_quotes(workbook, "Smile", data.smile or [_SMILE_HEADER], 8, _SPARE_ROWS),
        correlations=_draw_quotes(
            workbook, "Correlations", [_CORRELATIONS_HEADER, *data.correlations], 11, _SPARE_ROWS
        ),
    )


def _new_sheet(workbook: WorkbookWriter, name: str, title: str | None = None) -> LiveSheet:
    return LiveSheet(workbook, name, title or name, _HINTS[name], styles.INPUT_TAB)


def _draw_settings(
    workbook: WorkbookWriter, stated: Mapping[str, object]
) -> tuple[LiveFormula, LiveFormula, dict[str, LiveFormula]]:
    """Draw Settings. Returns the names of the table, of it without its date, and of some values."""
    sheet = _new_sheet(workbook, "Settings")
    sheet.set_widths(18, 52, 76)
    rows = [(key, stated.get(key)) for key in _SETTINGS]
    for column, name in enumerate(("setting", "value", "note")):
        sheet.put(HEADER_ROW, column, name, styles.HEADER)
    values = {}
    for row, (key, value) in enumerate(rows, HEADER_ROW + 1):
        kind = _SETTING_STYLES.get(key, styles.PLAIN)
        sheet.put(row, 0, key, styles.LABEL)
        sheet.put(row, 1, value, styles.INPUT | kind | styles.LEFT)
        sheet.put(row, 2, _SETTINGS[key], styles.QUIET | styles.INDENT)
        if key in _CHOICES:
            sheet.drop_down(row, 1, _CHOICES[key])
        if key in _NAMED_SETTINGS:
            cell = SourceRange([[value]], row + 1, 2, sheet.name)
            values[key] = sheet.name_cells(key.title().replace("_", ""), f"$B${row + 1}", cell)
    whole = _as_read(sheet, [("setting", "value"), *rows])
    undated = SourceRange(rows[1:], HEADER_ROW + 3, 1, sheet.name)
    return (
        sheet.name_cells("Settings", "$A:$B", whole),
        sheet.name_cells("UndatedSettings", f"$A${undated.top}:$B$100", undated),
        values,
    )


def _draw_trades(
    workbook: WorkbookWriter, name: str, trades: Sequence[Mapping[str, object]]
) -> LiveFormula:
    header = list(TERM_COLUMNS)
    rows: InputRows = [header, *([trade.get(term) for term in header] for trade in trades)]
    return _draw_table(workbook, name, rows, list(TERM_COLUMNS.values()), _SPARE_ROWS)


def _draw_fixings(workbook: WorkbookWriter, fixings: InputRows) -> LiveFormula:
    columns = (
        TableColumn(12, styles.LEFT),
        TableColumn(13, styles.DATE),
        TableColumn(10, styles.RIGHT),
    )
    rows = [("index", "date", "rate"), *fixings]
    return _draw_table(workbook, "Fixings", rows, columns, _SPARE_ROWS)


def _draw_quotes(
    workbook: WorkbookWriter, name: str, rows: InputRows, width: float, spare: int = 0
) -> LiveFormula:
    return _draw_table(workbook, name, rows, _quote_columns(rows, width), spare)


def _draw_table(
    workbook: WorkbookWriter, name: str, rows: InputRows, columns: Sequence[TableColumn], spare: int
) -> LiveFormula:
    """Draw a sheet that is one table, with `spare` empty rows. Returns the table's name."""
    sheet = _new_sheet(workbook, name)
    filled_out = [[*row, *[None] * (len(columns) - len(row))] for row in (*rows, *[()] * spare)]
    _put_inputs(sheet, HEADER_ROW, 0, filled_out, columns)
    sheet.xlsx.freeze_panes(HEADER_ROW + 1, 1)
    for column, heading in enumerate(rows[0]):
        if heading in _CHOICES:
            sheet.drop_down(HEADER_ROW + 1, column, _CHOICES[str(heading)], _CHOICE_ROWS)
    return sheet.name_cells(name, f"$A:${xl_col_to_name(NAMED_COLUMNS - 1)}", _as_read(sheet, rows))


def _draw_previous(
    workbook: WorkbookWriter, market: MarketData, undated: LiveFormula
) -> MarketNames:
    sheet = _new_sheet(workbook, "Previous", "Previous market")
    sheet.put(HEADER_ROW, 0, "date", styles.LABEL)
    sheet.put(HEADER_ROW, 1, market.valuation_date, styles.INPUT | styles.DATE)
    top, tables = HEADER_ROW + 2, []
    for name, rows, left, right, width in (
        ("PreviousRates", market.rates, 0, 2, 12),
        ("PreviousVols", market.vols, 4, NAMED_COLUMNS, 8),
    ):
        _put_inputs(sheet, top, left, rows, _quote_columns(rows, width))
        cells = xl_range_abs(top, left, _CHOICE_ROWS * 5, right)
        tables.append(
            sheet.name_cells(name, cells, SourceRange(rows, top + 1, left + 1, sheet.name))
        )
    day = sheet.name_cells("PreviousDate", f"$B${HEADER_ROW + 1}", market.valuation_date)
    return MarketNames(day, tables[0], tables[1], undated)


def _quote_columns(rows: InputRows, width: float) -> list[TableColumn]:
    return [
        TableColumn(10, styles.LEFT | styles.BOLD),
        *[TableColumn(max(width, len(str(name)) + 1), styles.RIGHT) for name in rows[0][1:]],
    ]


def _put_inputs(
    sheet: LiveSheet, top: int, left: int, rows: InputRows, columns: Sequence[TableColumn]
) -> None:
    """Write a header, and input cells under it."""
    sheet.set_columns(left, columns)
    for row, cells in enumerate(rows, top):
        role = styles.HEADER if row == top else styles.INPUT
        for index, (column, cell) in enumerate(zip(columns, cells, strict=True), left):
            sheet.put(row, index, cell, column.style | role)


def _as_read(sheet: LiveSheet, rows: InputRows) -> SourceRange:
    return SourceRange(rows, HEADER_ROW + 1, 1, sheet.name)
