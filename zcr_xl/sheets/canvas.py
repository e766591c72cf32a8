"""Lays out one sheet from the top down, and works out its widths, heights and print scale."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate, pairwise

from zcr_xl.sheets import styles
from zcr_xl.sheets.layout import (
    MARGIN_INCHES,
    ROW_POINTS,
    Area,
    Block,
    Chart,
    Heat,
    Link,
    Series,
    Sheet,
    Style,
    Value,
)

Rows = Sequence[Sequence[Value]]

_NARROWEST, _WIDEST, _SHEET_WIDTH = 7.0, 44.0, 118.0  # in characters
_CHART_ROWS = 14
# The part of a landscape page that both Letter and A4 can print, in points.
_PAGE_WIDTH = 72 * (11 - 2 * MARGIN_INCHES)
_PAGE_HEIGHT = 72 * (8.27 - 2 * (MARGIN_INCHES + 0.25))
_PRINT_SLACK = 0.94  # printers' fonts run a little wider than the screen's
_SMALLEST_PRINT = 55  # per cent; a taller page runs on to a second sheet of paper


@dataclass(frozen=True)
class Plot:
    """A chart that has no place yet."""

    kind: str
    title: str
    x_title: str
    y_title: str
    series: tuple[Series, ...]


class Canvas:
    """A sheet in the making. Each call draws at `row`, and moves it down."""

    def __init__(self, name: str, footer: str) -> None:
        self.name, self.footer = name, footer
        self.row = 0
        self.flows = False  # a long list runs on over many pages, and is not shrunk to fit one
        self.header_row: int | None = None
        self.heats: list[Heat] = []
        self.links: list[Link] = []
        self._blocks: list[Block] = []
        self._paragraphs: list[Block] = []
        self._plots: list[tuple[Area, Sequence[Plot]]] = []
        self._widths: dict[int, float] = {}
        self._even: set[int] = set()
        self._heights: dict[int, float] = {}
        self._breaks: list[int] = []

    def skip(self, points: float = 8) -> None:
        self._heights[self.row] = points
        self.row += 1

    def new_page(self) -> None:
        if self.row:
            self.skip(ROW_POINTS)
            self._breaks.append(self.row)

    def text(self, text: str, style: Style = styles.TEXT, column: int = 0) -> None:
        """A paragraph that runs to the right edge, and wraps there."""
        self._paragraphs.append(Block(self.row, column, ((text,),), replace(style, wrap=True)))
        self.row += 1

    def heading(self, text: str) -> None:
        self.skip()
        self.text(text, styles.HEADING)

    def fact(self, label: str, text: str, style: Style = styles.TEXT) -> None:
        """A label, and a paragraph beside it."""
        self.put(self.row, 0, [[label]], replace(styles.LABEL, fill=style.fill))
        self.text(text, style, column=1)

    def put(self, row: int, column: int, values: Rows, style: Style, decimals: int = 0) -> None:
        """A rectangle of cells at any place. Columns widen to fit; very long text wraps."""
        if not values or not values[0]:
            return
        for place, cells in enumerate(zip(*values, strict=True), column):
            texts = [cell for cell in cells if isinstance(cell, str | date)]
            numbers = [cell for cell in cells if isinstance(cell, float | int)]
            extremes = [min(numbers), max(numbers)] if numbers else []
            shown = {styles.show(cell, decimals) for cell in (*texts, *extremes)}
            needed = max((styles.width_of(text, style) for text in shown), default=0.0)
            if needed > _WIDEST and texts:
                needed, style = _WIDEST, replace(style, wrap=True)
            self._widths[place] = max(self._widths.get(place, _NARROWEST), needed)
        self._blocks.append(Block(row, column, tuple(map(tuple, values)), style))

    def numbers(self, row: int, column: int, values: Rows, style: Style, decimals: int) -> None:
        shown = replace(style, number_format=styles.number_format(decimals), align="right")
        self.put(row, column, values, shown, decimals)

    def figures(self, figures: Mapping[str, float], columns: int) -> None:
        """A band across some columns, with headline numbers, each under its name."""
        self.skip()
        caption = replace(styles.QUIET, fill=styles.FIGURE.fill, align="right")
        self.put(self.row, 0, [list(figures)], caption)
        for column, value in enumerate(figures.values()):
            self.numbers(
                self.row + 1, column, [[value]], styles.FIGURE, styles.decimals_for([value])
            )
        self.put(self.row, len(figures), [[None] * (columns - len(figures))] * 2, caption)
        self._heights[self.row + 1] = 22
        self.row += 2

    def table(
        self,
        header: Sequence[str],
        rows: Rows,
        totals: Rows = (),
        decimals: Mapping[str, int] | None = None,
    ) -> Area:
        """A list with one kind of value in each column. Returns the area of its rows."""
        top = self.row + 1
        for column, name in enumerate(header):
            cells = [row[column] for row in (*rows, *totals)]
            style, places = styles.for_column(cells, (decimals or {}).get(name))
            if column and style.align == "left":  # clear of the numbers before it
                style = replace(style, indent=1)
            above = replace(styles.HEADER, align=style.align, indent=style.indent)
            self.put(self.row, column, [[name]], above)
            lines = [[cell] for cell in cells]
            self.put(top, column, lines[: len(rows)], style, places)
            self.put(top + len(rows), column, lines[len(rows) :], styles.as_total(style), places)
        self.row = top + len(rows) + len(totals)
        return Area(top, 0, len(rows), len(header))

    def grid(self, rows: Rows, decimals: int, totals: int = 0, column: int = 0) -> Area:
        """A labelled matrix, whose last `totals` rows and columns are sums.

        Returns the area of its other cells.
        """
        header, *body = rows
        area = Area(self.row + 1, column + 1, len(body) - totals, len(header) - 1 - totals)
        inner, sums = body[: area.rows], body[area.rows :]
        total = styles.as_total(styles.TEXT)
        self.put(self.row, column, [header[:1]], styles.HEADER)
        self.put(self.row, area.column, [header[1:]], replace(styles.HEADER, align="right"))
        self.put(area.row, column, [row[:1] for row in inner], styles.LABEL)
        cells = [row[1 : 1 + area.columns] for row in inner]
        self.numbers(area.row, area.column, cells, styles.TEXT, decimals)
        beside = [row[1 + area.columns :] for row in inner]
        plain = replace(total, rule_above=False)
        self.numbers(area.row, area.column + area.columns, beside, plain, decimals)
        self.put(area.row + area.rows, column, [row[:1] for row in sums], total)
        self.numbers(area.row + area.rows, area.column, [row[1:] for row in sums], total, decimals)
        self._even.update(range(area.column, column + len(header)))
        self.row += len(rows)
        return area

    def reserve_plots(self) -> int:
        """Leave room for charts of cells that are yet to be drawn, and return its row."""
        self.skip()
        self.row += _CHART_ROWS
        return self.row - _CHART_ROWS

    def plots(self, *plots: Plot, row: int | None = None, column: int = 0) -> None:
        """Charts side by side, from a column to the right edge."""
        row = self.reserve_plots() if row is None else row
        self._plots.append((Area(row, column), plots))
        self.row = max(self.row, row + _CHART_ROWS)

    def sheet(self) -> Sheet:
        widths = self._final_widths()
        paragraphs = [replace(b, span=len(widths) - b.column) for b in self._paragraphs]
        blocks = sorted([*self._blocks, *paragraphs], key=lambda b: (b.row, b.column))
        heights = self._final_heights(blocks, widths)
        return Sheet(
            name=self.name,
            widths=tuple(widths),
            heights=tuple(sorted(heights.items())),
            blocks=tuple(blocks),
            heats=tuple(self.heats),
            charts=tuple(self._charts(widths)),
            links=tuple(self.links),
            page_breaks=tuple(self._breaks),
            print_scale=self._print_scale(widths, heights),
            footer=self.footer,
            header_row=self.header_row,
        )

    def _charts(self, widths: Sequence[float]) -> Iterator[Chart]:
        for corner, plots in self._plots:
            for plot, area in zip(plots, _share(corner, len(plots), widths), strict=True):
                y = plot.series[0].y
                style = next(block.style for block in self._blocks if block.area.holds(y))
                titles = plot.title, plot.x_title, plot.y_title
                yield Chart(plot.kind, *titles, style.number_format, plot.series, area)

    def _final_widths(self) -> list[float]:
        """Grids get even columns, and a narrow sheet is widened for its text and charts."""
        count = max(self._widths, default=0) + 1
        widths = [self._widths.get(column, _NARROWEST) for column in range(count)]
        even = max((widths[column] for column in self._even), default=0.0)
        widths = [even if column in self._even else width for column, width in enumerate(widths)]
        stretch = min(max(_SHEET_WIDTH / sum(widths), 1.0), 1.3)
        widths = [round(width * stretch, 1) for width in widths]
        while len(widths) < 2 or sum(widths) < _SHEET_WIDTH - 5:
            widths.append(10.0)
        return widths

    def _final_heights(self, blocks: Sequence[Block], widths: Sequence[float]) -> dict[int, float]:
        """Excel does not fit the height of merged cells, so every wrapped row states its own."""
        heights = dict(self._heights)
        for block in (block for block in blocks if block.style.wrap):
            for row, cells in enumerate(block.values, block.row):
                for column, cell in enumerate(cells, block.column):
                    width = sum(widths[column : column + block.span])
                    needed = styles.height_of(styles.show(cell), block.style, width)
                    if needed > heights.get(row, ROW_POINTS):
                        heights[row] = needed
        return heights

    def _print_scale(self, widths: Sequence[float], heights: Mapping[int, float]) -> int:
        across = _PAGE_WIDTH / sum(0.75 * (7 * width + 5) for width in widths)
        down = 1.0 / _PRINT_SLACK
        if not self.flows:
            tallest = max(
                sum(heights.get(row, ROW_POINTS) for row in range(first, last))
                for first, last in pairwise([0, *self._breaks, self.row])
            )
            fits = _PAGE_HEIGHT / max(tallest, 1.0)
            down = min(down, max(fits, _SMALLEST_PRINT / 100 / _PRINT_SLACK))
        return max(int(100 * _PRINT_SLACK * min(across, down)), 10)


def _share(corner: Area, count: int, widths: Sequence[float]) -> list[Area]:
    """Share the columns from a corner on among some charts, as evenly as their widths allow."""
    edges = [0.0, *accumulate(widths[corner.column :])]
    cuts = [
        min(range(len(edges)), key=lambda i: abs(edges[i] - edges[-1] * share / count))
        for share in range(count + 1)
    ]
    return [
        Area(corner.row, corner.column + left, _CHART_ROWS, right - left)
        for left, right in pairwise(cuts)
    ]
