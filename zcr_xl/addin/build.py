"""`zcr_xl.xlam` and the self-contained workbooks. The same sources give the same bytes."""

import re
import tempfile
from pathlib import Path
from zipfile import BadZipFile

from pyopenvba import ExcelFile, PyOpenVBAError

from zcr_xl.addin import connector, shipped
from zcr_xl.addin.link import remove_link
from zcr_xl.addin.office_file import CONTENT_TYPES, WORKBOOK, Package
from zcr_xl.addin.wrappers import argument_help
from zcr_xl.errors import ZcrError
from zcr_xl.reports.files import write_atomically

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
    """The add-in."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, shipped.ADDIN_NAME)
        with ExcelFile.create_new(path) as file:
            file.vba_project().delete_module("Module1")
            _save_with_modules(file)
        package = Package(path.read_bytes())
    authors = r"(<dc:creator>|<cp:lastModifiedBy>)[^<]*"  # of the blank that it was made from
    package.put(_PROPERTIES, re.sub(authors, r"\1zcr-xl", package.text(_PROPERTIES)))
    return _with_ribbon_and_help(package, "ZCR")


def self_contained(workbook: Path) -> bytes:
    """A shipped workbook that carries the VBA itself, for an Excel that loads no add-ins."""
    package = Package(workbook.read_bytes())
    remove_link(package)
    package.replace(CONTENT_TYPES, _PLAIN_TYPE, _MACRO_TYPE)
    package.insert_before(WORKBOOK, "</workbook>", "<extLst></extLst>")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.xlsm")
        path.write_bytes(package.to_bytes())
        with ExcelFile(path) as file:
            file.add_vba_project()
            _save_with_modules(file)
        return _with_ribbon_and_help(Package(path.read_bytes()), "ZCR book")


def modules() -> dict[str, str]:
    """The source of each VBA module by its name, with the line ends that VBA requires."""
    paths = sorted(path for path in shipped.VBA.iterdir() if path.suffix in (".bas", ".cls"))
    sources = {path.stem: path.read_text(encoding="ascii") for path in paths}
    sources["xlwings"] = connector.connector_module(connector.installed_source())
    return {name: source.replace("\n", "\r\n") for name, source in sources.items()}


def is_current(path: Path) -> bool:
    """Whether an add-in holds this version's code. One that was signed since still does."""
    try:
        with ExcelFile(path) as file:
            found = file.vba_modules()
        ribbon = Package(path.read_bytes()).text(_RIBBON)
    except (OSError, KeyError, PyOpenVBAError, BadZipFile):
        return False
    return ribbon.split() == _ribbon().split() and all(
        _words(found.get(name, "")).endswith(_words(source)) for name, source in modules().items()
    )


def _words(source: str) -> str:
    """Saving in the VBA editor may change case and spacing, and gives variables attributes."""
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


def _with_ribbon_and_help(package: Package, tab: str) -> bytes:
    package.put(_RIBBON, _ribbon())
    package.replace(_RIBBON, 'label="ZCR"', f'label="{tab}"')
    package.insert_before("_rels/.rels", "</Relationships>", _RIBBON_RELATION)
    package.insert_before(WORKBOOK, "</extLst>", argument_help())
    return package.to_bytes()


def _is_as_built(path: Path) -> bool:
    """A spreadsheet program that saves the file also packs it in its own way."""
    data = path.read_bytes()
    try:
        return _RIBBON in (package := Package(data)).parts and package.to_bytes() == data
    except BadZipFile:
        return False
