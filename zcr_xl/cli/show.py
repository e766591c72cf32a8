"""What each command prints on standard output: a summary for a reader, or JSON."""

from zcr_xl.cli import terminal
from zcr_xl.outputs import json_output, results, smile_tables
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.analysis import Report
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.reports.pages import (
    detail_pages,
    explain_pages,
    group_pages,
    hedge_pages,
    paper_pages,
    parts,
    risk_pages,
    trade_pages,
)
from zcr_xl.outputs.reports.pages.summary_pages import largest_trades
from zcr_xl.outputs.reports.paper_examples import REMARKS, Reproduction

_MOST_TRADES_SHOWN = 20


def print_report_json(report: Report) -> None:
    risk = json_output.risk(
        report.result, report.hedge, report.scenarios, report.tradable_hedge, report.groups
    )
    print(json_output.dumps(json_output.market(report.book, report.model) | risk))


def print_comparison_json(comparison: Comparison) -> None:
    record = {
        "before": json_output.market(comparison.before.book, comparison.before.model),
        "after": json_output.market(comparison.after.book, comparison.after.model),
        "warnings": comparison.warnings,
    }
    print(json_output.dumps(record | json_output.explain(comparison.trades)))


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
    if result.failures:
        terminal.say(messages.left_out(result.failures), "bold red")


def print_demo(first: Report, whole: Report) -> None:
    """`first` is of the book's first trade alone."""
    (trade,) = first.result.priced
    terminal.say(stamp.stamp_line(first), "bold")
    terminal.say(f"\n{trade.id}: {trade.description}")
    terminal.say(f"PV {trade.pv:,.2f}, with a standard error of {trade.std_error:.2f}.")
    _print_vol_risk(first, "Vega")
    terminal.say("\nThe report has all of the paper's deals", "bold")
    _print_trades(whole)
    if warned := [each.id for each in whole.result.priced if each.warnings]:
        terminal.say(f"Read its warnings before you use the figures of {', '.join(warned)}.")


def _is_long(report: Report) -> bool:
    return len(report.result.trades) > _MOST_TRADES_SHOWN


def _print_trades(report: Report) -> None:
    shown = None
    if _is_long(report):
        shown = largest_trades(report, _MOST_TRADES_SHOWN)
        terminal.say(f"The {len(shown)} trades with most gross vega; the total is of all.")
    columns = ("Trade", "PV", "Std error", "Net vega", "Gross vega", "Delta", "Engine")
    terminal.table(*trade_pages.trade_table(report, columns, shown), trade_pages.decimals(report))


def _print_vol_risk(report: Report, title: str = "Vega of the book") -> None:
    result = report.result
    if result.vega is not None:
        terminal.say(f"\n{title}: {risk_pages.vega_caption(report, result.vega)}", "bold")
        terminal.grid(parts.rows_with_totals(result.vega), totals=2)
    if result.smile_risk:
        header, *by_expiry, total_risk = results.to_rows(smile_tables.risk(result.smile_risk, True))
        terminal.say(f"\nSmile risk of the book: {header[0]}", "bold")
        terminal.table(("Expiry", "Skew", "Wings"), by_expiry, [total_risk])
    if (hedge := report.tradable_hedge) and hedge.options:
        terminal.say(f"\nHedge, which leaves {hedge.risk_left:.1%} of the vol risk", "bold")
        rows, decimals = hedge_pages.trade_rows(hedge), hedge_pages.trade_decimals(hedge)
        terminal.table(hedge_pages.TRADE_HEADER, rows, decimals=decimals)


def _print_optional_tables(report: Report) -> None:
    if report.groups:
        terminal.say(f"\nSubtotals by {report.book.group_by}", "bold")
        terminal.table(*group_pages.group_table(report), trade_pages.decimals(report))
    if report.result.greeks:
        rows, total = detail_pages.greek_rows(report)
        terminal.say(f"\nGreeks: {detail_pages.greek_caption(report)}", "bold")
        terminal.table(detail_pages.GREEK_HEADER, [] if _is_long(report) else rows, total)
    if report.scenarios:
        terminal.say("\nScenarios: change in PV", "bold")
        terminal.grid(risk_pages.scenario_rows(report))


def print_solved(report: Report) -> None:
    terminal.say(f"{stamp.stamp_line(report)}\n", "bold")
    rows = detail_pages.solved_rows(report.solved)
    terminal.table(detail_pages.SOLVED_HEADER, rows, decimals=detail_pages.SOLVED_DECIMALS)


def print_solved_json(report: Report) -> None:
    record = json_output.market(report.book, report.model) | json_output.solved(report.solved)
    print(json_output.dumps(record))


def print_comparison(comparison: Comparison) -> None:
    terminal.say(f"Before: {stamp.stamp_line(comparison.before)}", "bold")
    terminal.say(f"After: {stamp.stamp_line(comparison.after)}\n", "bold")
    rows, totals = explain_pages.explain_rows(comparison)
    if len(rows) > _MOST_TRADES_SHOWN:
        terminal.say(f"The {_MOST_TRADES_SHOWN} trades that moved most; the total is of all.")
        rows = sorted(rows, key=explain_pages.size_of_change, reverse=True)[:_MOST_TRADES_SHOWN]
    terminal.table(
        explain_pages.explain_header(comparison), rows, totals, explain_pages.decimals(rows)
    )
    terminal.say(f"\n{explain_pages.identity(comparison)}", "dim")
    if (total := results.explain_total(comparison.trades)) is not None and total.vols.gross:
        terminal.say("\nP&L from vols, by bucket", "bold")
        terminal.grid(parts.rows_with_totals(total.vols), totals=2)


def print_reproduction(run: Reproduction) -> None:
    terminal.say("Calibration: error norm by round", "bold")
    terminal.table(paper_pages.NORM_HEADER, paper_pages.norm_rows(run))
    terminal.say(f"{paper_pages.NORM_REMARK}\n", "dim")
    terminal.say("Figures 6-8, summed over the periods, and the large cells of Tables 2-5", "bold")
    rows = paper_pages.pair_rows(run)
    terminal.table(paper_pages.PAIR_HEADER, rows, decimals=paper_pages.PAIR_DECIMALS)
    terminal.say("\n".join(("", *REMARKS)), "dim")
