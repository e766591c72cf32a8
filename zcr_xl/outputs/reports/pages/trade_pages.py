"""The pages about single trades: the list of prices, and a vega grid for each."""

from collections.abc import Mapping

from zcr_xl.measures.trade_results import BookResult, Failure, TradeResult
from zcr_xl.outputs import results
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.reports.pages.risk_pages import vega_caption
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import Link, SheetLayout, Value

PAGES_TO_A_SHEET = 1_000  # Excel allows a sheet 1,023 page breaks
MOST_GRIDS = 5_000
_VALUES = ("PV", "Std error", "Swap PV", "Option PV", "Adjustment")
_RISK = ("Net vega", "Gross vega", "Delta")
# Few enough to print at a size that can be read. The sheet Details has the rest.
_COLUMNS = ("Trade", *_VALUES, *_RISK, "Notes")
_NO_VEGA = 1e-12  # of the notional

# The sheet and the row at which each trade's own page starts.
PageStarts = Mapping[TradeResult | Failure, tuple[str, int]]


def gross_vega(trade: TradeResult) -> float:
    return 0.0 if trade.vega is None else trade.vega.gross


def risk_cells(trade: TradeResult | BookResult) -> dict[str, Value]:
    vega, delta = trade.vega, trade.delta
    cells: dict[str, Value] = {"PV": float(trade.pv)}
    if vega is not None:
        cells |= {"Net vega": vega.net, "Gross vega": vega.gross}
    if delta is not None:
        cells["Delta"] = float(delta.deltas.sum())
    return cells


def _cells(trade: TradeResult | Failure) -> dict[str, Value]:
    if isinstance(trade, Failure):
        return {"Trade": trade.id, "Engine": "FAILED"}
    return {
        "Trade": trade.id,
        "Engine": stamp.engine_name(trade.engine),
        "Swap PV": float(trade.swap_pv),
        "Option PV": float(trade.option_pv),
        "Adjustment": float(trade.adjustment),
        "Std error": float(trade.std_error),
        **risk_cells(trade),
    }


def trade_table(
    report: Report, columns: tuple[str, ...], order: list[int] | None = None
) -> tuple[list[str], list[list[Value]], list[list[Value]]]:
    """The header, rows and total of those columns that the report has numbers for.

    `order` picks trades by their position in the book; the total is always of the whole book.
    """
    result = report.result
    pointers = parts.message_numbers(messages.report_messages(report))
    total = {"Trade": results.total_label(len(result.failures)), **risk_cells(result)}
    header = [name for name in columns if name in total or name not in _RISK]
    rows = []
    for position in range(len(result.trades)) if order is None else order:
        trade = result.trades[position]
        cells = _cells(trade)
        if position in pointers:
            cells["Notes"] = ("FAILED: " if isinstance(trade, Failure) else "") + pointers[position]
        rows.append([cells.get(name) for name in header])
    return header, rows, [[total.get(name) for name in header]] if result.priced else []


def decimals(report: Report) -> dict[str, int]:
    """The same decimal places for each column of PVs, and for each column of risk."""
    priced = report.result.priced
    for_pv = display.money_decimals(float(pv) for each in priced for pv in (each.pv, each.swap_pv))
    for_risk = display.money_decimals(map(gross_vega, priced))
    return dict.fromkeys(_VALUES, for_pv) | dict.fromkeys(_RISK, for_risk)


def draw_prices(
    canvas: Canvas, report: Report, pages: Mapping[str, PageStarts] | None = None
) -> None:
    """Draw the table of prices. Each of `pages` adds a column of links to the trades' pages."""
    parts.start_page(canvas, "Trades", report, report.result.failures)
    vega = report.result.vega
    text = f"{report.book.convention.currency}. For an option to enter, PV is the option's alone."
    text += " Adjustment is the part of the PV that anchoring brings."
    if vega is not None:
        text += f" Vega is {vega.unit}; the total gross is after netting trades in each bucket."
    if report.result.delta is not None:
        text += " Delta is per +1 bp in all rates."
    canvas.text(text, styles.QUIET)
    canvas.start_long_table()
    header, rows, totals = trade_table(report, _COLUMNS)
    for name, starts in (pages or {}).items():
        column = len(header)
        header.append(name)
        for total in totals:
            total.append(None)
        for position, trade in enumerate(report.result.trades):
            rows[position].append("open" if trade in starts else None)
            if trade in starts:
                canvas.links.append(Link(canvas.row + 1 + position, column, *starts[trade]))
    canvas.table(header, rows, totals, decimals(report))


def _with_vega(report: Report) -> list[TradeResult]:
    return [
        trade
        for terms, trade in report.priced
        if gross_vega(trade) > _NO_VEGA * max(terms.notional)
    ]


def trades_with_pages(trades: list[TradeResult]) -> list[TradeResult]:
    """In a very long book, only the trades with most gross vega get pages of their own."""
    by_size = sorted(range(len(trades)), key=lambda position: -gross_vega(trades[position]))
    return [trades[position] for position in sorted(by_size[:MOST_GRIDS])]


def grids_left_out(report: Report) -> str | None:
    """A sentence on the priced trades that have no page of their own."""
    with_vega = len(_with_vega(report))
    without = len(report.result.priced) - with_vega
    sentences = []
    if without:
        sentences.append(
            f"No grid is drawn for the {display.counted(without, 'trade')} without vega."
        )
    if len(report.result.priced) > MOST_GRIDS:
        sentences.append(
            f"Pages are drawn for the {MOST_GRIDS:,} trades with the largest gross vega; the other "
            f"{len(report.result.priced) - MOST_GRIDS:,} are in all totals, and in the JSON."
        )
    return " ".join(sentences) or None


def grid_sheets(report: Report) -> tuple[list[SheetLayout], PageStarts]:
    """A page for each trade that has vega, in the book's order."""
    trades = trades_with_pages(_with_vega(report))
    sheets = []
    starts: dict[TradeResult | Failure, tuple[str, int]] = {}
    for number, first in enumerate(range(0, len(trades), PAGES_TO_A_SHEET), 1):
        canvas = Canvas("Trade vega" + (f" {number}" if first else ""), stamp.footer(report))
        for trade in trades[first : first + PAGES_TO_A_SHEET]:
            starts[trade] = canvas.name, canvas.next_page_row
            _draw_trade(canvas, report, trade)
        sheets.append(canvas.finish())
    return sheets, starts


def _draw_trade(canvas: Canvas, report: Report, trade: TradeResult) -> None:
    assert trade.vega is not None
    parts.start_page(canvas, f"Vega of {trade.id}", report)
    canvas.skip()
    canvas.fact("Booked as", trade.description)
    canvas.fact("PV", stamp.value_line(trade))
    parts.trade_warnings(canvas, report, trade)
    canvas.caption(vega_caption(report, trade.vega))
    parts.bucket_grid(canvas, trade.vega)
