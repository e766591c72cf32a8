"""Building `zcr_xl.xlam` and the self-contained workbooks. The same sources give the same bytes."""

import re
import tempfile
from pathlib import Path
from zipfile import BadZipFile

from pyopenvba import ExcelFile, PyOpenVBAError

from zcr_xl.errors import ZcrError
from zcr_xl.excel.setup.addin import connector, shipped
from zcr_xl.excel.setup.addin.link import remove_link
from zcr_xl.excel.setup.addin.office_file import CONTENT_TYPES, WORKBOOK, OfficeFile
from zcr_xl.excel.setup.addin.wrappers import argument_help
from zcr_xl.outputs.reports.files import write_atomically

_RIBBON = "customUI/customUI14.xml"
_RIBBON_RELATION = (
    f'<Relationship Id="rIdRibbon" Target="{_RIBBON}" '
    'Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"/>'
)
_PLAIN_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_MACRO_TYPE = "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_PROPERTIES = "docProps/core.xml"
_VARIABLE_ATTRIBUTE = re.compile(r"^Attribute \w+\.VB_Var\w+ = .*", re.MULTILINE)


def build_all(folder: Path) -> list[Path]:
    """Write the add-in and a self-contained copy of each example workbook."""
    workbooks = {folder / f"{path.stem}.xlsm": self_contained(path) for path in shipped.EXAMPLES}
    for path in workbooks:
        if path.exists() and not _is_as_built(path):
            raise ZcrError(
                f"{path} has been saved since it was built, and may hold your work. "
                "Move it, or choose another folder with -o."
            )
    folder.mkdir(parents=True, exist_ok=True)
    files = {folder / shipped.ADDIN_NAME: addin(), **workbooks}
    for path, data in files.items():
        write_atomically(path, data)
    return list(files)


def addin() -> bytes:
    """The bytes of `zcr_xl.xlam`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, shipped.ADDIN_NAME)
        with ExcelFile.create_new(path) as file:
            file.vba_project().delete_module("Module1")
            _save_with_modules(file)
        office_file = OfficeFile(path.read_bytes())
    authors = r"(<dc:creator>|<cp:lastModifiedBy>)[^<]*"  # of the blank that it was made from
    office_file.put(_PROPERTIES, re.sub(authors, r"\1zcr-xl", office_file.text(_PROPERTIES)))
    return _with_ribbon_and_help(office_file, "ZCR")


def self_contained(workbook: Path) -> bytes:
    """A shipped workbook that carries the VBA itself, for an Excel that loads no add-ins."""
    office_file = OfficeFile(workbook.read_bytes())
    remove_link(office_file)
    office_file.replace(CONTENT_TYPES, _PLAIN_TYPE, _MACRO_TYPE)
    office_file.insert_before(WORKBOOK, "</workbook>", "<extLst></extLst>")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.xlsm")
        path.write_bytes(office_file.to_bytes())
        with ExcelFile(path) as file:
            file.add_vba_project()
            _save_with_modules(file)
        return _with_ribbon_and_help(OfficeFile(path.read_bytes()), "ZCR book")


def modules() -> dict[str, str]:
    """The source of each VBA module by its name, with the line ends that VBA requires."""
    paths = sorted(path for path in shipped.VBA.iterdir() if path.suffix in (".bas", ".cls"))
    sources = {path.stem: path.read_text(encoding="ascii") for path in paths}
    sources["xlwings"] = connector.connector_module(connector.installed_source())
    return {name: source.replace("\n", "\r\n") for name, source in sources.items()}


def is_current(path: Path) -> bool:
    """Whether an add-in holds this version's code. Signing an add-in does not change that."""
    try:
        with ExcelFile(path) as file:
            found = file.vba_modules()
        ribbon = OfficeFile(path.read_bytes()).text(_RIBBON)
    except (OSError, KeyError, PyOpenVBAError, BadZipFile):
        return False
    return ribbon.split() == _ribbon().split() and all(
        _normalised(found.get(name, "")).endswith(_normalised(source))
        for name, source in modules().items()
    )


def _normalised(source: str) -> str:
    """VBA without what its editor may change on saving: case, spacing and variables' attributes."""
    return "".join(_VARIABLE_ATTRIBUTE.sub("", source).lower().split())


def _ribbon() -> str:
    return (shipped.VBA / "ribbon.xml").read_text(encoding="utf-8")


def _save_with_modules(file: ExcelFile) -> None:
    for name, source in modules().items():
        if name in file.module_names():
            file.set_module(name, source)
        else:
            file.vba_project().add_module(name, source)
    file.save()


def _with_ribbon_and_help(office_file: OfficeFile, tab: str) -> bytes:
    office_file.put(_RIBBON, _ribbon())
    office_file.replace(_RIBBON, 'label="ZCR"', f'label="{tab}"')
    office_file.insert_before("_rels/.rels", "</Relationships>", _RIBBON_RELATION)
    office_file.insert_before(WORKBOOK, "</extLst>", argument_help())
    return office_file.to_bytes()


def _is_as_built(path: Path) -> bool:
    """Whether nobody has saved the file since. Any spreadsheet program would zip it differently."""
    data = path.read_bytes()
    try:
        return _RIBBON in (office_file := OfficeFile(data)).parts and office_file.to_bytes() == data
    except BadZipFile:
        return False
