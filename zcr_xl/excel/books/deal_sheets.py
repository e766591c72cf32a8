"""The sheets of live results for one trade, which the user chooses on the sheet Deal."""

from collections.abc import Mapping

from zcr_xl.excel.books.input_sheets import HEADER_ROW, NAMED_COLUMNS, TERM_COLUMNS, MarketNames
from zcr_xl.excel.books.live_formula import LiveFormula, call
from zcr_xl.excel.books.live_sheet import TABLE_ROWS, LiveSheet, TableColumn
from zcr_xl.excel.books.result_sheets import (
    CHART_PIXELS,
    DATE_COLUMN,
    ID_COLUMN,
    MESSAGE_COLUMNS,
    TOP,
    ResultContext,
    curves_formula,
    model_formula,
)
from zcr_xl.excel.functions import catalogue as zcr
from zcr_xl.inputs.cells.cell_block import SourceRange
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.layout import CellRange, Chart, ChartSeries
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

NEED_PREVIOUS = ("Risk", "Greeks", "Explain")  # only a book with a previous market has these
_CHART_ROWS = 400
_AMOUNT_WORDS = ("notional", "nominal")
_DATE_WORDS = ("start", "end", "first", "date", "effective", "maturity")
_OFF = "Off. To turn it on, choose yes on the Risk sheet."


def draw_deal_sheets(context: ResultContext) -> None:
    deal = _draw_deal(context)
    _draw_periods(context, deal)
    _draw_cash_flows(context, deal)
    if context.inputs.previous:
        switch = _draw_risk(context, deal)
        _draw_greeks(context, deal, switch)
        _draw_explain(context, deal, switch, context.inputs.previous)


def _draw_deal(context: ResultContext) -> LiveFormula:
    """Draw the chosen trade's terms, PV and vega, and return its handle."""
    sheet, trade = context.new_sheet("Deal"), context.data.trades[0] if context.data.trades else {}
    sheet.set_widths(18, 50, 3)
    sheet.put(TOP, 0, "Choose a trade", styles.LABEL)
    sheet.put(TOP, 1, trade.get("id"), TERM_COLUMNS["id"].style | styles.INPUT)
    sheet.drop_down(TOP, 1, f"=Trades!$A${HEADER_ROW + 2}:$A${TABLE_ROWS}")
    terms = _copy_terms(sheet, TOP + 3, f"$B${TOP + 1}", trade)
    deal = sheet.named_formula("Deal", 3, 0, call(zcr.ZcrTrade, terms), styles.QUIET)
    sheet.flag_bad_handle(3, 0)
    sheet.put(TOP + 1, 0, "PV", styles.LABEL | styles.TOTAL)
    price = call(zcr.ZcrPrice, context.model, deal)
    sheet.formula(TOP + 1, 1, price, context.money.style | styles.TOTAL | styles.LEFT)
    context.vega_grid(sheet, 3, deal, width=9)
    return deal


def _copy_terms(
    sheet: LiveSheet, top: int, chosen: str, trade: Mapping[str, object]
) -> LiveFormula:
    """Copy the header and the chosen row of Trades down two columns, and return their range.

    They are copied by position, so that the deal is read just as the book is, whatever its
    columns are called.
    """
    rows = []
    terms = [*TERM_COLUMNS, *[""] * (NAMED_COLUMNS - len(TERM_COLUMNS))]
    for column, term in enumerate(terms, 1):
        found = f"INDEX(Trades,MATCH({chosen},Trades!$A:$A,0),{column})"
        copy = f'IF({chosen}="","",IF({found}="","",{found}))'
        value = "" if trade.get(term) is None else trade[term]
        heading = LiveFormula(f'INDEX(Trades,{HEADER_ROW + 1},{column})&""', term)
        sheet.formula(top + column - 1, 0, heading, styles.LABEL)
        sheet.formula(top + column - 1, 1, LiveFormula(copy, value), styles.LEFT)
        rows.append([term, value])
    values, first_label = CellRange(top, 1, NAMED_COLUMNS), f"A{top + 1}"
    for words, style in ((_AMOUNT_WORDS, styles.number(0)), (_DATE_WORDS, styles.DATE)):
        tests = ",".join(f'ISNUMBER(SEARCH("{word}",{first_label}))' for word in words)
        sheet.number_format_when(values, f"OR({tests})", style)
    return LiveFormula(
        f"{first_label}:B{top + NAMED_COLUMNS}", SourceRange(rows, top + 1, 1, sheet.name)
    )


