"""One sheet in the making. Rows and columns count from 0.

A result spills, and changes size with the book. So its header, totals and colours are conditional
formats, and its number formats reach well past the cells that it fills today.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from zcr_xl import limits
from zcr_xl.live_books import looks
from zcr_xl.live_books.live_formula import Live
from zcr_xl.live_books.looks import Look
from zcr_xl.market.dates import SERIAL_ZERO
from zcr_xl.reports.xlsx import Format, Workbook, write_text
from zcr_xl.sheets import layout

GRID = limits.VOL_LABELS + 3  # the most columns that a grid takes, with labels, caps and totals
LIST_ROWS = 2000
_TALL_ROWS, _TWO_LINES = 100, 27
_CHART_LOOK = {"size": 9, "bold": False, "color": layout.GREY}


@dataclass(frozen=True)
class Column:
    width: float
    look: Look


class Page:
    """A worksheet that prints one page wide, with a title and a line of explanation."""

    def __init__(self, workbook: Workbook, name: str, title: str, hint: str, tab: str) -> None:
        self.workbook, self.name = workbook, name
        self.sheet = sheet = workbook.get_worksheet_by_name(name)
        self._formats: dict[str, Format] = {}
        sheet.hide_gridlines(2)
        sheet.set_tab_color(tab)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.set_margins(*[layout.MARGIN_INCHES] * 4)
        sheet.fit_to_pages(1, 0)
        sheet.set_row(0, 24)
        self.put(0, 0, title, looks.TITLE)
        self.put(1, 0, hint, looks.QUIET)

    def format(self, *parts: Look) -> Format:
        look = {key: value for part in (looks.PLAIN, *parts) for key, value in part.items()}
        if repr(look) not in self._formats:
            self._formats[repr(look)] = self.workbook.add_format(look)
        return self._formats[repr(look)]

    def widths(self, *widths: float, first: int = 0) -> None:
        for column, width in enumerate(widths, first):
            self.sheet.set_column(column, column, width)

    def put(self, row: int, column: int, value: object, *parts: Look) -> None:
        """A constant. Text stays text, whatever it starts with."""
        look = self.format(*parts)
        if value is None:
            self.sheet.write_blank(row, column, None, look)
        elif isinstance(value, str):
            write_text(self.sheet, row, column, value, look)
        elif isinstance(value, date):
            self.sheet.write_datetime(row, column, value, look)
        else:
            self.sheet.write_number(row, column, value, look)

    def formula(self, row: int, column: int, live: Live, *parts: Look) -> Live:
        """A formula of one value. Returns a reference to its cell."""
        value = (live.value - SERIAL_ZERO).days if isinstance(live.value, date) else live.value
        self._spill(row, column, live.text, [[value]], self.format(*parts))
        return Live(xl_rowcol_to_cell(row, column), live.value, live.why)

    def name_cells(self, name: str, cells: str, value: object) -> Live:
        """Give a range of this sheet a name, and return that name as an expression."""
        self.workbook.define_name(name, f"={self.name}!{cells}")
        return Live(name, value)

    def named_formula(self, name: str, row: int, column: int, live: Live, *parts: Look) -> Live:
        self.formula(row, column, live, *parts)
        return self.name_cells(name, xl_rowcol_to_cell(row, column, True, True), live.value)

    def choices(self, row: int, column: int, source: Iterable[str] | str, rows: int = 1) -> None:
        """A drop-down list. It only suggests: the reader knows more spellings, and checks them."""
        listed = source if isinstance(source, str) else list(source)
        rule = {"validate": "list", "source": listed, "show_error": False}
        self.sheet.data_validation(row, column, row + rows - 1, column, rule)

    def table(self, row: int, column: int, live: Live, columns: Sequence[Column]) -> None:
        """A list that grows downwards, with the message of any error in the row above."""
        for at, each in enumerate(columns, column):
            self.sheet.set_column(at, at, each.width, self.format(each.look))
        if any(each.look.get("text_wrap") for each in columns):  # a spill never refits its rows
            for down in range(1, _TALL_ROWS):
                self.sheet.set_row(row + down, _TWO_LINES)
        corner = {**columns[0].look, **looks.WRAP}
        self._result(row, column, live, corner, [each.look for each in columns], LIST_ROWS)

    def grid(self, row: int, column: int, live: Live, look: Look, size: int = GRID) -> None:
        """A labelled matrix of up to `size` rows and columns."""
        for down in range(size):
            self.put(row + down, column, None, looks.LABEL, looks.LEFT)
            for across in range(1, size):
                self.put(row + down, column + across, None, look if down else looks.RIGHT)
        sides = [{**looks.LABEL, **looks.LEFT}, *[look] * (size - 1)]
        self._result(row, column, live, looks.WRAP, sides, size)

    def heat(self, row: int, column: int, peak: float | None = None) -> None:
        """Blue for positive and red for negative, over the grid whose corner is at this cell.

        With no `peak`, the grid has totals, and the scale follows the largest of its other cells.
        """
        body = row + 1, column + 1, row + GRID - 1, column + GRID - 1
        labels = xl_range_abs(row + 1, column, row + GRID - 1, column)
        header = xl_range_abs(row, column + 1, row, column + GRID - 1)
        first = xl_rowcol_to_cell(row + 1, column + 1, True, True)
        inner = f'OFFSET({first},0,0,MATCH("Total*",{labels},0)-1,COUNTA({header})-1)'
        most = peak or f"MAX(MAX({inner}),-MIN({inner}))"
        rule = {"type": "3_color_scale"}
        for end, value, colour in (
            ("min", f"=-{most}", layout.HEAT_LOW),
            ("mid", "=0", layout.HEAT_MIDDLE),
            ("max", f"={most}", layout.HEAT_HIGH),
        ):
            rule |= {f"{end}_type": "formula", f"{end}_value": value, f"{end}_color": colour}
        self.sheet.conditional_format(*body, rule)

    def shade(self, top: int, left: int, bottom: int, right: int) -> None:
        """White for the least of these cells, and blue for the most."""
        rule = {"min_color": layout.HEAT_MIDDLE, "max_color": layout.HEAT_HIGH}
        self.sheet.conditional_format(top, left, bottom, right, {"type": "2_color_scale", **rule})

    def chart(
        self,
        row: int,
        column: int,
        titles: tuple[str, str, str],
        series: Mapping[str, tuple[tuple[int, ...], tuple[int, ...]]],
        formats: tuple[str, str] = ("General", "General"),
    ) -> None:
        """Lines of y against x. `titles` are the chart's and its axes'; a range is its corners."""
        chart = self.workbook.add_chart({"type": "scatter", "subtype": "straight"})
        for (name, (x, y)), colour in zip(series.items(), layout.SERIES_COLOURS, strict=False):
            cells = {"categories": [self.name, *x], "values": [self.name, *y]}
            chart.add_series({"name": name, "line": {"color": colour, "width": 1.75}, **cells})
        axis = {"name_font": _CHART_LOOK, "num_font": _CHART_LOOK, "label_position": "low"}
        gridlines = {"major_gridlines": {"visible": True, "line": {"color": layout.PALE}}}
        chart.set_title({"name": titles[0], "name_font": {"size": 11, "color": layout.NAVY}})
        chart.set_x_axis({"name": titles[1], "num_format": formats[0], **axis})
        chart.set_y_axis({"name": titles[2], "num_format": formats[1], **axis, **gridlines})
        chart.set_legend({"position": "right", "font": _CHART_LOOK, "none": len(series) == 1})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size({"width": 530, "height": 280})
        self.sheet.insert_chart(row, column, chart)

    def _result(
        self, row: int, column: int, live: Live, corner: Look, sides: Sequence[Look], depth: int
    ) -> None:
        rows = live.value if isinstance(live.value, list) else [[live.value]]
        self._spill(row, column, live.text, rows, self.format(corner))
        for down, cells in enumerate(rows):
            for across, cell in enumerate(cells):
                look = sides[across]
                if down or across:  # xlwings gives a blank as ""
                    heading = {} if down else {"num_format": "General"}
                    self.put(
                        row + down, column + across, "" if cell is None else cell, look, heading
                    )
        self.sheet.set_row(row, _TWO_LINES)
        anchor = xl_rowcol_to_cell(row, column)
        self.formula(row - 1, column, Live(f"ZcrWhy({anchor})", live.why), looks.FAULT, looks.LEFT)
        self._dress(row, column, depth, len(sides))

    def _spill(self, row: int, column: int, text: str, rows: list[list[Any]], look: Format) -> None:
        """Even one value is written as a dynamic array, or Excel would show it as =@Name()."""
        last = row + len(rows) - 1, column + len(rows[0]) - 1
        self.sheet.write_dynamic_array_formula(row, column, *last, f"={text}", look, rows[0][0])

    def _dress(self, row: int, column: int, depth: int, width: int) -> None:
        """The header, the totals, and the words that say that trades are left out."""
        corner = xl_rowcol_to_cell(row, column)
        label = xl_rowcol_to_cell(row + 1, column, col_abs=True)
        heading = xl_rowcol_to_cell(row, column, row_abs=True)
        first = xl_rowcol_to_cell(row + 1, column)
        bottom, right = row + depth - 1, column + width - 1
        alarm = {**looks.HEADER, "bg_color": layout.ALARM}
        total = f'AND({label}<>"",{heading}<>"",OR(LEFT({label},5)="Total",{heading}="Total"))'
        for area, test, look in (
            ((row, column, row, column), f'LEFT({corner},7)="WITHOUT"', alarm),
            ((row, column, row, right), f'{corner}<>""', looks.HEADER),
            ((row + 1, column, bottom, column), f'LEFT({first},8)="LEFT OUT"', looks.FAULT),
            ((row + 1, column, bottom, right), total, looks.TOTAL),
        ):
            self.when(area, test, look)

    def when(self, area: tuple[int, int, int, int], test: str, look: Look) -> None:
        """A look for those cells of an area that pass a test, written for its first cell."""
        rule = {"type": "formula", "criteria": f"={test}", "stop_if_true": True}
        self.sheet.conditional_format(*area, {**rule, "format": self.workbook.add_format(look)})
