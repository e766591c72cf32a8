"""Laying out a sheet of values from the top down. Its sizes follow from what it holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, pairwise

from zcr_xl.measures.table import Cell
from zcr_xl.outputs.sheets import display, layout, styles
from zcr_xl.outputs.sheets.layout import (
    ROW_POINTS,
    CellRange,
    Chart,
    HeatMap,
    Link,
    Rows,
    SheetLayout,
    StyledCells,
)
from zcr_xl.outputs.sheets.styles import Style

_NARROWEST, _WIDEST, _SHEET_WIDTH = 7.0, 44.0, 118.0  # in characters
_MOST_STRETCH = 1.3  # by which columns are widened to fill the sheet
_CHART_ROWS = 14
# The part of a landscape page that both Letter and A4 can print, in points.
_PAGE_WIDTH = 72 * (11 - 2 * layout.SIDE_MARGIN_INCHES)
_PAGE_HEIGHT = 72 * (8.27 - 2 * layout.TOP_MARGIN_INCHES)
_PRINT_SLACK = 0.94  # printers' fonts run a little wider than the screen's
_SMALLEST_PRINT = 55  # per cent; a taller page runs on to a second sheet of paper


class Canvas:
    """A sheet that is being laid out. Each call draws at `row`, and moves it down."""

    def __init__(self, name: str, footer: str) -> None:
        self.name, self.footer = name, footer
        self.row = 0
        self.runs_over_pages = False  # otherwise each page is shrunk to fit one sheet of paper
        self.heat_maps: list[HeatMap] = []
        self.links: list[Link] = []
        self._header_row: int | None = None
        self._contents: list[StyledCells] = []
        self._paragraphs: list[StyledCells] = []
        self._chart_rows: list[tuple[CellRange, Sequence[Chart]]] = []
        self._widths: dict[int, float] = {}
        self._grid_columns: set[int] = set()
        self._heights: dict[int, float] = {}
        self._page_breaks: list[int] = []

    def skip(self, points: float = 8) -> None:
        """Leave an empty row of this height."""
        self._heights[self.row] = points
        self.row += 1

    @property
    def next_page_row(self) -> int:
        """The row at which `new_page` would start a page."""
        return self.row + 1 if self.row else 0

    def new_page(self) -> None:
        if self.row:
            self.skip(ROW_POINTS)
            self._page_breaks.append(self.row)

    def start_long_table(self) -> None:
        """The next row is a header that stays in view, and is repeated on each printed page."""
        self.runs_over_pages, self._header_row = True, self.row

    def text(self, text: str, style: Style = styles.PLAIN, column: int = 0) -> None:
        """A paragraph that runs to the right edge, and wraps there."""
        self._paragraphs.append(StyledCells(self.row, column, ((text,),), style | styles.WRAP))
        self.row += 1

    def heading(self, text: str) -> None:
        self.skip()
        self.text(text, styles.HEADING)

    def caption(self, text: str) -> None:
        """The line above a grid or a table, which says what its numbers are."""
        self.skip()
        self.text(text, styles.LABEL)

    def fact(self, label: str, text: str, style: Style = styles.PLAIN) -> None:
        """A label, and a paragraph beside it."""
        self._put(self.row, 0, [[label]], replace(styles.LABEL, fill=style.fill))
        self.text(text, style, column=1)

    def headlines(self, numbers: Mapping[str, float], columns: int) -> None:
        """A band across so many columns, with large numbers, each under its name."""
        self.skip()
        band = styles.QUIET | styles.RIGHT | Style(fill=styles.HEADLINE.fill)
        self._put(self.row, 0, [list(numbers)], band)
        for column, value in enumerate(numbers.values()):
            decimals = display.decimals_for([value])
            self._put_numbers(self.row + 1, column, [[value]], styles.HEADLINE, decimals)
        self._put(self.row, len(numbers), [[None] * (columns - len(numbers))] * 2, band)
        self._heights[self.row + 1] = 22
        self.row += 2

    def table(
        self,
        header: Sequence[str],
        rows: Rows,
        totals: Rows = (),
        decimals: Mapping[str, int] | None = None,
    ) -> CellRange:
        """A table with one kind of value in each column. Returns the range of `rows`."""
        top = self.row + 1
        for column, name in enumerate(header):
            cells = [row[column] for row in (*rows, *totals)]
            style, places = display.column_style(cells, (decimals or {}).get(name))
            if column and style.align == "left":  # keep clear of the numbers before it
                style |= styles.INDENT
            header_style = replace(styles.HEADER, align=style.align, indent=style.indent)
            self._put(self.row, column, [[name]], header_style)
            lines = [[cell] for cell in cells]
            self._put(top, column, lines[: len(rows)], style, places)
            self._put(top + len(rows), column, lines[len(rows) :], style | styles.TOTAL_ROW, places)
        self.row = top + len(rows) + len(totals)
        return CellRange(top, 0, len(rows), len(header))

    def grid(self, rows: Rows, decimals: int, totals: int = 0) -> CellRange:
        """A matrix with labels in its first row and column, and `totals` rows and columns of sums.

        Returns the range of its numbers, without the sums.
        """
        header, *body = rows
        inner = CellRange(self.row + 1, 1, len(body) - totals, len(header) - 1 - totals)
        inner_rows, total_rows = body[: inner.rows], body[inner.rows :]
        below, beside = inner.row + inner.rows, inner.column + inner.columns
        self._put(self.row, 0, [header[:1]], styles.HEADER)
        self._put(self.row, 1, [header[1:]], styles.HEADER | styles.RIGHT)
        self._put(inner.row, 0, [row[:1] for row in inner_rows], styles.LABEL)
        numbers = [row[1:beside] for row in inner_rows]
        self._put_numbers(inner.row, 1, numbers, styles.PLAIN, decimals)
        row_sums = [row[beside:] for row in inner_rows]
        self._put_numbers(inner.row, beside, row_sums, styles.TOTAL, decimals)
        self._put(below, 0, [row[:1] for row in total_rows], styles.TOTAL_ROW)
        self._put_numbers(below, 1, [row[1:] for row in total_rows], styles.TOTAL_ROW, decimals)
        self._grid_columns.update(range(1, len(header)))
        self.row += len(rows)
        return inner

    def reserve_chart_row(self) -> int:
        """Leave room for charts of cells that are yet to be drawn, and return its first row."""
        self.skip()
        self.row += _CHART_ROWS
        return self.row - _CHART_ROWS

    def charts(self, *charts: Chart, row: int | None = None, column: int = 0) -> None:
        """Charts side by side, from a column to the right edge."""
        row = self.reserve_chart_row() if row is None else row
        self._chart_rows.append((CellRange(row, column), charts))
        self.row = max(self.row, row + _CHART_ROWS)

    def finish(self) -> SheetLayout:
        """Work out the widths, heights and print scale, now that the whole content is known."""
        widths = self._final_widths()
        paragraphs = [replace(each, span=len(widths) - each.column) for each in self._paragraphs]
        contents = sorted([*self._contents, *paragraphs], key=lambda each: (each.row, each.column))
        heights = self._final_heights(contents, widths)
        return SheetLayout(
            name=self.name,
            widths=tuple(widths),
            heights=tuple(sorted(heights.items())),
            contents=tuple(contents),
            heat_maps=tuple(self.heat_maps),
            charts=tuple(self._placed_charts(widths)),
            links=tuple(self.links),
            page_breaks=tuple(self._page_breaks),
            print_scale=self._print_scale(widths, heights),
            footer=self.footer,
            header_row=self._header_row,
        )

    def _put(self, row: int, column: int, values: Rows, style: Style, decimals: int = 0) -> None:
        """Place a rectangle of cells. Its columns widen to fit, and very long text wraps."""
        if not values or not values[0]:
            return
        for each_column, cells in enumerate(zip(*values, strict=True), column):
            needed = _width_needed(cells, style, decimals)
            if needed > _WIDEST and any(isinstance(cell, str | date) for cell in cells):
                needed, style = _WIDEST, style | styles.WRAP
            self._widths[each_column] = max(self._widths.get(each_column, _NARROWEST), needed)
        self._contents.append(StyledCells(row, column, tuple(map(tuple, values)), style))

    def _put_numbers(
        self, row: int, column: int, values: Rows, style: Style, decimals: int
    ) -> None:
        self._put(row, column, values, style | styles.number(decimals), decimals)

    def _placed_charts(self, widths: Sequence[float]) -> Iterator[tuple[CellRange, Chart]]:
        """Each chart with the cells that it covers. Its y axis takes the format of its numbers."""
        for corner, charts in self._chart_rows:
            places = _side_by_side(corner, len(charts), widths)
            for cells, chart in zip(places, charts, strict=True):
                y = chart.series[0].y
                source = next(each for each in self._contents if each.cells.has_first_cell_of(y))
                yield cells, replace(chart, y_format=source.style.number_format or chart.y_format)

    def _final_widths(self) -> list[float]:
        """Grids get even columns, and a narrow sheet is widened for its text and charts."""
        count = max(self._widths, default=0) + 1
        widths = [self._widths.get(column, _NARROWEST) for column in range(count)]
        grid_width = max((widths[column] for column in self._grid_columns), default=0.0)
        for column in self._grid_columns:
            widths[column] = grid_width
        stretch = min(max(_SHEET_WIDTH / sum(widths), 1.0), _MOST_STRETCH)
        widths = [round(width * stretch, 1) for width in widths]
        while len(widths) < 2 or sum(widths) < _SHEET_WIDTH - 5:
            widths.append(10.0)
        return widths

    def _final_heights(
        self, contents: Sequence[StyledCells], widths: Sequence[float]
    ) -> dict[int, float]:
        """Excel does not fit the height of merged cells, so every wrapped row states its own."""
        heights = dict(self._heights)
        for content in (each for each in contents if each.style.wrap):
            for row, cells in enumerate(content.values, content.row):
                for column, cell in enumerate(cells, content.column):
                    width = sum(widths[column : column + content.span])
                    needed = display.height_of(display.show(cell), content.style, width)
                    if needed > heights.get(row, ROW_POINTS):
                        heights[row] = needed
        return heights

    def _print_scale(self, widths: Sequence[float], heights: Mapping[int, float]) -> int:
        """The scale, in per cent, at which the sheet fits across a page and, if it can, down it."""
        across = _PAGE_WIDTH / (layout.POINTS_PER_PIXEL * layout.width_in_pixels(widths))
        down = 1.0 / _PRINT_SLACK
        if not self.runs_over_pages:
            tallest_page = max(
                sum(heights.get(row, ROW_POINTS) for row in range(first, last))
                for first, last in pairwise([0, *self._page_breaks, self.row])
            )
            fits = _PAGE_HEIGHT / max(tallest_page, 1.0)
            down = min(down, max(fits, _SMALLEST_PRINT / 100 / _PRINT_SLACK))
        return max(int(100 * _PRINT_SLACK * min(across, down)), 10)


def _width_needed(cells: Sequence[Cell], style: Style, decimals: int) -> float:
    """The width of a column that shows all these cells. The widest number is an extreme one."""
    texts = [cell for cell in cells if isinstance(cell, str | date)]
    numbers = [cell for cell in cells if isinstance(cell, float | int)]
    extremes = [min(numbers), max(numbers)] if numbers else []
    shown = {display.show(cell, decimals) for cell in (*texts, *extremes)}
    return max((display.width_of(text, style) for text in shown), default=0.0)


def _side_by_side(corner: CellRange, count: int, widths: Sequence[float]) -> list[CellRange]:
    """Share the columns from a corner on among some charts, as evenly as their widths allow."""
    edges = [0.0, *accumulate(widths[corner.column :])]

    def nearest_edge(position: float) -> int:
        return min(range(len(edges)), key=lambda index: abs(edges[index] - position))

    borders = [nearest_edge(edges[-1] * share / count) for share in range(count + 1)]
    return [
        CellRange(corner.row, corner.column + left, _CHART_ROWS, right - left)
        for left, right in pairwise(borders)
    ]
