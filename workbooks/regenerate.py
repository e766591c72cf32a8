"""Write again everything that is generated: `python workbooks/regenerate.py`.

That is the VBA wrappers, the function reference, the workbooks with their cached values, and
the pictures in the docs. The pictures need LibreOffice and pdftoppm.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from zcr_xl.excel.books.assembly import workbook_bytes
from zcr_xl.excel.books.examples import EXAMPLES
from zcr_xl.excel.setup.addin import reference, shipped, wrappers
from zcr_xl.excel.setup.addin.office_file import WORKBOOK, OfficeFile

DOCS = Path(__file__).resolve().parents[1] / "docs"
# The sheets that the guide shows.
PICTURES = {
    shipped.PAPER_PRICER: {"Vega": "paper-vega", "Periods": "paper-periods"},
    shipped.SOFR_DESK: {"Vols": "sofr-vols", "Deal": "sofr-deal", "Hedge": "sofr-hedge"},
    shipped.TERM_SHEETS: {"Solved": "gallery-solved"},
}
DOTS_AN_INCH = 120
TOOLS = ("soffice", "pdftoppm")


def run(*command: object) -> bytes:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout


def cached_values(workbook: Path) -> bytes:
    """The workbook less its formulas. LibreOffice would recalculate each spill, with no add-in."""
    office_file = OfficeFile(workbook.read_bytes())
    for sheet in office_file.worksheets():
        office_file.put(sheet, re.sub(r'<f[ >].*?</f>| cm="1"', "", office_file.text(sheet)))
    return office_file.to_bytes()


def render(workbook: Path, targets: list[tuple[str, Path]]) -> None:
    """Draw each named sheet as a PNG file, cropped to what it holds."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, workbook.name)
        copy.write_bytes(cached_values(workbook))
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        page_a_sheet = 'pdf:calc_pdf_Export:{"SinglePageSheets":{"type":"boolean","value":"true"}}'
        run("soffice", profile, "--convert-to", page_a_sheet, "--outdir", folder, copy)
        pdf, sheets = copy.with_suffix(".pdf"), sheet_names(workbook)
        for sheet, target in targets:
            page = sheets.index(sheet) + 1
            draw = ("pdftoppm", "-f", page, "-l", page, "-r", DOTS_AN_INCH)
            width, height = inked_size(run(*draw, "-gray", pdf))
            target.write_bytes(run(*draw, "-png", "-W", width + 8, "-H", height + 8, pdf))


def sheet_names(workbook: Path) -> list[str]:
    return re.findall(r'<sheet name="([^"]+)"', OfficeFile(workbook.read_bytes()).text(WORKBOOK))


def inked_size(image: bytes) -> tuple[int, int]:
    """The width and height of a grey PGM image, less its white right and bottom."""
    _, size, _, pixels = image.split(b"\n", 3)
    width = int(size.split()[0])
    rows = [len(pixels[at : at + width].rstrip(b"\xff")) for at in range(0, len(pixels), width)]
    return max(rows), max(number for number, ink in enumerate(rows, 1) if ink)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-sheets", type=Path, metavar="DIR", help="draw every sheet here too")
    folder = parser.parse_args().all_sheets
    (shipped.VBA / "ZcrFunctions.bas").write_bytes(wrappers.wrapper_module().encode("ascii"))
    (DOCS / "trader" / "functions.md").write_bytes(reference.reference_page().encode())
    for path, book_data in EXAMPLES.items():
        path.write_bytes(workbook_bytes(book_data()))
    if not all(map(shutil.which, TOOLS)):
        sys.exit(f"All but the pictures is written. They need {' and '.join(TOOLS)}.")
    for path, names in PICTURES.items():
        targets = [(sheet, DOCS / "images" / f"{name}.png") for sheet, name in names.items()]
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            targets += [(sheet, folder / f"{path.stem}-{sheet}.png") for sheet in sheet_names(path)]
        render(path, targets)
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.xlsx")
        run(sys.executable, "-m", "zcr_xl", "report", shipped.SOFR_DESK, "-o", report)
        render(report, [("Book vega", DOCS / "images" / "vega-report.png")])


if __name__ == "__main__":
    main()
