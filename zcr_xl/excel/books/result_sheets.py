"""What the sheets of live results share: their names, their heads and their common columns.

Each result has empty cells below it and, if it is a grid, to its right, so that it can spill.
"""

from dataclasses import dataclass

from zcr_xl.excel.books.book_data import BookData
from zcr_xl.excel.books.input_sheets import InputNames, MarketNames
from zcr_xl.excel.books.live_formula import LiveFormula, call
from zcr_xl.excel.books.live_sheet import GRID_SIZE, LiveSheet, TableColumn
from zcr_xl.excel.functions import catalogue as zcr
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.writer import WorkbookWriter

# In the order of their tabs, each with what it shows.
RESULTS = {
    "Solved": "The value of each term sheet's ? that makes it worth nothing today.",
    "Vega": "The book's PV change for a rise in each quoted vol.",
    "Prices": "Each trade's value, standard error and warnings.",
    "Figures": "Each trade in a trader's units, and what was booked in the market's words.",
    "Hedge": "The ATM straddles that cancel the book's vega, and the swaps that cancel its delta.",
    "Straddles": "The notionals of that hedge, laid out as the vols are. A positive one is bought.",
    "Deal": "One trade, chosen from a list: its terms and its own vega grid.",
    "Periods": "The chosen deal's value by swap period, and its chances of exercise.",
    "Cashflows": "The chosen deal's unpaid periods, with their expected coupons.",
    "Risk": "The chosen deal's rate delta and scenarios. The ribbon does the whole book.",
    "Greeks": "The chosen deal's delta and gamma per bp, its vega, and its theta for a day.",
    "Explain": "Why the chosen deal's value has changed since the previous market.",
    "Skew": "The book's risk to the smile's skew and wings, and one cell's vols by strike.",
    "Model": "The calibrated surface, the correlations that follow, and the curves.",
    "Fit": "How well the model reprices each quote, and all that it was built from.",
}
TOP = 5  # the row at which a result starts, under the title, the model's status and any error
CHART_PIXELS = (530, 280)
ID_COLUMN, DATE_COLUMN = TableColumn(24, styles.LEFT), TableColumn(12, styles.DATE)
# Two lines of this width hold the longest text that a cell of an array can.
MESSAGE_COLUMNS = (TableColumn(125, styles.LEFT | styles.WRAP | styles.INDENT),) * 2


@dataclass(frozen=True)
class ResultContext:
    """What every sheet of results is drawn from."""

    workbook: WorkbookWriter
    data: BookData
    inputs: InputNames
    model: LiveFormula

    @property
    def money(self) -> TableColumn:
        return TableColumn(13, styles.number(self.data.money_decimals))

    def new_sheet(self, name: str, deal: LiveFormula | None = None) -> LiveSheet:
        """Start a sheet, with the handles of the model and of any deal that its numbers are for."""
        sheet = LiveSheet(self.workbook, name, name, RESULTS[name], styles.RESULT_TAB)
        for row, handle in enumerate(filter(None, (self.model, deal)), 2):
            sheet.formula(row, 0, handle, styles.QUIET)
            sheet.flag_bad_handle(row, 0)
        return sheet

    def vega_grid(self, sheet: LiveSheet, column: int, trades: LiveFormula, width: float) -> None:
        sheet.set_widths(26, *[width] * GRID_SIZE, first=column)
        vega = call(zcr.ZcrVega, self.model, trades, "totals=yes")
        sheet.grid(TOP, column, vega, self.money.style)
        sheet.colour_by_sign(TOP, column)


def curves_formula(market: MarketNames, inputs: InputNames) -> LiveFormula:
    quotes = market.valuation_date, inputs.setting["convention"], market.rates
    return call(zcr.ZcrCurves, *quotes, market.settings, inputs.fixings)


def model_formula(curves: LiveFormula, market: MarketNames, inputs: InputNames) -> LiveFormula:
    quotes = market.vols, inputs.setting["vol_type"]
    optional = inputs.caps, inputs.smile, inputs.correlations
    return call(zcr.ZcrCalibrate, curves, *quotes, market.settings, *optional)
