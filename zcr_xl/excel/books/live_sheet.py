"""A sheet with live formulas. Rows and columns count from 0.

A report knows the size of each table when it is laid out. Here a result spills, and changes size
with the book. So its header and totals are conditional formats, and its number formats reach well
past the cells that it fills at first.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from zcr_xl import limits
from zcr_xl.excel.books.live_formula import LiveFormula
from zcr_xl.market.dates import SERIAL_ZERO
from zcr_xl.outputs.sheets import styles
from zcr_xl.outputs.sheets.layout import CellRange, HeatMap
from zcr_xl.outputs.sheets.styles import Style
from zcr_xl.outputs.sheets.writer import SheetWriter, WorkbookWriter

GRID_SIZE = limits.VOL_LABELS + 3  # the most rows or columns of a grid, with labels, caps, totals
TABLE_ROWS = 2000  # how far down a table is formatted
_TALL_ROWS, _TWO_LINES = 100, 27  # how many rows are made tall for wrapped text, and their points
_TROUBLE = ("#ZCR!", "NOT ")  # a handle with these words is a refusal, or a fit that is not exact


@dataclass(frozen=True)
class TableColumn:
    width: float
    style: Style


class LiveSheet(SheetWriter):
    """A sheet that prints one page wide, with a title and a line of explanation."""

    def __init__(
        self, workbook: WorkbookWriter, name: str, title: str, hint: str, tab: str
    ) -> None:
        super().__init__(workbook, name)
        self.xlsx.set_tab_color(tab)
        self.xlsx.fit_to_pages(1, 0)
        self.xlsx.set_row(0, 24)
        self.put(0, 0, title, styles.TITLE)
        self.put(1, 0, hint, styles.QUIET)

    def set_columns(self, first: int, columns: Sequence[TableColumn]) -> None:
        """Give whole columns their widths and styles."""
        for index, column in enumerate(columns, first):
            self.xlsx.set_column(index, index, column.width, self.workbook.format(column.style))

    def formula(self, row: int, column: int, formula: LiveFormula, style: Style) -> LiveFormula:
        """Write a formula that has one value, and return a reference to its cell."""
        value = formula.value
        stored = (value - SERIAL_ZERO).days if isinstance(value, date) else value
        self._write_array_formula(row, column, formula.text, [[stored]], style)
        return LiveFormula(xl_rowcol_to_cell(row, column), value, formula.refusal)

    def name_cells(self, name: str, cells: str, value: object) -> LiveFormula:
        """Give a range of this sheet a name, and return that name as an expression."""
        self.workbook.xlsx.define_name(name, f"={self.name}!{cells}")
        return LiveFormula(name, value)

    def named_formula(
        self, name: str, row: int, column: int, formula: LiveFormula, style: Style
    ) -> LiveFormula:
        self.formula(row, column, formula, style)
        return self.name_cells(name, xl_rowcol_to_cell(row, column, True, True), formula.value)

    def drop_down(self, row: int, column: int, source: Iterable[str] | str, rows: int = 1) -> None:
        """A list of choices. It only suggests: the reader knows more spellings, and checks them."""
        listed = source if isinstance(source, str) else list(source)
        rule = {"validate": "list", "source": listed, "show_error": False}
        self.xlsx.data_validation(row, column, row + rows - 1, column, rule)

    def table(
        self, row: int, column: int, formula: LiveFormula, columns: Sequence[TableColumn]
    ) -> None:
        """A result that grows downwards. The message of any error shows in the row above it."""
        self.set_columns(column, columns)
        if any(each.style.wrap for each in columns):  # Excel never refits the rows of a spill
            for down in range(1, _TALL_ROWS):
                self.xlsx.set_row(row + down, _TWO_LINES)
        cells = CellRange(row, column, TABLE_ROWS, len(columns))
        self._spill(
            cells, formula, columns[0].style | styles.WRAP, [each.style for each in columns]
        )

    def grid(
        self, row: int, column: int, formula: LiveFormula, style: Style, size: int = GRID_SIZE
    ) -> None:
        """A result that is a labelled matrix of up to `size` rows and columns."""
        label = styles.LABEL | styles.LEFT
        for down in range(size):
            self.put(row + down, column, None, label)
            for across in range(1, size):
                self.put(row + down, column + across, None, style if down else styles.RIGHT)
        cells = CellRange(row, column, size, size)
        self._spill(cells, formula, styles.WRAP, [label, *[style] * (size - 1)])

    def colour_by_sign(self, row: int, column: int, full_colour: float | None = None) -> None:
        """Colour the grid whose corner is at this cell: blue for positive, and red for negative.

        With no `full_colour`, the grid must have totals. The colour is then fullest at the largest
        of its other cells.
        """
        body = CellRange(row + 1, column + 1, GRID_SIZE - 1, GRID_SIZE - 1)
        labels = xl_range_abs(*body.column_at(-1).corners)
        header = xl_range_abs(*body.row_at(-1).corners)
        first = xl_rowcol_to_cell(body.row, body.column, True, True)
        inner = f'OFFSET({first},0,0,MATCH("Total*",{labels},0)-1,COUNTA({header})-1)'
        largest = full_colour or f"MAX(MAX({inner}),-MIN({inner}))"
        self.add_heat_map(HeatMap(body, f"=-{largest}", "=0", f"={largest}"))

    def colour_by_size(self, cells: CellRange) -> None:
        """Colour these cells from white for the smallest to blue for the largest."""
        _, white, blue = styles.HEAT_COLOURS
        rule = {"type": "2_color_scale", "min_color": white, "max_color": blue}
        self.xlsx.conditional_format(*cells.corners, rule)

    def style_when(self, cells: CellRange, test: str, style: Style) -> None:
        """Style those of the cells that pass a test, which is written for the first of them."""
        rule = {"type": "formula", "criteria": f"={test}", "stop_if_true": True}
        look = self.workbook.conditional_format(style)
        self.xlsx.conditional_format(*cells.corners, {**rule, "format": look})

    def number_format_when(self, cells: CellRange, test: str, style: Style) -> None:
        """As `style_when`, with the style's number format alone."""
        self.style_when(cells, test, Style(number_format=style.number_format))

    def flag_bad_handle(self, row: int, column: int) -> None:
        """Turn the handle in this cell red when it is a refusal, or a fit that is not exact."""
        cell = xl_rowcol_to_cell(row, column)
        tests = ",".join(f'ISNUMBER(FIND("{word}",{cell}))' for word in _TROUBLE)
        self.style_when(CellRange(row, column), f"OR({tests})", styles.FAULT)

    def _spill(
        self, room: CellRange, formula: LiveFormula, corner: Style, column_styles: Sequence[Style]
    ) -> None:
        """Write a formula with the values that it spills. `room` is as far as it may grow."""
        rows = formula.value if isinstance(formula.value, list) else [[formula.value]]
        self._write_array_formula(room.row, room.column, formula.text, rows, corner)
        for down, cells in enumerate(rows):
            for across, cell in enumerate(cells):
                if down or across:
                    style = column_styles[across] | (styles.PLAIN if down else styles.GENERAL)
                    shown = "" if cell is None else cell  # as xlwings gives a blank
                    self.put(room.row + down, room.column + across, shown, style)
        self.xlsx.set_row(room.row, _TWO_LINES)
        why = LiveFormula(f"ZcrWhy({xl_rowcol_to_cell(room.row, room.column)})", formula.refusal)
        self.formula(room.row - 1, room.column, why, styles.FAULT | styles.LEFT)
        self._style_header_and_totals(room)

    def _write_array_formula(
        self, row: int, column: int, text: str, rows: list[list[Any]], style: Style
    ) -> None:
        """Even one value is written as a dynamic array, or Excel would show it as =@Name()."""
        cells, look = CellRange(row, column, len(rows), len(rows[0])), self.workbook.format(style)
        self.xlsx.write_dynamic_array_formula(*cells.corners, f"={text}", look, rows[0][0])

    def _style_header_and_totals(self, room: CellRange) -> None:
        """This also colours the words that say that trades are left out."""
        row, column = room.row, room.column
        body = CellRange(row + 1, column, room.rows - 1, room.columns)
        corner, first = xl_rowcol_to_cell(row, column), xl_rowcol_to_cell(row + 1, column)
        label = xl_rowcol_to_cell(row + 1, column, col_abs=True)
        heading = xl_rowcol_to_cell(row, column, row_abs=True)
        is_total = f'AND({label}<>"",{heading}<>"",OR(LEFT({label},5)="Total",{heading}="Total"))'
        red_header = styles.HEADER | Style(fill=styles.RED)
        self.style_when(CellRange(row, column), f'LEFT({corner},7)="WITHOUT"', red_header)
        self.style_when(room.row_at(0), f'{corner}<>""', styles.HEADER)
        self.style_when(body.column_at(0), f'LEFT({first},8)="LEFT OUT"', styles.FAULT)
        self.style_when(body, is_total, styles.TOTAL)
