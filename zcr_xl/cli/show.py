"""What each command prints on standard output: a summary for a reader, or JSON."""

from zcr_xl.cli import terminal
from zcr_xl.reports import (
    detail_pages,
    explain_pages,
    group_pages,
    hedge_pages,
    messages,
    paper_pages,
    parts,
    risk_pages,
    stamp,
    trade_pages,
)
from zcr_xl.reports.analysis import Report
from zcr_xl.reports.comparison import Comparison
from zcr_xl.reports.paper_examples import REMARKS, Reproduction
from zcr_xl.reports.summary_pages import largest_trades
from zcr_xl.tables import json_output, results, smile_tables

_MOST_TRADES_SHOWN = 20


def report_json(made: Report) -> None:
    risk = json_output.risk(
        made.result, made.hedge, made.scenarios, made.tradable_hedge, made.groups
    )
    print(json_output.dumps(json_output.market(made.book, made.model) | risk))


def comparison_json(made: Comparison) -> None:
    record = {
        "before": json_output.market(made.before.book, made.before.model),
        "after": json_output.market(made.after.book, made.after.model),
        "warnings": made.warnings,
    }
    print(json_output.dumps(record | json_output.explain(made.trades)))


def report(made: Report) -> None:
    result = made.result
    terminal.say(stamp.stamp_line(made), "bold")
    if not result.priced:
        terminal.say("No trade was priced." if result.trades else "The book has no trades.")
        return
    terminal.say()
    shown = None
    if len(result.trades) > _MOST_TRADES_SHOWN:
        shown = largest_trades(made, _MOST_TRADES_SHOWN)
        terminal.say(f"The {len(shown)} trades with most gross vega; the total is of all.")
    columns = ("Trade", "PV", "Std error", "Net vega", "Gross vega", "Delta", "Engine")
    terminal.table(*trade_pages.trade_table(made, columns, shown), trade_pages.decimals(made))
    if result.vega is not None:
        terminal.say(f"\nVega of the book: {risk_pages.vega_caption(made, result.vega)}", "bold")
        terminal.grid(parts.rows_with_totals(result.vega), totals=2)
    if result.smile_risk:
        header, *by_expiry, total_risk = results.to_rows(smile_tables.risk(result.smile_risk, True))
        terminal.say(f"\nSmile risk of the book: {header[0]}", "bold")
        terminal.table(("Expiry", "Skew", "Wings"), by_expiry, [total_risk])
    if (hedge := made.tradable_hedge) and hedge.options:
        terminal.say(f"\nHedge, which leaves {hedge.risk_left:.1%} of the vol risk", "bold")
        rows, decimals = hedge_pages.trade_rows(hedge), hedge_pages.trade_decimals(hedge)
        terminal.table(hedge_pages.TRADE_HEADER, rows, decimals=decimals)
    if made.groups:
        terminal.say(f"\nSubtotals by {made.book.group_by}", "bold")
        terminal.table(*group_pages.group_table(made), trade_pages.decimals(made))
    if result.greeks:
        rows, total = detail_pages.greek_rows(made)
        terminal.say(f"\nGreeks: {detail_pages.greek_caption(made)}", "bold")
        terminal.table(detail_pages.GREEK_HEADER, [] if shown else rows, total)
    if made.scenarios:
        terminal.say("\nScenarios: change in PV", "bold")
        terminal.grid(risk_pages.scenario_rows(made))
    if result.failures:
        terminal.say(messages.left_out(result.failures), "bold red")


def solved(made: Report) -> None:
    terminal.say(f"{stamp.stamp_line(made)}\n", "bold")
    rows = detail_pages.solved_rows(made.solved)
    terminal.table(detail_pages.SOLVED_HEADER, rows, decimals=detail_pages.SOLVED_DECIMALS)


def solved_json(made: Report) -> None:
    record = json_output.market(made.book, made.model) | json_output.solved(made.solved)
    print(json_output.dumps(record))


def comparison(made: Comparison) -> None:
    terminal.say(f"Before: {stamp.stamp_line(made.before)}", "bold")
    terminal.say(f"After: {stamp.stamp_line(made.after)}\n", "bold")
    rows, totals = explain_pages.explain_rows(made)
    if len(rows) > _MOST_TRADES_SHOWN:
        terminal.say(f"The {_MOST_TRADES_SHOWN} trades that moved most; the total is of all.")
        rows = sorted(rows, key=explain_pages.size_of_change, reverse=True)[:_MOST_TRADES_SHOWN]
    terminal.table(explain_pages.explain_header(made), rows, totals, explain_pages.decimals(rows))
    terminal.say(f"\n{explain_pages.identity(made)}", "dim")
    if (total := results.explain_total(made.trades)) is not None and total.vols.gross:
        terminal.say("\nP&L from vols, by bucket", "bold")
        terminal.grid(parts.rows_with_totals(total.vols), totals=2)


def reproduction(run: Reproduction) -> None:
    terminal.say("Calibration: error norm by round", "bold")
    terminal.table(paper_pages.NORM_HEADER, paper_pages.norm_rows(run))
    terminal.say(f"{paper_pages.NORM_REMARK}\n", "dim")
    terminal.say("Figures 6-8, summed over the periods, and the large cells of Tables 2-5", "bold")
    rows = paper_pages.pair_rows(run)
    terminal.table(paper_pages.PAIR_HEADER, rows, decimals=paper_pages.PAIR_DECIMALS)
    terminal.say("\n".join(("", *REMARKS)), "dim")
