"""Draws a report's layout into an .xlsx file, with XlsxWriter."""

import io
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import xlsxwriter

from zcr_xl.reports import files
from zcr_xl.sheets import layout
from zcr_xl.sheets.layout import Area, Block, Chart, Heat, Series, Sheet, Style
from zcr_xl.version import __version__

# XlsxWriter has no type hints.
Workbook: TypeAlias = Any
Worksheet: TypeAlias = Any
Format: TypeAlias = Any
Formats = Callable[[Style, bool], Format]

_FORMULA_STARTS = ("=", "+", "-", "@")
_A4 = 9


def write_report(sheets: Sequence[Sheet], path: str | Path) -> None:
    """Write the sheets as a new file, or in place of an earlier report. Never half of one."""
    path = Path(path)
    files.check_target(path)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": path.stem.encode(errors="replace").decode()})
        workbook.set_custom_property(files.MARK, __version__)
        formats = cache(lambda style, quoted: workbook.add_format(_format(style, quoted)))
        names = {sheet.name for sheet in sheets}
        for sheet in sheets:
            _draw(workbook, sheet, formats, names)
    files.write_atomically(path, buffer.getvalue())


def write_text(worksheet: Worksheet, row: int, column: int, text: str, look: Format) -> None:
    """Write text as text: never as a formula, a link or markup."""
    text = text.encode(errors="replace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):
        # Some versions of XlsxWriter take such a string for ready-made XML.
        worksheet.write_rich_string(row, column, text[:1], look, text[1:], look)
    else:
        worksheet.write_string(row, column, text, look)


def _format(style: Style, quoted: bool) -> dict[str, object]:
    """`quoted` keeps text that looks like a formula from becoming one when its cell is edited."""
    look: dict[str, object] = {
        "num_format": style.number_format,
        "align": style.align,
        "valign": "vcenter",
        "font_size": style.size,
        "bold": style.bold,
        "font_color": style.colour,
        "indent": style.indent,
        "text_wrap": style.wrap,
        "quote_prefix": quoted,
    }
    if style.fill:
        look["bg_color"] = style.fill
    if style.rule_above:
        look |= {"top": 1, "top_color": layout.RULE}
    return look


def _draw(workbook: Workbook, sheet: Sheet, formats: Formats, names: set[str]) -> None:
    worksheet = workbook.add_worksheet(sheet.name)
    for column, width in enumerate(sheet.widths):
        worksheet.set_column(column, column, width)
    for row, points in sheet.heights:
        worksheet.set_row(row, points)
    for link in sheet.links:  # first, so that the blocks give these cells their text
        if link.sheet in names:
            target = f"internal:'{link.sheet}'!A{link.target_row + 1}"
            worksheet.write_url(link.row, link.column, target)
    for block in sheet.blocks:
        _draw_block(worksheet, block, formats)
    faint = workbook.add_format({"font_color": layout.RULE})
    for heat in sheet.heats:
        _draw_heat(worksheet, heat, faint)
    for chart in sheet.charts:
        worksheet.insert_chart(chart.area.row, chart.area.column, _chart(workbook, sheet, chart))
    _set_up_page(worksheet, sheet)


def _draw_block(worksheet: Worksheet, block: Block, formats: Formats) -> None:
    look = formats(block.style, False)
    if block.span > 1:
        worksheet.merge_range(*_corners(block.area), "", look)
    for row, values in enumerate(block.values, block.row):
        for column, value in enumerate(values, block.column):
            if value is None:
                worksheet.write_blank(row, column, None, look)
            elif isinstance(value, str):
                quoted = value.startswith(_FORMULA_STARTS)
                write_text(worksheet, row, column, value, formats(block.style, quoted))
            elif isinstance(value, date):
                worksheet.write_datetime(row, column, value, look)
            else:
                worksheet.write_number(row, column, value, look)


def _draw_heat(worksheet: Worksheet, heat: Heat, faint: Format) -> None:
    scale: dict[str, object] = {"type": "3_color_scale"}
    for end, value, colour in (
        ("min", heat.low, layout.HEAT_LOW),
        ("mid", heat.middle, layout.HEAT_MIDDLE),
        ("max", heat.high, layout.HEAT_HIGH),
    ):
        scale |= {f"{end}_type": "num", f"{end}_value": value, f"{end}_color": colour}
    worksheet.conditional_format(*_corners(heat.area), scale)
    if heat.faint:
        near_zero = {"criteria": "between", "minimum": -heat.faint, "maximum": heat.faint}
        rule = {"type": "cell", "format": faint, **near_zero}
        worksheet.conditional_format(*_corners(heat.area), rule)


def _corners(area: Area) -> tuple[int, int, int, int]:
    return area.row, area.column, area.row + area.rows - 1, area.column + area.columns - 1


def _chart(workbook: Workbook, sheet: Sheet, chart: Chart) -> Any:
    lines = chart.kind == "lines"
    drawn = workbook.add_chart(
        {"type": "scatter", "subtype": "straight"} if lines else {"type": "column"}
    )
    for series in chart.series:
        cells = {
            "categories": [sheet.name, *_corners(series.x)],
            "values": [sheet.name, *_corners(series.y)],
        }
        drawn.add_series({"name": series.name, **cells, **_series_look(series, lines)})
    small = {"size": 9, "bold": False, "color": layout.GREY}
    axis = {"name_font": small, "num_font": small, "line": {"color": layout.RULE}}
    gridlines = {"visible": True, "line": {"color": layout.PALE}}
    drawn.set_title({"name": chart.title, "name_font": {"size": 11, "color": layout.NAVY}})
    axis["label_position"] = "low"
    drawn.set_x_axis({"name": chart.x_title, "num_format": "General", **axis})
    drawn.set_y_axis(
        {"name": chart.y_title, "num_format": chart.y_format, "major_gridlines": gridlines, **axis}
    )
    drawn.set_legend({"position": "right", "font": small, "none": len(chart.series) == 1})
    drawn.set_chartarea({"border": {"none": True}})
    widths = sheet.widths[chart.area.column : chart.area.column + chart.area.columns]
    pixels = sum(7 * width + 5 for width in widths), chart.area.rows * layout.ROW_POINTS / 0.75
    drawn.set_size({"width": pixels[0] - 10, "height": pixels[1] - 4})
    return drawn


def _series_look(series: Series, lines: bool) -> dict[str, object]:
    colour = {"color": series.colour}
    if not lines:
        return {"fill": colour, "gap": 60}
    if series.marks_only:
        marker = {"type": "circle", "size": 5, "fill": colour, "border": colour}
        return {"line": {"none": True}, "marker": marker}
    return {"line": {**colour, "width": 1.75}}


def _set_up_page(worksheet: Worksheet, sheet: Sheet) -> None:
    worksheet.hide_gridlines(2)
    worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    worksheet.set_landscape()
    worksheet.set_paper(_A4)
    worksheet.center_horizontally()
    side = layout.MARGIN_INCHES
    worksheet.set_margins(side, side, side + 0.25, side + 0.25)
    # A stated scale, because Excel's "fit to" overrides manual page breaks.
    worksheet.set_print_scale(sheet.print_scale)
    worksheet.set_h_pagebreaks(list(sheet.page_breaks))
    worksheet.set_footer(f"&L&8 {sheet.footer.replace('&', '&&')}&R&8 &A, page &P of &N")
    if sheet.header_row is not None:
        worksheet.freeze_panes(sheet.header_row + 1, 1)
        worksheet.repeat_rows(sheet.header_row)
