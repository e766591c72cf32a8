"""The sheets of live results. Each spill has open cells below it and, for a grid, to its right."""

from collections.abc import Mapping

from xlsxwriter.utility import xl_col_to_name

from zcr_xl.live_books import looks
from zcr_xl.live_books.book_data import Content
from zcr_xl.live_books.input_sheets import HEADER_ROW, NAMED_COLUMNS, TERMS, Inputs, Quotes
from zcr_xl.live_books.live_formula import VALUE_ERROR, Live, call
from zcr_xl.live_books.live_sheet import GRID, LIST_ROWS, Column, Page
from zcr_xl.reports.xlsx import Workbook
from zcr_xl.tables.reader.block import Area
from zcr_xl.worksheet import functions as zcr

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
NEED_PREVIOUS = ("Risk", "Greeks", "Explain")
TOP = 5  # where a result starts, under the title, the model's status and any error
_SURFACE_TIMES = ("0M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y")
_TENORS = ("1Y", "2Y", "5Y", "10Y", "20Y", "30Y")
_CHART_ROWS = 400
_TROUBLE = ("#ZCR!", "NOT ")  # in a handle's text
_ID, _DATE = Column(24, looks.LEFT), Column(12, looks.DATE)
_MESSAGE = Column(125, {**looks.LEFT, **looks.WRAP, **looks.INDENT})  # two lines hold the longest
_AMOUNT_WORDS = ("notional", "nominal")
_DATE_WORDS = ("start", "end", "first", "date", "effective", "maturity")
_OFF = "Off. To turn it on, choose yes on the Risk sheet."


def curves_of(quotes: Quotes, inputs: Inputs) -> Live:
    market = quotes.valuation_date, inputs.setting["convention"], quotes.rates
    return call(zcr.ZcrCurves, *market, quotes.settings, inputs.fixings)


def model_of(curves: Live, quotes: Quotes, inputs: Inputs) -> Live:
    market = quotes.vols, inputs.setting["vol_type"]
    further = inputs.caps, inputs.smile, inputs.correlations
    return call(zcr.ZcrCalibrate, curves, *market, quotes.settings, *further)


def show_trouble(page: Page, row: int, column: int, cell: str) -> None:
    """A handle turns red when it is a refusal, or a fit that is not exact."""
    test = ",".join(f'ISNUMBER(FIND("{word}",{cell}))' for word in _TROUBLE)
    page.when((row, column, row, column), f"OR({test})", looks.FAULT)


