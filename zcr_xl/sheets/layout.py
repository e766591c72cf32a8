"""A report as plain data: the command and the ribbon lay out the same sheets.

Rows and columns count from 0. Nothing here is a formula: text is always to be written as text,
whatever it starts with. Blocks never overlap.
"""

from dataclasses import dataclass
from datetime import date

Value = str | float | date | None

ROW_POINTS = 15.0  # the height of a row that states none
MARGIN_INCHES = 0.5  # left and right; top and bottom have a quarter of an inch more
NAVY, GREY, RULE, PALE = "#1F3864", "#666F7A", "#BFC7D2", "#E9EEF5"
ALARM, CAUTION = "#B42318", "#8A5A00"
HEAT_LOW, HEAT_MIDDLE, HEAT_HIGH = "#EE8F80", "#FFFFFF", "#74A9E0"
SERIES_COLOURS = ("#1F3864", "#2E75B6", "#2A9D8F", "#D9A21B", "#E76F51", "#8E5EA2", "#666F7A")


@dataclass(frozen=True)
class Style:
    """The look of a cell, in Calibri and centred vertically. Colours are #RRGGBB."""

    number_format: str = "General"
    align: str = "left"  # left, center or right
    indent: int = 0
    size: float = 10
    bold: bool = False
    colour: str = "#000000"
    fill: str | None = None
    wrap: bool = False
    rule_above: bool = False  # a thin line of the colour RULE along the top of each cell


@dataclass(frozen=True)
class Area:
    """A rectangle of cells."""

    row: int
    column: int
    rows: int = 1
    columns: int = 1

    def holds(self, other: "Area") -> bool:
        """Whether the other's first cell lies in this one."""
        down, across = other.row - self.row, other.column - self.column
        return 0 <= down < self.rows and 0 <= across < self.columns


@dataclass(frozen=True)
class Block:
    """A rectangle of values in one style. With `span`, one value merged across that many cells."""

    row: int
    column: int
    values: tuple[tuple[Value, ...], ...]
    style: Style
    span: int = 1

    @property
    def area(self) -> Area:
        return Area(self.row, self.column, len(self.values), len(self.values[0]) * self.span)


@dataclass(frozen=True)
class Heat:
    """A colour scale from HEAT_LOW through HEAT_MIDDLE to HEAT_HIGH, at these three values."""

    area: Area
    low: float
    middle: float
    high: float
    faint: float  # numbers this near to zero are greyed


@dataclass(frozen=True)
class Series:
    """One line, or one set of columns, drawn from cells of the chart's own sheet."""

    name: str
    x: Area
    y: Area
    colour: str
    marks_only: bool = False  # points, with no line between them


@dataclass(frozen=True)
class Chart:
    """A chart that covers `area`. `kind` is lines (x and y both numbers) or columns."""

    kind: str
    title: str
    x_title: str
    y_title: str
    y_format: str
    series: tuple[Series, ...]
    area: Area


@dataclass(frozen=True)
class Link:
    """A cell that leads to a row of another sheet. A block gives the cell its text and style."""

    row: int
    column: int
    sheet: str
    target_row: int


@dataclass(frozen=True)
class Sheet:
    """One sheet: no gridlines, printed in landscape at `print_scale` per cent."""

    name: str
    widths: tuple[float, ...]  # of each column, in characters
    heights: tuple[tuple[int, float], ...]  # row and points, where that is not ROW_POINTS
    blocks: tuple[Block, ...]
    heats: tuple[Heat, ...]
    charts: tuple[Chart, ...]
    links: tuple[Link, ...]
    page_breaks: tuple[int, ...]  # the rows that start a new page
    print_scale: int
    footer: str  # plain text: in Excel's footer codes, an & must be doubled
    header_row: int | None  # stays in view with all above it, and is repeated on each page
