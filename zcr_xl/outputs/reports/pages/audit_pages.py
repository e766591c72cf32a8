"""What an auditor needs to follow the numbers: each trade in full, and the quotes that went in."""

from zcr_xl.market.cube import Cube
from zcr_xl.measures.buckets import Buckets
from zcr_xl.measures.cashflows import CASHFLOWS
from zcr_xl.measures.delta import DELTA, KEY_DELTAS
from zcr_xl.measures.exercises import EXERCISES
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.results import BookResult, TradeResult
from zcr_xl.measures.table import Cell
from zcr_xl.outputs.model_tables import offset_name
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.shown import shown
from zcr_xl.trades import wording

_MOST_FIXINGS = 20_000


def draw_trade(canvas: Canvas, report: Report, trade: TradeResult) -> None:
    canvas.runs_over_pages = True
    parts.start_page(canvas, trade.id, report)
    canvas.skip()
    terms = wording.full_terms(trade.terms, trade.trade)
    canvas.fact("Booked as", trade[PRICE].description)
    canvas.fact("Terms", ";   ".join(f"{name} = {term}" for name, term in terms))
    canvas.fact("PV", stamp.value_line(trade[PRICE]))
    parts.trade_warnings(canvas, report, trade)
    for note in trade.notes:
        canvas.fact(messages.NOTE, messages.without_id(trade.id, note))
    alone, decimals = (
        BookResult(report.model, [trade]),
        display.money_decimals([trade.terms.size / 10]),
    )
    if trade.get(CASHFLOWS):
        canvas.heading("Cash flows")
        canvas.table(*shown(alone.table(CASHFLOWS), decimals).unlabelled())
    if trade.get(EXERCISES):
        canvas.heading("Chances of exercise, risk-neutral")
        canvas.table(*shown(alone.table(EXERCISES)).unlabelled())
    if ladder := trade.get(DELTA):
        canvas.heading("Delta, per +1 bp in each quoted rate")
        canvas.table(*shown(ladder.rates_table(), decimals))
    elif trade.get(KEY_DELTAS) is not None:
        canvas.heading("Delta, per +1 bp in the rates around each tenor")
        canvas.table(*shown(alone.table(KEY_DELTAS), decimals))


def draw_quotes(canvas: Canvas, report: Report) -> None:
    """The market as it was read, after units, mids and the choice of columns."""
    book, model = report.book, report.model
    canvas.runs_over_pages = True
    parts.start_page(canvas, "Vols that went in", report)
    point, unit = book.vols.vol_type.point, "bp" if book.vols.vol_type.name == "normal" else "%"
    canvas.caption(f"ATM {book.vols.vol_type} vols, in {unit}. A blank cell is not quoted.")
    vols = Buckets.of(model, model.problem.instruments.vols / point, unit)
    canvas.grid(parts.grid_rows(vols.table()), decimals=2)

    if model.cube and model.settings.smile != "lognormal":
        _draw_smile(canvas, report, model.cube, unit)

    parts.start_plain_page(canvas, "Rates that went in", report)
    canvas.caption(
        "A future is shown as 100 less its price, and a discount factor as its zero rate."
    )
    rows: list[list[Cell]] = [
        [str(quote.label), quote.curve, quote.kind, 100 * quote.rate, 1e4 * quote.convexity or None]
        for quote in model.curves.quotes
    ]
    header = ("Quote", "Curve", "Kind", "Rate %", "Convexity")
    canvas.table(header, rows, decimals={"Rate %": 5, "Convexity": 2})
    if book.fixings:
        _draw_fixings(canvas, report)


def _draw_smile(canvas: Canvas, report: Report, cube: Cube, unit: str) -> None:
    parts.start_plain_page(canvas, "The smile that went in", report)
    canvas.caption(f"Spreads over the ATM vol, in {unit}, by the strike less the forward.")
    offsets = sorted({offset for cell in cube.cells for offset in cell.offsets})
    rows: list[list[Cell]] = [["Cell", *map(offset_name, offsets)]]
    for cell in cube.cells:
        points = (spread / cube.vol_type.point for spread in cell.spreads)
        rows.append([cell.name, *map(dict(zip(cell.offsets, points, strict=True)).get, offsets)])
    canvas.grid(rows, decimals=2)


def _draw_fixings(canvas: Canvas, report: Report) -> None:
    past = [fixing for fixing in report.book.fixings if fixing.day <= report.book.valuation_date]
    latest = sorted(past, key=lambda fixing: fixing.day)[-_MOST_FIXINGS:]
    parts.start_plain_page(canvas, "Fixings that went in", report)
    which = f"The latest {len(latest):,} of {len(past):,}" if len(latest) < len(past) else "All"
    canvas.caption(f"{which}, up to the valuation date.")
    by_index = sorted(latest, key=lambda fixing: fixing.index)
    rows: list[list[Cell]] = [[each.index, each.day, 100 * each.rate] for each in by_index]
    canvas.table(("Index", "Date", "Rate %"), rows, decimals={"Rate %": 5})