class Results:
    """Draws every sheet of results."""

    def __init__(self, workbook: Workbook, content: Content, inputs: Inputs, model: Live) -> None:
        self.workbook, self.content, self.inputs, self.model = workbook, content, inputs, model
        self.money = Column(13, looks.number(content.decimals))

    def draw(self) -> None:
        if self.inputs.term_sheets:
            self._solved(self.inputs.term_sheets)
        self._vega()
        self._prices()
        self._figures()
        self._hedge()
        deal = self._deal()
        self._periods(deal)
        self._cashflows(deal)
        if self.inputs.previous:
            switch = self._risk(deal)
            self._greeks(deal, switch)
            self._explain(deal, switch, self.inputs.previous)
        if self.content.smile:
            self._skew()
        self._model()
        self._fit()

    def _page(self, name: str, deal: Live | None = None) -> Page:
        """Every sheet says which model, and which deal, its numbers are for."""
        page = Page(self.workbook, name, name, RESULTS[name], looks.RESULT_TAB)
        for row, handle in enumerate(filter(None, (self.model, deal)), 2):
            cell = page.formula(row, 0, handle, looks.QUIET)
            show_trouble(page, row, 0, cell.text)
        return page

    def _grid(self, page: Page, column: int, live: Live, width: float = 10) -> None:
        page.widths(26, *[width] * GRID, first=column)
        page.grid(TOP, column, live, self.money.look)
        page.heat(TOP, column)

    def _solved(self, term_sheets: Live) -> None:
        page, rate = self._page("Solved"), Column(11, looks.percent(3))
        solved = call(zcr.ZcrSolve, self.model, term_sheets, "0", "show=details")
        columns = (_ID, rate, Column(9, looks.CENTRE), rate, self.money, _MESSAGE, _MESSAGE)
        page.table(TOP, 0, solved, columns)
        gearing = {"num_format": looks.number(3)["num_format"]}
        page.when((TOP + 1, 1, TOP + LIST_ROWS, 3), f'$C{TOP + 2}="gearing"', gearing)

    def _vega(self) -> None:
        vega = call(zcr.ZcrVega, self.model, self.inputs.trades, "totals=yes")
        self._grid(self._page("Vega"), 0, vega)

    def _prices(self) -> None:
        page, money = self._page("Prices"), self.money
        prices = call(zcr.ZcrPrice, self.model, self.inputs.trades)
        total = VALUE_ERROR if prices.why else sum(pv for (pv,) in prices.value)
        page.put(TOP - 1, 0, "Book PV", looks.LABEL, looks.TOTAL)
        live = Live(f"SUM({prices.text})", total)
        page.named_formula("BookPV", TOP - 1, 1, live, money.look, looks.TOTAL)
        page.formula(TOP - 1, 2, Live("ZcrWhy(BookPV)", prices.why), looks.FAULT)
        columns: tuple[Column, ...] = (
            *(_ID, *[money] * 4, Column(12, looks.CENTRE), _DATE, _DATE),
            *(Column(8, looks.percent(3)), money, money, _MESSAGE, _MESSAGE),
        )
        failed = f'${xl_col_to_name(len(columns) - 1)}{TOP + 3}<>""'
        wide = Column(15, money.look)
        columns += (money, money, wide, *self._figure_columns(), _MESSAGE, _MESSAGE)
        page.table(TOP + 1, 0, call(zcr.ZcrDetails, self.model, self.inputs.trades), columns)
        page.when((TOP + 2, 0, TOP + LIST_ROWS, len(columns) - 1), failed, looks.FAULT)

    def _figure_columns(self) -> tuple[Column, ...]:
        in_bp, money = looks.number(1), self.money.look
        return (
            *(Column(12, in_bp), Column(20, in_bp), Column(13, looks.percent(3))),
            *(Column(9, looks.number(3)), Column(12, looks.percent(3)), Column(17, money)),
            *(Column(15, looks.DATE), Column(13, money), Column(14, looks.number(1))),
        )

    def _figures(self) -> None:
        figures = call(zcr.ZcrDetails, self.model, self.inputs.trades, "show=figures")
        columns = (_ID, self.money, *self._figure_columns(), _MESSAGE, _MESSAGE)
        self._page("Figures").table(TOP, 0, figures, columns)

    def _hedge(self) -> None:
        """The list to deal and what it leaves; then the same notionals on the matrix."""
        page, book = self._page("Hedge"), (self.model, self.inputs.trades)
        names = Column(20, looks.LEFT), Column(13, looks.LEFT)
        numbers = Column(14, looks.number(0)), Column(9, looks.percent(3)), self.money, self.money
        page.table(TOP, 0, call(zcr.ZcrHedge, *book, "show=trades"), (*names, *numbers))
        page.widths(3, first=6)
        columns: tuple[Column, ...] = (Column(15, looks.LEFT), *[Column(15, looks.number(2))] * 2)
        page.table(TOP, 7, call(zcr.ZcrHedge, *book, "show=risk"), columns)
        page.widths(3, first=10)
        columns = (Column(8, looks.LEFT), Column(9, looks.percent(1)))
        page.table(TOP, 11, call(zcr.ZcrHedge, *book, "show=points"), columns)
        page = self._page("Straddles")
        page.widths(40, *[12] * GRID)
        page.grid(TOP, 0, call(zcr.ZcrHedge, *book, "totals=yes"), looks.number(0))
        page.heat(TOP, 0)

    def _deal(self) -> Live:
        page, trade = self._page("Deal"), next(iter(self.content.trades), dict[str, object]())
        page.widths(18, 50, 3)
        page.put(TOP, 0, "Choose a trade", looks.LABEL)
        page.put(TOP, 1, trade.get("id"), TERMS["id"].look, looks.INPUT)
        page.choices(TOP, 1, f"=Trades!$A${HEADER_ROW + 2}:$A${LIST_ROWS}")
        terms = _copy_terms(page, TOP + 3, f"$B${TOP + 1}", trade)
        deal = page.named_formula("Deal", 3, 0, call(zcr.ZcrTrade, terms), looks.QUIET)
        show_trouble(page, 3, 0, "A4")
        page.put(TOP + 1, 0, "PV", looks.LABEL, looks.TOTAL)
        price = call(zcr.ZcrPrice, self.model, deal)
        page.formula(TOP + 1, 1, price, self.money.look, looks.TOTAL, looks.LEFT)
        self._grid(page, 3, call(zcr.ZcrVega, self.model, deal, "totals=yes"), 9)
        return deal

    def _periods(self, deal: Live) -> None:
        page, money, share = self._page("Periods", deal), self.money, Column(11, looks.percent(1))
        periods = call(zcr.ZcrCashflows, self.model, deal, "show=periods")
        page.table(TOP, 0, periods, (Column(7, looks.LEFT), _DATE, _DATE, money, money))
        page.widths(3, 76, first=5)
        exercises = call(zcr.ZcrExercise, self.model, deal)
        page.table(TOP, 7, exercises, (_ID, _DATE, _DATE, share, share))

        def down(column: int) -> tuple[int, ...]:
            return TOP + 1, column, TOP + _CHART_ROWS, column

        values = {"swap": (down(0), down(3)), "option": (down(0), down(4))}
        page.chart(TOP, 6, ("Value by period", "Period", "PV"), values, ("0", "#,##0"))
        titles = "Exercised by each date", "Notice", "Risk-neutral probability"
        page.chart(TOP + 14, 6, titles, {"exercised": (down(8), down(11))}, ("mmm-yy", "0%"))

    def _cashflows(self, deal: Live) -> None:
        page, money = self._page("Cashflows", deal), self.money
        columns = (
            *(_ID, Column(8, looks.LEFT), _DATE, _DATE, _DATE, Column(8, looks.number(4))),
            *(Column(14, looks.number(0)), Column(9, looks.percent(3)), money),
            *(Column(10, looks.number(6)), money, money, Column(16, looks.CENTRE)),
        )
        page.table(TOP, 0, call(zcr.ZcrCashflows, self.model, deal), columns)
        page.sheet.freeze_panes(TOP + 1, 0)

    def _risk(self, deal: Live) -> Live:
        """These recalibrate many times, so a switch turns them off. Returns the switch."""
        page, money, setting = self._page("Risk", deal), self.money, self.inputs.setting
        page.put(TOP - 1, 0, "Live", looks.LABEL)
        page.put(TOP - 1, 1, "yes", looks.INPUT, looks.CENTRE)
        page.put(
            TOP - 1,
            2,
            "Choose no to pause Risk, Greeks and Explain while you edit.",
            looks.QUIET,
            looks.INDENT,
        )
        page.choices(TOP - 1, 1, ("yes", "no"))
        switch = page.name_cells("RiskIsLive", f"$B${TOP}", "yes")
        delta = call(zcr.ZcrDelta, self.model, deal, "totals=yes")
        page.table(TOP + 1, 0, _switched(switch, delta), (Column(16, looks.LEFT), *[money] * 4))
        shifts = setting["rate_shifts"], setting["vol_shifts"]
        scenarios = _switched(switch, call(zcr.ZcrScenario, self.model, deal, *shifts))
        columns = (*[Column(14, looks.LEFT)] * 2, money, money, _MESSAGE, _MESSAGE)
        page.table(TOP + 1, 5, scenarios, columns)
        return switch

    def _greeks(self, deal: Live, switch: Live) -> None:
        greeks = _switched(switch, call(zcr.ZcrGreeks, self.model, deal))
        columns = (_ID, *[self.money] * 4, _MESSAGE, _MESSAGE)
        self._page("Greeks", deal).table(TOP, 0, greeks, columns)

    def _explain(self, deal: Live, switch: Live, previous: Quotes) -> None:
        page = self._page("Explain", deal)
        before = model_of(curves_of(previous, self.inputs), previous, self.inputs)
        page.put(TOP - 1, 0, "Previous market", looks.LABEL)
        before = page.named_formula("PreviousModel", TOP - 1, 1, before, looks.QUIET)
        show_trouble(page, TOP - 1, 1, f"B{TOP}")
        parts = _switched(switch, call(zcr.ZcrExplain, before, self.model, deal))
        page.table(TOP + 1, 0, parts, (_ID, *[self.money] * 8, _MESSAGE, _MESSAGE, self.money))

    def _skew(self) -> None:
        page, in_bp = self._page("Skew"), Column(11, looks.number(1))
        risk = call(zcr.ZcrSmileRisk, self.model, self.inputs.trades, "totals=yes")
        page.table(TOP + 1, 0, risk, (Column(24, looks.LEFT), self.money, self.money))
        page.widths(3, first=3)
        cell = []
        for column, name, text in ((4, "Expiry", "5Y"), (6, "Tenor", "10Y")):
            page.put(TOP - 1, column, name, looks.LABEL, looks.RIGHT)
            page.put(TOP - 1, column + 1, text, looks.INPUT, looks.CENTRE)
            cell.append(Live(f"{xl_col_to_name(column + 1)}{TOP}", text))
        columns = Column(11, looks.number(0)), Column(11, looks.percent(3)), in_bp, in_bp, in_bp
        page.table(TOP + 1, 4, call(zcr.ZcrSmile, self.model, *cell), columns)
        offsets, _, market, model = ((TOP + 2, at, TOP + GRID, at) for at in range(4, 8))
        titles = "Vols by strike", "Strike less forward, bp", "Normal vol, bp"
        page.chart(TOP + 1, 10, titles, {"market": (offsets, market), "model": (offsets, model)})

    def _model(self) -> None:
        page, tenors = self._page("Model"), ", ".join(_TENORS)
        page.widths(30, *[8] * len(_TENORS), 3)
        where = f"times={', '.join(_SURFACE_TIMES)}; tenors={tenors}"
        last, right = TOP + len(_SURFACE_TIMES), len(_TENORS)
        page.grid(TOP, 0, call(zcr.ZcrSurface, self.model, where), looks.number(1), right + 1)
        page.shade(TOP + 1, 1, last, right)
        lines = {
            f"t = {time}": ((TOP, 1, TOP, right), (row, 1, row, right))
            for row, time in enumerate(_SURFACE_TIMES, TOP + 1)
        }
        page.chart(TOP, right + 2, ("Zero-rate volatility", "Life s, years", "sigma, bp"), lines)
        top = last + 2
        related = call(zcr.ZcrCorrelation, self.model, f"expiry=1Y; tenors={tenors}")
        page.grid(top, 0, related, looks.number(3), right + 1)
        page.shade(top + 1, 1, top + right, right)
        self._points(page, top + right + 2)

    def _points(self, page: Page, top: int) -> None:
        """Single numbers, for tenors that the user can change."""
        page.put(top, 0, "tenor", looks.HEADER)
        for row, label in enumerate(("Par rate", "Discount factor", "ATM vol at 18M, as quoted")):
            page.put(top + 1 + row, 0, label, looks.LABEL)
        for column, text in enumerate(_TENORS, 1):
            page.put(top, column, text, looks.INPUT, looks.RIGHT)
            tenor = Live(f"{xl_col_to_name(column)}{top + 1}", text)
            numbers = (
                (call(zcr.ZcrSwapRate, self.model, "spot", tenor), looks.percent(3)),
                (call(zcr.ZcrDiscount, self.model, tenor), looks.number(4)),
                (call(zcr.ZcrImpliedVol, self.model, "18M", tenor), looks.percent(3)),
            )
            for row, (live, look) in enumerate(numbers, top + 1):
                page.formula(row, column, live, look)

    def _fit(self) -> None:
        page = self._page("Fit")
        page.widths(26, *[7] * GRID, first=3)
        columns = Column(20, looks.LEFT), Column(60, looks.LEFT)
        page.table(TOP, 0, call(zcr.ZcrInfo, self.model), columns)
        for ending, look in (("date", looks.DATE), ("_bp", looks.number(4))):
            test = f'RIGHT(A{TOP + 1},{len(ending)})="{ending}"'
            page.when((TOP, 1, TOP + LIST_ROWS, 1), test, {"num_format": look["num_format"]})
        page.widths(3, first=2)
        page.grid(TOP, 3, call(zcr.ZcrFit, self.model), looks.number(2))
        page.heat(TOP, 3, peak=1)


