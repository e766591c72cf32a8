"""Writing cells, heat maps and charts with XlsxWriter, for reports and live workbooks alike."""

from collections.abc import Sequence
from datetime import date
from typing import Any, TypeAlias

from zcr_xl.outputs.sheets import layout, styles
from zcr_xl.outputs.sheets.layout import (
    CellRange,
    Chart,
    ChartSeries,
    HeatMap,
    SheetLayout,
    StyledCells,
)
from zcr_xl.outputs.sheets.styles import Style

# XlsxWriter has no type hints.
XlsxWorkbook: TypeAlias = Any
XlsxFormat: TypeAlias = Any

_FORMULA_STARTS = ("=", "+", "-", "@")
_A4 = 9  # Excel's number for this paper
_EVERY_CELL = {"font_size": styles.PLAIN.size, "valign": "vcenter"}
# XlsxWriter's names for those fields of a Style that it calls something else.
_PROPERTY_NAMES = {
    "number_format": "num_format",
    "size": "font_size",
    "colour": "font_color",
    "fill": "bg_color",
    "wrap": "text_wrap",
    "line_above": "top",
    "boxed": "border",
}
_SMALL_FONT = {"size": 9, "bold": False, "color": styles.GREY}


class WorkbookWriter:
    """An XlsxWriter workbook, with one format for each style that its sheets use."""

    def __init__(self, xlsx: XlsxWorkbook) -> None:
        self.xlsx = xlsx
        self._formats: dict[tuple[Style, bool], XlsxFormat] = {}

    def format(self, style: Style, quoted: bool = False) -> XlsxFormat:
        """`quoted` keeps text that looks like a formula from becoming one when it is edited."""
        if (found := self._formats.get((style, quoted))) is None:
            properties = _EVERY_CELL | _properties(style) | {"quote_prefix": quoted}
            found = self._formats[style, quoted] = self.xlsx.add_format(properties)
        return found

    def conditional_format(self, style: Style) -> XlsxFormat:
        """A format that changes only what the style states, and leaves the rest of a cell's."""
        return self.xlsx.add_format(_properties(style))


class SheetWriter:
    """One sheet, with no gridlines, that prints in landscape. It is added if it is new."""

    def __init__(self, workbook: WorkbookWriter, name: str) -> None:
        self.workbook, self.name = workbook, name
        self.xlsx = workbook.xlsx.get_worksheet_by_name(name) or workbook.xlsx.add_worksheet(name)
        self.xlsx.hide_gridlines(2)
        self.xlsx.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self.xlsx.set_landscape()
        self.xlsx.set_paper(_A4)
        side, top = layout.SIDE_MARGIN_INCHES, layout.TOP_MARGIN_INCHES
        self.xlsx.set_margins(side, side, top, top)

    def set_widths(self, *widths: float, first: int = 0) -> None:
        for column, width in enumerate(widths, first):
            self.xlsx.set_column(column, column, width)

    def put(self, row: int, column: int, value: object, style: Style = styles.PLAIN) -> None:
        """Write a constant. Text stays text, and never becomes a formula, a link or markup."""
        if isinstance(value, str):
            self._put_text(row, column, value, style)
        elif value is None:
            self.xlsx.write_blank(row, column, None, self.workbook.format(style))
        elif isinstance(value, date):
            self.xlsx.write_datetime(row, column, value, self.workbook.format(style))
        else:
            self.xlsx.write_number(row, column, value, self.workbook.format(style))

    def _put_text(self, row: int, column: int, text: str, style: Style) -> None:
        text = text.encode(errors="replace").decode()
        look = self.workbook.format(style, quoted=text.startswith(_FORMULA_STARTS))
        if text.startswith("<r>") and text.endswith("</r>"):
            # Some versions of XlsxWriter take such a string for ready-made XML.
            self.xlsx.write_rich_string(row, column, text[:1], look, text[1:], look)
        else:
            self.xlsx.write_string(row, column, text, look)

    def put_cells(self, content: StyledCells) -> None:
        if content.span > 1:
            self.xlsx.merge_range(*content.cells.corners, "", self.workbook.format(content.style))
        for row, values in enumerate(content.values, content.row):
            for column, value in enumerate(values, content.column):
                self.put(row, column, value, content.style)

    def add_heat_map(self, heat: HeatMap) -> None:
        scale: dict[str, object] = {"type": "3_color_scale"}
        limits = {"min": heat.low, "mid": heat.middle, "max": heat.high}
        for (end, limit), colour in zip(limits.items(), styles.HEAT_COLOURS, strict=True):
            kind = "formula" if isinstance(limit, str) else "num"
            scale |= {f"{end}_type": kind, f"{end}_value": limit, f"{end}_color": colour}
        self.xlsx.conditional_format(*heat.cells.corners, scale)
        if heat.grey_within:
            grey = self.workbook.conditional_format(Style(colour=styles.LINE_GREY))
            near_zero = {"minimum": -heat.grey_within, "maximum": heat.grey_within}
            rule = {"type": "cell", "criteria": "between", "format": grey, **near_zero}
            self.xlsx.conditional_format(*heat.cells.corners, rule)

    def add_chart(self, row: int, column: int, chart: Chart, pixels: tuple[float, float]) -> None:
        """Draw a chart with its top left corner at a cell. `pixels` are its width and height."""
        as_lines = chart.kind == "lines"
        drawn = self.workbook.xlsx.add_chart(
            {"type": "scatter", "subtype": "straight"} if as_lines else {"type": "column"}
        )
        for series in chart.series:
            x, y = [self.name, *series.x.corners], [self.name, *series.y.corners]
            look = _series_look(series, as_lines)
            drawn.add_series({"name": series.name, "categories": x, "values": y, **look})
        gridlines = {"major_gridlines": {"visible": True, "line": {"color": styles.PALE_BLUE}}}
        drawn.set_title({"name": chart.title, "name_font": {"size": 11, "color": styles.NAVY}})
        drawn.set_x_axis(_axis(chart.x_title, chart.x_format))
        drawn.set_y_axis(_axis(chart.y_title, chart.y_format) | gridlines)
        drawn.set_legend({"position": "right", "font": _SMALL_FONT, "none": len(chart.series) == 1})
        drawn.set_chartarea({"border": {"none": True}})
        drawn.set_size({"width": pixels[0], "height": pixels[1]})
        self.xlsx.insert_chart(row, column, drawn)


