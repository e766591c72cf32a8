"""Writing a report's sheets as an .xlsx file."""

import io
from collections.abc import Sequence
from pathlib import Path

import xlsxwriter

from zcr_xl.outputs.reports import files
from zcr_xl.outputs.sheets.layout import SheetLayout
from zcr_xl.outputs.sheets.writer import WorkbookWriter, write_layouts
from zcr_xl.version import __version__


def write_report(sheets: Sequence[SheetLayout], path: str | Path) -> None:
    """Write the sheets as a new file, or in place of an earlier report, whole or not at all."""
    path = Path(path)
    files.check_target(path)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": path.stem.encode(errors="replace").decode()})
        workbook.set_custom_property(files.REPORT_PROPERTY, __version__)
        write_layouts(WorkbookWriter(workbook), sheets)
    files.write_atomically(path, buffer.getvalue())
