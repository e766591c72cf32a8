"""The parts of a sheet as plain data: ranges, styled cells, heat maps, charts and links.

Rows and columns count from 0. Nothing here is a formula: text is always written as text, whatever
it starts with.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from zcr_xl.measures.table import Cell, Row
from zcr_xl.outputs.sheets.styles import Style

Rows = Sequence[Row]

ROW_POINTS = 15.0  # the height of a row that states none
POINTS_PER_PIXEL = 0.75
SIDE_MARGIN_INCHES, TOP_MARGIN_INCHES = 0.5, 0.75  # the bottom margin is as the top one


def width_in_pixels(widths: Sequence[float]) -> float:
    """The total width of some columns, each given in characters."""
    return sum(7 * width + 5 for width in widths)


@dataclass(frozen=True)
class CellRange:
    """A rectangle of cells: its first row and column, and how many of each it has."""

    row: int
    column: int
    rows: int = 1
    columns: int = 1

    @property
    def corners(self) -> tuple[int, int, int, int]:
        """The first row and column, then the last row and column."""
        return self.row, self.column, self.row + self.rows - 1, self.column + self.columns - 1

    def column_at(self, offset: int) -> "CellRange":
        """The same rows in one column, `offset` columns from the first. It may lie outside."""
        return CellRange(self.row, self.column + offset, self.rows, 1)

    def row_at(self, offset: int) -> "CellRange":
        """The same columns in one row, `offset` rows from the first. It may lie outside."""
        return CellRange(self.row + offset, self.column, 1, self.columns)

    def has_first_cell_of(self, other: "CellRange") -> bool:
        down, across = other.row - self.row, other.column - self.column
        return 0 <= down < self.rows and 0 <= across < self.columns


@dataclass(frozen=True)
class StyledCells:
    """A rectangle of values in one style. With `span`, one value merged across so many cells."""

    row: int
    column: int
    values: tuple[tuple[Cell, ...], ...]
    style: Style
    span: int = 1

    @property
    def cells(self) -> CellRange:
        return CellRange(self.row, self.column, len(self.values), len(self.values[0]) * self.span)


@dataclass(frozen=True)
class HeatMap:
    """Colours that run from red at `low`, through white at `middle`, to blue at `high`.

    A limit that is text is a formula, so that it can follow the cells.
    """

    cells: CellRange
    low: float | str
    middle: float | str
    high: float | str
    grey_within: float = 0.0  # numbers this near to zero are written in grey


@dataclass(frozen=True)
class ChartSeries:
    """One line, or one set of columns, drawn from cells of the chart's own sheet."""

    name: str
    x: CellRange
    y: CellRange
    colour: str
    points_only: bool = False  # with no line between them


@dataclass(frozen=True)
class Chart:
    """What a chart shows. For lines, both x and y must be numbers."""

    kind: Literal["lines", "columns"]
    title: str
    x_title: str
    y_title: str
    series: tuple[ChartSeries, ...]
    x_format: str = "General"
    y_format: str = "General"


@dataclass(frozen=True)
class Link:
    """A cell that leads to a row of another sheet. Its text and style are given apart."""

    row: int
    column: int
    sheet: str
    target_row: int


@dataclass(frozen=True)
class SheetLayout:
    """A finished sheet of values, which prints in landscape at `print_scale` per cent."""

    name: str
    widths: tuple[float, ...]  # of each column, in characters
    heights: tuple[tuple[int, float], ...]  # row and points, where that is not ROW_POINTS
    contents: tuple[StyledCells, ...]  # they never overlap
    heat_maps: tuple[HeatMap, ...]
    charts: tuple[tuple[CellRange, Chart], ...]  # each with the cells that it covers
    links: tuple[Link, ...]
    page_breaks: tuple[int, ...]  # the rows that start a new page
    print_scale: int
    footer: str  # plain text, without Excel's footer codes
    header_row: int | None  # it stays in view with all above it, and is repeated on each page
