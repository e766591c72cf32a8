"""The sheet that explains a change in value between two markets."""

from zcr_xl.measures.explain import PARTS, explain_table, explains
from zcr_xl.measures.table import Row
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import SheetLayout
from zcr_xl.outputs.sheets.shown import Shown, shown


def shown_parts(comparison: Comparison) -> tuple[Shown, str]:
    """The table, with any smile before the rest, and the identity that it meets."""
    table = explain_table(explains(comparison.result, totals=True))
    names = list(PARTS)
    if table.columns[-1].name == "smile":
        names.insert(names.index("rest"), "smile")
    table = table.only(*names)
    # The moves set the decimal places, being far smaller than the PVs.
    decimals = display.money_decimals(cell for row in table.rows for cell in row[2:-1])
    return shown(table, decimals), table.note


def size_of_change(row: Row) -> float:
    change = row[-2]
    return abs(change) if isinstance(change, float) else 0.0


def explain_sheet(comparison: Comparison, name: str = "Explain") -> SheetLayout:
    """Each trade and the total, then the part from vols by bucket, then both stamps."""
    canvas = Canvas(name, stamp.footer(comparison.after))
    canvas.runs_over_pages = True
    currency = comparison.before.book.convention.currency
    table, identity = shown_parts(comparison)
    listed = messages.comparison_messages(comparison)
    _head(canvas, "P&L explain", comparison)
    canvas.caption(f"{currency}. {identity}")
    pointers = parts.message_numbers(listed)
    canvas.table(*table.with_column("Notes", list(map(pointers.get, range(len(table.rows))))))
    parts.message_section(canvas, listed)
    if total := explains(comparison.result).total:
        _head(canvas, "P&L from vols, by bucket", comparison)
        canvas.caption(f"{currency}, over all the trades explained")
        parts.bucket_grid(canvas, total.vols)
    canvas.new_page()
    parts.stamp_section(canvas, comparison.before, f"Before: {comparison.before.source}")
    parts.stamp_section(canvas, comparison.after, f"After: {comparison.after.source}")
    return canvas.finish()


def _head(canvas: Canvas, title: str, comparison: Comparison) -> None:
    canvas.new_page()
    canvas.text(title, styles.TITLE)
    canvas.text(f"Before: {stamp.stamp_line(comparison.before)}", styles.QUIET)
    canvas.text(f"After: {stamp.stamp_line(comparison.after)}", styles.QUIET)
    if left_out := messages.left_out(comparison.result):
        canvas.text(left_out, styles.FAULT_BAND)
