"""The sheets of live results about the model: its surface, correlations, curves and fit."""

from xlsxwriter.utility import xl_col_to_name

from zcr_xl.excel.books.live_formula import LiveFormula, call
from zcr_xl.excel.books.live_sheet import GRID_SIZE, TABLE_ROWS, LiveSheet, TableColumn
from zcr_xl.excel.books.result_sheets import CHART_PIXELS, TOP, ResultContext
from zcr_xl.excel.functions import catalogue as zcr
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.layout import CellRange, Chart, ChartSeries
from zcr_xl.outputs.sheets.styles import SERIES_COLOURS

_TIMES = ("0M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y")
_TENORS = ("1Y", "2Y", "5Y", "10Y", "20Y", "30Y")
_TENORS_OPTION = f"tenors={', '.join(_TENORS)}"
_FULL_COLOUR_BP = 1


def draw_model_sheets(context: ResultContext) -> None:
    sheet = context.new_sheet("Model")
    sheet.set_widths(30, *[8] * len(_TENORS), 3)
    correlations_row = TOP + len(_TIMES) + 2
    _draw_surface(sheet, context.model)
    _draw_correlations(sheet, context.model, correlations_row)
    _draw_rates_by_tenor(sheet, context.model, correlations_row + len(_TENORS) + 2)
    _draw_fit(context.new_sheet("Fit"), context.model)


def _draw_surface(sheet: LiveSheet, model: LiveFormula) -> None:
    surface = call(zcr.ZcrSurface, model, f"times={', '.join(_TIMES)}; {_TENORS_OPTION}")
    sheet.grid(TOP, 0, surface, styles.number(1), size=len(_TENORS) + 1)
    sigmas = CellRange(TOP + 1, 1, len(_TIMES), len(_TENORS))
    sheet.colour_by_size(sigmas)
    series = tuple(
        ChartSeries(f"t = {time}", sigmas.row_at(-1), sigmas.row_at(row), SERIES_COLOURS[row])
        for row, time in enumerate(_TIMES)
    )
    chart = Chart("lines", "Zero-rate volatility", "Life s, years", "sigma, bp", series)
    sheet.add_chart(TOP, len(_TENORS) + 2, chart, CHART_PIXELS)


def _draw_correlations(sheet: LiveSheet, model: LiveFormula, top: int) -> None:
    correlations = call(zcr.ZcrCorrelation, model, f"expiry=1Y; {_TENORS_OPTION}")
    sheet.grid(top, 0, correlations, styles.number(3), size=len(_TENORS) + 1)
    sheet.colour_by_size(CellRange(top + 1, 1, len(_TENORS), len(_TENORS)))


def _draw_rates_by_tenor(sheet: LiveSheet, model: LiveFormula, top: int) -> None:
    """A par rate, a discount factor and a vol, under each of some tenors that the user can edit."""
    sheet.put(top, 0, "tenor", styles.HEADER)
    for row, label in enumerate(("Par rate", "Discount factor", "ATM vol at 18M, as quoted")):
        sheet.put(top + 1 + row, 0, label, styles.LABEL)
    for column, text in enumerate(_TENORS, 1):
        sheet.put(top, column, text, styles.INPUT | styles.RIGHT)
        tenor = LiveFormula(f"{xl_col_to_name(column)}{top + 1}", text)
        numbers = (
            (call(zcr.ZcrSwapRate, model, "spot", tenor), styles.percent(3)),
            (call(zcr.ZcrDiscount, model, tenor), styles.number(4)),
            (call(zcr.ZcrImpliedVol, model, "18M", tenor), styles.percent(3)),
        )
        for row, (formula, style) in enumerate(numbers, top + 1):
            sheet.formula(row, column, formula, style)


def _draw_fit(sheet: LiveSheet, model: LiveFormula) -> None:
    sheet.set_widths(3, 26, *[7] * GRID_SIZE, first=2)
    names, values = TableColumn(20, styles.LEFT), TableColumn(60, styles.LEFT)
    sheet.table(TOP, 0, call(zcr.ZcrInfo, model), (names, values))
    for ending, style in (("date", styles.DATE), ("_bp", styles.number(4))):
        name_ends_so = f'RIGHT(A{TOP + 1},{len(ending)})="{ending}"'
        sheet.number_format_when(CellRange(TOP, 1, TABLE_ROWS + 1), name_ends_so, style)
    sheet.grid(TOP, 3, call(zcr.ZcrFit, model), styles.number(2))
    sheet.colour_by_sign(TOP, 3, _FULL_COLOUR_BP)