def _copy_terms(page: Page, top: int, chosen: str, trade: Mapping[str, object]) -> Live:
    """The header and the chosen row of Trades, down two columns.

    They are copied by position, so that the deal is read just as the book is, whatever its
    columns are called.
    """
    rows = []
    for column, term in enumerate([*TERMS, *[""] * (NAMED_COLUMNS - len(TERMS))], 1):
        found = f"INDEX(Trades,MATCH({chosen},Trades!$A:$A,0),{column})"
        copy = f'IF({chosen}="","",IF({found}="","",{found}))'
        value = "" if trade.get(term) is None else trade[term]
        heading = Live(f'INDEX(Trades,{HEADER_ROW + 1},{column})&""', term)
        page.formula(top + column - 1, 0, heading, looks.LABEL)
        page.formula(top + column - 1, 1, Live(copy, value), looks.LEFT)
        rows.append([term, value])
    values, label = (top, 1, top + NAMED_COLUMNS - 1, 1), f"A{top + 1}"
    for words, look in ((_AMOUNT_WORDS, looks.number(0)), (_DATE_WORDS, looks.DATE)):
        test = ",".join(f'ISNUMBER(SEARCH("{word}",{label}))' for word in words)
        page.when(values, f"OR({test})", {"num_format": look["num_format"]})
    return Live(f"{label}:B{top + NAMED_COLUMNS}", Area(rows, top + 1, 1, page.name))


def _switched(switch: Live, live: Live) -> Live:
    return Live(f'IF({switch.text}="yes",{live.text},"{_OFF}")', live.value, live.why)
