"""The sheet that explains a change in value between two markets."""

from zcr_xl.outputs import results
from zcr_xl.outputs.reports import messages, stamp
from zcr_xl.outputs.reports.comparison import Comparison
from zcr_xl.outputs.reports.pages import parts
from zcr_xl.outputs.sheets import display, styles
from zcr_xl.outputs.sheets.canvas import Canvas
from zcr_xl.outputs.sheets.layout import SheetLayout, Value

HEADER = ("Trade", "PV before", "Time", "Cash paid", "Rates", "Vols", "Rest", "Change", "PV after")
_SMILE_COLUMN = HEADER.index("Rest")  # it is added if either market has a smile
_IDENTITY = (
    "Change = time - cash paid + rates + vols + rest. Time includes the net coupons paid to us "
    "between the dates, which then leave the PV."
)


def _has_smile(comparison: Comparison) -> bool:
    total = results.explain_total(comparison.trades)
    return total is not None and total.smile is not None


def explain_header(comparison: Comparison) -> tuple[str, ...]:
    return (
        (*HEADER[:_SMILE_COLUMN], "Smile", *HEADER[_SMILE_COLUMN:])
        if _has_smile(comparison)
        else HEADER
    )


def identity(comparison: Comparison) -> str:
    return _IDENTITY.replace("+ vols", "+ vols + smile") if _has_smile(comparison) else _IDENTITY


def explain_rows(comparison: Comparison) -> tuple[list[list[Value]], list[list[Value]]]:
    """A row under the header for each trade, and one for the total if there is any."""
    columns = [name.lower().replace(" ", "_") for name in explain_header(comparison)[1:]]
    table = results.explain(comparison.trades, totals=True)[columns]
    rows, count = results.to_rows(table)[1:], len(comparison.trades)
    return rows[:count], rows[count:]


def size_of_change(row: list[Value]) -> float:
    change = row[-2]
    return abs(change) if isinstance(change, float) else 0.0


def decimals(rows: list[list[Value]]) -> dict[str, int]:
    """The decimal places of all columns. The moves set them, being far smaller than the PVs."""
    return dict.fromkeys(
        (*HEADER, "Smile"), display.money_decimals(cell for row in rows for cell in row[2:-1])
    )


def explain_sheet(comparison: Comparison, name: str = "Explain") -> SheetLayout:
    """Each trade and the total, then the part from vols by bucket, then both stamps."""
    canvas = Canvas(name, stamp.footer(comparison.after))
    canvas.runs_over_pages = True
    currency = comparison.before.book.convention.currency
    rows, totals = explain_rows(comparison)
    listed = messages.comparison_messages(comparison)
    _head(canvas, "P&L explain", comparison)
    canvas.caption(f"{currency}. {identity(comparison)}")
    pointers = parts.message_numbers(listed)
    lines = [[*row, pointers.get(position)] for position, row in enumerate(rows)]
    header = (*explain_header(comparison), "Notes")
    canvas.table(header, lines, [[*row, None] for row in totals], decimals(rows))
    parts.message_section(canvas, listed)
    total = results.explain_total(comparison.trades)
    if total is not None:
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
    if comparison.failures:
        canvas.text(messages.left_out(comparison.failures), styles.FAULT_BAND)
