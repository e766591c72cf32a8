"""The pages about single trades: the list of prices, and a vega grid for each."""

from collections.abc import Callable, Mapping

from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.delta import DELTA, Ladder
from zcr_xl.measures.price import PRICE, Price
from zcr_xl.measures.results import BookResult, Failure, TradeResult
from zcr_xl.measures.table import Cell, total_label
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Link, SheetLayout
from zcr_xl.outputs.sheets.shown import Shown

PAGES_TO_A_SHEET = 1_000  # Excel allows a sheet 1,023 page breaks
MOST_GRIDS = 5_000
_MOST_ROWS = 900_000  # of the 1,048,576 that a sheet has
SUMMED = (VEGA, DELTA)  # beside the PV
_VALUES = ("PV", "Std error", "Swap PV", "Option PV", "Adjustment")
_RISK = ("Net vega", "Gross vega", "Delta")
# Few enough to print at a size that can be read. The sheet Details has the rest.
_COLUMNS = ("Trade", *_VALUES, *_RISK, "Notes")
_NO_VEGA = 1e-12  # of the notional

# The sheet and the row at which each trade's own page starts.
PageStarts = Mapping[TradeResult | Failure, tuple[str, int]]
DrawTrade = Callable[[Canvas, Report, TradeResult], None]


def gross_vega(trade: TradeResult) -> float:
    vega = trade.get(VEGA)
    return vega.gross if vega else 0.0


def _risk_cells(price: Price | None, vega: Buckets | None, delta: Ladder | None) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"PV": price.pv} if price else {}
    if vega:
        cells |= {"Net vega": vega.net, "Gross vega": vega.gross}
    if delta:
        cells["Delta"] = float(delta.deltas.sum())
    return cells


def total_cells(result: BookResult) -> dict[str, Cell]:
    return _risk_cells(result.total(PRICE), result.total(VEGA), result.total(DELTA))


def _cells(trade: TradeResult | Failure) -> dict[str, Cell]:
    if isinstance(trade, Failure):
        return {"Trade": trade.id, "Engine": "FAILED"}
    price = trade[PRICE]
    return {
        "Trade": trade.id,
        "Engine": stamp.ENGINES[price.engine],
        "Swap PV": price.swap_pv,
        "Option PV": price.option_pv,
        "Adjustment": price.adjustment,
        "Std error": price.std_error,
        **_risk_cells(price, trade.get(VEGA), trade.get(DELTA)),
    }


def trade_table(report: Report, columns: tuple[str, ...], order: list[int] | None = None) -> Shown:
    """Those columns that the report has numbers for.

    `order` picks trades by their position in the book; the total is always of the whole book.
    """
    result = report.result
    pointers = parts.message_numbers(messages.report_messages(report))
    total = {"Trade": total_label(len(result.failures)), **total_cells(result)}
    header = [name for name in columns if name in total or name not in _RISK]
    rows = []
    for position in range(len(result.trades)) if order is None else order:
        trade = result.trades[position]
        cells = _cells(trade)
        if position in pointers:
            cells["Notes"] = ("FAILED: " if isinstance(trade, Failure) else "") + pointers[position]
        rows.append([cells.get(name) for name in header])
    totals = [[total.get(name) for name in header]] if result.priced else []
    return Shown(header, rows, totals, decimals(report))


def decimals(report: Report) -> dict[str, int]:
    """The same decimal places for each column of PVs, and for each column of risk."""
    priced = report.result.priced
    for_pv = display.money_decimals(pv for t in priced for pv in (t[PRICE].pv, t[PRICE].swap_pv))
    for_risk = display.money_decimals(map(gross_vega, priced))
    return dict.fromkeys(_VALUES, for_pv) | dict.fromkeys(_RISK, for_risk)


def draw_prices(
    canvas: Canvas, report: Report, pages: Mapping[str, PageStarts] | None = None
) -> None:
    """Draw the table of prices. Each of `pages` adds a column of links to the trades' pages."""
    parts.start_page(canvas, "Trades", report, *SUMMED)
    vega = report.result.total(VEGA)
    text = f"{report.book.convention.currency}. For an option to enter, PV is the option's alone."
    text += " Adjustment is the part of the PV that anchoring brings."
    if vega is not None:
        text += f" Vega is {vega.unit}; the total gross is after netting trades in each bucket."
    if report.result.total(DELTA):
        text += " Delta is per +1 bp in all rates."
    canvas.text(text, styles.QUIET)
    canvas.start_long_table()
    table, trades = trade_table(report, _COLUMNS), report.result.trades
    for name, starts in (pages or {}).items():
        for row, trade in enumerate(trades, canvas.row + 1):
            if trade in starts:
                canvas.links.append(Link(row, len(table.header), *starts[trade]))
        table = table.with_column(name, ["open" if trade in starts else None for trade in trades])
    canvas.table(*table)


def _with_vega(report: Report) -> list[TradeResult]:
    return [each for each in report.result.priced if gross_vega(each) > _NO_VEGA * each.terms.size]


def _trades_with_pages(trades: list[TradeResult]) -> list[TradeResult]:
    """In a very long book, only the trades with most gross vega get pages of their own."""
    by_size = sorted(range(len(trades)), key=lambda position: -gross_vega(trades[position]))
    return [trades[position] for position in sorted(by_size[:MOST_GRIDS])]


def grids_left_out(report: Report) -> str | None:
    """A sentence on the priced trades that have no page of their own."""
    priced, sentences = len(report.result.priced), []
    if without := priced - len(_with_vega(report)):
        trades = display.counted(without, "trade")
        sentences.append(f"No grid is drawn for the {trades} without vega.")
    if priced > MOST_GRIDS:
        sentences.append(
            f"Pages are drawn for the {MOST_GRIDS:,} trades with the largest gross vega; the other "
            f"{priced - MOST_GRIDS:,} are in all totals, and in the JSON."
        )
    return " ".join(sentences) or None


def paged_sheets(
    name: str, report: Report, trades: list[TradeResult], draw: DrawTrade
) -> tuple[list[SheetLayout], PageStarts]:
    """A page for each trade, in the book's order, on as many sheets as they need."""
    canvases: list[Canvas] = []
    starts: dict[TradeResult | Failure, tuple[str, int]] = {}
    pages = PAGES_TO_A_SHEET
    for trade in _trades_with_pages(trades):
        if pages == PAGES_TO_A_SHEET or canvases[-1].row > _MOST_ROWS:
            number, pages = f" {len(canvases) + 1}" if canvases else "", 0
            canvases.append(Canvas(name + number, stamp.footer(report)))
        starts[trade] = canvases[-1].name, canvases[-1].next_page_row
        draw(canvases[-1], report, trade)
        pages += 1
    return [canvas.finish() for canvas in canvases], starts


def grid_sheets(report: Report) -> tuple[list[SheetLayout], PageStarts]:
    return paged_sheets("Trade vega", report, _with_vega(report), _draw_trade)


def _draw_trade(canvas: Canvas, report: Report, trade: TradeResult) -> None:
    parts.start_page(canvas, f"Vega of {trade.id}", report)
    canvas.skip()
    canvas.fact("Booked as", trade[PRICE].description)
    canvas.fact("PV", stamp.value_line(trade[PRICE]))
    parts.trade_warnings(canvas, report, trade)
    canvas.caption(vega_caption(report, trade[VEGA]))
    parts.bucket_grid(canvas, trade[VEGA])