def _draw_periods(context: ResultContext, deal: LiveFormula) -> None:
    sheet, money = context.new_sheet("Periods", deal), context.money
    dates, chance = (DATE_COLUMN, DATE_COLUMN), TableColumn(11, styles.percent(1))
    periods = call(zcr.ZcrCashflows, context.model, deal, "show=periods")
    sheet.table(TOP, 0, periods, (TableColumn(7, styles.LEFT), *dates, money, money))
    sheet.set_widths(3, 76, first=5)
    exercises = call(zcr.ZcrExercise, context.model, deal)
    sheet.table(TOP, 7, exercises, (ID_COLUMN, *dates, chance, chance))

    column = CellRange(TOP + 1, 0, _CHART_ROWS).column_at
    values = (
        ChartSeries("swap", column(0), column(3), SERIES_COLOURS[0]),
        ChartSeries("option", column(0), column(4), SERIES_COLOURS[1]),
    )
    by_period = Chart("lines", "Value by period", "Period", "PV", values, "0", "#,##0")
    sheet.add_chart(TOP, 6, by_period, CHART_PIXELS)
    exercised = (ChartSeries("exercised", column(8), column(11), SERIES_COLOURS[0]),)
    titles = "Exercised by each date", "Notice", "Risk-neutral probability"
    sheet.add_chart(TOP + 14, 6, Chart("lines", *titles, exercised, "mmm-yy", "0%"), CHART_PIXELS)


def _draw_cash_flows(context: ResultContext, deal: LiveFormula) -> None:
    sheet, money = context.new_sheet("Cashflows", deal), context.money
    columns = (
        ID_COLUMN,
        TableColumn(8, styles.LEFT),  # leg
        *[DATE_COLUMN] * 3,  # start, end and payment
        TableColumn(8, styles.number(4)),  # accrual
        TableColumn(14, styles.number(0)),  # notional
        TableColumn(9, styles.percent(3)),  # rate
        money,  # amount
        TableColumn(10, styles.number(6)),  # discount factor
        *[money] * 2,  # the PVs of the swap and of the option
        TableColumn(16, styles.CENTRE),  # note
    )
    sheet.table(TOP, 0, call(zcr.ZcrCashflows, context.model, deal), columns)
    sheet.xlsx.freeze_panes(TOP + 1, 0)


def _draw_risk(context: ResultContext, deal: LiveFormula) -> LiveFormula:
    """Draw delta and scenarios, and return the switch that pauses them: they recalibrate often."""
    sheet, money = context.new_sheet("Risk", deal), context.money
    hint = "Choose no to pause Risk, Greeks and Explain while you edit."
    sheet.put(TOP - 1, 0, "Live", styles.LABEL)
    sheet.put(TOP - 1, 1, "yes", styles.INPUT | styles.CENTRE)
    sheet.put(TOP - 1, 2, hint, styles.QUIET | styles.INDENT)
    sheet.drop_down(TOP - 1, 1, ("yes", "no"))
    switch = sheet.name_cells("RiskIsLive", f"$B${TOP}", "yes")

    delta = _only_if(switch, call(zcr.ZcrDelta, context.model, deal, "totals=yes"))
    sheet.table(TOP + 1, 0, delta, (TableColumn(26, styles.LEFT), *[money] * 4))
    shifts = context.inputs.setting["rate_shifts"], context.inputs.setting["vol_shifts"]
    scenarios = _only_if(switch, call(zcr.ZcrScenario, context.model, deal, *shifts))
    shift = TableColumn(14, styles.LEFT)
    sheet.table(TOP + 1, 5, scenarios, (shift, shift, money, money, *MESSAGE_COLUMNS))
    return switch


def _draw_greeks(context: ResultContext, deal: LiveFormula, switch: LiveFormula) -> None:
    greeks = _only_if(switch, call(zcr.ZcrGreeks, context.model, deal))
    columns = (ID_COLUMN, *[context.money] * 4, *MESSAGE_COLUMNS)
    context.new_sheet("Greeks", deal).table(TOP, 0, greeks, columns)


def _draw_explain(
    context: ResultContext, deal: LiveFormula, switch: LiveFormula, previous: MarketNames
) -> None:
    sheet, money = context.new_sheet("Explain", deal), context.money
    model = model_formula(curves_formula(previous, context.inputs), previous, context.inputs)
    sheet.put(TOP - 1, 0, "Previous market", styles.LABEL)
    before = sheet.named_formula("PreviousModel", TOP - 1, 1, model, styles.QUIET)
    sheet.flag_bad_handle(TOP - 1, 1)
    parts = _only_if(switch, call(zcr.ZcrExplain, before, context.model, deal))
    sheet.table(TOP + 1, 0, parts, (ID_COLUMN, *[money] * 8, *MESSAGE_COLUMNS, money))


def _only_if(switch: LiveFormula, formula: LiveFormula) -> LiveFormula:
    text = f'IF({switch.text}="yes",{formula.text},"{_OFF}")'
    return LiveFormula(text, formula.value, formula.refusal)