def write_layouts(workbook: WorkbookWriter, sheets: Sequence[SheetLayout]) -> None:
    """Write finished sheets of values. A link to a sheet that is not among them is left out."""
    names = {sheet.name for sheet in sheets}
    for sheet in sheets:
        writer = SheetWriter(workbook, sheet.name)
        writer.set_widths(*sheet.widths)
        for row, points in sheet.heights:
            writer.xlsx.set_row(row, points)
        for link in sheet.links:  # first, so that the contents give these cells their text
            if link.sheet in names:
                target = f"internal:'{link.sheet}'!A{link.target_row + 1}"
                writer.xlsx.write_url(link.row, link.column, target)
        for content in sheet.contents:
            writer.put_cells(content)
        for heat in sheet.heat_maps:
            writer.add_heat_map(heat)
        for cells, chart in sheet.charts:
            writer.add_chart(cells.row, cells.column, chart, _pixels_within(sheet, cells))
        _set_up_printing(writer, sheet)


def _pixels_within(sheet: SheetLayout, cells: CellRange) -> tuple[float, float]:
    """The size of a chart that covers these cells, less a small gap to its neighbours."""
    width = layout.width_in_pixels(sheet.widths[cells.column : cells.column + cells.columns])
    height = cells.rows * layout.ROW_POINTS / layout.POINTS_PER_PIXEL
    return width - 10, height - 4


def _set_up_printing(writer: SheetWriter, sheet: SheetLayout) -> None:
    worksheet = writer.xlsx
    worksheet.center_horizontally()
    # The scale is stated, because Excel's "fit to" overrides manual page breaks.
    worksheet.set_print_scale(sheet.print_scale)
    worksheet.set_h_pagebreaks(list(sheet.page_breaks))
    worksheet.set_footer(f"&L&8 {sheet.footer.replace('&', '&&')}&R&8 &A, page &P of &N")
    if sheet.header_row is not None:
        worksheet.freeze_panes(sheet.header_row + 1, 1)
        worksheet.repeat_rows(sheet.header_row)


def _properties(style: Style) -> dict[str, object]:
    """What a style states, as XlsxWriter's format properties."""
    properties = {
        _PROPERTY_NAMES.get(name, name): int(value) if isinstance(value, bool) else value
        for name, value in style.stated().items()
    }
    if style.line_above:
        properties["top_color"] = styles.LINE_GREY
    if style.boxed:
        properties["border_color"] = styles.LINE_GREY
    return properties


def _axis(title: str, number_format: str) -> dict[str, object]:
    return {
        "name": title,
        "name_font": _SMALL_FONT,
        "num_format": number_format,
        "num_font": _SMALL_FONT,
        "line": {"color": styles.LINE_GREY},
        "label_position": "low",
    }


def _series_look(series: ChartSeries, as_lines: bool) -> dict[str, object]:
    colour = {"color": series.colour}
    if not as_lines:
        return {"fill": colour, "gap": 60}
    if series.points_only:
        marker = {"type": "circle", "size": 5, "fill": colour, "border": colour}
        return {"line": {"none": True}, "marker": marker}
    return {"line": {**colour, "width": 1.75}}
