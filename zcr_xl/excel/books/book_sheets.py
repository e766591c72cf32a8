"""The sheets of live results for the whole book: its prices, its vega and its hedge."""

from xlsxwriter.utility import xl_col_to_name

from zcr_xl.excel.books.live_formula import VALUE_ERROR, LiveFormula, call
from zcr_xl.excel.books.live_sheet import GRID_SIZE, TABLE_ROWS, TableColumn
from zcr_xl.excel.books.result_sheets import (
    CHART_PIXELS,
    DATE_COLUMN,
    ID_COLUMN,
    MESSAGE_COLUMNS,
    TOP,
    ResultContext,
)
from zcr_xl.excel.functions import catalogue as zcr
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.layout import CellRange, Chart, ChartSeries
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS


def draw_book_sheets(context: ResultContext) -> None:
    if context.inputs.term_sheets:
        _draw_solved(context, context.inputs.term_sheets)
    context.vega_grid(context.new_sheet("Vega"), 0, context.inputs.trades, width=10)
    _draw_prices(context)
    _draw_figures(context)
    _draw_hedge(context)
    _draw_straddles(context)
    if context.data.smile:
        _draw_skew(context)


def _draw_solved(context: ResultContext, term_sheets: LiveFormula) -> None:
    sheet, rate = context.new_sheet("Solved"), TableColumn(11, styles.percent(3))
    solved = call(zcr.ZcrSolve, context.model, term_sheets, "0", "show=details")
    kind = TableColumn(9, styles.CENTRE)
    sheet.table(TOP, 0, solved, (ID_COLUMN, rate, kind, rate, context.money, *MESSAGE_COLUMNS))
    is_gearing = f'$C{TOP + 2}="gearing"'
    sheet.number_format_when(CellRange(TOP + 1, 1, TABLE_ROWS, 3), is_gearing, styles.number(3))


def _draw_prices(context: ResultContext) -> None:
    sheet, money = context.new_sheet("Prices"), context.money
    prices = call(zcr.ZcrPrice, context.model, context.inputs.trades)
    total = VALUE_ERROR if prices.refusal else sum(pv for (pv,) in prices.value)
    sheet.put(TOP - 1, 0, "Book PV", styles.LABEL | styles.TOTAL)
    book_pv = LiveFormula(f"SUM({prices.text})", total)
    sheet.named_formula("BookPV", TOP - 1, 1, book_pv, money.style | styles.TOTAL)
    sheet.formula(TOP - 1, 2, LiveFormula("ZcrWhy(BookPV)", prices.refusal), styles.FAULT)

    engine, atm = TableColumn(12, styles.CENTRE), TableColumn(8, styles.percent(3))
    values = (ID_COLUMN, *[money] * 4, engine, DATE_COLUMN, DATE_COLUMN, atm, money, money)
    up_to_error = (*values, *MESSAGE_COLUMNS)
    further = (money, money, TableColumn(15, money.style), *_figure_columns(context))
    columns = (*up_to_error, *further, *MESSAGE_COLUMNS)
    sheet.table(TOP + 1, 0, call(zcr.ZcrDetails, context.model, context.inputs.trades), columns)
    has_error = f'${xl_col_to_name(len(up_to_error) - 1)}{TOP + 3}<>""'
    sheet.style_when(CellRange(TOP + 2, 0, TABLE_ROWS - 1, len(columns)), has_error, styles.FAULT)


def _figure_columns(context: ResultContext) -> tuple[TableColumn, ...]:
    return (
        TableColumn(12, styles.number(1)),  # premium_bp
        TableColumn(20, styles.number(1)),  # forward_premium_bp
        TableColumn(13, styles.percent(3)),  # forward_rate
        TableColumn(9, styles.number(3)),  # annuity
        TableColumn(12, styles.percent(3)),  # implied_vol
        TableColumn(17, context.money.style),  # dearest_european
        TableColumn(15, styles.DATE),  # dearest_notice
        TableColumn(13, context.money.style),  # switch_value
        TableColumn(14, styles.number(1)),  # expected_life
    )


def _draw_figures(context: ResultContext) -> None:
    figures = call(zcr.ZcrDetails, context.model, context.inputs.trades, "show=figures")
    columns = (ID_COLUMN, context.money, *_figure_columns(context), *MESSAGE_COLUMNS)
    context.new_sheet("Figures").table(TOP, 0, figures, columns)


def _hedge(context: ResultContext, options: str) -> LiveFormula:
    return call(zcr.ZcrHedge, context.model, context.inputs.trades, options)


def _draw_hedge(context: ResultContext) -> None:
    """Side by side: the trades to deal, the risk that they leave, and what more points gain."""
    sheet, money = context.new_sheet("Hedge"), context.money
    names = TableColumn(20, styles.LEFT), TableColumn(13, styles.LEFT)
    notional, strike = TableColumn(14, styles.number(0)), TableColumn(9, styles.percent(3))
    sheet.table(TOP, 0, _hedge(context, "show=trades"), (*names, notional, strike, money, money))
    sheet.set_widths(3, first=6)
    measure, risk = TableColumn(15, styles.LEFT), TableColumn(15, styles.number(2))
    sheet.table(TOP, 7, _hedge(context, "show=risk"), (measure, risk, risk))
    sheet.set_widths(3, first=10)
    points, risk_left = TableColumn(8, styles.LEFT), TableColumn(9, styles.percent(1))
    sheet.table(TOP, 11, _hedge(context, "show=points"), (points, risk_left))


def _draw_straddles(context: ResultContext) -> None:
    sheet = context.new_sheet("Straddles")
    sheet.set_widths(40, *[12] * GRID_SIZE)
    sheet.grid(TOP, 0, _hedge(context, "totals=yes"), styles.number(0))
    sheet.colour_by_sign(TOP, 0)


def _draw_skew(context: ResultContext) -> None:
    sheet, money = context.new_sheet("Skew"), context.money
    risk = call(zcr.ZcrSmileRisk, context.model, context.inputs.trades, "totals=yes")
    sheet.table(TOP + 1, 0, risk, (TableColumn(24, styles.LEFT), money, money))
    sheet.set_widths(3, first=3)

    expiry_and_tenor = []
    for column, name, text in ((4, "Expiry", "5Y"), (6, "Tenor", "10Y")):
        sheet.put(TOP - 1, column, name, styles.LABEL | styles.RIGHT)
        sheet.put(TOP - 1, column + 1, text, styles.INPUT | styles.CENTRE)
        expiry_and_tenor.append(LiveFormula(f"{xl_col_to_name(column + 1)}{TOP}", text))
    offset, strike = TableColumn(11, styles.number(0)), TableColumn(11, styles.percent(3))
    vol = TableColumn(11, styles.number(1))
    smile = call(zcr.ZcrSmile, context.model, *expiry_and_tenor)
    sheet.table(TOP + 1, 4, smile, (offset, strike, vol, vol, vol))

    offsets = CellRange(TOP + 2, 4, GRID_SIZE - 1)
    series = (
        ChartSeries("market", offsets, offsets.column_at(2), SERIES_COLOURS[0]),
        ChartSeries("model", offsets, offsets.column_at(3), SERIES_COLOURS[1]),
    )
    chart = Chart("lines", "Vols by strike", "Strike less forward, bp", "Normal vol, bp", series)
    sheet.add_chart(TOP + 1, 10, chart, CHART_PIXELS)
