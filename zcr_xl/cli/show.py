"""What each command prints on standard output for a reader."""

from zcr_xl.cli import terminal
from zcr_xl.measures.catalogue import MEASURES
from zcr_xl.measures.explain import explains
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.vega import VEGA
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.reports.pages import (
    detail_pages,
    explain_pages,
    hedge_pages,
    paper_pages,
    parts,
    risk_pages,
    summary_pages,
    trade_pages,
)
from zcr_xl.outputs.reports.paper_examples import REMARKS, Reproduction
from zcr_xl.outputs.sheets.shown import shown

_MOST_TRADES_SHOWN = 20


def print_report(report: Report) -> None:
    result = report.result
    terminal.say(stamp.stamp_line(report), "bold")
    if not result.priced:
        terminal.say("No trade was priced." if result.trades else "The book has no trades.")
        return
    terminal.say()
    _print_trades(report)
    _print_vol_risk(report)
    _print_optional_tables(report)
    if left_out := messages.left_out(result, *MEASURES):
        terminal.say(left_out, "bold red")


def print_demo(first: Report, whole: Report) -> None:
    """`first` is of the book's first trade alone."""
    (trade,) = first.result.priced
    price = trade[PRICE]
    terminal.say(stamp.stamp_line(first), "bold")
    terminal.say(f"\n{trade.id}: {price.description}")
    terminal.say(f"PV {price.pv:,.2f}, with a standard error of {price.std_error:.2f}.")
    _print_vol_risk(first, "Vega")
    terminal.say("\nThe report has all of the paper's deals", "bold")
    _print_trades(whole)
    if warned := [each.id for each in whole.result.priced if each.warnings]:
        terminal.say(f"Read its warnings before you use the figures of {', '.join(warned)}.")


def _is_long(report: Report) -> bool:
    return len(report.result.trades) > _MOST_TRADES_SHOWN


def _print_trades(report: Report) -> None:
    order = None
    if _is_long(report):
        order = summary_pages.largest_trades(report, _MOST_TRADES_SHOWN)
        terminal.say(f"The {len(order)} trades with most gross vega; the total is of all.")
    columns = ("Trade", "PV", "Std error", "Net vega", "Gross vega", "Delta", "Engine")
    terminal.table(*trade_pages.trade_table(report, columns, order))


def _print_vol_risk(report: Report, title: str = "Vega of the book") -> None:
    if vega := report.result.total(VEGA):
        terminal.say(f"\n{title}: {risk_pages.vega_caption(report, vega)}", "bold")
        terminal.grid(parts.rows_with_totals(vega), totals=2)
    if (hedge := report.tradable_hedge) and hedge.options:
        terminal.say(f"\nHedge, which leaves {hedge.risk_left:.1%} of the vol risk", "bold")
        terminal.table(*hedge_pages.trades_to_deal(hedge))


def _print_optional_tables(report: Report) -> None:
    if report.groups:
        terminal.say(f"\nSubtotals by {report.book.group_by}", "bold")
        terminal.table(*summary_pages.group_table(report))
    for measure in MEASURES:
        if measure not in trade_pages.SUMMED and report.result.of(measure).values:
            table = report.result.table(measure, totals=True)
            terminal.say(f"\n{measure.title}: {parts.caption(report, table)}", "bold")
            header, rows, totals, decimals = shown(table)
            rows = [] if table.index == "id" and _is_long(report) else rows
            terminal.table(header, rows, totals, decimals)
    if report.scenarios:
        terminal.say("\nScenarios: change in PV", "bold")
        terminal.grid(risk_pages.scenario_rows(report))


def print_solved(report: Report) -> None:
    terminal.say(f"{stamp.stamp_line(report)}\n", "bold")
    terminal.table(*detail_pages.solved_table(report.result))


def print_comparison(comparison: Comparison) -> None:
    terminal.say(f"Before: {stamp.stamp_line(comparison.before)}", "bold")
    terminal.say(f"After: {stamp.stamp_line(comparison.after)}\n", "bold")
    (header, rows, totals, decimals), identity = explain_pages.shown_parts(comparison)
    if len(rows) > _MOST_TRADES_SHOWN:
        terminal.say(f"The {_MOST_TRADES_SHOWN} trades that moved most; the total is of all.")
        rows = sorted(rows, key=explain_pages.size_of_change, reverse=True)[:_MOST_TRADES_SHOWN]
    terminal.table(header, rows, totals, decimals)
    terminal.say(f"\n{identity}", "dim")
    if (total := explains(comparison.result).total) and total.vols.gross:
        terminal.say("\nP&L from vols, by bucket", "bold")
        terminal.grid(parts.rows_with_totals(total.vols), totals=2)


def print_reproduction(run: Reproduction) -> None:
    terminal.say("Calibration: error norm by round", "bold")
    terminal.table(paper_pages.NORM_HEADER, paper_pages.norm_rows(run))
    terminal.say(f"{paper_pages.NORM_REMARK}\n", "dim")
    terminal.say("Figures 6-8, summed over the periods, and the large cells of Tables 2-5", "bold")
    terminal.table(paper_pages.PAIR_HEADER, list(run.pairs()), decimals=paper_pages.PAIR_DECIMALS)
    terminal.say("\n".join(("", *REMARKS)), "dim")
